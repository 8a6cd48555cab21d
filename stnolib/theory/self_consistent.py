"""Self-consistent locking: locked oscillators sit where their common frequency puts them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import Array, Device
from stnolib.model.oscillator import spin_torque
from stnolib.model.vectors import Real
from stnolib.theory import forced
from stnolib.theory.reduction import strengths

_SCAN_POINTS = 512


class Locking(NamedTuple):
    """NaN throughout where the gains cannot balance."""

    velocity: Array  # ω1; ω2 = s ω1
    p: Array
    force: Array  # T1 − s T2, which the locking phase must hold against
    g: Array

    @property
    def angle(self) -> Array:
        """φ1 − s φ2; NaN where the coupling is too weak to lock."""
        return forced.rest_angle(self.force, self.g)


def both_velocities(velocity: Array, sign: Real) -> Array:
    """(ω1, s ω1) along a new last axis."""
    return np.stack(np.broadcast_arrays(velocity, sign * velocity), axis=-1)


def _gains(device: Device, connection: str, current: Array, velocity: Array) -> tuple[Array, Array]:
    """Each oscillator's p and its gain T = α k (1 − p²)(v(p) − ω), with ω1 = `velocity`."""
    alpha, k, h_z = device.discs.layers
    own = both_velocities(velocity, device.discs.sense(connection, current))
    p = (own - h_z) / k
    torque = spin_torque(device.discs.drives(connection, current), device.discs.skews, p)
    return p, k * (1 - p**2) * (torque - alpha * own)


def _common_velocity(device: Device, connection: str, current: Array) -> Array:
    """The first root of T1 + s T2 from ω = 0, which is the one continuous from I = 0."""
    sign = device.discs.sense(connection, current)

    def excess(velocity: Array) -> Array:
        _, each = _gains(device, connection, current, velocity)
        return each[..., 0] + sign * each[..., 1]

    way = np.where(excess(np.zeros(current.shape)) < 0, -1.0, 1.0)
    at_pole = device.discs.stiffness + np.minimum(
        way * device.discs.field, sign * way * device.discs.field
    )
    step = way * at_pole * (1 - 1e-9) / _SCAN_POINTS
    after = np.full(step.shape, np.inf)
    for counts in np.array_split(np.arange(1, _SCAN_POINTS + 1), min(1 + step.size // 256, 256)):
        counts = counts.reshape(-1, *[1] * step.ndim)
        after = np.minimum(after, np.where(way * excess(counts * step) <= 0, counts, np.inf).min(0))
    ends = np.where(np.isfinite(after), [after - 1, after], np.nan) * step
    # False position: in so narrow a bracket, each step gains about two digits.
    values = excess(ends)
    for _ in range(7):
        root = (ends[0] * values[1] - ends[1] * values[0]) / (values[1] - values[0])
        left = excess(root)
        is_near = left * values[1] <= 0
        moves = np.stack([is_near, ~is_near]) & (values[0] * values[1] < 0)
        ends, values = np.where(moves, root, ends), np.where(moves, left, values)
    return root


def self_consistent_locking(
    device: Device, connection: str, current_mA: ArrayLike, separation_nm: ArrayLike
) -> Locking:
    current = np.asarray(current_mA, dtype=float)
    if device.is_one_device:
        distinct, where = np.unique(current, return_inverse=True)
        velocity = _common_velocity(device, connection, distinct)[where.reshape(current.shape)]
    else:
        velocity = _common_velocity(device, connection, current)
    return locking_at(device, connection, current, separation_nm, velocity)


def locking_at(
    device: Device, connection: str, current: Array, separation_nm: ArrayLike, velocity: Array
) -> Locking:
    """The pair held at a common velocity, whether or not its gains balance there."""
    p, each = _gains(device, connection, current, velocity)
    sign = device.discs.sense(connection, current)
    _, g = strengths(device, sign, p, separation_nm)
    return Locking(velocity, p, each[..., 0] - sign * each[..., 1], g)


def is_stable(device: Device, connection: str, current: Array, locking: Locking) -> Array:
    """Whether the locked state exists and small deviations from it decay.

    Past its fold an oscillator's damping a_i = −dT_i/dω_i is negative. The sum of both is positive
    at the first root, which leaves a_1 a_2 + (g/2) cos(angle) > 0 of Hurwitz's conditions.
    """
    step = 1e-6 * device.discs.stiffness
    velocities = np.stack([locking.velocity - step, locking.velocity + step])
    _, (slower, faster) = _gains(device, connection, current, velocities)
    product = (
        device.discs.sense(connection, current)
        * np.prod(slower - faster, axis=-1)
        / (2 * step) ** 2
    )
    return (np.abs(locking.force) < locking.g) & (
        product + locking.g / 2 * np.cos(locking.angle) > 0
    )
