"""The refined model against the macrospin, and the tables of the reduced models' errors."""

import numpy as np
import pandas as pd
import pytest
from devices import (
    CONNECTIONS,
    IN_FIELD,
    PAPER,
    SEEDED,
    THIN,
    changed,
    connections,
    devices,
    equal_discs,
    reference,
)
from hypothesis import given
from independent import long_run
from studies import make_tables, span, study_of, tables_in

from stnolib import simulate
from stnolib.analyses.catalog import request_of
from stnolib.analyses.model_errors import figure as figures
from stnolib.analyses.model_errors import tables as model_errors
from stnolib.grids import reading
from stnolib.methods.thresholds import find_thresholds
from stnolib.model import SIGN
from stnolib.model.system import System
from stnolib.theory.running import exact_running_threshold
from stnolib.theory.self_consistent import self_consistent_locking
from stnolib.theory.states import Theory

AXES = {
    "current": span(-1.7, 0.7, 0.1, "mA"),
    "separation": ["20 nm", "40 nm"],
    "initial_conditions": 1,
}
ERRORS = AXES | {"threshold_separation": ["20 nm"]}
MODELS = ["analytic", "macrospin", "refined"]


def refined(device, connection, current, separation):
    return Theory("refined", device, connection, np.atleast_1d(current), np.array(separation))


def thresholds_of(device, connection):
    rows = find_thresholds(System(device, "refined", connection), 20.0).thresholds
    return {(row.threshold, row.polarity): row.current_mA for row in rows if row.status == "found"}


def run_from_locking(device, connection, current, separation, duration):
    """DOP853, from the self-consistent state with the excitation phase on its barrier."""
    locking = self_consistent_locking(device, connection, current, separation)
    azimuth = np.array([np.pi + locking.angle, SIGN[connection] * (np.pi - locking.angle)]) / 2
    radius = np.sqrt(1 - locking.p**2)
    start = np.transpose([radius * np.cos(azimuth), radius * np.sin(azimuth), -locking.p])
    return long_run(device, "macrospin", connection, current, separation, start, duration, 1e-8)


def test_the_running_threshold_is_the_homoclinic_one():
    found = exact_running_threshold([0.05, 0.1, 0.25, 0.5, 0.75, 1.0, 1.1], 1)
    expected = [0.06362, 0.12701, 0.31339, 0.59738, 0.8233, 0.96433, 0.99153]
    assert found == pytest.approx(expected, abs=1e-5)


@CONNECTIONS
def test_the_thresholds_are_the_macrospins(connection):
    rows = reference("thresholds_recomputed").query(
        "model == 'macrospin' and protocol == 'ramp' and connection == @connection"
    )
    found = thresholds_of(PAPER, connection)
    assert set(found) == set(zip(rows.threshold, rows.polarity, strict=True))
    for row in rows.itertuples():
        allowed = {"I_b": 0.0005, "I'_b": 0.004}.get(row.threshold, 0.002)
        assert found[row.threshold, row.polarity] == pytest.approx(row.current_mA, abs=allowed)


@CONNECTIONS
def test_simulate_gives_the_locked_reference_runs(connection):
    runs = reference("runs_from_aligned").query("outcome == 'PL' and connection == @connection")
    currents = [*runs.current_mA, 5.0]
    rows = simulate(
        study_of(), model="refined", connection=connection, current_mA=currents, separation_nm=20,
        start="locked",
    )  # fmt: skip
    assert list(rows.outcome) == ["PL"] * len(runs) + ["outside"]
    assert rows.f1_GHz[:-1].to_numpy() == pytest.approx(runs.f1_GHz.to_numpy(), rel=0.004)
    angles = runs.locked_angle_rad.to_numpy()
    assert rows.locked_angle_rad[:-1].to_numpy() == pytest.approx(angles, abs=0.004)


@pytest.mark.parametrize(
    ("device", "connection", "allowed"), [(PAPER, "serial", 0.01), (IN_FIELD, "parallel", 0.04)]
)
def test_the_locked_frequency_holds_next_to_the_onset(device, connection, allowed):
    """In the field I_b is 0.9 % off, which the steep onset magnifies."""
    current = 1.05 * thresholds_of(device, connection)["I_b", -1]
    run = run_from_locking(device, connection, current, 20.0, 6000)
    assert run.outcome == "PL"
    locked = refined(device, connection, current, 20.0).predict("PL")
    assert locked.velocities[0] == pytest.approx(run.velocity, rel=allowed)
    alone = self_consistent_locking(device, connection, current, 20.0).velocity
    assert alone / run.velocity[0] > 1.1


def test_a_balanced_state_past_a_fold_is_not_locked_if_it_is_unstable():
    device = equal_discs(60, 3, 866, 0.04948, ((0.32, 2.98), (0.39, 2.35)), law="point-dipole")
    currents = np.linspace(0.9, 1, 2000)[:-1] * device.discs.precession_range("parallel")[1]
    balances = np.isfinite(self_consistent_locking(device, "parallel", currents, 100.0).angle)
    theory = refined(device, "parallel", currents, 100.0)
    unstable = currents[balances & ~theory.exists("PL")]
    assert len(unstable)
    run = run_from_locking(device, "parallel", unstable[len(unstable) // 2], 100.0, 20000)
    assert run.outcome == "AS"


@SEEDED
@given(devices, connections)
def test_some_state_exists_throughout_the_window(device, connection):
    currents = np.linspace(*device.discs.precession_range(connection), 601)[1:-1]
    theory = refined(device, connection, currents, [[2.0], [20.0], [200.0]])
    assert (theory.exists("S") | theory.exists("PL") | theory.exists("AS")).all()


def test_strong_damping_leaves_no_hysteresis():
    found = thresholds_of(changed(THIN, damping=0.15), "parallel")
    assert found["I_b", -1] == pytest.approx(found["I_c", -1], rel=1e-8)
    assert found["I'_b", -1] == pytest.approx(found["I'_c", -1], rel=1e-8)


def test_equal_oscillators_never_slip():
    twins = changed(THIN, oscillators=((0.4, 2.0), (0.4, 2.0)))
    assert {name for name, _ in thresholds_of(twins, "parallel")} == {"I_b", "I_c"}


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    """Its slabs are small, so that those of the two models end at different points."""
    where = tmp_path_factory.mktemp("errors")
    sections = {"phase_diagram": AXES, "thresholds": {"separation": ["20 nm"]}}
    keys = {"models": MODELS, "connections": ["serial"], **sections}
    make_tables(study_of(**keys), where)
    study = study_of(**keys, model_errors=ERRORS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "_SLAB_CELLS", 70)
        computed = make_tables(study, where)
    return study, computed, tables_in(where)


def test_the_errors_need_no_run_of_their_own(compared):
    assert compared[1] == []


def test_the_errors_of_thresholds(compared):
    rows = compared[2]["threshold_errors"].set_index(["model", "threshold", "polarity"])
    assert rows.status["analytic", "I'_c", -1] == "missed"
    assert rows.status["refined", "I'_c", -1] == "both"
    assert rows.status["refined", "I'_c", 1] == "absent"
    # The reference values are −0.04109 and −0.0389 mA.
    assert rows.error_mA["analytic", "I_b", -1] == pytest.approx(-0.0022, abs=1e-4)
    assert rows.relative_error["analytic", "I_b", -1] == pytest.approx(0.056, abs=0.003)


def test_the_errors_of_states_follow_from_the_runs(compared):
    tables, point = compared[2], ["current_mA", "separation_nm"]
    cells = tables["phase_diagram"].query("state != 'outside'").set_index(["model", *point])
    angles = tables["runs"].groupby(["model", *point]).locked_angle_rad.first()
    for model, rows in tables["state_errors"].set_index(point).groupby("model"):
        own, exact = cells.loc[model], cells.loc["macrospin"].loc[rows.index]
        assert list(rows.index) == list(own.index)
        assert list(rows.agreement == "same") == list(own.state == exact.state)
        error = own.f_PL_GHz / exact.f_PL_GHz - 1
        np.testing.assert_allclose(rows.f_PL_relative_error, error)
        turned = (angles[model] - angles["macrospin"]).loc[rows.index]
        np.testing.assert_allclose(rows.angle_error_rad, turned, atol=1e-12)
        summary = tables["error_summary"].set_index("model").loc[model]
        assert summary.f_PL_mean_relative_error == pytest.approx(error.abs().mean())
        assert summary.f_PL_largest_relative_error == pytest.approx(error.abs().max())
        assert summary.points_same == (own.state == exact.state).sum()


@pytest.mark.parametrize(
    ("own", "exact", "expected"),
    [
        (("PL", 0), ("PL", 3), "same"),
        (("PL", 0), ("PL/solo", 0), "solo missed"),
        (("PL", 0), ("PL/AS", 3), "different"),
        (("PL/AS", 0), ("PL", 0), "different"),
        (("PL/AS", 0), ("PL", 3), "unresolved"),
        (("PL", 1), ("PL/AS", 0), "unresolved"),
        (("unresolved", 3), ("unresolved", 9), "unresolved"),
    ],
)
def test_unsettled_runs_are_not_held_against_a_model(own, exact, expected):
    sides = (pd.DataFrame([row], columns=["state", "unresolved_runs"]) for row in (own, exact))
    assert list(model_errors._agreement(*sides, knows_rest=True)) == [expected]


def test_the_errors_are_drawn_and_summarized(compared):
    study, _, tables = compared
    maps = figures.draw_states(tables, study, "serial").axes
    assert [len(axes.collections) for axes in maps[:8]] == [1] * 8
    assert "No reduced model" in figures.draw_states(tables, study, "parallel").texts[0].get_text()
    legend = figures.draw_thresholds(tables, study).legends[0]
    assert [text.get_text() for text in legend.texts] == ["analytic", "refined", "missed"]
    headline, _, table, *_ = request_of(study, "model_errors").findings(tables)
    different = tables["error_summary"].query("model == 'analytic'")["points_different"].sum()
    assert f"analytic model has other states than the full model at {different} of" in headline.text
    missed = table.rows.set_index("model")["missed"]
    assert missed["analytic"] == missed["refined"] + 1  # the serial I'_c


def test_with_no_macrospin_nothing_is_compared(tmp_path):
    study = study_of(models=["analytic", "refined"], model_errors=ERRORS)
    assert make_tables(study, tmp_path) == []
    (finding,) = request_of(study, "model_errors").findings(tables_in(tmp_path))
    assert "must list macrospin" in finding.text
