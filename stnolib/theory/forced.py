"""The forced pendulum φ̈ + a φ̇ = F − g sin φ. All arguments broadcast."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ellipe, ellipkm1, expit

from stnolib.model import Array
from stnolib.theory.roots import bisect

# From the time and the state, which lists the angles and then their velocities.
Rates: TypeAlias = Callable[[float, Array], Sequence[float]]


def critical_damping(g: ArrayLike) -> Array:
    """(π/4) √g: above it, the energy balance leaves no hysteresis."""
    return np.pi / 4 * np.sqrt(g)


def running_threshold(a: ArrayLike, g: ArrayLike) -> Array:
    """The |F| beyond which the pendulum can run: min(g, (4/π) a √g)."""
    return np.minimum(g, 4 / np.pi * np.multiply(a, np.sqrt(g)))


def rest_angle(force: ArrayLike, g: ArrayLike) -> Array:
    """asin(F/g); NaN with no fixed point."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.arcsin(np.divide(force, g))


def mean_velocity(a: ArrayLike, force: ArrayLike, g: ArrayLike) -> Array:
    """The running state's mean φ̇, from the balance |F| = a S(E); NaN where that has no root."""
    free, g = np.broadcast_arrays(np.abs(force) / np.asarray(a), np.maximum(g, 1e-200))

    # With m = 2g/(E + g), S = (4/π) √(g/m) E(m) falls with m. The logit resolves both ends.
    def is_below_root(logit: Array) -> Array:
        return 4 / np.pi * np.sqrt(g / expit(logit)) * ellipe(expit(logit)) > free

    logit = bisect(is_below_root, np.full(g.shape, -600.0), np.full(g.shape, 40.0))
    speed = np.pi * np.sqrt(g / expit(logit)) / ellipkm1(expit(-logit))
    return np.where(free > 4 / np.pi * np.sqrt(g), np.sign(force) * speed, np.nan)


def natural_frequency(force: ArrayLike, g: ArrayLike) -> Array:
    """ω0 = (g² − F²)^¼, of small undamped oscillations about rest; NaN with no fixed point."""
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.sqrt(g - np.abs(force)) * np.sqrt(g + np.abs(force)))


def ringing_frequency(a: ArrayLike, force: ArrayLike, g: ArrayLike) -> Array:
    """√(ω0² − a²/4), an angular frequency; 0 unless underdamped, and NaN with no fixed point."""
    half, natural = np.divide(a, 2), natural_frequency(force, g)
    return np.where(_is_critical(half, natural), 0, np.sqrt(np.maximum(natural**2 - half**2, 0)))


def decay_rate(a: ArrayLike, force: ArrayLike, g: ArrayLike) -> Array:
    """The slowest rate of decay near rest: a/2 unless overdamped; NaN with no fixed point."""
    half, stiffness = np.divide(a, 2), natural_frequency(force, g) ** 2
    with np.errstate(invalid="ignore", divide="ignore"):
        # This form of a/2 − √(a²/4 − ω0²) keeps its digits under strong damping.
        creep = stiffness / (half + np.sqrt(half**2 - stiffness))
    return np.where(stiffness >= half**2, half, creep)


def damping_regime(a: ArrayLike, force: ArrayLike, g: ArrayLike) -> Array:
    """`underdamped`, `critical` (ω0 = a/2, to rounding), `overdamped` or `no rest`."""
    half, natural = np.divide(a, 2), natural_frequency(force, g)
    return np.select(
        [_is_critical(half, natural), natural > half, natural < half],
        ["critical", "underdamped", "overdamped"],
        "no rest",
    )


def _is_critical(half_damping: Array, natural: Array) -> Array:
    return np.isclose(natural, half_damping, rtol=1e-12, atol=0)


def forced_rates(a: float, force: float, g: float) -> Rates:
    """φ̈ + a φ̇ = F − g sin φ."""

    def rates(_time: float, state: Array) -> Sequence[float]:
        angle, velocity = state.tolist()
        return velocity, force - a * velocity - g * math.sin(angle)

    return rates
