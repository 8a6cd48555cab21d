"""LANES realizations of one point, at a fixed step. A number here stands for a row: see `simd`.

Each step is the noiseless one, followed by the kick that the thermal field gives over that time.
The kick is tangent to the sphere and isotropic, so scaling back to unit length supplies the drift
of the Stratonovich equation. Kicks and steps alternate, which is Strang's splitting.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from stnolib.dynamics import stepper
from stnolib.dynamics.equations import Vector, llgs, spin_torque
from stnolib.dynamics.jit import entry_point
from stnolib.dynamics.layout import LANES
from stnolib.dynamics.simd import Rows, in_all_lanes, where
from stnolib.dynamics.thermal.noise import random_vector
from stnolib.model import Array

TURN = 2 * math.pi

# Rows of the working array. Three in a row belong to φ1, φ2 and the locking phase.
(
    MOMENTS,  # x, y, z of each oscillator
    COUNTER,  # of the random numbers
    GAINS,  # azimuths gained since the last sample
    OFFSETS,  # each phase less the multiple of 2π that it last reached
    AGES,  # samples since it did so
    BRISK,  # 1 if an oscillator's last turn took less than `lap`
    PENDING,  # samples since the last slip in which both turned. From here on, rows are sums
    LOCKED,  # such samples, between slips that lay more than `dwell` apart
    PHASES,
    COUNTS,  # multiples of 2π reached, in either direction
    TURNING,  # samples
    HEIGHTS,  # twice the sum of z over the steps
    SQUARES,  # and of z²
    ROWS,
) = np.cumsum([0, 6, 1, 2, 3, 3, 2, 1, 1, 2, 3, 2, 2, 2]).tolist()


class Settings(NamedTuple):
    alpha: float
    k: float
    h_z: float
    drive1: float
    drive2: float
    skew1: float
    skew2: float
    n_xx: float
    n_yy: float
    n_zz: float
    step: float  # on a clock that runs slow by 1 + α², as the rates of `llgs` do
    kick: float  # the spread of the thermal field's integral over a step, on that clock
    sense: float  # the locking phase is φ1 − sense·φ2
    floor1: float  # below this 1 − z², an oscillator sits at its pole
    floor2: float
    lap: float  # in samples: an oscillator that needs longer for a turn is at rest
    dwell: float  # in samples


def _moment(lanes: Rows, i: int) -> Vector:
    x, y, z = (lanes[(MOMENTS + 3 * i + axis) * LANES] for axis in range(3))
    return (x, y, z)


def _step(lanes: Rows, c: Settings) -> None:
    h, both = c.step, (0, 1)
    m = [_moment(lanes, i) for i in both]

    def torque(i: int, z: float) -> Any:
        return spin_torque((c.drive1, c.drive2)[i], (c.skew1, c.skew2)[i], -z)

    frames = [c.h_z - c.k * m[i][2] + c.alpha * torque(i, m[i][2]) for i in both]
    turns = [stepper.half_turn(frame * (h / 2)) for frame in frames]

    def rate(i: int, moments: list[Vector]) -> Vector:
        own, (x, y, z) = moments[i], moments[1 - i]
        field = (-c.n_xx * x, -c.n_yy * y, c.h_z - c.k * own[2] - c.n_zz * z)
        return llgs(own, field, torque(i, own[2]), c.alpha, frames[i])

    rates = [[rate(i, m)] for i in both]
    for stage in (stepper.second_stage, stepper.third_stage, stepper.fourth_stage):
        moments = [stage(m[i], turns[i], h, rates[i][-1]) for i in both]
        rates = [[*rates[i], rate(i, moments)] for i in both]
    for i in both:
        quiet = stepper.stepped(m[i], turns[i], h, *rates[i])
        kick = llgs(quiet, random_vector(lanes, COUNTER * LANES, c.kick), 0.0, c.alpha, 0.0)
        after = stepper.normalized(stepper.moved(quiet, 1.0, kick), False)
        for axis in range(3):
            lanes[(MOMENTS + 3 * i + axis) * LANES] = after[axis]
        lanes[(GAINS + i) * LANES] += frames[i] * h + stepper.angle_in_frame(m[i], turns[i], after)
        # Means over both sides of the kick are of second order; either side alone is of first.
        lanes[(HEIGHTS + i) * LANES] += quiet[2] + after[2]
        lanes[(SQUARES + i) * LANES] += quiet[2] * quiet[2] + after[2] * after[2]


def _count(lanes: Rows, phase: int, gain: float) -> tuple[Any, Any]:
    """Whether a phase has reached the next multiple of 2π, and how long it has been under way.

    Those are the middles of its wells. So it may cross a barrier and come back without a count.
    """
    offset, age = lanes[(OFFSETS + phase) * LANES] + gain, lanes[(AGES + phase) * LANES] + 1.0
    arrived = abs(offset) > TURN
    lanes[(OFFSETS + phase) * LANES] = where(
        arrived, offset - where(offset > 0, TURN, -TURN), offset
    )
    lanes[(AGES + phase) * LANES] = where(arrived, 0.0, age)
    lanes[(COUNTS + phase) * LANES] += where(arrived, 1.0, 0.0)
    return arrived, age


def _observe(lanes: Rows, c: Settings) -> None:
    gains, turning = [], []
    for i, floor in enumerate((c.floor1, c.floor2)):
        x, y, _ = _moment(lanes, i)
        at_pole = x * x + y * y < floor
        gains.append(lanes[(GAINS + i) * LANES])
        lanes[(GAINS + i) * LANES] = 0.0
        lanes[(PHASES + i) * LANES] += where(at_pole, 0.0, gains[i])
        arrived, age = _count(lanes, i, gains[i])
        brisk = where(age < c.lap, where(arrived, 1.0, lanes[(BRISK + i) * LANES]), 0.0)
        lanes[(BRISK + i) * LANES] = brisk
        turning.append(where(at_pole, 0.0, brisk))
        lanes[(TURNING + i) * LANES] += turning[i]
    slipped, age = _count(lanes, 2, gains[0] - c.sense * gains[1])
    pending = lanes[PENDING * LANES] + turning[0] * turning[1]
    is_held = age > c.dwell
    lanes[LOCKED * LANES] += where(is_held, pending, 0.0)
    lanes[PENDING * LANES] = where(is_held, 0.0, where(slipped, 0.0, pending))


_step_all, _observe_all = in_all_lanes(_step), in_all_lanes(_observe)


@entry_point
def advance(lanes: Array, signals: Array, samples: int, stride: int, c: Settings) -> None:
    """Takes `samples` times `stride` steps. `signals[sample, oscillator, lane]` receives m_x.

    Samples past its end are not kept.
    """
    for sample in range(samples):
        for _ in range(stride):
            _step_all(lanes, c)
        _observe_all(lanes, c)
        if sample < len(signals):
            for i in range(2):
                for lane in range(LANES):
                    signals[sample, i, lane] = lanes[(MOMENTS + 3 * i) * LANES + lane]
