"""What the workers share whose grids have the model and the connection as axes."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.analyses.shared.workers.theory_runs import predicted_columns
from stnolib.grids.validity import valid_currents
from stnolib.model import Array, Device
from stnolib.model.system import Points, System
from stnolib.theory.states import Prediction

MEASURES = ("f1_GHz", "f2_GHz", "mz1", "mz2", "locked_angle_rad")


def cases(device: Device, points: Columns) -> Iterator[tuple[str, str, Array]]:
    """Each model and connection, with those of its cells to which the model applies."""
    names = (np.unique(points[axis]).tolist() for axis in ("model", "connection"))
    for model, connection in product(*names):
        is_own = (points["model"] == model) & (points["connection"] == connection)
        low, high = valid_currents(device, model, connection)
        is_own &= (low < points["current_mA"]) & (points["current_mA"] < high)
        if is_own.any():
            yield model, connection, np.flatnonzero(is_own)


def blank_rows(cell: Array, state: str) -> Columns:
    blank = {name: np.full(len(cell), np.nan) for name in MEASURES}
    return {"cell": cell, "state": np.full(len(cell), state)} | blank


def predicted_rows(
    device: Device, cell: Array, state: str, prediction: Prediction, chosen: Array
) -> Columns:
    columns = predicted_columns(device, prediction.velocities[chosen], prediction.angle[chosen])
    return blank_rows(cell[chosen], state) | columns


def measured_rows(system: System, cell: Array, records: Array, points: Points) -> Columns:
    from stnolib.analyses.shared.workers.numerical_runs import measured_columns  # loads numba

    columns = measured_columns(system, records, points)
    return {"cell": cell, "state": columns["outcome"]} | {name: columns[name] for name in MEASURES}


def joined(pieces: list[Columns], count: int) -> Columns:
    """All rows of `count` cells. A cell that has none is `outside`."""
    answered = np.concatenate([np.empty(0, int), *(piece["cell"] for piece in pieces)])
    pieces = [*pieces, blank_rows(np.setdiff1d(np.arange(count), answered), "outside")]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[-1]}
