"""Threshold currents: where each state begins and ceases to exist, inside the window."""

from stnolib.model import Device
from stnolib.thresholds import currents, labels, theories
from stnolib.thresholds.labels import Boundary, Threshold

__all__ = ["Boundary", "Threshold", "find_thresholds"]


def find_thresholds(
    device: Device, model: str, connection: str, separation_nm: float, tolerance: float
) -> tuple[list[Threshold], list[Boundary]]:
    """A row for each threshold, polarity and protocol, and every edge of every state."""
    if model in theories.THEORIES:
        exists = theories.THEORIES[model](device, connection, separation_nm)
        grid = currents.grid(device, connection, separation_nm, theories.POINTS, theories.MARGIN)
        extents = theories.along_current(exists, grid)
        return labels.ramp_thresholds(extents), labels.boundaries(extents)

    from stnolib.thresholds import numerical  # loads numba, which a theory does not need

    extents, steps = numerical.along_current(device, model, connection, separation_nm, tolerance)
    return labels.ramp_thresholds(extents) + steps, labels.boundaries(extents)
