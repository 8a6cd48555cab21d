"""The worker for the noiseless loop, whose currents span each device's precession range."""

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.analyses.shared.workers.numerical_runs import run_points
from stnolib.model import Device
from stnolib.model.system import System, at


@each_device
def compute(
    device: Device, points: Columns, *, connection: str, tolerance: float, steps: int
) -> Columns:
    low, high = device.discs.precession_range(connection)
    if not low < high or device["frequency"].any():
        return {"cell": np.arange(0)}
    current = np.linspace(low, high, steps + 1).round(9)[points["step"]]
    there = at(current, points["separation_nm"]) | {"start": points["start"]}
    rows = run_points(System(device, device.kind_name, connection, tolerance), there, 0)
    return rows | {"cell": np.arange(len(current)), "current_mA": current}
