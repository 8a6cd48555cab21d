"""The public pendulums: one under a steady force, one under periodic drives, and a pair."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import Array
from stnolib.teaching.arguments import LIST, Sign, numbers
from stnolib.teaching.pendulums.motion import states_at
from stnolib.theory import forced, running
from stnolib.theory.forced import Rates, forced_rates
from stnolib.theory.reduction import difference_coefficients


class Trajectory(NamedTuple):
    """One row for each time; for a pair, one column for each pendulum. Angles are not wrapped."""

    time: Array
    angle: Array
    velocity: Array


@dataclass(frozen=True, kw_only=True)
class ForcedPendulum:
    """φ̈ + damping φ̇ = force − strength sin φ.

    With `exact=False` a method gives the energy balance, which is the limit of weak damping.
    A quantity of a state that does not exist is NaN. Any unit of time will do, if all share it.

    Args:
        damping: a, per unit time; above 0.
        force: F, in rad per unit time squared.
        strength: g, in the unit of F; above 0.

    Examples:
        >>> pendulum = ForcedPendulum(damping=0.02, force=0.0055, strength=0.01)
        >>> pendulum.state(), round(pendulum.running_threshold(), 5)
        ('PL/AS', 0.00252)
    """

    damping: float
    force: float
    strength: float

    def __post_init__(self) -> None:
        _check(self, (), "positive", "damping", "strength")
        _check(self, (), "any", "force")

    def rest_threshold(self) -> float:
        """The size of force below which it has a stable fixed point."""
        return self.strength

    def running_threshold(self, *, exact: bool = True) -> float:
        """The size of force above which it can run."""
        formula = running.exact_running_threshold if exact else forced.running_threshold
        return float(formula(self.damping, self.strength))

    def critical_damping(self, *, exact: bool = True) -> float:
        """The damping above which the two thresholds are one."""
        formula = running.exact_critical_damping if exact else forced.critical_damping
        return float(formula(self.strength))

    def state(self, *, exact: bool = True) -> str:
        """`PL` if it can only rest, `AS` if it can only run, and `PL/AS` if it can do both."""
        if abs(self.force) > self.strength:
            return "AS"
        return "PL/AS" if abs(self.force) > self.running_threshold(exact=exact) else "PL"

    def mean_velocity(self, *, exact: bool = True) -> float:
        """Of the running state, in rad per unit time, with the sign of the force."""
        formula = running.exact_velocity if exact else forced.mean_velocity
        return float(formula(self.damping, self.force, self.strength))

    def rest_angle(self) -> float:
        """asin(force/strength), in rad."""
        return float(forced.rest_angle(self.force, self.strength))

    def natural_frequency(self) -> float:
        """The angular frequency of small oscillations about rest, were there no damping."""
        return float(forced.natural_frequency(self.force, self.strength))

    def ringing_frequency(self) -> float:
        """The angular frequency of small oscillations about rest; 0 unless they are underdamped."""
        return float(forced.ringing_frequency(self.damping, self.force, self.strength))

    def decay_rate(self) -> float:
        """The slowest rate at which small oscillations die."""
        return float(forced.decay_rate(self.damping, self.force, self.strength))

    def damping_regime(self) -> str:
        """`underdamped`, `critical`, `overdamped` or `no rest`."""
        return str(forced.damping_regime(self.damping, self.force, self.strength))

    def small_swing(self, times: ArrayLike, *, offset: float, velocity: float = 0) -> Array:
        """The angle from rest, by the linearized equation, in rad.

        Args:
            times: Ascending, from 0 or later, in the unit of time.
            offset: The angle from rest at time 0, in rad.
            velocity: φ̇ at time 0, in rad per unit time.
        """
        t = _times(times)
        start, speed = numbers("offset", offset, ()), numbers("velocity", velocity, ())
        if self.damping_regime() == "no rest":
            return np.full(t.shape, np.nan)
        slow = -self.decay_rate() + 1j * self.ringing_frequency()
        gap = self.damping + 2 * slow  # between the two exponents
        growth = -np.expm1(-gap * t) / gap if gap else t
        return np.real(np.exp(slow * t) * (start + (speed - slow * start) * growth))

    def integrate(self, times: ArrayLike, *, angle: float = 0, velocity: float = 0) -> Trajectory:
        """The motion, as the arrays `time`, `angle` and `velocity`.

        Args:
            times: Ascending, from 0 or later, in the unit of time.
            angle: φ at time 0, in rad.
            velocity: φ̇ at time 0, in rad per unit time.
        """
        rates = forced_rates(self.damping, self.force, self.strength)
        return _trajectory(rates, times, angle, velocity, slow_rate(self.damping, self.strength))


@dataclass(frozen=True, kw_only=True)
class DrivenPendulum:
    """φ̈ + damping φ̇ = force − Σ strengths[n] sin(n φ − frequency t − phases[n]).

    Args:
        damping: Per unit time; above 0.
        force: In rad per unit time squared.
        frequency: The drive's angular frequency, in rad per unit time.
        strengths: In the unit of the force. n counts from 0, so the first is a plain ac force.
        phases: One for each strength, in rad; 0 unless given.

    Examples:
        >>> driven = DrivenPendulum(damping=0.05, force=0.05, frequency=1, strengths=[0, 0.008])
        >>> driven.resonance(1).state()
        'PL'
    """

    damping: float
    force: float
    frequency: float
    strengths: Sequence[float]
    phases: Sequence[float] | None = None

    def __post_init__(self) -> None:
        _check(self, (), "positive", "damping", "frequency")
        _check(self, (), "any", "force")
        _check(self, LIST, "zero or more", "strengths")
        if self.phases is None:
            object.__setattr__(self, "phases", [0] * len(self.strengths))
        _check(self, (len(self.strengths),), "any", "phases")

    def resonance(self, harmonic: int) -> ForcedPendulum:
        """The pendulum that ψ = n φ − frequency t − phases[n] obeys, if other terms average out.

        At a fixed point, φ is locked and advances at frequency / n.

        Args:
            harmonic: n, from 1.
        """
        if isinstance(harmonic, bool) or not isinstance(harmonic, Integral):
            raise TypeError(f"harmonic: expected a whole number, but got {harmonic!r}.")
        n = int(harmonic)
        if n == 0:
            raise ValueError("harmonic: term 0 does not depend on the angle, so it cannot lock.")
        if not 0 < n < len(self.strengths) or not self.strengths[n]:
            raise ValueError(f"harmonic: the series has no term {n}.")
        return ForcedPendulum(
            damping=self.damping,
            force=n * self.force - self.damping * self.frequency,
            strength=n * self.strengths[n],
        )

    def integrate(self, times: ArrayLike, *, angle: float = 0, velocity: float = 0) -> Trajectory:
        """The motion, as the arrays `time`, `angle` and `velocity`.

        Args:
            times: Ascending, from 0 or later, in the unit of time.
            angle: φ at time 0, in rad.
            velocity: φ̇ at time 0, in rad per unit time.
        """
        return _trajectory(driven_rates(self), times, angle, velocity, self.frequency)


@dataclass(frozen=True, kw_only=True)
class PendulumPair:
    """φ̈_i + dampings[i] φ̇_i = forces[i] − strength sin(φ_i − φ_j), for two pendulums.

    Args:
        dampings: One for each, per unit time; above 0.
        forces: One for each, in rad per unit time squared.
        strength: Of their coupling, in the unit of the forces; above 0.

    Examples:
        >>> pair = PendulumPair(dampings=[0.03, 0.02], forces=[0.008, 0], strength=0.005)
        >>> pair.difference().state(), round(pair.locked_velocity(), 4)
        ('PL/AS', 0.16)
    """

    dampings: Sequence[float]
    forces: Sequence[float]
    strength: float

    def __post_init__(self) -> None:
        _check(self, (2,), "positive", "dampings")
        _check(self, (2,), "any", "forces")
        _check(self, (), "positive", "strength")

    def difference(self) -> ForcedPendulum:
        """The pendulum that φ1 − φ2 obeys, if the velocity of φ1 + φ2 follows it at once.

        Its fixed point is exact. Its running and its transients are exact only for equal dampings.
        """
        damping, force = difference_coefficients(*self.dampings, *self.forces)
        # Each pulls on the other, which doubles the strength.
        return ForcedPendulum(damping=damping, force=force, strength=2 * self.strength)

    def locked_velocity(self) -> float:
        """The velocity that both share; NaN if they cannot lock."""
        return math.nan if self.difference().state() == "AS" else pair_velocities(self, 0.0)[0]

    def running_velocities(self, *, exact: bool = True) -> tuple[float, float]:
        """Their mean velocities while `difference()` runs; NaN if it cannot."""
        return pair_velocities(self, self.difference().mean_velocity(exact=exact))

    def integrate(
        self, times: ArrayLike, *, angles: ArrayLike = (0, 0), velocities: ArrayLike = (0, 0)
    ) -> Trajectory:
        """The motion, as the arrays `time`, `angle` and `velocity`, with a column for each.

        Args:
            times: Ascending, from 0 or later, in the unit of time.
            angles: Both φ at time 0, in rad.
            velocities: Both φ̇ at time 0, in rad per unit time.
        """
        t, rate = _times(times), slow_rate(max(self.dampings), self.strength)
        start = [*numbers("angles", angles, (2,)), *numbers("velocities", velocities, (2,))]
        states = states_at(pair_rates(self), start, t, rate)
        return Trajectory(t, states[:, :2], states[:, 2:])


def pair_velocities(pair: PendulumPair, slip: float) -> tuple[float, float]:
    """The mean velocities that differ by `slip`. The coupling cancels in the sum of the forces."""
    second = (sum(pair.forces) - pair.dampings[0] * slip) / sum(pair.dampings)
    return second + slip, second


def adler_velocity(a: ArrayLike, force: ArrayLike, g: ArrayLike) -> Array:
    """The mean φ̇ of Adler's equation a φ̇ = F − g sin φ, which has no inertia."""
    return np.sign(force) * np.sqrt(np.maximum(np.square(force) - np.square(g), 0)) / a


def slow_rate(a: float, g: float) -> float:
    """How fast the potential alone moves a pendulum: it oscillates or, if overdamped, creeps."""
    return min(math.sqrt(g), g / a)


def driven_rates(pendulum: DrivenPendulum) -> Rates:
    a, force, frequency = pendulum.damping, pendulum.force, pendulum.frequency
    series = enumerate(zip(pendulum.strengths, pendulum.phases or (), strict=True))
    terms = [(n, g, phase) for n, (g, phase) in series if g]

    def rates(time: float, state: Array) -> Sequence[float]:
        angle, velocity = state.tolist()
        acceleration = force - a * velocity
        for n, g, phase in terms:
            acceleration -= g * math.sin(n * angle - frequency * time - phase)
        return velocity, acceleration

    return rates


def pair_rates(pair: PendulumPair) -> Rates:
    (a1, a2), (f1, f2), g = pair.dampings, pair.forces, pair.strength

    def rates(_time: float, state: Array) -> Sequence[float]:
        angle1, angle2, v1, v2 = state.tolist()
        pull = g * math.sin(angle1 - angle2)
        return v1, v2, f1 - a1 * v1 - pull, f2 - a2 * v2 + pull

    return rates


def _trajectory(
    rates: Rates, times: ArrayLike, angle: float, velocity: float, rate: float
) -> Trajectory:
    t, start = _times(times), [numbers("angle", angle, ()), numbers("velocity", velocity, ())]
    return Trajectory(t, *states_at(rates, start, t, rate).T)


def _times(value: object) -> Array:
    times = numbers("times", value, LIST, "zero or more")
    if (np.diff(times) < 0).any():
        raise ValueError("times: they must ascend.")
    return times


def _check(frozen: object, shape: tuple[int, ...], sign: Sign, *names: str) -> None:
    """Leaves each of these fields as a float, or as a tuple of floats."""
    for name in names:
        value = numbers(name, getattr(frozen, name), shape, sign).tolist()
        object.__setattr__(frozen, name, tuple(value) if shape else value)
