"""Both frequencies against the current, and the magnetization that OOMMF ends in."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import curves, style
from stnolib.figures.palette import CURVE_COLOURS
from stnolib.figures.panels import label_edges, wrapped
from stnolib.results.axes import few, in_words
from stnolib.study import Study

_LOOKS: dict[str, tuple[str, dict[str, Any]]] = {
    "model_GHz": ("model", {"marker": "_", "ms": 7, "lw": 0.8}),
    "f_GHz": ("OOMMF", {"marker": "o", "ms": 3, "ls": "none"}),
    "finer_GHz": ("finer mesh", {"marker": "o", "ms": 6, "mfc": "none", "mew": 0.6, "ls": "none"}),
}
_MOST_PANELS, _ARROWS_ACROSS = 6, 10


def _title(study: Study, row: Any, *columns: str) -> str:
    columns += ("separation_nm",) * study.physics().has_gap
    words = [in_words({name: row[name] for name in columns})]
    return ", ".join(filter(None, words + [row["connection"]] * (len(study.connections) > 1)))


def _cases(table: pd.DataFrame, *keys: str) -> list[pd.DataFrame]:
    groups = table.groupby(["connection", "separation_nm", *keys], observed=True)
    return few([rows for _, rows in groups], _MOST_PANELS)


def frequencies(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `micromagnetics`."""
    table, count = tables["micromagnetics"], study.physics().count
    cases = _cases(table)
    figure, panels = wrapped(study, [_title(study, rows.iloc[0]) for rows in cases], 2, 1.7)
    entries: dict[str, Any] = {
        label: curves.line(color=style.INK, **look) for label, look in _LOOKS.values()
    }
    for axes, rows in zip(panels, cases, strict=True):
        for n, colour in zip(range(1, count + 1), CURVE_COLOURS, strict=False):
            own = curves.select(rows, oscillator=n)
            colour = colour if count > 1 else style.INK
            for column, (_, look) in _LOOKS.items():
                axes.plot(own["current_mA"], own[column], color=colour, **look)
            entries |= {f"oscillator {n}": curves.line(color=colour)} if count > 1 else {}
        for current in rows.loc[rows["verdict"] == "unresolved", "current_mA"].unique():
            entries["unresolved"] = axes.axvline(current, color=curves.SHADE, lw=7, zorder=0)
        axes.update_datalim([(rows["current_mA"].iloc[0], 0)])
        axes.margins(0.08)
    if len(panels) == 1:
        panels[0].set_title(_title(study, table.iloc[0]), loc="left")
    label_edges(panels, style.axis_label("current_mA"), curves.FREQUENCY_LABEL)
    style.legend_above(figure, entries, 3)
    return figure


def magnetization(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `micromagnetics_cells`. A stack's layers are drawn side by side, from the bottom."""
    device, cases = study.physics(), _cases(tables["micromagnetics_cells"], "current_mA")
    titles = [_title(study, rows.iloc[0], "current_mA") for rows in cases]
    figure, panels = wrapped(study, titles, 3 if device.count == 1 else 2, 1.4)
    for axes, rows in zip(panels, cases, strict=True):
        for n in range(device.count):
            own = curves.select(rows, oscillator=n + 1)
            shift = 1.15 * n * device["length"][0] * device.is_stack
            colours = _magnet(axes, own.assign(x_nm=own["x_nm"] + shift))
        axes.set_aspect("equal")
        axes.use_sticky_edges = False
    along = "$x$ (nm)" + ", layer by layer" * device.is_stack
    label_edges(panels, along, "$y$ (nm)")
    figure.colorbar(colours, ax=panels, label="$m_z$", aspect=25, pad=0.02, shrink=0.8)
    return figure


def _magnet(axes: Axes, rows: pd.DataFrame) -> Any:
    mx, my, mz = (rows.pivot(index="y_nm", columns="x_nm", values=f"m{a}") for a in "xyz")
    x, y = mz.columns.to_numpy(), mz.index.to_numpy()
    colours = axes.pcolormesh(x, y, mz, cmap="coolwarm", vmin=-1, vmax=1, rasterized=True)
    step = -(-max(mz.shape) // _ARROWS_ACROSS)
    some = slice(step // 2, None, step)
    arrows = (np.ma.masked_invalid(each.to_numpy()[some, some]) for each in (mx, my))
    length = 0.9 * step * (x[1] - x[0])
    look: dict[str, Any] = {"pivot": "middle", "units": "xy", "width": length / 9}
    axes.quiver(x[some], y[some], *arrows, scale=1 / length, color=style.INK, **look)
    return colours
