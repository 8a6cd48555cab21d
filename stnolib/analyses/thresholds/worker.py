"""Threshold searches. A part holds the named thresholds and, with no name, every edge found."""

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.model import Device
from stnolib.thresholds import find_thresholds

_BLANK = {"threshold": "", "protocol": "ramp", "status": "found", "state": "", "edge": ""}


def compute(
    device: Device, points: Columns, *, model: str, connection: str, tolerance: float
) -> Columns:
    rows = []
    for cell, separation in enumerate(points["separation_nm"]):
        named, edges = find_thresholds(device, model, connection, float(separation), tolerance)
        rows += [{"cell": cell} | _BLANK | found._asdict() for found in named]
        rows += [{"cell": cell} | _BLANK | found._asdict() for found in edges]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
