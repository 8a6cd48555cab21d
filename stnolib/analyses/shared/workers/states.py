"""Every state that exists at a point: one row for each, however it is reached."""

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.analyses.shared.workers.cases import cases, joined, measured_rows, predicted_rows
from stnolib.analyses.shared.workers.theory_runs import THEORIES
from stnolib.methods.start_names import NUMERICAL_MODELS
from stnolib.model import Array, Device
from stnolib.model.system import Points, System, at


@each_device
def compute(device: Device, points: Columns, *, tolerance: float) -> Columns:
    pieces = []
    for model, connection, cell in cases(device, points):
        if model in NUMERICAL_MODELS:
            found = [_simulated(device, model, connection, tolerance, points, cell)]
        else:
            where = points["current_mA"][cell], points["separation_nm"][cell]
            found = list(predicted_rows(device, cell, THEORIES[model](device, connection, *where)))
        pieces.append(joined(found, cell, "unresolved"))
    return joined(pieces, np.arange(len(points["model"])), "outside")


def _simulated(
    device: Device, model: str, connection: str, tolerance: float, points: Columns, cell: Array
) -> Columns:
    # These load numba, which a theory does not need.
    from stnolib.methods.runs import run
    from stnolib.methods.thresholds.following import Probe

    def path(cells: Array) -> Points:
        return at(points["current_mA"][cells], points["separation_nm"][cells])

    system = System(device, model, connection, tolerance).strict()
    seen = Probe(system, path).from_everywhere(cell)
    # A point is outside only if nothing inside the model exists there.
    is_outside = np.isin(seen.outcome, system.kind.limits)
    is_inside = ~is_outside & (seen.outcome != "unresolved")
    seen = seen.where(~(is_outside & np.isin(seen.position, seen.position[is_inside])))
    seen = seen.where(_firsts(seen.position, seen.outcome))
    there = path(seen.position)
    rows = measured_rows(system, seen.position, run(system, seen.state, there), there)
    kept = _firsts(rows["cell"], rows["state"])
    return {name: column[kept] for name, column in rows.items()}


def _firsts(cell: Array, outcome: Array) -> Array:
    """The first row of each clear outcome in each cell."""
    kinds, kind = np.unique(outcome, return_inverse=True)
    _, first = np.unique(cell * len(kinds) + kind, return_index=True)
    return np.sort(first[outcome[first] != "unresolved"])
