"""Runs of an array, in laboratory units: a row for each, with a list over its oscillators."""

import numpy as np

from stnolib.analyses.array.geometry import Frame, laid_out, outlines
from stnolib.analyses.array.rest import rest_state
from stnolib.analyses.array.spread import placed
from stnolib.analyses.shared.workers import Columns, each_device, stacked
from stnolib.analyses.shared.workers.cases import cases
from stnolib.engine import layout
from stnolib.engine.layout import SLOWEST
from stnolib.engine.running import Batch
from stnolib.methods.runs import run
from stnolib.methods.start_names import random_index
from stnolib.methods.starts import random_states
from stnolib.model import Array, Device, circuit
from stnolib.model.system import System, at, chosen


def _clusters(records: Array) -> Array:
    """From 1, by rising frequency; NaN for a magnet that does not precess."""
    precesses, leader = records["precesses"] == 1, records["leader"]
    leads = precesses & (leader == np.arange(leader.shape[1]))
    rank = np.where(leads, np.abs(records["velocity"]), np.inf).argsort(axis=1).argsort(axis=1)
    return np.where(precesses, np.take_along_axis(rank, leader, axis=1) + 1, np.nan)


def settled(
    system: System, moments: Array, current_mA: Array, limit_factor: float = 1.0
) -> Columns:
    """Runs from states of shape (runs, magnets, 3). NaN stands for what one has not shown."""
    device, points = system.device, at(current_mA)
    records = run(system, system.state(moments, points), points, limit_factor=limit_factor)
    code, is_stopped = records["outcome"], records["precesses"] == 0
    whole = np.where(code >= layout.FAILED, np.nan, 1.0)
    known = np.where(code == layout.UNRESOLVED, np.nan, whole)
    # Next to a pole, the azimuth's rate is no frequency.
    is_blank = (records["amplitude"] <= layout.POLE_AMPLITUDE) & ~is_stopped
    unit = np.where(is_blank, np.nan, device.frequency_unit_GHz) * whole[:, None]
    speed = np.abs(records["velocity"])
    least = system.tolerance * np.maximum(
        speed, SLOWEST * Batch(system, len(code), points).scales["stiffness"][..., None]
    )
    error = np.where(is_stopped & (known == 1)[:, None], 0.0, np.maximum(records["error"], least))
    variance = whole * records["modulation_variance"]
    is_flat, has_orbit = system.kind.surface.is_flat, (records["precesses"] == 1) & system.is_full
    mz = system.flow(points).moments(records["state"])[..., 2] if is_flat else records["mz"]
    return {
        "outcome": np.array(layout.OUTCOMES)[code],
        "reason": np.array(layout.REASONS)[records["reason"]],
        "order_parameter": np.where((records["precesses"] == 1).all(axis=1), whole, np.nan)
        * records["order"],
        "time_ns": records["time"] / device.rate_per_ns,
        "power_nW": circuit.power_nW(device, system.connection, current_mA, variance),
        "f_GHz": np.where(is_stopped, 0.0, speed) * unit,
        "f_error_GHz": error * unit,
        "mz": mz * known[:, None],
        "amplitude": np.where(has_orbit, records["spread"], np.nan) * known[:, None],
        "cluster": _clusters(records) * known[:, None],
    }


@each_device
def compute(
    device: Device,
    points: Columns,
    *,
    magnets: int,
    spread: dict[str, float] | None,
    types: str | None,
    pattern: tuple[str, float] | None,
    positions: list[list[float]],
    tolerance: float,
    seed: int,
) -> Columns:
    """The precession range and a layout's centres follow from the device, so are found here."""
    device = placed(device, pattern, magnets, spread, types, seed)
    pieces = [{"cell": np.arange(0)}]
    if pattern:
        positions = laid_out(pattern[0], outlines(device, magnets), pattern[1]).tolist()
    for model, connection, cell in cases(device, points):
        rows = runs(device, chosen(points, cell), model, positions, tolerance, seed, connection)
        pieces.append(rows | {"cell": cell})
    return stacked(pieces)


def runs(
    device: Device,
    points: Columns,
    model: str,
    positions: list[list[float]],
    tolerance: float,
    seed: int,
    connection: str = "parallel",
) -> Columns:
    own = Frame.own(device, positions)
    # A circuit's analysers mark a direction, and its current is that of oscillator 1.
    frame = Frame.given(device, positions) if connection in circuit.LOADED else own
    system = System(frame.device, model, connection, tolerance, frame.centres)
    indices = np.array([random_index(name) for name in points["start"].tolist()])
    moments, is_random = np.empty((len(indices), device.count, 3)), indices >= 0
    if is_random.any():
        moments[is_random] = random_states(system, indices[is_random], seed)
    if not is_random.all():
        moments[~is_random] = rest_state(own) if frame is own else own.as_given(rest_state(own))
    columns = settled(system, moments, points["current_mA"])
    return {
        name: values[:, list(frame.places)] if values.ndim > 1 else values
        for name, values in columns.items()
    }
