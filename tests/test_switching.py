"""P and AP, and the currents that switch between them."""

import numpy as np
import pandas as pd
import pytest
from any_device import Magnets, study_keys
from numpy.testing import assert_allclose
from scipy import constants

from stnolib import analyse, load_study, simulate
from stnolib.analyses.catalog import request_of
from stnolib.analyses.phase_diagram.rests import shown_states
from stnolib.analyses.thresholds.answer import of_switches
from stnolib.analyses.thresholds.switching import switches
from stnolib.model.system import System
from stnolib.report.diagram import packed_diagram

pytestmark = pytest.mark.filterwarnings("ignore:.*macrospin is doubtful")

PILLAR = {
    "length": "130 nm",
    "width": "70 nm",
    "thickness": "3 nm",
    "magnetization": "1420 kA/m",
    "damping": 0.014,
    "field_polar": "90 deg",
    "polarizer_polar": "90 deg",
    "polarizer_azimuth": "2 deg",
    "oscillators": [{"polarization": 0.35, "asymmetry": 1.3}],
}


def analysed(device, name, **section):
    """A section's tables, and its headlines as one text."""
    study = load_study({"device": device, "models": ["macrospin"], name: section})
    tables = analyse(study, name)
    findings = request_of(study, name).findings(tables)
    return tables, " ".join(each.text for each in findings if each.is_headline)


def test_a_pillar_has_both_rests_and_its_diagram_brackets_the_switches():
    currents = [f"{each} mA" for each in (-10, -5, -4, 0, 6, 7)]
    tables, said = analysed(PILLAR, "phase_diagram", current=currents, initial_conditions=0)
    cells = tables["phase_diagram"]
    assert list(cells["rests"]) == ["P", "P", "P", "P/AP", "P/AP", "AP"]
    assert list(cells["state"]) == ["S", "S", "S/solo", "S", "S", "S"]
    assert "P switches to AP between +6 and +7 mA; AP switches back between 0 and −5 mA" in said

    assert list(shown_states(cells))[2:4] == ["P/solo", "P/AP"]
    study = load_study({"device": PILLAR, "phase_diagram": {"current": currents}})
    cells = cells.assign(separation_nm=0.0)
    for table, names in ((cells, "P AP P/AP P/solo"), (cells.assign(rests=np.nan), "S S/solo")):
        assert [each["name"] for each in packed_diagram(table, study)["states"]] == names.split()


def test_characteristics_gives_each_rest_its_own_resonance():
    tables, said = analysed(PILLAR, "characteristics", current="0 mA")
    assert sorted(tables["characteristics"]["label"]) == ["AP", "P"]
    assert "9.024 GHz in P and 9.024 GHz in AP" in said


def test_the_diagram_has_an_orbit_with_a_small_basin():
    device = PILLAR | {"field": "10 mT"}
    tables, _ = analysed(device, "phase_diagram", current="-4 mA", initial_conditions=0)
    (cell,) = tables["phase_diagram"].itertuples()
    assert (cell.state, cell.rests) == ("S/solo", "P")
    assert cell.f_solo_GHz == pytest.approx(6.430, abs=1e-3)  # by DOP853


def end_of_ramp(device, start, currents):
    """m after 60 ns at each current in turn, by DOP853."""
    magnets, m = Magnets(device), np.array(start) / np.linalg.norm(start)
    for current in np.repeat(currents, 30):  # In one long call it takes a rest for stiffness.
        m = magnets.path(m, current, [2.0], 1e-8)[-1, 0]
    return m


@pytest.fixture(scope="module")
def pillar_thresholds():
    return analysed(
        PILLAR,
        "thresholds",
        field=["10 mT", "30 mT", "40 mT"],
        current={"from": "-6 mA", "to": "8 mA"},
    )


def test_precession_is_found_at_negative_currents(pillar_thresholds):
    rows = pillar_thresholds[0]["thresholds"].query("threshold == 'I_b' and polarity < 0")
    assert list(rows["status"]) == ["found"] * 3
    # It begins where AP ceases to be stable: there the trace of the Jacobian is zero.
    for row in rows.itertuples():
        magnets = Magnets(
            load_study({"device": PILLAR | {"field": f"{row.field_mT} mT"}}).physics()
        )
        ap = np.array([-1.0, 0, 0])
        below, above = (
            sum(
                (magnets.rates(ap + d, current) - magnets.rates(ap - d, current)) @ d for d in steps
            )
            for current in row.current_mA * np.array([0.995, 1.005])
            for steps in [1e-6 * np.eye(3)[1:]]
        )
        assert below < 0 < above


def test_a_pillar_switches_where_its_orbit_ends(pillar_thresholds):
    tables, said = pillar_thresholds
    assert (
        "P switches to AP at +6.89 mA (it precesses from +6.14 mA); AP switches back at −4.55 mA"
    ) in said
    device = load_study({"device": PILLAR | {"field": "10 mT"}}).physics()
    rows = tables["switching"].query("field_mT == 10")
    assert list(rows["label"] + rows["becomes"]) == ["APP", "PAP"]
    for row, side in zip(rows.itertuples(), (-1, 1), strict=True):
        way = np.linspace(row.current_mA, 0.995 * row.switch_mA, 4)[1:]
        before = end_of_ramp(device, (side, 0.3, 0), way)
        assert side * before[0] > -0.5
        assert side * end_of_ramp(device, before, [1.005 * row.switch_mA])[0] < -0.99


def test_a_perpendicular_disc_switches_at_slonczewskis_currents():
    keys = study_keys("perpendicular", polarizer_polar="0 deg", field="10 mT")
    rows = pd.DataFrame(switches(System(load_study(keys).physics()), (-0.2, 0.2)))
    ms, volume, eta, skew = 1448.3e3, np.pi * 60e-9**2 * 2e-9, 0.537, 0.288
    stiffness = 1.8616 - 4e-7 * np.pi * ms
    per_tesla = 1e3 * 2 * constants.e * 0.005 * ms * volume / (constants.hbar * eta)
    expected = [per_tesla * (0.01 + m * stiffness) * (1 + m * skew) for m in (-1, 1)]
    rows = rows.sort_values("switch_mA")
    assert list(rows["becomes"]) == ["P", "AP"] and rows["precesses_mA"].isna().all()
    assert (abs(rows["switch_mA"] - expected) < rows["switch_uncertainty_mA"]).all()
    assert of_switches(rows) == "P switches to AP at +0.0616 mA; AP switches back at −0.0209 mA"


def test_a_tilted_rest_may_jump_to_another():
    device = load_study(study_keys("perpendicular")).physics()
    (jump,) = (row for row in switches(System(device), (-2, 2)) if row["status"] == "found")
    assert (jump["label"], jump["becomes"], jump["at_zero"]) == ("tilted", "tilted", False)


def test_a_tilted_device_arrives_where_an_independent_ramp_does():
    device = load_study(study_keys("tilted")).physics()
    rows = {row["label"]: row for row in switches(System(device), (0, 5))}
    for label, start, beyond in (("P", (0.44, 0.88, 0.2), 1.02), ("AP", (0, 0.2, -1), 0.98)):
        row = rows[label]
        way = np.linspace(row["current_mA"], beyond * row["switch_mA"], 5)[1:]
        along = end_of_ramp(device, start, way) @ Magnets(device).own[0, 8:]
        assert along * {"P": 1, "AP": -1}[row["becomes"]] > 0.5


@pytest.mark.parametrize("name", ["perp-disc", "perpendicular"])
def test_what_does_not_switch_is_not_said_to(name):
    _, said = analysed(study_keys(name)["device"], "thresholds")
    assert "precess" in said and "switch" not in said


def test_mean_moments_are_those_of_an_independent_run():
    study = load_study(study_keys("tilted"))
    runs = simulate(study, current_mA=[0.5, 1.2])
    assert list(runs["outcome"]) == ["S", "solo"] and runs["mx2"].isna().all()
    times = np.linspace(40, 60, 8001)
    for run in runs.itertuples():
        path = Magnets(study.physics()).path((0.8, 0.6, 0), run.current_mA, times, 1e-8)[:, 0]
        mean = np.average(path, axis=0, weights=np.hanning(len(times)))
        assert_allclose([run.mx1, run.my1, run.mz1], mean, atol=1e-3)


def test_mean_moments_about_an_axis_of_symmetry_are_exact_or_null():
    keys = study_keys("perp-disc")
    (lone,) = simulate(load_study(keys), current_mA=-1.0).itertuples()
    assert (lone.outcome, lone.mx1, lone.my1) == ("solo", 0, 0)
    keys["device"]["oscillators"] *= 2
    study = load_study(keys)
    rest, locked = simulate(study, current_mA=[-0.05, -1.0], separation_nm=20).itertuples()
    assert (rest.outcome, locked.outcome) == ("S", "PL") and np.isnan(locked.mx1)
    moments = [rest.mx1, rest.my1, rest.mz1, rest.mx2, rest.my2, rest.mz2]
    assert abs(rest.mx1) > 0.9
    assert_allclose(Magnets(study.physics(), 20).rates(moments, -0.05), 0, atol=1e-3)
