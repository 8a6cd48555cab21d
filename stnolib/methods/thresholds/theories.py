"""The extents of the states in a theory, which says outright where each exists."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from stnolib.methods.stretches import stretches
from stnolib.methods.thresholds.extents import STATES, Edge, Extent, Interval
from stnolib.model import Array, Device
from stnolib.theory.roots import bisect
from stnolib.theory.states import MODELS, Theory

Exists: TypeAlias = Callable[[str, Array], Array]  # (state, positions) → a mask

POINTS = 8192
MARGIN = 1e-6
ROUNDING = 1e-9  # of an edge's position; generous, as the forces are differences


def _exists(model: str, device: Device, connection: str, separation_nm: float) -> Exists:
    def exists(state: str, current: Array) -> Array:
        return Theory(model, device, connection, current, np.array(separation_nm)).exists(state)

    return exists


THEORIES: dict[str, Callable[[Device, str, float], Exists]] = {
    model: partial(_exists, model) for model in MODELS
}


def scan(holds: Callable[[Array], Array], grid: Array) -> Extent:
    """Where `holds` is true along a rising grid, with each edge bisected."""
    inside = stretches(holds(grid))
    outside = np.clip(inside + np.array([-1, 1]), 0, len(grid) - 1)
    positions = bisect(holds, grid[inside], grid[outside]).ravel().tolist()
    edges = [
        Edge(position, ROUNDING * abs(position), is_open)
        for position, is_open in zip(positions, (inside == outside).ravel().tolist(), strict=True)
    ]
    return Extent([Interval(*both) for both in zip(edges[::2], edges[1::2], strict=True)])


def along_current(exists: Exists, grid: Array) -> dict[str, Extent]:
    return {state: scan(partial(exists, state), grid) for state in STATES}
