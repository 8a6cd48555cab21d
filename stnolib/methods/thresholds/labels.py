"""Gives the edges of the states along the current the names of thresholds."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from stnolib.engine.layout import LIMITS
from stnolib.methods.thresholds.extents import Edge, Extent, merged

POLARITIES = (-1, 1)
PRECESSING = ("PL", "AS", "solo")

# The states, which of their intervals going outward, and its inner (0) or outer (1) edge.
RAMP_THRESHOLDS = {
    "I_b": (PRECESSING, 0, 0),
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
    status: str  # found, absent, unresolved or outside
    reason: str = ""  # why it is unresolved or outside


class Boundary(NamedTuple):
    state: str
    polarity: int
    edge: str  # begins or ends, going outward
    current_mA: float
    uncertainty_mA: float
    reason: str = ""  # the limit of the model, if that is what the edge is


def threshold(name: str, polarity: int, protocol: str, edge: Edge | str) -> Threshold:
    """The row for an edge, or for the reason why a search could not tell."""
    if isinstance(edge, Edge) and not edge.is_resolved:
        cause = (
            "runs settle too slowly" if edge.is_seen else "its state could not be followed further"
        )
        edge = f"{cause} near {math.copysign(edge.position, polarity):.4g} mA"
    if isinstance(edge, str):
        status = "outside" if edge in LIMITS else "unresolved"
        return Threshold(name, polarity, protocol, math.nan, math.nan, status, edge)
    if edge.is_open:
        return Threshold(name, polarity, protocol, math.nan, math.nan, "absent")
    current = math.copysign(edge.position, polarity) + 0.0
    return Threshold(name, polarity, protocol, current, float(edge.uncertainty), "found")


def counted_edge(extent: Extent, interval: int, side: int, polarity: int) -> Edge | str:
    """An edge, counted outward: open if there is none, or else why the count is in doubt."""
    extent = extent.outward(polarity)
    edges = [edge for both in extent.intervals for edge in both]
    index = 2 * interval + side
    edge = edges[index] if index < len(edges) else Edge(math.inf, is_open=True)
    doubts = [doubt for doubt in extent.doubts if doubt < edge.position]
    doubts += [earlier.position for earlier in edges[:index] if not earlier.is_seen]
    if doubts:
        return f"its state may begin or end unseen near {polarity * min(doubts):.4g} mA"
    if edge.is_open and side == 0 and index < len(edges):
        return "its state exists at zero current already"
    return edge


def ramp_thresholds(
    extents: Mapping[str, Extent], rest_ends: Mapping[int, Edge | str] | None = None
) -> list[Threshold]:
    """`rest_ends` holds I_c for each polarity, where the aligned state itself was followed."""
    rows = []
    for name, (states, interval, side) in RAMP_THRESHOLDS.items():
        union = Extent(
            merged(each for state in states for each in extents[state].intervals),
            tuple(doubt for state in states for doubt in extents[state].doubts),
        )
        for polarity in POLARITIES:
            edge = counted_edge(union, interval, side, polarity)
            if rest_ends and name == "I_c":
                edge = rest_ends[polarity]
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
