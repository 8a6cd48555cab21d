"""The threshold currents: along the axis that varies or, if none does, as the ends of ranges."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from stnolib.analyses.shared.wording import NOTHING_APPLIES, in_words_of_kind
from stnolib.analyses.thresholds.answer import searched
from stnolib.analyses.thresholds.figure_ranges import draw_ranges
from stnolib.figures import style
from stnolib.figures.curves import hide_rounding, select, span
from stnolib.figures.panels import label_edges, leave_out, message, wrapped
from stnolib.model import Array
from stnolib.results.axes import box_of, in_words
from stnolib.study import Study

_PROTOCOLS = {"ramp": "slow ramp", "step": "current step"}
_SIZE_LABEL = r"Current $|\,I\,|$ (mA)"
_MEANINGS = {
    "I_b": "precession begins",
    "I_c": "rest ends",
    "I'_b": "free running begins",
    "I'_c": "locking ends",
    "I''_b": "free running ends",
    "I''_c": "locking returns",
}


def draw(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `thresholds`. A threshold that is absent throughout is left out."""
    words = ("model", "connection", "threshold", "protocol", "status")
    table = tables["thresholds"].astype(
        dict.fromkeys(words, str) | dict.fromkeys(("current_mA", "uncertainty_mA"), float)
    )
    table = table.assign(size=table["current_mA"].abs().where(table["status"] == "found"))
    box = box_of(table.drop(columns="current_mA"))
    every, table = table, searched(table[table["status"] != "outside"])
    axis = max(box, key=lambda name: len(box[name]))
    is_one = len(box[axis]) == 1
    if not _present(table) and not (is_one and len(tables["state_edges"])):
        return message(study, "No threshold was found." if len(table) else NOTHING_APPLIES)
    if is_one:
        where = in_words({name: values[0] for name, values in box.items()})
        return draw_ranges(every, tables, study, where)
    study = study.model_copy(
        update={"models": [m for m in study.models if m in set(table["model"])]}
    )
    figure = _along(table, study, axis, np.array(box[axis]))
    entries = {model: Line2D([], [], **_look(model, "ramp", True)) for model in study.models}
    for protocol, label in _PROTOCOLS.items():
        if (table["protocol"] == protocol).any():
            entries[label] = Line2D([], [], **_look("analytic", protocol, False, style.MUTED))
    if (table["status"] == "unresolved").any():
        entries["unresolved (on the axis)"] = Line2D(
            [], [], color=style.MUTED, marker="x", linestyle="none"
        )
    style.legend_above(figure, entries, 6 if len(figure.axes) > 1 else 2)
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
            what = f"{in_words_of_kind(_MEANINGS[name], study)} ({style.THRESHOLD_NAMES[name]})"
            cases[style.titled(study, what, connection, side)] = own
    height = 1.8 if len(cases) <= 4 else 1.25
    figure, panels = wrapped(study, list(cases), 2, height, shares_y=False)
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
