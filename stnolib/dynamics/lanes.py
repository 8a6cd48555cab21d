"""One block of steps for LANES runs at once. A number here stands for a row: see `simd`."""

from functools import partial
from typing import Any

import numpy as np

from stnolib.dynamics import layout as at
from stnolib.dynamics import stepper
from stnolib.dynamics.equations import Vector, llgs, orbit, pendulum, spin_torque
from stnolib.dynamics.jit import inline
from stnolib.dynamics.layout import BLOCK, LANES, Settings
from stnolib.dynamics.pace import STEPS_PER_RADIAN, Rates, dissipation_pace, slow_pace
from stnolib.dynamics.simd import Rows, in_all_lanes, where
from stnolib.model import Array

RAMP_STEPS = 16 * BLOCK


def vector_at(lanes: Rows, index: int) -> Vector:
    return (lanes[index], lanes[index + LANES], lanes[index + 2 * LANES])


def store_vector(lanes: Rows, index: int, m: Vector) -> None:
    lanes[index], lanes[index + LANES], lanes[index + 2 * LANES] = m


def _add(lanes: Rows, index: int, first: float, second: float) -> None:
    lanes[index] += first
    lanes[index + LANES] += second


def coefficients_at(lanes: Rows, index: int, skew: float) -> Any:
    """(drive, skew) for a macrospin; (p0, radius, slope, damping) for a pendulum."""
    first, radius, slope = vector_at(lanes, index)
    return (first, radius, slope, lanes[index + 3 * LANES], skew)


def frame_rate(is_pendulum: bool, m: Vector, own: Any, c: Settings) -> float:
    """The rate at which a lone oscillator would precess."""
    if is_pendulum:
        return c.h_z - c.k * m[2]
    return c.h_z - c.k * m[2] + c.alpha * spin_torque(own[0], own[4], -m[2])


def _rate(
    is_pendulum: bool, m: Vector, other: Vector, own: Any, n: Vector, frame: float, c: Settings
) -> Vector:
    """One oscillator's rate; `n` is minus the tensor through which it sees the other."""
    h = (n[0] * other[0], n[1] * other[1], c.h_z - c.k * m[2])
    if is_pendulum:
        return pendulum(m, h, own[0], own[1], own[2], own[3], frame)
    h = (h[0], h[1], h[2] + n[2] * other[2])
    return llgs(m, h, spin_torque(own[0], own[4], -m[2]), c.alpha, frame)


def _rates(is_pendulum: bool, m1: Vector, m2: Vector, first: Any, second: Any, c: Settings) -> Any:
    return (
        _rate(is_pendulum, m1, m2, first[0], first[1], first[2], c),
        _rate(is_pendulum, m2, m1, second[0], second[1], second[2], c),
    )


def _step(is_pendulum: bool, lanes: Rows, c: Settings) -> None:
    """One step of one run."""
    m1, m2 = vector_at(lanes, at.MOMENTS), vector_at(lanes, at.MOMENTS + 3 * LANES)
    own1 = coefficients_at(lanes, at.COEFFICIENTS, c.skew1)
    own2 = coefficients_at(lanes, at.COEFFICIENTS + 4 * LANES, c.skew2)
    n = vector_at(lanes, at.TENSOR)
    r1, r2 = (own1[1], own2[1]) if is_pendulum else (1.0, 1.0)
    frame1, frame2 = frame_rate(is_pendulum, m1, own1, c), frame_rate(is_pendulum, m2, own2, c)
    first = (own1, (-r2 * n[0], -r2 * n[1], -n[2]), frame1)
    second = (own2, (-r1 * n[0], -r1 * n[1], -n[2]), frame2)

    # The macrospin's rates are those of a clock that runs slow by 1 + α².
    clock = 1.0 if is_pendulum else 1 + c.alpha * c.alpha
    precession = STEPS_PER_RADIAN * (abs(frame1) + abs(frame2))
    pace = lanes[at.FINENESS] * (lanes[at.PACE] + precession)
    left = lanes[at.WINDOW] - lanes[at.TIME]
    elapsed = np.minimum(clock / pace, left)
    h = elapsed * (1 / clock)
    t1, t2 = stepper.half_turn(frame1 * (h / 2)), stepper.half_turn(frame2 * (h / 2))

    a1, a2 = _rates(is_pendulum, m1, m2, first, second, c)
    u1, u2 = stepper.second_stage(m1, t1, h, a1), stepper.second_stage(m2, t2, h, a2)
    b1, b2 = _rates(is_pendulum, u1, u2, first, second, c)
    u1, u2 = stepper.third_stage(m1, t1, h, b1), stepper.third_stage(m2, t2, h, b2)
    c1, c2 = _rates(is_pendulum, u1, u2, first, second, c)
    u1, u2 = stepper.fourth_stage(m1, t1, h, c1), stepper.fourth_stage(m2, t2, h, c2)
    d1, d2 = _rates(is_pendulum, u1, u2, first, second, c)
    u1 = stepper.stepped(m1, t1, h, a1, b1, c1, d1)
    u2 = stepper.stepped(m2, t2, h, a2, b2, c2, d2)
    gain1 = frame1 * h + stepper.angle_in_frame(m1, t1, u1)
    gain2 = frame2 * h + stepper.angle_in_frame(m2, t2, u2)
    u1, u2 = stepper.normalized(u1, is_pendulum), stepper.normalized(u2, is_pendulum)

    store_vector(lanes, at.MOMENTS, u1)
    store_vector(lanes, at.MOMENTS + 3 * LANES, u2)
    lanes[at.TIME] = lanes[at.WINDOW] - (left - elapsed)
    phase1, phase2 = lanes[at.PHASES] + gain1 / 2, lanes[at.PHASES + LANES] + gain2 / 2
    _add(lanes, at.PHASES, gain1, gain2)
    z1, z2 = (m1[2] + u1[2]) * (elapsed / 2), (m2[2] + u2[2]) * (elapsed / 2)
    _add(lanes, at.HEIGHTS, z1, z2)

    # A smooth taper makes the mean of a periodic signal converge as length⁻⁷, not length⁻¹.
    late = 1 - (left - elapsed / 2) * lanes[at.WINDOW + LANES]
    bump = 1 - late * late
    bump = bump * bump * bump
    taper = bump * bump
    weight = taper * elapsed
    _add(lanes, at.WEIGHT, weight, late * weight)
    _add(lanes, at.SPEEDS, taper * gain1, taper * gain2)
    _add(lanes, at.LATE_SPEEDS, late * taper * gain1, late * taper * gain2)
    _add(lanes, at.MEAN_Z, taper * z1, taper * z2)
    x1, y1, x2, y2 = u1[0], u1[1], u2[0], u2[1]
    _add(lanes, at.MEAN_SQUARES, weight * (x1 * x1 + y1 * y1), weight * (x2 * x2 + y2 * y2))
    _add(lanes, at.MEAN_PHASES, weight * phase1, weight * phase2)


def set_oscillator(
    is_pendulum: bool, lanes: Rows, index: int, drive: float, skew: float, z: float, c: Settings
) -> Rates:
    """Store its coefficients; return the rates that set the pace."""
    if is_pendulum:
        p0, _, damping = orbit(drive, skew, c.alpha, c.k, c.h_z)
        radius = np.sqrt(1 - p0 * p0)
        store_vector(lanes, index, (p0, radius, p0 / radius))
        lanes[index + 3 * LANES] = damping
        return (damping, damping * abs(p0 + z), abs(p0 / radius), damping / (1 - p0 * p0))
    lanes[index] = drive
    torque = spin_torque(drive, skew, -z)
    imbalance = abs(c.alpha * (c.h_z - c.k * z) - torque)
    steepness = torque * skew / (1 + skew * z)
    relaxation = (c.alpha * c.k + abs(steepness)) * (1 - z * z) + 2 * imbalance
    return (relaxation, imbalance * (1 - z * z), 1.0, c.alpha * c.k - steepness)


def _along(lanes: Rows, index: int, share: float) -> float:
    start, end = lanes[index], lanes[index + 5 * LANES]
    return end + (1 - share) * (start - end)


def _prepare(is_pendulum: bool, lanes: Rows, c: Settings) -> None:
    """Set one run's coefficients for the middle of the next block, and its pace."""
    duration, time = lanes[at.RAMP], lanes[at.TIME]
    z1, z2 = lanes[at.MOMENTS + 2 * LANES], lanes[at.MOMENTS + 5 * LANES]
    velocity1, velocity2 = c.h_z - c.k * z1, c.h_z - c.k * z2
    speed = STEPS_PER_RADIAN * (abs(velocity1) + abs(velocity2))
    ramp_pace = where(time < duration, RAMP_STEPS / duration, 0.0)
    last_pace = lanes[at.FINENESS] * (np.maximum(lanes[at.PACE], ramp_pace) + speed)
    middle = time + BLOCK / 2 / last_pace
    s = where(middle < duration, middle / duration, 1.0)
    share = where(lanes[at.RAMP + LANES] > 0, s * s * s * (10 + s * (6 * s - 15)), s)

    ramp = at.RAMP + 2 * LANES
    n_xx, n_yy = _along(lanes, ramp + 2 * LANES, share), _along(lanes, ramp + 3 * LANES, share)
    store_vector(lanes, at.TENSOR, (n_xx, n_yy, _along(lanes, ramp + 4 * LANES, share)))
    own = at.COEFFICIENTS
    drive1, drive2 = _along(lanes, ramp, share), _along(lanes, ramp + LANES, share)
    one = set_oscillator(is_pendulum, lanes, own, drive1, c.skew1, z1, c)
    two = set_oscillator(is_pendulum, lanes, own + 4 * LANES, drive2, c.skew2, z2, c)

    pace = slow_pace(c.k, abs(n_xx) + abs(n_yy), one, two)
    restoring = np.maximum(
        np.minimum(one[3], two[3]), 0.05 * c.alpha * c.k
    )  # it vanishes at a fold
    least = dissipation_pace(c.k, n_xx, n_yy, velocity1, velocity2, restoring)
    lanes[at.PACE] = np.maximum(np.maximum(pace, least - speed), ramp_pace)


_prepare_macrospins = in_all_lanes(partial(_prepare, False))
_prepare_pendulums = in_all_lanes(partial(_prepare, True))
_step_macrospins = in_all_lanes(partial(_step, False))
_step_pendulums = in_all_lanes(partial(_step, True))


@inline
def advance(lanes: Array, c: Settings) -> None:
    """Take BLOCK steps in every lane. A lane waits at its window's end."""
    if c.is_pendulum:
        _prepare_pendulums(lanes, c)
        for _ in range(BLOCK):
            _step_pendulums(lanes, c)
    else:
        _prepare_macrospins(lanes, c)
        for _ in range(BLOCK):
            _step_macrospins(lanes, c)
