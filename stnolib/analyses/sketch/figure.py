"""The pair as the portrait draws it, with the wiring of each connection."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import panels, scenes, style
from stnolib.model import SIGN, Array
from stnolib.study import Study


def draw(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `dimensions`."""
    discs = tables["dimensions"].iloc[:2]
    centres, diameter = np.outer(discs["centre_nm"], (1, 0)), discs["diameter_nm"].iloc[0]
    relations = {1: "$I_1 = I_2 = I$", -1: "$I_1 = -I_2 = I$"}
    titles = [f"{name.title()}: {relations[SIGN[name]]}" for name in study.connections]
    figure, grid = panels.wrapped(study, titles, 2, 1.9)
    for axes, connection in zip(grid, study.connections, strict=True):
        _wiring(axes, centres[:, 0], diameter, SIGN[connection])
        scenes.layers(axes, study.physics(), centres, discs["separation_nm"].iloc[0])
    return figure


def _wiring(axes: Axes, centres: Array, diameter: float, sign: int) -> None:
    """The current rises through the first disc. The wires keep clear of the arrows."""
    first, second = centres + 0.3 * diameter
    height = max(diameter, 0.4 * second)
    source = second + 0.6 * height if sign > 0 else (first + second) / 2
    right = max(source, second)

    def at(x: float, z: float) -> Array:
        return np.array([x, 0, z * height])

    def wire(*corners: Array, zorder: float = 2) -> None:
        axes.plot(*(corners @ scenes.SCREEN).T, color=style.INK, zorder=zorder)

    wire(at(first, 1), at(right, 1))
    wire(at(first, -0.5), at(right, -0.5))
    for number, (x, way) in enumerate(((first, 1), (second, sign)), 1):
        wire(at(x, 0), at(x, 1))
        wire(at(x, 0), at(x, -0.5), zorder=0)
        tail, head = (at(x, 0.8 + end * way * 0.08) for end in (-1, 1))
        scenes.arrow(axes, tail, head, f"$I_{number}$" if sign > 0 else "$I$", style.INK, 0.9)
    if sign > 0:
        wire(at(source, 1), at(source, -0.5))
    place = at(source, 0.25 if sign > 0 else -0.5) @ scenes.SCREEN
    circle = {"boxstyle": "circle", "facecolor": "white", "linewidth": 0.9}
    axes.annotate("$I$", place, ha="center", va="center", bbox=circle)
