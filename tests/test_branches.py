"""The section `branches`, against closed forms and SciPy."""

import numpy as np
import pandas as pd
import pytest
from any_device import MU0, Magnets, study_keys
from ruamel.yaml import YAML
from scipy import constants
from scipy.optimize import least_squares
from studies import ROOT, command, tables_in

from stnolib import StudyError, analyse, draw, load_study
from stnolib.analyses.catalog import request_of

pytestmark = pytest.mark.filterwarnings("ignore:.*macrospin is doubtful")
PAPER = YAML(typ="safe").load(ROOT / "config" / "paper.yaml")
PAIR = {"device": PAPER["device"], "coupling": PAPER["coupling"]}
FACTORS, MS = [0.03, 0.07, 0.9], 8e5
PILLAR = {
    "device": {
        "length": "100 nm",
        "width": "50 nm",
        "thickness": "2 nm",
        "magnetization": "800 kA/m",
        "demagnetization": FACTORS,
        "damping": 0.01,
        "field_polar": "90 deg",
        "polarizer_polar": "90 deg",
        "oscillators": [{"efficiency": 0.5, "skew": 0}],
    }
}


def ends(low, high, unit=""):
    return {"from": f"{low} {unit}", "to": f"{high} {unit}"}


def followed(keys, **section):
    study = load_study(keys | {"branches": section})
    return study, analyse(study, "branches")


def said(study, tables):
    return " ".join(each.text for each in request_of(study, "branches").findings(tables))


@pytest.fixture(scope="module")
def disc():
    return followed(study_keys("perp-disc"), current=ends(-3, 1, "mA"))


def disc_current(study, mz):
    """Of the orbit at that height, for P = 0.38, Λ = 2 and α = 0.02."""
    return -0.0 + study.physics().magnets.current_unit_mA * 0.02 * mz * (5 + 3 * mz) / (-0.38 * 4)


def test_a_disc_has_its_hopf_points_at_the_poles_and_its_fold(disc):
    study, tables = disc
    special = tables["bifurcations"].query("kind != 'homoclinic' and abs(current_mA) > 0.01")
    assert special.kind.tolist() == ["hopf", "hopf", "fold"]
    assert special.label.tolist()[:2] == ["P", "AP"]
    assert special.changes_stability.all()
    error = special.current_mA - disc_current(study, np.array([1, -1, -5 / 6]))
    assert (error.abs() <= special.uncertainty).all()
    assert special.uncertainty.max() < 1e-4


def test_a_discs_orbits_can_be_interpolated(disc):
    study, tables = disc
    unit, orbits = study.physics().frequency_unit_GHz, tables["branches"].query("f_GHz > 0")
    assert orbits.resonance_GHz.isna().all()
    np.testing.assert_allclose(orbits.current_mA, disc_current(study, orbits.mz1), atol=1e-5)
    np.testing.assert_allclose(orbits.amplitude1**2, 1 - orbits.mz1**2, atol=1e-4)
    away = orbits[(orbits.mz1 + 5 / 6).abs() > 1e-3]
    assert (away.stable == (away.mz1 > -5 / 6)).all()
    stable, mz = orbits[orbits.stable].sort_values("current_mA"), np.linspace(-0.83, 0.999, 500)
    read = np.interp(disc_current(study, mz), stable.current_mA, stable.f_GHz)
    np.testing.assert_allclose(read, unit * np.abs(mz), rtol=1e-3)


def test_rows_run_along_each_branch_and_say_how_it_ends(disc):
    rows, special = disc[1]["branches"], disc[1]["bifurcations"]
    for _, own in rows.groupby("branch"):
        assert own.point.tolist() == list(range(1, len(own) + 1))
        assert own.end.notna().tolist() == [True, *[False] * (len(own) - 2), True]
        assert own.current_mA.diff().ne(0).all()
        assert own.mz1.diff().abs().max() < 0.1
    assert set(rows[rows.end == "range"].current_mA) == {-3, 1}
    assert len(special.merge(rows, on=["branch", "point", "current_mA"])) == len(special)
    assert (
        "the P state is stable up to −2.557 mA; the AP state above 0.6392 mA; "
        "precession from −2.557 to 0.6658 mA (0 to 30.48 GHz). Stability"
    ) in said(*disc)


def test_the_key_explains_only_the_points_that_occur(disc):
    (figure,) = draw(disc[1]).values()
    named = {text.get_text().partition(":")[0] for text in figure.legends[1].texts}
    assert {"Fold", "Hopf"} <= named
    assert not named & {"Torus", "Period doubling", "Branch point", "Lost"}
    assert figure.axes[0].get_title("left") == "(a) Mean along z"


def test_a_lost_branch_is_said_and_marked(disc):
    study, tables = disc
    rows = tables["branches"].copy()
    rows.loc[0, "end"] = "lost"
    changed = type(tables)(tables | {"branches": rows}, tables.study)
    assert "Lost" not in said(study, tables)
    assert "Lost: a stable part of branch 1" in said(study, changed)
    (figure,) = draw(changed).values()
    assert any(text.get_text().startswith("Lost") for text in figure.legends[1].texts)


def test_switching_fields_lie_on_the_astroid():
    angles = [10, 45, 70]
    azimuths = [f"{angle} deg" for angle in angles]
    _, tables = followed(PILLAR, field=ends(-100, 100, "mT"), field_azimuth=azimuths)
    folds = tables["bifurcations"].query("changes_stability")
    assert folds.kind.tolist() == ["fold"] * 6
    assert folds.field_azimuth_deg.tolist() == np.repeat(angles, 2).tolist()
    angle = np.radians(folds.field_azimuth_deg)
    astroid = (np.cos(angle) ** (2 / 3) + np.sin(angle) ** (2 / 3)) ** -1.5
    expected = 1e3 * MU0 * MS * (FACTORS[1] - FACTORS[0]) * astroid * np.tile([-1, 1], 3)
    assert ((folds.field_mT - expected).abs() <= folds.uncertainty).all()
    # A setting's rows are the same with no others beside it.
    _, alone = followed(PILLAR, field=ends(-100, 100, "mT"), field_azimuth="45 deg")
    among = tables["branches"].query("field_azimuth_deg == 45").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone["branches"], among, check_exact=True)


def slonczewski_mA(damping):
    stiffness = MU0 * MS * ((FACTORS[1] + FACTORS[2]) / 2 - FACTORS[0])
    volume = np.pi / 4 * 100 * 50 * 2 * 1e-27
    return 2e3 * constants.e * MS * volume * damping * stiffness / (constants.hbar * 0.5)


def test_slonczewskis_threshold_along_the_damping_and_an_orbit_by_scipy():
    study, tables = followed(PILLAR, current="0.2 mA", damping=ends(0.002, 0.1))
    hopf = tables["bifurcations"].query("kind == 'hopf' and branch == 1").squeeze()
    assert (hopf.label, hopf.current_mA) == ("P", 0.2)
    assert slonczewski_mA(hopf.damping) == pytest.approx(0.2, rel=2e-5)
    rows, damping = tables["branches"], 0.9 * hopf.damping
    orbit = rows.query("stable and f_GHz > 0 and abs(mz1) < 1e-6").sort_values("damping")
    (f,), _ = Magnets(study.physics().at(damping=damping)).frequencies([0.8, 0.6, 0], 0.2, 120)
    assert np.interp(damping, orbit.damping, orbit.f_GHz) == pytest.approx(f, rel=2e-3)


def multipliers(magnets, row, currents):
    """Of the orbit near a row, by shooting with SciPy; and its frequency."""

    def after(angles, period):
        z, phi, x, y = angles
        one = [np.sqrt(1 - z * z) * np.cos(phi), np.sqrt(1 - z * z) * np.sin(phi), z]
        two = [x, y, np.sign(row.mz2) * np.sqrt(1 - x * x - y * y)]
        one, two = magnets.path([one, two], currents, [period], 1e-12)[0]
        return np.array([one[2], np.arctan2(one[1], one[0]), *two[:2]])

    def miss(v):
        return after([v[0], 0, *v[1:3]], v[3]) - [v[0], 0, *v[1:3]]

    z, x, y, period = least_squares(miss, [row.mz1, 0, 0, 1 / row.f_GHz], gtol=1e-14).x
    start, steps = np.array([z, 0, x, y]), 1e-5 * np.eye(4)
    matrix = [(after(start + h, period) - after(start - h, period)) / 2e-5 for h in steps]
    return np.linalg.eigvals(matrix), 1 / period


def test_a_torus_has_two_complex_multipliers_on_the_unit_circle():
    keys = PAIR | {"connections": ["serial"]}
    study, tables = followed(keys, current=ends(-0.682, -0.67, "mA"), separation="20 nm")
    torus = tables["bifurcations"].query("kind == 'torus' and changes_stability").squeeze()
    magnets, sizes = Magnets(study.physics(), 20.0), []
    for current in torus.current_mA + np.array([-2e-5, 2e-5]):
        values, f = multipliers(magnets, torus, [current, -current])
        sizes.append(np.abs(values[np.abs(values.imag) > 0.01]).max())
        assert f == pytest.approx(torus.f_GHz, rel=1e-4)
    assert sizes[0] < 1 < sizes[1]
    assert "Elsewhere no stable fixed point or periodic orbit" in said(study, tables)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({}, "no axis to follow"),
        ({"current": ["0 mA", "1 mA"]}, "no axis to follow"),
        ({"current": ends(0, 1, "mA"), "damping": ends(0.01, 0.1)}, "damping: only one axis"),
        ({"field": ends(5, 5, "mT")}, "field: its two ends are equal"),
        ({"field": ends(5, 5.00001, "mT")}, "field: its two ends are within"),
        ({"damping": ends(0.01, 0.1) | {"scale": "log"}}, "scale: the steps"),
        ({"damping": ends(0, 0.1)}, "damping.from"),
        ({"current": {"from": "1 mA"}}, "current.to: missing key"),
        ({"separation": ends(5, 50, "nm")}, "one oscillator has no neighbour"),
        ({"dampin": ends(0.01, 0.1)}, "Did you mean `damping`"),
    ],
)
def test_a_section_needs_one_range_to_follow(section, message):
    with pytest.raises(StudyError, match=message):
        load_study(PILLAR | {"branches": section})


@pytest.mark.parametrize(
    "axis", [{"separation": ends(50, 5, "nm")}, {"separation": "9 nm", "damping2": ends(0.01, 0.1)}]
)
def test_a_resolved_study_follows_the_same_axis(axis):
    study = load_study(PAIR | {"branches": axis})
    again = type(study).from_resolved(study.resolved())
    assert (again, again.branches.along) == (study, study.branches.along)


@pytest.mark.long
def test_the_gallerys_study_runs_and_is_redrawn_from_its_archive(tmp_path):
    study = ROOT / "config" / "branches.yaml"
    printed = command("stno", "run", study, "--cores", 1, cwd=tmp_path)
    assert "the P state is stable up to 0.1975 mA" in " ".join(printed.split())
    stored = tables_in(tmp_path, "branches")
    for name, table in analyse(load_study(study), "branches").items():
        pd.testing.assert_frame_equal(stored[name], table, check_exact=True)
    command("stno", "archive", study, "-o", "my.zip", cwd=tmp_path)
    command("stno", "report", "my.zip", "-o", "again", cwd=tmp_path)
    assert (tmp_path / "again" / "figures" / "branches.png").is_file()
