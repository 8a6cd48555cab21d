"""Quantities against current: a row of panels for each, and a column for each connection."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stnolib.figures import curves, style
from stnolib.figures.panels import label_edges, leave_out
from stnolib.study import Study

POINT = ["connection", "current_mA"]


class Quantity(NamedTuple):
    title: str
    label: str
    curves: Mapping[str, pd.Series]  # by their names in the legend, each indexed by POINT
    is_log: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    least_height: float = 0.0  # of a panel that could show mere rounding errors


def draw_quantities(
    study: Study,
    currents: Sequence[float],
    quantities: Sequence[Quantity],
    looks: Mapping[str, Mapping[str, Any]],
    locked: pd.DataFrame,
    has_full_model: bool,
) -> Figure:
    """`locked` has the points that must be in view. A curve with no look is shaded instead."""
    columns = len(study.connections)
    width = style.DOUBLE_COLUMN if columns > 1 else style.SINGLE_COLUMN
    figure = style.new_figure(study, width, 1.35 * len(quantities) + 1)
    panels = figure.subplots(len(quantities), columns, sharex="col", squeeze=False)
    label_edges(figure.axes, style.AXIS_LABELS["current_mA"], "")
    entries: dict[str, Any] = {}
    for index, (quantity, connection) in enumerate(product(quantities, study.connections)):
        axes, own = panels.flat[index], curves.select(locked, connection=connection)
        x = curves.shown_currents(study, connection, currents, own["current_mA"])
        style.label_panel(axes, index, f"{connection.capitalize()}, {quantity.title}")
        panels[index // columns, 0].set_ylabel(quantity.label)
        curves.span(axes, x)
        for name, values in quantity.curves.items():
            y = values.reindex(pd.MultiIndex.from_product([[connection], x])).to_numpy(float)
            if name not in looks and np.isfinite(y).any():
                curves.shade(axes, x, np.isfinite(y))
                entries[name] = curves.patch()
            elif curves.curve(axes, x, y, **looks.get(name, {})):
                entries[name] = curves.line(**looks[name])
        if axes.lines:
            if quantity.is_log:
                style.log_scale(axes, "y")
            axes.set_ylim(*quantity.limits)
            curves.hide_rounding(axes, quantity.least_height)
        else:
            # A model that does not apply has not shown that the pair fails to lock.
            applies = has_full_model or study.physics().discs.inside(connection, x).any()
            why = "no locking here" if applies else "no reduced model applies at these currents"
            leave_out(axes, why if own.empty else "there are no values")
    style.legend_above(figure, entries, 6 if columns > 1 else 2)
    return figure
