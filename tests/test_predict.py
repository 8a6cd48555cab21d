"""A fit's errors in the predictions, against closed forms."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from any_device import MU0, study_keys
from ruamel.yaml import YAML
from scipy.optimize import curve_fit
from studies import ROOT, command_line, tables_in
from synthetic import PILLAR, kittel, with_fit
from test_fit import CURRENT_MA, DISC, NOISE_GHZ, disc

from stnolib import analyse, load_study
from stnolib.analyses.catalog import completed, request_of
from stnolib.grids.reading import ComputedParts
from stnolib.study import StudyError
from stnolib.study.loading import yaml_text

FIELD_MT = np.linspace(100, 300, 15)
RESONANCE = {
    "field_mT": FIELD_MT,
    "frequency_GHz": kittel(FIELD_MT) + NOISE_GHZ[:15],
    "frequency_error_GHz": np.full(15, 0.004),
}
GUESS = {"in_plane_anisotropy_field": 13, "g_factor": 2.4}
AT_REST = {"characteristics": {"current": "0 mA", "field": ["20 mT", "200 mT"]}}


def predicting(keys, data, guess, **fit):
    return with_fit(keys, data, guess, starts=1, predict=True, **fit)


def after_fit(keys):
    return completed(load_study(keys), ComputedParts())


def intervals(study, quantity):
    return analyse(study, "spread")["characteristics_spread"].query("quantity == @quantity")


def test_the_interval_of_two_correlated_parameters_is_that_of_linear_propagation():
    def model(field, anisotropy, g):
        return g / 2.1 * kittel(field + anisotropy - 10)

    best, covariance = curve_fit(
        model, *list(RESONANCE.values())[:2], (10, 2.1), [0.004] * 15, True
    )
    assert 0.96 < -covariance[0, 1] / np.sqrt(np.diag(covariance).prod()) < 0.98
    rows = intervals(load_study(predicting(PILLAR, RESONANCE, GUESS) | AT_REST), "resonance_GHz")
    for field in (20, 200):
        row = rows[(rows.field_mT == field) & (rows.branch == 1)].iloc[0]
        slopes = [(model(field, *best + d) - model(field, *best)) / 1e-6 for d in 1e-6 * np.eye(2)]
        reach = 2.160 * np.sqrt(slopes @ covariance @ slopes)  # Student's t for 13 spare points
        assert (row.high - row.low) / 2 == pytest.approx(reach, rel=0.06)
        assert row["median"] == pytest.approx(model(field, *best), abs=0.1 * reach)


@pytest.mark.long
def test_an_unknown_damping_widens_the_linewidth_and_leaves_the_frequency_alone():
    data = {"current_mA": CURRENT_MA, "frequency_GHz": disc(CURRENT_MA)[0] + NOISE_GHZ}
    keys = predicting(DISC, data, {"polarization": 0.3, "damping": 0.015})
    study = after_fit(keys | {"characteristics": {"current": "-0.7 mA"}, "spread": {"devices": 64}})
    frequency, width = (intervals(study, name).iloc[0] for name in ("f_GHz", "linewidth_MHz"))
    assert frequency.low < disc(-0.7)[0] + 0.002 and disc(-0.7)[0] - 0.002 < frequency.high
    assert frequency.high - frequency.low < 0.005
    assert width.low < disc(-0.7)[1] < width.high and width.high > 4 * width.low
    said = " ".join(each.text for each in request_of(study, "fit").findings(analyse(study, "fit")))
    assert "those of the fitted device" in said and "drawn widely" in said


def test_a_film_that_gives_only_a_difference_predicts_its_resonance():
    film = study_keys("perp-disc", demagnetization="thin-film", anisotropy_field="1400 mT")
    true = 0.176 / (2 * np.pi * 1.0004) * (FIELD_MT + 1400 - MU0 * 866e6)
    data = {"field_mT": FIELD_MT, "frequency_GHz": true + NOISE_GHZ[:15]}
    keys = predicting(film, data, {"magnetization": 800, "anisotropy_field": 1350})
    study = after_fit(keys | {"characteristics": {"current": "0 mA", "field": "200 mT"}})
    tables = analyse(study, "spread")
    rows = tables["characteristics_spread"].query("quantity == 'resonance_GHz' and low > 10")
    assert rows.high.iloc[0] - rows.low.iloc[0] < 0.005
    assert rows["median"].iloc[0] == pytest.approx(true[7], abs=0.003)
    assert tables["draws"].filter(like="magnetization").std().iloc[0] > 300


def test_the_errors_of_one_oscillator_join_the_spread_of_the_study():
    keys = predicting(PILLAR, RESONANCE, GUESS, vary=["in_plane_anisotropy_field2", "g_factor"])
    keys["device"]["oscillators"] *= 2
    own = {"devices": 32, "each": {"damping": "5 %"}, "common": {"g_factor": "0.05 %"}}
    alone, joined = (after_fit(keys | AT_REST | more) for more in ({}, {"spread": own}))
    sizes = [{each.name: each.size for each in study.spread.common} for study in (alone, joined)]
    assert sizes[0].keys() == {"in_plane_anisotropy_field2", "g_factor"}
    assert sizes[1]["g_factor"] == pytest.approx(np.hypot(sizes[0]["g_factor"], 0.00105), rel=1e-3)
    ratio = joined.spread.correlations[0][2] / alone.spread.correlations[0][2]
    assert ratio == pytest.approx(sizes[0]["g_factor"] / sizes[1]["g_factor"])
    assert joined.physics()["in_plane_anisotropy_field"] == pytest.approx([13, 10], abs=0.3)
    assert (joined.spread.devices, len(joined.spread.each)) == (32, 1)
    # As an archive holds it, it repeats the same search, and refuses other data.
    held = joined.as_file()
    searches = [request_of(load_study(each), "fit").grids()[0].folder for each in (keys, held)]
    assert searches[0] == searches[1]
    with pytest.raises(StudyError, match="no longer suits"):
        load_study(held | {"seed": 5})


def universal(data, vary, pair=False, **more):
    keys = YAML(typ="safe").load(ROOT / f"tests/data/kinds/universal{'-pair' * pair}.yaml")
    points = {name: np.asarray(each, float).tolist() for name, each in data.items()}
    fit = {"data": "synthetic", "points": points, "vary": vary, "starts": 1, "predict": True}
    return keys | {"fit": fit} | more


@pytest.mark.long
def test_a_threshold_that_was_not_measured_gets_the_fits_interval():
    current = np.linspace(1.6, 3, 15)
    true = 10 - 0.05 * current + 3 * (current - 1.1) / (current + 1.1)
    data = {"current_mA": current, "frequency_GHz": true + NOISE_GHZ[:15]}
    vary = ["threshold_current", "nonlinear_shift"]
    study = after_fit(universal(data, vary, thresholds={}, spread={"devices": 16}))
    tables = analyse(study, "spread")
    row = tables["thresholds_spread"].query("share == 1").iloc[0]
    drawn = tables["draws"]["threshold_current_mA"]  # The search does not know that it is the same.
    assert [row.low, row.high] == pytest.approx(drawn.quantile([0.025, 0.975]), abs=drawn.std() / 2)
    assert abs(row["median"] - 1.1) < 3 * drawn.std() < 0.03


def test_a_fitted_coupling_is_drawn_and_an_unknown_value_keeps_to_its_bounds():
    gap = np.linspace(100, 800, 8)
    wave = 0.2 * np.exp(-gap / 600 + 1j * (np.radians(90) - 2 * np.pi * gap / 15000))
    frequency = 10.03 + (-1) ** np.arange(8) * abs(np.sqrt(wave**2 - 0.03**2).imag)
    data = {"separation_nm": gap, "frequency_GHz": frequency + NOISE_GHZ[:8]}
    vary = {"wave_strength": None, "nonlinear_shift": ["2 GHz", "4 GHz"]}  # Rest has no shift.
    point = {"current": "2 mA", "separation": "200 nm"}
    keys = universal(data, vary, pair=True, phase_diagram=point)
    keys["coupling"] |= {"wave_strength": "100 MHz", "wave_phase": "90 deg"}
    keys["coupling"] |= {"wavelength": "15000 nm"}
    study = after_fit(keys)
    draws, _ = study.spread.nominal_draws(study, np.arange(1, 257))
    assert draws["wave_strength_MHz"].mean() == pytest.approx(200, abs=6)
    assert 0.5 < draws["wave_strength_MHz"].std() < 6
    ends = np.quantile(draws["nonlinear_shift1_GHz"], [0.025, 0.975])
    assert ends == pytest.approx([2, 4], abs=0.5)


@pytest.mark.long
def test_one_run_fits_and_predicts_and_its_fitted_study_and_archive_do_the_same(tmp_path):
    def stno(*words):
        return subprocess.check_output([*command_line("stno"), *words], cwd=tmp_path, text=True)

    keys = predicting(PILLAR, RESONANCE, GUESS) | AT_REST | {"name": "a", "spread": {"devices": 16}}
    (tmp_path / "a.yaml").write_text(yaml_text(keys), encoding="utf-8")
    assert "will use the fitted device" in stno("check", "a.yaml")
    assert "those of the fitted device" in stno("run", "a.yaml", "--cores", "1")
    tables = tables_in(tmp_path, "a")
    found = tables["characteristics"].query("field_mT == 200")["resonance_GHz"].iloc[0]
    assert found == pytest.approx(kittel(200), abs=0.003)
    again = analyse(load_study(tmp_path / "results" / "a" / "fitted.yaml"), "spread")
    ends = [each["characteristics_spread"][["low", "high"]] for each in (tables, again)]
    pd.testing.assert_frame_equal(*ends)
    stno("archive", "a.yaml")
    stno("report", "a.zip")
    assert "those of the fitted device" in (tmp_path / "a-report" / "report.html").read_text(
        "utf-8"
    )


@pytest.mark.long
def test_the_interval_of_a_threshold_covers_the_truth():
    script = [sys.executable, ROOT / "benchmarks" / "predict.py", "--sets", "12"]
    assert int(subprocess.check_output(script, text=True).split()[0]) >= 10
