"""The model's frequency, linewidth and power at the data's points, for any trial."""

from collections.abc import Mapping, Sequence

import numpy as np

from stnolib.analyses.fit.observations import Observations
from stnolib.analyses.fit.power import model_power
from stnolib.methods.states.lone import States, continued, family_at, states_near
from stnolib.methods.states.records import is_orbit, is_stable
from stnolib.methods.states.response import response
from stnolib.methods.states.settling import settled
from stnolib.model import Array
from stnolib.model.system import Points, System, at, chosen

_STARTS = ("orbit-0", "orbit-270")  # beside the fixed points
# A torque so many times faster than any measured frequency fits nothing, and takes long to follow.
_WILD = 10.0
_OVERDRIVEN = 2.0  # times the gain that would hold a vortex's core at the rim
_SAMPLES, _AT_ONCE = 64, 1024  # of an orbit, for its linewidth; and orbits
_FIELD_STEP_MT = 0.1  # for df/dH


def nearest(found: States, model_GHz: Array, point: Array, measured_GHz: Array) -> Array:
    """For each measurement, the row of the state at its point whose frequency is closest."""
    first, end = (np.searchsorted(found.point, point, side) for side in ("left", "right"))
    rows = np.minimum(first[:, None] + np.arange((end - first).max()), end[:, None] - 1)
    misses = np.nan_to_num(abs(model_GHz[rows] - measured_GHz[:, None]), nan=np.inf)
    return rows[np.arange(len(point)), misses.argmin(axis=1)]


class Model:
    """Keeps every state that it knows at each distinct point, and carries them to the next trial.

    Its observations are the frequencies in GHz, then the logarithms of the linewidths in MHz, or
    in mT for a field sweep, and then those of the powers. A trial has a value for each of the
    `columns`, and after them the scale of any powers.
    """

    def __init__(
        self,
        system: System,
        settings: Mapping[str, Sequence[float]],
        columns: Sequence[str],
        seen: Observations,
        temperature_K: float,
        seed: int,
    ) -> None:
        self.width_unit, self.has_power = seen.width_unit, seen.has_power
        distinct, self.point = np.unique(
            np.transpose(list(settings.values())), axis=0, return_inverse=True
        )
        self.settings, self.count = dict(zip(settings, distinct.T, strict=True)), len(distinct)
        self.system, self.columns, self.measured_GHz = system, columns, seen.frequency
        self.has_width, self.temperature_K, self.seed = seen.has_width, temperature_K, seed

    def _points(self, trials: Array, point: Array | None = None) -> Points:
        """Each of the points, for one trial after another."""
        point, trials = np.arange(self.count) if point is None else point, np.atleast_2d(trials)
        values = dict(zip(self.columns, trials.repeat(len(point), axis=0).T, strict=False))
        return (
            at(np.zeros(len(point) * len(trials)))
            | chosen(self.settings, np.tile(point, len(trials)))
            | values
        )

    def _GHz(self, points: Points, found: States) -> Array:
        return found.omega * self.system.device_at(chosen(points, found.point)).frequency_unit_GHz

    def _is_wild(self, points: Points) -> Array:
        """Whether the current rotates a magnet far too fast, or drives it far out of its model."""
        device, flow = self.system.device_at(points), self.system.flow(points)
        numbers, kind = flow.coefficients, device.kind
        rate = abs(numbers["drive_per_mA"] * numbers["direct_current"])
        rate = rate / (1 - np.abs(numbers.get("skew", 0.0)))
        is_wild = rate.max(axis=-1) * device.frequency_unit_GHz > _WILD * self.measured_GHz.max()
        if kind.limits:
            rates = kind.rates(device, flow.c)
            gain = rates.per_mA * numbers["direct_current"] * kind.exciting_signs(device)
            is_wild |= (gain > _OVERDRIVEN * (rates.relaxation + rates.saturation)).any(axis=-1)
        return is_wild

    def _distinct(self, found: States) -> States:
        """The rest of several oscillators counts once for each of its modes."""
        return (found.by_mode() if self.system.count > 1 else found).distinct()

    def probed(self, trials: Array, rows: Array, steps: Array) -> tuple[Array, Array]:
        """The frequencies in GHz at a few measurements, found from scratch: (trials, rows).

        Also their rise for each parameter's step: (trials, rows, parameters). NaN is unresolved.
        """
        points = self._points(trials, self.point[rows])
        is_wild = self._is_wild(points)
        current = np.where(is_wild, 0.0, points["current_mA"])
        points = {**points, "current_mA": current}
        found = self._distinct(states_near(family_at(self.system, points), self.seed, _STARTS[:1]))
        model_GHz, measured = (
            self._GHz(points, found),
            np.tile(self.measured_GHz[rows], len(trials)),
        )
        closest = nearest(found, model_GHz, np.arange(len(measured)), measured)
        count = trials.shape[1]
        here = np.where(is_wild, np.nan, model_GHz[closest]).reshape(len(trials), -1)
        stepped = trials + np.eye(count)[:, None] * steps
        points = self._points(stepped.reshape(-1, count), self.point[rows])
        points = {**points, "current_mA": np.tile(current, count)}
        beside = self._GHz(points, self._beside(points, found.rows(closest), count))
        return here, np.moveaxis(beside.reshape(count, *here.shape) - here, 0, -1)

    def _beside(self, points: Points, given: States, copies: int) -> States:
        """Copies of the states, each carried to one of the points, which are close to its own."""
        own = given.rows(np.tile(np.arange(len(given.point)), copies))
        return continued(family_at(self.system, points), own.at(np.arange(len(own.point))))

    def surveyed(self, trial: Array, known: States | None = None) -> States:
        """The states that a search from scratch finds, and those that are known already."""
        found = states_near(family_at(self.system, self._points(trial)), self.seed, _STARTS)
        return self._distinct(found.joined(known) if known else found)

    def moved(self, trial: Array, known: States) -> States:
        """A state that no longer exists gives way to the one that it falls into."""
        family = family_at(self.system, self._points(trial))
        found = continued(family, known)
        if (is_lost := ~is_stable(found.records)).any():
            found.records[is_lost] = settled(family, known.records[is_lost])
        return self._distinct(found)

    def given(self, trial: Array, found: States) -> Array:
        """The row of the state that each measurement is given."""
        return nearest(found, self._GHz(self._points(trial), found), self.point, self.measured_GHz)

    def _GHz_per_mT(self, points: Points, own: States) -> Array:
        """|df/dH| of each state. Where it ends within the step, one side serves."""
        field, here = self.system.device_at(points)["field"][..., 0], self._GHz(points, own)
        slopes = []
        for step in (_FIELD_STEP_MT, -_FIELD_STEP_MT):
            beside = {**points, "field_mT": np.broadcast_to(field + step, here.shape)}
            there = self._GHz(beside, continued(family_at(self.system, beside), own))
            slopes.append((there - here) / step)
        return abs(np.where(np.isnan(slopes), slopes[::-1], slopes).mean(axis=0))

    def observed(self, trials: Array, given: States, is_near: bool = False) -> tuple[Array, Array]:
        """For each trial its observations, NaN where unresolved, and Γ_p/2π at the linewidths.

        The states are those of the one trial, or with `is_near` those of a trial close by.
        """
        points, count = self._points(trials, self.point), len(np.atleast_2d(trials))
        own = (
            self._beside(points, given, count) if is_near else given.at(np.arange(len(given.point)))
        )
        unit = np.broadcast_to(self.system.device_at(points).frequency_unit_GHz, len(own.point))
        width, relaxation = 2 * abs(own.rate.real), np.full(len(unit), np.nan)
        orbits = np.flatnonzero(
            is_orbit(own.records) & is_stable(own.records) & np.tile(self.has_width, count)
        )
        for rows in (orbits[first : first + _AT_ONCE] for first in range(0, len(orbits), _AT_ONCE)):
            family = family_at(self.system, points)
            answer = response(family, own.records[rows], _SAMPLES, self.temperature_K)
            width[rows], relaxation[rows] = answer.diffusion, answer.relaxation
        if self.width_unit == "mT":  # A line of width Δf is Δf / |df/dH| wide in a field sweep.
            MHz_per_mT = np.maximum(1e3 * self._GHz_per_mT(points, own), 1e-6)
            width, relaxation = width / MHz_per_mT, relaxation / MHz_per_mT
        frequency, width, relaxation = (
            (unit * each).reshape(count, -1) for each in (own.omega, 1e3 * width, 1e3 * relaxation)
        )
        logarithm = np.log(np.maximum(width[:, self.has_width], 1e-9))
        observations = np.hstack([frequency, logarithm, self.log_powers(trials)])
        return observations, relaxation[:, self.has_width]

    def log_powers(self, trials: Array) -> Array:
        """(trials, measured powers). A load takes none at zero current, which gives NaN."""
        trials = np.atleast_2d(trials)
        if not self.has_power.any():
            return np.empty((len(trials), 0))
        points = self._points(trials, self.point[self.has_power])
        power = model_power(self.system.device_at(points), points["current_mA"], self.temperature_K)
        return np.log(trials[:, -1:] * np.where(power > 0, power, np.nan).reshape(len(trials), -1))
