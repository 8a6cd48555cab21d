"""Each theory's ranges, and how far they miss the full model's.

One disc with a perpendicular polarizer, under a field at order 1, has them in closed form.
The half of the field that rotates with the disc makes its phase a forced pendulum,
φ̈ + a φ̇ = a Δ − g sin φ. Adler's equation is the same without the inertia.
"""

import numpy as np
import pandas as pd

from stnolib.methods.start_names import PHASE_MODEL
from stnolib.model import Array, Device
from stnolib.model.parameters import swept
from stnolib.model.terms.microwave import switched_off
from stnolib.theory.running import exact_running_threshold


def predicted(device: Device, connection: str, ranges: pd.DataFrame) -> pd.DataFrame:
    """Rows for each of the full model's `ranges`. Adler's is in closed form where it can be."""
    frames = _of_disc(device, connection, ranges) if device.kind_name == "macrospin" else []
    others = ranges.drop(frames[0].index) if frames else ranges
    for theory, own, names in (
        (PHASE_MODEL, ranges, ("hold", "capture")),
        ("Adler", others, ("adler", "adler")),
    ):
        ends = (own[[f"model_{n}_low_GHz", f"model_{n}_high_GHz"]].to_numpy(float) for n in names)
        rows = _compared(theory, own, *ends)
        rows["status"] = np.where(own["model_reason"].isna(), "found", "outside")
        frames.append(rows.assign(reason=own["model_reason"].astype(object)))
    return pd.concat([each for each in frames if len(each)])


def _compared(theory: str, ranges: pd.DataFrame, hold: Array, capture: Array) -> pd.DataFrame:
    rows = ranges.assign(theory=theory, status="found", reason=None)
    width = ranges["hold_high_GHz"] - ranges["hold_low_GHz"]
    for name, values in (("hold", hold), ("capture", capture)):
        ends = [f"{name}_low_GHz", f"{name}_high_GHz"]
        rows[ends] = values
        miss = (rows[ends] - ranges[ends]).abs().max(axis=1, skipna=False)
        rows[f"{name}_error_percent"] = 100 * miss / width
    return rows


def _of_disc(device: Device, connection: str, ranges: pd.DataFrame) -> list[pd.DataFrame]:
    """The pendulum's rows and Adler's, for those `ranges` to which they apply."""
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
    ranges = ranges[applies].assign(foretold_error_percent=np.nan)
    hold, capture = (
        (unit * (np.abs(velocity) + np.outer([-1, 1], force / a))).T
        for force in (g, exact_running_threshold(a, g))
    )
    return [_compared("pendulum", ranges, hold, capture), _compared("Adler", ranges, hold, hold)]
