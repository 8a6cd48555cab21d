"""The ranges that theory gives one disc with a perpendicular polarizer, under a field at order 1.

The half of the field that rotates with the disc makes its phase a forced pendulum,
φ̈ + a φ̇ = a Δ − g sin φ. Adler's equation is the same without the inertia.
"""

import numpy as np
import pandas as pd

from stnolib.model import Device
from stnolib.model.parameters import swept
from stnolib.model.terms.microwave import switched_off
from stnolib.theory.running import exact_running_threshold


def predicted(device: Device, connection: str, ranges: pd.DataFrame) -> pd.DataFrame:
    """Two rows for each of the macrospin's `ranges` to which the theories apply."""
    if device.kind_name != "macrospin":
        return ranges[:0]
    current = ranges["current_mA"].to_numpy()
    device = device.at(**{column: ranges[column].to_numpy() for column in swept(ranges)})
    x, y, _ = device.direction("ac_field")
    field = (1e-3 * device["ac_field"] * np.hypot(x, y))[..., 0] / device.magnets.field_unit_T
    applies = device.at(**switched_off()).discs.inside(connection, current) & (field > 0)
    applies &= (device.count == 1) & (ranges["order"] == 1) & ranges["free_GHz"].notna()
    with np.errstate(invalid="ignore", divide="ignore"):
        p, velocity, a = (each[..., 0] for each in device.discs.orbit(connection, current))
        g = device.discs.stiffness * field * np.sqrt(1 - p * p) / 2
    unit = np.broadcast_to(device.frequency_unit_GHz, len(ranges))
    unit, velocity, a, g = (each[applies] for each in (unit, velocity, a, g))
    ranges, frames = ranges[applies], []
    width = ranges["hold_high_GHz"] - ranges["hold_low_GHz"]
    for theory, running in (("pendulum", exact_running_threshold(a, g)), ("Adler", g)):
        rows = ranges.assign(theory=theory)
        for name, force in (("hold", g), ("capture", running)):
            ends = [f"{name}_low_GHz", f"{name}_high_GHz"]
            rows[ends] = (unit * (np.abs(velocity) + np.outer([-1, 1], force / a))).T
            miss = (rows[ends] - ranges[ends]).abs().max(axis=1, skipna=False)
            rows[f"{name}_error_percent"] = 100 * miss / width
        frames.append(rows)
    return pd.concat(frames)
