"""The exact running state of φ̈ + a φ̇ = F − g sin φ, at any damping. All arguments broadcast.

Inside, time is scaled so that g = 1, which leaves β = a/√g and f = |F|/g. The angle x counts from
the saddle at φ = π/2 + θ, where cos θ = f. With no saddle, θ = 0 is where the force is weakest.
"""

from functools import cache

import numpy as np
import scipy  # It loads its parts when they are used, which most jobs never do.
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import chebder, chebpts1, chebpts2, chebval, chebvander
from numpy.typing import ArrayLike

from stnolib.model import Array
from stnolib.theory.forced import forced_rates

# Within this share of the threshold the period diverges too steeply to interpolate.
_NEAR = 1e-3
_DEPTH = -np.log(_NEAR)
# Beyond β = 1/_EXTREME or _EXTREME, the velocity's shape differs from its limit by 1e-8.
_EXTREME = 1e4
# The backward differentiation formula of sixth order: weights of the past, oldest first.
_PAST, _GAIN = np.array([-10, 72, -225, 400, -450, 360]) / 147, 60 / 147


def exact_critical_damping(g: ArrayLike) -> Array:
    """1.193 √g: above it there is no hysteresis."""
    return _saddle_curve().domain[1] * np.sqrt(g)


def exact_running_threshold(a: ArrayLike, g: ArrayLike) -> Array:
    """The |F| beyond which the pendulum can run: there an orbit joins one saddle to the next."""
    with np.errstate(divide="ignore"):
        return np.multiply(g, _threshold(np.divide(a, np.sqrt(g))))


def exact_velocity(a: ArrayLike, force: ArrayLike, g: ArrayLike) -> Array:
    """The running state's mean φ̇; NaN where the pendulum cannot run."""
    a, force, g = np.broadcast_arrays(a, force, g)
    with np.errstate(divide="ignore", invalid="ignore"):
        beta = np.clip(a / np.sqrt(g), 1 / _EXTREME, _EXTREME)
        nearness = exact_running_threshold(a, g) / np.abs(force)
        free = force / a
    share = np.full(a.shape, np.nan)
    is_far, critical = nearness <= 1 - _NEAR, exact_critical_damping(1)
    for is_strong in (False, True):
        where = is_far & ((beta > critical) == is_strong)
        if where.any():
            ratio = critical / beta[where] if is_strong else beta[where] / critical
            share[where] = _share_spline(is_strong).ev(ratio, -np.log1p(-nearness[where]))
    is_near = ~is_far & (nearness < 1)
    is_abrupt = is_near & (np.abs(beta / critical - 1) < 0.02) & (nearness > 1 - _NEAR / 10)
    share[is_abrupt] = list(map(_share_in_time, beta[is_abrupt], nearness[is_abrupt]))
    if (where := is_near & ~is_abrupt).any():
        share[where] = _share_of_free(beta[where], nearness[where], reach=32, steps=3000)
    return share * free


def _threshold(beta: Array) -> Array:
    curve = _saddle_curve()
    beta = np.minimum(beta, curve.domain[1])
    return np.where(beta == curve.domain[1], 1.0, np.sin(beta * curve(beta)))


@cache
def _saddle_curve() -> Chebyshev:
    """asin(f)/β along the threshold, against β. Unlike f, it meets the critical point with a slope.

    The orbit v(x) is a polynomial that vanishes at both saddles. Newton's method fits it and β to
    v v' + β v = cos θ − cos(θ + x), and follows it from the undamped orbit to θ = 0.
    """
    degree = 64
    nodes = chebpts1(degree + 2)
    x, basis, ends = np.pi * (nodes + 1), chebvander(nodes, degree), 1 - nodes[:, None] ** 2
    values = ends * basis
    slopes = (
        ends * chebval(nodes, chebder(np.eye(degree + 1))).T - 2 * nodes[:, None] * basis
    ) / np.pi
    unknown = np.append(np.linalg.lstsq(values, 2 * np.sin(x / 2))[0], 0)
    tilts, betas = np.pi / 4 * (chebpts2(41)[1:] + 1), []
    for tilt in tilts:
        pull = np.sin(tilt) - np.sin(tilt - x)
        for _ in range(5):
            v, slope = values @ unknown[:-1], slopes @ unknown[:-1] + unknown[-1]
            jacobian = np.column_stack([slope[:, None] * values + v[:, None] * slopes, v])
            unknown = unknown - np.linalg.solve(jacobian, v * slope - pull)
        betas.append(unknown[-1])
    return Chebyshev.fit([0, *betas], [4 / np.pi, *(tilts / betas)], 26, domain=[0, betas[-1]])


@cache
def _share_spline(is_strong: bool) -> "scipy.interpolate.RectBivariateSpline":
    """One on each side of the critical damping, where the threshold has a seam."""
    ratio, depth = (chebpts2(36) + 1) / 2, _DEPTH * (chebpts2(44) + 1) / 2
    critical, off_zero = exact_critical_damping(1), np.maximum(ratio, 1 / _EXTREME)
    beta = critical / off_zero if is_strong else critical * off_zero
    beta, nearness = np.meshgrid(beta, -np.expm1(-depth[1:]), indexing="ij")
    share = _share_of_free(beta, nearness, reach=20, steps=900)
    share = np.insert(share, 0, 1, axis=1)
    return scipy.interpolate.RectBivariateSpline(ratio, depth, share, kx=5, ky=5)


def _share_of_free(beta: Array, nearness: Array, reach: float, steps: int) -> Array:
    """The mean velocity over F/a, where the threshold is `nearness` times the force.

    It shoots for the kinetic energy that one lap returns. A change in that energy shrinks by
    e^(−βT) in the lap's time T, which gives Newton's method its slope.
    """
    f = _threshold(beta) / nearness
    energy = np.maximum((f / beta) ** 2 / 2 - 1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(5):
            returned, period = _lap(beta, f, energy, reach, steps)
            energy = np.maximum(energy - (returned - energy) / np.expm1(-beta * period), 0)
    return 2 * np.pi / period * beta / f


def _share_in_time(beta: float, nearness: float) -> float:
    """The same, next to the critical point, where the pendulum brakes within one step in x.

    There a lap takes so long that it forgets its start, so the second lap is the periodic one.
    """
    f = float(_threshold(np.asarray(beta))) / nearness

    def first_lap(_time: float, state: Array) -> float:
        return state[0] - 2 * np.pi

    def second_lap(_time: float, state: Array) -> float:
        return state[0] - 4 * np.pi

    def stall(_time: float, state: Array) -> float:
        return state[1] - 1e-14

    def jacobian(_time: float, state: Array) -> Array:
        return np.array([[0, 1], [-np.cos(state[0]), -beta]])

    second_lap.terminal = stall.terminal = True  # type: ignore[attr-defined]
    rates, ends = forced_rates(beta, f, 1), [first_lap, second_lap, stall]
    run = scipy.integrate.solve_ivp(
        rates, (0, 1e10), [0, 2], "LSODA", events=ends, jac=jacobian, rtol=1e-12, atol=1e-14
    )
    first, second, _ = run.t_events
    # Within rounding of the threshold, it may never get round.
    return 2 * np.pi / (second[0] - first[0]) * beta / f if len(second) else 0.0


def _lap(beta: Array, f: Array, energy: Array, reach: float, steps: int) -> tuple[Array, Array]:
    """The kinetic energy after a lap from x = 0, and the time taken.

    The steps are taken in logit(x/2π), up to `reach`, to crowd where the pendulum lingers. They are
    finest where it brakes on arrival. They are implicit, since strong damping is stiff; each is a
    quadratic equation for the velocity.
    """
    first, last = np.arcsinh([-reach / 2 - 2, reach / 2 - 2])
    even, step = np.linspace(first, last, steps, retstep=True)
    logits = 4 + 2 * np.sinh(even)
    expit = scipy.special.expit
    offsets = -2 * np.pi * np.sign(logits) * expit(-np.abs(logits))  # from the nearer saddle
    widths = 4 * np.pi * step * np.cosh(even) * expit(logits) * expit(-logits)
    cos = np.minimum(f, 1)
    sin, excess = np.sqrt((1 - cos) * (1 + cos)), f - cos
    past, period = [energy] * len(_PAST), np.zeros(beta.shape)
    for x, width in zip(offsets, widths, strict=True):
        pull = excess + sin * np.sin(x) + cos * (2 * np.sin(x / 2) ** 2)
        undamped = sum(map(np.multiply, _PAST, past), _GAIN * width * pull)
        twice, drag = 2 * np.maximum(undamped, 0), _GAIN * width * beta
        velocity = twice / (drag + np.sqrt(drag * drag + twice))
        past = [*past[1:], velocity * velocity / 2]
        period += width / velocity
    return past[-1], period
