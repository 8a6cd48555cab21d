"""The states that the analytic model predicts at points of current and separation."""

from typing import NamedTuple

import numpy as np

from stnolib.physics import Array, Device
from stnolib.theory.reduction import reduce_pair

_SCAN_POINTS = 4096


class Prediction(NamedTuple):
    """One state at many points. Its numbers mean something only where it exists."""

    exists: Array
    velocities: Array  # (ω1, ω2) along the last axis; NaN where the theory gives none
    angle: Array  # of locking; NaN unless PL


def rest_is_reached(device: Device, connection: str, current: Array, separation: Array) -> Array:
    """Whether rest has existed all the way from I = 0: it never returns beyond the first I_c."""
    reached = np.ones(len(current), dtype=bool)
    distinct, where = np.unique(separation, return_inverse=True)
    for edge in device.window(connection):
        scan = edge * np.arange(_SCAN_POINTS) / _SCAN_POINTS
        # |F|/g is a function of the current times one of the separation.
        along = reduce_pair(device, connection, scan, distinct[0]).excitation
        across = reduce_pair(device, connection, 0.0, distinct).excitation.g
        load = np.maximum.accumulate(np.abs(along.force) / along.g) * across[0]
        passed = np.clip((current / edge * _SCAN_POINTS).astype(int), 0, _SCAN_POINTS - 1)
        reached &= load[passed] < across[where]
    return reached


def analytic_states(
    device: Device, connection: str, current: Array, separation: Array
) -> dict[str, Prediction]:
    """S, PL and AS at currents inside the window."""
    pair = reduce_pair(device, connection, current, separation)
    no_angle = np.full(len(current), np.nan)
    at_rest = pair.exists("S") & rest_is_reached(device, connection, current, separation)
    return {
        "S": Prediction(at_rest, pair.velocities("S"), no_angle),
        "PL": Prediction(pair.exists("PL"), pair.velocities("PL"), pair.locked_angle),
        "AS": Prediction(pair.exists("AS"), pair.velocities("AS"), no_angle),
    }
