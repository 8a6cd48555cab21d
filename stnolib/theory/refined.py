"""The refined model: the analytic one with exact running states and self-consistent locking."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import Array, Device
from stnolib.theory import running, self_consistent
from stnolib.theory.reduction import Phase, Reduction, reduce_pair
from stnolib.theory.self_consistent import Locking


class _ExactPhase(Phase):
    @property
    def can_run(self) -> Array:
        return np.abs(self.force) > running.exact_running_threshold(self.a, self.g)

    @cached_property
    def velocity(self) -> Array:
        return running.exact_velocity(self.a, self.force, self.g)


class RefinedPair:
    """The states at currents in the precession range. It answers as a `Reduction` does."""

    def __init__(
        self, device: Device, connection: str, current_mA: ArrayLike, separation_nm: ArrayLike
    ) -> None:
        self._point = device, connection, np.asarray(current_mA, dtype=float), separation_nm
        self._analytic = reduce_pair(*self._point)

    def exists(self, state: str) -> Array:
        """Where the pair precesses and cannot lock, it slips."""
        if state == "S":
            return self._analytic.exists("S")
        can_lock = self_consistent.is_stable(*self._point[:3], self._balanced)
        excitation, locking = self._exact.excitation, self._exact.locking
        precesses = excitation.can_run | ~excitation.can_rest
        return precesses & (can_lock if state == "PL" else locking.can_run | ~can_lock)

    def velocities(self, state: str) -> Array:
        """(ω1, ω2) along a new last axis, whether or not the state exists."""
        if state == "PL":
            return self_consistent.both_velocities(self._locked.velocity, self._analytic.sign)
        return self._exact.velocities(state)

    @property
    def locked_angle(self) -> Array:
        # Slowed down, a pair at the very end of locking may need a little more than g.
        return np.arcsin(np.clip(self._locked.force / self._locked.g, -1, 1))

    @cached_property
    def _balanced(self) -> Locking:
        return self_consistent.self_consistent_locking(*self._point)

    @cached_property
    def _exact(self) -> Reduction:
        """Both pendulums. The locking one loses its fixed point where self-consistent locking ends.

        Scaling a and F alike keeps F/a, the lone detuning, which rules at weak damping.
        """
        pair, balanced = self._analytic, self._balanced
        excitation, locking = pair.excitation, pair.locking
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = np.abs(balanced.force / balanced.g * locking.g / locking.force)
        scale = np.where(np.isfinite(scale) & (scale > 0), scale, 1.0)
        return Reduction(
            pair.sign,
            _ExactPhase(excitation.a, excitation.force, excitation.g),
            _ExactPhase(scale * locking.a, scale * locking.force, locking.g),
            pair.damping_difference,
        )

    @cached_property
    def _locked(self) -> Locking:
        """The balanced pair, slowed by the excitation phase's barrier as a pendulum is."""
        phase = self._exact.excitation
        with np.errstate(divide="ignore", invalid="ignore"):
            share = phase.velocity * phase.a / phase.force
        return self_consistent.locking_at(*self._point, share * self._balanced.velocity)
