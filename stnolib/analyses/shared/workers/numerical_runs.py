"""Runs of the pendulum and macrospin models, in laboratory units."""

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.engine import layout
from stnolib.methods.rest import REACH
from stnolib.methods.runs import locked_angle
from stnolib.methods.start_names import POLE_STARTS
from stnolib.methods.starts import applies, run_from
from stnolib.methods.states.family import Family
from stnolib.methods.states.newton import fixed_points
from stnolib.model import Array, Device, circuit
from stnolib.model.system import Points, System, chosen


def _mean_moments(system: System, records: Array, points: Points, is_timed: bool) -> Array:
    """NaN where a run did not sum them, and neither a fixed point nor the symmetry gives them."""
    mean = np.stack([records[name] for name in ("mx", "my", "mz")], axis=-1)
    if not system.is_full or not len(records):
        return np.full(mean.shape, np.nan)
    device = system.device_at(points)
    is_unsummed = device.is_axial & ~mean[..., :2].any(axis=(1, 2))
    is_still = is_unsummed & (records["outcome"] == layout.S) & (not is_timed)
    # A lone orbit is a circle about z. A pair's need not keep the symmetry of the device.
    mean[is_unsummed & (is_timed or system.count > 1), :, :2] = np.nan
    if len(rows := np.flatnonzero(is_still)):
        family = Family(system, chosen(points, rows), len(rows))
        found = fixed_points(family, records["state"][rows], np.arange(len(rows)), REACH)
        mean[rows] = np.where(found["is_found"][:, None, None], found["state"], np.nan)
    return system.flow(points, device).moments(mean)


def _amplitudes(system: System, records: Array, points: Points, is_timed: bool) -> Array:
    """The rms distance from the mean state. NaN where a run has not summed that mean."""
    device = system.device_at(points)
    is_free = ~device["frequency"].any(axis=-1) & (not is_timed)
    is_unsummed = np.reshape(device.is_axial, (-1, 1)) & (records["precesses"] != 1)
    is_unsummed &= (records["amplitude"] > layout.POLE_AMPLITUDE) & (records["mx"] == 0)
    spread = np.where(is_unsummed | (not system.is_full), np.nan, records["spread"])
    return np.where((is_free & (records["outcome"] == layout.S))[:, None], 0.0, spread)


def measured_columns(
    system: System, records: Array, points: Points, is_timed: bool = False
) -> Columns:
    """The kernel's records as columns of `runs`, and what else was measured."""
    device, code = system.device_at(points), records["outcome"]
    # A timed run's means are defined whatever its outcome. Otherwise they stand for a final state.
    is_known = (code < layout.FAILED) & (is_timed | (code != layout.UNRESOLVED))
    known = np.where(is_known, 1.0, np.nan)
    unit = known * device.frequency_unit_GHz
    is_stopped = (records["precesses"] == 0) | (records["amplitude"] <= layout.POLE_AMPLITUDE)
    variance = known * records["modulation_variance"]
    columns = {
        "outcome": np.array(layout.OUTCOMES)[code],
        "locked_angle_rad": locked_angle(system, records, points),
        "f_error_GHz": np.where(is_stopped, 0.0, records["error"]).max(axis=1) * unit,
        "time_ns": records["time"] / device.rate_per_ns,
        "reason": np.array(layout.REASONS)[records["reason"]],
        "power_nW": circuit.power_nW(device, system.connection, points["current_mA"], variance),
        "mean_current_mA": records["mean_current"] * (known + 0 * device["resistance"][..., 0]),
    }
    moments = _mean_moments(system, records, points, is_timed) * known[:, None, None]
    is_flat = system.kind.surface.is_flat
    each = {
        "mx{}": moments[..., 0],
        "my{}": moments[..., 1],
        "f{}_GHz": np.where(is_stopped, 0.0, np.abs(records["velocity"])) * unit[:, None],
        "mz{}": moments[..., 2] if is_flat else records["mz"] * known[:, None],
        "amplitude{}": _amplitudes(system, records, points, is_timed) * known[:, None],
    }
    for name, values in each.items():
        columns[name.format(2)] = np.nan * known
        columns |= {name.format(n): own for n, own in enumerate(values.T, 1)}
    return columns


def run_points(system: System, points: Columns, seed: int, duration_ns: float = 0.0) -> Columns:
    """One run for each point."""
    names, start = np.unique(points["start"], return_inverse=True)
    points = {name: values for name, values in points.items() if name != "start"}
    duration = duration_ns * system.device_at(points).rate_per_ns
    records = run_from(system, names.tolist(), start, points, seed=seed, duration=duration)
    return measured_columns(system, records, points, is_timed=duration_ns > 0)


def compute(
    device: Device, points: Columns, *, model: str, connection: str, tolerance: float, seed: int
) -> Columns:
    system = System(device, model, connection, tolerance)
    wanted = np.ones(len(points["start"]), dtype=bool)
    for start in POLE_STARTS:
        if (own := points["start"] == start).any():
            wanted[own] = applies(system, start, chosen(points, own))
    return {"cell": np.flatnonzero(wanted)} | run_points(system, chosen(points, wanted), seed)
