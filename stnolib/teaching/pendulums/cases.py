"""Where the pendulum analyses look. Theory and simulation share these ranges and starts."""

import math
from dataclasses import replace

import numpy as np

from stnolib.model import Array
from stnolib.teaching.pendulums.classes import DrivenPendulum, ForcedPendulum, PendulumPair
from stnolib.theory.running import exact_velocity

# The damping over 2 ω0.
_REGIMES = {"underdamped": 0.2, "critical": 1.0, "overdamped": 3.0}
_SMALL_ANGLE = 0.1


def centres(low: float, high: float, count: int) -> Array:
    """The middles of equal cells, which keep off round numbers such as a threshold."""
    return low + (high - low) * (np.arange(count) + 0.5) / count


def force_limit(pendulum: ForcedPendulum) -> float:
    return 1.5 * pendulum.strength


def strength_limit(pendulum: ForcedPendulum) -> float:
    """Beyond the strength that stops the running state, which the energy balance puts near."""
    return 1.5 * max(pendulum.force, (np.pi * pendulum.force / (4 * pendulum.damping)) ** 2)


def swept(pendulum: ForcedPendulum, sweep: str, count: int) -> tuple[Array, Array]:
    """The forces and strengths along a sweep of the `force` or of the `strength`."""
    if sweep == "force":
        limit = force_limit(pendulum)
        return centres(-limit, limit, count), np.full(count, pendulum.strength)
    # Weak damping puts the two ends of the loop decades apart.
    low, high = np.log([pendulum.force / 4, strength_limit(pendulum)])
    return np.full(count, pendulum.force), np.exp(centres(low, high, count))


def rest_start(pendulum: ForcedPendulum) -> tuple[float, float]:
    """At rest, a little off the bottom of the well; or where the well has just vanished."""
    bottom = math.asin(np.clip(pendulum.force / pendulum.strength, -1, 1))
    return bottom - math.copysign(_SMALL_ANGLE / 10 * math.cos(bottom), pendulum.force), 0.0


def fast_start(pendulum: ForcedPendulum) -> tuple[float, float]:
    """Faster than the running state at its fastest, so that it is found if it exists."""
    speed = math.hypot(pendulum.force / pendulum.damping, 2 * math.sqrt(pendulum.strength))
    return rest_start(pendulum)[0], math.copysign(speed, pendulum.force)


STARTS = {"rest": rest_start, "fast": fast_start}


def portrait_velocities(pendulum: ForcedPendulum) -> tuple[float, float]:
    return -3 * math.sqrt(pendulum.strength), 1.25 * fast_start(pendulum)[1]


def resting(pendulum: ForcedPendulum) -> ForcedPendulum:
    """The pendulum itself if it has a fixed point, and otherwise the one with no force."""
    return pendulum if pendulum.force < pendulum.strength else replace(pendulum, force=0)


def swing_offset(pendulum: ForcedPendulum) -> float:
    """A small part of the well, however narrow that is."""
    return _SMALL_ANGLE * math.cos(pendulum.rest_angle())


def swings(pendulum: ForcedPendulum) -> dict[str, ForcedPendulum]:
    """The pendulum as given, and with a damping for each regime."""
    given = resting(pendulum)
    critical = 2 * given.natural_frequency()
    regimes = {name: replace(given, damping=critical * share) for name, share in _REGIMES.items()}
    return regimes | {"given": given, "adler": given}


def at_force(pair: PendulumPair, reduced_force: float) -> PendulumPair:
    """The pair with only its first pendulum driven, so that its difference feels this force."""
    per_unit = replace(pair, forces=(1, 0)).difference().force
    return replace(pair, forces=(reduced_force / per_unit, 0))


def step_forces(pendulum: DrivenPendulum, harmonic: int, reach: float) -> tuple[float, float]:
    """The forces that lie `reach` times the step's half width from its middle."""
    middle = pendulum.damping * pendulum.frequency / harmonic
    half_width = pendulum.resonance(harmonic).strength / harmonic
    return middle - reach * half_width, middle + reach * half_width


def locking_harmonics(pendulum: DrivenPendulum) -> list[int]:
    return [n for n, strength in enumerate(pendulum.strengths) if n and strength]


def series_forces(pendulum: DrivenPendulum) -> tuple[float, float]:
    """A range that holds every step."""
    ends = [step_forces(pendulum, n, 2) for n in locking_harmonics(pendulum)]
    return np.min(ends), np.max(ends)


def single_drives(pendulum: DrivenPendulum) -> dict[str, DrivenPendulum]:
    """The plain ac force alone, and a rotating one as strong, each in tune with the pendulum."""
    g, force = pendulum.strengths[0], pendulum.damping * pendulum.frequency
    series = {"ac": (g,), "rotating": (0, g)}
    return {k: replace(pendulum, force=force, strengths=s, phases=None) for k, s in series.items()}


def slipping_velocity(pendulum: DrivenPendulum, forces: Array) -> Array:
    """The mean velocity off the steps, with only the nearest step's term; NaN if that must lock."""
    a, harmonics = pendulum.damping, locking_harmonics(pendulum)
    if not harmonics:
        return forces / a
    steps = [replace(pendulum, force=0).resonance(n) for n in harmonics]
    n, g = np.array([harmonics, [step.strength for step in steps]])[..., None]
    detuning = n * forces + np.array([[step.force] for step in steps])
    velocities = (pendulum.frequency + exact_velocity(a, detuning, g)) / n
    return np.choose(np.argmin(np.abs(detuning) / g, axis=0), velocities)


def ac_wobble(pendulum: DrivenPendulum, times: Array) -> Array:
    """What the ac force g_0 sin ωτ has added to the angle. The equation is linear."""
    a, turn = pendulum.damping, 1j * pendulum.frequency
    response = (np.expm1(turn * times) / turn + np.expm1(-a * times) / a) / (a + turn)
    return pendulum.strengths[0] * response.imag
