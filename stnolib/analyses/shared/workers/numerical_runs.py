"""Runs of the pendulum and macrospin models, in laboratory units."""

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.dynamics import layout
from stnolib.dynamics.outcomes import POLE_AMPLITUDE
from stnolib.dynamics.pair import Pair
from stnolib.dynamics.start_names import POLE_STARTS
from stnolib.dynamics.starts import applies, run_from
from stnolib.model import Array, Device


def measured_columns(pair: Pair, records: Array, is_timed: bool = False) -> Columns:
    """The kernel's records as columns of `runs`, and what else was measured."""
    device, code = pair.device, records["outcome"]
    # A timed run's means are defined whatever its outcome. Otherwise they stand for a final state.
    known = (code != layout.FAILED) & (is_timed | (code != layout.UNRESOLVED))
    unit = np.where(known, device.frequency_unit_GHz, np.nan)
    is_stopped = (records["turns"] == 0) | (records["amplitude"] <= POLE_AMPLITUDE)
    frequency = np.where(is_stopped, 0.0, np.abs(records["velocity"])) * unit[:, None]
    mz = np.where(known[:, None], records["mz"], np.nan)
    reasons = {layout.UNRESOLVED: "not settled", layout.FAILED: "not finite"}
    return {
        "outcome": np.array(layout.OUTCOMES)[code],
        "f1_GHz": frequency[:, 0],
        "f2_GHz": frequency[:, 1],
        "mz1": mz[:, 0],
        "mz2": mz[:, 1],
        "locked_angle_rad": pair.locked_angle(records),
        "f_error_GHz": records["error"] * unit,
        "time_ns": records["time"] / device.rate_per_ns,
        "reason": np.array([reasons.get(n, "") for n in range(len(layout.OUTCOMES))])[code],
        "amplitude1": records["amplitude"][:, 0].astype(np.float32),
        "amplitude2": records["amplitude"][:, 1].astype(np.float32),
        "winding1_rad": records["phase"][:, 0].astype(np.float32),
        "winding2_rad": records["phase"][:, 1].astype(np.float32),
    }


def run_points(pair: Pair, points: Columns, seed: int, duration_ns: float = 0.0) -> Columns:
    """One run for each point."""
    names, start = np.unique(points["start"], return_inverse=True)
    records = run_from(
        pair,
        names.tolist(),
        start,
        points["current_mA"],
        points["separation_nm"],
        seed=seed,
        duration=duration_ns * pair.device.rate_per_ns,
    )
    return measured_columns(pair, records, is_timed=duration_ns > 0)


def compute(
    device: Device, points: Columns, *, model: str, connection: str, tolerance: float, seed: int
) -> Columns:
    pair = Pair(device, model, connection, tolerance)
    wanted = np.ones(len(points["start"]), dtype=bool)
    for start in POLE_STARTS:
        wanted &= (points["start"] != start) | applies(pair, start, points["current_mA"])
    chosen = {axis: values[wanted] for axis, values in points.items()}
    return {"cell": np.flatnonzero(wanted)} | run_points(pair, chosen, seed)
