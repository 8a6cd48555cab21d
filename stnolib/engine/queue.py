"""Feeds a queue of runs through the lanes: a finished run's lane takes the next one.

Every decision about a run uses that run's own numbers, so its result does not depend on its lane
or its neighbours.
"""

import math
from typing import Any

from stnolib.engine import layout as at
from stnolib.engine.jit import entry_point, strict, take_steps
from stnolib.engine.judge import TURN, judge
from stnolib.engine.layout import BLOCK, LANES, POLE_AMPLITUDE, SLOWEST

FIRST_WINDOW = 10.0  # in damping times
WINDOW_GROWTH = 1.3
OVERRUN = 25.0  # of the step limit: a run is cut off even inside a window
FASTEST_PACE = 1e5  # steps per unit time, in k where that is above 1
FINEST = 8.0  # the most that a run's fineness is multiplied by
REFINED_AFTER = 8  # windows
LINGERING = 1.5  # a phase's mean velocity, in √g
NUDGE, SINGLE_NUDGE, PUSH, SHOVE = 1e-13, 3e-7, 2e-3, 1e-2  # rad
_FIRST_SHARED_SUM, _SHARED_ROWS = at.SHARED_ROWS.index("weight"), len(at.SHARED_ROWS)
_FIRST_OWN_SUM, _OWN_ROWS = at.OWN_ROWS.index("speed"), len(at.OWN_ROWS)


@strict
def _displace(own: Any, turn: float, tilt: float) -> None:
    """By a small angle about its axis, and another towards u."""
    u = own.m_x * own.u_x + own.m_y * own.u_y + own.m_z * own.u_z
    v = own.m_x * own.v_x + own.m_y * own.v_y + own.m_z * own.v_z
    along_u, along_v = tilt - turn * v, turn * u
    own.m_x += along_u * own.u_x + along_v * own.v_x
    own.m_y += along_u * own.u_y + along_v * own.v_y
    own.m_z += along_u * own.u_z + along_v * own.v_z


@strict
def _aim(magnet: Any, own: Any, x: float, y: float, z: float) -> None:
    """Count the phase about this axis, which then points upward, from x or else from y."""
    size = math.copysign(math.sqrt(x * x + y * y + z * z), 0.3 * x + 0.2 * y + z)
    if not abs(size) > 0:
        return
    x, y, z = magnet.axis_x, magnet.axis_y, magnet.axis_z = x / size, y / size, z / size
    a, b, c = (1 - x * x, -x * y, -x * z) if abs(x) < 0.9 else (-y * x, 1 - y * y, -y * z)
    size = math.sqrt(a * a + b * b + c * c)
    a, b, c = own.u_x, own.u_y, own.u_z = a / size, b / size, c / size
    own.v_x, own.v_y, own.v_z = y * c - z * b, z * a - x * c, x * b - y * a


@strict
def _is_doubted(run: Any, magnets: Any) -> tuple[bool, bool]:
    """Whether a clear outcome must first survive a finer step, and whether a push too.

    Symmetry can hold equal magnets in an unstable state, such as exact antiphase. And a phase that
    only just runs lingers on its barrier, which magnifies the step's error.
    """
    if len(magnets) > 2:
        return True, True
    is_balanced = abs(run.angle) > math.pi - PUSH or (run.is_doubted and abs(run.angle) < PUSH)
    if run.outcome == at.PL and is_balanced:
        return True, True
    if run.outcome != at.PL and run.outcome != at.AS:
        # Only under a source is rest no fixed point, whose eigenvalues could be asked instead.
        return run.is_doubted and (run.outcome != at.S or run.omega > 0), False
    one, two = magnets[0].velocity, magnets[1].velocity
    for g, speed in ((run.sum_link, abs(one + two)), (run.difference_link, abs(one - two))):
        is_locked = run.outcome == at.PL and speed < abs(one)
        if not is_locked and speed * speed < LINGERING**2 * g:
            return True, False
    return run.is_doubted, False


@strict
def _has_passed(run: Any, magnets: Any, shared: Any, own: Any) -> bool:
    """Whether a clear outcome stands. If not, this sets the run its test."""
    if run.windows < run.last_test:
        return False
    is_doubted, is_pushed = _is_doubted(run, magnets)
    has_stayed = run.last_test > 0
    for magnet in magnets:
        if magnet.turns == 1 and run.last_test > 0:
            # At fourth order or more, the error that is left is a fifteenth of the change at most.
            change = abs(magnet.velocity - magnet.claimed_velocity)
            allowed = 2 * run.tolerance * max(abs(magnet.velocity), SLOWEST * run.stiffness)
            has_stayed &= change < allowed
            magnet.error = max(magnet.error, change / 15 if change < allowed else change)
    is_finest = shared.fineness >= FINEST * run.fineness
    if has_stayed or not is_doubted or (is_finest and not run.is_doubted):
        return True
    run.last_test = run.windows + 1 + is_pushed
    shared.fineness *= 1 if is_finest else 2
    for i in range(len(magnets)):
        magnet = magnets[i]
        magnet.claimed_velocity = magnet.velocity
        # These angles follow no pattern that an array's modes could share.
        turn = PUSH * math.cos(2.0 * i * i) if is_pushed else 0.0
        # A magnet that nothing shakes can sit on an unstable point while its partner turns.
        is_still = magnet.amplitude < SHOVE or run.omega > 0
        is_shoved = run.is_doubted and magnet.turns == 0 and is_still
        if is_shoved:
            run.last_test = run.windows + 2
        _displace(own[i], turn, SHOVE if is_shoved else 0.0)
    return False


@strict
def _remember_errors(run: Any, magnets: Any, is_given_up: bool) -> None:
    """A run that has not settled takes its errors from the scatter of its last four windows."""
    for one in magnets:
        scatter = max(one.error, one.old_error, one.older_error, one.oldest_error)
        one.old_error, one.older_error, one.oldest_error = one.error, one.old_error, one.older_error
        if is_given_up:  # A mean over this window cannot tell one slip more from one less.
            one.error = max(3 * scatter, TURN / run.window)


@strict
def _after_window(run: Any, magnets: Any, shared: Any, own: Any, links: Any) -> bool:
    """Judge the window that has ended. Says whether the run is over, or else sets the next."""
    run.windows += 1
    if run.duration > 0:  # half of it to settle, then two windows
        is_over = run.windows == 3
        judge(run, magnets, shared, own, links, is_over)
        for i in range(len(magnets)):
            magnets[i].half_phase += (run.windows - 2) * own[i].phase
            magnets[i].half_height += (run.windows - 2) * own[i].height
        run.window = run.duration / 4
    else:
        is_late = shared.time - run.ramp_time > run.time_limit
        is_over = (is_late or run.steps > shared.fineness * run.step_limit) and run.windows > 2
        # A run that has just become clear may finish its test.
        is_finest = shared.fineness >= FINEST * run.fineness
        is_over &= run.windows > run.last_test + 1 or is_finest
        # A first window only finds an orbit's own axis, and leaves nothing to compare with.
        is_clear = judge(run, magnets, shared, own, links, is_over)
        is_clear &= run.windows > 1 + run.tracks_axes
        is_over &= is_finest or not (is_clear and run.is_converged)  # or begin it
        is_over = is_over or (is_clear and _has_passed(run, magnets, shared, own))
        # The step's own error can keep a sensitive orbit from settling.
        is_slow = run.windows % REFINED_AFTER == 0 and shared.fineness < FINEST / 2 * run.fineness
        if run.is_doubted and len(magnets) <= 2 and run.last_test == 0 and is_slow:
            shared.fineness *= 2
        _remember_errors(run, magnets, is_over and run.outcome == at.UNRESOLVED)
        run.window = FIRST_WINDOW / run.relaxation * WINDOW_GROWTH ** float(run.windows)
        if run.omega > 0:  # It ends with a period of the source, so that another run can go on.
            run.window += -(shared.source_phase + run.omega * run.window) % TURN / run.omega
    if run.tracks_axes:
        for i in range(len(magnets)):
            rows = own[i]
            if magnets[i].spread > POLE_AMPLITUDE:
                _aim(magnets[i], rows, rows.area_x, rows.area_y, rows.area_z)
            else:  # The area of so small an orbit may be lost in rounding.
                _aim(magnets[i], rows, rows.mean_x, rows.mean_y, rows.mean_z)
    return is_over or run.outcome == at.FAILED


@strict
def _is_cut_off(run: Any, shared: Any) -> bool:
    """Give up a run whose steps are too short ever to reach its window's end."""
    steps = run.steps / shared.fineness
    if steps > FASTEST_PACE * (1 + max(run.stiffness, 1.0) * shared.time):
        run.outcome, run.reason = at.FAILED, at.NOT_FINITE
        return True
    if run.duration == 0 and steps > OVERRUN * run.step_limit:
        run.outcome, run.reason = at.FAILED, at.STEP_TOO_SHORT
        return True
    return False


@entry_point
def run_queue(
    call: Any, views: Any, runs: Any, magnets: Any, numbers: Any, links: Any, queue: Any
) -> None:
    """Integrate each run from its magnets' m, and overwrite its records with what was measured.

    `numbers[run, magnet]` holds the coefficients at the ramp's start and then at its end.
    `queue` is working space for each lane's run.
    """
    all_shared, all_own, shared_rows, own_rows = views
    loaded, finished, count = 0, 0, magnets.shape[1]
    queue[:] = -1
    while finished < len(runs):
        for lane in range(LANES):
            shared, own, number = all_shared[lane], all_own[lane], queue[lane]
            if number >= 0:
                run = runs[number]
                run.steps += BLOCK
                if shared.time < shared.end:
                    if not _is_cut_off(run, shared):
                        continue
                elif not _after_window(run, magnets[number], shared, own, links):
                    _open_window(run, shared, own, shared_rows, own_rows, lane)
                    continue
                run.time, finished, queue[lane] = shared.time, finished + 1, -1
                for i in range(count):
                    magnet = magnets[number, i]
                    magnet.m_x, magnet.m_y, magnet.m_z = own[i].m_x, own[i].m_y, own[i].m_z
            if loaded < len(runs):
                queue[lane], loaded = loaded, loaded + 1
            elif shared.end > 0:
                continue
            # A lane that has never had a run repeats one, so that it holds finite numbers.
            run = runs[loaded - 1]
            _load(run, magnets[loaded - 1], numbers[loaded - 1], shared, own, own_rows, lane)
            _open_window(run, shared, own, shared_rows, own_rows, lane)
        take_steps(call, BLOCK)


@strict
def _load(
    run: Any, magnets: Any, numbers: Any, shared: Any, own: Any, rows: Any, lane: int
) -> None:
    shared.time = shared.source_phase = shared.pace = 0.0
    shared.ramp_time, shared.is_smooth = run.ramp_time, run.is_smooth
    shared.fineness, shared.allowance = run.fineness, run.allowance
    shared.longest_step, shared.step = run.longest_step, run.longest_step / 8
    for i in range(len(magnets)):
        magnet, mine = magnets[i], own[i]
        mine.m_x, mine.m_y, mine.m_z = magnet.m_x, magnet.m_y, magnet.m_z
        mine.phase = mine.height = 0.0
        _aim(magnet, mine, 0.0, 0.0, 1.0)
        for n in range(numbers.shape[1]):
            rows[i, _OWN_ROWS + n, lane] = numbers[i, n]
    # The first window holds the ramp, and only sets the baseline for the second.
    settling = max(FIRST_WINDOW / run.relaxation, run.ramp_time)
    run.window = run.duration / 2 if run.duration > 0 else settling


@strict
def _open_window(run: Any, shared: Any, own: Any, sums: Any, own_sums: Any, lane: int) -> None:
    shared.end, shared.halves = shared.time + run.window, 2 / run.window
    for row in range(_FIRST_SHARED_SUM, _SHARED_ROWS):
        sums[row, lane] = 0.0
    for i in range(len(own)):
        for row in range(_FIRST_OWN_SUM, _OWN_ROWS):
            own_sums[i, row, lane] = 0.0
    # Equal magnets round alike, and would stay in a symmetric state even where it is unstable.
    _displace(own[0], SINGLE_NUDGE if run.is_single else NUDGE, 0.0)


@entry_point
def sample(call: Any, shared: Any, own: Any, intervals: Any, states: Any) -> None:
    """Fill `states[sample, lane, magnet]` with m and the phase, each lane at its own interval."""
    for n in range(len(states)):
        for lane in range(LANES):
            shared[lane].end = n * intervals[lane]
        for lane in range(LANES):
            while shared[lane].time < shared[lane].end:
                # A lane whose step has collapsed would never arrive.
                if (
                    not shared[lane].step * shared[lane].fineness
                    > 1e-12 * shared[lane].longest_step
                ):
                    shared[lane].time = own[lane, 0].m_x = math.nan
                take_steps(call, 1)
        for lane in range(states.shape[1]):
            for i in range(own.shape[1]):
                mine, state = own[lane, i], states[n, lane, i]
                state[0], state[1], state[2], state[3] = mine.m_x, mine.m_y, mine.m_z, mine.phase
