"""What the workers share whose grids have the model and the connection as axes."""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.analyses.shared.workers.theory_runs import predicted_columns
from stnolib.grids.validity import valid_currents
from stnolib.methods.start_names import PHASE_MODEL
from stnolib.model import Array, Device
from stnolib.model.system import Points, System
from stnolib.theory.states import Prediction

MEASURES = ("f1_GHz", "f2_GHz", "mz1", "mz2", "locked_angle_rad")


def cases(device: Device, points: Columns) -> Iterator[tuple[str, str, Array]]:
    """Each model and connection, with those of its cells to which the model applies.

    The model `phase-amplitude` has workers of its own, and no sweeps.
    """
    names = (np.unique(points[axis]).tolist() for axis in ("model", "connection"))
    for model, connection in product(*names):
        is_own = (points["model"] == model) & (points["connection"] == connection)
        low, high = valid_currents(device, model, connection)
        is_own &= (low < points["current_mA"]) & (points["current_mA"] < high)
        if is_own.any() and model != PHASE_MODEL:
            yield model, connection, np.flatnonzero(is_own)


def _blank_rows(cell: Array, state: str) -> Columns:
    blank = {name: np.full(len(cell), np.nan) for name in MEASURES}
    return {"cell": cell, "state": np.full(len(cell), state)} | blank


def predicted_rows(
    device: Device, cell: Array, states: dict[str, Prediction], only: Array | None = None
) -> Iterator[Columns]:
    """A row for each state that exists in a cell, or `only` for the one that is named there."""
    for name, state in states.items():
        own = state.exists if only is None else only == name
        columns = predicted_columns(device, state.velocities[own], state.angle[own])
        yield _blank_rows(cell[own], name) | columns


def measured_rows(system: System, cell: Array, records: Array, points: Points) -> Columns:
    from stnolib.analyses.shared.workers.numerical_runs import measured_columns  # loads numba

    columns = measured_columns(system, records, points)
    kept = (*MEASURES, *(f"f{n}_GHz" for n in range(3, system.count + 1)))
    return {"cell": cell, "state": columns["outcome"]} | {name: columns[name] for name in kept}


def joined(pieces: list[Columns], cell: Array, otherwise: str) -> Columns:
    """The pieces as one, with a row in the state `otherwise` for each cell that has none."""
    answered = np.concatenate([np.empty(0, int), *(piece["cell"] for piece in pieces)])
    pieces = [*pieces, _blank_rows(np.setdiff1d(cell, answered), otherwise)]
    further = [name for name in pieces[0] if re.fullmatch(r"f\d_GHz", name)]
    return {
        name: np.concatenate([piece.get(name, np.nan * piece["cell"]) for piece in pieces])
        for name in dict.fromkeys([*pieces[-1], *further])
    }
