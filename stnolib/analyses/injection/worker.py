"""Searches for the locking ranges, and gives those of the model `phase-amplitude` beside them."""

import numpy as np

from stnolib.analyses.injection.averaged import averaged_ranges
from stnolib.analyses.injection.free import free_motion
from stnolib.analyses.injection.search import find_ranges
from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.model import Device
from stnolib.model.system import System, at


@each_device
def compute(device: Device, points: Columns, *, connection: str, tolerance: float) -> Columns:
    system, rows = System(device, device.kind_name, connection, tolerance).strict(), []
    for cell, order in enumerate(points["order"].tolist()):
        point = at(points["current_mA"][cell], points["separation_nm"][cell])
        free = free_motion(system, point)
        speeds = np.abs(free.record["velocity"][free.precessing]) if free.start else np.nan
        row = {"cell": cell, "free_state": free.outcome, "start": free.start}
        row["free_GHz"] = np.mean(speeds) * device.frequency_unit_GHz
        row |= averaged_ranges(system, point, order, free)
        rows.append(row | find_ranges(system, point, order, free)._asdict())
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
