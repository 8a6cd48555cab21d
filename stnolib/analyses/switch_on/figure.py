"""Where a step from rest locks, and the rise time that it takes elsewhere."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from stnolib.analyses.shared.wording import NOTHING_APPLIES
from stnolib.figures import curves, planes, style
from stnolib.figures.panels import label_edges, message, note
from stnolib.model import Array
from stnolib.study import Study

_STATUSES = {
    "step locks": ("a step locks", style.STATE_COLOURS["PL"]),
    "rise locks": ("only a slower rise locks", "#ffe9a8"),
    "unreached": ("PL exists, no rise locks", "#6f9a8d"),
    "no PL": ("no PL", "white"),
    "unresolved": ("unresolved", "#e6007e"),
    "outside": ("model does not apply", style.STATE_COLOURS["outside"]),
}
_COLOURS = [colour for _, colour in _STATUSES.values()]
_TIMES: dict[str, dict[str, Any]] = {
    "safe": {"color": "#d55e00", "marker": "s", "mfc": "none", "ms": 3.5, "ls": "none"},
    "shortest": {"color": style.INK, "marker": "o", "ms": 1.8, "lw": 0.7},
}
_RELAPSE = "a slower rise fails again"
_DOT: dict[str, Any] = {"color": style.INK, "marker": "o", "ls": "none", "mew": 0}
_MOST_CURVES = 2
_MOST_DECADES = 3
# Without its palest end, which would pass for the white of "no PL".
_TIME_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0.22, 1, 256)))


def draw(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `switch_on`."""
    table = planes.without_idle(tables["switch_on"], "status")
    if table.empty:
        return message(study, NOTHING_APPLIES)
    table = table.assign(
        code=pd.Categorical(table["status"], list(_STATUSES)).codes,
        relapses=table["shortest_rise_ns"].notna()
        & (table["safe_rise_ns"] != table["shortest_rise_ns"]),
    )
    plane, seen = planes.Plane(table, _MOST_CURVES), set(table["status"].unique())
    entries: dict[str, Any] = {
        label: planes.swatch(colour) for name, (label, colour) in _STATUSES.items() if name in seen
    }
    if plane.is_map:
        figure = _maps(table, study, plane)
        entries.pop(_STATUSES["rise locks"][0], None)  # the colour bar stands for it
    else:
        figure = _curves(table, study, plane)
        for name, look in _TIMES.items():
            if (table[f"{name}_rise_ns"] > 0).any():
                entries[f"{name} rise"] = curves.line(**look)
    if table["relapses"].any():
        entries[_RELAPSE] = curves.line(ms=2, **_DOT)
    style.legend_above(figure, entries, 4 if figure.get_figwidth() > 5 else 2)
    return figure


def _decades(times: Any) -> tuple[float, float]:
    """Whole decades around the times that are not steps."""
    powers = np.log10(times[times > 0])
    return 10 ** np.floor(powers.min()), 10 ** (np.floor(powers.max()) + 1)


def _maps(table: pd.DataFrame, study: Study, plane: planes.Plane) -> Figure:
    figure, panels = plane.panels(study, table, 1.8)
    needed = table.loc[table["status"] == "rise locks", "shortest_rise_ns"].to_numpy()
    norm = None
    if len(needed):
        low, high = _decades(needed)
        norm = LogNorm(max(low, high / 10**_MOST_DECADES), high)
    size = np.clip(100 / max(len(axis.values) for axis in (plane.x, plane.y)), 0.7, 2)
    for axes, rows, _ in panels:
        look = {"cmap": ListedColormap(_COLOURS), "vmin": -0.5, "vmax": len(_COLOURS) - 0.5}
        plane.paint(axes, plane.gridded(rows, rows["code"]), **look)
        if norm:
            slow = curves.select(rows, status="rise locks")
            times = plane.gridded(slow, slow["shortest_rise_ns"])
            mesh = plane.paint(axes, times, cmap=_TIME_COLOURS, norm=norm)
        plane.mark(axes, rows[rows["relapses"]], ms=size, rasterized=True, **_DOT)
    if norm:
        extend = "min" if needed.min() < norm.vmin else "neither"
        bar = figure.colorbar(mesh, ax=figure.axes, aspect=30, pad=0.02, format="%g", extend=extend)
        bar.set_label("Shortest rise that locks (ns)")
    return figure


def _curves(table: pd.DataFrame, study: Study, plane: planes.Plane) -> Figure:
    axis, x = plane.names[0], plane.x.values
    times = table[[f"{name}_rise_ns" for name in _TIMES]].to_numpy()
    has_times = (times > 0).any()
    height = 1.5 if has_times else 0.6
    figure, panels = plane.panels(study, table, height + 0.15)
    for axes, rows, _ in panels:
        _strip(axes, rows, axis, x)
        if has_times:
            axes.set(yscale="log", ylim=_decades(times))
            axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
            axes.tick_params(which="minor", labelleft=False)
            for name, look in _TIMES.items():
                time = rows[f"{name}_rise_ns"]
                error = rows[f"{name}_uncertainty_ns"]
                axes.errorbar(rows[axis], time.where(time > 0), error, elinewidth=0.5, **look)
        else:
            axes.set_yticks([])
    if has_times:
        label_edges([panel.axes for panel in panels], style.axis_label(axis), "Rise time (ns)")
    return figure


def _strip(axes: Axes, rows: pd.DataFrame, axis: str, x: Array) -> None:
    """The status as the panel's background."""
    curves.span(axes, x, may_be_log=True)
    for status in set(rows["status"]):
        words, colour = _STATUSES[status]
        curves.shade(axes, x, is_there := (rows["status"] == status).to_numpy(), colour)
        if is_there.all() and status != "rise locks":
            note(axes, words)
    dots = rows.loc[rows["relapses"], axis]
    axes.plot(dots, np.full(len(dots), 0.94), transform=axes.get_xaxis_transform(), ms=2, **_DOT)
