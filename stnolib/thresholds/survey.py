"""The extents of the states in a numerical model: sight them on a grid, then follow them."""

from dataclasses import replace

import numpy as np

from stnolib.dynamics.start_names import named_starts
from stnolib.model import Array
from stnolib.thresholds.extents import STATES, Extent, Interval, covered, merged, stretches
from stnolib.thresholds.following import Probe, Sightings, find_edges
from stnolib.thresholds.fronts import Front

SECOND_PATIENCE = 4.0
MOST_PASSES = 4


def _blind(sightings: Sightings, grid: Array) -> Array:
    """The points at which no run resolved."""
    return np.setdiff1d(grid, sightings.position[sightings.outcome != "unresolved"])


def _sight(probe: Probe, grid: Array) -> Sightings:
    names = named_starts(probe.pair.model)
    first = Sightings.joined([probe.from_starts(names, grid), probe.from_entrained(grid)])
    patient = replace(probe, patience=SECOND_PATIENCE * probe.patience)
    return Sightings.joined([first, patient.from_starts(names, _blind(first, grid))])


def _fronts(state: str, sightings: Sightings, known: list[Interval], grid: Array) -> list[Front]:
    """Two fronts for each stretch of sightings outside the known intervals.

    A front stops at the next place where the state is known to exist.
    """
    new = sightings.where((sightings.outcome == state) & ~covered(known, sightings.position))
    positions, first = np.unique(new.position, return_index=True)
    edges = np.array([edge.position for interval in known for edge in interval])
    points = np.unique(np.concatenate([grid, positions, edges]))
    ends = stretches(np.isin(points, positions))
    stops = np.concatenate([grid[[0, -1]], edges, points[ends].ravel()])
    fronts = []
    for both in ends:
        for index, direction in zip(both, (-1, 1), strict=True):
            position = float(points[index])
            ahead = stops[direction * (stops - position) > 0]
            limit = float(ahead[np.argmin(abs(ahead - position))]) if len(ahead) else position
            moments = new.state[first[np.searchsorted(positions, position)]]
            stride = abs(points[np.clip(index + direction, 0, len(points) - 1)] - position)
            fronts.append(Front.setting_out((state,), position, moments, limit, float(stride)))
    return fronts


def survey(probe: Probe, grid: Array, *, also: Sightings | None = None) -> dict[str, Extent]:
    """Each state's extent along a rising grid. `also` holds sightings from other runs."""
    on_grid = _sight(probe, grid)
    sightings = on_grid
    known: dict[str, list[Interval]] = {state: [] for state in STATES}
    waiting = [] if also is None else [also]
    # A run that loses its state falls into another, which the grid may have missed.
    for _ in range(MOST_PASSES):
        fronts = [f for state in STATES for f in _fronts(state, sightings, known[state], grid)]
        edges, seen = find_edges(probe, fronts)
        for front, low, high in zip(fronts[::2], edges[::2], edges[1::2], strict=True):
            state = front.outcomes[0]
            known[state] = merged([*known[state], Interval(low, high)])
        sightings, waiting = Sightings.joined([sightings, *seen, *waiting]), []

    # Runs slow down at any edge. That is no reason to suspect a further state there.
    brackets = [
        Interval(edge, edge)
        for intervals in known.values()
        for interval in intervals
        for edge in interval
        if edge.is_resolved
    ]
    blind = _blind(on_grid, grid)
    blind = blind[~covered(brackets, blind)]
    extents = {}
    for state, intervals in known.items():
        suspects = np.union1d(blind, sightings.position[sightings.outcome == state])
        extents[state] = Extent(intervals, tuple(suspects[~covered(intervals, suspects)].tolist()))
    return extents
