"""The fit, on data from closed forms and from SciPy's DOP853."""

import re
import shlex
import subprocess
import sys
import zipfile
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from any_device import MU0, study_keys
from ruamel.yaml import YAML
from scipy import constants
from scipy.optimize import curve_fit, minimize_scalar
from studies import DEVICE, ROOT, command_line, make_tables, tables_in
from synthetic import FACTORS, PILLAR, fitted, integrated, kittel, with_fit
from typer.testing import CliRunner

from stnolib import analyse, load_study, open_results
from stnolib.analyses.catalog import request_of
from stnolib.cli.app import app
from stnolib.support.errors import StnoError

FIELD_MT = np.linspace(20, 300, 15)
NOISE_GHZ = 0.003 * np.random.default_rng(0).normal(size=24)
RESONANCE = {"field_mT": FIELD_MT, "frequency_GHz": kittel(FIELD_MT) + NOISE_GHZ[:15]}
IN_PLANE = {"field_polar": "90 deg", "polarizer_polar": "90 deg"}
DISC, CURRENT_MA = study_keys("perp-disc"), np.linspace(-1.2, -0.2, 24)


def disc(current_mA):
    """The paper's disc at 300 K, in SI units: its frequency in GHz and its linewidth in MHz."""
    moment, tesla, skew = 866e3 * np.pi * 30e-9**2 * 3e-9, MU0 * 866e3, 0.6
    pull = -constants.hbar * 1e-3 * current_mA * 0.38 * 0.8 / (2 * constants.e * moment * 0.02)
    z = (np.sqrt(1 + 4 * skew * pull / tesla) - 1) / (2 * skew)
    stability = 0.02 * (1 + skew * z / (1 + skew * z))
    diffusion = 2 * 0.02 * 1.76e11 * constants.k * 300 / (moment * (1 - z**2) * stability**2)
    return 176 * tesla * z / (2 * np.pi), 1e-6 * diffusion / (2 * np.pi)


def headlines(keys, data, guess, tables):
    findings = request_of(load_study(with_fit(keys, data, guess)), "fit").findings(tables)
    return " ".join(each.text for each in findings if each.is_headline)


def assert_recovered(rows, truth, close):
    assert (rows.status == "determined").all()
    for key, value in truth.items():
        assert rows.value[key] == pytest.approx(value, rel=close), key


def test_exact_resonances_in_both_signs_of_the_field_give_the_device_back():
    # At −30 mT the magnet has not yet reversed; at −100 mT it has.
    field = np.array([-300, -200, -100, -30, 0, 30, 100, 100, 200])
    data = {"field_mT": field, "frequency_GHz": kittel(np.where(field < -50, -field, field))}
    guess = {"magnetization": 1040, "in_plane_anisotropy_field": 7, "g_factor": 1.8}
    rows, tables = fitted(PILLAR, data, guess, starts=2)
    truth = {"magnetization": 800, "in_plane_anisotropy_field": 10, "g_factor": 2.1}
    assert_recovered(rows, truth, 1e-6)
    points = tables["fit_points"].set_index("field_mT")
    assert (points.states[-30], points.states[200], set(points.state)) == (2, 1, {"S"})
    assert tables["fit_quality"].misfit.isna().all()


@pytest.mark.parametrize("errors", [None, np.linspace(0.004, 0.012, 15)])
def test_errors_and_correlations_are_those_of_scipy_on_the_closed_form(errors):
    data = RESONANCE | ({} if errors is None else {"frequency_error_GHz": errors})
    rows, tables = fitted(PILLAR, data, {"in_plane_anisotropy_field": 13, "g_factor": 2.4})
    values, covariance = curve_fit(
        lambda field, anisotropy, g: g / 2.1 * kittel(field + anisotropy - 10),
        *(FIELD_MT, data["frequency_GHz"], (10, 2.1), errors, errors is not None),
    )
    rows, spread = rows.loc[["in_plane_anisotropy_field", "g_factor"]], np.diag(covariance) ** 0.5
    assert (abs(rows.value - values) < 0.02 * spread).all()
    np.testing.assert_allclose(rows.error, spread, 1e-2)
    correlation = tables["fit_correlations"].correlation.min()
    assert correlation == pytest.approx(covariance[0, 1] / spread.prod(), abs=1e-3)


def test_the_angle_of_the_field_tells_the_anisotropy_in_the_plane():
    easy, hard = (MU0 * 8e5 * (n - FACTORS[0]) + 0.01 for n in FACTORS[1:])

    def resonance(angle):
        def energy(phi):
            return easy * np.sin(phi) ** 2 / 2 - 0.15 * np.cos(phi - angle)

        phi = minimize_scalar(energy, (angle - 0.1, angle)).x
        along = 0.15 * np.cos(phi - angle)
        stiffness = (along + easy * np.cos(2 * phi)) * (along + hard - easy * np.sin(phi) ** 2)
        return 2.1e-9 * constants.value("Bohr magneton") / constants.h * np.sqrt(stiffness)

    angles = np.arange(0, 360, 25)
    data = {"field_azimuth_deg": angles, "frequency_GHz": list(map(resonance, np.radians(angles)))}
    keys = PILLAR | {"device": PILLAR["device"] | {"field": "150 mT", "damping": 0.002}}
    rows, _ = fitted(keys, data, {"magnetization": 600, "in_plane_anisotropy_field": 13})
    assert_recovered(rows, {"magnetization": 800, "in_plane_anisotropy_field": 10}, 1e-3)


def test_the_disc_shows_only_p_over_alpha_until_its_linewidth_joins_in():
    frequency, width = disc(CURRENT_MA[::3])
    data = {"current_mA": CURRENT_MA[::3], "frequency_GHz": frequency + NOISE_GHZ[:8]}
    guess = {"polarization": 0.3, "damping": 0.025}
    rows, tables = fitted(DISC, data, guess)
    assert (rows.status == "undetermined").all() and rows.error.isna().all()
    ((name, value, error),) = tables["fit_combinations"].to_numpy()
    assert name == "polarization / damping" and abs(value - 19) < 3 * error < 0.02
    assert "does tell polarization / damping = 19.00" in headlines(DISC, data, guess, tables)
    rows, _ = fitted(DISC, data | {"linewidth_MHz": width * (1 + NOISE_GHZ[8:16])}, guess)
    assert_recovered(rows, {"polarization": 0.38, "damping": 0.02}, 5e-3)


def test_a_mode_hop_and_an_outlier_are_marked_and_pull_nothing():
    shift = np.zeros(24)
    shift[:6], shift[15] = 0.15, -3
    data = {"current_mA": CURRENT_MA, "frequency_GHz": disc(CURRENT_MA)[0] + NOISE_GHZ + shift}
    rows, tables = fitted(DISC, data, {"polarization": 0.3, "asymmetry": 1.5})
    assert_recovered(rows, {"polarization": 0.38, "asymmetry": 2}, 4e-3)
    assert tables["fit_points"].is_outlier.tolist() == (shift != 0).tolist()
    assert tables["fit_quality"].misfit.isna().all()


def test_where_rest_and_an_orbit_coexist_each_point_is_given_its_own():
    keys, current = study_keys("perp-ellipse"), [-1.1, -0.9, -0.7, -0.5, -0.3]
    turning = integrated(keys, {"current_mA": current}, (0.8, 0, 0.6), 8)
    # The resonance at zero current is the reference's.
    data = {"current_mA": [*current, 0], "frequency_GHz": [*turning, 3.076442]}
    rows, tables = fitted(keys, data, {"magnetization": 1050, "polarization": 0.3})
    assert_recovered(rows, {"magnetization": 866, "polarization": 0.38}, 2e-4)
    points = tables["fit_points"]
    assert points.state.tolist() == ["solo"] * 5 + ["S"]
    assert points.states.tolist() == [1, 1, 1, 2, 2, 1]


def test_a_bound_and_a_parameter_with_no_effect_are_not_passed_off_as_found():
    guess, vary = {"magnetization": 700, "efficiency": 0.4}, {"magnetization": {"to": "790 kA/m"}}
    rows, _ = fitted(PILLAR, RESONANCE, guess, vary=[vary, "efficiency"])
    assert rows.value.tolist() == pytest.approx([0.4, 790])
    assert rows.note.tolist() == ["the search has found no good fit", "on its upper bound"]
    assert (rows.status == "undetermined").all()
    rows, _ = fitted(PILLAR, RESONANCE, guess)
    assert rows.value.tolist() == pytest.approx([0.4, 800], rel=1e-3)
    assert rows.note.fillna("").tolist() == ["the data cannot tell it", ""]


@pytest.mark.parametrize(
    ("added", "errors", "why"),
    [
        (0.2 * np.sin(FIELD_MT / 50), {}, "follow a trend"),
        (np.maximum(FIELD_MT - 210, 0) ** 2 / 1.5e5, {}, "follow a trend"),
        (0, {"frequency_error_GHz": np.full(15, 0.001)}, "times their errors"),
    ],
    ids=["wavy", "drifting off", "errors too small"],
)
def test_data_that_the_model_does_not_describe_is_said_to_be_so(added, errors, why):
    data = RESONANCE | errors | {"frequency_GHz": RESONANCE["frequency_GHz"] + added}
    guess = {"magnetization": 700, "g_factor": 2}
    rows, tables = fitted(PILLAR, data, guess, starts=2)
    assert re.match(f"The model does not describe.*{why}", headlines(PILLAR, data, guess, tables))
    assert rows.note.notna().all()


def film(**device):
    shape = {"diameter": "60 nm", "thickness": "2 nm", "demagnetization": "thin-film"}
    magnet = {"magnetization": "800 kA/m", "damping": 0.01, "oscillators": [{"efficiency": 0.4}]}
    return {"device": shape | magnet | device}


UPRIGHT = {
    "field_mT": FIELD_MT,
    "frequency_GHz": 0.176 / (2 * np.pi * 1.0001) * (FIELD_MT + 1300 - 8e8 * MU0) + NOISE_GHZ[:15],
}


@pytest.mark.parametrize(
    "bounds", [["0 mT", "2000 mT"], pytest.param(None, marks=pytest.mark.long)]
)
def test_the_starts_leave_a_plateau_round_the_guess(bounds):
    vary = {"anisotropy_field": bounds}
    rows, tables = fitted(film(), UPRIGHT, {"anisotropy_field": 0}, starts=2, vary=vary)
    assert_recovered(rows, {"anisotropy_field": 1300}, 1e-4)
    study = load_study(with_fit(film(), UPRIGHT, {"anisotropy_field": 0}, starts=2, vary=vary))
    said = [each.text for each in request_of(study, "fit").findings(tables) if each.is_headline]
    assert said[-1].startswith("Only one start reached this fit")


@pytest.mark.parametrize(
    ("keys", "data", "guess", "fit"),
    [
        (
            film(),
            UPRIGHT,
            {"anisotropy_field": 100},
            {"starts": 2, "vary": {"anisotropy_field": ["0 mT", "500 mT"]}},
        ),
        (PILLAR, RESONANCE | {"frequency_GHz": 30 - kittel(FIELD_MT)}, {"g_factor": 2}, {}),
    ],
    ids=["two starts on a plateau", "one start alone"],
)
def test_a_search_that_proves_nothing_says_nothing_of_the_data(keys, data, guess, fit):
    rows, tables = fitted(keys, data, guess, **fit)
    said = headlines(keys, data, guess, tables)
    assert said.startswith("The search has found no good fit") and "cannot tell" not in said
    assert tables["fit_quality"].agreeing_starts.tolist() == [0] and rows.error.isna().all()


def test_a_guess_a_hundred_times_too_small_does_not_stall():
    frequency = 0.176 / (2 * np.pi * 1.0001) * np.sqrt(FIELD_MT * (FIELD_MT + 8e8 * MU0))
    data = {"field_mT": FIELD_MT, "frequency_GHz": frequency + NOISE_GHZ[:15]}
    rows, _ = fitted(film(field_polar="90 deg"), data, {"magnetization": 8}, starts=2)
    assert_recovered(rows, {"magnetization": 800}, 1e-3)


@pytest.mark.long
@pytest.mark.parametrize("guess", [(1000, 500, 0.45), (1100, 400, 0.5)])
def test_the_only_point_beyond_the_clamshell_is_kept_and_the_fit_is_good(guess):
    # Synthetic, with 25 MHz of noise. Only the last point is on the out-of-plane orbit.
    data = {
        "current_mA": np.add.outer([0.42, 0.438, 0.456], 0.028 * np.arange(6)).ravel(),
        "field_mT": np.repeat([60, 90, 120], 6),
        "frequency_GHz": np.ravel(
            [
                [3.277, 2.896, 2.590, 2.265, 2.007, 1.692],
                [3.775, 3.420, 3.120, 2.805, 2.526, 2.206],
                [3.948, 3.644, 3.315, 2.963, 2.532, 3.098],
            ]
        ),
    }
    keys = film(length="100 nm", width="60 nm", damping=0.012, skew=0.2, **IN_PLANE)
    keys["device"]["demagnetization"] = [0.025, 0.053, 0.922]
    del keys["device"]["diameter"]
    truth = {"magnetization": 1000, "anisotropy_field": 500, "efficiency": 0.45}
    rows, tables = fitted(keys, data, dict(zip(truth, guess, strict=True)))
    assert_recovered(rows, truth, 0.03)
    quality = tables["fit_quality"].iloc[0]
    assert pd.isna(quality.misfit) and quality.outliers == 0 and quality.rms_GHz < 0.02


@pytest.mark.long
def test_a_point_at_the_very_end_of_a_branch_does_not_feign_small_errors():
    # A thin film shows only μ0 Ms less the anisotropy field, and the efficiency over Ms.
    data = {
        "current_mA": [0.6720457, 0.7573848, 0.842724, 0.9280631, 1.0134022, 0.7121054,
                       0.8025315, 0.8929576, 0.9833837, 1.0738098, 0.6566521, 0.7521652,
                       0.8476782, 0.9431912, 1.0387043, 1.1342173],
        "field_mT": 57.859908 * np.repeat([1, 1.5, 2], [5, 5, 6]),
        "frequency_GHz": [4.1661, 3.4314, 2.8827, 2.3439, 1.5725, 4.7226,
                          4.0022, 3.3867, 2.7328, 4.5853, 6.1375, 5.0308,
                          4.2256, 3.5004, 1.5832, 6.7395],
        "frequency_error_GHz": np.full(16, 0.0127),
    }  # fmt: skip
    own = {"damping": 0.01682735, "skew": 0.1616284, "diameter": "80 nm"}
    keys = film(in_plane_anisotropy_field="27.66354 mT", **own, **IN_PLANE)
    guess = {"magnetization": 679.83, "anisotropy_field": 56.293, "efficiency": 0.36877}
    rows, tables = fitted(keys, data, guess)
    assert rows.note.tolist() == ["the data cannot tell it"] * 3
    assert tables["fit_quality"].rms_GHz[0] < 0.02


@pytest.mark.long
def test_guesses_whose_range_holds_torques_without_end_give_the_device_back():
    data = {"current_mA": CURRENT_MA[::2], "frequency_GHz": disc(CURRENT_MA[::2])[0]}
    data["frequency_GHz"] += NOISE_GHZ[:12]
    keys = DISC | {"device": DISC["device"] | {"oscillators": [{"efficiency": 1, "skew": 0}]}}
    rows, _ = fitted(keys, data, {"efficiency": 2.8, "skew": 0.1}, starts=3)
    assert_recovered(rows, {"efficiency": 0.304, "skew": 0.6}, 5e-3)


def test_the_fitted_study_of_an_ellipse_does_not_call_it_a_disc():
    keys = PILLAR | {"device": PILLAR["device"] | {"demagnetization": "shape"}}
    study = load_study(with_fit(keys, RESONANCE, {"magnetization": 800}, starts=1))
    (text,) = request_of(study, "fit").texts(analyse(study, "fit")).values()
    assert "demagnetization: shape" in text
    assert load_study(YAML(typ="safe").load(text)).physics().demagnetization == "disc"


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        ({"vary": ["magnetisation"]}, "Did you mean `magnetization`"),
        ({"vary": ["field"]}, "`field` is a column of the data"),
        ({"vary": ["anisotropy", "anisotropy_field"]}, "`anisotropy` is varied already"),
        ({"vary": ["damping2"]}, "names oscillator 2"),
        ({"vary": {"damping": [0.1, 0.01]}}, "leave no room"),
        ({"points": {"frequency_GHz": [8]}}, "too few"),
        ({"points": None, "data": "absent.csv"}, "absent.csv"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused_by_name(fit, message):
    with pytest.raises(StnoError, match=message):
        load_study(with_fit(PILLAR, RESONANCE, {"damping": 0.01}, **fit))


def test_the_second_of_a_pair_is_fitted_alone_and_written_back_to_it():
    data = {"current_mA": CURRENT_MA[::8], "frequency_GHz": disc(CURRENT_MA[::8])[0]}
    device = DEVICE | {
        "oscillators": [DEVICE["oscillators"][1], {"polarization": 0.3, "asymmetry": 2}]
    }
    fit = {"data": "x", "points": {k: v.tolist() for k, v in data.items()}, "starts": 1}
    keys = {"device": device, "thresholds": {"separation": "20 nm"}}
    study = load_study(keys | {"fit": fit | {"vary": ["polarization2"]}})
    (text,) = request_of(study, "fit").texts(analyse(study, "fit")).values()
    again = load_study(YAML(typ="safe").load(text))
    assert list(again.analyses()) == ["thresholds"]
    np.testing.assert_allclose(again.physics().discs.oscillators, [(0.44, 1.8), (0.38, 2)], 1e-6)


def test_new_data_reruns_only_the_fit_and_the_archive_needs_no_file(tmp_path):
    heading, file = r"<b>$\peak$=1", tmp_path / "<i>$_$.csv"
    rows = pd.DataFrame({"H (Oe)": 10 * FIELD_MT, f"{heading} (GHz)": RESONANCE["frequency_GHz"]})
    fit = {"data": file.name, "vary": ["magnetization"], "columns": {"frequency": heading}}
    keys = {"fit": fit | {"starts": 1}, "characteristics": None, "figures": {"dpi": 50}}
    YAML().dump(PILLAR | keys, tmp_path / "small.yaml")
    made = []
    for count in (15, 14):
        rows.head(count).to_csv(file, index=False)
        parts = make_tables(load_study(tmp_path / "small.yaml"), tmp_path)
        made.append({part.parents[1].name for part in parts})
    assert made == [{"fit", "characteristics"}, {"fit"}]
    with chdir(tmp_path):
        checked = CliRunner().invoke(app, ["check", "small.yaml"]).output
        assert "14 used" in checked and "20 to 280, from `H (Oe)`" in checked and heading in checked
        assert CliRunner().invoke(app, ["archive", "small.yaml", "-o", "a.zip"]).exit_code == 0
        file.unlink()
        assert CliRunner().invoke(app, ["report", "a.zip", "-o", "again"]).exit_code == 0
    page = (tmp_path / "again" / "report.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;$_$.csv" in page and "<i>$" not in page and heading not in page
    assert (tmp_path / "again" / "figures" / "fit.png").exists()
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert "fitted.yaml" in archive.namelist()
        carried = load_study(archive.extract("study.yaml", tmp_path / "again"))
    assert carried.fit.points["frequency_GHz"] == pytest.approx(RESONANCE["frequency_GHz"][:14])
    assert len(open_results(tmp_path / "a.zip")["fit_points"]) == 14


@pytest.mark.long
def test_the_tutorial_leads_from_the_file_to_the_true_locking_range(tmp_path):
    page, printed = (ROOT / "docs" / "tutorial-fit.md").read_text(encoding="utf-8"), ""
    programs = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "yaml":
            (tmp_path / "oscillator.yaml").write_text(text, encoding="utf-8")
        elif language == "text":
            assert " ".join(text.split()) in " ".join(printed.split())
        else:
            script = re.sub(r"(?m)^stno", shlex.join(command_line("stno")), text)
            printed += subprocess.check_output(
                [*programs[language], script], cwd=tmp_path, text=True
            )
    # The values that the page's script starts from, in Slavin and Tiberkevich's locking range.
    power = (2 - 1) / (2 + 0.8)
    nu = 2 * -1.2 / (0.3 * (2 + 0.8))
    found = tables_in(tmp_path, "oscillator")["locking_ranges"].iloc[0]
    low, high = found["hold_low_GHz"], found["hold_high_GHz"]
    assert (low + high) / 2 == pytest.approx(2 * (8 - 1.2 * power), abs=0.003)
    assert high - low == pytest.approx(2 * 0.04 * 0.5 * np.hypot(1, nu), rel=0.03)
