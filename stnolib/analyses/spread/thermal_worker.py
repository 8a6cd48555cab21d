"""Noisy runs of the drawn devices, less their spectra, which would fill the disk."""

from typing import Any

from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.analyses.thermal import worker
from stnolib.model import Device


@each_device
def compute(device: Device, points: Columns, **settings: Any) -> Columns:
    rows = worker.compute(device, points, **settings)
    is_kept = rows["start"] == worker.STARTS[0]
    return {name: values[is_kept] for name, values in rows.items() if values.ndim == 1}
