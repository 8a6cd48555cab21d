"""The workers that several analyses use. A worker is the module that a fan-out job runs.

Each has `compute(device, points, **settings)`. `points` holds one array for each axis of the grid,
with an entry for each cell, and its swept parameters overrule the device's. It returns columns of
equal length, with any number of rows for each cell; the column `cell` says which. NaN and empty
text are stored as null. A cell's rows may depend on nothing but that cell, the device and the
settings.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from stnolib.model import Array, Device
from stnolib.model.parameters import swept

Columns: TypeAlias = dict[str, Array]

# Grids name their workers, since planning must not load the kernels.
NUMERICAL_RUNS = f"{__name__}.numerical_runs"
PHASE_RUNS = f"{__name__}.phase_runs"
THEORY_RUNS = f"{__name__}.theory_runs"
STATES = f"{__name__}.states"
SWEEPS = f"{__name__}.sweeps"


def stacked(pieces: list[Columns]) -> Columns:
    """The rows of all pieces. A piece with no row needs only the column `cell`."""
    pieces = [piece for piece in pieces if len(next(iter(piece.values())))] or pieces
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def each_device(compute: Callable[..., Columns]) -> Callable[..., Columns]:
    """A worker out of one that takes one device at a time, and points with no swept parameter."""

    def over_all(device: Device, points: Columns, **settings: Any) -> Columns:
        if not (names := swept(points)):
            return compute(device, points, **settings)
        values = np.transpose([points[name] for name in names])
        devices, which = np.unique(values, axis=0, return_inverse=True)
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        pieces = []
        for own, cells in zip(devices, groups, strict=True):
            given = {axis: column[cells] for axis, column in points.items() if axis not in names}
            rows = compute(device.at(**dict(zip(names, own, strict=True))), given, **settings)
            pieces.append(rows | {"cell": cells[rows["cell"]]})
        return stacked(pieces)

    return over_all
