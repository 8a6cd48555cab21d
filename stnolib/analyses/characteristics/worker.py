"""A row for each state of one oscillator alone."""

import numpy as np

from stnolib.analyses.shared.workers import Columns, stacked
from stnolib.methods import orbits, states
from stnolib.model import Array, Device, circuit
from stnolib.model.system import Points, System, chosen

_POINTS_AT_ONCE = 64
# Near a saddle or a fold, most of a period is spent creeping, and the rest needs more samples.
_SAMPLES, _RESOLVED = (128, 1024, 8192), 1e-3
_OF_ORBITS = ("agility_GHz_per_mA", "relaxation_MHz", "linewidth_MHz_per_K", "power_nW")


def compute(
    device: Device, points: Columns, *, oscillator: int, connection: str, seed: int
) -> Columns:
    own, seen = states.alone(device, oscillator, points)
    system, cells, pieces = System(own, connection=connection), len(points["current_mA"]), []
    for rows in np.split(np.arange(cells), range(_POINTS_AT_ONCE, cells, _POINTS_AT_ONCE)):
        found = states.every_state(system, chosen(seen, rows), seed)
        cell = rows[found.point]
        pieces.append({"cell": cell} | _described(system, chosen(seen, cell), found))
    return stacked(pieces)


def _described(system: System, points: Points, found: states.States) -> Columns:
    names, unit = found.names, system.device_at(points).frequency_unit_GHz
    columns = {name: np.full(len(names), np.nan) for name in _OF_ORBITS}
    for axis, values in zip("xyz", found.state[:, 0].T, strict=True):
        columns[f"m{axis}"] = np.where(names == "S", values, np.nan)
    rows = np.flatnonzero(names == "solo")
    for samples in _SAMPLES:
        if len(rows):
            own = orbits.Orbits(found.state[rows], found.period[rows])
            numbers, is_resolved = _of_orbits(system, chosen(points, rows), own, samples)
            for name, values in numbers.items():
                columns[name][rows[is_resolved]] = values[is_resolved]
            rows = rows[~is_resolved]
    return columns | {
        "state": names,
        "branch": found.branches(),
        "from_aligned": np.diff(found.point, prepend=-1) > 0,
        "resonance_GHz": np.where(names == "S", unit * found.omega, np.nan),
        "resonance_width_MHz": 2e3 * unit * np.abs(found.eigenvalue.real),
        "f_GHz": np.where(names == "solo", unit * found.omega, np.nan),
    }


def _of_orbits(
    system: System, points: Points, found: orbits.Orbits, samples: int
) -> tuple[Columns, Array]:
    """Their numbers, and whether every second sample alone would give the same."""
    answer, device = orbits.response(system, found, points, samples, 1.0), system.device_at(points)
    signal = np.broadcast_to(system.flow(points).modulation(answer.path), answer.path.shape[:2])
    unit, variance = device.frequency_unit_GHz, signal.var(axis=0)
    numbers = (
        unit * answer.agility,
        1e3 * unit * answer.relaxation,
        1e3 * unit * answer.diffusion,
        circuit.power_nW(device, system.connection, points["current_mA"], variance),
        *answer.path[:, :, 0].mean(axis=0).T,
    )
    squares = np.sum(answer.gradient**2, axis=(2, 3))
    is_resolved = abs(squares[::2].mean(axis=0) / squares.mean(axis=0) - 1) < _RESOLVED
    is_resolved &= np.linalg.norm(np.diff(answer.path, axis=0), axis=-1).max(axis=(0, 2)) < 0.3
    return dict(zip((*_OF_ORBITS, "mx", "my", "mz"), numbers, strict=True)), is_resolved
