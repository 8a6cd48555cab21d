"""Feeds a queue of runs through the lanes: a finished run's lane takes the next one.

Every decision about a run uses that run's own numbers, so its result does not depend on its lane
or its neighbours.
"""

import math
from typing import Any

from stnolib.dynamics import layout as at
from stnolib.dynamics.jit import entry_point, strict
from stnolib.dynamics.lanes import advance
from stnolib.dynamics.layout import BLOCK, LANES, Settings
from stnolib.dynamics.outcomes import is_delicate, judge, locking_strength
from stnolib.model import Array

FIRST_WINDOW = 10.0  # in damping times 1/(αk)
WINDOW_GROWTH = 1.3
TIME_LIMIT = 2000.0  # in the slower of the times 2/(αk) and αk/g
STEP_LIMIT = 2e6
OVERRUN = 25.0  # of the step limit: a run is cut off even inside a window
FASTEST_PACE = 1e5  # steps per unit time, in k where that is above 1
FINEST = 8.0  # the most that a run's step is divided by
NUDGE, PUSH = 1e-13, 1e-3  # rad


@strict
def _turn_first(lanes: Array, lane: int, small_angle: float) -> None:
    x, y = at.MOMENTS + lane, at.MOMENTS + LANES + lane
    lanes[x], lanes[y] = lanes[x] - small_angle * lanes[y], lanes[y] + small_angle * lanes[x]


@strict
def _open_window(lanes: Array, lane: int, length: float) -> None:
    lanes[at.WINDOW + lane] = lanes[at.TIME + lane] + length
    lanes[at.WINDOW + LANES + lane] = 2 / length
    for index in range(at.SUMS + lane, at.SIZE, LANES):
        lanes[index] = 0.0
    # Equal oscillators round alike, and would stay in a symmetric state even where it is unstable.
    _turn_first(lanes, lane, NUDGE)


@strict
def _load(lanes: Array, lane: int, record: Any, ramps: Array, run: int, c: Settings) -> None:
    for index in range(lane, at.SIZE, LANES):
        lanes[index] = 0.0
    for row in range(6):
        lanes[at.MOMENTS + row * LANES + lane] = record.state[row // 3, row % 3]
    for row in range(ramps.shape[1]):
        lanes[at.RAMP + row * LANES + lane] = ramps[run, row]
    lanes[at.FINENESS + lane] = c.fineness
    # The first window holds the ramp, and only sets the baseline for the second.
    first = c.duration / 2 if c.duration > 0 else FIRST_WINDOW / (c.alpha * c.k)
    _open_window(lanes, lane, first if c.duration > 0 else max(first, ramps[run, 0]))


@strict
def _refine(lanes: Array, lane: int, record: Any, c: Settings) -> bool:
    """Halve a delicate run's step, unless the last halving has left its velocities in place."""
    fineness = lanes[at.FINENESS + lane]
    if fineness >= FINEST * c.fineness or not is_delicate(lanes, lane, record, c):
        return False
    has_moved = False
    for i in range(2):
        velocity, coarser = record.velocity[i], lanes[at.COARSER + i * LANES + lane]
        # At fourth order, the error that is left is a fifteenth of the change.
        has_moved |= abs(velocity - coarser) > 4 * c.tolerance * abs(velocity)
        lanes[at.COARSER + i * LANES + lane] = velocity
    if has_moved:
        lanes[at.FINENESS + lane] = 2 * fineness
    return has_moved


@strict
def _push(lanes: Array, lane: int, record: Any) -> bool:
    """Disturb a lock in exact antiphase, once. Equal oscillators balance there on a barrier."""
    if record.outcome != at.PL or abs(record.angle) < math.pi - PUSH or lanes[at.PUSHED + lane]:
        return False
    lanes[at.PUSHED + lane] = 1.0
    _turn_first(lanes, lane, PUSH)
    return True


@strict
def _cut_off(lanes: Array, lane: int, record: Any, c: Settings) -> bool:
    """Give up a run whose steps are too short ever to reach its window's end."""
    steps = record.steps / lanes[at.FINENESS + lane]
    if steps > FASTEST_PACE * (1 + max(c.k, 1.0) * lanes[at.TIME + lane]):
        record.outcome = at.FAILED
        return True
    if c.duration == 0 and steps > OVERRUN * max(c.patience, 1.0) * STEP_LIMIT:
        record.outcome = at.UNRESOLVED
        return True
    return False


@strict
def _is_at_limit(lanes: Array, lane: int, record: Any, c: Settings) -> bool:
    damping = c.alpha * c.k
    slowest = max(2 / damping, damping / locking_strength(lanes, lane, c))
    settled_for = lanes[at.TIME + lane] - lanes[at.RAMP + lane]
    is_late = settled_for > c.patience * TIME_LIMIT * slowest
    return is_late or record.steps > c.patience * lanes[at.FINENESS + lane] * STEP_LIMIT


@entry_point
def run_queue(
    records: Array, ramps: Array, halfway: Array, lanes: Array, queue: Array, c: Settings
) -> None:
    """Integrate each record from its `state`, and overwrite it with what was measured.

    `halfway` receives, for timed runs, the phases and ∫ z dτ gained in the second half.
    `lanes` and `queue` (each lane's run and its count of windows) are working space.
    """
    count = len(records)
    for lane in range(LANES):
        # Spare lanes repeat a run, so that they hold finite numbers.
        queue[lane, 0], queue[lane, 1] = (lane if lane < count else -1), 0
        _load(lanes, lane, records[lane % count], ramps, lane % count, c)
    loaded, finished = min(count, LANES), 0
    while finished < count:
        advance(lanes, c)
        for lane in range(LANES):
            run = queue[lane, 0]
            if run < 0:
                continue
            record = records[run]
            record.steps += BLOCK
            if lanes[at.TIME + lane] < lanes[at.WINDOW + lane]:
                is_over = _cut_off(lanes, lane, record, c)
            else:
                queue[lane, 1] += 1
                windows = queue[lane, 1]
                # Judged here, not in a helper: numba compiles a callee again for each caller.
                is_last = windows == 3 if c.duration > 0 else _is_at_limit(lanes, lane, record, c)
                is_over = judge(lanes, lane, record, c, is_last and windows > 2)
                if c.duration > 0:  # half of it to settle, then two windows
                    for row in range(4):
                        halfway[run, row] += (windows - 2) * lanes[at.PHASES + row * LANES + lane]
                    is_over, length = is_last, c.duration / 4
                else:
                    is_over = is_over and windows > 1
                    if is_over and not is_last:
                        is_over = not (
                            _push(lanes, lane, record) or _refine(lanes, lane, record, c)
                        )
                    length = FIRST_WINDOW / (c.alpha * c.k) * WINDOW_GROWTH**windows
                is_over |= record.outcome == at.FAILED
                if not is_over:
                    _open_window(lanes, lane, length)
            if not is_over:
                continue
            record.time = lanes[at.TIME + lane]
            for row in range(6):
                record.state[row // 3, row % 3] = lanes[at.MOMENTS + row * LANES + lane]
            finished += 1
            queue[lane, 0], queue[lane, 1] = (loaded if loaded < count else -1), 0
            if loaded < count:
                _load(lanes, lane, records[loaded], ramps, loaded, c)
                loaded += 1
