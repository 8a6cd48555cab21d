"""Frequency and linewidth over the two longest axes."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from stnolib.analyses.characteristics.tables import BOUND
from stnolib.figures import curves, planes, style
from stnolib.figures.panels import label_edges
from stnolib.results.axes import few, few_points, in_words
from stnolib.study import Study

_LABELS = {"f_GHz": "$f$ (GHz)", "linewidth_MHz": "Linewidth, FWHM (MHz)"}
_TITLES = {"f_GHz": "Frequency", "linewidth_MHz": "Linewidth"}
_BLANKS = {"fixed point": "#e2e2e2", "unresolved": "#661144"}


def draw(table: pd.DataFrame, study: Study, plane: planes.Plane) -> Figure:
    """A cell shows its first orbit. With no orbit anywhere, the map is of the resonance."""
    precesses = (table["state"] == "solo").any()
    names = list(_LABELS)[: 1 + (table["linewidth_MHz"] > 0).any()]
    numbers = sorted(set(table["oscillator"]))
    cases = few(list(product(numbers, few_points(plane.view.held))))
    width = style.DOUBLE_COLUMN if len(names) > 1 else style.SINGLE_COLUMN
    figure, entries = style.new_figure(study, width, 2.3 * len(cases) + 0.4), {}
    grid = figure.subplots(len(cases), len(names), squeeze=False)
    for n, ((number, cut), name) in enumerate(product(cases, names)):
        axes, rows = grid.flat[n], curves.select(table, oscillator=number, **cut)
        rank = rows["state"].astype(str).map({"solo": 0, "unresolved": 1, "S": 2})
        rows = rows.iloc[np.argsort(rank, kind="stable")].drop_duplicates(plane.names)
        reasons = ((rows["state"] == "S") & precesses, rows["state"] == "unresolved")
        values = plane.gridded(rows, rows[name].mask(np.any(reasons, axis=0)))
        is_bound = name == "linewidth_MHz" and (rows["linewidth_status"] == BOUND).any()
        if np.isfinite(values).any():
            norm = "log" if np.nanmax(values) > 10 * np.nanmin(values) > 0 else None
            mesh = plane.paint(axes, values, cmap="viridis", norm=norm)
            figure.colorbar(mesh, label=_LABELS[name].replace(" (", ", at most (", int(is_bound)))
        for (label, colour), holds in zip(_BLANKS.items(), reasons, strict=True):
            if holds.any():
                plane.paint(axes, plane.gridded(rows[holds], 1), cmap=ListedColormap([colour]))
                entries[label] = planes.swatch(colour)
        plane.set_axes(axes)
        words = [f"oscillator {number}"] * (len(numbers) > 1) + [in_words(cut)] * bool(cut)
        title = _TITLES[name] if precesses else "Resonance"
        style.label_panel(axes, n, ", ".join([title, *words]))
    label_edges(list(grid.flat), *map(style.axis_label, plane.names))
    style.legend_above(figure, entries, 3)
    return figure
