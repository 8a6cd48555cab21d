"""Outcomes over a plane of starts whose origin is the aligned state."""

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.engine import layout
from stnolib.methods.rest import aligned
from stnolib.methods.runs import run
from stnolib.methods.starts import NEAR_POLE, with_phases
from stnolib.model import Array, Device
from stnolib.model.system import System, at
from stnolib.theory.reduction import strengths


def plane(pair: System, separation: float, phase: Array, mismatch: Array) -> Array:
    """The aligned state, with φ1 − s φ2 and φ̇1 − s φ̇2 raised, and both sums left as they are."""
    at_rest = -aligned(pair, at(0.0, separation))[..., 2]
    tilt = mismatch[:, None] * np.array([1, -pair.sign]) / (2 * pair.device.discs.stiffness)
    return with_phases(pair.sign, at_rest + tilt, phase, excitation=0.0)


def largest_mismatch(pair: System, separation: float, reach: float) -> float:
    """`reach` half-widths of the separatrix at rest, or as far as the nearer pole."""
    at_rest = -aligned(pair, at(0.0, separation))[0, :, 2]
    _, g = strengths(pair.device, pair.sign, at_rest, separation)
    to_pole = 2 * pair.device.discs.stiffness * NEAR_POLE * (1 - abs(at_rest[0]))
    return float(min(reach * 2 * np.sqrt(abs(g)), to_pole))


def compute(
    device: Device,
    points: Columns,
    *,
    connection: str,
    current_mA: float,
    separation_nm: float,
    reach: float,
    tolerance: float,
) -> Columns:
    """The axes `across` and `up` run from −1 to 1 over the map."""
    count = len(points["model"])
    phase, mismatch, code = np.pi * points["across"], np.empty(count), np.empty(count, int)
    for model in np.unique(points["model"]).tolist():
        pair, own = System(device, model, connection, tolerance), points["model"] == model
        mismatch[own] = points["up"][own] * largest_mismatch(pair, separation_nm, reach)
        starts = plane(pair, separation_nm, phase[own], mismatch[own])
        point = at(current_mA, separation_nm)
        code[own] = run(pair, pair.state(starts, point), point)["outcome"]
    return {
        "cell": np.arange(count),
        "locking_phase_rad": phase,
        "mismatch_GHz": mismatch * device.frequency_unit_GHz,
        "outcome": np.array(layout.OUTCOMES)[code],
    }
