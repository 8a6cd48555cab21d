"""Reading a run's outcome from two successive intervals, for any number of oscillators.

`run` and `oscillators` are its records, and `shared` and `own` the rows of its lane.
"""

import math
from typing import Any

from stnolib.engine import layout as at
from stnolib.engine.jit import strict
from stnolib.engine.layout import POLE_AMPLITUDE

SHORTEST_DURATION, AMPLE_DURATION = 1.0, 40.0  # of a timed run, in damping times
TURN = 2 * math.pi
_UNCLEAR, _SLIPS, _LOCKS = -1, 0, 1


@strict
def _creep(run: Any, g: float) -> float:
    """Just past a threshold a phase creeps at (F − g)/α. Slower than this, F is within the
    tolerance of g."""
    return 0.25 * run.tolerance * min(g / run.relaxation, math.sqrt(g)) + 1e-14 * run.stiffness


@strict
def _read(run: Any, oscillator: Any, shared: Any, own: Any, link: float, shortness: float) -> bool:
    """Read the interval that has ended into an oscillator's record. Says if its orbit is steady."""
    weight, tolerance = shared.weight, run.tolerance
    velocity, mz, amplitude = own.speed / weight, own.mean_z / weight, own.square / weight
    amplitude = math.sqrt(abs(amplitude))
    # The mean moves by this much if the taper leans towards the interval's end.
    trend = 4 * (own.late_speed - shared.late_weight * velocity) / weight
    winding = abs(own.phase - oscillator.phase)
    growth = (amplitude - oscillator.amplitude) / (
        amplitude + (1e-5 if run.tracks_axes else 1e-300)
    )
    change = max(abs(velocity - oscillator.velocity), abs(trend))
    oscillator.mx, oscillator.my = own.mean_x / weight, own.mean_y / weight
    # The mean squared distance from any one point, less that of the mean, is the variance.
    mean = (oscillator.mx - own.origin_x) ** 2 + (oscillator.my - own.origin_y) ** 2 + mz**2
    square = amplitude**2 if run.is_flat else 1.0
    oscillator.spread = math.sqrt(abs(square - mean))
    # Changes that hardly fall from interval to interval add up to many times the last.
    allowed = tolerance * (0.4 if change < 0.6 * oscillator.error else 0.05)
    oscillator.precesses, oscillator.error = -1, change
    run.is_converged &= abs(mz - oscillator.mz) < tolerance
    if amplitude <= POLE_AMPLITUDE:
        # A moment that is leaving its pole is not stopped, however close it still is.
        oscillator.precesses = 0 if growth < 10 * tolerance * shortness else -1
        growth = 0.0
    elif winding < TURN and max(abs(velocity), abs(trend)) < _creep(run, link * amplitude**2):
        # About its own axis, a wide orbit that does not wind is one whose turns were missed.
        oscillator.precesses = -1 if run.tracks_axes and oscillator.spread > POLE_AMPLITUDE else 0
    elif winding > TURN and abs(velocity) > change:
        oscillator.precesses = 1
        run.is_converged &= change < allowed * abs(velocity)
    run.is_converged &= abs(growth) < 4 * tolerance
    oscillator.old_velocity, oscillator.velocity, oscillator.mz = oscillator.velocity, velocity, mz
    oscillator.amplitude, oscillator.phase, oscillator.winding = amplitude, own.phase, winding
    oscillator.trend = trend * math.copysign(1.0, velocity)
    return abs(growth) < 0.01


@strict
def _bond(run: Any, one: Any, partner: Any, g: float, amplitudes: float) -> tuple[int, float]:
    """Whether an oscillator locks to a partner or slips, and how far their beat can shift a mean.

    `partner` holds the other's speed, its speed in the interval before, its trend and its winding.
    """
    speed, old_speed, trend, winding = partner
    mismatch, old_mismatch = abs(one.velocity) - speed, abs(one.old_velocity) - old_speed
    beat, slip = abs(mismatch), abs(one.winding - winding)
    creep = _creep(run, g * max(amplitudes, POLE_AMPLITUDE))
    if slip < TURN and max(beat, abs(one.trend - trend)) < creep:
        return (_LOCKS if abs(old_mismatch) < 100 * creep else _UNCLEAR), 0.0
    if slip <= 2 * TURN or abs(mismatch - old_mismatch) >= 0.3 * beat:
        run.is_slipping |= slip > 2 * TURN
        return _UNCLEAR, 0.0
    # The beat modulates each velocity by 3g/(2·beat), and by no more than itself. Of that, the
    # taper (1 − x²)⁶ lets 13!!/(slip/2)⁷ through. Two intervals may share that error by chance.
    leak = min(3 * g / (2 * beat), beat) * 135135 / (slip / 2) ** 7
    run.is_converged &= abs(mismatch - old_mismatch) < 0.01 * beat
    run.is_converged &= leak < 0.5 * run.tolerance * min(abs(one.velocity), speed)
    run.is_slipping = True
    return _SLIPS, leak


@strict
def _mean_angle(own: Any, weight: float) -> float:
    return own.angle - own.phase + own.mean_phase / weight


@strict
def judge(run: Any, oscillators: Any, shared: Any, own: Any, links: Any, is_last: bool) -> bool:
    """Read the interval that has ended into the records, and say whether the outcome is clear.

    It is once two intervals show the same outcome with the same means. In the last interval that
    the limits allow, clear windings are enough but in a large array, and each one's `error`
    tells how good the means are. `links` scales the run's `link` for each two oscillators.
    """
    count, weight = len(oscillators), shared.weight
    # A timed run's intervals can be too short for anything to move, stable or not.
    lasts = run.duration * run.relaxation if run.duration > 0 else math.inf
    is_steady, precessing, clusters, run.entrained = True, 0, 0, 1
    run.is_converged, run.is_slipping = True, False
    for i in range(count):
        one = oscillators[i]
        shortness = min(lasts / AMPLE_DURATION, 1.0)
        is_steady &= _read(run, one, shared, own[i], run.link * links[i, i], shortness)
        if not math.isfinite(one.velocity + one.mz + one.amplitude):
            run.outcome, run.reason = at.FAILED, at.NOT_FINITE
            return False
        is_steady &= one.precesses >= 0
        one.leader = i
        if one.precesses < 1:
            continue
        # The source comes first, as one more partner that nothing disturbs.
        for j in range(-1 if run.omega > 0 else 0, i):
            other = oscillators[max(j, 0)]
            if j < 0:
                beat = run.omega / run.harmonic
                partner, g = (beat, beat, 0.0, beat * run.interval), run.source_link
            elif other.precesses == 1:
                partner = (abs(other.velocity), abs(other.old_velocity), other.trend, other.winding)
                g = run.link * links[i, j]
            else:
                continue
            bond, leak = _bond(run, one, partner, g, one.amplitude * other.amplitude)
            is_steady &= bond != _UNCLEAR
            one.error = max(one.error, leak)
            if j < 0:
                run.entrained = min(run.entrained, bond)
            else:
                other.error = max(other.error, leak)
                one.leader = min(one.leader, other.leader) if bond == _LOCKS else one.leader
        precessing += 1
        clusters += one.leader == i
    outcome = at.PL if clusters == 1 else at.AS
    if precessing < (count if run.is_large else 2):
        outcome = at.SOLO if precessing else at.S
    is_steady &= outcome == at.AS or lasts >= SHORTEST_DURATION
    is_clear = is_steady and (run.is_converged or (is_last and not run.is_large))
    run.outcome = outcome if is_clear else at.UNRESOLVED
    run.reason = at.KEEPS_SLIPPING if run.is_slipping and run.is_large else at.NOT_SETTLED
    run.entrained = (run.entrained if precessing and run.omega > 0 else 0) if is_clear else -1

    second = min(1, count - 1)
    sense = math.copysign(1.0, oscillators[0].velocity * oscillators[second].velocity)
    angle = _mean_angle(own[0], weight) - sense * _mean_angle(own[second], weight)
    run.angle = math.atan2(math.sin(angle), math.cos(angle))
    run.order, run.mean_current = shared.order / (weight * count), shared.current / weight
    run.modulation_variance = max(
        shared.modulation_squared / weight - (shared.modulation / weight) ** 2, 0.0
    )
    return is_clear
