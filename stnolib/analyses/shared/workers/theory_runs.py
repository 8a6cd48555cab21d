"""What a theory predicts, as rows of `runs`."""

from functools import partial

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.dynamics.start_names import PREFERENCES
from stnolib.model import Device
from stnolib.theory.states import MODELS, predicted_states

THEORIES = {model: partial(predicted_states, model) for model in MODELS}


def compute(device: Device, points: Columns, *, model: str, connection: str) -> Columns:
    count = len(points["start"])
    # The starts of one point share its prediction.
    distinct, where = np.unique(
        points["current_mA"] + 1j * points["separation_nm"], return_inverse=True
    )
    states = THEORIES[model](device, connection, distinct.real, distinct.imag)
    outcome, angle = np.full(count, "unresolved"), np.full(count, np.nan)
    velocities = np.full((count, 2), np.nan)
    for start, preferred in PREFERENCES.items():
        for name in reversed(preferred):
            state = states[name]
            rows = (points["start"] == start) & state.exists[where]
            outcome[rows] = name
            velocities[rows], angle[rows] = state.velocities[where[rows]], state.angle[where[rows]]
    frequency = np.abs(velocities) * device.frequency_unit_GHz
    mz = (device.field - velocities) / device.stiffness
    return {
        "cell": np.arange(count),
        "outcome": outcome,
        "f1_GHz": frequency[:, 0],
        "f2_GHz": frequency[:, 1],
        "mz1": mz[:, 0],
        "mz2": mz[:, 1],
        "locked_angle_rad": angle,
        "f_error_GHz": np.full(count, np.nan),
        "time_ns": np.full(count, np.nan),
        "reason": np.where(outcome == "unresolved", "no state predicted", ""),
    }
