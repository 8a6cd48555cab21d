"""Reading a grid's rows back from its parts, in order and a slab at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from stnolib.errors import DamagedFile, StnoError
from stnolib.grids.boxes import Box, Coverage, split
from stnolib.grids.grid import Grid
from stnolib.grids.inventory import Inventory
from stnolib.model import Array
from stnolib.results import parquet
from stnolib.results.folder import Folder

_SLAB_CELLS = 2**18


@dataclass(frozen=True)
class Slab:
    """The rows of a box, sorted by cell, with the grid's labels as columns."""

    box: Box
    rows: pa.Table
    cell: Array  # each row's place in the box, with the last axis running fastest


class Parts:
    """Every cell of a grid comes once, however its parts overlap, and from a checked file."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def slabs(
        self, grid: Grid, whole: str | None = None, most_cells: int | None = None
    ) -> Iterator[Slab]:
        """For grids that may outgrow memory. No slab cuts the axis `whole`.

        `most_cells` makes the slabs smaller than usual, for cells that hold much.
        """
        if grid.cells == 0:
            return
        needed = Coverage(grid.axes)
        parts = Inventory(self._folder).parts(grid)
        parts = {path: box for path, box in parts.items() if needed.touches(box)}
        for path in parts:
            _check(path)
        size = _SLAB_CELLS if most_cells is None else min(most_cells, _SLAB_CELLS)
        for box in split(grid.axes, size, whole):
            yield _slab(grid, box, parts)

    def frame(self, grid: Grid) -> pd.DataFrame:
        """All rows of a grid that has at least one cell."""
        return pa.concat_tables(slab.rows for slab in self.slabs(grid)).to_pandas()


def _check(path: Path) -> None:
    """The inventory trusts a file that nobody has touched. A disk can still spoil it."""
    try:
        parquet.about(path)
    except DamagedFile as error:
        path.unlink()
        raise DamagedFile(f"{error} Run the study again to compute it anew.") from None


def _slab(grid: Grid, box: Box, parts: dict[Path, Box]) -> Slab:
    coverage = Coverage(box)
    taken = np.zeros([len(values) for values in box.values()], dtype=bool)
    pieces, cells = [], []
    for path, held in parts.items():
        if not coverage.touches(held):
            continue
        rows = _rows_near(path, box)
        places = [
            pc.index_in(rows[axis], pa.array(values, rows[axis].type)).fill_null(-1).to_numpy()
            for axis, values in box.items()
        ]
        cell = np.ravel_multi_index(places, taken.shape, mode="clip")
        is_new = (np.min(places, axis=0) >= 0) & ~taken.ravel()[cell]
        pieces.append(rows.filter(is_new))
        cells.append(cell[is_new])
        taken[np.ix_(*(np.isin(values, held[axis]) for axis, values in box.items()))] = True
    if not taken.all():
        raise StnoError(f"Parts of {grid.folder} are missing or damaged. Run the study again.")
    order = np.argsort(np.concatenate(cells), kind="stable")
    rows = pa.concat_tables(pieces).take(order)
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
