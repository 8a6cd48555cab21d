"""The extents of the states in a numerical model: sight them on a grid, then follow them."""

from dataclasses import replace

import numpy as np

from stnolib.methods.start_names import named_starts
from stnolib.methods.stretches import stretches
from stnolib.methods.thresholds.brackets import Bracket
from stnolib.methods.thresholds.extents import (
    STATES,
    Edge,
    Extent,
    Interval,
    covered,
    merged,
)
from stnolib.methods.thresholds.following import Probe, RunEnds, find_edges
from stnolib.methods.thresholds.labels import PRECESSING
from stnolib.model import Array

SECOND_LIMIT_FACTOR = 4.0
MOST_PASSES = 4
# An onset is soft if the first orbit beyond it is this close, in a share of the current, and small.
SOFT_REACH, SOFT_AMPLITUDE = 0.2, 0.2


def _blind(run_ends: RunEnds, grid: Array) -> Array:
    """The points at which no run resolved."""
    return np.setdiff1d(grid, run_ends.position[run_ends.outcome != "unresolved"])


def _run_on_grid(probe: Probe, grid: Array) -> RunEnds:
    first = probe.from_everywhere(grid)
    patient = replace(probe, limit_factor=SECOND_LIMIT_FACTOR * probe.limit_factor)
    again = patient.from_starts(named_starts(probe.system.model), _blind(first, grid))
    return RunEnds.joined([first, again])


def _brackets(state: str, run_ends: RunEnds, known: list[Interval], grid: Array) -> list[Bracket]:
    """Two brackets for each stretch of run ends outside the known intervals.

    A bracket stops at the next place where the state is known to exist.
    """
    new = run_ends.where((run_ends.outcome == state) & ~covered(known, run_ends.position))
    positions, first = np.unique(new.position, return_index=True)
    edges = np.array([edge.position for interval in known for edge in interval])
    points = np.unique(np.concatenate([grid, positions, edges]))
    ends = stretches(np.isin(points, positions))
    stops = np.concatenate(
        [grid[[0, -1]], edges[(edges > grid[0]) & (edges < grid[-1])], points[ends].ravel()]
    )
    brackets = []
    for both in ends:
        for index, direction in zip(both, (-1, 1), strict=True):
            position = float(points[index])
            ahead = stops[direction * (stops - position) > 0]
            limit = float(ahead[np.argmin(abs(ahead - position))]) if len(ahead) else position
            moments = new.state[first[np.searchsorted(positions, position)]]
            stride = abs(points[np.clip(index + direction, 0, len(points) - 1)] - position)
            brackets.append(Bracket.setting_out((state,), position, moments, limit, float(stride)))
    return brackets


def _soft_onset(
    known: dict[str, list[Interval]], run_ends: RunEnds, end: Edge, direction: float
) -> list[Interval]:
    """Where an orbit grows from nothing at the `end` of rest, its state begins right there.

    Runs cannot show that: they settle ever more slowly, on orbits too small to count as turning.
    Gives the stretch that is added.
    """
    turning = run_ends.where(np.isin(run_ends.outcome, PRECESSING))
    beyond = direction * (turning.position - end.position)
    is_near = np.abs(beyond) < SOFT_REACH * abs(end.position)
    if end.is_open or not is_near.any() or (beyond[is_near] < -end.uncertainty).any():
        return []
    first = np.flatnonzero(is_near)[beyond[is_near].argmin()]
    if turning.amplitude[first] > SOFT_AMPLITUDE:
        return []
    added = Interval(*sorted([end, Edge(float(turning.position[first]))]))
    inner, state = int(direction < 0), str(turning.outcome[first])
    for index, interval in enumerate(known[state]):
        if interval.covers(turning.position[first]):
            known[state][index] = interval._replace(**{Interval._fields[inner]: end})
    return [added]


def _is_sliver(interval: Interval, known: dict[str, list[Interval]]) -> bool:
    low, high = interval
    edges = [
        edge for each in known.values() for other in each if other != interval for edge in other
    ]
    is_thin = high.position - low.position <= low.uncertainty + high.uncertainty
    return (
        is_thin
        and low.is_resolved
        and high.is_resolved
        and any(
            abs(edge.position - low.position) <= edge.uncertainty + low.uncertainty
            for edge in edges
        )
    )


def survey(
    probe: Probe, grid: Array, *, also: RunEnds | None = None, rest: Interval | None = None
) -> dict[str, Extent]:
    """Each state's extent along a rising grid.

    `also` holds run ends from other runs, and `rest` a stretch of S that is known exactly.
    """
    on_grid = _run_on_grid(probe, grid)
    run_ends = on_grid
    known: dict[str, list[Interval]] = {state: [] for state in STATES}
    known["S"] += [rest] if rest else []
    waiting = [] if also is None else [also]
    # A run that loses its state falls into another, which the grid may have missed.
    for _ in range(MOST_PASSES):
        brackets = [f for state in STATES for f in _brackets(state, run_ends, known[state], grid)]
        edges, seen = find_edges(probe, brackets)
        for bracket, low, high in zip(brackets[::2], edges[::2], edges[1::2], strict=True):
            state = bracket.outcomes[0]
            known[state] = merged([*known[state], Interval(low, high)])
        run_ends, waiting = RunEnds.joined([run_ends, *seen, *waiting]), []

    # Right on another state's edge, anything can happen within a sliver. That is part of the edge.
    slivers = [
        each for intervals in known.values() for each in intervals if _is_sliver(each, known)
    ]
    known = {state: [each for each in known[state] if each not in slivers] for state in known}
    # Runs slow down at any edge. That is no reason to suspect a further state there.
    near_edges = [
        Interval(edge, edge)
        for intervals in known.values()
        for interval in intervals
        for edge in interval
        if edge.is_resolved
    ]
    for end, direction in zip(rest or (), (-1, 1), strict=False):
        near_edges += _soft_onset(known, run_ends, end, direction)
    blind = _blind(on_grid, grid)
    blind = blind[~covered(near_edges, blind)]
    extents = {}
    for state, intervals in known.items():
        suspects = np.union1d(blind, run_ends.position[run_ends.outcome == state])
        extents[state] = Extent(
            intervals, tuple(suspects[~covered(intervals + slivers, suspects)].tolist())
        )
    return extents
