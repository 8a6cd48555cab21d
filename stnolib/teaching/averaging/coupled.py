"""The generalized pendulum equations of n weakly coupled auto-oscillators."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from stnolib.model import Array
from stnolib.teaching.arguments import numbers
from stnolib.teaching.averaging.inputs import Function, shown
from stnolib.teaching.averaging.orbit import Orbit

_TOLERANCE = 1e-9
_STEP = 1e-5  # of the central differences, as a share of an orbit's size
_MAX_TURNS = 1e7


@dataclass(frozen=True, eq=False)
class Motion:
    """A row for each time, and a column for each oscillator. Phases are not wrapped."""

    times: Array
    phases: Array
    velocities: Array
    actions: Array


class CoupledOscillators:
    """Oscillators near their stable orbits, with the coupling energy U = coupling(x_1, …, x_n).

    Each x_i is an array of one oscillator's coordinates. With U taken on the steady orbits,

        ṗ_i = −α_eff,i (p_i − p_i0) − ∂U/∂φ_i,    φ̇_i = H_O,i' + H_O,i'' (p_i − p_i0) + ∂U/∂p_i.

    These are the pendulum equations with all their terms, and they also hold where H_O'' = 0.

    Args:
        orbits: One stable entry of `AutoOscillator.orbits()` for each oscillator.
        coupling: U, in the unit of the oscillators' own energies.

    Examples:
        >>> disc = AutoOscillator.on_sphere(
        ...     energy=lambda x, y, z: z**2 / 2,
        ...     alpha=0.02,
        ...     drive=lambda x, y, z: (0.006 * x * z, 0.006 * y * z, 0.006 * (z**2 - 1)),
        ...     inner=(0, 0, 1),
        ...     outer=(0, 0, -1),
        ... )
        >>> pair = CoupledOscillators(2 * disc.orbits(), lambda m1, m2: -1e-3 * (m1 @ m2))
        >>> first, second = pair.run(times=[1500], phases=[1, 0]).phases[-1]
        >>> print(abs(first - second).round(3))
        0.0
    """

    def __init__(self, orbits: Sequence[Orbit], coupling: Function) -> None:
        if not (isinstance(orbits, Sequence) and orbits and all(type(o) is Orbit for o in orbits)):
            raise TypeError("orbits: expected a list of entries of AutoOscillator.orbits().")
        if unstable := [n for n, orbit in enumerate(orbits) if not orbit.stable]:
            raise ValueError(f"orbits: entry {unstable[0]} is unstable. Give stable orbits only.")
        if not callable(coupling):
            raise TypeError("coupling: expected a function with an argument for each oscillator.")
        self._outlines, self._coupling = [orbit._outline for orbit in orbits], coupling
        self._action, self._velocity, self._shift, self._damping = np.array(
            [(orbit.action, orbit.velocity, orbit.shift, orbit.damping) for orbit in orbits]
        ).T
        # Steps in φ and p that move a point by the same small distance.
        sizes = np.array([np.linalg.norm(outline(0), axis=1) for outline in self._outlines])
        self._steps = _STEP * sizes[:, 1:2] / sizes[:, 1:]
        self.energy(np.zeros(len(orbits)))

    def energy(self, phases: ArrayLike) -> float:
        """U, with each oscillator at its phase on its steady orbit.

        Args:
            phases: One for each oscillator, in rad.
        """
        angles = numbers("phases", phases, self._action.shape)
        points = [outline(phase)[0] for outline, phase in zip(self._outlines, angles, strict=True)]
        with np.errstate(all="ignore"):
            return float(numbers("coupling", self._coupling(*points), ()))

    def run(self, times: ArrayLike, phases: ArrayLike, actions: ArrayLike | None = None) -> Motion:
        """The motion, as the arrays `times`, `phases`, `velocities` and `actions`.

        Args:
            times: Rising, from 0 or later, in the oscillators' unit of time.
            phases: One for each oscillator at time 0, in rad.
            actions: Theirs at time 0; by default those of the steady orbits.
        """
        shape = self._action.shape
        when = np.atleast_1d(numbers("times", times))
        if when.ndim > 1 or not when.any() or when[0] < 0 or (np.diff(when) <= 0).any():
            raise ValueError("times: give rising times, from 0 or later, that end after 0.")
        if when[-1] * np.abs(self._velocity).max() > 2 * np.pi * _MAX_TURNS:
            raise ValueError(f"times: the run is past the limit of {_MAX_TURNS:.0e} turns.")
        first = self._action if actions is None else numbers("actions", actions, shape)
        start = np.concatenate([numbers("phases", phases, shape), first - self._action])
        # A phase's error matters in radians, however many turns lie behind it.
        errors = _TOLERANCE / _STEP * self._steps.T.ravel()
        with np.errstate(all="ignore"):
            run = solve_ivp(
                self._rates, (0, when[-1]), start, "DOP853", when, rtol=1e-13, atol=errors
            )
        if not run.success:
            raise ValueError(f"coupling: the integration failed. {run.message}")
        angles, offsets = np.hsplit(run.y.T, 2)
        velocities = np.array([self._rates(0, state)[: shape[0]] for state in run.y.T])
        return Motion(when, angles, velocities, self._action + offsets)

    def _rates(self, _: float, state: Array) -> Array:
        count = len(self._action)
        by_phase, by_action = self._slopes(state[:count]).T
        offsets = state[count:]
        velocities = self._velocity + self._shift * offsets + by_action
        return np.concatenate([velocities, -self._damping * offsets - by_phase])

    def _slopes(self, phases: Array) -> Array:
        """(∂U/∂φ_i, ∂U/∂p_i) for each oscillator."""
        frames = [outline(phase) for outline, phase in zip(self._outlines, phases, strict=True)]
        points, changes = [frame[0] for frame in frames], np.empty_like(self._steps)
        for i, frame in enumerate(frames):
            before, after = points[:i], points[i + 1 :]
            for j, move in enumerate(frame[1:] * self._steps[i, :, None]):
                changes[i, j] = self._coupling(*before, frame[0] + move, *after)
                changes[i, j] -= self._coupling(*before, frame[0] - move, *after)
        if not np.isfinite(changes).all():
            raise ValueError(f"coupling: not finite at the phases {shown(phases)}.")
        return changes / (2 * self._steps)
