"""What work costs on one core, for sizing jobs and for estimates. No result depends on it."""

from collections.abc import Sequence

from stnolib.physics import Device

THEORY_SECONDS = 3e-6  # for a cell
TABLE_SECONDS = 1.5e-6  # for aggregating a cell
_RUN_SECONDS = 4e-5


def run_seconds(device: Device, tolerance: float, separations: Sequence[float]) -> float:
    """For a run that stops by itself, averaged over the separations."""
    return _RUN_SECONDS * (0.02 / device.damping) * max(1, 1e-4 / tolerance) ** 0.3
