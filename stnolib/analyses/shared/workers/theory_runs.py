"""What a theory predicts, as rows of `runs`."""

from functools import partial

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.methods.start_names import PREFERENCES
from stnolib.model import Array, Device
from stnolib.model.parameters import swept
from stnolib.theory.states import MODELS, predicted_states

THEORIES = {model: partial(predicted_states, model) for model in MODELS}


def predicted_columns(device: Device, velocities: Array, angle: Array) -> Columns:
    """From (ω1, ω2) along a last axis."""
    one, two = np.abs(velocities.T) * device.frequency_unit_GHz
    mz1, mz2 = (device.discs.field - velocities.T) / device.discs.stiffness
    return {"f1_GHz": one, "f2_GHz": two, "mz1": mz1, "mz2": mz2, "locked_angle_rad": angle}


def compute(device: Device, points: Columns, *, model: str, connection: str) -> Columns:
    count, names = len(points["start"]), swept(points)
    # The starts of one point follow each other, and share its prediction.
    values = np.array([points[name] for name in ("current_mA", "separation_nm", *names)])
    is_first = (np.diff(values, prepend=np.nan) != 0).any(axis=0)
    (current, separation, *own), where = values[:, is_first], np.cumsum(is_first) - 1
    devices = device.at(**dict(zip(names, own, strict=True)))
    states = THEORIES[model](devices, connection, current, separation)
    outcome, angle = np.full(count, "unresolved"), np.full(count, np.nan)
    velocities = np.full((count, 2), np.nan)
    for start, preferred in PREFERENCES.items():
        for name in reversed(preferred):
            state = states[name]
            rows = (points["start"] == start) & state.exists[where]
            outcome[rows] = name
            velocities[rows], angle[rows] = state.velocities[where[rows]], state.angle[where[rows]]
    blank = ("f_error_GHz", "time_ns", "power_nW", "mean_current_mA")
    return {
        "cell": np.arange(count),
        "outcome": outcome,
        **predicted_columns(device.at(**{name: points[name] for name in names}), velocities, angle),
        **{name: np.full(count, np.nan) for name in blank},
        "reason": np.where(outcome == "unresolved", "no state predicted", ""),
    }
