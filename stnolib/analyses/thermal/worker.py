"""Noisy runs of the macrospin pair: a row for each realization and each distinct start."""

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.analyses.shared.workers.numerical_runs import measured_columns
from stnolib.analyses.thermal.spectra import BINS, condensed, periodograms
from stnolib.dynamics import layout
from stnolib.dynamics.pair import Pair
from stnolib.dynamics.starts import run_from
from stnolib.dynamics.thermal.point import Point, Timing
from stnolib.dynamics.thermal.runs import Batch
from stnolib.fingerprint import digest
from stnolib.methods.starts import run_from as new_run_from
from stnolib.model import Array, Device
from stnolib.model.system import System, at

STARTS = ("sweep-out", "sweep-in")
_AXES = ("temperature_K", "current_mA", "separation_nm")


def point_at(pair: Pair, temperature_K: float, current_mA: float, separation_nm: float) -> Point:
    """It has the second start only where, without noise, that ends in another state."""
    current, separation = np.full(2, current_mA), np.full(2, separation_nm)
    starts = run_from(pair, STARTS, np.arange(2), current, separation)
    first, second = starts
    is_same = first["outcome"] == second["outcome"] and (first["turns"] == second["turns"]).all()
    if is_same or second["outcome"] == layout.FAILED:
        starts = starts[:1]
    # Runs from a start that has failed must fail too.
    starts["state"][starts["outcome"] == layout.FAILED] = np.nan
    return Point(pair, pair.device.theta(temperature_K), current_mA, separation_nm, starts)


def streams_of(seed: int, place: list[object], realizations: Array) -> Array:
    return np.array([int(digest([seed, place, n]), 16) for n in realizations.tolist()], np.uint64)


def noisy_runs(point: Point, timing: Timing, start: Array, streams: Array) -> Columns:
    """In laboratory units. Frequencies carry the sense of rotation."""
    device, batches = point.pair.device, []
    for first in range(0, len(streams), layout.LANES):
        batch = Batch(point, timing, start, streams[first : first + layout.LANES])
        with np.errstate(invalid="ignore", over="ignore"):
            power = np.nan_to_num(periodograms(batch.segments()), copy=False, posinf=0.0)
            means = batch.measured()
        edges, binned = zip(*(condensed(one) for run in power for one in run), strict=True)
        columns = {
            "failed": np.isnan(means["slip_rate"]),
            "slips_per_ns": means["slip_rate"] * device.rate_per_ns,
            "locked_share": means["locked"],
            "resolution_GHz": np.full(
                len(power), device.rate_per_ns / (timing.segment * timing.interval)
            ),
            "edges": np.reshape(edges, (-1, 3 * (BINS + 1))),
            "power": np.reshape(binned, (-1, 3 * BINS)),
        }
        for i in (1, 2):
            columns |= {
                f"f{i}_GHz": means["velocity"][i - 1] * device.frequency_unit_GHz,
                f"turns{i}_per_ns": means["turn_rate"][i - 1] * device.rate_per_ns,
                f"turning_share{i}": means["turning"][i - 1],
                f"mz{i}": means["mz"][i - 1],
                f"mz{i}_squared": means["mz_squared"][i - 1],
            }
        batches.append(columns)
    return _joined(batches)


def _joined(pieces: list[Columns]) -> Columns:
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def compute(
    device: Device,
    points: Columns,
    *,
    connection: str,
    tolerance: float,
    seed: int,
    duration_ns: float,
) -> Columns:
    pair, pieces = Pair(device, "macrospin", connection, tolerance), []
    # Adding zero turns −0 into 0, so that both get the same noise.
    values = np.transpose([points[axis] for axis in _AXES]) + 0.0
    places, which = np.unique(values, axis=0, return_inverse=True)
    for index, place in enumerate(places.tolist()):
        cell = np.flatnonzero(which.ravel() == index)
        point = point_at(pair, *place)
        timing = point.timing(duration_ns * device.rate_per_ns)
        system, there = System(device, "macrospin", connection, tolerance), at(*place[1:])
        quiet = measured_columns(system, new_run_from(system, STARTS, np.arange(2), there), there)
        # Without noise, all realizations are one.
        run = np.arange(len(cell)) * (point.theta > 0)
        realizations = points["realization"][cell][: run[-1] + 1]
        for n, start in enumerate(point.starts):
            streams = streams_of(seed, [connection, *place, STARTS[n]], realizations)
            columns = noisy_runs(point, timing, start, streams)
            labels = {"start": STARTS[n], "step_ns": timing.step / device.rate_per_ns}
            labels |= {f"noiseless_{c}": quiet[c][n] for c in ("outcome", "f1_GHz", "f2_GHz")}
            pieces.append(
                {"cell": cell}
                | {name: np.full(len(cell), label) for name, label in labels.items()}
                | {name: column[run] for name, column in columns.items()}
            )
    rows = _joined(pieces)
    order = np.argsort(rows["cell"], kind="stable")
    return {name: column[order] for name, column in rows.items()}
