"""The machinery under the kernel: rows as vectors, exact symmetry, and what is kept on disk."""

from dataclasses import replace
from typing import NamedTuple

import numba
import numpy as np
import pytest
from devices import MODELS, THIN
from running import outcomes, run
from scipy.stats import qmc

from stnolib.dynamics import sobol
from stnolib.dynamics.layout import LANES
from stnolib.dynamics.pair import Pair
from stnolib.dynamics.simd import in_all_lanes, where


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
def test_equal_oscillators_leave_their_unstable_antiphase_state(model):
    twins = replace(THIN, oscillators=((0.4, 1.0), (0.4, 1.0)))
    currents = np.linspace(0.12, 0.6, 25) * [[-1], [1]]
    runs = run(Pair(twins, model, "parallel"), "orbit-180", currents, 20)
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
