"""The edges of what is at rest or periodic, from the bifurcations of its branches."""

from dataclasses import dataclass, field

import numpy as np

from stnolib.engine.layout import REASONS
from stnolib.methods.states import records
from stnolib.methods.states.events import stable_stretches
from stnolib.methods.states.family import Family
from stnolib.methods.states.newton import solve
from stnolib.methods.states.records import guesses, is_orbit, is_stable
from stnolib.methods.states.search import even_places, every_branch, every_fixed_point, grown
from stnolib.methods.states.settling import orbits_near
from stnolib.methods.stretches import stretches
from stnolib.methods.thresholds.extents import Interval, covered, stable_intervals
from stnolib.methods.thresholds.following import Probe, RunEnds
from stnolib.model import Array

_SOLVED = {"S": "S", "pole": "S", "PL": "PL", "solo": "solo"}  # outcomes, and their states
_TRIED = 3  # runs of each stretch
_PLACES = 6  # at which a pair's fixed points are sought
# Beyond these a lock may go on with a modulation, and only a run can tell.
_GENTLE = (records.TORUS, records.PERIOD_DOUBLING, records.BRANCH_POINT, records.LOST)
_BEYOND, _KICK = np.array([2e-3, 1e-2]), 0.01


@dataclass
class Branches:
    """Those of a family with one member, as far as they are known."""

    family: Family
    points: Array
    intervals: dict[str, list[Interval]] = field(default_factory=dict)
    probed: int = 0  # the points up to which the ends have been looked beyond

    @classmethod
    def of(cls, family: Family) -> "Branches":
        """All of one oscillator's. More have too many unstable ones, so runs must show theirs."""
        if family.system.count == 1:
            return cls(family, every_branch(family))._summed()
        fixed = every_fixed_point(family, even_places(family, _PLACES), 0)
        return cls(family, grown(family, fixed[:0], fixed, only_stable=True))._summed()

    def _summed(self) -> "Branches":
        self.intervals = stable_intervals(self.family, stable_stretches(self.points))
        return self

    def passed(self, limit: str) -> Array:
        """The values at which a stable branch is beyond that limit of the model."""
        own = self.points[is_stable(self.points) & (self.points["nearness"] >= 1)]
        return self.family.value(own[own["limit"] == REASONS.index(limit)])

    def take_in(self, ends: RunEnds) -> None:
        """Follow the states in which runs have ended outside the known intervals."""
        family, seeds = self.family, []
        for outcome, state in _SOLVED.items():
            positions = np.unique(ends.position)
            new = ends.where(
                (ends.outcome == outcome) & ~covered(self.intervals[state], ends.position)
            )
            for first, last in stretches(np.isin(positions, new.position)):
                tried = positions[
                    np.unique(np.linspace(first, last, _TRIED + 2)[1:-1].round().astype(int))
                ]
                own = new.where((new.position == tried[:, None]).argmax(axis=1))
                member = np.zeros(len(tried), int)
                guess = guesses(member, family.position(member, tried), own.state)
                guess["period"] = np.nan if state == "S" else own.period
                seeds.append(guess)
        if seeds:
            guess = np.concatenate(seeds)
            found = (
                solve(family, guess[~is_orbit(guess)]),
                orbits_near(family, guess[is_orbit(guess)]),
            )
            self.points = grown(family, self.points, np.concatenate(found), only_stable=True)
            self._summed()

    def beyond(self, probe: Probe) -> list[RunEnds]:
        """Long runs just past each new end at which an orbit may only have changed its shape."""
        places, states, points = [], [], self.points[self.probed :]
        self.probed = len(self.points)
        for stretch in stable_stretches(points[is_orbit(points)]):
            for end, side in ((stretch[:1], -1), (stretch[-1:], 1)):
                if end["event"][0] in _GENTLE and end["nearness"][0] < 1:
                    value, outward = self.family.value(end), side * np.sign(end["tangent"][0, -1])
                    there = value + outward * np.abs(value) * _BEYOND
                    there = there[(self.family.low < there) & (there < self.family.high)]
                    places.append(there)
                    kick = _KICK * np.cos(np.arange(end["state"].size) ** 2.0).reshape(-1, 3)
                    states.append((end["state"] + kick).repeat(len(there), axis=0))
        if not sum(map(len, places)):
            return []
        kicked = probe.system.kind.surface.nearest(np.concatenate(states))
        return [probe.hold(kicked, np.concatenate(places))]
