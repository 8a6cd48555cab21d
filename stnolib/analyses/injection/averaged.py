"""The ranges of the model `phase-amplitude`, for the motion that the full model's search took."""

from dataclasses import replace
from typing import Any

import numpy as np

from stnolib.analyses.injection.free import Free
from stnolib.engine.layout import REASONS
from stnolib.methods.phases.orbits import of_records
from stnolib.methods.phases.source import Ranges, locking_ranges
from stnolib.methods.states.family import Family
from stnolib.methods.states.records import guesses
from stnolib.methods.states.settling import orbits_near
from stnolib.model.system import Points, System
from stnolib.model.terms.microwave import switched_off


def _ranges(system: System, point: Points, order: int, free: Free) -> Ranges:
    if free.outcome == "outside":
        return Ranges(f"with the source off, {REASONS[free.record['reason']]}")
    if not free.start:
        return Ranges("no orbit is found with the source off")
    points = {**point, "current_mA": np.atleast_1d(point["current_mA"])}
    if system.count > 1:
        return locking_ranges(system, points, order)
    family = Family(replace(system, device=system.device.at(**switched_off())), point, 1)
    guess = guesses(np.zeros(1, int), 0.0, free.record["state"][None])
    guess["period"] = 2 * np.pi / np.abs(free.record["velocity"][0])
    orbit = orbits_near(family, guess)
    return locking_ranges(system, points, order, of_records(family, orbit, orbit["is_found"]))


def averaged_ranges(system: System, point: Points, order: int, free: Free) -> dict[str, Any]:
    """As columns of the source's frequency."""
    found, unit = _ranges(system, point, order, free), order * system.device.frequency_unit_GHz
    ends = {
        f"model_{name}_{end}_GHz": unit * value
        for name in ("hold", "capture", "adler")
        for end, value in zip(("low", "high"), getattr(found, name), strict=True)
    }
    return ends | {"model_reason": found.reason, "foretold_error_percent": 100 * found.error}
