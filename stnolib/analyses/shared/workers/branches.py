"""Every state that exists at a point: one row for each, however it is reached."""

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.analyses.shared.workers.cases import (
    blank_rows,
    cases,
    joined,
    measured_rows,
    predicted_rows,
)
from stnolib.analyses.shared.workers.theory_runs import THEORIES
from stnolib.dynamics.start_names import NUMERICAL_MODELS, named_starts
from stnolib.model import Array, Device


def compute(device: Device, points: Columns, *, tolerance: float) -> Columns:
    pieces = []
    for model, connection, cell in cases(device, points):
        if model in NUMERICAL_MODELS:
            found = [_simulated(device, model, connection, tolerance, points, cell)]
        else:
            where = points["current_mA"][cell], points["separation_nm"][cell]
            found = [
                predicted_rows(device, cell, state, prediction, prediction.exists)
                for state, prediction in THEORIES[model](device, connection, *where).items()
            ]
        unseen = np.setdiff1d(cell, np.concatenate([rows["cell"] for rows in found]))
        pieces += [*found, blank_rows(unseen, "unresolved")]
    return joined(pieces, len(points["model"]))


def _simulated(
    device: Device, model: str, connection: str, tolerance: float, points: Columns, cell: Array
) -> Columns:
    # These load numba, which a theory does not need.
    from stnolib.dynamics.pair import REFERENCE_TOLERANCE, Pair
    from stnolib.thresholds.following import Probe, Sightings

    def path(cells: Array) -> tuple[Array, Array]:
        return points["current_mA"][cells], points["separation_nm"][cells]

    # A looser run stops while its state is still decaying, and so overshoots an edge.
    pair = Pair(device, model, connection, min(tolerance, REFERENCE_TOLERANCE))
    probe = Probe(pair, path)
    starts = probe.from_starts(named_starts(model), cell)
    seen = Sightings.joined([starts, probe.from_entrained(cell)])
    seen = seen.where(_firsts(seen.position, seen.outcome))
    rows = measured_rows(pair, seen.position, pair.run(seen.state, *path(seen.position)))
    kept = _firsts(rows["cell"], rows["state"])
    return {name: column[kept] for name, column in rows.items()}


def _firsts(cell: Array, outcome: Array) -> Array:
    """The first row of each clear outcome in each cell."""
    kinds, kind = np.unique(outcome, return_inverse=True)
    _, first = np.unique(cell * len(kinds) + kind, return_index=True)
    return np.sort(first[outcome[first] != "unresolved"])
