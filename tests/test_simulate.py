"""The public functions."""

import numpy as np
import pytest
from devices import reference
from studies import ROOT

import stnolib
from stnolib import load_study, simulate

POINT = {"current_mA": -1.0, "separation_nm": 20}


@pytest.fixture(scope="module")
def study():
    return load_study(ROOT / "config" / "paper.yaml")


def test_the_exports():
    theory = "AutoOscillator CoupledOscillators DrivenPendulum ForcedPendulum PendulumPair"
    assert dir(stnolib) == [*theory.split(), "StudyError", "load_study", "simulate"]
    for name in dir(stnolib):
        assert getattr(stnolib, name).__name__ == name


@pytest.mark.parametrize("connection", ["parallel", "serial"])
def test_runs_match_dop853_in_laboratory_units(study, connection):
    expected = reference("runs_from_aligned").query("connection == @connection")
    runs = simulate(study, connection=connection, current_mA=expected.current_mA, separation_nm=20)
    assert runs.outcome.tolist() == expected.outcome.tolist()
    for column in ("f1_GHz", "f2_GHz"):
        np.testing.assert_allclose(runs[column], expected[column], rtol=1e-4)
    for column in ("mz1", "mz2"):
        np.testing.assert_allclose(runs[column], expected[column], atol=2e-4)
    np.testing.assert_allclose(runs.locked_angle_rad, expected.locked_angle_rad, atol=0.005)


def test_a_row_for_each_combination_in_the_order_given(study):
    models = ["macrospin", "analytic", "pendulum"]
    runs = simulate(study, model=models, current_mA=[0.3, -3, 0], separation_nm=[30, 20])
    assert runs.model.tolist() == np.repeat(models, 6).tolist()
    assert runs.current_mA.tolist()[:6] == [0.3, 0.3, -3, -3, 0, 0]
    assert runs.separation_nm.tolist()[:2] == [30, 20]
    assert runs.outcome.tolist()[::2] == ["PL", "S", "S", *["PL", "outside", "S"] * 2]
    assert runs.locked_angle_rad.notna().tolist() == (runs.outcome == "PL").tolist()


def test_a_timed_run_lasts_exactly_that_long(study):
    timed, free = simulate(study, **POINT, duration_ns=50), simulate(study, **POINT)
    assert timed.time_ns[0] == pytest.approx(50, rel=1e-12)
    assert timed.f1_GHz[0] == pytest.approx(free.f1_GHz[0], rel=1e-4)


@pytest.mark.parametrize(
    "bad",
    [
        {"model": "macrospn"},
        {"connection": "both"},
        {"current_mA": float("nan")},
        {"current_mA": "1 mA"},
        {"current_mA": []},
        {"separation_nm": -1},
        {"start": "random-0"},
        {"duration_ns": 0},
    ],
)
def test_a_bad_argument_is_named(study, bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}: "):
        simulate(study, **(POINT | bad))
