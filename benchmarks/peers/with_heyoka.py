"""heyoka's Taylor method in batch mode. The setting is its tolerance."""

from functools import partial
from itertools import chain
from typing import Any

import heyoka
import numpy as np

from peers.problem import PULL, Problem, Solver, angular_rates, cartesian_rate, general_rates
from stnolib.model import Array

# One for each order: nothing else depends on the tolerance.
SETTINGS = (0.1, 1e-2, 1e-3, 2e-4, 2e-5, 2e-6, 3e-7, 5e-8, 5e-9, 1e-9, 1e-10)
BATCH = 8  # 4, 16 and 32 are no faster
MOST_STEPS = 10**6


def prepare(problem: Problem, tolerance: float, kind: type = np.float64) -> Solver:
    """Any device, with a pull. The phases are read from samples of m."""
    moments = [heyoka.make_vars(f"x{i}", f"y{i}", f"z{i}") for i in range(len(problem.magnets))]
    rates = general_rates(problem, moments, heyoka.par[0], heyoka.time, heyoka.cos)
    system = list(zip(chain(*moments), rates, strict=True))
    starts = np.outer(problem.start, np.ones(BATCH)).astype(kind)
    integrator = heyoka.taylor_adaptive_batch(
        system, starts, tol=kind(tolerance), fast_math=True, fp_type=kind
    )
    half = problem.duration / 2
    times = np.linspace(half, 2 * half, 1 + round(half / (problem.sampling or half)))
    grid = np.outer(times, np.ones(BATCH)).astype(kind)

    def batch(current: Array) -> Array:
        integrator.set_time(kind(0))
        integrator.state[:], integrator.pars[:] = starts, current
        integrator.propagate_until(grid[0, 0], max_steps=MOST_STEPS)
        if not np.all(integrator.time == grid[0]):
            return np.full((BATCH, len(moments)), np.nan)
        m = integrator.propagate_grid(grid, max_steps=MOST_STEPS)[-1].astype(float)
        return problem.velocities(m.reshape(len(grid), -1, 3, BATCH).transpose(0, 3, 1, 2))

    return partial(_in_batches, batch)


prepare_in_single = partial(prepare, kind=np.float32)


def _in_batches(batch: Solver, current: Array) -> Array:
    padded = np.resize(current, (-(-len(current) // BATCH), BATCH))
    return np.concatenate([batch(each) for each in padded])[: len(current)]


def prepare_with_azimuths(problem: Problem, tolerance: float, is_pulled: bool = False) -> Solver:
    """For the paper's pair, where integrating each azimuth beside m is faster than `prepare`."""
    angles, constants = heyoka.make_vars("phi1", "phi2"), problem.constants
    moments = [heyoka.make_vars(f"x{i}", f"y{i}", f"z{i}") for i in (1, 2)]
    turning, moving = [], []
    for i, m in enumerate(moments):
        in_plane = m[0] ** 2 + m[1] ** 2
        others = (moments[1 - i], heyoka.par[i], constants[6 + i], constants)
        square = in_plane + m[2] ** 2
        norm = {"pull": PULL * (square - 1)} if is_pulled else {"square": square}
        rate = cartesian_rate(m, *others, **norm)
        rate = [each * (1 / (1 + constants[0] ** 2)) for each in rate]
        turning.append((angles[i], (m[0] * rate[1] - m[1] * rate[0]) / in_plane))
        moving += zip(m, rate, strict=True)
    return _solver(problem, turning + moving, [0, 0, 1, 0, 0, 1, 0, 0], tolerance)


prepare_pulled = partial(prepare_with_azimuths, is_pulled=True)


def prepare_in_angles(problem: Problem, tolerance: float) -> Solver:
    """Faster, but only for runs that keep clear of the poles, as the work unit's do."""
    state = heyoka.make_vars("phi1", "phi2", "z1", "z2")
    rates = angular_rates(state, (heyoka.par[0], heyoka.par[1]), problem.constants, heyoka)
    return _solver(problem, list(zip(state, rates, strict=True)), [0, 0, 0, 0], tolerance)


def _solver(problem: Problem, system: list[Any], start: list[int], tolerance: float) -> Solver:
    """The system's first two variables are the azimuths."""
    starts = np.outer(start, np.ones(BATCH))
    integrator = heyoka.taylor_adaptive_batch(system, starts, tol=tolerance, fast_math=True)
    half = problem.duration / 2

    def batch(current: Array) -> Array:
        integrator.set_time(0.0)
        integrator.state[:], integrator.pars[:] = starts, problem.drives(current).T
        integrator.propagate_until(half, max_steps=MOST_STEPS)
        halfway = integrator.state[:2].copy()
        if not np.all(integrator.time == half):  # too loose a tolerance has hit a pole
            return np.full((BATCH, 2), np.nan)
        integrator.propagate_until(2 * half, max_steps=MOST_STEPS)
        return (integrator.state[:2] - halfway).T / half

    return partial(_in_batches, batch)
