"""From a box of cells to its rows, through a worker."""

import gc
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pyarrow as pa

from stnolib.grids.boxes import Box, cells_of, size_of, split
from stnolib.grids.draws import Scatter
from stnolib.grids.validity import applies
from stnolib.model import Array, Device
from stnolib.results.arrays import to_arrow

# Computed and written at a time, so that a job's memory does not depend on its size.
_CHUNK_CELLS = 2**16
_CHUNK_DRAWS = 2**11  # Each drawn cell is a device with tensors of its own.


def computed(recipe: Mapping[str, Any], box: Box, **whereabouts: str) -> Iterator[pa.Table]:
    """At least one table, whose first columns are the axes. A cell that is outside has no row."""
    worker, settings = import_module(recipe["worker"]), recipe["settings"]
    device, is_empty = Device.from_recipe(recipe["device"]), True
    for chunk in split(box, _CHUNK_DRAWS if "scatter" in recipe else _CHUNK_CELLS):
        points = places = cells_of(chunk)
        if "scatter" in recipe:
            points = points | Scatter.from_recipe(recipe["scatter"]).drawn(device, points)[0]
        cells = np.flatnonzero(np.broadcast_to(applies(device, settings, points), size_of(chunk)))
        if not len(cells):
            continue
        given = {axis: values[cells] for axis, values in points.items()}
        blank = {} if device.has_gap else {"separation_nm": np.full(len(cells), np.nan)}
        rows = worker.compute(device, given | blank, **settings, **whereabouts)
        if "scatter" in recipe:
            gc.collect(1)  # A device's cached arrays form cycles, too few to start a collection.
        if len(cell := rows.pop("cell")):
            is_empty = False
            axes = {axis: values[cells][cell] for axis, values in places.items()}
            yield _table(axes | {name: rows[name] for name in rows if name not in axes})
    if is_empty:
        yield no_rows(box)


def no_rows(box: Box) -> pa.Table:
    return _table({axis: np.asarray(values[:1])[:0] for axis, values in box.items()})


def _table(columns: Mapping[str, Array]) -> pa.Table:
    return pa.Table.from_arrays([to_arrow(values) for values in columns.values()], list(columns))
