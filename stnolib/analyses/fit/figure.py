"""Data, model and residuals, along the parameter that takes the most values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import curves, style
from stnolib.figures.palette import CURVE_COLOURS
from stnolib.results.axes import in_words
from stnolib.study import Study

_DOT: dict[str, Any] = {"marker": "o", "ls": "none", "mfc": "none", "markersize": 2.8}
_MARKED: dict[str, Any] = {"marker": "x", "ls": "none", "color": "#e6007e", "zorder": 4}
_MODEL = {
    "solo": ("model: orbit", "-"),
    "PL": ("model: locked", "-"),
    "AS": ("model: not locked", "-."),
    "S": ("model: resonance at rest", "--"),
    "outside": ("outside the model", ":"),
}


def draw(tables: Mapping[str, pd.DataFrame], study: Study, settings: list[str]) -> Figure:
    """Reads `fit_points`."""
    table = tables["fit_points"]
    axis = max(settings, key=lambda name: table[name].nunique())
    others = [name for name in settings if name != axis and table[name].nunique() > 1]
    groups = [rows for _, rows in table.groupby(others)] if others else [table]
    is_scattered = len(groups) > len(CURVE_COLOURS)  # No curves are to be seen in such data.
    unit = "mT" if "linewidth_mT" in table and table["linewidth_mT"].notna().any() else "MHz"
    # Each further panel's column, the column that marks its points, and its label.
    further = [
        each
        for each in (
            (f"linewidth_{unit}", "is_linewidth_outlier", f"Linewidth ({unit})"),
            ("power_nW", "is_power_outlier", "Power (nW or arb. units)"),
        )
        if f"model_{each[0]}" in table and table[f"model_{each[0]}"].notna().any()
    ]
    figure = style.new_figure(study, 1.4 * style.SINGLE_COLUMN, 3.8 + 1.5 * len(further))
    heights = [2, 1, *[1.4] * len(further)]
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    entries: dict[str, Any] = {}
    for rows, colour in zip([table] if is_scattered else groups, CURVE_COLOURS, strict=False):
        words = "" if is_scattered else in_words(rows[others].iloc[0].to_dict())
        entries[words or "data"] = curves.line(color=colour, **_DOT)
        rows = rows.sort_values(axis)
        error = rows["frequency_error_GHz"].fillna(0).to_numpy(float)
        for axes, y, bars in (
            (panels[0], rows["frequency_GHz"], error),
            (panels[1], 1e3 * rows["residual_GHz"], 1e3 * error),
        ):
            axes.errorbar(rows[axis], y, bars, elinewidth=0.5, color=colour, **_DOT)
        entries |= _model(panels[0], rows, axis, "model_GHz", is_scattered)
        for axes, (column, _, _) in zip(panels[2:], further, strict=True):
            axes.plot(rows[axis], rows[column], color=colour, **_DOT)
            _model(axes, rows, axis, f"model_{column}", is_scattered)
    marked, kept = table[table["is_outlier"]], table[~table["is_outlier"]]
    # A marked point stands at the edge, so that the others' scatter shows.
    edge = 1.5e3 * np.nanmax([*kept["residual_GHz"].abs(), *kept["frequency_error_GHz"], 1e-6])
    panels[0].plot(marked[axis], marked["frequency_GHz"], **_MARKED)
    panels[1].plot(marked[axis], (1e3 * marked["residual_GHz"]).clip(-edge, edge), **_MARKED)
    panels[1].axhline(0, color=style.MUTED, linewidth=0.5)
    panels[1].set(ylim=(-1.15 * edge, 1.15 * edge), ylabel="Data − model (MHz)")
    for axes, (column, mark, label) in zip(panels[2:], further, strict=True):
        far = table[table[mark].eq(True)]
        axes.plot(far[axis], far[column], **_MARKED)
        axes.set_ylabel(label)
        style.log_scale(axes, "y")
    if len(marked) or any(table[mark].eq(True).any() for _, mark, _ in further):
        entries["marked, and left out"] = curves.line(**_MARKED)
    panels[0].set_ylabel(curves.FREQUENCY_LABEL)
    panels[-1].set_xlabel(style.axis_label(axis))
    style.legend_above(figure, entries, 3)
    return figure


def _model(axes: Axes, rows: pd.DataFrame, axis: str, column: str, as_dots: bool) -> dict[str, Any]:
    """A line joins the points of one branch, as long as no other of its mode comes between."""
    if as_dots:
        return {"model": axes.plot(rows[axis], rows[column], ".", color=style.INK, markersize=2)[0]}
    entries = {}
    modes = rows["mode"].fillna(1) if "mode" in rows else np.ones(len(rows))
    for _, mode in rows.groupby(modes):
        x = mode[axis].unique()
        for (state, _), own in mode[mode["state"] != "unresolved"].groupby(["state", "branch"]):
            name, dashes = _MODEL[str(state)]
            y = curves.along(own.drop_duplicates(axis), axis, x, column)
            curves.curve(axes, x, y, False, color=style.INK, linestyle=dashes, zorder=3)
            entries[name] = curves.line(color=style.INK, linestyle=dashes)
    return entries
