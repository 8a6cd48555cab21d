"""The averages over a family of nested orbits, as Chebyshev series in the share s of the path.

They are smooth in s unless a separatrix is near. So a series that does not converge is refused.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from stnolib.model import Array
from stnolib.teaching.averaging.inputs import Term, shown
from stnolib.teaching.averaging.spaces import Space
from stnolib.teaching.averaging.tracing import Tracer

# Orbits to try, each with the tail above which more of them would not help.
_ATTEMPTS = ((32, np.inf), (64, 1e-3), (128, 1e-5), (256, 0.0))
_PHASES_PER_ORBIT_COUNT = 8
_TAIL = 1e-8  # of a converged series, relative to its function
RESOLUTION = 1e-7


@dataclass(frozen=True)
class Equations:
    """ẋ = flow + α damping + drive."""

    space: Space
    energy: Term
    alpha: float
    damping: Term | None  # with none, −∇E
    drive: Term

    def flow(self, points: Array) -> Array:
        return self.space.turn(points, self.space.gradient(self.energy, points))

    def turned_terms(self, points: Array, flow: Array) -> tuple[Array, Array]:
        """Damping and drive after a quarter turn. Their product with dx/dφ is their ṗ."""
        damping = self.space.turn(points, self.damping(points)) if self.damping else -flow
        return damping, self.space.turn(points, self.drive(points))


@dataclass(frozen=True)
class Family:
    shapes: Array  # coefficients of the points at equal phases: (degree, coordinate, phase)
    action: Chebyshev
    energy: Chebyshev
    velocity: Chebyshev  # H_O'
    # S and a vanish at a centre. Over the weight ⟨|dx/dφ|²⟩ they keep their accuracy there.
    weight: Chebyshev
    friction: Chebyshev  # S / weight
    gain: Chebyshev  # a / (α weight)

    def shape(self, s: float) -> tuple[Array, Array]:
        """One orbit's points, and their derivative with respect to the action."""
        slopes = chebyshev.chebder(self.shapes, scl=2) / self.action.deriv()(s)
        place = np.array(2 * s - 1)
        return chebyshev.chebval(place, self.shapes), chebyshev.chebval(place, slopes)


def average(equations: Equations) -> Family:
    for count, hopeless in _ATTEMPTS:
        family, tail = _attempt(equations, count)
        if tail < _TAIL and _is_canonical(equations, family):
            return family
        if tail > hopeless:
            break
    raise ValueError(
        "inner, outer: the averages do not converge. A separatrix lies between these points or "
        "close to one of them, or a function is not smooth there. Narrow the range."
    )


def _attempt(equations: Equations, count: int) -> tuple[Family, float]:
    """The series through `count` orbits, and the largest relative error that they show."""
    space, s = equations.space, _nodes(equations, count)
    starts, outward = space.path(s)
    tracer = Tracer(equations.flow, starts, space.size)
    sense = np.sign((equations.flow(starts) * space.turn(starts, outward)).sum(axis=0))
    periods = np.where(sense < 0, -1, 1) * tracer.periods()
    points = space.project(tracer.samples(periods, _PHASES_PER_ORBIT_COUNT * count))
    velocity, flow = 2 * np.pi / periods, equations.flow(points)
    tangents = flow / velocity[:, None]
    action = space.actions(points, tangents)
    _check_nested(space, starts, action)

    terms = equations.turned_terms(points, flow)
    (loss, loss_error), (gain, gain_error) = (_mean_rate(term, tangents) for term in terms)
    weight = (tangents**2).sum(axis=0).mean(axis=-1)
    friction, gain = -loss / velocity / weight, gain / equations.alpha / weight
    strength = np.abs(terms[0]).max(axis=(0, 2)) / np.sqrt(weight) / np.abs(velocity)
    if (is_idle := friction <= _TAIL * strength).any():
        raise ValueError(
            f"damping: it takes no energy from the orbit through "
            f"{shown(starts[:, is_idle.argmax()])}. Put whatever feeds the motion into `drive`."
        )
    pace = max(np.abs(friction * velocity).max(), np.abs(gain).max())

    inverse = np.linalg.inv(chebyshev.chebvander(2 * s - 1, count - 1))
    energy = equations.energy(starts)
    series = np.array([action, energy, velocity, weight, friction, gain]) @ inverse.T
    shapes = np.tensordot(inverse, points, (1, 1))
    sizes = (np.abs(values).max() for values in (velocity, weight, friction))
    tail = max(
        *np.abs(series[:, -4:]).max(axis=1) / [np.ptp(action), np.ptp(energy), *sizes, pace],
        np.abs(shapes[-4:]).max() / np.abs(tangents).max() * _TAIL / RESOLUTION,
        np.max((loss_error + gain_error / equations.alpha) / weight) / pace * _TAIL / RESOLUTION,
    )
    return Family(shapes, *(Chebyshev(row, domain=[0, 1]) for row in series)), tail


def _nodes(equations: Equations, count: int) -> Array:
    """Chebyshev's, which spare the ends. One that meets a ring of fixed points steps aside."""
    s = (1 + chebyshev.chebpts1(count)) / 2
    speed = np.linalg.norm(equations.flow(equations.space.path(s)[0]), axis=0)
    is_still = speed[1:-1] < 0.02 * np.minimum(speed[:-2], speed[2:])
    s[1:-1] += is_still * np.diff(s)[1:] / 10
    return s


def _check_nested(space: Space, starts: Array, action: Array) -> None:
    is_inward = np.append(np.diff(action) <= 0, False) | (action <= space.least_action)
    if is_inward.any():
        raise ValueError(
            f"inner, outer: the orbits stop growing near {shown(starts[:, is_inward.argmax()])}. "
            "The path must lead outward, and cross neither a centre nor a separatrix."
        )


def _mean_rate(turned: Array, tangents: Array) -> tuple[Array, Array]:
    """The mean ṗ on each orbit, and how much it changes with half the samples."""
    # A constant adds nothing around a closed orbit, but its rounding would swamp a small one.
    rates = ((turned - turned.mean(axis=-1, keepdims=True)) * tangents).sum(axis=0)
    mean = rates.mean(axis=-1)
    return mean, np.abs(mean - rates[:, ::2].mean(axis=-1))


def _is_canonical(equations: Equations, family: Family) -> bool:
    """Whether ∫ ω dp is the energy, between the nodes too. This tests areas, periods and ∇E."""
    s = (np.arange(2000) + 0.5) / 2000
    energy = equations.energy(equations.space.path(s)[0])
    gained = (family.velocity * family.action.deriv()).integ()(s)
    return bool(np.ptp(energy - gained) < RESOLUTION * np.ptp(energy))
