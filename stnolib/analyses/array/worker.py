"""Runs of an array, in laboratory units: a row for each, with a list over its oscillators."""

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.dynamics.array.motion import Motion
from stnolib.dynamics.array.runs import settle
from stnolib.dynamics.starts import uniform_moments
from stnolib.methods.start_names import random_index
from stnolib.model import Array, Device
from stnolib.model.geometry import Discs


def starting_moments(discs: Discs, starts: Array, seed: int) -> Array:
    """For `rest` and `random-1`, `random-2`, …"""
    indices = np.array([random_index(name) for name in starts.tolist()])
    moments, is_random = np.empty((len(starts), len(discs), 3)), indices >= 0
    if is_random.any():
        moments[is_random] = uniform_moments(indices[is_random], seed, len(discs))
    if not is_random.all():
        from stnolib.dynamics.array.rest import rest_state  # SciPy's optimizers are slow to import.

        moments[~is_random] = rest_state(discs)
    return moments


def compute(
    device: Device,
    points: Columns,
    *,
    model: str,
    positions: list[list[float]],
    tolerance: float,
    seed: int,
) -> Columns:
    discs = Discs.of(device, positions)
    moments = starting_moments(discs, points["start"], seed)
    ended = settle(Motion(discs, model), moments, points["current_mA"], tolerance)
    unit = device.frequency_unit_GHz
    return {
        "cell": np.arange(len(ended)),
        "outcome": ended["outcome"],
        "reason": ended["reason"],
        "order_parameter": ended["order"],
        "time_ns": ended["time"] / device.rate_per_ns,
        "f_GHz": ended["speed"][:, discs.places] * unit,
        "f_error_GHz": ended["error"][:, discs.places] * unit,
        "mz": ended["mz"][:, discs.places],
        "cluster": ended["cluster"][:, discs.places],
    }
