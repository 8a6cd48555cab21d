"""An oscillator's averaged functions and steady orbits. `orbit` is −1 in the rows of a curve."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.model import Device
from stnolib.teaching.averaging import AutoOscillator, magnets

_CURVE = -1
_POINTS = 101
_AVERAGES = ("action", "velocity", "period", "S", "a", "H_O", "H_N")
_COEFFICIENTS = ("shift", "stability", "damping", "force", "perturbation")
_BLANK = dict.fromkeys(_AVERAGES + _COEFFICIENTS, np.nan) | {"status": "", "reason": ""}


@each_device
def compute(device: Device, points: Columns, *, pma: dict[str, float] | None = None) -> Columns:
    if pma is None:
        index = points["oscillator"].astype(int) - 1
        drives = points["current_mA"] * device.discs.drives_per_mA("parallel")[index]
        cases = zip(
            drives,
            *(each[index] for each in (device.discs.skews, *device.discs.layers)),
            strict=True,
        )
        builders = [partial(magnets.perp, *case) for case in cases]
    else:
        builders = [partial(magnets.pma, ratio, **pma) for ratio in points["drive"]]
    rows = [
        {"cell": cell} | _BLANK | row for cell, build in enumerate(builders) for row in _rows(build)
    ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _rows(build: Callable[[], AutoOscillator]) -> Iterator[dict[str, Any]]:
    try:
        oscillator = build()
        # The range ends at a pole or the equator, and rounding should not show in a key.
        low, high = np.round(oscillator.action_range)
        curves = oscillator.averages(np.linspace(low, high, _POINTS).round(9))
        for n in range(_POINTS):
            yield {"orbit": _CURVE} | {name: curves[name][n] for name in _AVERAGES}
        orbits = oscillator.orbits()
    except ValueError as error:
        yield {"orbit": 0, "status": "unresolved", "reason": str(error)}
        return
    if not orbits:
        yield {"orbit": 0, "status": "none"}
    for number, orbit in enumerate(orbits, 1):
        status = "stable" if orbit.stable else "unstable"
        averages = oscillator.averages(orbit.action)
        yield (
            {"orbit": number, "status": status if orbit.velocity else "rest"}
            | {name: float(averages[name]) for name in _AVERAGES}
            | {name: getattr(orbit, name) for name in _COEFFICIENTS}
        )
