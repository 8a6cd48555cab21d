"""Runs along a path through any parameters, and the edges at which they lose a state."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from stnolib.engine import layout
from stnolib.engine.running import Batch
from stnolib.methods.runs import run
from stnolib.methods.start_names import named_starts
from stnolib.methods.starts import (
    NEAR_POLE,
    applies,
    has_orbit_formulas,
    random_states,
    run_from,
    with_phases,
)
from stnolib.methods.thresholds.brackets import Bracket
from stnolib.methods.thresholds.extents import Edge
from stnolib.model import Array
from stnolib.model.system import Points, System, chosen

Path: TypeAlias = Callable[[Array], Points]  # from positions; its current_mA has an entry for each

FURTHER_STARTS, STARTS_OF_STACK = 8, 32  # where no formula says where the orbits lie
_BLOCKS = 127  # of so many starts
ENTRAINED_ANGLES = (-np.pi / 4, np.pi / 4)
MOST_ROUNDS = 40
HOLD_TIME = 5000.0  # in damping times
WIDENING = 4.0
MOST_WIDENINGS = 5


class RunEnds(NamedTuple):
    """Where runs ended, in which outcome, and in which state of the model."""

    position: Array
    outcome: Array
    state: Array
    period: Array  # of the fastest oscillator that precesses

    def where(self, rows: Array) -> "RunEnds":
        return RunEnds(*(column[rows] for column in self))

    @staticmethod
    def joined(parts: "list[RunEnds]") -> "RunEnds":
        return RunEnds(*(np.concatenate(column) for column in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Probe:
    """Sends runs to positions on a path.

    With a `harmonic`, PL and AS tell whether a precessing run is locked to the source.
    """

    system: System
    path: Path
    protocol: str = "ramp"
    limit_factor: float = 1.0
    harmonic: int = 0

    @property
    def resolution(self) -> float:
        """The width that a bracket aims for, as a share of its position."""
        return 2 * self.system.tolerance

    @property
    def _options(self) -> dict[str, Any]:
        return {
            "limit_factor": self.limit_factor,
            "harmonic": self.harmonic or 1,
            "needs_means": False,
        }

    def run_ends(self, position: Array, records: Array) -> RunEnds:
        """The outcome of a run that is outside is the limit that it has passed."""
        outcome, amplitude = np.array(layout.OUTCOMES)[records["outcome"]], records["amplitude"]
        outcome = np.where(
            outcome == "outside", np.array(layout.REASONS)[records["reason"]], outcome
        )
        if self.harmonic:
            precesses = np.isin(outcome, ("PL", "AS", "solo"))
            outcome[precesses] = np.where(records["entrained"][precesses] == 1, "PL", "AS")
        # A disc held at its pole is at rest too, but that is not the rest whose end is I_c.
        at_pole = (amplitude.min(axis=1) <= layout.POLE_AMPLITUDE) & self.system.device.is_reducible
        outcome[(outcome == "S") & at_pole] = "pole"
        outcome[records["reason"] == layout.SMALL_ORBIT] = "small"
        speed = np.where(records["precesses"] == 1, np.abs(records["velocity"]), 0.0).max(axis=1)
        return RunEnds(position, outcome, records["state"], 2 * np.pi / (speed + 1e-300))

    def from_starts(self, names: tuple[str, ...], position: Array) -> RunEnds:
        if not len(position):
            return self.run_ends(position, np.zeros(0, layout.measured(self.system.count)))
        points = self.path(position)
        start, point = np.nonzero([applies(self.system, name, points) for name in names])
        records = run_from(self.system, names, start, chosen(points, point), **self._options)
        return self.run_ends(position[point], records)

    def from_everywhere(self, position: Array) -> RunEnds:
        """From the named starts, and from others for the states that those can miss."""
        named = self.from_starts(named_starts(self.system.model), position)
        if not len(position):
            return named
        if has_orbit_formulas(self.system, self.path(position)).all():
            return RunEnds.joined([named, self._from_entrained(position)])
        return RunEnds.joined([named, self._from_random(position)])

    def _from_random(self, position: Array) -> RunEnds:
        """Each current has starts of its own, so a small basin is met at one of many."""
        count = STARTS_OF_STACK if self.system.device.is_stack else FURTHER_STARTS
        position, current = position.repeat(count), np.abs(self.path(position)["current_mA"])
        block = np.rint(np.frexp(current)[0] * 1e6).astype(int) % _BLOCKS
        state = random_states(self.system, (count * block[:, None] + np.arange(count)).ravel(), 0)
        points = self.path(position)
        records = run(self.system, self.system.state(state, points), points, **self._options)
        return self.run_ends(position, records)

    def _from_entrained(self, position: Array) -> RunEnds:
        """Start both discs at one speed, their free speeds' mean weighted by their damping.

        A barely damped oscillator follows its partner, far from its own orbit. No named start
        is near that lock.
        """
        system, device, connection = self.system, self.system.device, self.system.connection
        position = position[device.discs.inside(connection, self.path(position)["current_mA"])]
        angle = np.tile(ENTRAINED_ANGLES, len(position))
        position = np.repeat(position, len(ENTRAINED_ANGLES))
        points = self.path(position)
        _, velocity, damping = device.discs.orbit(connection, points["current_mA"])
        sign = device.discs.sense(connection, points["current_mA"])
        sense = np.stack(np.broadcast_arrays(1, sign), axis=-1)
        common = np.average(velocity * sense, axis=1, weights=damping, keepdims=True)
        p = np.clip(
            (common * sense - device.discs.field) / device.discs.stiffness, -NEAR_POLE, NEAR_POLE
        )
        state = system.state(with_phases(sign, p, angle), points)
        return self.run_ends(position, run(system, state, points, **self._options))

    def ramp_to(self, state: Array, origin: Array, target: Array) -> RunEnds:
        """Ramp states slowly to their targets. A step has no past: it starts aligned."""
        if self.protocol == "step":
            return self.from_starts(("aligned",), target)
        ramp: dict[str, Any] = self._options | {"origin": self.path(origin), "ramp_time": None}
        return self.run_ends(target, run(self.system, state, self.path(target), **ramp))

    def hold(self, state: Array, position: Array) -> RunEnds:
        """Run states for a long, fixed time, however settled they look."""
        points = self.path(position)
        duration = HOLD_TIME / Batch(self.system, len(state), points).scales["relaxation"]
        records = run(self.system, state, points, duration=duration, **self._options)
        return self.run_ends(position, records)


def narrow(probe: Probe, brackets: list[Bracket], resolution: float = 0.0) -> list[RunEnds]:
    """Advance all brackets together, one batch of runs a round."""
    seen, resolution = [], resolution or probe.resolution
    for _ in range(MOST_ROUNDS):
        if not (brackets := [bracket for bracket in brackets if len(bracket.targets)]):
            break
        counts = [len(bracket.targets) for bracket in brackets]
        ends = probe.ramp_to(
            np.repeat([bracket.trail[-1][1] for bracket in brackets], counts, axis=0),
            np.repeat([bracket.position for bracket in brackets], counts),
            np.concatenate([bracket.targets for bracket in brackets]),
        )
        seen.append(ends)
        owner = np.repeat(np.arange(len(brackets)), counts)
        for index, bracket in enumerate(brackets):
            bracket.advance(ends.outcome[owner == index], ends.state[owner == index], resolution)
    return seen


def _widened(probe: Probe, brackets: dict[int, Bracket], edges: list[Edge]) -> list[Edge]:
    """Widen each uncertainty until the state outlasts a hold at the near end of its range.

    Locking can end in a beat that grows so slowly that a run seems to have settled. A lock that
    reaches the end of the search must hold there too, or it has ended unseen.
    """
    edges = list(edges)
    pending = [index for index, bracket in brackets.items() if bracket.outcomes == ("PL",)]
    for _ in range(MOST_WIDENINGS):
        if not (pending := [index for index in pending if edges[index].is_resolved]):
            break
        near = [brackets[index].behind(edges[index]) for index in pending]
        held = probe.hold(
            np.array([brackets[index].trail[-1][1] for index in pending]), np.array(near)
        )
        pending = [
            index
            for index, outcome in zip(pending, held.outcome, strict=True)
            if outcome not in (*brackets[index].outcomes, "unresolved")
        ]
        for index in pending:
            edge = edges[index]
            edges[index] = edge._replace(
                uncertainty=WIDENING * edge.uncertainty, is_seen=not edge.is_open
            )
    return edges


def find_edges(probe: Probe, brackets: list[Bracket]) -> tuple[list[Edge], list[RunEnds]]:
    """Each bracket's edge, and all that the runs saw on the way.

    Every bracket is found twice, the second time at a tighter tolerance, and the difference
    goes into the uncertainty.
    """
    seen = narrow(probe, brackets)
    edges = [bracket.edge for bracket in brackets]
    repeats = {index: brackets[index].repeat() for index, e in enumerate(edges) if not e.is_open}
    tight = probe.system.at_half_step()
    narrow(replace(probe, system=tight), list(repeats.values()), probe.resolution)
    for index, bracket in repeats.items():
        first, second = edges[index], bracket.edge
        if not second.is_open:
            # The last term covers a run that creeps too slowly to be told from rest.
            uncertainty = abs(second.position - first.position)
            uncertainty += max(first.uncertainty, second.uncertainty)
            uncertainty += probe.resolution / 2 * abs(second.position)
            second = second._replace(uncertainty=uncertainty)
        edges[index] = second
    return _widened(probe, dict(enumerate(brackets)) | repeats, edges), seen
