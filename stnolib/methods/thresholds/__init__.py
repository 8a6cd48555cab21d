"""Threshold currents: where each state begins and ceases to exist."""

import math
from dataclasses import replace
from typing import NamedTuple

from stnolib.methods.start_names import PHASE_MODEL
from stnolib.methods.thresholds import currents, labels, limits, theories
from stnolib.methods.thresholds.labels import Boundary, Threshold
from stnolib.model.system import System

__all__ = ["Boundary", "Search", "Threshold", "find_thresholds"]


class Search(NamedTuple):
    thresholds: list[Threshold]  # a row for each threshold, polarity and protocol
    edges: list[Boundary]  # of every state
    searched_mA: tuple[float, float]


def find_thresholds(
    system: System, separation_nm: float, within_mA: tuple[float, float] | None = None
) -> Search:
    """Thresholds are counted outward from zero, so a search begins there whatever `within_mA`."""
    device, model, connection = system.device, system.model, system.connection
    precessing = device.discs.precession_range(connection)
    if within_mA:
        low, high = (-math.inf, math.inf) if system.is_full or model == PHASE_MODEL else precessing
        within_mA = (max(min(within_mA[0], 0.0), low), min(max(within_mA[1], 0.0), high))
    if model == PHASE_MODEL:
        from stnolib.methods.thresholds import phases

        rows, edges, grid = phases.along_current(
            replace(system, model=""), separation_nm, within_mA
        )
    elif model in theories.THEORIES:
        exists = theories.THEORIES[model](device, connection, separation_nm)
        grid = currents.grid(
            device, connection, separation_nm, theories.POINTS, theories.MARGIN, within_mA
        )
        extents = theories.along_current(exists, grid)
        rows, edges = labels.ramp_thresholds(extents), labels.boundaries(extents)
    else:
        from stnolib.methods.thresholds import numerical  # loads numba, which no theory needs

        extents, rows, grid = numerical.along_current(system, separation_nm, within_mA)
        rows = [limits.within_model(row, extents) for row in rows]
        edges = [limits.explained(edge, extents) for edge in labels.boundaries(extents)]
    searched = float(grid.min(initial=0.0)), float(grid.max(initial=0.0))
    rows = [
        row
        if searched[row.polarity > 0]
        else labels.threshold(*row[:3], "this polarity was not searched")
        for row in rows
        if system.count > 1 or row.threshold in ("I_b", "I_c")
    ]
    return Search(rows, edges, searched)
