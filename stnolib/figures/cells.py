"""Filling the cells of a rectangular grid with states: sharp in print, and small on disk."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from stnolib.figures.style import STATE_COLOURS, wants_log_scale
from stnolib.model import Array

# One pattern for each further outcome that coexists with the first.
_HATCHES = ("//////", "\\" * 4, "||||")
# Beyond this many shapes, a bitmap is the smaller file.
MOST_VECTOR_SHAPES = 4000


@dataclass(frozen=True)
class CellAxis:
    """Ascending sample points. Each cell reaches halfway to its neighbours."""

    values: Array
    is_log: bool
    edges: Array
    samples: Array  # for each drawn cell, its index in `values`

    @classmethod
    def of(cls, values: Array, most_cells: int) -> "CellAxis":
        """Past `most_cells`, finer than print resolves, each cell shows its nearest sample."""
        is_log = wants_log_scale(values.tolist())
        scaled = np.log(values) if is_log else values
        middles = (scaled[1:] + scaled[:-1]) / 2
        if len(values) == 1:
            edges = scaled[0] + np.array([-0.5, 0.5])
        elif len(values) <= most_cells:
            edges = np.concatenate([scaled[:1], middles, scaled[-1:]])
        else:
            edges = np.linspace(scaled[0], scaled[-1], most_cells + 1)
        samples = np.searchsorted(middles, (edges[1:] + edges[:-1]) / 2)
        return cls(values, is_log, np.exp(edges) if is_log else edges, samples)


def layers(state: str) -> list[dict[str, Any]]:
    """Patch properties: the first outcome's colour, under stripes in each other outcome's."""
    first, *others = (STATE_COLOURS[outcome] for outcome in state.split("/"))
    stripes = [
        {"facecolor": "none", "edgecolor": colour, "hatch": hatch, "linewidth": 0}
        for colour, hatch in zip(others, _HATCHES, strict=False)
    ]
    return [{"facecolor": first, "edgecolor": "none", "linewidth": 0}, *stripes]


def fill(axes: Axes, x: CellAxis, y: CellAxis, where: Array, state: str) -> None:
    """Paints the cells at which `where[row, column]` holds, as one shape without seams."""
    steps = np.diff(where.astype(np.int8), axis=1, prepend=0, append=0)
    (row, start), (_, stop) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    if not len(row):
        return
    left, right, bottom, top = x.edges[start], x.edges[stop], y.edges[row], y.edges[row + 1]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    path = Path.make_compound_path_from_polys(np.moveaxis(corners, -1, 0))
    is_large = len(row) > MOST_VECTOR_SHAPES
    for layer in layers(state):
        patch = PathPatch(path, label=state, zorder=0.5, snap=False, rasterized=is_large, **layer)
        patch.set_in_layout(False)
        axes.add_artist(patch)  # add_patch would walk every vertex for the data limits
