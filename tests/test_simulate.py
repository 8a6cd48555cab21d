"""The public functions."""

import numpy as np
import pytest
from devices import reference
from studies import DEVICE, ROOT, study_of

import stnolib
from stnolib import load_study, simulate

POINT = {"current_mA": -1.0, "separation_nm": 20}


@pytest.fixture(scope="module")
def study():
    return load_study(ROOT / "config" / "paper.yaml")


def test_the_exports():
    theory = "AutoOscillator CoupledOscillators DrivenPendulum ForcedPendulum PendulumPair"
    functions = "analyse draw load_study open_results simulate trajectory"
    assert dir(stnolib) == [*theory.split(), "StudyError", *functions.split()]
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


def unlike_study(*oscillators, **device):
    pair = [{"polarization": p, "asymmetry": lam} for p, lam in oscillators]
    device = DEVICE | {"demagnetization": "disc", "oscillators": pair} | device
    return study_of(device=device, coupling={"law": "tensor"})


@pytest.mark.parametrize("tolerance", [1e-4, 1e-2])
@pytest.mark.parametrize("duration_ns", [1e-9, 1e-3, 0.02, 0.3])
def test_a_run_too_short_to_move_is_not_called_rest(tolerance, duration_ns):
    # Neither current has a state of rest. At −2.1 mA the poles are only just unstable.
    point = {"current_mA": [-0.25, -2.1], "separation_nm": 20, "start": ["aligned", "poles"]}
    runs = simulate(study_of(tolerance=tolerance), **point, duration_ns=duration_ns)
    assert set(runs.outcome) == {"unresolved"}


def test_a_moment_still_at_its_pole_has_no_frequency(study):
    runs = simulate(study, current_mA=-2.1, separation_nm=20, start="poles", duration_ns=0.3)
    assert runs.loc[0, ["outcome", "f1_GHz", "f2_GHz"]].tolist() == ["unresolved", 0, 0]


def test_the_locked_angle_is_the_plain_mean_of_a_phase_that_swings():
    # By fine Runge–Kutta steps. The direction of the mean phasor is 0.00627 rad.
    study = unlike_study((0.4, 1.5), (0.42, 1.4), field="300 mT")
    runs = simulate(study, connection="serial", current_mA=-0.13, separation_nm=2, start="locked")
    assert runs.locked_angle_rad[0] == pytest.approx(0.006085, abs=3e-5)


def test_an_oscillator_dragged_against_its_current_has_no_locked_angle():
    # The two turn opposite ways in parallel, so φ1 − φ2 runs.
    study = unlike_study((0.6, 1.5), (0.1, 1.5))
    (run,) = simulate(study, current_mA=-0.168, separation_nm=15).itertuples()
    assert run.outcome == "PL" and run.mz1 * run.mz2 < 0
    assert np.isnan(run.locked_angle_rad)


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


@pytest.mark.parametrize("name", ["current_mA", "field_mT", "start", "duration_ns", "connection"])
@pytest.mark.parametrize("run", [simulate, stnolib.trajectory])
def test_too_many_values_are_refused_before_they_fill_the_memory(study, run, name):
    for values in (range(10**9), range(10**30), [range(10**9)], np.broadcast_to(1.0, 10**10)):
        with pytest.raises(ValueError, match=f"^{name}: more than 10,000,000 values"):
            run(study, **POINT | {"duration_ns": 1, name: values})


@pytest.mark.parametrize("size", [5e-324, 1e-170, 1e100])
def test_a_start_of_any_length_is_its_direction(study, size):
    start = [(size, size, 0), (0, -size, 0)]
    path = stnolib.trajectory(study, **POINT, duration_ns=0.01, samples=2, start=start)
    assert path.iloc[0, 1:].tolist() == pytest.approx([0.5**0.5, 0.5**0.5, 0, 0, -1, 0])
