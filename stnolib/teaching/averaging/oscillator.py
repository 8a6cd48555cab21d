"""One auto-oscillator: ṗ = −α S H_O' + a = −α S H_N'."""

from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import tanhsinh
from scipy.optimize import brentq

from stnolib.model import Array
from stnolib.teaching.arguments import numbers
from stnolib.teaching.averaging.family import RESOLUTION, Equations, average
from stnolib.teaching.averaging.inputs import Function, Term
from stnolib.teaching.averaging.orbit import Orbit, Outline
from stnolib.teaching.averaging.spaces import Plane, Space, Sphere
from stnolib.theory.roots import bisect

# Below this share of its largest value, the damping is too small to divide by.
_LEAST_FRICTION = 1e-5


class AutoOscillator:
    """A conservative motion with weak damping and drive, averaged over its orbits.

    Build one with `in_plane` or `on_sphere`. It covers the nested orbits from the one through
    `inner`, which may be their centre, to the one through `outer`. The phase is 0 on the shortest
    path between these points. Whatever cannot be resolved raises a ValueError. All quantities are
    in the reduced units of your equation.

    Examples:
        A van der Pol oscillator, whose limit cycle has the amplitude 2:

        >>> oscillator = AutoOscillator.in_plane(
        ...     energy=lambda x, y: (x**2 + y**2) / 2,
        ...     alpha=0.02,
        ...     damping=lambda x, y: (0, -(x**2) * y),
        ...     drive=lambda x, y: (0, 0.02 * y),
        ...     inner=(0, 0),
        ...     outer=(3, 0),
        ... )
        >>> (cycle,) = oscillator.orbits()
        >>> print(cycle.stable, cycle.point(0)[0].round(3))
        True 2.0
    """

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._family = average(equations)

    @classmethod
    def in_plane(
        cls,
        *,
        energy: Function,
        alpha: float,
        drive: Function,
        inner: ArrayLike,
        outer: ArrayLike,
        damping: Function | None = None,
    ) -> Self:
        """(ẋ, ẏ) = (∂E/∂y, −∂E/∂x) + alpha·damping + drive, for a position x and its momentum y.

        The action is an orbit's area over 2π.

        Args:
            energy: E(x, y).
            alpha: The damping's strength; a small number above 0.
            drive: A function of (x, y) that returns two rates, and feeds the motion.
            inner: A point (x, y) on the innermost orbit, or the centre.
            outer: A point on the outermost orbit.
            damping: Like `drive`, but it takes energy from every orbit. The default is −∇E.
        """
        return cls(_equations(Plane(inner, outer), energy, alpha, damping, drive))

    @classmethod
    def on_sphere(
        cls,
        *,
        energy: Function,
        alpha: float,
        drive: Function,
        inner: ArrayLike,
        outer: ArrayLike,
        damping: Function | None = None,
    ) -> Self:
        """ṁ = m × ∇E + alpha·damping + drive, for a unit vector m.

        The action is the area on the side of `inner` over 2π, less 1: for circles about +z, that
        is −m_z.

        Args:
            energy: E(m_x, m_y, m_z); for a magnet in units of μ0 Ms² V, with time in 1/(γ μ0 Ms).
            alpha: The damping's strength; a small number above 0.
            drive: A function of (m_x, m_y, m_z) that returns three rates, and feeds the motion.
            inner: A direction on the innermost orbit, or the centre.
            outer: A direction on the outermost orbit.
            damping: Like `drive`, but it takes energy from every orbit. The default is Gilbert's.
        """
        return cls(_equations(Sphere(inner, outer), energy, alpha, damping, drive))

    @property
    def action_range(self) -> tuple[float, float]:
        """The actions of the orbits through `inner` and `outer`."""
        return float(self._family.action(0)), float(self._family.action(1))

    def averages(self, actions: ArrayLike | None = None) -> dict[str, Array]:
        """The columns action, velocity, period, S, a, H_O and H_N.

        H_N equals H_O in the middle of the range. It is NaN where it diverges or nearly does.

        Args:
            actions: Where to give them, within `action_range`; by default at 201 even places.
        """
        family, (low, high) = self._family, self.action_range
        wanted = np.linspace(low, high, 201) if actions is None else numbers("actions", actions)
        slack = RESOLUTION * (high - low)
        if ((wanted < low - slack) | (wanted > high + slack)).any():
            raise ValueError(f"actions: they must lie between {low:.7g} and {high:.7g}.")
        s = self._share(wanted)
        velocity, weight = self._velocity(s), np.maximum(family.weight(s), 0)
        with np.errstate(divide="ignore"):
            period = 2 * np.pi / np.abs(velocity)
        return {
            "action": wanted,
            "velocity": velocity,
            "period": period,
            "S": weight * np.maximum(family.friction(s), 0),
            "a": self._equations.alpha * weight * family.gain(s),
            "H_O": family.energy(s),
            "H_N": family.energy(s) - self._work(s),
        }

    def orbits(self) -> list[Orbit]:
        """The steady orbits strictly inside the range, stable or not, by rising action."""
        family = self._family
        loss = family.friction * family.velocity
        slope = loss - family.gain  # H_N', times a positive factor
        noise = RESOLUTION * max(np.abs(series.coef).sum() for series in (loss, family.gain))
        # The slope is monotonic between these knots, so no pair of close orbits can hide.
        turns = slope.deriv().roots()
        turns = turns.real[(np.abs(turns.imag) < 1e-3) & (turns.real > 0) & (turns.real < 1)]
        knots = np.unique([0, *turns, 1])
        clear = np.flatnonzero(np.abs(slope(knots)) > noise)
        if not len(clear) or (np.diff(clear) > 1).any():
            raise ValueError(
                "drive: it just touches the balance with the damping, as at a fold, so the orbits "
                "and their stability are unresolved. Change it slightly."
            )
        brackets = (ends for ends in pairwise(knots[clear]) if slope(ends[0]) * slope(ends[1]) < 0)
        roots = (brentq(slope, *ends, xtol=1e-15) for ends in brackets)
        return [self._orbit(s, slope.deriv()(s)) for s in roots]

    def _share(self, actions: Array) -> Array:
        """How far along the path these actions lie."""
        return bisect(lambda s: self._family.action(s) < actions, 0 * actions, 0 * actions + 1)

    def _work(self, s: Array) -> Array:
        """∫ a/(αS) dp, from the middle of the range."""
        family, middle = self._family, self._share(np.array(np.mean(self.action_range)))
        supply = family.gain * family.action.deriv()
        is_damped = family.friction(s) > _LEAST_FRICTION * np.abs(family.friction.coef).sum()
        work = tanhsinh(
            lambda s: supply(s) / family.friction(s),
            middle,
            np.where(is_damped, s, middle),
            minlevel=4,
            rtol=1e-10,
            atol=1e-10 * np.abs(family.energy.coef[1:]).sum(),
        )
        is_middle = np.abs(s - middle) < 1e-14
        return np.where(is_middle, 0, np.where(is_damped & work.success, work.integral, np.nan))

    def _velocity(self, s: Array) -> Array:
        """H_O', and exactly 0 on a ring of fixed points."""
        series = self._family.velocity
        return np.where(np.abs(series(s)) < 1e-9 * np.abs(series.coef).sum(), 0.0, series(s))

    def _orbit(self, s: float, steepness: float) -> Orbit:
        family, equations = self._family, self._equations
        stretch = family.action.deriv()(s)
        shift = family.velocity.deriv()(s) / stretch
        stability = steepness / (family.friction(s) * stretch)
        damping = equations.alpha * family.weight(s) * family.friction(s) * stability
        velocity = float(self._velocity(np.array(s)))
        points, by_action = family.shape(s)
        flow = equations.flow(points)
        loss, gain = equations.turned_terms(equations.space.project(points), flow)
        net = np.linalg.norm(equations.alpha * loss + gain)
        return Orbit(
            action=float(family.action(s)),
            energy=float(family.energy(s)),
            velocity=velocity,
            shift=float(shift),
            stability=float(stability),
            damping=float(damping),
            force=float(damping * velocity),
            perturbation=float(net / np.linalg.norm(flow)) if velocity else np.inf,
            _outline=Outline(points, by_action),
        )


def _equations(
    space: Space, energy: Function, alpha: float, damping: Function | None, drive: Function
) -> Equations:
    # Points a little off the path, which is often a line of symmetry.
    points, outward = space.path(np.linspace(0.2, 0.8, 7))
    trial = space.project(points + 1e-3 * space.turn(points, outward))
    vector = (space.dimension,)
    return Equations(
        space,
        Term("energy", energy, (), trial),
        float(numbers("alpha", alpha, (), "positive")),
        None if damping is None else Term("damping", damping, vector, trial),
        Term("drive", drive, vector, trial),
    )
