"""Runs of an array in the model `phase-amplitude`, with the rows of `worker`."""

from typing import Any

import numpy as np

from stnolib.analyses.array.geometry import MOST_DENSE, SHAPES, laid_out, outlines
from stnolib.analyses.array.spread import placed
from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.engine import layout
from stnolib.methods.phases.arrays import Reduced, lone_orbits, reduced
from stnolib.methods.sobol import sobol_points
from stnolib.methods.start_names import random_index
from stnolib.methods.states.linear import TURN
from stnolib.model import Array, Device, circuit

LARGE_STEPS = 6000
_SMALL_WORK, _MOST_STEPS = 2e8, 3e6  # links times steps, and steps
_LINKS_AT_ONCE = 2**21
_NUDGE = 0.01  # rad. Exactly in phase may be a saddle
_DIAGONAL = 1.5  # in the pattern's pitch
_OF_RUN = ("order_parameter", "time_ns", "power_nW", "held_links", "largest_domain")
_OF_EACH = ("f_GHz", "f_error_GHz", "mz", "amplitude", "cluster", "phase_rad")


def linked(centres: Array, pattern: str, reach: float | None) -> Array:
    """The two numbers of each pair that is coupled."""
    from scipy.spatial import KDTree

    if reach is None and len(centres) <= MOST_DENSE:
        return np.transpose(np.triu_indices(len(centres), 1))
    if reach is None:
        centres, reach = SHAPES[pattern](len(centres)), _DIAGONAL
    pairs = KDTree(centres).query_pairs(reach, output_type="ndarray")
    return pairs[np.lexsort(pairs.T[::-1])]


def start_phases(names: list[str], count: int, seed: int) -> Array:
    """`rest` is all in phase. Too many for a Sobol sequence are drawn independently."""
    indices = np.array([random_index(name) for name in names])
    if count > MOST_DENSE:
        shares = np.array([np.random.default_rng([seed, n + 1]).random(count) for n in indices])
    else:
        shares = sobol_points(2 ** int(max(indices.max(), 0)).bit_length(), count, seed)[indices]
    return np.where(indices[:, None] < 0, _NUDGE * np.cos(np.arange(count) ** 2.0), TURN * shares)


@each_device
def compute(
    device: Device,
    points: Columns,
    *,
    pattern: tuple[str, float] | None,
    positions: list[list[float]],
    reach: float | None,
    tolerance: float,
    seed: int,
    **drawing: Any,
) -> Columns:
    device, shape = placed(device, pattern, seed=seed, **drawing), pattern[0] if pattern else ""
    count, cells, centres = device.count, len(points["start"]), np.array(positions)
    if pattern:
        centres = laid_out(shape, outlines(device, count), pattern[1])
    columns: Columns = {name: np.full(cells, np.nan) for name in _OF_RUN}
    columns |= {name: np.full((cells, count), np.nan) for name in _OF_EACH}
    columns |= {"outcome": np.full(cells, "outside", object), "reason": np.full(cells, "", object)}
    connection = str(points["connection"][0])  # A grid has one.
    currents, which = np.unique(points["current_mA"], return_inverse=True)
    if count == 1:
        columns |= {name: v[which] for name, v in _alone(device, connection, currents).items()}
    else:
        reach = reach and reach * (1 + 1e-6)  # Centres are rounded.
        pairs = linked(centres, shape, None if connection in circuit.LOADED else reach)
        steps = np.clip(_SMALL_WORK / (2 * len(pairs) + 3 * count), LARGE_STEPS, _MOST_STEPS)
        steps, most = LARGE_STEPS if count > MOST_DENSE else steps, _LINKS_AT_ONCE // len(pairs) + 1
        arrays = reduced(device, connection, centres, pairs, reach or np.inf, currents)
        for index, array in enumerate(arrays):
            rows = np.flatnonzero(which == index)
            if isinstance(array, str):
                columns["reason"][rows] = array
                continue
            for some in np.split(rows, range(most, len(rows), most)):
                phase = start_phases(points["start"][some].tolist(), count, seed)
                for name, found in _runs(array, device, phase, tolerance, steps).items():
                    columns[name][some] = found
    texts = {name: columns[name].astype(str) for name in ("outcome", "reason")}
    return {"cell": np.arange(cells)} | columns | texts


def _alone(device: Device, connection: str, currents: Array) -> Columns:
    orbits = lone_orbits(
        device, connection, np.zeros(1, int), device.currents(connection, currents)
    )
    known = np.where(orbits.reason == "", 1.0, np.nan)[:, None]
    return {
        "outcome": np.where(orbits.reason == "", "solo", "outside"),
        "reason": orbits.reason,
        "f_GHz": known * orbits.omega[:, None] / TURN,
        "cluster": known,
    }


def _runs(array: Reduced, device: Device, phase: Array, tolerance: float, steps: float) -> Columns:
    ends = array.run(phase, tolerance, steps)
    holds, reason = array.holds(ends), array.reasons(ends, device)
    domains = np.array([array.domains(*run) for run in zip(holds, ends.velocity, strict=True)])
    # Parts that no link joins are not locked to each other.
    code = np.where(domains.max(axis=1) > 1, layout.AS, layout.PL)
    code = np.select([reason != "", ends.outcome == layout.UNRESOLVED], [layout.OUTSIDE, 0], code)
    is_open, known = code == layout.UNRESOLVED, np.where(reason == "", 1.0, np.nan)
    unit = known[:, None] / TURN
    waves = np.exp(1j * ends.phase)
    why = np.where(np.abs(ends.slips).max(axis=1) > 2, layout.KEEPS_SLIPPING, layout.NOT_SETTLED)
    return {
        "outcome": np.array(layout.OUTCOMES)[code],
        "reason": np.where(is_open, np.array(layout.REASONS)[why], reason),
        "order_parameter": known * ends.order,
        "time_ns": ends.time,
        "held_links": known * holds.mean(axis=1),
        "largest_domain": known * [np.bincount(each).max() for each in domains],
        "f_GHz": unit * ends.velocity,
        "f_error_GHz": unit * np.maximum(ends.error, tolerance * ends.velocity),
        "cluster": np.where(is_open, np.nan, known)[:, None] * domains,
        "phase_rad": known[:, None] * np.angle(waves * waves.sum(axis=1, keepdims=True).conj()),
    }
