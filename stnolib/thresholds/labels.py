"""Gives the edges of the states along the current the names of thresholds."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from stnolib.thresholds.extents import Edge, Extent, merged

POLARITIES = (-1, 1)
TURNING = ("PL", "AS", "solo")

# The states, which of their intervals going outward, and its inner (0) or outer (1) edge.
RAMP_THRESHOLDS = {
    "I_b": (TURNING, 0, 0),
    "I_c": (("S",), 0, 1),
    "I'_b": (("AS",), 0, 0),
    "I'_c": (("PL",), 0, 1),
    "I''_b": (("AS",), 0, 1),
    "I''_c": (("PL",), 1, 0),
}


class Threshold(NamedTuple):
    threshold: str
    polarity: int
    protocol: str  # ramp or step
    current_mA: float  # signed; NaN unless found
    uncertainty_mA: float  # NaN unless found
    status: str  # found, absent or unresolved


class Boundary(NamedTuple):
    state: str
    polarity: int
    edge: str  # begins or ends, going outward
    current_mA: float
    uncertainty_mA: float


def threshold(name: str, polarity: int, protocol: str, edge: Edge | None) -> Threshold:
    """The row for an edge; None stands for a search that could not tell."""
    if edge is None or not edge.is_resolved:
        return Threshold(name, polarity, protocol, math.nan, math.nan, "unresolved")
    if edge.is_open:
        return Threshold(name, polarity, protocol, math.nan, math.nan, "absent")
    current = math.copysign(edge.position, polarity)
    return Threshold(name, polarity, protocol, current, float(edge.uncertainty), "found")


def counted_edge(extent: Extent, interval: int, side: int) -> Edge | None:
    """An edge, counted from below: open if there is none, None if the count is in doubt."""
    edges = [edge for both in extent.intervals for edge in both]
    index = 2 * interval + side
    edge = edges[index] if index < len(edges) else Edge(math.inf, is_open=True)
    is_miscounted = any(doubt < edge.position for doubt in extent.doubts)
    is_miscounted |= not all(earlier.is_seen for earlier in edges[:index])
    if is_miscounted or (edge.is_open and side == 0 and index < len(edges)):
        return None
    return edge


def ramp_thresholds(extents: Mapping[str, Extent]) -> list[Threshold]:
    rows = []
    for name, (states, interval, side) in RAMP_THRESHOLDS.items():
        union = Extent(
            merged(each for state in states for each in extents[state].intervals),
            tuple(doubt for state in states for doubt in extents[state].doubts),
        )
        for polarity in POLARITIES:
            edge = counted_edge(union.outward(polarity), interval, side)
            rows.append(threshold(name, polarity, "ramp", edge))
    return rows


def boundaries(extents: Mapping[str, Extent]) -> list[Boundary]:
    """Every edge that was seen, however wide its bracket."""
    return [
        Boundary(state, polarity, name, polarity * edge.position, edge.uncertainty)
        for state, extent in extents.items()
        for polarity in POLARITIES
        for interval in extent.outward(polarity).intervals
        for name, edge in zip(("begins", "ends"), interval, strict=True)
        if edge.is_seen and not edge.is_open
    ]
