"""SciPy's DOP853, one run at a time. The setting is rtol."""

import math

import numpy as np
from scipy.integrate import solve_ivp

from peers.problem import Problem, Solver, angular_rates
from stnolib.model import Array

SETTINGS = (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-8)


def prepare(problem: Problem, rtol: float) -> Solver:
    constants, half = problem.constants, problem.duration / 2

    def one(drives: list[float]) -> Array:
        def rates(_: float, state: Array) -> list[float]:
            values = state.tolist()
            # A trial step may overshoot a pole. NaN has it rejected.
            if not (abs(values[2]) < 1 and abs(values[3]) < 1):
                return [math.nan] * 4
            return angular_rates(values, drives, constants, math)

        span, times = (0, 2 * half), (half, 2 * half)
        run = solve_ivp(rates, span, np.zeros(4), "DOP853", times, rtol=rtol, atol=rtol / 100)
        return np.diff(run.y[:2])[:, 0] / half if run.success else np.full(2, np.nan)

    return lambda current: np.array([one(drives) for drives in problem.drives(current).tolist()])
