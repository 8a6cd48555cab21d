"""What the workers share whose grids have the model and the connection as axes."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.model import Array, Device
from stnolib.theory.states import Prediction

if TYPE_CHECKING:
    from stnolib.dynamics.pair import Pair

MEASURES = ("f1_GHz", "f2_GHz", "mz1", "mz2", "locked_angle_rad")


def cases(device: Device, points: Columns) -> Iterator[tuple[str, str, Array]]:
    """Each model and connection, with those of its cells to which the model applies."""
    names = (np.unique(points[axis]).tolist() for axis in ("model", "connection"))
    for model, connection in product(*names):
        is_own = (points["model"] == model) & (points["connection"] == connection)
        if model != "macrospin":
            is_own &= device.inside(connection, points["current_mA"])
        if is_own.any():
            yield model, connection, np.flatnonzero(is_own)


def blank_rows(cell: Array, state: str) -> Columns:
    blank = {name: np.full(len(cell), np.nan) for name in MEASURES}
    return {"cell": cell, "state": np.full(len(cell), state)} | blank


def predicted_rows(
    device: Device, cell: Array, state: str, prediction: Prediction, chosen: Array
) -> Columns:
    velocities = prediction.velocities[chosen].T
    frequency = np.abs(velocities) * device.frequency_unit_GHz
    mz = (device.field - velocities) / device.stiffness
    values = (*frequency, *mz, prediction.angle[chosen])
    return blank_rows(cell[chosen], state) | dict(zip(MEASURES, values, strict=True))


def measured_rows(pair: "Pair", cell: Array, records: Array) -> Columns:
    from stnolib.analyses.shared.workers.numerical_runs import measured_columns  # loads numba

    columns = measured_columns(pair, records)
    return {"cell": cell, "state": columns["outcome"]} | {name: columns[name] for name in MEASURES}


def joined(pieces: list[Columns], count: int) -> Columns:
    """All rows of `count` cells. A cell that has none is `outside`."""
    answered = np.concatenate([np.empty(0, int), *(piece["cell"] for piece in pieces)])
    pieces = [*pieces, blank_rows(np.setdiff1d(np.arange(count), answered), "outside")]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[-1]}
