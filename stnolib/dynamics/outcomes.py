"""Reading a run's outcome from two successive windows."""

import math
from typing import Any

from stnolib.dynamics import layout as at
from stnolib.dynamics.jit import strict
from stnolib.dynamics.layout import LANES, Settings
from stnolib.model import Array

POLE_AMPLITUDE = 0.05
LINGERING = 1.5  # a phase's mean velocity, in √g
SHORTEST_DURATION, AMPLE_DURATION = 1.0, 40.0  # of a timed run, in damping times 1/(αk)
TURN = 2 * math.pi


@strict
def locking_strength(lanes: Array, lane: int, c: Settings) -> float:
    """The weaker of the two pendulum strengths, g−, with both moments in the plane."""
    return c.k * abs(lanes[at.TENSOR + lane] + lanes[at.TENSOR + LANES + lane]) + 1e-300


@strict
def is_delicate(lanes: Array, lane: int, record: Any, c: Settings) -> bool:
    """Whether a phase only just runs. It then lingers on its barrier, which magnifies any error."""
    if record.outcome != at.PL and record.outcome != at.AS:
        return False
    n_xx, n_yy = lanes[at.TENSOR + lane], lanes[at.TENSOR + LANES + lane]
    one, two = record.velocity[0], record.velocity[1]
    for g, speed in ((n_yy - n_xx, abs(one + two)), (n_xx + n_yy, abs(one - two))):
        is_locked = record.outcome == at.PL and speed < abs(one)
        if not is_locked and speed * speed < LINGERING**2 * c.k * abs(g):
            return True
    return False


@strict
def _beat_leak(lanes: Array, lane: int, beat: float, slip: float, c: Settings) -> float:
    """The most that the beat can shift a tapered mean. Two windows may share that error by chance.

    The beat swings each velocity by g/(2·beat), and by no more than itself. Of a swing, the taper
    (1 − x²)⁶ lets 13!!/(slip/2)⁷ through.
    """
    g = c.k * (abs(lanes[at.TENSOR + lane]) + abs(lanes[at.TENSOR + LANES + lane]))
    return min(g / (2 * beat), beat) * 135135 / (slip / 2) ** 7


@strict
def _mean_angle(lanes: Array, lane: int, sense: float) -> float:
    """The window's mean of φ1 − sense·φ2, in [−π, π]."""
    angle = 0.0
    for i in range(2):
        row, x = i * LANES + lane, at.MOMENTS + 3 * i * LANES + lane
        lag = lanes[at.PHASES + row] - lanes[at.MEAN_PHASES + row] / lanes[at.WEIGHT + lane]
        angle += (math.atan2(lanes[x + LANES], lanes[x]) - lag) * (-sense if i else 1.0)
    return math.atan2(math.sin(angle), math.cos(angle))


@strict
def judge(lanes: Array, lane: int, record: Any, c: Settings, is_last: bool) -> bool:
    """Replace `record` by the window that has just ended, and say whether the run is over.

    It is over once two windows show the same outcome with the same means. In the last window
    that the limits allow, clear windings are enough, and `error` tells how good the means are.
    """
    weight, late_weight = lanes[at.WEIGHT + lane], lanes[at.LATE_WEIGHT + lane]
    squares = lanes[at.MEAN_SQUARES + lane] * lanes[at.MEAN_SQUARES + LANES + lane]
    g = locking_strength(lanes, lane, c) * max(math.sqrt(squares) / weight, POLE_AMPLITUDE)
    # Just past a threshold a phase creeps at (F − g)/α. Slower than this, F is within the
    # tolerance of g.
    creep = 0.25 * c.tolerance * min(g / (c.alpha * c.k), math.sqrt(g))

    # A timed run's windows can be too short for anything to move, stable or not.
    shortness = min(c.duration * c.alpha * c.k / AMPLE_DURATION, 1.0) if c.duration > 0 else 1.0

    old_mismatch = abs(record.velocity[0]) - abs(record.velocity[1])
    slip = mismatch = mismatch_trend = error = 0.0
    converged = steady = True
    for i in range(2):
        row = i * LANES + lane
        velocity, mz = lanes[at.SPEEDS + row] / weight, lanes[at.MEAN_Z + row] / weight
        # The mean moves by this much if the taper leans towards the window's end.
        trend = (lanes[at.LATE_SPEEDS + row] - late_weight * velocity) / weight
        amplitude = math.sqrt(lanes[at.MEAN_SQUARES + row] / weight)
        winding = abs(lanes[at.PHASES + row] - record.phase[i])
        growth = (amplitude - record.amplitude[i]) / (amplitude + 1e-300)
        change = max(abs(velocity - record.velocity[i]), 4 * abs(trend))
        if not math.isfinite(velocity + mz + amplitude):
            record.outcome = at.FAILED
            return True

        turns = -1
        if amplitude <= POLE_AMPLITUDE:
            # A moment that is leaving its pole is not stopped, however close it still is.
            turns = 0 if growth < 10 * c.tolerance * shortness else -1
            converged &= abs(mz - record.mz[i]) < c.tolerance
        else:
            if winding < TURN and max(abs(velocity), 4 * abs(trend)) < creep:
                turns = 0
            elif winding > TURN and abs(velocity) > change:
                turns = 1
                error = max(error, change)
                converged &= change < 0.4 * c.tolerance * abs(velocity)
            converged &= abs(mz - record.mz[i]) < c.tolerance and abs(growth) < 4 * c.tolerance
            steady &= abs(growth) < 0.01
        side = 1 - 2 * i
        slip += side * winding
        mismatch += side * abs(velocity)
        mismatch_trend += side * trend * math.copysign(1.0, velocity)
        record.turns[i], record.velocity[i], record.mz[i] = turns, velocity, mz
        record.amplitude[i], record.phase[i] = amplitude, lanes[at.PHASES + row]

    outcome = at.UNRESOLVED
    if min(record.turns[0], record.turns[1]) >= 0:
        turning = record.turns[0] + record.turns[1]
        if turning < 2:
            outcome = at.SOLO if turning == 1 else at.S
        elif abs(slip) < TURN and max(abs(mismatch), 4 * abs(mismatch_trend)) < creep:
            outcome = at.PL
            steady &= abs(old_mismatch) < 100 * creep
        elif abs(slip) > 2 * TURN:
            outcome = at.AS
            converged &= abs(mismatch - old_mismatch) < 0.01 * abs(mismatch)
            leak = _beat_leak(lanes, lane, abs(mismatch), abs(slip), c)
            slower = min(abs(record.velocity[0]), abs(record.velocity[1]))
            converged &= leak < 0.5 * c.tolerance * slower
            error = max(error, leak)
            steady &= abs(mismatch - old_mismatch) < 0.3 * abs(mismatch)
    steady &= outcome == at.AS or shortness * AMPLE_DURATION >= SHORTEST_DURATION
    is_clear = outcome != at.UNRESOLVED and steady and (converged or is_last)
    record.outcome = outcome if is_clear else at.UNRESOLVED
    record.error = error
    sense = math.copysign(1.0, record.velocity[0] * record.velocity[1])
    record.angle = _mean_angle(lanes, lane, sense if outcome == at.PL else c.sign)
    return is_clear or is_last
