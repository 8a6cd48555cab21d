"""The states over current and separation: one panel for each model and connection."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import AutoMinorLocator, FormatStrFormatter

from stnolib.figures import cells, style
from stnolib.figures.cells import CellAxis
from stnolib.study import Study

_NAME = style.THRESHOLD_NAMES
_BOUNDARIES: dict[str, tuple[str, Any]] = {
    "I_b": (_NAME["I_b"], (0, (1, 1.2))),
    "I_c": (_NAME["I_c"], (0, (5, 1.2, 1, 1.2))),
    "I'_b": (_NAME["I'_b"], (0, (3.5, 1.8))),
    "I'_c": (_NAME["I'_c"], "-"),
}
_WINDOW: dict[str, Any] = {"color": style.MUTED, "linewidth": 1.3}
_DOUBT: dict[str, Any] = {
    "color": style.STATE_COLOURS["unresolved"],
    "linestyle": "none",
    "marker": "o",
    "markeredgewidth": 0,
}
_DOUBT_LABEL, _WINDOW_LABEL = "some runs unresolved", "window edge"
_MOST_CELLS = (1000, 500)
_MOST_TICKED_VALUES = 5


def draw(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `phase_diagram`, `analytic_boundaries` and `windows`."""
    table = tables["phase_diagram"]
    names = ["current_mA", "separation_nm"]
    if table["current_mA"].nunique() == 1 < table["separation_nm"].nunique():
        names.reverse()  # A lone row of cells reads best from left to right.
    x, y = (
        CellAxis.of(np.sort(table[name].unique().astype(float)), most)
        for name, most in zip(names, _MOST_CELLS, strict=True)
    )
    rows, columns = len(study.models), len(study.connections)
    height = 0.6 if len(y.values) == 1 else 1.8 if rows > 1 else 2.2
    width = style.DOUBLE_COLUMN if columns > 1 else style.SINGLE_COLUMN
    figure = style.new_figure(study, width, rows * height + (0.8 if columns > 1 else 1.1))
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    _set_axes(panels[0, 0], x, y)

    for index, (model, connection) in enumerate(product(study.models, study.connections)):
        axes = panels.flat[index]
        style.label_panel(axes, index, f"{model.capitalize()}, {connection}")
        own = table[(table["model"] == model) & (table["connection"] == connection)]
        _draw_states(axes, own, names, x, y)
        curves, window = (
            tables[name][tables[name]["connection"] == connection]
            for name in ("analytic_boundaries", "windows")
        )
        _draw_boundaries(axes, curves, names, x, y)
        if names[0] == "current_mA" and len(x.values) > 1:
            for edge in window[["low_mA", "high_mA"]].to_numpy().flat:
                if x.edges[0] <= edge <= x.edges[-1]:
                    axes.axvline(edge, label=_WINDOW_LABEL, **_WINDOW)

    for axes in panels[-1]:
        axes.set_xlabel(style.AXIS_LABELS[names[0]])
    if len(y.values) > 1:
        for axes in panels[:, 0]:
            axes.set_ylabel(style.AXIS_LABELS[names[1]])
    else:
        unit = names[1].rpartition("_")[2]
        panels[0, 0].set_yticks(y.values, [f"{y.values[0]:g} {unit}".replace("-", "−")])
    style.legend_above(figure, _legend_entries(figure), 7 if columns > 1 else 3)
    return figure


def _set_axes(axes: Axes, x: CellAxis, y: CellAxis) -> None:
    for letter, axis, own in (("x", axes.xaxis, x), ("y", axes.yaxis, y)):
        if own.is_log:
            axes.set(**{f"{letter}scale": "log"})
            axis.set_major_formatter(FormatStrFormatter("%g"))
        elif _ticks_fit(own.values):
            axis.set_ticks(own.values)
        else:
            axis.set_minor_locator(AutoMinorLocator())
        axes.set(**{f"{letter}lim": own.edges[[0, -1]]})


def _ticks_fit(values: Any) -> bool:
    """A few samples each get a tick, which shows how coarse the map is."""
    return len(values) <= _MOST_TICKED_VALUES and all(np.diff(values) > np.ptp(values) / 9)


def _draw_states(
    axes: Axes, table: pd.DataFrame, names: list[str], x: CellAxis, y: CellAxis
) -> None:
    column = np.searchsorted(x.values, table[names[0]].to_numpy(float))
    row = np.searchsorted(y.values, table[names[1]].to_numpy(float))

    def on_grid(values: Any, missing: int) -> Any:
        grid = np.full((len(y.values), len(x.values)), missing, dtype=np.int8)
        grid[row, column] = values
        return grid[np.ix_(y.samples, x.samples)]

    codes, states = pd.factorize(table["state"])
    grid = on_grid(codes, -1)
    for code, state in enumerate(states):
        cells.fill(axes, x, y, grid == code, str(state))

    # Such a cell may hold a further state, which the unresolved runs did not get to show.
    doubtful = (table["unresolved_runs"] > 0) & (table["state"] != "unresolved")
    rows, columns = np.nonzero(on_grid(doubtful.to_numpy(bool), 0))
    if len(rows):
        axes.plot(
            x.values[x.samples[columns]],
            y.values[y.samples[rows]],
            label=_DOUBT_LABEL,
            markersize=np.clip(200 / max(grid.shape), 0.5, 2.5),
            rasterized=len(rows) > cells.MOST_VECTOR_SHAPES // 4,
            **_DOUBT,
        )


def _draw_boundaries(
    axes: Axes, curves: pd.DataFrame, names: list[str], x: CellAxis, y: CellAxis
) -> None:
    for (threshold, _), curve in curves.groupby(["threshold", "curve"], observed=True):
        label, dashes = _BOUNDARIES[str(threshold)]
        along, across = (curve[name].to_numpy(float) for name in names)
        if len(y.values) == 1 < len(x.values):  # The curve is a point: draw it across the strip.
            along, across = along[[0, 0]], y.edges
        if len(along) > 1:
            axes.plot(along, across, label=label, color=style.INK, linestyle=dashes, linewidth=0.8)


def _legend_entries(figure: Figure) -> dict[str, Any]:
    """An entry for each kind of thing that was drawn."""
    drawn = {str(art.get_label()) for axes in figure.axes for art in (*axes.patches, *axes.lines)}
    order = list(style.STATE_COLOURS)

    def place(state: str) -> tuple[int, list[int]]:
        ranks = [order.index(outcome) for outcome in state.split("/")]
        return ranks[-1], ranks

    states = sorted((label for label in drawn if label.split("/")[0] in order), key=place)
    frame = Patch(facecolor="none", edgecolor=style.MUTED, linewidth=0.4)
    entries: dict[str, Any] = {
        state: (*(Patch(**layer) for layer in cells.layers(state)), frame) for state in states
    }
    lines = {
        _DOUBT_LABEL: Line2D([], [], markersize=2.5, **_DOUBT),
        _WINDOW_LABEL: Line2D([], [], **_WINDOW),
    }
    entries |= {label: line for label, line in lines.items() if label in drawn}
    for label, dashes in _BOUNDARIES.values():
        if label in drawn:
            entries[f"analytic {label}"] = Line2D([], [], color=style.INK, linestyle=dashes)
    return entries
