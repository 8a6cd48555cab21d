"""Runs along a path through current and separation, and the edges at which they lose a state."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from stnolib.dynamics.layout import OUTCOMES
from stnolib.dynamics.outcomes import POLE_AMPLITUDE
from stnolib.dynamics.pair import Pair
from stnolib.dynamics.starts import NEAR_POLE, applies, run_from, with_phases
from stnolib.model import Array
from stnolib.thresholds.extents import Edge
from stnolib.thresholds.fronts import Front

Path: TypeAlias = Callable[[Array], tuple[Array, Array]]  # positions → (current, separation)

ENTRAINED_ANGLES = (-np.pi / 4, np.pi / 4)
MOST_ROUNDS = 40
TIGHTENING = 16  # of the tolerance, in a repeat: half the time step
HOLD_TIME = 5000.0  # in damping times 1/(αk)
WIDENING = 4.0
MOST_WIDENINGS = 5


class Sightings(NamedTuple):
    """Where runs ended, in which outcome, and in which state of the model."""

    position: Array
    outcome: Array
    state: Array

    def where(self, rows: Array) -> "Sightings":
        return Sightings(*(column[rows] for column in self))

    @staticmethod
    def joined(parts: "list[Sightings]") -> "Sightings":
        return Sightings(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _sightings(position: Array, records: Array) -> Sightings:
    outcome = np.array(OUTCOMES)[records["outcome"]]
    # A moment held at a pole is at rest too, but that is not the rest whose end is I_c.
    outcome[(outcome == "S") & (records["amplitude"].min(axis=1) <= POLE_AMPLITUDE)] = "pole"
    return Sightings(position, outcome, records["state"])


@dataclass(frozen=True)
class Probe:
    """Sends runs to positions on a path."""

    pair: Pair
    path: Path
    protocol: str = "ramp"
    patience: float = 1.0

    @property
    def resolution(self) -> float:
        """The width that a bracket aims for, as a share of its position."""
        return 2 * self.pair.tolerance

    def from_starts(self, names: tuple[str, ...], position: Array) -> Sightings:
        current, separation = self.path(position)
        start, point = np.nonzero([applies(self.pair, name, current) for name in names])
        records = run_from(
            self.pair, names, start, current[point], separation[point], patience=self.patience
        )
        return _sightings(position[point], records)

    def from_entrained(self, position: Array) -> Sightings:
        """Start both at one speed, their free speeds' mean weighted by their damping.

        A barely damped oscillator follows its partner, far from its own orbit. No named start
        is near that lock.
        """
        pair, device = self.pair, self.pair.device
        position = position[device.inside(pair.connection, self.path(position)[0])]
        angle = np.tile(ENTRAINED_ANGLES, len(position))
        position = np.repeat(position, len(ENTRAINED_ANGLES))
        current, separation = self.path(position)
        _, velocity, damping = device.reduced_orbit(pair.connection, current)
        sense = np.array([1, pair.sign])
        common = np.average(velocity * sense, axis=1, weights=damping, keepdims=True)
        p = np.clip((common * sense - device.field) / device.stiffness, -NEAR_POLE, NEAR_POLE)
        state = pair.state(with_phases(pair, p, angle), current, separation)
        return _sightings(position, pair.run(state, current, separation, patience=self.patience))

    def carry(self, state: Array, origin: Array, target: Array) -> Sightings:
        """Ramp states slowly to their targets. A step has no past: it starts aligned."""
        if self.protocol == "step":
            return self.from_starts(("aligned",), target)
        current, separation = self.path(target)
        records = self.pair.run(
            state,
            current,
            separation,
            origin=self.path(origin),
            ramp_time=self.pair.slow_ramp(separation),
            patience=self.patience,
        )
        return _sightings(target, records)

    def hold(self, state: Array, position: Array) -> Sightings:
        """Run states for a long, fixed time, however settled they look."""
        alpha, k, _ = self.pair.device.layer
        records = self.pair.run(state, *self.path(position), duration=HOLD_TIME / (alpha * k))
        return _sightings(position, records)


def _push(probe: Probe, fronts: list[Front], resolution: float) -> list[Sightings]:
    """Advance all fronts together, one batch of runs a round."""
    seen = []
    for _ in range(MOST_ROUNDS):
        if not (fronts := [front for front in fronts if len(front.targets)]):
            break
        counts = [len(front.targets) for front in fronts]
        ends = probe.carry(
            np.repeat([front.trail[-1][1] for front in fronts], counts, axis=0),
            np.repeat([front.position for front in fronts], counts),
            np.concatenate([front.targets for front in fronts]),
        )
        seen.append(ends)
        owner = np.repeat(np.arange(len(fronts)), counts)
        for index, front in enumerate(fronts):
            front.advance(ends.outcome[owner == index], ends.state[owner == index], resolution)
    return seen


def _widened(probe: Probe, fronts: dict[int, Front], edges: list[Edge]) -> list[Edge]:
    """Widen each uncertainty until the state outlasts a hold at the near end of its range.

    Rest and locking can end in a swing that grows so slowly that a run seems to have settled.
    """
    edges = list(edges)
    pending = [
        index
        for index, front in fronts.items()
        if front.outcomes in (("S",), ("PL",)) and not edges[index].is_open
    ]
    for _ in range(MOST_WIDENINGS):
        if not (pending := [index for index in pending if edges[index].is_resolved]):
            break
        near = [fronts[index].behind(edges[index]) for index in pending]
        held = probe.hold(
            np.array([fronts[index].trail[-1][1] for index in pending]), np.array(near)
        )
        pending = [
            index
            for index, outcome in zip(pending, held.outcome, strict=True)
            if outcome not in (*fronts[index].outcomes, "unresolved")
        ]
        for index in pending:
            edges[index] = edges[index]._replace(uncertainty=WIDENING * edges[index].uncertainty)
    return edges


def find_edges(probe: Probe, fronts: list[Front]) -> tuple[list[Edge], list[Sightings]]:
    """Each front's edge, and all that the runs saw on the way.

    Every bracket is found twice, the second time at a tighter tolerance, and the difference
    goes into the uncertainty.
    """
    seen = _push(probe, fronts, probe.resolution)
    edges = [front.edge for front in fronts]
    repeats = {index: fronts[index].repeat() for index, e in enumerate(edges) if not e.is_open}
    tight = replace(probe.pair, tolerance=probe.pair.tolerance / TIGHTENING)
    _push(replace(probe, pair=tight), list(repeats.values()), probe.resolution)
    for index, front in repeats.items():
        first, second = edges[index], front.edge
        if not second.is_open:
            # The last term covers a run that creeps too slowly to be told from rest.
            uncertainty = abs(second.position - first.position)
            uncertainty += max(first.uncertainty, second.uncertainty)
            uncertainty += probe.resolution / 2 * abs(second.position)
            second = second._replace(uncertainty=uncertainty)
        edges[index] = second
    return _widened(probe, repeats, edges), seen
