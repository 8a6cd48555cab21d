"""Every stable state of one oscillator alone, at each of some points: its rests and its orbits."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from stnolib.engine.judge import TURN
from stnolib.methods import orbits, rest
from stnolib.methods.start_names import random_starts
from stnolib.methods.starts import beginning, random_states
from stnolib.model import PARAMETERS, Array, Device
from stnolib.model.system import Points, System, at, chosen

STARTS = ("aligned", "orbit-0", "orbit-90", "orbit-270", "pole-1", *random_starts(8))
_SEEDS = 16  # of Newton's method, for the fixed points
_RISES, _FARTHEST = 8, 0.5  # a rest is followed in so many steps of at most so many rad
_SAME = 1e-5  # two states with rates this close are one, or mirror images


class States(NamedTuple):
    """Rests have an eigenvalue and orbits a period. A search that is unresolved has neither."""

    point: Array  # the index of its point
    state: Array
    period: Array
    eigenvalue: Array  # the one that decays most slowly

    @property
    def omega(self) -> Array:
        """The orbit's angular frequency, or the resonance of the rest."""
        return np.abs(self.rate.imag)

    @property
    def rate(self) -> Array:
        return np.where(np.isnan(self.period), self.eigenvalue, 1j * (TURN / self.period))

    @property
    def names(self) -> Array:
        kinds = [np.isfinite(self.period), np.isfinite(self.eigenvalue)]
        return np.select(kinds, ["solo", "S"], "unresolved")

    def rows(self, rows: Array) -> Self:
        return type(self)(*(each[rows] for each in self))

    def distinct(self) -> Self:
        """The first of each set of states that agree in their rates, sorted by point."""
        own = self.rows(np.argsort(self.point, kind="stable"))
        rate, names, is_new = np.nan_to_num(own.rate), own.names, np.ones(len(own.point), bool)
        for lag in range(1, np.bincount(own.point).max()):
            is_same = (own.point[lag:] == own.point[:-lag]) & (names[lag:] == names[:-lag])
            is_same &= abs(rate[lag:] - rate[:-lag]) < _SAME * abs(rate[lag:]) + 1e-9
            is_new[lag:] &= ~is_same
        return own.rows(is_new)

    def branches(self) -> Array:
        """Numbers sorted, distinct states from 1, within their point and name.

        The first that was found at its point leads, and the others follow by frequency.
        """
        is_later = np.diff(self.point, prepend=-1) == 0
        group = 3 * self.point + np.unique(self.names, return_inverse=True)[1]
        order = np.lexsort((self.omega, is_later, group))
        return 1 + np.argsort(order) - np.searchsorted(group[order], group)


def alone(device: Device, oscillator: int, points: Points) -> tuple[Device, Points]:
    """One oscillator, counted from 1, and the points as it sees them."""
    own = System(device).device_at(points).of_oscillators([oscillator - 1])
    given = {key: values for key, values in own.given.items() if not np.isnan(values).all()}
    swept = {PARAMETERS[key].column(): v[:, 0] for key, v in given.items() if v.ndim > 1}
    held = {key: values for key, values in given.items() if values.ndim == 1}
    return replace(own, given=held), at(points["current_mA"]) | swept


def settled(system: System, points: Points, point: Array, state: Array) -> States:
    """Where each state ends at its own point."""
    found, rests = orbits.settle(system, state, chosen(points, point))
    ends = np.where(rests.is_stable[:, None, None], rests.state, found.state)
    return States(point, ends, found.period, _slowest(rests))


def _slowest(rests: rest.Rest) -> Array:
    return np.where(rests.is_stable, rests.eigenvalues[:, 0], complex(np.nan, np.nan))


def continued(system: System, points: Points, near: States) -> States:
    """What the states have become at nearby points: of the same kind, or else unresolved."""
    own, is_orbit = chosen(points, near.point), np.isfinite(near.period)
    resting = np.where(np.isfinite(near.eigenvalue)[:, None, None], near.state, np.nan)
    rests = rest.rest_near(system.flow(own), resting, _FARTHEST)
    state = np.where(rests.is_found[:, None, None], rests.state, near.state)
    period = near.period.copy()
    if is_orbit.any():
        found = orbits.shoot(system, state[is_orbit], chosen(own, is_orbit), period[is_orbit])
        state[is_orbit], period[is_orbit] = found
    return States(near.point, state, period, _slowest(rests))


def followed_rest(system: System, points: Points) -> Array:
    """The aligned fixed point as the current rises, stable or not, for as long as it exists."""
    flow, state = system.flow(points), rest.aligned(system, points)
    for share in np.arange(1, _RISES + 1) / _RISES:
        weaker = flow.changed(direct_current=share * flow.coefficients["direct_current"])
        found = rest.rest_near(weaker, state, _FARTHEST)
        state = np.where(found.is_found[:, None, None], found.state, state)
    return state


def every_state(
    system: System, points: Points, seed: int, starts: tuple[str, ...] = STARTS
) -> States:
    """The distinct states. At each point the first is where the followed aligned rest leads.

    Beside the starts, all fixed points that Newton's method finds are tried. So a rest counts
    however small its basin is, and so does an orbit round an unstable point.
    """
    each = np.arange(len(points["current_mA"]))
    seeded = each.repeat(_SEEDS)
    seeds = np.tile(random_states(system, np.arange(_SEEDS), seed), (len(each), 1, 1))
    fixed = rest.rest_near(system.flow(points).of_runs(seeded), seeds, np.inf)
    places = np.column_stack([seeded, fixed.state[:, 0].round(4) + 0])[fixed.is_found]
    new = np.flatnonzero(fixed.is_found)[np.unique(places, axis=0, return_index=True)[1]]
    started = each.repeat(len(starts))
    which = np.tile(np.arange(len(starts)), len(each))
    begun, _ = beginning(system, starts, which, chosen(points, started), seed)
    state = np.concatenate([followed_rest(system, points), fixed.state[new], begun])
    return settled(system, points, np.concatenate([each, seeded[new], started]), state).distinct()
