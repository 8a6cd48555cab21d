"""The kernel's machinery: rows as vectors, exact symmetry, kept points and the cost estimate."""

from typing import NamedTuple

import numba
import numpy as np
import pytest
from devices import MODELS, THIN, changed
from running import outcomes, run
from scipy.stats import qmc

from stnolib import costs
from stnolib.dynamics import sobol
from stnolib.dynamics.layout import LANES
from stnolib.dynamics.pair import Pair
from stnolib.dynamics.simd import in_all_lanes, where
from stnolib.dynamics.start_names import ORBIT_STARTS, random_starts


class Shared(NamedTuple):
    flag: bool
    scale: float


def formulas(a, b, scale, choose):
    return [
        a * b - scale * a,
        1 - a * b + 2 * b - (a * a) * 2,
        -(a * b) - b / 3 + 3 / a - a / b,
        np.sqrt(abs(a)) * (a - b),
        np.minimum(a, b) - np.maximum(0.2, b),
        choose(a < b, a, 0.5) + choose(a > 0, 1.0, b),
    ]


def compiled(formula):
    body = in_all_lanes(formula)
    return numba.njit(lambda array, shared: body(array, shared))


def test_rows_compute_what_numpy_does_in_vector_instructions():
    def formula(rows, shared):
        for index, row in enumerate(formulas(rows[0], rows[LANES], shared.scale, where)):
            rows[index * LANES] = row

    table, kernel = np.random.default_rng(0).normal(size=(6, LANES)), compiled(formula)
    expected = formulas(table[0].copy(), table[1].copy(), 1.7, np.where)
    kernel(table.ravel(), Shared(True, 1.7))
    np.testing.assert_allclose(table, expected, rtol=1e-13)
    assert f"fdiv <{LANES} x double>" in kernel.inspect_llvm(kernel.signatures[0])


def test_a_formula_that_branches_is_refused():
    def formula(rows, shared):
        rows[0] = max(rows[0], shared.scale)

    with pytest.raises(TypeError, match="cannot branch"):
        compiled(formula)(np.zeros(LANES), Shared(True, 1.0))


@MODELS
@pytest.mark.parametrize(("separation", "duration"), [(20, 0), (150, 0), (20, 10_000)])
def test_equal_oscillators_leave_their_unstable_antiphase_state(model, separation, duration):
    twins = changed(THIN, oscillators=((0.4, 1.0), (0.4, 1.0)))
    currents = np.linspace(0.12, 0.6, 25) * [[-1], [1]]
    runs = run(Pair(twins, model, "parallel"), "orbit-180", currents, separation, duration=duration)
    assert set(outcomes(runs)) <= {"PL", "S"}
    locked = runs[np.array(outcomes(runs)) == "PL"]
    assert len(locked) > 25
    np.testing.assert_allclose(locked["angle"], 0, atol=0.01)


def test_kept_sobol_points_are_scipys_even_after_their_file_is_spoilt(tmp_path, monkeypatch):
    monkeypatch.setattr(sobol, "cache_folder", lambda: tmp_path)
    for size in (None, None, 150, 0):
        for path in tmp_path.iterdir():
            path.write_bytes(path.read_bytes()[:size])
        for count, dimensions, seed in [(8, 4, 0), (8, 4, 1), (8, 6, 0), (16, 4, 0)]:
            expected = qmc.Sobol(dimensions, rng=seed).random(count)
            assert np.array_equal(sobol.sobol_points(count, dimensions, seed), expected)
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize(
    ("damping", "separation", "tolerance"), [(0.004, 4, 1e-3), (0.02, 30, 1e-6), (0.15, 200, 1e-4)]
)
def test_the_cost_estimate_follows_the_steps_taken(damping, separation, tolerance):
    device, steps = changed(THIN, damping=damping), []
    starts = np.resize(ORBIT_STARTS + random_starts(8), 160)
    for connection in ("parallel", "serial"):
        currents = np.linspace(*device.window(connection), 321)[1::2]
        pair = Pair(device, "macrospin", connection, tolerance)
        steps.append(run(pair, starts, currents, separation)["steps"])
    estimate = costs.run_seconds(device, tolerance, [separation]) / costs._STEP_SECONDS
    assert 0.5 < estimate / np.mean(steps) < 2
