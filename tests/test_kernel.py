"""The kernel's machinery: rows as vectors, exact symmetry, kept points and the cost estimate."""

import ctypes
import re

import numpy as np
import pytest
from devices import MODELS, THIN, changed
from llvmlite import ir
from running import outcomes, run
from scipy.stats import qmc

from stnolib.engine import cache, circular, compiling, single
from stnolib.engine.lanes import Rows
from stnolib.engine.layout import LANES
from stnolib.engine.simd import SIGNATURE, where
from stnolib.grids import costs
from stnolib.methods import sobol
from stnolib.methods.start_names import ORBIT_STARTS, random_starts
from stnolib.model.system import System


def formulas(a, b, scale, choose):
    return [
        a * b - scale * a,
        1 - a * b + 2 * b - (a * a) * 2,
        -(a * b) - b / 3 + 3 / a - a / b,
        np.sqrt(abs(a)) * (a - b),
        np.minimum(a, b) - np.maximum(0.2, b),
        choose(a < b, a, 0.5) + choose(a > 0, 1.0, b),
    ]


def on_rows(formula, table):
    """Builds, compiles and runs a kernel whose rows a, b, c, … are those of the table."""
    module = ir.Module()
    builder = ir.IRBuilder(ir.Function(module, SIGNATURE, "block").append_basic_block())
    formula(Rows(builder, builder.function.args[0], list("abcdef")))
    builder.ret_void()
    address, _owner = compiling.loaded(compiling.machine_code(module))
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(table.ctypes.data)
    return str(module)


def test_rows_compute_what_numpy_does_in_vector_instructions():
    def formula(rows):
        scale = np.float64(1.7)
        for name, row in zip("abcdef", formulas(rows["a"], rows["b"], scale, where), strict=True):
            rows[name] = row

    table = np.random.default_rng(0).normal(size=(6, LANES))
    expected = formulas(table[0].copy(), table[1].copy(), 1.7, np.where)
    assert f"fdiv <{LANES} x double>" in on_rows(formula, table)
    np.testing.assert_allclose(table, expected, rtol=1e-13)


def test_what_is_multiplied_by_zero_is_never_written():
    def formula(rows):
        rows["c"] = 1.0 * rows["a"] + 0.0 * rows["b"] / (1 + 0.0 * rows["b"])

    assert not re.search("fmul|fadd|fdiv", on_rows(formula, np.zeros((6, LANES))))


def test_the_polynomials_are_the_circular_functions():
    def formula(rows):
        x, y = rows["a"], rows["b"]
        rows["c"], rows["d"] = circular.azimuth(x, y), circular.cosine(20 * x)
        rows["e"], rows["f"] = circular.cos_and_sin(1.35 * x)

    table = np.random.default_rng(0).uniform(-1, 1, size=(6, LANES))
    table[:2, :3] = [[-1, 1, 1e-9], [1e-9, 0, -1]]
    on_rows(formula, table)
    x, y, azimuth, cosine, *turn = table
    np.testing.assert_allclose(azimuth, np.arctan2(y, x), atol=3e-8)
    np.testing.assert_allclose(cosine, np.cos(20 * x), atol=1e-13)
    np.testing.assert_allclose(turn, [np.cos(1.35 * x), np.sin(1.35 * x)], atol=1e-8)


def test_a_formula_that_branches_is_refused():
    def formula(rows):
        rows["a"] = max(rows["a"], 1.0)

    with pytest.raises(TypeError, match="cannot branch"):
        on_rows(formula, np.zeros((6, LANES)))


@MODELS
@pytest.mark.parametrize(("separation", "duration"), [(20, 0), (150, 0), (20, 10_000)])
def test_equal_oscillators_leave_their_unstable_antiphase_state(model, separation, duration):
    twins = changed(THIN, oscillators=((0.4, 1.0), (0.4, 1.0)))
    currents = np.linspace(0.12, 0.6, 25) * [[-1], [1]]
    runs = run(
        System(twins, model, "parallel"), "orbit-180", currents, separation, duration=duration
    )
    assert set(outcomes(runs)) <= {"PL", "S"}
    locked = runs[np.array(outcomes(runs)) == "PL"]
    assert len(locked) > 25
    np.testing.assert_allclose(locked["angle"], 0, atol=0.01)


def test_kept_sobol_points_are_scipys_even_after_their_file_is_spoilt(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    for size in (None, None, 150, 0):
        for path in tmp_path.iterdir():
            path.write_bytes(path.read_bytes()[:size])
        for count, dimensions, seed in [(8, 4, 0), (8, 4, 1), (8, 6, 0), (16, 4, 0), (128, 4, 0)]:
            expected = qmc.Sobol(dimensions, rng=seed).random(count)
            assert np.array_equal(sobol.sobol_points(count, dimensions, seed), expected)
    assert len(list(tmp_path.iterdir())) == 4  # The first 8 and 16 points share a file.


@pytest.mark.parametrize(
    ("damping", "separation", "tolerance"), [(0.004, 4, 1e-3), (0.02, 30, 1e-6), (0.15, 200, 1e-4)]
)
def test_the_cost_estimate_follows_the_steps_taken(damping, separation, tolerance):
    device, steps = changed(THIN, damping=damping), []
    starts = np.resize(ORBIT_STARTS + random_starts(8), 160)
    for connection in ("parallel", "serial"):
        currents = np.linspace(*device.discs.precession_range(connection), 321)[1::2]
        pair = System(device, "macrospin", connection, tolerance)
        steps.append(run(pair, starts, currents, separation)["steps"])
    estimate = costs.run_seconds(device, tolerance, [separation]) / costs._STEP_SECONDS
    assert 0.5 < estimate / np.mean(steps) < 2


@MODELS
def test_single_precision_gives_the_outcomes_and_frequencies_of_double(model, monkeypatch):
    pair = System(THIN, model, "parallel")
    currents, separations = np.linspace(-1.9, 0.5, 49), [[8], [40]]
    fast = run(pair, "aligned", currents, separations)
    monkeypatch.setattr(single, "suits", lambda system, flow, runs: np.zeros(len(runs), bool))
    exact = run(pair, "aligned", currents, separations)
    assert outcomes(fast) == outcomes(exact)
    assert set(outcomes(fast)) == {"S", "PL", "AS"}
    assert np.mean(fast["state"][..., 0].astype(np.float32) == fast["state"][..., 0]) > 0.5
    np.testing.assert_allclose(fast["velocity"], exact["velocity"], rtol=1e-4, atol=1e-7)


def test_a_second_bank_of_lanes_changes_no_bit(monkeypatch):
    pair, records = System(THIN, "macrospin", "parallel"), []
    for banks in (1, 2):
        monkeypatch.setattr(single, "banks", lambda banks=banks: banks)
        records.append(run(pair, "sweep-out", np.linspace(-1.9, 0.5, 37), 20))
    assert set(outcomes(records[0])) >= {"PL", "AS"}
    assert np.array_equal(*records)
