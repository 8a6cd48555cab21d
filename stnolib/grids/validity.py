"""Where a model applies. Every other cell is `outside`, and is never computed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stnolib.grids.boxes import Box, cells_of, size_of, split
from stnolib.methods.start_names import PHASE_MODEL
from stnolib.model import KINDS, Array, Device
from stnolib.model.parameters import swept

_ANYWHERE = (*KINDS, PHASE_MODEL)  # Their own runs find where they end.


def valid_currents(device: Device, model: str, connection: str) -> tuple[Any, Any]:
    """The currents, in mA, between which a model applies. They are equal if it never does."""
    if model in _ANYWHERE:
        return -np.inf, np.inf
    # The theories are those of a pair's two phases.
    return (
        device.discs.precession_range(connection)
        if model == "pendulum" or device.count == 2
        else (0.0, 0.0)
    )


def _valid_currents(
    device: Device, settings: Mapping[str, Any], points: Mapping[str, Array]
) -> Any:
    device = device.at(**{axis: points[axis] for axis in swept(points)})
    return valid_currents(device, settings["model"], settings.get("connection", "parallel"))


def applies(device: Device, settings: Mapping[str, Any], points: Mapping[str, Array]) -> Array:
    """At which of a grid's cells. Where the model is an axis, the worker decides."""
    if settings.get("model", device.kind_name) in _ANYWHERE:
        return np.array(True)
    low, high = _valid_currents(device, settings, points)
    if "current_mA" not in points:
        return np.asarray(low < high)
    return (low < points["current_mA"]) & (points["current_mA"] < high)


def narrowed(device: Device, settings: Mapping[str, Any], box: Box) -> Box:
    """The box less the currents and the parameters' values at which the model never applies."""
    if settings.get("model", device.kind_name) in _ANYWHERE:
        return box
    kept: dict[str, set[float]] = {axis: set() for axis in swept(box)}
    lowest, highest = np.inf, -np.inf
    for chunk in split({axis: box[axis] for axis in kept}, 2**16):
        points = cells_of(chunk)
        low, high = (
            np.broadcast_to(e, size_of(chunk)) for e in _valid_currents(device, settings, points)
        )
        if (is_open := low < high).any():
            lowest, highest = min(lowest, low[is_open].min()), max(highest, high[is_open].max())
            for axis, values in points.items():
                kept[axis].update(values[is_open].tolist())
    if "current_mA" in box:
        kept["current_mA"] = {each for each in box["current_mA"] if lowest < each < highest}
    return {
        axis: sorted(kept.get(axis, set(values))) if lowest < highest else []
        for axis, values in box.items()
    }
