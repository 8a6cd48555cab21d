"""The analytic model: the pair as two forced pendulums, one for excitation and one for locking."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import Array, Device
from stnolib.model.couplings import dipolar
from stnolib.model.vectors import Real
from stnolib.theory import forced


@dataclass(frozen=True)
class Phase:
    """The coefficients of φ̈ + a φ̇ = F − g sin φ."""

    a: Array
    force: Array
    g: Array

    @property
    def can_rest(self) -> Array:
        return np.abs(self.force) < self.g

    @property
    def can_run(self) -> Array:
        return np.abs(self.force) > forced.running_threshold(self.a, self.g)

    @property
    def velocity(self) -> Array:
        return forced.mean_velocity(self.a, self.force, self.g)


@dataclass(frozen=True)
class Reduction:
    """The excitation phase φ1 + s φ2 and the locking phase φ1 − s φ2."""

    sign: Real  # s
    excitation: Phase
    locking: Phase
    damping_difference: Array  # α1 − α2

    def exists(self, state: str) -> Array:
        """Where a state exists. Towards a fold, S seems to return: callers cut that off."""
        if state == "S":
            return self.excitation.can_rest
        locking = self.locking.can_rest if state == "PL" else self.locking.can_run
        return self.excitation.can_run & locking

    def velocities(self, state: str) -> Array:
        """(ω1, ω2) along a new last axis, whether or not the state exists."""
        excitation = locking = np.zeros(np.broadcast(self.locking.a, self.locking.g).shape)
        if state == "PL":
            excitation = self.excitation.velocity
        elif state == "AS":
            locking = self.locking.velocity
            pull = self.excitation.force - self.damping_difference * locking / 2
            excitation = pull / self.excitation.a
        return np.stack([excitation + locking, self.sign * (excitation - locking)], axis=-1) / 2

    @property
    def locked_angle(self) -> Array:
        return forced.rest_angle(self.locking.force, self.locking.g)


def strengths(device: Device, sign: Real, p: Array, separation_nm: ArrayLike) -> list[Array]:
    """g of the excitation and of the locking phase, with the oscillators at p."""
    n_xx, n_yy, _ = np.moveaxis(dipolar.tensor(device, separation_nm), -1, 0)
    scale = device.discs.stiffness * np.sqrt(np.prod(1 - p**2, axis=-1))
    return [scale * (sign * n_yy - n_xx), -scale * (n_xx + sign * n_yy)]


def difference_coefficients(a1: Real, a2: Real, force1: Real, force2: Real) -> tuple[Real, Real]:
    """a and F of φ1 − φ2, for two pendulums whose summed velocity follows it at once."""
    return 2 * a1 * a2 / (a1 + a2), 2 * (a2 * force1 - a1 * force2) / (a1 + a2)


def reduce_pair(
    device: Device, connection: str, current_mA: ArrayLike, separation_nm: ArrayLike
) -> Reduction:
    """The reduction at currents inside the precession range."""
    sign = device.discs.sense(connection, current_mA)
    p0, velocity, damping = device.discs.orbit(connection, current_mA)
    force1, force2 = np.moveaxis(damping * velocity, -1, 0)
    a1, a2 = np.moveaxis(damping, -1, 0)
    g_excitation, g_locking = strengths(device, sign, p0, separation_nm)
    excitation = Phase((a1 + a2) / 2, force1 + sign * force2, g_excitation)
    locking = Phase(*difference_coefficients(a1, a2, force1, sign * force2), g_locking)
    return Reduction(sign, excitation, locking, a1 - a2)
