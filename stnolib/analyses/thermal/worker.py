"""Noisy runs of the full model: a row for each realization and each distinct start."""

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device, stacked
from stnolib.analyses.shared.workers.numerical_runs import measured_columns
from stnolib.analyses.thermal.phasors import Phasors
from stnolib.analyses.thermal.point import Point, Sampling, Timing
from stnolib.analyses.thermal.runs import Runs
from stnolib.analyses.thermal.sampling import sampling_of
from stnolib.analyses.thermal.spectra import condensed, periodograms
from stnolib.engine import layout
from stnolib.methods.runs import run
from stnolib.methods.starts import run_from
from stnolib.model import Array, Device, circuit
from stnolib.model.system import System, at
from stnolib.model.terms.microwave import switched_off
from stnolib.support.fingerprint import digest

STARTS = ("sweep-out", "sweep-in")
_AXES = ("temperature_K", "current_mA", "separation_nm")


def point_at(
    system: System, temperature_K: float, current_mA: float, separation_nm: float, order: int = 1
) -> Point:
    """It has the second start only where, without noise, that ends in another state."""
    place = at(current_mA, separation_nm)
    starts = run_from(system, STARTS, np.arange(2), place, harmonic=order)
    pulled = starts[:0]
    if system.device["frequency"].any():
        off = place | switched_off() | {"frequency_GHz": 0.0}
        free = run_from(system, STARTS[:1], np.arange(1), off)
        if free["precesses"].any() and free["outcome"][0] != layout.OUTSIDE:
            pulled = run(
                system, free["state"], place, origin=switched_off(), ramp_time=None, harmonic=order
            )
    first, second = starts
    is_same = all(
        np.all(first[name] == second[name]) for name in ("outcome", "precesses", "entrained")
    )
    # Beyond the paper's discs, one outcome can stand for unlike orbits.
    if is_same and not system.device.is_reducible and first["outcome"] in (layout.SOLO, layout.PL):
        one, two = np.abs(starts["velocity"]) * (first["precesses"] == 1)
        is_same = np.allclose(one, two, rtol=0.01, atol=10 * starts["error"].max())
    if is_same or second["outcome"] >= layout.FAILED or first["outcome"] == layout.OUTSIDE:
        starts = starts[:1]
    # Runs from a start that has failed, or is outside the model, must give no numbers.
    starts["state"][starts["outcome"] >= layout.FAILED] = np.nan
    return Point(system, place | {"temperature_K": temperature_K}, starts, order, pulled)


def streams_of(seed: int, place: list[object], realizations: Array) -> Array:
    return np.array([int(digest([seed, place, n]), 16) for n in realizations.tolist()], np.uint64)


def noisy_runs(
    point: Point, sampling: Sampling, timing: Timing, start: Array, streams: Array
) -> Columns:
    """In laboratory units. Frequencies about z carry the sense of rotation."""
    system, device, batches = point.system, point.device, []
    nanowatts = circuit.power_nW(device, system.connection, point.place["current_mA"], np.ones(1))
    signals = [str(n + 1) for n in range(system.count)]
    signals += ["load"] * (system.connection in circuit.LOADED) + ["sum"] * (system.count > 1)
    for first in range(0, len(streams), layout.LANES):
        runs = Runs(point, timing, start["state"], streams[first : first + layout.LANES])
        runs.count_from(start, sampling)
        phasors = Phasors(point, timing)
        with np.errstate(invalid="ignore", over="ignore"):
            power = periodograms(phasors.watching(runs.segments()), system.count)
            power, means = np.nan_to_num(power, copy=False, posinf=0.0), runs.measured()
        resolution = device.rate_per_ns / (timing.segment * timing.interval)
        columns = {
            "failed": np.isnan(means["mz"][0]),
            "slips_per_ns": means["slip_rate"] * device.rate_per_ns,
            "source_slips_per_ns": means["source_slip_rate"] * device.rate_per_ns,
            "locked_share": means["locked"],
            "past_limit_share": means["past_limit"],
            **phasors.columns(),
            "power_nW": means["modulation_variance"] * nanowatts,
            "resolution_GHz": np.full(len(power), resolution),
        }
        for signal, own in zip(signals, power.swapaxes(0, 1), strict=True):
            edges, binned = map(np.array, zip(*map(condensed, own), strict=True))
            binned *= nanowatts if signal == "load" else 1
            columns |= {f"edges_{signal}": edges, f"spectrum_{signal}": binned}
        for i in range(system.count):
            columns |= {
                f"f{i + 1}_GHz": means["velocity"][i] * device.frequency_unit_GHz,
                f"turns{i + 1}_per_ns": means["turn_rate"][i] * device.rate_per_ns,
                f"hops{i + 1}_per_ns": means["hop_rate"][i] * device.rate_per_ns,
                f"turning_share{i + 1}": means["turning"][i],
                f"mz{i + 1}": means["mz"][i],
                f"mz{i + 1}_squared": means["mz_squared"][i],
                f"squared_amplitude{i + 1}": means["squared_amplitude"][i],
            }
        batches.append(columns)
    return stacked(batches)


def uncoupled_runs(point: Point, sampling: Sampling, timing: Timing, streams: Array) -> Columns:
    """The mean phasor of each run from the first start, had the device no coupling."""
    point, start, batches = point.uncoupled(), point.starts[0], []
    for first in range(0, len(streams), layout.LANES):
        runs = Runs(point, timing, start["state"], streams[first : first + layout.LANES])
        runs.count_from(start, sampling)
        phasors = Phasors(point, timing)
        with np.errstate(invalid="ignore", over="ignore"):
            for _ in phasors.watching(runs.segments()):
                pass
            turning = runs.measured()["turning"][:2].min(axis=0)
        batches.append(phasors.columns() | {"turning_share": turning})
    return {f"uncoupled_{name}": column for name, column in stacked(batches).items()}


@each_device
def compute(
    device: Device,
    points: Columns,
    *,
    connection: str,
    tolerance: float,
    seed: int,
    duration_ns: float,
    order: int = 1,
) -> Columns:
    system, pieces = System(device, device.kind_name, connection, tolerance), []
    # Adding zero turns −0 into 0, so that both get the same noise. One magnet has no separation.
    values = np.nan_to_num(np.transpose([points[name] for name in _AXES])) + 0.0
    places, which = np.unique(values, axis=0, return_inverse=True)
    for index, place in enumerate(places.tolist()):
        cell, point = (
            np.flatnonzero(which.ravel() == index),
            point_at(system, place[0], place[1], place[2], order),
        )
        sampling, per_ns = sampling_of(point), system.device.rate_per_ns
        timing = point.timing(sampling, duration_ns * per_ns)
        quiet = measured_columns(system, point.starts, point.place)
        # Without noise, all realizations are one.
        whose = np.arange(len(cell)) * (place[0] > 0)
        realizations = points["realization"][cell][: whose[-1] + 1]
        uncoupled = {}
        if system.count > 1:
            streams = streams_of(seed, [connection, *place, "uncoupled"], realizations)
            uncoupled = uncoupled_runs(point, sampling, timing, streams)
        for n, start in enumerate(point.starts):
            name = [connection, *place, STARTS[n]]
            columns = uncoupled | noisy_runs(
                point, sampling, timing, start, streams_of(seed, name, realizations)
            )
            labels = {"start": STARTS[n], "step_ns": timing.step / per_ns}
            kept = ("outcome", "reason", *(f"f{i + 1}_GHz" for i in range(system.count)))
            labels |= {f"noiseless_{c}": quiet[c][n] for c in kept}
            pieces.append(
                {"cell": cell}
                | {name: np.full(len(cell), label) for name, label in labels.items()}
                | {name: column[whose] for name, column in columns.items()}
            )
    rows = stacked(pieces)
    by_cell = np.argsort(rows["cell"], kind="stable")
    return {name: column[by_cell] for name, column in rows.items()}
