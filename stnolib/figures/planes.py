"""Panels for a quantity over current and separation: maps, or curves if an axis has few values."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FormatStrFormatter

from stnolib.figures import style
from stnolib.figures.cells import CellAxis
from stnolib.figures.curves import select
from stnolib.model import Array
from stnolib.study import Study
from stnolib.study.choices import numerical

_NAMES = ("current_mA", "separation_nm")
_MOST_CELLS = (1000, 500)


class Plane(NamedTuple):
    current: CellAxis
    separation: CellAxis

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Plane":
        values = (np.sort(table[name].unique().astype(float)) for name in _NAMES)
        return cls(*map(CellAxis.of, values, _MOST_CELLS))

    def by_length(self) -> list[tuple[str, Array]]:
        """Each axis' name and values, the longer first."""
        axes = [(name, axis.values) for name, axis in zip(_NAMES, self, strict=True)]
        return sorted(axes, key=lambda axis: -len(axis[1]))

    def gridded(self, rows: pd.DataFrame, values: Any) -> Array:
        """A number for each row, laid out as the cells are drawn; NaN where there is no row."""
        x, y = self
        grid = np.full((len(y.values), len(x.values)), np.nan)
        row = np.searchsorted(y.values, rows["separation_nm"].to_numpy(float))
        grid[row, np.searchsorted(x.values, rows["current_mA"].to_numpy(float))] = values
        return grid[np.ix_(y.samples, x.samples)]

    def paint(self, axes: Axes, grid: Array, **look: Any) -> Any:
        edges = (self.current.edges, self.separation.edges)
        return axes.pcolormesh(*edges, np.ma.masked_invalid(grid), rasterized=True, **look)


def panel_grid(study: Study, rows: int, height: float) -> tuple[Figure, Array]:
    """A column for each connection."""
    columns = len(study.connections)
    width = style.DOUBLE_COLUMN if columns > 1 else style.SINGLE_COLUMN
    figure = style.new_figure(study, width, rows * height + 0.8)
    return figure, figure.subplots(rows, columns, sharex="col", sharey=True, squeeze=False)


def map_panels(
    study: Study, table: pd.DataFrame, plane: Plane
) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    """A labelled panel for each numerical model and connection, and its rows."""
    models = numerical(study.models)
    figure, panels = panel_grid(study, len(models), 1.8)
    cases = list(product(models, study.connections))
    for index, (axes, (model, connection)) in enumerate(zip(panels.flat, cases, strict=True)):
        style.label_panel(axes, index, f"{model.capitalize()}, {connection}")
        for letter, name, axis in zip("xy", _NAMES, plane, strict=True):
            if axis.is_log:
                axes.set(**{f"{letter}scale": "log"})
                getattr(axes, f"{letter}axis").set_major_formatter(FormatStrFormatter("%g"))
            axes.set(**{f"{letter}lim": axis.edges[[0, -1]]})
            axes.set(**{f"{letter}label": style.AXIS_LABELS[name]})
        axes.label_outer()
    rows = (select(table, model=model, connection=connection) for model, connection in cases)
    return figure, zip(panels.flat, rows, strict=True)


def quantity(name: str, value: float) -> str:
    """Such as `−1 mA`, from a column's name."""
    return f"{value:g} {name.rpartition('_')[2]}".replace("-", "−")


def swatch(colour: str) -> Patch:
    return Patch(facecolor=colour, edgecolor=style.MUTED, linewidth=0.4)
