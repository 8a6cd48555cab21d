"""Self-consistent locking: locked oscillators sit where their common frequency puts them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import SIGN, Array, Device
from stnolib.model.oscillator import spin_torque
from stnolib.theory import forced
from stnolib.theory.reduction import strengths

_SCAN_POINTS = 4097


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


def _gains(device: Device, connection: str, current: Array, velocity: Array) -> tuple[Array, Array]:
    """Each oscillator's p and its gain T = α k (1 − p²)(v(p) − ω), with ω1 = `velocity`."""
    alpha, k, h_z = device.layer
    own = velocity[..., None] * np.array([1, SIGN[connection]])
    p = (own - h_z) / k
    torque = spin_torque(device.drives(connection, current), device.skews, p)
    return p, k * (1 - p**2) * (torque - alpha * own)


def _balancing_current(device: Device, connection: str, velocity: Array) -> Array:
    """The current at which T1 + s T2 = 0. The gains are linear in it."""
    currents = np.array([0.0, 1.0]).reshape(2, *[1] * velocity.ndim)
    _, each = _gains(device, connection, currents, velocity)
    idle, driven = each[..., 0] + SIGN[connection] * each[..., 1]
    return idle / (idle - driven)


@lru_cache(maxsize=16)
def _branch(device: Device, connection: str, polarity: int) -> tuple[Array, Array]:
    """Velocities from 0 to the nearer pole, and the largest |I| that balances up to each."""
    _, k, h_z = device.layer
    at_pole = k + min(polarity * h_z, SIGN[connection] * polarity * h_z)
    scan = polarity * at_pole * np.linspace(0, 1 - 1e-9, _SCAN_POINTS)
    return scan, np.maximum.accumulate(polarity * _balancing_current(device, connection, scan))


def _common_velocity(device: Device, connection: str, current: Array) -> Array:
    """The first root of T1 + s T2 from ω = 0, which is the one continuous from I = 0."""
    ends = np.full((2, len(current)), np.nan)
    for polarity, own in ((-1, current < 0), (1, current >= 0)):
        scan, reached = _branch(device, connection, polarity)
        after = np.maximum(np.searchsorted(reached, np.abs(current[own])), 1)
        ends[:, own] = np.append(scan, np.nan)[[after - 1, after]]
    # False position: in so narrow a bracket, each step gains about three digits.
    excess = _balancing_current(device, connection, ends) - current
    for _ in range(5):
        root = (ends[0] * excess[1] - ends[1] * excess[0]) / (excess[1] - excess[0])
        left = _balancing_current(device, connection, root) - current
        is_near = left * excess[1] <= 0
        moves = np.stack([is_near, ~is_near]) & (excess[0] * excess[1] < 0)
        ends, excess = np.where(moves, root, ends), np.where(moves, left, excess)
    return root


def self_consistent_locking(
    device: Device, connection: str, current_mA: ArrayLike, separation_nm: ArrayLike
) -> Locking:
    current = np.asarray(current_mA, dtype=float)
    distinct, where = np.unique(current, return_inverse=True)
    velocity = _common_velocity(device, connection, distinct)[where.reshape(current.shape)]
    return locking_at(device, connection, current, separation_nm, velocity)


def locking_at(
    device: Device, connection: str, current: Array, separation_nm: ArrayLike, velocity: Array
) -> Locking:
    """The pair held at a common velocity, whether or not its gains balance there."""
    p, each = _gains(device, connection, current, velocity)
    _, g = strengths(device, connection, p, separation_nm)
    return Locking(velocity, p, each[..., 0] - SIGN[connection] * each[..., 1], g)


def is_stable(device: Device, connection: str, current: Array, locking: Locking) -> Array:
    """Whether the locked state exists and small swings about it die.

    Past its fold an oscillator's damping a_i = −dT_i/dω_i is negative. The sum of both is positive
    at the first root, which leaves a_1 a_2 + (g/2) cos(angle) > 0 of Hurwitz's conditions.
    """
    step = 1e-6 * device.stiffness
    velocities = np.stack([locking.velocity - step, locking.velocity + step])
    _, (slower, faster) = _gains(device, connection, current, velocities)
    product = SIGN[connection] * np.prod((slower - faster) / (2 * step), axis=-1)
    return (np.abs(locking.force) < locking.g) & (
        product + locking.g / 2 * np.cos(locking.angle) > 0
    )
