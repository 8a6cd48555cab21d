"""Frequency against separation: a panel for each current and connection, with all models."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.analyses.separation_sweep.section import SeparationSweep
from stnolib.figures import curves, style
from stnolib.figures.panels import footnote, label_edges
from stnolib.model import Array
from stnolib.study import Study

_AXIS = "separation_nm"
_BRANCHES = [("S", "f1_GHz"), ("PL", "f1_GHz"), *product(("AS", "solo"), ("f1_GHz", "f2_GHz"))]
_CRITICAL = {"d_b_nm": r"$d_\mathrm{b}$", "d_c_nm": r"$d_\mathrm{c}$"}


def draw(
    tables: Mapping[str, pd.DataFrame],
    study: Study,
    section: SeparationSweep,
    currents: Sequence[float],
) -> Figure:
    """Reads `separation_sweep` and `critical_separations`."""
    x, table = np.array(section.separation_nm), tables["separation_sweep"]
    has_pairs = table.loc[table["current_mA"].isin(currents), "state"].isin(["PL", "AS"]).any()
    cases: dict[str, dict[str, Any]] = {}
    reasons: dict[str, list[str]] = {}
    for current, connection in product(currents, study.connections):
        title = f"{connection.capitalize()}, {f'{current:g}'.replace('-', '−')} mA"
        states = curves.select(table, connection=connection, current_mA=current)["state"]
        if (states == "outside").all():
            reasons.setdefault("only the macrospin model applies here", []).append(title)
        elif has_pairs and not states.isin(["PL", "AS", "unresolved"]).any():
            reasons.setdefault("the two never turn together", []).append(title)
        else:
            cases[title] = {"connection": connection, "current_mA": current}
    columns = 3 if len(cases) % 3 == 0 else min(len(cases), 2)
    lines = -(-len(cases) // columns)
    entries: dict[str, Any] = {}
    width = style.DOUBLE_COLUMN if len(cases) > 1 else style.SINGLE_COLUMN
    figure = style.new_figure(study, width, 2.0 * lines + 0.9)
    for index, (title, case) in enumerate(cases.items()):
        axes, rows = figure.add_subplot(lines, columns, index + 1), curves.select(table, **case)
        style.label_panel(axes, index, title)
        curves.span(axes, x)
        entries = _branches(axes, rows[rows["state"] != "outside"], x, study) | entries
        entries |= _critical(axes, curves.select(tables["critical_separations"], **case))
    label_edges(figure.axes, style.AXIS_LABELS[_AXIS], curves.FREQUENCY_LABEL)
    style.legend_above(figure, entries, 7 if len(cases) > 1 else 2)
    if reasons:
        footnote(figure, reasons, bool(cases))
    return figure


def _branches(axes: Axes, rows: pd.DataFrame, x: Array, study: Study) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    labels = {}
    for model, (state, column) in product((*study.models, curves.SELF_CONSISTENT), _BRANCHES):
        own, look = curves.select(rows, model=model, state=state), curves.model_look(model)
        own = own[own[column] > 0] if state == "solo" else own
        is_reached = (own["sweep"] != "neither").fillna(True)
        for part, alpha in ((own[is_reached], 1.0), (own[~is_reached], 0.35)):
            if curves.curve(axes, x, curves.along(part, _AXIS, x, column), **look, alpha=alpha):
                entries[model if model in study.models else f"PL, {model}"] = curves.line(**look)
        if model in study.models and len(known := own.dropna(subset=column)):
            labels[state, column] = known.iloc[0 if state in ("S", "PL") else -1]
    for (state, column), row in labels.items():
        text = state if state in ("S", "PL") else f"{state}, $f_{column[1]}$"
        is_lower = state == "AS" and row[column] < max(row["f1_GHz"], row["f2_GHz"])
        axes.annotate(
            text,
            (row[_AXIS], row[column]),
            (0, -4 if is_lower else 4),
            textcoords="offset points",
            ha="left" if row[_AXIS] < (x[0] + x[-1]) / 2 else "right",
            va="top" if is_lower else "bottom",
        )
    model = curves.fullest_model(study)
    if curves.hysteresis(axes, curves.select(rows, model=model), _AXIS, x, style.INK):
        entries[f"hysteresis, {model}"] = curves.patch()
    curves.frequency_limits(axes, from_zero=False, foot=0.16, head=0.36)
    return entries | curves.gap_marks(axes, rows, _AXIS)


def _critical(axes: Axes, rows: pd.DataFrame) -> dict[str, Any]:
    def look(column: str, colour: str) -> dict[str, Any]:
        face = "none" if column == "d_b_nm" else colour
        return {"color": colour, "markerfacecolor": face, "marker": "v", "linestyle": "none"}

    entries = {}
    for column, label in _CRITICAL.items():
        for n, (model, separation) in enumerate(rows[["model", column]].dropna().to_numpy()):
            own = look(column, style.MODEL_STYLES[model].color)
            curves.top_mark(axes, separation, 0.97 - 0.035 * n, **own)
            entries[label] = curves.line(**look(column, style.MUTED))
    return entries
