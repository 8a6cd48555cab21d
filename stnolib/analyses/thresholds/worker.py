"""Threshold searches. A part holds the named thresholds, every state's edges, and the switches."""

from math import nan
from typing import Any

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.methods.thresholds import find_thresholds
from stnolib.model import Device
from stnolib.model.system import System

_BLANK = {
    "threshold": "",
    "protocol": "ramp",
    "status": "found",
    "state": "",
    "edge": "",
    "reason": "",
}
_NO_SWITCH: dict[str, Any] = {
    "label": "",
    "becomes": "",
    "direction": 0,
    "at_zero": False,
} | dict.fromkeys(("precesses_mA", "switch_mA", "switch_uncertainty_mA"), nan)


@each_device
def compute(
    device: Device,
    points: Columns,
    *,
    model: str,
    connection: str,
    tolerance: float,
    within_mA: list[float] | None = None,
) -> Columns:
    system, rows = System(device, model, connection, tolerance), []
    for cell, separation in enumerate(points["separation_nm"].tolist()):
        search = find_thresholds(
            system, separation, (within_mA[0], within_mA[1]) if within_mA else None
        )
        low, high = map(float, search.searched_mA)
        shared = {"cell": cell, "searched_from_mA": low, "searched_to_mA": high} | _BLANK
        shared |= _NO_SWITCH
        rows += [shared | found._asdict() for found in search.thresholds]
        rows += [shared | found._asdict() for found in search.edges]
        if system.count == 1 and model == "macrospin" and low < high:
            from stnolib.analyses.thresholds.switching import switches  # loads numba

            rows += [shared | {"polarity": 0} | found for found in switches(system, (low, high))]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
