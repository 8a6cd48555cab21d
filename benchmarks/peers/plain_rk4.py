"""Cartesian RK4 in numba, vectorized over runs. The setting is the step, in reduced time."""

from typing import Any

import numba
import numpy as np

from peers.problem import Problem, Solver, azimuth_gained, cartesian_rate
from stnolib.model import Array

SETTINGS = (0.34, 0.31, 0.28, 0.26, 0.245, 0.23, 0.215, 0.2, 0.18, 0.16, 0.14, 0.12, 0.1)
LANES = 64
SAMPLING = 2.5  # in reduced time: less than half a turn

_inline = numba.njit(fastmath=True, error_model="numpy", forceinline=True)
_rate = _inline(cartesian_rate)


@_inline
def _moved(m: Any, step: float, rate: Any) -> Any:
    return (m[0] + step * rate[0], m[1] + step * rate[1], m[2] + step * rate[2])


@_inline
def _rates(m1: Any, m2: Any, drives: Any, c: Any) -> Any:
    return _rate(m1, m2, drives[0], c[6], c), _rate(m2, m1, drives[1], c[7], c)


@_inline
def _finish(rows: Array, at: int, m: Any, h: float, a: Any, b: Any, c: Any, d: Any) -> None:
    x, y, z = _moved(_moved(m, h / 6, _moved(a, 1.0, d)), h / 3, _moved(b, 1.0, c))
    scale = 1.5 - 0.5 * (x * x + y * y + z * z)
    rows[at], rows[at + LANES], rows[at + 2 * LANES] = scale * x, scale * y, scale * z


@numba.njit(fastmath=True, error_model="numpy")
def _advance(rows: Array, steps: int, h: float, c: Any) -> None:
    """`rows` holds both moments and both drives, LANES numbers for each entry."""
    for _ in range(steps):
        for i in range(LANES):
            m1 = (rows[i], rows[i + LANES], rows[i + 2 * LANES])
            m2 = (rows[i + 3 * LANES], rows[i + 4 * LANES], rows[i + 5 * LANES])
            drives = (rows[i + 6 * LANES], rows[i + 7 * LANES])
            a1, a2 = _rates(m1, m2, drives, c)
            b1, b2 = _rates(_moved(m1, h / 2, a1), _moved(m2, h / 2, a2), drives, c)
            c1, c2 = _rates(_moved(m1, h / 2, b1), _moved(m2, h / 2, b2), drives, c)
            d1, d2 = _rates(_moved(m1, h, c1), _moved(m2, h, c2), drives, c)
            _finish(rows, i, m1, h, a1, b1, c1, d1)
            _finish(rows, i + 3 * LANES, m2, h, a2, b2, c2, d2)


@numba.njit
def _count_turns(rows: Array, samples: int, steps: int, h: float, c: Any) -> Array:
    """Advance, and count each moment's signed crossings of the −x axis."""
    turns, before = np.zeros((2, LANES)), rows.copy()
    for _ in range(samples):
        _advance(rows, steps, h, c)
        for one in range(2):
            for i in range(LANES):
                x, y = 3 * one * LANES + i, (3 * one + 1) * LANES + i
                sense = 1.0 if before[x] * rows[y] > before[y] * rows[x] else -1.0
                turns[one, i] += sense * (sense * before[y] >= 0 > sense * rows[y])
                before[x], before[y] = rows[x], rows[y]
    return turns


def _schedule(problem: Problem, step: float) -> tuple[int, int, float]:
    """Samples in half a run, steps in a sample, and the step on the equation's slow clock."""
    steps = int(SAMPLING / step)
    samples = round(problem.duration / 2 / (steps * step))
    return (
        samples,
        steps,
        problem.duration / 2 / (samples * steps) / (1 + problem.constants[0] ** 2),
    )


def _halfway(problem: Problem, current: Array, step: float) -> Array:
    samples, steps, h = _schedule(problem, step)
    padded = np.zeros(8 * LANES + 8)
    rows = padded[-padded.ctypes.data % 64 // 8 :][: 8 * LANES]  # on a cache line
    table = rows.reshape(8, LANES)
    table[[0, 3]], table[6:] = 1.0, problem.drives(np.resize(current, LANES)).T
    _advance(rows, samples * steps, h, problem.constants)
    return table


def _batches(current: Array) -> list[Array]:
    return np.split(current, range(LANES, len(current), LANES))


def prepare(problem: Problem, step: float) -> Solver:
    def batch(current: Array) -> Array:
        table = _halfway(problem, current, step)
        before = np.arctan2(table[[1, 4]], table[[0, 3]])
        turns = _count_turns(table.ravel(), *_schedule(problem, step), problem.constants)
        gained = np.arctan2(table[[1, 4]], table[[0, 3]]) - before + 2 * np.pi * turns
        return gained.T[: len(current)] / (problem.duration / 2)

    return lambda current: np.concatenate([batch(each) for each in _batches(current)])


def azimuths(problem: Problem, current: Array, step: float) -> Array:
    """The azimuth gained at even times through the second half: (samples, currents, 2)."""
    samples, steps, h = _schedule(problem, step)
    constants, parts = problem.constants, []
    for each in _batches(current):
        table = _halfway(problem, each, step)
        track = [table.T.copy()]
        for _ in range(samples):
            _advance(table.ravel(), steps, h, constants)
            track.append(table.T.copy())
        m = np.array(track)[:, : len(each)]
        parts.append(azimuth_gained(m[..., [0, 3]], m[..., [1, 4]]))
    return np.concatenate(parts, axis=1)
