"""The states over the two longest axes: a panel for each model, connection and cut."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stnolib.analyses.phase_diagram.rests import shown_states
from stnolib.analyses.shared.wording import LABELS, NOTHING_APPLIES, in_words_of_kind
from stnolib.figures import cells, planes, style
from stnolib.figures.cells import CellAxis
from stnolib.figures.curves import along, select
from stnolib.figures.panels import leave_out, message
from stnolib.model.parameters import swept
from stnolib.study import Study

_DASHES: dict[str, Any] = {
    "I_b": (0, (1, 1.2)),
    "I_c": (0, (5, 1.2, 1, 1.2)),
    "I'_b": (0, (3.5, 1.8)),
    "I'_c": "-",
}
_WINDOW: dict[str, Any] = {"color": style.MUTED, "linewidth": 1.3}
_DOUBT: dict[str, Any] = {
    "color": style.STATE_COLOURS["unresolved"],
    "linestyle": "none",
    "marker": "o",
    "markeredgewidth": 0,
}
_DOUBT_LABEL, _RANGE_LABEL = "some runs unresolved", "precession limit"
_OF_ONE = {"S": "rest (S)", "solo": "precession (solo)", "S/solo": "either"}
_MARGIN = 0.08  # of the stretch in which something happens
_LEAST_CUT = 0.15  # of the axis


def draw(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `phase_diagram`, `analytic_boundaries` and `windows`."""
    table = planes.without_idle(tables["phase_diagram"], "state")
    if table.empty:
        return message(study, NOTHING_APPLIES)
    table = table.assign(state=shown_states(table))
    plane = planes.Plane(table)
    height = 0.7 if len(plane.y.values) == 1 else 1.9 if len(study.models) > 1 else 2.3
    figure, panels = plane.panels(study, table, height)
    idle = ["outside", "S", *LABELS, *["solo"] * (study.physics().count > 1)]
    for axes, rows, case in panels:
        if (rows["state"] == "outside").all():
            leave_out(axes, "the model does not apply")
            continue
        _fit(axes, plane.x, _draw_states(axes, rows, plane, idle))
        where = {name: value for name, value in case.items() if name != "model"}
        curves, windows = (
            select(theory, **{name: value for name, value in where.items() if name in theory})
            for theory in (tables["analytic_boundaries"], tables["windows"])
        )
        # The curves run over current and separation, on one device.
        if not swept(plane.names[: 1 + (len(plane.y.values) > 1)]):
            _draw_boundaries(axes, curves, plane)
        _draw_range(axes, windows, plane)
    entries, columns = _legend_entries(figure), 5 if figure.get_figwidth() > 5 else 2
    if study.physics().count == 1:
        columns = min(columns, 4)  # Its entries are longer.
        entries = {
            _OF_ONE.get(name, name.replace("solo", "precession").replace("/", " or ")): each
            for name, each in entries.items()
        }
    else:
        entries = {style.STATE_NAMES.get(name, name): each for name, each in entries.items()}
    entries = {in_words_of_kind(name, study): each for name, each in entries.items()}
    style.legend_above(figure, entries, columns)
    return figure


def _draw_states(
    axes: Axes, table: pd.DataFrame, plane: planes.Plane, idle: list[str]
) -> list[float]:
    """Returns the ends of x, less any stretch there that holds just one of the `idle` states."""
    x, y = plane.x, plane.y
    codes, states = pd.factorize(table["state"])
    grid = plane.gridded(table, codes, -1)
    for code, state in enumerate(states):
        cells.fill(axes, x, y, grid == code, str(state))

    # Such a cell may hold a further state, which the unresolved runs did not get to show.
    doubtful = (table["unresolved_runs"] > 0) & (table["state"] != "unresolved")
    rows, columns = np.nonzero(plane.gridded(table, doubtful.to_numpy(bool), 0))
    if len(rows):
        axes.plot(
            x.values[x.samples[columns]],
            y.values[y.samples[rows]],
            label=_DOUBT_LABEL,
            markersize=np.clip(200 / max(grid.shape), 0.5, 2.5),
            rasterized=len(rows) > cells.MOST_VECTOR_SHAPES // 4,
            **_DOUBT,
        )
    first, last = (np.flatnonzero((grid != end).any(axis=0)) for end in grid[0, [0, -1]])
    if not len(first):
        return []
    # The cell before the first change, and the one after the last, belong to the picture.
    start, end = (states[code] in idle for code in grid[0, [0, -1]])
    return [
        x.edges[max(first[0] - 1, 0) if start else 0],
        x.edges[min(last[-1] + 2, grid.shape[1]) if end else -1],
    ]


def _fit(axes: Axes, x: CellAxis, changes: list[float]) -> None:
    """To where something happens."""
    if changes and not x.is_log:
        (start, end), low, high = x.edges[[0, -1]], min(changes), max(changes)
        margin, least = _MARGIN * (high - low), _LEAST_CUT * (end - start)
        low, high = low - margin, high + margin
        axes.set_xlim(low if low > start + least else start, high if high < end - least else end)


def _draw_range(axes: Axes, windows: pd.DataFrame, plane: planes.Plane) -> None:
    x, y, across = plane.x, plane.y, plane.names[1]
    if plane.names[0] != "current_mA" or len(x.values) == 1 or windows.empty:
        return
    for name in ("low_mA", "high_mA"):
        edge, heights = windows[name].to_numpy()[[0, 0]], y.edges[[0, -1]]
        if across in windows and len(y.values) > 1:
            edge, heights = along(windows, across, y.values, name), y.values
        if ((x.edges[0] <= edge) & (edge <= x.edges[-1])).any():
            axes.plot(edge, heights, label=_RANGE_LABEL, **_WINDOW)


def _draw_boundaries(axes: Axes, curves: pd.DataFrame, plane: planes.Plane) -> None:
    for (threshold, _), curve in curves.groupby(["threshold", "curve"], observed=True):
        label, dashes = f"analytic {style.THRESHOLD_NAMES[str(threshold)]}", _DASHES[str(threshold)]
        x, y = (curve[name].to_numpy(float) for name in plane.names)
        if len(plane.y.values) == 1 < len(plane.x.values):  # A point: draw it across the strip.
            x, y = x[[0, 0]], plane.y.edges
        if len(x) > 1:
            axes.plot(x, y, label=label, color=style.INK, linestyle=dashes, linewidth=0.8)


def _legend_entries(figure: Figure) -> dict[str, Any]:
    """An entry for each kind of thing that was drawn."""
    drawn = style.labelled(figure)
    order = list(style.STATE_COLOURS)

    def place(state: str) -> tuple[int, list[int]]:
        ranks = [order.index(outcome) for outcome in state.split("/")]
        return ranks[-1], ranks

    states = sorted((label for label in drawn if label.split("/")[0] in order), key=place)
    frame = Patch(facecolor="none", edgecolor=style.MUTED, linewidth=0.4)
    entries: dict[str, Any] = {
        state: (*(Patch(**layer) for layer in cells.layers(state)), frame) for state in states
    }
    if _DOUBT_LABEL in drawn:  # On a fine grid its dots are too small for a legend.
        drawn[_DOUBT_LABEL] = Line2D([], [], markersize=2.5, **_DOUBT)
    return entries | {name: drawn[name] for name in sorted(drawn, key=len) if name not in entries}
