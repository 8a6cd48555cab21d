"""What a notebook uses: the example, a study's summary, `draw`, and the device's portrait."""

import runpy
from contextlib import chdir

import matplotlib as mpl
import numpy as np
import pytest
from studies import DEVICE, ROOT, make_tables, study_of

from stnolib import analyse, draw, load_study, open_results, simulate, trajectory
from stnolib.analyses.portrait import figure as portrait


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    with chdir(where := tmp_path_factory.mktemp("notebook")):
        return runpy.run_path(str(ROOT / "examples" / "notebook.py")) | {"where": where}


def test_the_example_runs_and_its_restyling_is_saved(cells):
    assert len(cells["orbits"]) > 3
    assert "An in-plane pillar" in (cells["where"] / "characteristics.svg").read_text("utf-8")
    assert cells["figure"]._repr_png_().startswith(b"\x89PNG")


def test_a_study_shows_as_a_short_summary_and_its_name_stays_text():
    axis = {"from": "-2 mA", "to": "0.5 mA", "points": 2001}
    study = study_of(name="<b>&", phase_diagram={"current": axis, "separation": "20 nm"})
    for text in (repr(study), study._repr_html_()):
        assert "60 nm across" in text
        assert "2,001 values from -2 to 0.5" in text
        assert len(text) < 3000
    assert "&lt;b&gt;&amp;" in study._repr_html_()


def test_draw_takes_results_from_before_a_section_gained_a_table():
    (figure,) = draw(ROOT / "tests" / "data" / "format-1.zip", "thresholds").values()
    assert figure.axes[0].patches


def test_draw_takes_a_folder_or_its_tables_and_leaves_the_users_style(tmp_path):
    make_tables(study_of(models=["analytic"], thresholds={"separation": "20 nm"}), tmp_path)
    before, folder = dict(mpl.rcParams), tmp_path / "results" / "small"
    assert list(draw(folder)) == ["thresholds", "portrait"]
    assert dict(mpl.rcParams) == before
    tables = open_results(folder)
    tables["thresholds"] = tables["thresholds"].assign(status="absent")
    tables["state_edges"] = tables["state_edges"][:0]
    assert draw(tables, "thresholds")["thresholds"].get_label() == "No threshold was found."
    with pytest.raises(ValueError, match="They hold thresholds, portrait"):
        draw(tables, "basins")
    with pytest.raises(TypeError, match="results"):
        draw(dict(tables))


@pytest.mark.parametrize(("current", "turns_about_z"), [(0.7, False), (1.3, True)])
def test_the_portrait_is_the_trajectory_and_peaks_at_its_frequency(cells, current, turns_about_z):
    study = load_study(cells["study"].resolved() | {"portrait": {"current": f"{current} mA"}})
    rows = analyse(study, "portrait")["portrait"]
    moments, times = rows[["mx", "my", "mz"]].to_numpy(), rows.time_ns.to_numpy()
    path = trajectory(
        study, current_mA=current, start=moments[:1], duration_ns=times[-1], samples=len(times)
    )
    np.testing.assert_allclose(moments, path[["mx1", "my1", "mz1"]], atol=5e-3)
    assert (rows.mz.min() * rows.mz.max() > 0) == turns_about_z
    frequencies, power = portrait._spectrum(moments, times[1])
    assert frequencies[power.argmax()] == pytest.approx(rows.f_GHz[0], rel=0.02)


def test_a_pairs_portrait_is_at_one_of_its_points_that_lock():
    study = study_of(phase_diagram={"current": ["-2 mA", "-0.5 mA", "0 mA"], "separation": "20 nm"})
    rows = analyse(study, "portrait")["portrait"].drop_duplicates("oscillator")
    assert (
        rows[["current_mA", "separation_nm", "outcome"]].to_numpy().tolist()
        == [[-0.5, 20, "PL"]] * 2
    )
    run = simulate(study, current_mA=-0.5, separation_nm=20)
    np.testing.assert_allclose(rows.f_GHz, run.f1_GHz[0], rtol=3e-4)


def test_a_device_that_only_switches_rings_at_kittels_frequency_beside_its_arrows():
    own = {"oscillators": [{"efficiency": 0.3}], "anisotropy_field": "1500 mT", "field": "-50 mT"}
    results = analyse(load_study({"device": DEVICE | own, "portrait": {}}), "portrait")
    rows = results["portrait"]
    assert (rows.outcome[0], rows.current_mA[0], rows.f_GHz[0]) == ("S", 0, 0)
    turns = np.ptp(np.unwrap(np.arctan2(rows.my, rows.mx))) / (2 * np.pi)
    stiffness_T = 1.5 - 4e-7 * np.pi * 866e3 - 0.05 * np.sign(rows.mz[0])
    assert turns / rows.time_ns.max() == pytest.approx(28.025 * stiffness_T, rel=0.02)
    sketch = draw(results)["portrait"].axes[0]
    heights = {text.get_text(): text.xy[1] for text in sketch.texts if hasattr(text, "xy")}
    assert heights["H"] < 0 < heights["p"]
