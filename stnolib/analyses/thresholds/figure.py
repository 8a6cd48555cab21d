"""The threshold currents: along the axis that varies or, if none does, model by model."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from stnolib.analyses.shared.wording import NOTHING_APPLIES
from stnolib.analyses.thresholds.answer import searched
from stnolib.figures import style
from stnolib.figures.curves import hide_rounding, select, span
from stnolib.figures.panels import label_edges, leave_out, message, wrapped
from stnolib.model import Array
from stnolib.results.axes import box_of, in_words
from stnolib.study import Study

_PROTOCOLS = ("ramp", "step")
_SIZE_LABEL = r"$|\,I\,|$ (mA)"


def draw(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `thresholds`. A threshold that is absent throughout is left out."""
    words = ("model", "connection", "threshold", "protocol", "status")
    table = tables["thresholds"].astype(
        dict.fromkeys(words, str) | dict.fromkeys(("current_mA", "uncertainty_mA"), float)
    )
    table = table.assign(size=table["current_mA"].abs().where(table["status"] == "found"))
    box = box_of(table.drop(columns="current_mA"))
    table = searched(table[table["status"] != "outside"])
    if not _present(table):
        return message(study, "No threshold was found." if len(table) else NOTHING_APPLIES)
    study = study.model_copy(
        update={"models": [m for m in study.models if m in set(table["model"])]}
    )
    axis = max(box, key=lambda name: len(box[name]))
    several = len(box[axis]) > 1
    where = in_words({name: values[0] for name, values in box.items()})
    figure = (
        _along(table, study, axis, np.array(box[axis]))
        if several
        else _model_by_model(table, study, where)
    )

    entries = {model: Line2D([], [], **_look(model, "ramp", several)) for model in study.models}
    for protocol in (name for name in _PROTOCOLS if (table["protocol"] == name).any()):
        label = "step (in brackets)" if protocol == "step" and not several else protocol
        entries[label] = Line2D([], [], **_look("analytic", protocol, False, style.MUTED))
    if several and (table["status"] == "unresolved").any():
        entries["unresolved (on the axis)"] = Line2D(
            [], [], color=style.MUTED, marker="x", linestyle="none"
        )
    style.legend_above(figure, entries, len(entries))
    return figure


def _present(table: pd.DataFrame) -> list[str]:
    names = set(table.loc[table["status"] != "absent", "threshold"])
    return [name for name in style.THRESHOLD_NAMES if name in names]


def _look(model: str, protocol: str, joined: bool, colour: str = "") -> dict[str, Any]:
    """A ramp has filled markers; a step has open ones, on a thinner line."""
    look = style.MODEL_STYLES[model]._asdict()
    look |= {"color": colour or look["color"], "linestyle": look["linestyle"] if joined else "none"}
    if protocol == "step":
        look |= {"markerfacecolor": "white", "linewidth": 0.5, "zorder": 1.9, "markersize": 4.5}
    return look


def _along(table: pd.DataFrame, study: Study, axis: str, x: Array) -> Figure:
    """A panel for each threshold, connection and polarity that is not absent throughout."""
    cases = {}
    for name, connection, polarity in product(_present(table), study.connections, (-1, 1)):
        if _present(own := select(table, threshold=name, connection=connection, polarity=polarity)):
            side = style.POLARITY_NAMES[polarity]
            cases[style.titled(study, style.THRESHOLD_NAMES[name], connection, side)] = own
    columns, height = 2 if len(cases) <= 8 else 4, 1.8 if len(cases) <= 4 else 1.25
    figure, panels = wrapped(study, list(cases), columns, height, shares_y=False)
    for axes, own in zip(panels, cases.values(), strict=True):
        span(axes, x, may_be_log=True)
        axes.tick_params(labelbottom=False)
        _draw_curves(axes, own, study, axis, x)
    label_edges(panels, style.axis_label(axis), _SIZE_LABEL)
    return figure


def _draw_curves(axes: Axes, table: pd.DataFrame, study: Study, axis: str, x: Array) -> None:
    for (rank, model), protocol in product(enumerate(study.models), _PROTOCOLS):
        rows = select(table, model=model, protocol=protocol)
        rows = rows.set_index(axis).reindex(x)
        size = rows["size"].to_numpy()
        look = _look(model, protocol, joined=True)
        if (found := np.isfinite(size)).any():
            # Markers are thinned out, but a point with no neighbour has no line to show it.
            padded, stride = np.pad(found, 1), len(x) // 12 + 1
            marked = ((np.arange(len(x)) + rank) % stride == 0) | ~(padded[:-2] & padded[2:])
            axes.plot(x, size, markevery=marked.tolist(), label=f"{model} {protocol}", **look)
            error = rows["uncertainty_mA"].to_numpy()
            axes.vlines(x, size - error, size + error, color=look["color"], linewidth=0.6)
        if len(unresolved := x[(rows["status"] == "unresolved").to_numpy()]):
            on_axis: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(unresolved, 0 * unresolved, "x", color=look["color"], zorder=3, **on_axis)
    if table["size"].notna().any():
        hide_rounding(axes, 0.02 * table["size"].max())
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        return
    leave_out(axes, "unresolved throughout")


def _model_by_model(table: pd.DataFrame, study: Study, where: str) -> Figure:
    parts = {connection: select(table, connection=connection) for connection in study.connections}
    names = {connection: _present(part) or _present(table) for connection, part in parts.items()}
    lines = [len(own) * (len(study.models) + 1) for own in names.values()]
    figure = style.new_figure(
        study, style.DOUBLE_COLUMN, 0.115 * sum(lines) + 0.6 * len(lines) + 0.4
    )
    panels = figure.subplots(len(lines), 2, squeeze=False, height_ratios=lines)
    for index, (connection, polarity) in enumerate(
        product(study.connections, style.POLARITY_NAMES)
    ):
        axes = panels.flat[index]
        side = style.POLARITY_NAMES[polarity]
        style.label_panel(axes, index, style.titled(study, "", connection, side, where))
        if not _present(own := select(parts[connection], polarity=polarity)):
            leave_out(axes, "no threshold" if len(own) else "not searched")
        _draw_dots(axes, own, names[connection], study)
    return figure


def _draw_dots(axes: Axes, table: pd.DataFrame, names: list[str], study: Study) -> None:
    """A line for each threshold and model, with its signed value written beside the panel."""
    pitch = len(study.models) + 1
    for (group, name), (rank, model) in product(enumerate(names), enumerate(study.models)):
        y, texts = group * pitch + rank + 1, []
        for protocol in _PROTOCOLS:
            rows = select(table, threshold=name, model=model, protocol=protocol)
            for row in rows.to_dict("records"):
                text = row["status"]
                if text == "found":
                    size, error = row["size"], row["uncertainty_mA"]
                    look = _look(model, protocol, joined=False)
                    axes.plot([size], [y], label=f"{model} {protocol}", **look)
                    axes.hlines(y, size - error, size + error, color=look["color"], linewidth=0.6)
                    text = _number(row["current_mA"], error)
                texts.append(text if protocol == "ramp" else f"({text})")
        beside: dict[str, Any] = {"va": "center", "transform": axes.get_yaxis_transform()}
        axes.text(1.02, y, " ".join(texts), color=style.MODEL_STYLES[model].color, **beside)
    centres = (np.arange(len(names)) + 0.5) * pitch
    axes.set_yticks(centres, [style.THRESHOLD_NAMES[name] for name in names])
    axes.set_yticks(np.arange(1, len(names)) * pitch, minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(axis="y", which="minor")
    largest = table["size"].max()
    axes.set(xlim=(0, 1.06 * largest if largest > 0 else 1), ylim=(len(names) * pitch, 0))
    axes.set_xlabel(_SIZE_LABEL)


def _number(current: float, uncertainty: float) -> str:
    """Four significant digits, or as many as the uncertainty leaves."""
    decimals = 3 - int(np.floor(np.log10(abs(current) or 1.0)))
    if uncertainty > 0:
        decimals = min(decimals, -int(np.floor(np.log10(uncertainty))))
    return f"{current:+.{max(decimals, 0)}f}".replace("-", "−")
