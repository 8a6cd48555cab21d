"""The bifurcation diagram: stable parts solid, unstable ones dashed, special points marked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.analyses.branches.wording import MEANINGS, STATES
from stnolib.figures import curves, style
from stnolib.figures.panels import message, wrapped
from stnolib.study import Study

_COLOURS = {"S": style.INK, "solo": "#009e73", "PL": "#0072b2", "AS": "#d55e00"}
_LINES: dict[bool, dict[str, Any]] = {
    True: {"linestyle": "-", "linewidth": 1.3, "zorder": 3},
    # The gaps are painted, or else mirror images would fill each other's.
    False: {"linestyle": (0, (3, 2)), "linewidth": 0.6, "zorder": 2, "gapcolor": "white"},
}
_MARKERS = dict(zip((*MEANINGS, "lost"), "osD^*vX", strict=True))
_MEANINGS = MEANINGS | {"lost": ("Lost", "the branch could not be followed further")}
_FLAT = 0.02  # a mean that varies by less tells no states apart


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, connection: str, along: str, ends: list[float]
) -> Figure:
    """Reads `branches` and `bifurcations`."""
    rows, special = (
        curves.select(tables[name], connection=connection) for name in ("branches", "bifurcations")
    )
    if not len(rows):
        return message(study, "No isolated rest or orbit was found.")
    rows = rows.assign(f_GHz=rows["f_GHz"].fillna(rows["resonance_GHz"].where(rows["stable"])))
    panels = _panels(rows, along, study.physics().count)
    # A homoclinic end has no means, and is marked at the last orbit before it.
    means = [name for name in panels if name != "f_GHz"]
    rows[means] = rows.groupby("branch")[means].ffill().groupby(rows["branch"]).bfill()
    marked = rows.merge(special[["branch", "point", "kind", "changes_stability"]], how="left")
    marked["kind"] = marked["kind"].astype(object).mask(marked["end"] == "lost", "lost")
    marked["changes_stability"] = marked["changes_stability"].eq(True) | (
        marked["stable"] & (marked["kind"] == "lost")
    )

    titles = [title for title, _ in panels.values()]
    columns = 3 if len(panels) == 3 else 2
    figure, grid = wrapped(study, titles, columns, 2.3, shares_y=False)
    for axes, (name, (_, ylabel)) in zip(grid, panels.items(), strict=True):
        own = rows[rows["state"] != "S"] if name.startswith("amplitude") else rows
        _lines(axes, own, along, name)
        _marks(axes, marked[marked["state"] != "S"] if own is not rows else marked, along, name)
        axes.set(xlabel=style.axis_label(along), ylabel=ylabel)
        curves.span(axes, np.array(ends))
        if ends[1] > 20 * ends[0] > 0:
            style.log_scale(axes, "x")
            axes.set_xlim(ends[0] / 1.05, ends[1] * 1.05)
        curves.hide_rounding(axes)
    _keys(figure, marked)
    return figure


def _telling(rows: pd.DataFrame, along: str, count: int) -> list[str]:
    """The means that vary along the axis, those first that vary most."""
    weight = rows.groupby("branch")[along].diff().abs().fillna(0) + 1e-300
    spread = {}
    for name in (f"m{axis}{n + 1}" for n in range(count * bool(len(rows))) for axis in "xyz"):
        off = rows[name] - (weight * rows[name]).sum() / weight.sum()
        # Oscillator 2 mostly repeats the first.
        spread[name] = np.sqrt((weight * off**2).sum() / weight.sum()) / int(name[2]) ** 2
    return sorted((n for n in spread if spread[n] > _FLAT), key=lambda n: -round(spread[n], 6))


def _panels(rows: pd.DataFrame, along: str, count: int) -> dict[str, tuple[str, str]]:
    """By column. One mean tells the stable states apart, and a second the orbits, if it can."""
    stable = rows[rows["stable"]]
    states, orbits = (_telling(r, along, count) for r in (stable, stable[stable["state"] != "S"]))
    means = [*states[:1], *orbits[:1], *states] or _telling(rows, along, count)[:1] or ["mx1"]
    panels = {}
    for name in list(dict.fromkeys(means))[:2]:
        index = name[1] + f",{name[2]}" * (count > 1)
        panels[name] = (f"Mean along {name[1]}", rf"$\langle m_{{{index}}} \rangle$")
    if rows["f_GHz"].notna().any():
        panels["f_GHz"] = ("Frequency", "$f$ (GHz)")
    if (rows["state"] != "S").any():
        number = 1 + int(rows["amplitude2"].max() > 2 * rows["amplitude1"].max())
        whose = f" of oscillator {number}" * (count > 1)
        panels[f"amplitude{number}"] = (f"Amplitude{whose}", "Amplitude (rms)")
    return panels


def _lines(axes: Axes, rows: pd.DataFrame, along: str, name: str) -> None:
    marks = rows[["branch", "state", "stable"]]
    for _, piece in rows.groupby((marks != marks.shift()).any(axis=1).cumsum()):
        look = _LINES[bool(piece["stable"].iloc[0])]
        axes.plot(piece[along], piece[name], color=_COLOURS[piece["state"].iloc[0]], **look)


def _look(kind: str, matters: bool = True) -> dict[str, Any]:
    colour = "#c62f2f" if matters else style.MUTED
    size = (4.0 if matters else 3.0) * (1.5 if kind == "torus" else 1)
    look = {"marker": _MARKERS[kind], "markersize": size, "linestyle": "none", "color": colour}
    return look | {"markerfacecolor": colour if matters else "white", "zorder": 4 + matters}


def _marks(axes: Axes, rows: pd.DataFrame, along: str, name: str) -> None:
    for (kind, matters), own in rows.groupby(["kind", "changes_stability"]):
        axes.plot(own[along], own[name], **_look(str(kind), bool(matters)))


def _keys(figure: Figure, rows: pd.DataFrame) -> None:
    """The lines above the panels, and the special points that occur below them."""
    entries = {
        words: curves.line(color=_COLOURS[state], **_LINES[True])
        for state, words in STATES.items()
        if (rows["state"] == state).any()
    }
    if not rows["stable"].all():
        entries["unstable"] = curves.line(color=style.MUTED, **_LINES[False])
    style.legend_above(figure, entries, 5)
    changing = set(rows.loc[rows["changes_stability"], "kind"])
    points = {
        "{}: {}".format(*words): curves.line(**_look(kind, kind in changing))
        for kind, words in _MEANINGS.items()
        if (rows["kind"] == kind).any()
    }
    if len(idle := rows[rows["kind"].notna() & ~rows["changes_stability"]]):
        look = _look(idle["kind"].iloc[0], False)
        points["Open symbols: no stable state is involved"] = curves.line(**look)
    if points:
        figure.legend(points.values(), points, loc="outside lower center")
