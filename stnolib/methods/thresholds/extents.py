"""Where a state exists along one axis, whichever quantity that axis is."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stnolib.engine.layout import OUTCOMES
from stnolib.methods.states import records
from stnolib.methods.states.family import Family
from stnolib.model import Array

STATES = ("S", "PL", "AS", "solo")
WIDEST_BRACKET = 0.05  # of the position


class Edge(NamedTuple):
    position: float
    uncertainty: float = 0.0
    is_open: bool = False  # the search ended here, and the state did not
    is_seen: bool = True  # False: the search lost the state, which may not have ended
    is_exact: bool = False  # a bifurcation, and so sharp even at zero

    @property
    def is_resolved(self) -> bool:
        is_narrow = 2 * self.uncertainty <= WIDEST_BRACKET * abs(self.position)
        return self.is_seen and (is_narrow or self.is_exact)

    def mirrored(self) -> "Edge":
        return self._replace(position=-self.position)


class Interval(NamedTuple):
    low: Edge
    high: Edge

    def covers(self, position: Array) -> Array:
        """Which positions lie inside it, or within the uncertainty of an edge."""
        low, high = self
        return (position >= low.position - low.uncertainty) & (
            position <= high.position + high.uncertainty
        )


class Extent(NamedTuple):
    """One state's intervals in rising order, and positions outside them where it may exist."""

    intervals: list[Interval]
    doubts: tuple[float, ...] = ()

    def outward(self, polarity: int) -> "Extent":
        """The part on one side of zero, with positions as distances from zero."""
        intervals = self.intervals
        if polarity < 0:
            intervals = [Interval(high.mirrored(), low.mirrored()) for low, high in intervals[::-1]]
        return Extent(
            [
                Interval(low if low.position > 0 else Edge(0.0, is_open=True), high)
                for low, high in intervals
                if high.position > 0
            ],
            tuple(polarity * doubt for doubt in self.doubts if polarity * doubt > 0),
        )


def covered(intervals: Iterable[Interval], position: Array) -> Array:
    mask = np.zeros(np.shape(position), dtype=bool)
    for interval in intervals:
        mask |= interval.covers(position)
    return mask


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """The union, in rising order."""
    union: list[Interval] = []
    for low, high in sorted(intervals):
        last = union[-1].high if union else Edge(-np.inf)
        # One branch may take over from another, at what is one bifurcation within their errors.
        slack = (low.uncertainty + last.uncertainty) * (low.is_exact and last.is_exact)
        if low.position - slack <= last.position:
            union[-1] = Interval(union[-1].low, max(union[-1].high, high))
        else:
            union.append(Interval(low, high))
    return union


def edge_at(family: Family, point: Array) -> Edge:
    """The end of a stable stretch of a branch, from an array of its one record."""
    value, event = float(family.value(point)[0]), point["event"][0]
    if event == records.END_OF_RANGE:
        return Edge(min((family.low, family.high), key=lambda end: abs(end - value)), is_open=True)
    spread = float(family.value(point, point["uncertainty"])[0]) - value
    if np.isinf(point["period"][0]) and abs(value) < spread:  # It slows down as its drive vanishes.
        value = 0.0
    uncertainty = max(spread, family.system.tolerance / 5 * abs(value))
    return Edge(value, uncertainty, is_seen=event != records.LOST, is_exact=True)


def stable_intervals(family: Family, stretches: Iterable[Array]) -> dict[str, list[Interval]]:
    """Where each state exists, from the stable stretches of one member's branches."""
    found: dict[str, list[Interval]] = {state: [] for state in STATES}
    for points in stretches:
        # Of two points that are as far out, one has the event.
        ends = [np.lexsort((-points["event"], side * points["position"]))[0] for side in (1, -1)]
        interval = Interval(*(edge_at(family, points[[end]]) for end in ends))
        found.get(OUTCOMES[points["outcome"][0]], []).append(interval)
    return {state: merged(intervals) for state, intervals in found.items()}
