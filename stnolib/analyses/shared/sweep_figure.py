"""Frequency along a sweep: a panel for each model in each view."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import curves, style
from stnolib.figures.panels import label_edges, leave_out
from stnolib.model import Array
from stnolib.study import Study

_CURVES = {
    "S": ("S", "f1_GHz", "#cc79a7"),
    "PL": ("PL", "f1_GHz", style.INK),
    "AS, $f_1$": ("AS", "f1_GHz", "#0072b2"),
    "AS, $f_2$": ("AS", "f2_GHz", "#d55e00"),
    "solo, $f_1$": ("solo", "f1_GHz", "#7cc4ee"),
    "solo, $f_2$": ("solo", "f2_GHz", "#f0b030"),
}
_UNREACHED: dict[str, Any] = {"linestyle": (0, (1, 0.8)), "linewidth": 1.3}
_MARKS = style.THRESHOLD_NAMES | {"d_b_nm": r"$d_\mathrm{b}$", "d_c_nm": r"$d_\mathrm{c}$"}


class View(NamedTuple):
    title: str
    case: Mapping[str, Any]  # the connection, and the value of the axis that is held
    x: Array


def draw_sweeps(
    study: Study, axis: str, table: pd.DataFrame, marks: pd.DataFrame, views: list[View]
) -> Figure:
    """`marks` has each `threshold` and its place on the axis. A view's panels share their scale."""
    models, is_current = study.models, axis == "current_mA"
    # The views of a current sweep stand side by side, and those of a separation sweep are stacked.
    rows, columns = (len(models), len(views)) if is_current else (len(views), len(models))
    is_wide = is_current or columns > 1
    width = style.DOUBLE_COLUMN if is_wide else style.SINGLE_COLUMN
    figure = style.new_figure(study, width, 1.75 * rows + 0.9)
    widths = [5, 2][:columns] if is_current else None
    panels = figure.subplots(rows, columns, sharex="col", squeeze=False, width_ratios=widths)
    entries: dict[str, Any] = {}
    for view, line in zip(views, panels.T if is_current else panels, strict=True):
        shown = curves.select(table[table[axis].isin(view.x)], **view.case)
        theory = curves.along(
            curves.select(shown, model=curves.SELF_CONSISTENT), axis, view.x, "f1_GHz"
        )
        for model, axes in zip(models, line, strict=True):
            title = style.titled(study, model, view.case["connection"], view.title)
            title = title.replace(", ", ",\n", int(columns > 2))
            is_narrow = is_current and view is not views[0]
            style.label_panel(axes, figure.axes.index(axes), view.title if is_narrow else title)
            curves.span(axes, view.x)
            axes.sharey(line[0])
            own = curves.select(shown, model=model)
            if (own["state"] == "outside").all():
                leave_out(axes, "the model does not apply at these currents")
                continue
            entries |= _states(axes, own, axis, view.x)
            look = curves.SELF_CONSISTENT_LOOK
            if model != "pendulum" and not is_narrow and curves.curve(axes, view.x, theory, **look):
                entries["PL, self-consistent"] = curves.line(**look)
            own = curves.select(marks, model=model, **view.case)
            entries |= _thresholds(axes, own[own[axis].between(view.x[0], view.x[-1])], axis)
        low, high = line[0].get_ylim()
        room = max(high - low, 0.01 * high)
        line[0].set_ylim(min(low, -0.05 * high) if is_current else low, low + 1.15 * room)
    label_edges(figure.axes, style.AXIS_LABELS[axis], curves.FREQUENCY_LABEL)
    order = [*_CURVES, *(name for name in entries if name not in _MARKS.values()), *_MARKS.values()]
    entries = {name: entries[name] for name in order if name in entries}
    style.legend_above(figure, entries, 7 if is_wide else 3)
    return figure


def _states(axes: Axes, rows: pd.DataFrame, axis: str, x: Array) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for label, (state, column, colour) in _CURVES.items():
        own = curves.select(rows, state=state)
        own = own[own[column] > 0] if state == "solo" else own
        is_reached = own["sweep"] != "neither"
        for part, look in ((own[is_reached], {"linewidth": 1.1}), (own[~is_reached], _UNREACHED)):
            if curves.curve(axes, x, curves.along(part, axis, x, column), color=colour, **look):
                entries[label] = curves.line(color=colour, linewidth=1.1)
                if look is _UNREACHED:
                    entries["not reached"] = curves.line(color=style.MUTED, **look)
    if curves.hysteresis(axes, rows, axis, x, style.INK):
        entries["hysteresis"] = curves.patch()
    return entries | curves.gap_marks(axes, rows, axis)


def _thresholds(axes: Axes, marks: pd.DataFrame, axis: str) -> dict[str, Any]:
    """Open symbols for I_b and d_b, filled ones for I_c and d_c, and a shape for each prime."""
    entries = {}
    for name, place in zip(marks["threshold"], marks[axis], strict=True):
        look = {"color": style.MUTED, "marker": "osD"[name.count("'")], "ls": "none"}
        look["markerfacecolor"] = "white" if "_b" in name else style.MUTED
        curves.top_mark(axes, place, **look)
        entries[_MARKS[name]] = curves.line(**look)
    return entries
