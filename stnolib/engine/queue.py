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

FIRST_INTERVAL = 10.0  # in damping times
INTERVAL_GROWTH = 1.3
OVERRUN = 25.0  # of the step limit: a run is cut off even inside an interval
FASTEST_PACE = 1e5  # steps per unit time, in k where that is above 1
FINEST = 8.0  # the most that a run's refinement is multiplied by
REFINED_AFTER = 8  # intervals
LINGERING = 1.5  # a phase's mean velocity, in √g
NUDGE, SINGLE_NUDGE, PUSH, SHOVE = 1e-13, 3e-7, 2e-3, 1e-2  # rad
_FIRST_SHARED_SUM, _SHARED_ROWS = at.SHARED_ROWS.index("weight"), len(at.SHARED_ROWS)
_FIRST_OWN_SUM, _OWN_ROWS = at.OWN_ROWS.index("speed"), len(at.OWN_ROWS)


@strict
def _displace(own: Any, turn: float, tilt: float) -> None:
    """By a small angle about its axis, and another towards u."""
    x, y = own.m_x - own.origin_x, own.m_y - own.origin_y
    u, v = (
        x * own.u_x + y * own.u_y + own.m_z * own.u_z,
        x * own.v_x + y * own.v_y + own.m_z * own.v_z,
    )
    along_u, along_v = tilt - turn * v, turn * u
    own.m_x += along_u * own.u_x + along_v * own.v_x
    own.m_y += along_u * own.u_y + along_v * own.v_y
    own.m_z += along_u * own.u_z + along_v * own.v_z


@strict
def _aim(oscillator: Any, own: Any, x: float, y: float, z: float) -> None:
    """Count the phase about this axis, which then points upward, from x or else from y."""
    size = math.copysign(math.sqrt(x * x + y * y + z * z), 0.3 * x + 0.2 * y + z)
    if not abs(size) > 0:
        return
    x, y, z = oscillator.axis_x, oscillator.axis_y, oscillator.axis_z = x / size, y / size, z / size
    a, b, c = (1 - x * x, -x * y, -x * z) if abs(x) < 0.9 else (-y * x, 1 - y * y, -y * z)
    size = math.sqrt(a * a + b * b + c * c)
    a, b, c = own.u_x, own.u_y, own.u_z = a / size, b / size, c / size
    own.v_x, own.v_y, own.v_z = y * c - z * b, z * a - x * c, x * b - y * a


@strict
def _confirmations(run: Any, oscillators: Any) -> tuple[bool, bool]:
    """Whether a clear outcome must first survive a finer step, and whether a push too.

    Symmetry can hold equal oscillators in an unstable state, such as exact antiphase. And a phase
    that only just runs lingers on its barrier, which magnifies the step's error.
    """
    if len(oscillators) > 2:
        return True, True
    is_balanced = abs(run.angle) > math.pi - PUSH or (
        run.needs_confirming and abs(run.angle) < PUSH
    )
    if run.outcome == at.PL and is_balanced:
        return True, True
    if run.outcome != at.PL and run.outcome != at.AS:
        # Only under a source is rest no fixed point, whose eigenvalues could be asked instead.
        return run.needs_confirming and (run.outcome != at.S or run.omega > 0), False
    one, two = oscillators[0].velocity, oscillators[1].velocity
    for g, speed in ((run.sum_link, abs(one + two)), (run.difference_link, abs(one - two))):
        is_locked = run.outcome == at.PL and speed < abs(one)
        if not is_locked and speed * speed < LINGERING**2 * g:
            return True, False
    return run.needs_confirming, False


@strict
def _has_passed(run: Any, oscillators: Any, shared: Any, own: Any) -> bool:
    """Whether a clear outcome stands. If not, this sets the run its test."""
    if run.intervals < run.last_test:
        return False
    needs_confirming, is_pushed = _confirmations(run, oscillators)
    has_stayed = run.last_test > 0
    for oscillator in oscillators:
        if oscillator.precesses == 1 and run.last_test > 0:
            # At fourth order or more, the error that is left is a fifteenth of the change at most.
            change = abs(oscillator.velocity - oscillator.claimed_velocity)
            allowed = 2 * run.tolerance * max(abs(oscillator.velocity), SLOWEST * run.stiffness)
            has_stayed &= change < allowed
            oscillator.error = max(oscillator.error, change / 15 if change < allowed else change)
    is_finest = shared.refinement >= FINEST * run.refinement
    if has_stayed or not needs_confirming or (is_finest and not run.needs_confirming):
        return True
    run.last_test = run.intervals + 1 + is_pushed
    shared.refinement *= 1 if is_finest else 2
    for i in range(len(oscillators)):
        oscillator = oscillators[i]
        oscillator.claimed_velocity = oscillator.velocity
        # These angles follow no pattern that an array's modes could share.
        turn = PUSH * math.cos(2.0 * i * i) if is_pushed else 0.0
        # An unshaken oscillator can sit on an unstable point while its partner precesses.
        is_still = oscillator.amplitude < SHOVE or run.omega > 0
        is_shoved = run.needs_confirming and oscillator.precesses == 0 and is_still
        if is_shoved:
            run.last_test = run.intervals + 2
        _displace(own[i], turn, SHOVE if is_shoved else 0.0)
    return False


@strict
def _remember_errors(run: Any, oscillators: Any, is_given_up: bool) -> None:
    """A run that has not settled takes its errors from the scatter of its intervals.

    An earlier one counts as a mean's error does, by the root of its length. Chaos can be calm for
    several intervals on end.
    """
    memory = (run.intervals > REFINED_AFTER) / math.sqrt(INTERVAL_GROWTH)
    for one in oscillators:
        one.scatter = max(one.error, memory * one.scatter)
        if is_given_up:  # A mean over this interval cannot tell one slip more from one less.
            one.error = max(3 * one.scatter, TURN / run.interval)


@strict
def _after_interval(run: Any, oscillators: Any, shared: Any, own: Any, links: Any) -> bool:
    """Judge the interval that has ended. Says whether the run is over, or else sets the next."""
    run.intervals += 1
    if run.duration > 0:  # half of it to settle, then two intervals
        is_over = run.intervals == 3
        judge(run, oscillators, shared, own, links, is_over)
        for i in range(len(oscillators)):
            oscillators[i].half_phase += (run.intervals - 2) * own[i].phase
            oscillators[i].half_height += (run.intervals - 2) * own[i].height
        run.interval = run.duration / 4
        if run.ends_at_crest:
            run.interval += -(shared.source_phase + run.omega * run.interval) % TURN / run.omega
    else:
        is_late = shared.time - run.ramp_time > run.time_limit
        is_over = (is_late or run.steps > shared.refinement * run.step_limit) and run.intervals > 2
        # A run that has just become clear may finish its test.
        is_finest = shared.refinement >= FINEST * run.refinement
        is_over &= run.intervals > run.last_test + 1 or is_finest
        # A first interval only finds an orbit's own axis, and leaves nothing to compare with.
        is_clear = judge(run, oscillators, shared, own, links, is_over)
        is_clear &= run.intervals > 1 + run.tracks_axes
        is_over &= is_finest or not (is_clear and run.is_converged)  # or begin it
        is_over = is_over or (is_clear and _has_passed(run, oscillators, shared, own))
        # The step's own error can keep a sensitive orbit from settling.
        is_slow = (
            run.intervals % REFINED_AFTER == 0 and shared.refinement < FINEST / 2 * run.refinement
        )
        if run.needs_confirming and not run.is_large and run.last_test == 0 and is_slow:
            shared.refinement *= 2
        _remember_errors(run, oscillators, is_over and run.outcome == at.UNRESOLVED)
        run.interval = FIRST_INTERVAL / run.relaxation * INTERVAL_GROWTH ** float(run.intervals)
        if run.omega > 0:  # It ends with a period of the source, so that another run can go on.
            run.interval += -(shared.source_phase + run.omega * run.interval) % TURN / run.omega
    if run.tracks_axes:
        for i in range(len(oscillators)):
            rows = own[i]
            if run.is_flat:
                rows.origin_x, rows.origin_y = oscillators[i].mx, oscillators[i].my
            elif oscillators[i].spread > POLE_AMPLITUDE:
                _aim(oscillators[i], rows, rows.area_x, rows.area_y, rows.area_z)
            else:  # The area of so small an orbit may be lost in rounding.
                _aim(oscillators[i], rows, rows.mean_x, rows.mean_y, rows.mean_z)
    return is_over or run.outcome == at.FAILED


@strict
def _is_cut_off(run: Any, shared: Any) -> bool:
    """Give up a run whose steps are too short ever to reach its interval's end."""
    steps = run.steps / shared.refinement
    if steps > FASTEST_PACE * (1 + max(run.stiffness, 1.0) * shared.time):
        run.outcome, run.reason = at.FAILED, at.NOT_FINITE
        return True
    if run.duration == 0 and steps > OVERRUN * run.step_limit:
        run.outcome, run.reason = at.FAILED, at.STEP_TOO_SHORT
        return True
    return False


@entry_point
def run_queue(
    call: Any, banks: Any, runs: Any, oscillators: Any, coefficients: Any, links: Any, queue: Any
) -> None:
    """Integrate each run from its oscillators' m, and overwrite its records with what was measured.

    `coefficients[run, oscillator]` holds the coefficients at the ramp's start and then at its end.
    `queue` is working space for each lane's run.
    """
    all_shared, all_own, all_shared_rows, all_own_rows = banks
    loaded, finished, count = 0, 0, oscillators.shape[1]
    queue[:] = -1
    while finished < len(runs):
        for place in range(len(queue)):
            bank, lane = place // LANES, place % LANES
            shared, own, number = all_shared[bank, lane], all_own[bank, lane], queue[place]
            shared_rows, own_rows = all_shared_rows[bank], all_own_rows[bank]
            if number >= 0:
                run = runs[number]
                run.steps += BLOCK
                if shared.time < shared.end:
                    if not _is_cut_off(run, shared):
                        continue
                elif not _after_interval(run, oscillators[number], shared, own, links):
                    _open_interval(run, shared, own, shared_rows, own_rows, lane)
                    continue
                run.time, finished, queue[place] = shared.time, finished + 1, -1
                for i in range(count):
                    oscillator = oscillators[number, i]
                    oscillator.m_x, oscillator.m_y, oscillator.m_z = (
                        own[i].m_x,
                        own[i].m_y,
                        own[i].m_z,
                    )
            if loaded < len(runs):
                queue[place], loaded = loaded, loaded + 1
            elif shared.end > 0:
                continue
            # A lane that has never had a run repeats one, so that it holds finite numbers.
            run = runs[loaded - 1]
            _load(
                run, oscillators[loaded - 1], coefficients[loaded - 1], shared, own, own_rows, lane
            )
            _open_interval(run, shared, own, shared_rows, own_rows, lane)
        take_steps(call, BLOCK)


@strict
def _load(
    run: Any, oscillators: Any, coefficients: Any, shared: Any, own: Any, rows: Any, lane: int
) -> None:
    shared.time = shared.source_phase = shared.pace = 0.0
    shared.ramp_time, shared.is_smooth = run.ramp_time, run.is_smooth
    shared.refinement, shared.allowance = run.refinement, run.allowance
    shared.longest_step, shared.step = run.longest_step, run.longest_step / 8
    for i in range(len(oscillators)):
        oscillator, mine = oscillators[i], own[i]
        mine.m_x, mine.m_y, mine.m_z = oscillator.m_x, oscillator.m_y, oscillator.m_z
        mine.phase = mine.height = mine.origin_x = mine.origin_y = 0.0
        _aim(oscillator, mine, 0.0, 0.0, 1.0)
        for n in range(coefficients.shape[1]):
            rows[i, _OWN_ROWS + n, lane] = coefficients[i, n]
    # The first interval holds the ramp, and only sets the baseline for the second.
    settling = max(FIRST_INTERVAL / run.relaxation, run.ramp_time)
    run.interval = run.duration / 2 if run.duration > 0 else settling


@strict
def _open_interval(run: Any, shared: Any, own: Any, sums: Any, own_sums: Any, lane: int) -> None:
    shared.end, shared.halves = shared.time + run.interval, 2 / run.interval
    for row in range(_FIRST_SHARED_SUM, _SHARED_ROWS):
        sums[row, lane] = 0.0
    for i in range(len(own)):
        for row in range(_FIRST_OWN_SUM, _OWN_ROWS):
            own_sums[i, row, lane] = 0.0
    # Equal oscillators round alike, and would stay in a symmetric state even where it is unstable.
    _displace(own[0], SINGLE_NUDGE if run.is_single_precision else NUDGE, 0.0)


@entry_point
def sample(call: Any, shared: Any, own: Any, intervals: Any, states: Any) -> None:
    """Fill `states[sample, lane, oscillator]` with m and the phase, at each lane's interval."""
    for n in range(len(states)):
        for lane in range(LANES):
            shared[lane].end = n * intervals[lane]
        for lane in range(LANES):
            while shared[lane].time < shared[lane].end:
                # A lane whose step has collapsed would never arrive.
                if (
                    not shared[lane].step * shared[lane].refinement
                    > 1e-12 * shared[lane].longest_step
                ):
                    shared[lane].time = own[lane, 0].m_x = math.nan
                take_steps(call, 1)
        for lane in range(states.shape[1]):
            for i in range(own.shape[1]):
                mine, state = own[lane, i], states[n, lane, i]
                state[0], state[1], state[2], state[3] = mine.m_x, mine.m_y, mine.m_z, mine.phase
