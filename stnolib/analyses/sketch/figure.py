"""The two pillars and their wiring, seen from a little above. Lengths are in disc diameters."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, FancyArrowPatch, Polygon

from stnolib.figures import style
from stnolib.study import Study

_TILT = 0.3  # a circle's height over its width
_WIDEST_GAP = 2.5  # a wider one is drawn broken
_POLARIZER, _SPACER, _CLEARANCE, _CONTACT = 0.26, 0.1, 0.46, 0.04
_BLUE, _GOLD, _GREY, _RED = "#7fb2dc", "#f5c65a", "#d9d9d9", "#b5251d"
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 9}


class _Layout(NamedTuple):
    second: float  # x of the second disc's centre
    free_top: float  # y = 0 is the polarizer's bottom
    is_broken: bool

    @property
    def top(self) -> float:
        return self.free_top + _CLEARANCE + _CONTACT


def draw(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `dimensions`."""
    table = tables["dimensions"]
    disc = table.iloc[0]
    gap = float(disc["separation_nm"] / disc["diameter_nm"])
    free_top = _POLARIZER + _SPACER + disc["thickness_nm"] / disc["diameter_nm"]
    layout = _Layout(1 + min(gap, _WIDEST_GAP), free_top, gap > _WIDEST_GAP)
    left, right, low, high = -1.15, layout.second + 1.2, -0.62, layout.top + 0.45
    count = len(study.connections)
    columns = count if gap < 1 else 1
    width = style.DOUBLE_COLUMN if columns > 1 or gap >= 1 else style.SINGLE_COLUMN
    height = min(width / columns * (high - low) / (right - left), 4) + 0.25
    rows = count // columns
    figure = style.new_figure(study, width, rows * height + 0.6)
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=[height] * rows + [0.5])
    for index, connection in enumerate(study.connections):
        axes = figure.add_subplot(grid[index])
        axes.set(xlim=(left, right), ylim=(low, high), aspect="equal")
        axes.set_axis_off()
        signs = table.loc[table["connection"] == connection, "current_sign"].tolist()
        relation = "$I_1 = I_2 = I$" if signs[1] > 0 else "$I_1 = -I_2 = I$"
        style.label_panel(axes, index, f"{connection.title()}: {relation}")
        _wiring(axes, layout, signs[1])
        for number, (x, sign) in enumerate(zip((0.0, layout.second), signs, strict=True), 1):
            _pillar(axes, layout, x, number, sign)
        _labels(axes, layout)
    _dimensions(figure.add_subplot(grid[rows, :]), table.iloc[:2])
    return figure


def _arrow(axes: Axes, tail: Any, head: Any, colour: str, width: float, ends: str = "-|>") -> None:
    look: dict[str, Any] = {"shrinkA": 0, "shrinkB": 0, "mutation_scale": 3 + 4 * width}
    axes.add_patch(
        FancyArrowPatch(tail, head, arrowstyle=ends, color=colour, lw=width, zorder=8, **look)
    )


def _rim(x: float, y: float, radius: float, angles: Any) -> Any:
    return np.column_stack([x + radius * np.cos(angles), y + _TILT * radius * np.sin(angles)])


def _cylinder(axes: Axes, x: float, bottom: float, top: float, colour: str) -> None:
    """Lit from the left, in strips, so that a PDF holds no bitmap."""
    rgb, angles = np.array(to_rgb(colour)), np.linspace(np.pi, 2 * np.pi, 49)
    lower, upper = _rim(x, bottom, 0.5, angles), _rim(x, top, 0.5, angles)
    light = 0.72 + 0.28 * np.cos(angles[1:] - 1.38 * np.pi).clip(0)
    strips = list(np.stack([lower[:-1], lower[1:], upper[1:], upper[:-1]], axis=1))
    shades = light[:, None] * rgb
    axes.add_collection(
        PolyCollection(strips, facecolors=shades, edgecolors=shades, linewidths=0.3, zorder=3)
    )
    edge: dict[str, Any] = {"edgecolor": tuple(0.45 * rgb), "linewidth": 0.5, "zorder": 3}
    axes.add_patch(Polygon(np.vstack([lower, upper[::-1]]), fill=False, **edge))
    axes.add_patch(Ellipse((x, top), 1, _TILT, facecolor=tuple(0.35 + 0.65 * rgb), **edge))


def _pillar(axes: Axes, layout: _Layout, x: float, number: int, sign: int) -> None:
    y = layout.free_top
    _cylinder(axes, x, 0, _POLARIZER, _BLUE)
    _cylinder(axes, x, _POLARIZER, _POLARIZER + _SPACER, "#f4f4f4")
    _cylinder(axes, x, _POLARIZER + _SPACER, y, _GOLD)
    _cylinder(axes, x, layout.top - _CONTACT, layout.top, _GREY)
    for side in (x - 0.5, x + 0.5):
        axes.plot([side, side], [y, layout.top], color=style.MUTED, linewidth=0.4, linestyle=":")
    for angle in (1.3 * np.pi, 1.5 * np.pi, 1.7 * np.pi):
        across, foot = _rim(x, 0, 0.5, angle)[0]
        _arrow(axes, (across, foot + 0.045), (across, foot + _POLARIZER - 0.03), "#123f66", 0.8)
    _arrow(axes, (x - 0.2, y - 0.02), (x + 0.27, y + 0.03), style.INK, 1.4)
    axes.text(x + 0.12, y + 0.215, rf"$\mathbf{{m}}_{number}$", **_CENTRED)
    path = _rim(x, y, 0.39, np.linspace(0.75, 1.75, 40)[::sign] * np.pi)
    axes.plot(*path[:-2].T, color=_RED, linewidth=0.9, zorder=8)
    _arrow(axes, path[-4], path[-1], _RED, 0.9)


def _wiring(axes: Axes, layout: _Layout, sign: int) -> None:
    """Current rises through the first pillar; the source drives it from the top to the bottom."""
    x, top, above, below = layout.second, layout.top, layout.top + 0.36, -0.42
    wire: dict[str, Any] = {"color": style.INK, "linewidth": 0.9, "solid_joinstyle": "round"}
    axes.plot([0, 0, x, x], [top, above, above, top], zorder=4, **wire)
    axes.plot([0, 0, x, x], [0, below, below, 0], zorder=1, **wire)
    source, flow = np.array([x / 2, below]), np.array([-0.085, 0])
    if sign > 0:
        axes.plot([0, -0.9, -0.9, 0], [above, above, below, below], zorder=1, **wire)
        axes.plot([0, 0], [above, below], "o", color=style.INK, markersize=2.5)
        source, flow = np.array([-0.9, (above + below) / 2]), np.array([0, -0.085])
    axes.add_patch(Circle(tuple(source), 0.13, fc="white", ec=style.INK, linewidth=0.9, zorder=5))
    _arrow(axes, source - flow, source + flow, style.INK, 0.7)
    beside = source + ((-0.2, 0) if sign > 0 else (0.2, -0.11))
    axes.text(beside[0], beside[1], "$I$", **_CENTRED)
    for number, (across, direction) in enumerate(((0.0, 1), (x, sign)), 1):
        middle, half = top + 0.25, 0.05 * direction
        _arrow(axes, (across, middle - half), (across, middle + half), style.INK, 0.9)
        axes.text(across + 0.14, middle, "$I$" if sign < 0 else f"$I_{number}$", **_CENTRED)


def _labels(axes: Axes, layout: _Layout) -> None:
    right, y = layout.second + 0.5, layout.free_top + 0.2
    layers = {
        "contact": layout.top - _CONTACT / 2,
        "free layer": (layout.free_top + _POLARIZER + _SPACER) / 2,
        "polarizer": _POLARIZER / 3,
    }
    for name, height in layers.items():
        axes.plot([right + 0.02, right + 0.09], [height] * 2, color=style.MUTED, linewidth=0.5)
        axes.text(right + 0.12, height, name, va="center")
    middle = layout.second / 2
    ends = "<|-|>" if layout.second > 1.15 else "-"
    _arrow(axes, (0.5, y), (layout.second - 0.5, y), style.INK, 0.5, ends)
    name = r"$d_\mathrm{ee}$" + " (not to scale)" * layout.is_broken
    axes.text(middle, y + 0.11, name, **_CENTRED)


def _dimensions(axes: Axes, discs: pd.DataFrame) -> None:
    first = discs.iloc[0]
    cells = {
        "Diameter": f"{first['diameter_nm']:g} nm",
        "Thickness": f"{first['thickness_nm']:g} nm",
        r"Gap $d_\mathrm{ee}$": f"{first['separation_nm']:g} nm",
    }
    for disc in discs.itertuples():
        name = rf"$P_{disc.oscillator}$, $\Lambda_{disc.oscillator}$"
        cells[name] = f"{disc.polarization:g}, {disc.asymmetry:g}"
    axes.set(xlim=(-0.5, len(cells) - 0.5), ylim=(0, 2))
    axes.set_axis_off()
    axes.hlines([0, 1, 2], -0.5, len(cells) - 0.5, style.INK, lw=[0.7, 0.3, 0.7], clip_on=False)
    for column, (name, value) in enumerate(cells.items()):
        axes.text(column, 1.5, name, **_CENTRED)
        axes.text(column, 0.45, value, **_CENTRED)
