"""Reading a grid's rows from its parts, in order and a slab at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from stnolib.grids.boxes import Box, Coverage, size_of, split
from stnolib.grids.grid import Grid
from stnolib.grids.inventory import Inventory
from stnolib.grids.running import computed, no_rows
from stnolib.model import Array, Device
from stnolib.results import parquet
from stnolib.results.folder import Folder
from stnolib.support.errors import DamagedFile, StnoError
from stnolib.support.fingerprint import digest

_SLAB_CELLS = 2**18


@dataclass(frozen=True)
class Slab:
    """The rows of a box, sorted by cell, with the grid's labels as columns.

    A cell that is outside has no row. With no row at all, the worker's columns are missing too.
    """

    box: Box
    rows: pa.Table
    cell: Array  # each row's place in the box, with the last axis running fastest

    @property
    def points(self) -> Box:
        """The box less its last axis, such as the starts."""
        return dict(list(self.box.items())[:-1])

    @cached_property
    def point(self) -> Array:
        """Each row's place among the points."""
        return self.cell // len([*self.box.values()][-1])

    @cached_property
    def is_outside(self) -> Array:
        """For each point."""
        return np.bincount(self.point, minlength=size_of(self.points)) == 0

    def has(self, column: str, word: str) -> Array:
        """For each row."""
        if not len(self.rows):
            return np.zeros(0, dtype=bool)
        return pc.equal(self.rows[column], word).fill_null(False).to_numpy()

    def numbers(self, column: str) -> Array:
        return self.rows[column].to_numpy() if len(self.rows) else np.zeros(0)


class Parts(ABC):
    """Where an analysis gets its grids' rows."""

    @abstractmethod
    def sources(self, grid: Grid, box: Box) -> Iterator[tuple[Box, pa.Table]]:
        """Rows that may lie in the box, and the cells that they answer for."""

    def of_device(self, device: Device) -> "Parts":
        """For grids built at one swept point, whose parts lie under the study's own device."""
        return _OfDevice(self, device)

    def slabs(
        self, grid: Grid, whole: str | None = None, most_cells: int | None = None
    ) -> Iterator[Slab]:
        """For grids that may outgrow memory. No slab cuts the axis `whole`.

        `most_cells` makes the slabs smaller than usual, for cells that hold much.
        """
        size = _SLAB_CELLS if most_cells is None else min(most_cells, _SLAB_CELLS)
        for box in split(grid.axes, size, whole) if grid.cells else ():
            needed = replace(grid, axes=box).narrowed().axes
            yield _slab(grid, box, needed, self.sources(grid, needed) if size_of(needed) else ())

    def frame(self, grid: Grid) -> pd.DataFrame:
        """All rows of a grid that has at least one cell."""
        return _joined(slab.rows for slab in self.slabs(grid)).to_pandas()


class StoredParts(Parts):
    """Every cell of a grid comes once, however its parts overlap, and from a checked file."""

    def __init__(self, folder: Folder) -> None:
        self._inventory = Inventory(folder)
        self._listed: dict[str, dict[Path, Box]] = {}
        self._checked: set[Path] = set()

    def sources(self, grid: Grid, box: Box) -> Iterator[tuple[Box, pa.Table]]:
        if grid.folder not in self._listed:
            self._listed[grid.folder] = self._inventory.parts(grid)
        coverage = Coverage(box)
        for path, held in self._listed[grid.folder].items():
            if coverage.touches(held):
                self._check(path)
                yield held, _rows_near(path, box)

    def _check(self, path: Path) -> None:
        """The inventory trusts a file that nobody has touched. A disk can still spoil it."""
        try:
            if path not in self._checked:
                parquet.about(path)
        except DamagedFile as error:
            path.unlink()
            raise DamagedFile(f"{error} Run the study again to compute it anew.") from None
        self._checked.add(path)


class ComputedParts(Parts):
    """Computes what is asked for, here and once, and writes nothing."""

    def __init__(self) -> None:
        self._known: dict[str, pa.Table] = {}

    def sources(self, grid: Grid, box: Box) -> Iterator[tuple[Box, pa.Table]]:
        if (name := digest([grid.folder, box])) not in self._known:
            self._known[name] = _joined(computed(grid.recipe, box, **grid.whereabouts))
        yield box, self._known[name]


@dataclass(frozen=True)
class _OfDevice(Parts):
    parts: Parts
    device: Device

    def sources(self, grid: Grid, box: Box) -> Iterator[tuple[Box, pa.Table]]:
        return self.parts.sources(replace(grid, device=self.device), box)


def _joined(tables: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="default")


def _slab(grid: Grid, box: Box, needed: Box, sources: Iterable[tuple[Box, pa.Table]]) -> Slab:
    def cells_in(other: Box) -> Any:
        return np.ix_(*(np.isin(values, other[axis]) for axis, values in box.items()))

    taken = np.ones([len(values) for values in box.values()], dtype=bool)
    taken[cells_in(needed)] = False
    pieces, cells = [no_rows(box)], [np.zeros(0, dtype=int)]
    for held, rows in sources:
        places = [
            pc.index_in(rows[axis], pa.array(values, rows[axis].type)).fill_null(-1).to_numpy()
            for axis, values in box.items()
        ]
        cell = np.ravel_multi_index(places, taken.shape, mode="clip")
        is_new = (np.min(places, axis=0) >= 0) & ~taken.ravel()[cell]
        pieces.append(rows.filter(is_new))
        cells.append(cell[is_new])
        taken[cells_in(held)] = True
    if not taken.all():
        raise StnoError(f"Parts of {grid.folder} are missing or damaged. Run the study again.")
    order = np.argsort(np.concatenate(cells), kind="stable")
    rows = _joined(pieces).take(order)
    for name, label in grid.labels.items():
        rows = rows.append_column(name, pa.repeat(label, len(rows)))
    return Slab(box, rows, np.concatenate(cells)[order])


def _rows_near(path: Path, box: Box) -> pa.Table:
    """Reads only the row groups whose ranges meet the box. A part's first columns are its axes."""
    with pq.ParquetFile(path) as file:
        groups = []
        for index in range(file.num_row_groups):
            group = file.metadata.row_group(index)
            ranges = (group.column(n).statistics for n in range(len(box)))
            if group.num_rows and all(
                held.min <= values[-1] and held.max >= values[0]
                for held, values in zip(ranges, box.values(), strict=True)
            ):
                groups.append(index)
        return file.read_row_groups(groups, use_threads=False).replace_schema_metadata()
