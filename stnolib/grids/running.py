"""From a box of cells to its rows, through a worker.

A worker is called for each device that the swept parameters give, and does not see those axes. One
that sets `IS_VECTORIZED` takes them among its points instead, beside the study's own device.
"""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pyarrow as pa

from stnolib.grids.boxes import Box, cells_of, size_of, split
from stnolib.grids.validity import applies
from stnolib.model import Array, Device
from stnolib.model.parameters import swept
from stnolib.results.arrays import to_arrow

# Computed and written at a time, so that a job's memory does not depend on its size.
_CHUNK_CELLS = 2**16


def computed(recipe: Mapping[str, Any], box: Box) -> Iterator[pa.Table]:
    """At least one table, whose first columns are the axes. A cell that is outside has no row."""
    worker, settings = import_module(recipe["worker"]), recipe["settings"]
    device, is_empty = Device.from_recipe(recipe["device"]), True
    for chunk in split(box, _CHUNK_CELLS):
        points = cells_of(chunk)
        cells = np.flatnonzero(np.broadcast_to(applies(device, settings, points), size_of(chunk)))
        if not len(cells):
            continue
        looped = [] if getattr(worker, "IS_VECTORIZED", False) else swept(chunk)
        results = []
        for own in _alike(cells, [points[axis] for axis in looped]):
            given = {axis: values[own] for axis, values in points.items() if axis not in looped}
            if device.count == 1:
                given["separation_nm"] = np.full(len(own), np.nan)
            one = device.at(**{axis: points[axis][own[0]] for axis in looped})
            rows = worker.compute(one, given, **settings)
            results.append(rows | {"cell": own[rows["cell"]]})
        columns = {name: np.concatenate([rows[name] for rows in results]) for name in results[0]}
        cell, is_empty = columns.pop("cell"), False
        yield _table({axis: values[cell] for axis, values in points.items()} | columns)
    if is_empty:
        yield no_rows(box)


def no_rows(box: Box) -> pa.Table:
    return _table({axis: np.asarray(values[:1])[:0] for axis, values in box.items()})


def _alike(cells: Array, axes: list[Array]) -> list[Array]:
    """The cells in groups that agree on all of these axes."""
    if not axes:
        return [cells]
    _, kind = np.unique(np.transpose(axes)[cells], axis=0, return_inverse=True)
    return np.split(cells[np.argsort(kind, kind="stable")], np.cumsum(np.bincount(kind))[:-1])


def _table(columns: Mapping[str, Array]) -> pa.Table:
    return pa.Table.from_arrays([to_arrow(values) for values in columns.values()], list(columns))
