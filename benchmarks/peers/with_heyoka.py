"""heyoka's Taylor method in batch mode. The setting is its tolerance."""

import heyoka
import numpy as np

from peers.problem import Problem, Solver, angular_rates
from stnolib.physics import Array

# One for each order: nothing else depends on the tolerance.
SETTINGS = (1e-3, 2e-4, 2e-5, 2e-6, 3e-7, 5e-8, 5e-9, 1e-9, 1e-10)
BATCH = 8


def prepare(problem: Problem, tolerance: float) -> Solver:
    state = heyoka.make_vars("phi1", "phi2", "z1", "z2")
    rates = angular_rates(state, (heyoka.par[0], heyoka.par[1]), problem.constants, heyoka)
    integrator = heyoka.taylor_adaptive_batch(
        list(zip(state, rates, strict=True)), np.zeros((4, BATCH)), tol=tolerance, fast_math=True
    )
    half = problem.duration / 2

    def batch(drives: Array) -> Array:
        integrator.set_time(0.0)
        integrator.state[:], integrator.pars[:] = 0.0, drives.T
        integrator.propagate_until(half)
        halfway = integrator.state[:2].copy()
        if not np.all(integrator.time == half):  # too loose a tolerance has hit a pole
            return np.full((BATCH, 2), np.nan)
        integrator.propagate_until(2 * half)
        return (integrator.state[:2] - halfway).T / half

    def solve(current: Array) -> Array:
        drives = problem.drives(np.resize(current, -(-len(current) // BATCH) * BATCH))
        return np.concatenate([batch(each) for each in drives.reshape(-1, BATCH, 2)])[
            : len(current)
        ]

    return solve
