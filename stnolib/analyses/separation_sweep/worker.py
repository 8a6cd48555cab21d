"""Searches along the separation: one row for each model, connection and current."""

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.methods.thresholds.separations import critical_separations
from stnolib.model import Device


@each_device
def compute(
    device: Device, points: Columns, *, near_nm: float, far_nm: float, tolerance: float
) -> Columns:
    cells = zip(*(points[a].tolist() for a in ("model", "connection", "current_mA")), strict=True)
    found = [
        critical_separations(device, model, connection, current, (near_nm, far_nm), tolerance)
        for model, connection, current in cells
    ]
    columns = {"cell": np.arange(len(found))}
    for name, edges in zip(("d_b", "d_c"), zip(*found, strict=True), strict=True):
        columns[f"{name}_nm"] = np.array([edge.separation_nm for edge in edges])
        columns[f"{name}_uncertainty_nm"] = np.array([edge.uncertainty_nm for edge in edges])
        columns[f"{name}_status"] = np.array([edge.status for edge in edges])
    return columns
