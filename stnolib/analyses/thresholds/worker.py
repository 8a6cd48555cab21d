"""Threshold searches. A part holds the named thresholds and, with no name, every edge found."""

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
        rows += [shared | found._asdict() for found in search.thresholds]
        rows += [shared | found._asdict() for found in search.edges]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
