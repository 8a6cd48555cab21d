"""Every stable state of one oscillator alone, or of one stack, at each of some points."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stnolib.engine.layout import OUTCOMES
from stnolib.engine.scales import current_scales
from stnolib.methods.rest import aligned
from stnolib.methods.states.events import crossings
from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import TURN
from stnolib.methods.states.newton import solve
from stnolib.methods.states.records import distinct, guesses, is_orbit, is_stable, norms
from stnolib.methods.states.search import (
    STARTS,
    every_branch,
    every_fixed_point,
    is_neutral,
    run_ends,
)
from stnolib.model import PARAMETERS, Array, Device
from stnolib.model.parameters import swept
from stnolib.model.system import Points, System, at, chosen
from stnolib.model.vectors import stacked

LABELS = ("P", "AP", "tilted")
_RISES, _FARTHEST = 8, 0.5  # a fixed point is followed in so many steps of at most this length
_SAME = 1e-4  # two states with rates this close are one, or mirror images
_PLACES, _COARSE = 6, 2e-3  # of the search along the current, which only gives first guesses


def labels(device: Device, records: Array) -> Array:
    """P, AP or tilted for a lone macrospin's fixed points, by m·p; empty for all else."""
    if device.count > 1 or device.kind_name != "macrospin":
        return np.full(len(records), "")
    along = np.sum(records["mean"] * stacked(device.direction("polarizer")), axis=(-2, -1))
    is_rest = records["is_found"] & ~is_orbit(records)
    return np.select([~is_rest, along > 0.5, along < -0.5], ["", *LABELS[:2]], LABELS[2])


@dataclass(frozen=True)
class States:
    """Stable states, each `member` the index of its point. One that is not found is unresolved."""

    records: Array

    @property
    def point(self) -> Array:
        return self.records["member"]

    @property
    def names(self) -> Array:
        own = self.records
        cases = {
            "outside": own["nearness"] >= 1,
            "unresolved": ~is_stable(own),
            "S": ~is_orbit(own),
        }
        return np.select(list(cases.values()), list(cases), np.array(OUTCOMES)[own["outcome"]])

    @property
    def rate(self) -> Array:
        """The eigenvalue of a fixed point's mode, or i times an orbit's angular frequency."""
        own, exponents = self.records, self.records["exponents"]
        # Each mode has two eigenvalues. Of real ones, the slower stand for the overdamped modes.
        ranked = np.argsort(-exponents.imag, axis=1, kind="stable")[:, : exponents.shape[1] // 2]
        rows = np.arange(len(own))
        mode = np.where(own["mode"] > 0, ranked[rows, -own["mode"]], 0)
        turns = np.maximum(np.abs(own["turns"]).max(axis=1), 1)
        rate = np.where(is_orbit(own), 1j * (TURN * turns / own["period"]), exponents[rows, mode])
        return np.where(is_stable(own), rate, complex(np.nan, np.nan))

    def by_mode(self) -> Self:
        """With each fixed point once for each of its modes."""
        count = self.records["state"].shape[1]
        copies = np.where(self.names == "S", count, 1)
        records = self.records.repeat(copies)
        records["mode"] = np.arange(len(records)) - (np.cumsum(copies) - copies).repeat(copies) + 1
        return type(self)(records)

    @property
    def omega(self) -> Array:
        """The orbit's angular frequency, or the resonance at rest."""
        return np.abs(self.rate.imag)

    def rows(self, rows: Array) -> Self:
        return type(self)(self.records[rows])

    def joined(self, other: "States") -> Self:
        return type(self)(np.concatenate([self.records, other.records]))

    def at(self, point: Array) -> Self:
        """The same, as guesses at other points."""
        records = self.records.copy()
        records["member"] = point
        return type(self)(records)

    def distinct(self, device: Device | None = None) -> Self:
        """The first of each set that agree in their rates, sorted by point.

        With the `device` at each point, those that differ in resistance stay apart.
        """
        marks = np.zeros((*self.records["mean"].shape[:2], 2))
        for n, name in enumerate(("analyser", "polarizer") if device else ()):
            assert device
            direction = stacked(device.direction(name))
            direction = direction[self.point] if direction.ndim > 2 else direction
            marks[..., n] = np.sum(self.records["mean"] * direction, axis=-1)
        rate, names = np.nan_to_num(self.rate), self.names
        marks[is_neutral(self.records) | np.isin(names, ("unresolved", "outside"))] = 0.0

        def are_alike(one: Array, other: Array) -> Array:
            is_close = np.abs(rate[one] - rate[other]) < _SAME * np.abs(rate[one]) + 1e-9
            return (
                is_close & (names[one] == names[other]) & (norms(marks[one] - marks[other]) < 2e-3)
            )

        return self.rows(distinct(np.arange(len(rate)), self.point, are_alike))

    def branches(self) -> Array:
        """Numbers sorted, distinct states from 1, within their point and name.

        The first that was found at its point leads, and the others follow by frequency.
        """
        is_later = np.diff(self.point, prepend=-1) == 0
        group = len(OUTCOMES) * self.point + np.unique(self.names, return_inverse=True)[1]
        order = np.lexsort((self.omega.round(9), is_later, group))
        return 1 + np.argsort(order) - np.searchsorted(group[order], group)


def alone(device: Device, oscillator: int, points: Points) -> tuple[Device, Points]:
    """One oscillator, counted from 1, and the points as it sees them."""
    own = System(device).device_at(points).uncoupled().of_oscillators([oscillator - 1])
    given = {key: values for key, values in own.given.items() if not np.isnan(values).all()}
    varied = {PARAMETERS[key].column(): v[:, 0] for key, v in given.items() if v.ndim > 1}
    held = {key: values for key, values in given.items() if values.ndim == 1}
    return replace(own, given=held), at(points["current_mA"]) | varied


def family_at(system: System, points: Points) -> Family:
    return Family(system, points, len(points["current_mA"]))


def continued(family: Family, near: States) -> States:
    """What states have become at nearby points: of the same type, or else unresolved."""
    records = near.records.copy()
    if (is_known := is_stable(records)).any():
        records[is_known] = solve(family, records[is_known], attracting=True, reach=2 * _FARTHEST)
    return States(records)


def states_near(family: Family, seed: int, starts: tuple[str, ...] = STARTS) -> States:
    """Those that a search at the points themselves finds, some more than once.

    At each point the first is where the aligned rest leads as the current rises. Runs leave every
    unstable fixed point, so only an orbit between two unstable ones can hide from them.
    """
    member = np.arange(family.count)
    lead = guesses(member, 0.0, aligned(family.system, family.points))
    flow = family.flow(lead)
    for share in np.arange(1, _RISES + 1) / _RISES:
        weaker = flow.changed(direct_current=share * flow.coefficients["direct_current"])
        found = solve(replace(family, given=weaker), lead, reach=_FARTHEST)
        lead[found["is_found"]] = found[found["is_found"]]
    fixed = every_fixed_point(family, lead, seed)
    ends = run_ends(family, lead, fixed, seed, starts, first=lead)
    return States(np.concatenate([ends, fixed[is_stable(fixed)]]))


def every_state(family: Family, seed: int) -> States:
    """Also those of every branch along the current, from zero to well beyond each point.

    How far follows from the point alone, and so do the states that it gets. A stack has too many
    branches for that.
    """
    found, system, points = states_near(family, seed), family.system, family.points
    current = np.asarray(points["current_mA"], dtype=float)
    if system.count == 1 and len(rows := np.flatnonzero(current)):
        scale = np.broadcast_to(current_scales(system, chosen(points, rows))[0], len(rows))
        reach = scale * 4.0 ** np.maximum(np.ceil(np.log2(1.2 * abs(current[rows]) / scale) / 2), 1)
        keys = [np.broadcast_to(points[name], family.count)[rows] for name in swept(points)]
        _, first, line = np.unique(
            [np.sign(current[rows]) * reach, *keys], axis=1, return_index=True, return_inverse=True
        )
        end, own = (np.sign(current[rows]) * reach)[first], chosen(points, rows[first])
        ends = (np.minimum(end, 0), np.maximum(end, 0), scale[first] / 4)
        lines = Family(system, own, len(first), "current_mA", *ends, _COARSE)
        branches = every_branch(lines, seed, _PLACES)
        crossed, whose = crossings(lines, branches, line, lines.position(line, current[rows]))
        crossed["position"] = 0.0
        found = found.joined(States(crossed).at(rows[whose]).rows(is_stable(crossed)))
    return found.distinct(system.device_at(points))
