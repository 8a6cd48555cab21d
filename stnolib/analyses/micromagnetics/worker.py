"""One point on one mesh, in OOMMF and in the model. Each oscillator gets a row."""

import math
from typing import Any

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device, stacked
from stnolib.methods.oommf import program
from stnolib.methods.oommf.mesh import FINER, default_cell_nm
from stnolib.methods.oommf.mif import missed_field_T
from stnolib.methods.oommf.problem import Problem
from stnolib.methods.oommf.running import Result, modelled, simulate
from stnolib.model import Array, Device

_MOST_ACROSS = 32  # cells of a magnet that are kept for its picture


def compute(device: Device, points: Columns, stiffness: list[float], **settings: Any) -> Columns:
    """A macrospin's recipe leaves out the exchange `stiffness`, on which only OOMMF depends."""
    program.found()
    own = {f"exchange_stiffness{n}_pJ_per_m": each for n, each in enumerate(stiffness, 1)}
    return _of_device(device.at(**own), points, **settings)


@each_device
def _of_device(
    device: Device,
    points: Columns,
    connection: str,
    cell_nm: float | None,
    is_finer: bool,
    longest_ns: float | None,
) -> Columns:
    cell = (cell_nm or default_cell_nm(device)) * (FINER if is_finer else 1)
    places = zip(points["current_mA"].tolist(), points["separation_nm"].tolist(), strict=True)
    return stacked(
        [
            _rows(Problem(device, current, cell, gap, connection, longest_ns), n)
            for n, (current, gap) in enumerate(places)
        ]
    )


def _rows(problem: Problem, cell: int) -> Columns:
    device, result, model = problem.device, simulate(problem), modelled(problem)
    motion, gamma = result.motion, device.magnets.gyromagnetic_ratios.max()
    columns: dict[str, Any] = {
        "cell": cell,
        "oscillator": np.arange(1, device.count + 1),
        "cell_nm": problem.mesh.cell,
        "time_ns": result.time_ns,
        "outcome": motion.outcome,
        "why": motion.reason,
        "f_GHz": motion.f_GHz,
        "uniformity": motion.uniformity,
        "winding": result.windings,
        "model_outcome": model.outcome,
        "model_why": model.reason,
        "model_GHz": model.f_GHz,
        "apart": _apart(device, motion.mean, model.mean),
        "missed_GHz": 1e-9 * gamma * missed_field_T(problem) / (2 * np.pi),
        "fastest_GHz": problem.fastest_GHz,
        "mif": [result.mif, *[""] * (device.count - 1)],
    }
    rows = {name: np.broadcast_to(values, device.count) for name, values in columns.items()}
    return rows | {"texture": _samples(problem, result)}


def _apart(device: Device, mean: Array, other: Array) -> Array:
    """How far each mean moment is from the model's, less any turn about z that costs nothing."""
    flat, others = (m[:, 0] + 1j * m[:, 1] for m in (mean, other))
    if np.all(device.is_axial) and not device.has_gap:
        others = others * np.exp(1j * np.angle(np.vdot(others, flat)))
    return np.hypot(np.abs(flat - others), mean[:, 2] - other[:, 2])


def _samples(problem: Problem, result: Result) -> Array:
    """For each magnet x, y and m of some cells, one after another and filled up with zeros."""
    mesh, samples = problem.mesh, np.zeros((problem.device.count, _MOST_ACROSS**2, 5))
    step = math.ceil(max(max(body.mask.shape) for body in mesh.bodies) / _MOST_ACROSS)
    for own, body, texture in zip(samples, mesh.bodies, result.textures, strict=True):
        i, j = (
            step * each + step // 2
            for each in np.nonzero(body.mask[(slice(step // 2, None, step),) * 2])
        )
        x, y = i - body.reach[0] + body.column + 0.5, j - body.reach[1] + 0.5
        own[: len(i)] = np.column_stack([mesh.cell * x, mesh.cell * y, texture[i, j]])
    return samples.reshape(len(samples), -1)
