"""The probability of locking over current and separation."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import cells, curves, planes, style
from stnolib.model import Array
from stnolib.study import Study
from stnolib.study.choices import numerical

_LABEL = "Probability of locking"
_OUTSIDE, _DOUBT = "outside the window", "some runs unresolved"
_DOUBT_LOOK: dict[str, Any] = {"color": "#e6007e", "marker": "x", "ls": "none", "markersize": 2.5}
_MOST_CURVES = 4


def draw(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `basins`."""
    table = tables["basins"]
    plane = planes.Plane.of(table)
    is_map = len(plane.by_length()[1][1]) > _MOST_CURVES
    figure, entries = (_maps if is_map else _curves)(table, study, plane)
    if len(_doubtful(table)):
        entries[_DOUBT] = curves.line(**_DOUBT_LOOK)
    if entries:
        style.legend_above(figure, entries, 2 * len(study.connections))
    return figure


def _doubtful(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[(rows["outcome"] == "unresolved") & (rows["share"] > 0)]


def _maps(table: pd.DataFrame, study: Study, plane: planes.Plane) -> tuple[Figure, dict[str, Any]]:
    figure, panels = planes.map_panels(study, table, plane)
    entries = {}
    for axes, rows in panels:
        locked = curves.select(rows, outcome="PL")
        share = plane.gridded(locked, locked["share"])
        mesh = plane.paint(axes, share, cmap="viridis", vmin=0, vmax=1)
        if np.isnan(share).any():
            cells.fill(axes, *plane, np.isnan(share), "outside")
            entries[_OUTSIDE] = planes.swatch(style.STATE_COLOURS["outside"])
        doubtful = _doubtful(rows)
        axes.plot(doubtful["current_mA"], doubtful["separation_nm"], **_DOUBT_LOOK)
    figure.colorbar(mesh, ax=figure.axes, label=_LABEL, aspect=30, pad=0.02)
    return figure, entries


def _curves(
    table: pd.DataFrame, study: Study, plane: planes.Plane
) -> tuple[Figure, dict[str, Any]]:
    (axis, x), (fixed, values) = plane.by_length()
    figure, panels = planes.panel_grid(study, len(values), 1.6)
    entries: dict[str, Any] = {}
    for index, (value, connection) in enumerate(product(values, study.connections)):
        axes, own = (
            panels.flat[index],
            curves.select(table, connection=connection, **{fixed: value}),
        )
        title = f"{connection.capitalize()}, {planes.quantity(fixed, value)}"
        style.label_panel(axes, index, title)
        for model in numerical(study.models):
            locked = curves.select(own, model=model, outcome="PL")
            entries[model] = _curve(axes, locked, axis, x, model)
        if (outside := np.isin(x, curves.select(own, outcome="outside")[axis])).any():
            curves.shade(axes, x, outside)
            if outside.all():
                axes.set_facecolor(curves.SHADE)
            entries[f"pendulum {_OUTSIDE}"] = curves.patch()
        doubtful = _doubtful(own)[axis]
        axes.plot(doubtful, np.full(len(doubtful), 1.06), **_DOUBT_LOOK)
        curves.span(axes, x)
        axes.set(xlabel=style.AXIS_LABELS[axis], ylabel=_LABEL, ylim=(-0.04, 1.1))
        axes.label_outer()
    return figure, entries


def _curve(axes: Axes, rows: pd.DataFrame, axis: str, x: Array, model: str) -> Any:
    """One model's shares with their intervals. Returns its handle for the legend."""
    share, low, high = (
        curves.along(rows, axis, x, name) for name in ("share", "share_low", "share_high")
    )
    return curves.shares(axes, model, x, share, low, high)
