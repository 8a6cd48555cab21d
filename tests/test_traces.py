"""The section `traces`, and the fit that awaits its peaks."""

import shutil
import zipfile

import numpy as np
import pytest
import yaml
from studies import command, make_tables

from stnolib import analyse, load_study, open_results
from stnolib.analyses.catalog import FullStudy
from stnolib.analyses.traces import files
from stnolib.analyses.traces.thinning import MOST_POINTS, thinned
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.results.folder import Folder
from stnolib.study import StudyError
from stnolib.support.errors import StnoError

GUESS = {
    "kind": "universal",
    "base_frequency": "9.8 GHz",
    "base_linewidth": "400 MHz",
    "threshold_current": "1.1 mA",
    "nonlinear_shift": "2.5 GHz",
    "oscillators": [{}],
}
FIT = {
    "data": "peaks",
    "vary": ["base_frequency", "nonlinear_shift"],
    "columns": {"linewidth": "none", "power": "none"},
    "starts": 1,
}
TRACES = {"files": "in/*.csv", "resolution_bandwidth": "3 MHz"}
CURRENTS = (1.5, 2, 2.5, 3, 4)
WIDTH_GHZ, POWER_NW = 0.06, 5.0


def frequency_GHz(current):
    """Slavin and Tiberkevich's, for f0 = 10 GHz, N = 3 GHz, I_th = 1.1 mA and Q = 0."""
    return 10 + 3 * (1 - 1.1 / current)


def write_spectrum(path, *lines, seed=0):
    """Each line is a centre and a power, seen through a Gaussian filter 3 MHz wide."""
    f = np.linspace(9, 27, 6001)
    density = sum(p * WIDTH_GHZ / 2 / np.pi / ((f - c) ** 2 + WIDTH_GHZ**2 / 4) for c, p in lines)
    level = (1e-3 + 1.0645 * 3e-3 * density) * np.random.default_rng(seed).gamma(100, 0.01, len(f))
    path.parent.mkdir(exist_ok=True)
    rows = np.c_[1e9 * f, 10 * np.log10(1e-6 * level)]
    np.savetxt(path, rows, "%.10g", ",", header="Frequency (Hz),Power (dBm)", comments="")


def study_file(folder, **keys):
    (folder / "s.yaml").write_text(yaml.safe_dump({"traces": TRACES} | keys))
    return folder / "s.yaml"


@pytest.fixture
def lab(tmp_path):
    for seed, current in enumerate(CURRENTS):
        line = (frequency_GHz(current), POWER_NW)
        write_spectrum(tmp_path / "in" / f"I={current}mA.csv", line, seed=seed)
    return tmp_path


def test_peaks_are_those_that_were_made(lab):
    write_spectrum(lab / "in" / "I=0.5mA.csv")
    (lab / "in" / "I=9mA.csv").write_text("The analyser timed out\n")
    keys = TRACES | {"gain": "20 dB", "field": "30 mT"}
    tables = analyse(load_study(study_file(lab, traces=keys)), "traces")
    noise, peaks = tables["peaks"].iloc[0], tables["peaks"].iloc[1:]
    assert (noise.status, noise.current_mA) == ("none", 0.5)
    assert tuple(peaks.current_mA) == CURRENTS
    assert set(peaks.field_mT) == {30}
    assert (abs(peaks.f_GHz - frequency_GHz(peaks.current_mA)) < 4 * peaks.f_error_GHz).all()
    np.testing.assert_allclose(peaks.linewidth_MHz, 1e3 * WIDTH_GHZ, rtol=0.1)
    np.testing.assert_allclose(peaks.power_nW, POWER_NW / 100, rtol=0.05)
    assert list(tables["traces"].dropna(subset="reason").file) == ["in/I=9mA.csv"]
    points = tables["trace_points"].query("current_mA == 2")
    assert 100 < len(points) <= MOST_POINTS
    top = 1.0645 * 3e-3 * POWER_NW * 2 / np.pi / WIDTH_GHZ
    assert points.fitted.max() == pytest.approx(top, rel=0.1)


def test_the_map_puts_each_line_at_its_bias_and_frequency(lab):
    from stnolib.analyses.traces import figure

    study = load_study(study_file(lab))
    tables = analyse(study, "traces")
    mesh = figure.draw_map(tables, study, True).axes[0].collections[0]
    corners = np.asarray(mesh.get_coordinates())
    brightest = corners[np.asarray(mesh.get_array()).argmax(axis=0), 0, 1]
    currents = np.sort(CURRENTS)
    assert ((corners[0, :-1, 0] < currents) & (currents < corners[0, 1:, 0])).all()
    assert brightest == pytest.approx([frequency_GHz(each) for each in currents], abs=0.05)
    labels = [each.get_text() for each in figure.draw_fits(tables, study, True).axes[0].texts]
    assert len(labels) == len(currents) > 3


def test_a_field_sweep_gives_the_fit_every_line(tmp_path):
    field, rng = np.linspace(0, 300, 601), np.random.default_rng(1)
    for source in (4, 6, 8):
        u = (field - 20 * source) / 4
        volts = 1e-6 * ((3 + 2 * u) / (1 + u * u) + rng.normal(0, 0.02, len(u)))
        path, header = tmp_path / f"f={source}GHz.csv", "Field (mT),Voltage (V)"
        np.savetxt(path, np.c_[field, volts], "%.8g", ",", header=header, comments="")
    device = {"diameter": "60 nm", "thickness": "3 nm", "damping": 0.02}
    device |= {"magnetization": "866 kA/m", "oscillators": [{"efficiency": 0.3}]}
    keys = {"traces": {"files": "*.csv", "kind": "spin-diode"}, "device": device}
    study = load_study(study_file(tmp_path, fit={"data": "peaks", "vary": "damping"}, **keys))
    tables = analyse(study, "traces")
    np.testing.assert_allclose(tables["peaks"].symmetric, 3e-6, rtol=0.03)
    points = study.fit.with_tables(study, tables).points
    assert points["frequency_GHz"] == (4, 6, 8)
    np.testing.assert_allclose(points["field_mT"], [80, 120, 160], atol=0.2)
    np.testing.assert_allclose(points["linewidth_mT"], 8, rtol=0.05)
    tables["peaks"].loc[0, ["status", "reason"]] = "unresolved", "cut off by the end of the trace"
    assert study.fit.with_tables(study, tables).points["frequency_GHz"] == (6, 8)


def test_the_fit_takes_the_fundamental_beside_a_stronger_harmonic(lab):
    f = frequency_GHz(2)
    write_spectrum(lab / "in" / "I=2mA.csv", (f, POWER_NW), (2 * f, 3 * POWER_NW))
    keys = {"traces": TRACES | {"field": "30 mT"}, "fit": FIT | {"columns": {}}}
    study = load_study(study_file(lab, device=GUESS, **keys))
    points = study.fit.with_tables(study, analyse(study, "traces")).points
    np.testing.assert_allclose(points["frequency_GHz"], frequency_GHz(np.array(CURRENTS)), 1e-3)
    np.testing.assert_allclose(points["power_nW"], POWER_NW, rtol=0.05)
    assert "field_mT" not in points


def test_a_background_takes_away_a_spurious_line(lab):
    write_spectrum(lab / "in" / "I=2mA.csv", (12, POWER_NW), (15, 2 * POWER_NW))
    write_spectrum(lab / "in" / "I=2mA off.csv", (15, 2 * POWER_NW), seed=9)
    keys = TRACES | {"files": "in/I=2mA*", "background": "in/I=2mA off.csv"}
    peaks = analyse(load_study(study_file(lab, traces=keys)), "traces")["peaks"]
    assert peaks.f_GHz[0] == pytest.approx(12, abs=0.003)
    assert peaks.power_nW.sum() == pytest.approx(POWER_NW, rel=0.05)


def test_thinning_keeps_a_narrow_line_and_a_missed_spike():
    x = np.linspace(0, 10, 100_000)
    fitted = 1 + 100 / (1 + ((x - 3) / 0.001) ** 2)
    level = fitted + np.random.default_rng(0).normal(0, 0.1, len(x))
    level[70_000] = 50
    few_x, few_levels, _ = thinned(x, level, fitted, [(3, 0.002)])
    assert few_levels[few_x < 5].max() > 97
    assert few_levels[few_x > 5].max() == 50


def test_odd_names_are_found_and_stay_text(tmp_path):
    for name in ("run [1]/µ {a} %41 I=2mA.csv", "=1+1 I=3mA.csv"):
        write_spectrum(tmp_path / name, (12, POWER_NW))
    study = load_study(study_file(tmp_path, traces={"files": ["run [1]/*.csv", "=*"]}))
    peaks = analyse(study, "traces")["peaks"]
    assert list(peaks.file) == ["run [1]/µ {a} %41 I=2mA.csv", "./=1+1 I=3mA.csv"]
    assert peaks.power_nW.isna().all()


def test_an_edit_reruns_one_file_and_a_move_or_a_gain_none(lab, tmp_path_factory):
    make_tables(load_study(study_file(lab)), lab)
    moved = shutil.copytree(lab, tmp_path_factory.mktemp("moved") / "lab")

    def left():
        study = load_study(study_file(moved, traces=TRACES | {"gain": "3 dB"}, device=GUESS))
        plan = Plan(Targets(study, Folder(moved / "results" / "s")))
        return [files.name_of(cell) for tile in plan.to_compute for cell in tile.box["file"]]

    assert left() == []
    write_spectrum(moved / "in" / "I=3mA.csv", (12, 1))
    assert left() == ["in/I=3mA.csv"]


def test_a_file_that_changes_after_planning_is_noticed(lab):
    study = load_study(study_file(lab))
    write_spectrum(lab / "in" / "I=3mA.csv", (12, 1))
    with pytest.raises(StnoError, match=r"I=3mA.csv` has changed"):
        analyse(study, "traces")


def test_a_study_with_no_device_records_none(lab):
    study = load_study(study_file(lab))
    assert "device" not in study.resolved()
    assert FullStudy.from_resolved(study.resolved()).resolved() == study.resolved()
    assert "found" not in study.as_file()["traces"]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"traces": {"files": "out/*.csv"}}, "traces.files: no file matches"),
        ({"traces": {"files": "s.yaml"}}, "traces.files: `s.yaml`"),
        ({"traces": TRACES | {"background": "in/*"}}, "traces.background: 5 files match"),
        ({"traces": TRACES | {"gain": "30"}}, "traces.gain: `30` is no gain"),
        ({"fit": FIT}, "device: missing key"),
        ({"device": GUESS, "fit": FIT | {"sheet": "A"}}, "fit.sheet: this is for a data file"),
    ],
)
def test_faults_are_told_on_loading(lab, keys, said):
    with pytest.raises(StudyError, match=said):
        load_study(study_file(lab, **keys))


@pytest.mark.parametrize("limit", ["MAX_TRACES", "MAX_TRACE_BYTES"])
def test_limits_are_refused_on_loading(lab, monkeypatch, limit):
    monkeypatch.setattr(files, limit, 4)
    with pytest.raises(StudyError, match=r"traces.files: .*over"):
        load_study(study_file(lab))


@pytest.mark.long
def test_from_files_to_a_fit_and_its_archive(lab, tmp_path_factory):
    file, here = study_file(lab, device=GUESS, fit=FIT), tmp_path_factory.mktemp("elsewhere")
    (lab / "in" / "I=9mA.csv").write_text("The analyser timed out\n")
    assert "6 of 6 files" in command("stno", "check", file, cwd=here)
    assert "Left out: `in/I=9mA.csv`" in command("stno", "run", file, "--cores", 1, cwd=here)
    np.testing.assert_allclose(open_results(here / "results/s")["fit"].value, [10, 3], rtol=3e-3)
    assert "up to date" in command("stno", "run", file, "--cores", 1, cwd=here)
    assert list(load_study(here / "results/s/fitted.yaml").analyses()) == ["characteristics"]
    command("stno", "archive", file, cwd=here)
    shutil.rmtree(lab / "in")
    command("stno", "report", "s.zip", cwd=here)
    assert {"found", "points"} <= {*(s := open_results(here / "s.zip").study)["traces"], *s["fit"]}
    with zipfile.ZipFile(here / "s.zip") as archive:
        assert not any(str(lab).encode() in archive.read(name) for name in archive.namelist())


@pytest.mark.long
def test_too_few_peaks_still_give_the_traces(lab):
    file = study_file(lab, device=GUESS, fit=FIT, traces=TRACES | {"files": "in/I=2*"})
    for _ in range(2):
        printed = command("stno", "run", file, "--cores", 1, cwd=lab, code=1)
        assert "fit.data: `peaks` has a line" in printed
    assert len(open_results(lab / "results/s")["peaks"]) == 2
    assert (lab / "results/s/report.html").exists()
