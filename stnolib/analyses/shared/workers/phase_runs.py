"""Runs of the model `phase-amplitude`, as rows of `runs`."""

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.engine import layout
from stnolib.methods.phases.orbits import own_orbits
from stnolib.methods.phases.pair import Pair
from stnolib.methods.sobol import sobol_points
from stnolib.methods.start_names import random_index
from stnolib.model import Array, Device
from stnolib.model.parameters import swept
from stnolib.model.system import Points, System, chosen

_NUMBERS = ("f1_GHz", "f2_GHz", "locked_angle_rad", "f_error_GHz", "time_ns")
_POINTS_AT_ONCE = 1024


def compute(
    device: Device, points: Columns, *, model: str, connection: str, tolerance: float, seed: int
) -> Columns:
    system, count = System(device, "", connection, tolerance), len(points["start"])
    columns: Columns = {name: np.full(count, np.nan) for name in _NUMBERS}
    columns |= {"outcome": np.full(count, "outside", object), "reason": np.full(count, "", object)}
    there = system.device_at(points)
    if device.count > 2 or there["ac_current"].any() or there["ac_field"].any():
        too_many = "the model takes a stack of up to two layers"
        columns["reason"][:] = too_many if device.count > 2 else "`injection` has it with a source"
    else:
        # The starts of one point share its orbits and their averages.
        names = ["current_mA", "separation_nm", *swept(points)]
        values = np.nan_to_num([points[name] for name in names])
        _, first, point = np.unique(values, axis=1, return_index=True, return_inverse=True)
        for low in range(0, len(first), _POINTS_AT_ONCE):
            rows = np.flatnonzero((low <= point) & (point < low + _POINTS_AT_ONCE))
            own = chosen({name: points[name] for name in names}, first[low : low + _POINTS_AT_ONCE])
            each = _of_pair if device.count == 2 else _of_one
            for name, found in each(
                system, own, point[rows] - low, points["start"][rows], seed
            ).items():
                columns[name][rows] = found
    texts = {name: columns[name].astype(str) for name in ("outcome", "reason")}
    return {"cell": np.arange(count)} | columns | texts


def _of_one(system: System, points: Points, point: Array, starts: Array, seed: int) -> Columns:
    orbits, unit = own_orbits(system, points, 0), system.device_at(points).frequency_unit_GHz
    applies = orbits.reason == ""
    return {
        "outcome": np.where(applies, "solo", "outside")[point],
        "reason": orbits.reason[point],
        "f1_GHz": np.where(applies, unit * orbits.omega, np.nan)[point],
    }


def _of_pair(system: System, points: Points, point: Array, starts: Array, seed: int) -> Columns:
    """`aligned` and the random starts lie on the free orbits, `locked` beside the lock, and
    `orbit-180` is thrown over the barriers."""
    pair = Pair.of(system, points)
    applies, indices = (
        pair.reason[point] == "",
        np.array([random_index(s) for s in starts.tolist()]),
    )
    shares = sobol_points(2 ** int(max(indices.max(), 0)).bit_length(), 1, seed)[indices, 0]
    angles = np.where(indices < 0, 0.01, 2 * np.pi * shares)  # Exactly in phase may be a saddle.
    code, numbers = np.full(len(point), layout.OUTSIDE), np.full((5, len(point)), np.nan)
    ways = {"locked": pair.from_balance, "orbit-180": pair.thrown}
    for name in (*ways, ""):
        is_own = starts == name if name else ~np.isin(starts, list(ways))
        if len(rows := np.flatnonzero(is_own & applies)):
            ends = ways[name](point[rows]) if name else pair.run(point[rows], angles[rows])
            angle = ends.phase[:, 0] - ends.phase[:, 1]
            code[rows] = ends.outcome
            numbers[:, rows] = (*ends.velocity.T, angle, ends.error.max(axis=1), ends.time)
    device = system.device_at(chosen(points, point))
    unit = np.where(code == layout.UNRESOLVED, np.nan, device.frequency_unit_GHz)
    # A phase here always grows. That of `runs` is an azimuth, which may fall.
    path, along = pair.orbits[0].path[:, 0], pair.orbits[0].along[:, 0]
    sense = np.where(device.is_axial, np.sign(np.cross(path, along)[:, 2])[point], 1)
    angle = np.pi - (np.pi - sense * numbers[2]) % (2 * np.pi)
    return {
        "outcome": np.array(layout.OUTCOMES)[code],
        "reason": np.where(code == layout.UNRESOLVED, "not settled", pair.reason[point]),
        "f1_GHz": unit * numbers[0],
        "f2_GHz": unit * numbers[1],
        "locked_angle_rad": np.where(code == layout.PL, angle, np.nan),
        "f_error_GHz": unit * numbers[3],
        "time_ns": numbers[4] / device.rate_per_ns,
    }
