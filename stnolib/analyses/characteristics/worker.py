"""A row for each state of one oscillator alone, or of one stack."""

import numpy as np

from stnolib.analyses.shared.workers import Columns, stacked
from stnolib.engine.layout import REASONS
from stnolib.methods.states.family import Family
from stnolib.methods.states.lone import States, alone, every_state, family_at, labels
from stnolib.methods.states.response import response
from stnolib.model import Array, Device, circuit
from stnolib.model.system import System, chosen

_POINTS_AT_ONCE, _SAMPLES_AT_ONCE = 256, 2**16
# Near a saddle or a fold, most of a period is spent creeping, and the rest needs more samples.
_SAMPLES, _RESOLVED = (128, 1024, 8192), 1e-3
_OF_ORBITS = (
    "agility_GHz_per_mA",
    "relaxation_MHz",
    "linewidth_MHz_per_K",
    "power_nW",
    "amplitude",
)


def compute(
    device: Device, points: Columns, *, oscillator: int, connection: str, seed: int
) -> Columns:
    own, seen = (device, points) if device.is_stack else alone(device, oscillator, points)
    system, cells, pieces = System(own, connection=connection), len(points["current_mA"]), []
    for rows in np.split(np.arange(cells), range(_POINTS_AT_ONCE, cells, _POINTS_AT_ONCE)):
        family = family_at(system, chosen(seen, rows))
        found = every_state(family, seed)
        columns = {"cell": rows[found.point]} | _described(family, found)
        pieces.append(_by_mode(family, found, columns))
    return stacked(pieces)


def _described(family: Family, found: States) -> Columns:
    names, device = found.names, family.device(found.records)
    unit = device.frequency_unit_GHz
    columns = {name: np.full(len(names), np.nan) for name in _OF_ORBITS}
    moments = family.flow(found.records).moments(found.records["mean"])[:, 0]
    for axis, values in zip("xyz", moments.T, strict=True):
        columns[f"m{axis}"] = np.where(np.isin(names, ("unresolved", "outside")), np.nan, values)
    is_open = np.isin(names, ("solo", "PL", "AS"))
    columns["f_GHz"] = np.where(is_open, unit * found.omega, np.nan)
    for samples in _SAMPLES:
        rows, most = np.flatnonzero(is_open), _SAMPLES_AT_ONCE // samples
        for some in (rows[first : first + most] for first in range(0, len(rows), most)):
            numbers, is_resolved = _of_orbits(family, found.records[some], samples)
            for name, values in numbers.items():
                columns[name][some[is_resolved]] = values[is_resolved]
            is_open[some[is_resolved]] = False
    return columns | {
        "state": names,
        "label": np.where(names == "S", labels(device, found.records), ""),
        "branch": found.branches(),
        "from_aligned": np.diff(found.point, prepend=-1) > 0,
        "reason": np.array(REASONS)[found.records["limit"] * (names == "outside")],
    }


def _by_mode(family: Family, found: States, columns: Columns) -> Columns:
    """A rest has a row for each mode."""
    modes = found.by_mode()
    rows, is_rest = np.cumsum(modes.records["mode"] == 1) - 1, modes.names == "S"
    unit = np.where(is_rest, family.device(modes.records).frequency_unit_GHz, np.nan)
    return {name: values[rows] for name, values in columns.items()} | {
        "mode": np.where(is_rest, modes.records["mode"], np.nan),
        "resonance_GHz": unit * modes.omega,
        "resonance_width_MHz": 2e3 * unit * np.abs(modes.rate.real),
    }


def _of_orbits(family: Family, orbits: Array, samples: int) -> tuple[Columns, Array]:
    """Their numbers, and whether every second sample alone would give the same."""
    answer, device = response(family, orbits, samples, 1.0), family.device(orbits)
    unit, variance = (
        device.frequency_unit_GHz,
        family.flow(orbits).modulation(answer.path).var(axis=0),
    )
    current = family.points_of(orbits)["current_mA"]
    numbers = (
        unit * answer.agility,
        1e3 * unit * answer.relaxation,
        1e3 * unit * answer.diffusion,
        circuit.power_nW(device, family.system.connection, current, variance),
        np.sqrt(answer.path[:, :, 0].var(axis=0).sum(axis=-1)),
    )
    squares = np.sum(answer.gradient**2, axis=(2, 3))
    is_resolved = abs(squares[::2].mean(axis=0) / squares.mean(axis=0) - 1) < _RESOLVED
    is_resolved &= np.linalg.norm(np.diff(answer.path, axis=0), axis=-1).max(axis=(0, 2)) < 0.3
    return dict(zip(_OF_ORBITS, numbers, strict=True)), is_resolved
