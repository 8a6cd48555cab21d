"""The coefficients against root finding, the critical dampings against the states, the sketch."""

import numpy as np
import pytest
from devices import CONNECTIONS, IN_FIELD, PAPER, changed
from independent import lone_orbit
from studies import make_tables, span, study_of, tables_in

from stnolib.analyses.coefficients import figure as coefficients
from stnolib.analyses.sketch import figure as sketch
from stnolib.figures import scenes
from stnolib.theory.critical_damping import closing_point
from stnolib.theory.states import predicted_states


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    where = tmp_path_factory.mktemp("coefficients")
    study = study_of(
        connections=["parallel", "serial"],
        coefficients={"current": span(-1, 0.6, 0.2, "mA"), "separation": ["20 nm", "40 nm"]},
        sketch={"separation": "15 nm"},
    )
    make_tables(study, where)
    return study, tables_in(where)


def test_the_table_holds_each_oscillator_and_nothing_outside_the_window(results):
    study, tables = results
    table = tables["coefficients"].set_index(["connection", "separation_nm", "current_mA"])
    row = table.loc["serial", 20, 0.6]
    for i, current in ((1, 0.6), (2, -0.6)):
        exact = lone_orbit(PAPER, current, *PAPER.discs.oscillators[i - 1])
        assert row[[f"p0_{i}", f"alpha_{i}", f"force_{i}"]].tolist() == pytest.approx(exact)
    assert table.loc["serial", 20, -0.8].drop("inside_window").isna().all()
    # At I = 0 both phases have a = α, and g is 3A or A.
    at_rest = table.loc["parallel", 20, 0.0]
    critical = at_rest[["critical_damping_excitation", "critical_damping_locking"]].tolist()
    assert critical == pytest.approx(np.pi / 4 * np.sqrt([3 * 0.00181, 0.00181]))
    assert all(axes.lines for axes in coefficients.draw(tables, study, [-0.4, 0.2], 40).axes)


@CONNECTIONS
@pytest.mark.parametrize("state", ["S/PL", "PL/AS"])
@pytest.mark.parametrize("device", [PAPER, IN_FIELD])
def test_hysteresis_closes_at_the_critical_damping(device, connection, state):
    dampings, currents = closing_point(device, connection, np.array([20.0, 45.0]), state, -1)
    for share, coexists in ((0.98, True), (1.02, False)):
        other = changed(device, damping=share * dampings[1])
        scan = currents[1] * np.linspace(0.01, 1.05, 1000)
        states = predicted_states("analytic", other, connection, scan, np.full(1000, 45.0))
        first, second = (states[name].exists for name in state.split("/"))
        assert (first & second).any() == coexists


def test_equal_oscillators_in_parallel_never_slip():
    twins = changed(PAPER, oscillators=((0.38, 2.0),) * 2)
    assert np.isnan(closing_point(twins, "parallel", np.array([20.0]), "PL/AS", -1)).all()


def test_the_sketch_is_to_scale(results):
    study, tables = results
    assert tables["dimensions"]["current_sign"].tolist() == [1, 1, 1, -1]
    for axes in sketch.draw(tables, study).axes:
        walls = np.array([path.vertices[3] for path in axes.collections[0].get_paths()])
        tops = np.array([path.vertices[:60] for path in axes.collections[1].get_paths()])
        bottoms = walls.reshape(tops.shape)
        x, _, z = np.linalg.norm(scenes.SCREEN, axis=1)  # how much each axis is foreshortened
        np.testing.assert_allclose(np.ptp(tops[..., 0], axis=1), 60, rtol=2e-3)
        np.testing.assert_allclose(np.linalg.norm(tops[1] - tops[0], axis=1) / x, 60 + 15)
        np.testing.assert_allclose((tops - bottoms)[..., 1] / z, 3)
    up, down = (text.xy[1] - text.xyann[1] for text in axes.texts[:4:2])
    assert up > 0 > down  # the currents of the serial connection
