"""The phase diagram's cells, packed for `diagram.js`, which unpacks one panel at a time."""

import base64
import zlib
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from stnolib.analyses.phase_diagram.rests import shown_states
from stnolib.analyses.shared.headlines import fullest
from stnolib.figures.palette import (
    COEXISTENCE_COLOURS,
    OUTCOME_COLOURS,
    REST_COLOURS,
    STATE_COLOURS,
)
from stnolib.model import Array
from stnolib.results.axes import View, box_of, few, few_points, in_words, label
from stnolib.study import Study

MOST_CELLS = 1_200_000  # of all panels together
MOST_AXIS_POINTS = 10_000  # a browser draws nothing on a canvas that is too wide

_COLOURS = REST_COLOURS | OUTCOME_COLOURS | COEXISTENCE_COLOURS | STATE_COLOURS
_NUMBERS = ("f_PL_GHz", "f1_AS_GHz", "f2_AS_GHz", "f_solo_GHz", "unresolved_runs")


def packed_diagram(cells: pd.DataFrame, study: Study) -> dict[str, Any] | None:
    """Over the two longest axes, with a choice of cuts along any other. None if all is outside."""
    box = box_of(cells)
    view = View.of(box, 2)
    names, cuts = [*view.shown, "separation_nm"][:2], few_points(view.held)
    cases = list(product(study.models, study.connections, cuts))
    thinned = _thinned([box[name] for name in names], MOST_CELLS // len(cases))
    shown = dict(zip(names, thinned, strict=True))
    cells = cells[cells[names[0]].isin(thinned[0]) & cells[names[1]].isin(thinned[1])]
    applies = cells["state"] != "outside"
    cells = cells[cells["model"].isin(cells.loc[applies, "model"].unique())]
    cells = cells.assign(state=shown_states(cells))
    states = sorted(cells["state"].unique(), key=list(_COLOURS).index)
    panels = []
    for model, connection, cut in cases:
        case = {"model": model, "connection": connection}
        own = cells[np.logical_and.reduce([cells[c] == v for c, v in {**case, **cut}.items()])]
        if len(own):
            panels.append(
                case | {"cut": in_words(cut), "columns": _packed_columns(own, shown, states)}
            )
    axes = [
        {
            "label": label(name) * (name in view.shown),
            "values": values.tolist(),
            "computed": len(box[name]),
        }
        for name, values in shown.items()
    ]
    packed = {
        "axes": axes,
        "remark": view.remark(),
        "limits": {"cells": MOST_CELLS, "axis": MOST_AXIS_POINTS},
        "states": [{"name": state, "colour": _COLOURS[state]} for state in states],
        "panels": panels,
        "first": {"model": fullest(cells["model"].unique())}
        | {key: own[key] for own in panels[:1] for key in ("connection", "cut")},
    }
    return packed if panels else None


def _thinned(axes: list[list[float]], most_cells: int) -> list[Array]:
    """Evenly picked values, with both ends. The longer axis gives way first."""
    counts = [min(len(axis), MOST_AXIS_POINTS) for axis in axes]
    short = counts.index(min(counts))
    counts[short] = min(counts[short], int(most_cells**0.5))
    counts[1 - short] = min(counts[1 - short], most_cells // counts[short])
    return [np.array(few(axis, count)) for axis, count in zip(axes, counts, strict=True)]


def _packed_columns(
    cells: pd.DataFrame, axes: dict[str, Array], states: list[str]
) -> dict[str, str]:
    """Each as a grid with one row for each value of the second axis."""
    column, row = (np.searchsorted(a, cells[name]) for name, a in axes.items())
    values = {name: cells[name] for name in _NUMBERS}
    values["state"] = pd.Index(states).get_indexer(cells["state"])
    packed = {}
    for name, numbers in values.items():
        grid = np.full([len(axis) for axis in axes.values()][::-1], np.nan, dtype="<f4")
        grid[row, column] = numbers
        # All first bytes, then all second bytes and so on: smooth numbers then compress well.
        planes = grid.view(np.uint8).reshape(-1, 4).T.tobytes()
        packed[name] = base64.b64encode(zlib.compress(planes, 4)).decode()
    return packed
