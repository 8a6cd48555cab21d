"""Self-consistent locking: locked oscillators sit where their common frequency puts them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnolib.physics import SIGN, Array, Device
from stnolib.physics.oscillator import spin_torque
from stnolib.theory import forced
from stnolib.theory.reduction import strengths
from stnolib.theory.roots import bisect


class Locking(NamedTuple):
    """NaN throughout where the gains cannot balance."""

    velocity: Array  # ω1; ω2 = s ω1
    p: Array
    force: Array  # 2 T1, which the locking phase must hold against
    g: Array

    @property
    def angle(self) -> Array:
        """φ1 − s φ2; NaN where the coupling is too weak to lock."""
        return forced.rest_angle(self.force, self.g)


def _gains(device: Device, connection: str, current: Array, velocity: Array) -> tuple[Array, Array]:
    """Each oscillator's p and its gain T = α k (1 − p²)(v(p) − ω)."""
    alpha, k, h_z = device.layer
    own = velocity[..., None] * np.array([1, SIGN[connection]])
    p = (own - h_z) / k
    torque = spin_torque(device.drives(connection, current), device.skews, p)
    return p, k * (1 - p**2) * (torque - alpha * own)


def _common_velocity(device: Device, connection: str, current: Array) -> Array:
    """The first root of T1 + s T2 from ω = 0, which is the one continuous from I = 0."""
    _, k, h_z = device.layer
    sign, direction = SIGN[connection], np.where(current < 0, -1.0, 1.0)[:, None]

    def speeds_up(velocity: Array) -> Array:
        _, gains = _gains(device, connection, current[:, None], velocity)
        return direction * (gains[..., 0] + sign * gains[..., 1]) > 0

    at_pole = np.minimum(k + direction * h_z, k + sign * direction * h_z)
    scan = direction * at_pole * np.linspace(0, 1 - 1e-9, 257)
    rising = speeds_up(scan)
    first = np.argmin(rising, axis=1)[:, None]
    before = np.take_along_axis(scan, np.maximum(first - 1, 0), axis=1)
    root = bisect(speeds_up, before, np.take_along_axis(scan, first, axis=1))[:, 0]
    return np.where(rising.all(axis=1), np.nan, root)


def self_consistent_locking(
    device: Device, connection: str, current_mA: ArrayLike, separation_nm: ArrayLike
) -> Locking:
    current = np.asarray(current_mA, dtype=float)
    distinct, where = np.unique(current, return_inverse=True)
    velocity = _common_velocity(device, connection, distinct)[where.reshape(current.shape)]
    p, gains = _gains(device, connection, current, velocity)
    _, g = strengths(device, connection, p, separation_nm)
    return Locking(velocity, p, 2 * gains[..., 0], g)
