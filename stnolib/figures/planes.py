"""Any axes: a map over the two longest, or curves along one, with panels for the rest."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import AutoMinorLocator

from stnolib.figures import panels, style
from stnolib.figures.cells import CellAxis
from stnolib.figures.curves import select
from stnolib.model import Array
from stnolib.results.axes import View, box_of, few_points, in_words
from stnolib.study import Study

_MOST_CELLS = (1000, 500)
_MOST_TICKED_VALUES = 5


class Panel(NamedTuple):
    axes: Axes
    rows: pd.DataFrame
    case: dict[str, Any]  # the values that chose those rows


class Plane:
    """With `most_cuts`, a second axis that is no longer than that gives panels, and no map."""

    def __init__(self, table: pd.DataFrame, most_cuts: int = 0) -> None:
        box = box_of(table)
        lengths = sorted(map(len, box.values()))
        self.is_map = lengths[-2] > most_cuts
        self.view = View.of(box, 2 if self.is_map else 1)
        self.names = [*self.view.shown, "separation_nm"][:2]  # A lone oscillator may have one axis.
        self.x, self.y = (
            CellAxis.of(np.array(box[name]), most)
            for name, most in zip(self.names, _MOST_CELLS, strict=True)
        )

    def panels(
        self, study: Study, table: pd.DataFrame, height: float, by_model: bool = True
    ) -> tuple[Figure, list[Panel]]:
        """One for each model, connection and cut that the table has rows for."""
        cuts, titles, found = few_points(self.view.held), [], []
        models = [{"model": model} for model in study.models] if by_model else [{}]
        connections = [{"connection": connection} for connection in study.connections]
        for model, connection, cut in product(models, connections, cuts):
            case: dict[str, Any] = model | connection | cut
            if len(rows := select(table, **case)):
                words = style.titled(study, model.get("model", ""), connection["connection"])
                where = in_words(cut if self.is_map else cut | self.view.fixed)
                gap = ", " if len(words + where) < (40 if len(cuts) < 3 else 26) else ",\n"
                titles.append(gap.join(filter(None, (words, where))))
                found.append((rows, case))
        columns = len(cuts) if len(cuts) > 1 else min(len(connections), 2)
        figure, grid = panels.wrapped(study, titles, columns, height)
        for axes in grid if self.is_map else ():
            self.set_axes(axes)
        is_tall = self.is_map and len(self.y.values) > 1
        x, y = map(style.axis_label, self.names)
        panels.label_edges(grid, x, y * is_tall)
        return figure, [Panel(axes, *own) for axes, own in zip(grid, found, strict=True)]

    def set_axes(self, axes: Axes) -> None:
        for letter, axis, own in (("x", axes.xaxis, self.x), ("y", axes.yaxis, self.y)):
            values = own.values
            if own.is_log:
                style.log_scale(axes, letter)
            # A few samples each get a tick, which shows how coarse the map is.
            elif len(values) <= _MOST_TICKED_VALUES and all(np.diff(values) > np.ptp(values) / 9):
                axis.set_ticks(values)
            else:
                axis.set_minor_locator(AutoMinorLocator(2))
            axes.set(**{f"{letter}lim": own.edges[[0, -1]]})
        if len(self.y.values) == 1:
            text = in_words({self.names[1]: self.y.values[0]})
            axes.set_yticks(self.y.values[: bool(text)], [text][: bool(text)])

    def gridded(self, rows: pd.DataFrame, values: Any, missing: float = np.nan) -> Array:
        """A number for each row, laid out as the cells are drawn."""
        grid = np.full((len(self.y.values), len(self.x.values)), missing)
        column, row = (
            np.searchsorted(axis.values, rows[name].to_numpy(float))
            for name, axis in zip(self.names, (self.x, self.y), strict=True)
        )
        grid[row, column] = values
        return grid[np.ix_(self.y.samples, self.x.samples)]

    def paint(self, axes: Axes, grid: Array, **look: Any) -> Any:
        edges = (self.x.edges, self.y.edges)
        return axes.pcolormesh(*edges, np.ma.masked_invalid(grid), rasterized=True, **look)

    def mark(self, axes: Axes, rows: pd.DataFrame, **look: Any) -> None:
        axes.plot(*(rows[name] for name in self.names), **look)


def without_idle(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Less each model and connection whose rows are all `outside`."""
    applies = (table[column] != "outside").groupby(
        [table["model"], table["connection"]], observed=True
    )
    return table if applies.any().all() else table[applies.transform("any")]


def swatch(colour: str) -> Patch:
    return Patch(facecolor=colour, edgecolor=style.MUTED, linewidth=0.4)
