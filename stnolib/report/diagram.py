"""The phase diagram's cells, packed for `diagram.js`, which unpacks one panel at a time."""

import base64
import zlib
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from stnolib.figures.palette import COEXISTENCE_COLOURS, OUTCOME_COLOURS, STATE_COLOURS
from stnolib.model import Array
from stnolib.study import Study

MOST_CELLS = 1_200_000  # of all panels together
MOST_AXIS_POINTS = 10_000  # a browser draws nothing on a canvas that is too wide

_COLOURS = OUTCOME_COLOURS | COEXISTENCE_COLOURS | STATE_COLOURS
_AXES = ("current_mA", "separation_nm")
_NUMBERS = ("f_PL_GHz", "f1_AS_GHz", "f2_AS_GHz", "f_solo_GHz", "unresolved_runs")


def packed_diagram(cells: pd.DataFrame, study: Study) -> dict[str, Any]:
    cases = list(product(study.models, study.connections))
    whole = [np.sort(cells[name].unique()) for name in _AXES]
    shown = _thinned(whole, MOST_CELLS // len(cases))
    is_shown = cells[_AXES[0]].isin(shown[0]) & cells[_AXES[1]].isin(shown[1])
    states = sorted(cells["state"].unique(), key=list(_COLOURS).index)
    panels = []
    for model, connection in cases:
        own = cells[is_shown & (cells["model"] == model) & (cells["connection"] == connection)]
        columns = _packed_columns(own, shown, states)
        panels.append({"model": model, "connection": connection, "columns": columns})
    return {
        "currents": shown[0].tolist(),
        "separations": shown[1].tolist(),
        "computed": {"currents": len(whole[0]), "separations": len(whole[1])},
        "limits": {"cells": MOST_CELLS, "axis": MOST_AXIS_POINTS},
        "states": [{"name": state, "colour": _COLOURS[state]} for state in states],
        "panels": panels,
    }


def _thinned(axes: list[Array], most_cells: int) -> list[Array]:
    """Evenly picked values, with both ends. The longer axis gives way first."""
    counts = [min(len(axis), MOST_AXIS_POINTS) for axis in axes]
    short = counts.index(min(counts))
    counts[short] = min(counts[short], int(most_cells**0.5))
    counts[1 - short] = min(counts[1 - short], most_cells // counts[short])
    return [
        axis[np.linspace(0, len(axis) - 1, count).round().astype(int)]
        for axis, count in zip(axes, counts, strict=True)
    ]


def _packed_columns(cells: pd.DataFrame, axes: list[Array], states: list[str]) -> dict[str, str]:
    """Each as a grid with one row for each separation."""
    column, row = (np.searchsorted(a, cells[name]) for a, name in zip(axes, _AXES, strict=True))
    values = {name: cells[name] for name in _NUMBERS}
    values["state"] = pd.Index(states).get_indexer(cells["state"])
    packed = {}
    for name, numbers in values.items():
        grid = np.full((len(axes[1]), len(axes[0])), np.nan, dtype="<f4")
        grid[row, column] = numbers
        # All first bytes, then all second bytes and so on: smooth numbers then compress well.
        planes = grid.view(np.uint8).reshape(-1, 4).T.tobytes()
        packed[name] = base64.b64encode(zlib.compress(planes, 4)).decode()
    return packed
