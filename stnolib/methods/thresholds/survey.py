"""The extents of the states in a numerical model: find them on a grid, then follow them."""

from dataclasses import replace
from itertools import chain

import numpy as np

from stnolib.methods.start_names import named_starts
from stnolib.methods.states.family import Family
from stnolib.methods.stretches import stretches
from stnolib.methods.thresholds.brackets import Bracket
from stnolib.methods.thresholds.extents import (
    STATES,
    Extent,
    Interval,
    covered,
    merged,
)
from stnolib.methods.thresholds.following import Probe, RunEnds, find_edges
from stnolib.methods.thresholds.periodic import Branches
from stnolib.model import Array

SECOND_LIMIT_FACTOR = 4.0
MOST_PASSES = 4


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


def _is_beside(intervals: dict[str, list[Interval]], ends: RunEnds, resolution: float) -> Array:
    """Runs that show a state so close beyond its bifurcation that they cannot tell the side."""
    is_beside = np.zeros(len(ends.position), bool)
    for state, own in intervals.items():
        for edge in chain(*own):
            is_near = np.abs(ends.position - edge.position) < resolution * abs(edge.position)
            is_beside |= is_near & (ends.outcome == state)
    return is_beside


def _is_sliver(interval: Interval, known: dict[str, list[Interval]]) -> bool:
    low, high = interval
    edges = [
        edge for each in known.values() for other in each if other != interval for edge in other
    ]
    if low.is_exact and high.is_exact:
        return False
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
    probe: Probe, grid: Array, family: Family | None = None, also: RunEnds | None = None
) -> dict[str, Extent]:
    """Each state's extent along a rising grid. `also` holds the ends of other runs.

    In a `family` along the same path, what is at rest or periodic is followed to its bifurcations.
    Runs follow all else. Each limit of the model has an entry too, with where it was passed.
    """
    known: dict[str, list[Interval]] = {state: [] for state in STATES}
    branches, tried = family and Branches.of(family), grid
    if branches and probe.system.count == 1:  # It has had its runs, but some state must exist.
        tried = grid[~covered(chain(*branches.intervals.values()), grid)]
    run_ends = on_grid = _run_on_grid(probe, tried)
    waiting = [] if also is None else [also]
    # A run that loses its state falls into another, which the grid may have missed.
    for _ in range(MOST_PASSES):
        if branches:
            branches.take_in(RunEnds.joined([run_ends, *waiting]))
            run_ends = RunEnds.joined([run_ends, *branches.beyond(probe)])
            known = {state: merged(known[state] + branches.intervals[state]) for state in STATES}
            run_ends = run_ends.where(~_is_beside(branches.intervals, run_ends, probe.resolution))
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
    blind = _blind(on_grid, tried)
    blind = blind[~covered(near_edges, blind)]
    extents = {}
    for state, intervals in known.items():
        suspects = np.union1d(blind, run_ends.position[run_ends.outcome == state])
        extents[state] = Extent(
            intervals, tuple(suspects[~covered(intervals + slivers, suspects)].tolist())
        )
    for limit in probe.system.kind.limits:
        passed = run_ends.position[run_ends.outcome == limit]
        passed = np.append(passed, branches.passed(limit) if branches else [])
        extents[limit] = Extent([], tuple(passed.tolist()))
    return extents
