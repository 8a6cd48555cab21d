"""Frequency against current: a row for each model, with a close-up of the onset beside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.analyses.current_sweep.section import CurrentSweep
from stnolib.figures import curves, style
from stnolib.figures.panels import leave_out
from stnolib.model import Array
from stnolib.study import Study

_BRANCHES = {
    "S": ("S", "f1_GHz", "#cc79a7"),
    "PL": ("PL", "f1_GHz", style.INK),
    "AS, $f_1$": ("AS", "f1_GHz", "#0072b2"),
    "AS, $f_2$": ("AS", "f2_GHz", "#d55e00"),
    "solo, $f_1$": ("solo", "f1_GHz", "#7cc4ee"),
    "solo, $f_2$": ("solo", "f2_GHz", "#f0b030"),
}
_UNREACHED: dict[str, Any] = {"linestyle": (0, (1, 0.8)), "linewidth": 1.3}
_MARKERS = {"I_b": "o", "I_c": "o", "I'_b": "s", "I'_c": "s", "I''_b": "D", "I''_c": "D"}
_CLOSE_UP = 1.5  # times the largest I_b or I_c


def draw(
    tables: Mapping[str, pd.DataFrame],
    study: Study,
    section: CurrentSweep,
    connection: str,
    separation: float,
) -> Figure:
    """Reads `current_sweep` and `current_sweep_thresholds`."""
    case = {"connection": connection, "separation_nm": separation}
    rows = curves.select(tables["current_sweep"], **case)
    marks = curves.select(tables["current_sweep_thresholds"], **case, status="found")
    paired = rows.loc[rows["state"].isin(["PL", "AS"]), "current_mA"]
    views = [curves.shown_currents(study, connection, section.current_mA, paired)]
    onset = marks.loc[marks["threshold"].isin(["I_b", "I_c"]), "current_mA"].abs().max()
    close = views[0][np.abs(views[0]) <= _CLOSE_UP * onset]
    if 8 <= len(close) <= len(views[0]) / 2:
        views.append(close)

    figure = style.new_figure(study, style.DOUBLE_COLUMN, 1.75 * len(study.models) + 0.9)
    panels = figure.subplots(
        len(study.models),
        len(views),
        sharex="col",
        squeeze=False,
        width_ratios=[5, 2][: len(views)],
    )
    entries: dict[str, Any] = {}
    theory = curves.select(rows, model=curves.SELF_CONSISTENT)
    for index, axes in enumerate(panels.flat):
        model, x = study.models[index // len(views)], views[index % len(views)]
        title = "The onset" if index % len(views) else style.titled(study, model, connection)
        style.label_panel(axes, index, title)
        curves.span(axes, x)
        own = curves.select(rows, model=model)
        own = own[own["current_mA"].isin(x)]
        if (own["state"] == "outside").all():
            leave_out(axes, "the model does not apply at these currents")
            continue
        entries |= _branches(axes, own, x)
        if x is views[0] and model != "pendulum":
            frequency = curves.along(theory, "current_mA", x, "f1_GHz")
            if curves.curve(axes, x, frequency, **curves.SELF_CONSISTENT_LOOK):
                entries["PL, self-consistent"] = curves.line(**curves.SELF_CONSISTENT_LOOK)
        curves.frequency_limits(axes, from_zero=True)
        entries |= _thresholds(axes, curves.select(marks, model=model), x)
    for axes in panels[:, 0]:
        axes.set_ylabel(curves.FREQUENCY_LABEL)
    for axes in panels[-1]:
        axes.set_xlabel(style.AXIS_LABELS["current_mA"])
    if entries:
        ordered = [name for name in _BRANCHES if name in entries]
        marked = [name for name in style.THRESHOLD_NAMES.values() if name in entries]
        ordered += [name for name in entries if name not in ordered + marked] + marked
        style.legend_above(figure, {name: entries[name] for name in ordered}, 7)
    return figure


def _branches(axes: Axes, rows: pd.DataFrame, x: Array) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for label, (state, column, colour) in _BRANCHES.items():
        own = curves.select(rows, state=state)
        own = own[own[column] > 0] if state == "solo" else own
        is_reached = own["sweep"] != "neither"
        for part, look in ((own[is_reached], {"linewidth": 1.1}), (own[~is_reached], _UNREACHED)):
            y = curves.along(part, "current_mA", x, column)
            if curves.curve(axes, x, y, color=colour, **look):
                entries[label] = curves.line(color=colour, linewidth=1.1)
                if look is _UNREACHED:
                    entries["not reached"] = curves.line(color=style.MUTED, **look)
    if curves.hysteresis(axes, rows, "current_mA", x, style.INK):
        entries["hysteresis"] = curves.patch()
    return entries | curves.gap_marks(axes, rows, "current_mA")


def _thresholds(axes: Axes, marks: pd.DataFrame, x: Array) -> dict[str, Any]:
    """Open symbols for the I_b, and filled ones for the I_c."""
    entries = {}
    for name, current in zip(marks["threshold"], marks["current_mA"], strict=True):
        if x[0] <= current <= x[-1]:
            look: dict[str, Any] = {"color": style.MUTED, "marker": _MARKERS[name], "ls": "none"}
            look["markerfacecolor"] = "white" if name.endswith("b") else style.MUTED
            curves.top_mark(axes, current, **look)
            entries[style.THRESHOLD_NAMES[name]] = curves.line(**look)
    return entries
