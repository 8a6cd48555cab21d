"""Where each fixed point of a lone macrospin ends, and to which other a slow ramp then leads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stnolib.engine import layout
from stnolib.methods.runs import run
from stnolib.methods.states.events import is_limit, stable_stretches
from stnolib.methods.states.family import Family
from stnolib.methods.states.lone import labels
from stnolib.methods.states.records import is_orbit
from stnolib.methods.thresholds.extents import Edge, edge_at
from stnolib.methods.thresholds.onsets import along_currents
from stnolib.methods.thresholds.periodic import Branches
from stnolib.model import Array
from stnolib.model.system import System, at

_TOGETHER = 1e-4  # of a current: ends this close are one
_BEYOND = np.array([2e-3, 1e-2])  # of a current: where runs show what follows its state
_KICK = np.array([0.01, 0.007, -0.004])
_TOUCHING, _RECOGNIZED = 0.02, 0.2  # distances between mean moments


@dataclass(frozen=True, eq=False)
class _Stretch:
    """A stable piece of a branch, by rising current."""

    family: Family
    points: Array

    @cached_property
    def ends(self) -> dict[int, Edge]:
        """By the direction in which the current leaves it."""
        return {
            -1: edge_at(self.family, self.points[:1]),
            1: edge_at(self.family, self.points[-1:]),
        }

    @cached_property
    def label(self) -> str:
        """That nearest to zero current, where a switch is read out. An orbit has none."""
        nearest = np.abs(self.points["position"]).argmin()
        return str(labels(self.family.system.device, self.points[[nearest]])[0])

    def mean_at(self, current_mA: float) -> Array:
        currents = self.family.value(self.points)
        return np.array([np.interp(current_mA, currents, m) for m in self.points["mean"][:, 0].T])

    def is_like(self, other: "_Stretch") -> bool:
        """As mirror images are."""
        return self.label == other.label and all(
            _are_together(self.ends[side], other.ends[side]) for side in self.ends
        )


def _are_together(one: Edge, other: Edge) -> bool:
    slack = one.uncertainty + other.uncertainty + _TOGETHER * abs(one.position)
    return abs(one.position - other.position) <= slack


def switches(system: System, searched_mA: tuple[float, float]) -> Iterator[dict[str, Any]]:
    """A row of the table `switching` for each end of a fixed point. Mirror images share one."""
    family = along_currents(system.strict(), at(0.0), searched_mA)
    stretches = [
        _Stretch(family, points[:: 1 if points["position"][0] < points["position"][-1] else -1])
        for points in stable_stretches(Branches.of(family).points)
    ]
    for n, rest in enumerate(stretches):
        if not rest.label or any(map(rest.is_like, stretches[:n])):
            continue
        for direction, edge in rest.ends.items():
            if not edge.is_open:
                yield {
                    "label": rest.label,
                    "direction": direction,
                    "current_mA": edge.position,
                    "uncertainty_mA": edge.uncertainty if edge.is_seen else math.nan,
                    "at_zero": rest.ends[-1].position <= 0 <= rest.ends[1].position,
                } | _ramped(rest, direction, stretches)


def _ramped(rest: _Stretch, direction: int, stretches: list[_Stretch]) -> dict[str, Any]:
    """On from state to state, to another fixed point. P and AP may pass through a tilted one."""
    state = rest
    row: dict[str, Any] = {"precesses_mA": math.nan}
    while not (edge := state.ends[direction]).is_open:
        if not edge.is_seen or not (sequel := _sequel(state, direction, stretches)):
            return row | {"status": "unresolved"}
        state = sequel
        if not state.label and math.isnan(row["precesses_mA"]):
            row["precesses_mA"] = edge.position
        is_there = state.label not in ("", rest.label)
        if state.label == "tilted":
            left = rest.mean_at(rest.ends[direction].position)
            is_there = bool(np.linalg.norm(state.mean_at(edge.position) - left) > _RECOGNIZED)
            is_there &= rest.label == "tilted" or state.ends[direction].is_open
        if is_there:
            arrival = {"switch_mA": edge.position, "switch_uncertainty_mA": edge.uncertainty}
            return row | arrival | {"becomes": state.label, "status": "found"}
    return row | {"status": "absent"}


def _sequel(state: _Stretch, direction: int, stretches: list[_Stretch]) -> _Stretch | None:
    """What takes over at an end: a state that grows out of it, the only one, or what runs find."""
    edge = state.ends[direction]
    there, takers = edge.position, []
    for other in stretches:
        near, far = other.ends[-direction], other.ends[direction]
        if direction * (far.position - there) <= 0 or _are_together(edge, far):
            continue
        if _are_together(edge, near):
            if np.linalg.norm(other.mean_at(near.position) - state.mean_at(there)) < _TOUCHING:
                return other
            takers.append(other)
        elif direction * (near.position - there) < 0:
            takers.append(other)
    if not all(other.is_like(takers[0]) for other in takers):
        takers = _reached(state, direction, takers)
    return takers[0] if takers and all(map(takers[0].is_like, takers)) else None


def _reached(state: _Stretch, direction: int, takers: list[_Stretch]) -> list[_Stretch]:
    """Where runs from just beyond an end arrive. Nothing if one of them is not clear."""
    system, there = state.family.system, state.ends[direction].position
    last = state.points[~is_limit(state.points)][::direction][-1]
    currents = there + direction * abs(there) * _BEYOND
    start = system.kind.surface.nearest(np.tile(last["state"] + _KICK, (len(currents), 1, 1)))
    reached = []
    for current, end in zip(currents, run(system, start, at(currents)), strict=True):
        mean = np.array([end[name][0] for name in ("mx", "my", "mz")])
        misses = [
            float(np.linalg.norm(other.mean_at(current) - mean))
            if end["outcome"] == (layout.SOLO if is_orbit(other.points[0]) else layout.S)
            else np.inf
            for other in takers
        ]
        if min(misses) > _RECOGNIZED:
            return []
        reached.append(takers[int(np.argmin(misses))])
    return reached
