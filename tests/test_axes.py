"""Any parameter as an axis: a swept value gives what a device with that value gives."""

import json
import zipfile

import pandas as pd
import pyarrow.parquet as pq
import pytest
from studies import (
    DEVICE,
    ROOT,
    assert_same_tables,
    command,
    make_tables,
    parts_in,
    span,
    study_of,
    tables_in,
    write_study,
)

from stnolib import StudyError, analyse, open_results
from stnolib.analyses.catalog import FullStudy, analyses_of
from stnolib.grids import reading
from stnolib.grids.boxes import size_of
from stnolib.pipeline.drawing import draw_all
from stnolib.pipeline.targets import Targets
from stnolib.report.writing import write_report
from stnolib.results.folder import Folder
from stnolib.support.errors import StnoError

AXES = {"current": ["-1 mA", "-0.4 mA", "0.3 mA"], "separation": "20 nm"}
FIRST, SECOND = DEVICE["oscillators"]
LONE = DEVICE | {"oscillators": [FIRST]}
SECTIONS = {
    "thresholds": ({"separation": "20 nm"}, ["analytic"]),
    "phase_diagram": (AXES | {"initial_conditions": 1}, ["analytic", "pendulum", "macrospin"]),
    "basins": (AXES | {"initial_conditions": 4}, ["pendulum"]),
    "current_sweep": (AXES, ["analytic"]),
    "separation_sweep": ({"current": "-0.4 mA", "separation": ["9 nm", "60 nm"]}, ["analytic"]),
    "locked_angle": (AXES, ["analytic"]),
    "self_consistent": (AXES, ["analytic"]),
    "coefficients": (AXES, ["analytic"]),
    "switch_on": (AXES | {"longest_rise": "1 ns"}, ["pendulum"]),
    "thermal": (
        AXES | {"temperature": "9 K", "duration": "2 ns", "realizations": 2},
        ["macrospin"],
    ),
    "array": (
        {"current": AXES["current"], "positions": [["0 nm", "0 nm"], ["80 nm", "0 nm"]]},
        ["pendulum"],
    ),
}


def drawn(where, study):
    """Draws all figures and the report, and returns the summary."""
    folder = Folder(where / "results" / "small")
    for request in analyses_of(study):
        draw_all(folder, request)
    write_report(folder, study)
    return folder.summary.read_text(encoding="utf-8")


@pytest.mark.parametrize("section", SECTIONS)
def test_a_swept_value_gives_the_rows_of_a_device_with_that_value(section, tmp_path, monkeypatch):
    """At the lower damping −1 mA lies outside the window, and at the higher one inside."""
    monkeypatch.setattr(reading, "_SLAB_CELLS", 20)
    keys, models = SECTIONS[section]
    axes = {"polarization2": 0.4, "damping": [0.02, 0.008]}
    study = study_of(models=models, **{section: keys | axes})
    assert FullStudy.from_resolved(json.loads(json.dumps(study.resolved()))) == study
    make_tables(study, tmp_path)
    swept = tables_in(tmp_path)
    del swept["portrait"]
    assert any(len(rows) for rows in swept.values())
    for table in analyses_of(study)[0].tables:
        rows, names = swept[table.name], [key.name for key in table.keys]
        assert rows.equals(rows.sort_values(names, ignore_index=True)), table.name
        assert not rows.duplicated(names).any(), table.name
    for damping in axes["damping"]:
        device = DEVICE | {
            "damping": damping,
            "oscillators": [FIRST, SECOND | {"polarization": 0.4}],
        }
        alone = analyse(study_of(models=models, device=device, **{section: keys}), section)
        there = {
            name: rows.query(f"damping == {damping} and polarization2 == 0.4")
            .drop(columns=list(axes))
            .reset_index(drop=True)
            .astype(alone[name].dtypes)  # pandas reads whole numbers as floats beside a null
            for name, rows in swept.items()
        }
        assert_same_tables(there, alone)


def test_the_workflow_computes_only_the_new_values_of_any_axis(tmp_path):
    def run(*flags, **swept):
        sections = {"phase_diagram": AXES | swept, "locked_angle": AXES | swept}
        write_study(tmp_path / "my.yaml", models=["analytic"], **sections)
        before = parts_in(tmp_path)
        command("stno", "run", "my.yaml", "--cores", "1", *flags, cwd=tmp_path)
        new = [path for path, file in parts_in(tmp_path).items() if before.get(path) != file]
        boxes = [json.loads(pq.read_schema(path).metadata[b"stnolib.box"]) for path in new]
        return study_of(models=["analytic"], **sections), boxes

    run("--until", "compute", field=["0 mT", "9 mT"], polarization2=[0.4, 0.44])
    study, boxes = run(polarization2=[0.4, 0.42, 0.44], field=["0 mT", "9 mT"])
    assert [(box["polarization2"], box["field_mT"]) for box in boxes] == [([0.42], [0, 9])] * 2
    fresh = analyse(study, "phase_diagram") | analyse(study, "locked_angle")
    fresh |= analyse(study, "portrait")
    assert_same_tables(open_results(tmp_path / "results" / "small"), fresh)
    assert len(fresh["phase_diagram"]) == 3 * 2 * 3
    about = pq.read_schema(tmp_path / "results" / "small" / "tables" / "runs.parquet").metadata
    assert json.loads(about[b"stnolib.units"])["field_mT"] == "mT"
    assert len(list(tmp_path.glob("results/small/figures/locked_angle_*.png"))) == 4


def test_many_devices_share_a_grid_and_nothing_outside_is_planned():
    swept = {"damping": {"from": 0.01, "to": 0.04, "points": 30}}
    sizes = {"diameter2": span(50, 70, 1, "nm")}
    study = study_of(models=["analytic"], locked_angle=AXES | swept, phase_diagram=AXES | sizes)
    grids = Targets(study).grids
    assert [size_of(grid.axes) for grid in grids["locked_angle"]] == [30 * 3]
    assert [grid.axes["diameter2_nm"] for grid in grids["phase_diagram"]] == [[60]]


def test_planning_does_not_visit_every_device(monkeypatch):
    visits, at = [], FullStudy.at
    monkeypatch.setattr(
        FullStudy, "at", lambda *a, **point: visits.append(point) or at(*a, **point)
    )
    axes = {"damping": span(0.01, 0.0199, 1e-4, ""), "field": span(1, 100, 1, "mT")}
    for name, (keys, models) in SECTIONS.items():
        grids = Targets(study_of(models=models, **{name: keys | axes})).grids[name]
        assert all(
            len(grid.axes["damping"]) * len(grid.axes["field_mT"]) == 10**4 for grid in grids
        )
    assert len({tuple(point.values()) for point in visits if point}) == 4


def test_a_swept_array_is_laid_out_and_drawn_anew_for_each_device():
    layout = {"shape": "chain", "discs": 3, "separation": "20 nm"}
    keys = {"current": ["-3 mA", "-0.2 mA"], "layout": layout, "spread": {"polarization": 0.01}}
    keys |= {"initial_conditions": 0}
    axes = {"diameter": ["40 nm", "70 nm"], "polarization1": [0.3, 0.4]}
    swept = analyse(study_of(models=["pendulum"], device=LONE, array=keys | axes), "array")
    assert {"outside"} < set(swept["array"].outcome)
    device = LONE | {"diameter": "70 nm", "oscillators": [FIRST | {"polarization": 0.3}]}
    alone = analyse(study_of(models=["pendulum"], device=device, array=keys), "array")
    assert alone["array_layout"].x_nm.tolist() == [0, 90, 180]
    for name in ("array", "array_layout"):
        there = swept[name].query("diameter_nm == 70 and polarization1 == 0.3")[list(alone[name])]
        pd.testing.assert_frame_equal(there.reset_index(drop=True), alone[name], check_dtype=False)


def test_a_result_named_like_a_swept_parameter_does_not_hide_its_rows():
    keys = {"current": "-0.3 mA", "damping": 0.008}
    rows = analyse(study_of(auto_oscillators=keys), "auto_oscillators")["perp_averages"]
    assert rows.damping.tolist() == [0.008] * 202


def test_a_reduced_model_is_outside_wherever_the_discs_differ(tmp_path):
    sizes = {"diameter2": ["60 nm", "66 nm"]}
    sections = {"phase_diagram": AXES | sizes, "thresholds": {"separation": "20 nm"} | sizes}
    study = study_of(models=["analytic"], current_sweep=AXES | sizes, **sections)
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    for name, column in (
        ("phase_diagram", "state"),
        ("thresholds", "status"),
        ("current_sweep", "state"),
    ):
        rows = tables[name]
        assert ((rows[column] == "outside") == (rows.diameter2_nm == 66)).all(), name
        assert set(rows.diameter2_nm) == {60, 66}
    assert tables["windows"].diameter2_nm.tolist() == [60]
    assert "published_comparison" not in tables
    assert "Not computed: 3 points" in drawn(tmp_path, study)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"thresholds": {}}, "thresholds.separation: missing key"),
        ({"device": LONE, "thresholds": {"separation": "9 nm"}}, "separation: one oscillator has"),
        (
            {"device": LONE, "thresholds": {"damping2": 0.1}},
            "damping2: the device has no oscillator 2",
        ),
        ({"device": LONE, "locked_angle": AXES}, "a pair is needed for locked_angle"),
        ({"basins": AXES | {"damping": [0.1, 2]}}, r"basins.damping.*out of range"),
        ({"basins": AXES | {"dampng": 0.1}}, "Did you mean `damping`"),
        ({"basins": AXES | {"field_mT": 10}}, "Did you mean `field`"),
        ({"basins": AXES | {"field": None}}, "basins.field: "),
        ({"basins": AXES | {"diameter": "9 nm", "width": "9 nm"}}, "`diameter` says the same"),
        ({"basins": AXES | {"load": "50 ohm"}}, "basins.load: at load = 50 ohm, .*no junction"),
        ({"sketch": {"separation": "9 nm", "damping": 0.1}}, "sketch.damping: unknown key"),
        ({"thresholds": {"separation": "9 nm", "current": "1 mA"}}, "current: a search needs two"),
        (
            {"coefficients": AXES | {"field": span(0, 2, 0.1, "T")}},
            "coefficients.field: at field = 1100 mT, it builds on the reduced models",
        ),
        (
            {"basins": AXES | {"initial_conditions": 2**20, "field": span(0, 1000, 0.1, "mT")}},
            "basins: the study asks for about 3.1e",
        ),
        (
            {"locked_angle": AXES | dict.fromkeys(("field", "field2"), span(0, 300, 0.1, "mT"))},
            "9,006,001 devices",
        ),
    ],
)
def test_a_bad_axis_is_refused_by_name(keys, said):
    with pytest.raises(StudyError, match=said):
        study_of(**keys)


def test_an_array_whose_discs_grow_into_each_other_is_refused():
    keys = SECTIONS["array"][0] | {"diameter": span(60, 90, 10, "nm")}
    with pytest.raises(StudyError, match=r"at diameter = 80 nm, .* overlap"):
        study_of(array=keys)


def test_results_open_from_an_old_archive_packed_or_not(tmp_path):
    kept = ROOT / "tests" / "data" / "format-1.zip"
    with zipfile.ZipFile(kept) as archive:
        archive.extractall(tmp_path)
    stored = {path.stem: pd.read_parquet(path) for path in tmp_path.glob("tables/*.parquet")}
    assert "published_comparison" in stored
    assert "power_nW" not in stored["runs"]
    for path in (kept, str(tmp_path)):
        assert_same_tables(open_results(path), stored)
    (runs := tmp_path / "tables" / "runs.parquet").write_bytes(runs.read_bytes()[:-9])
    for path, said in (
        (tmp_path, "damaged"),
        (tmp_path / "no", "not exist"),
        (ROOT / "docs", "no tables"),
    ):
        with pytest.raises(StnoError, match=said):
            open_results(path)


def test_analyse_names_the_sections_that_there_are():
    with pytest.raises(ValueError, match=r"no analysis 'basins'. It has thresholds"):
        analyse(study_of(thresholds={"separation": "20 nm"}), "basins")


def test_one_oscillator_needs_no_separation(tmp_path):
    currents = {"current": ["-0.5 mA", "0.3 mA", "1 mA"]}
    sections = {
        "thresholds": None,
        "phase_diagram": currents | {"initial_conditions": 0, "damping": [0.02, 0.04]},
        "basins": currents | {"initial_conditions": 4},
        "current_sweep": currents,
    }
    study = study_of(device=LONE, coupling={}, models=["analytic", "macrospin"], **sections)
    assert FullStudy.from_resolved(study.resolved()) == study
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    for name in sections:
        assert len(tables[name]) and tables[name].separation_nm.isna().all(), name
    states = tables["phase_diagram"].groupby("model").state.agg(list)
    assert states["analytic"] == ["outside"] * 6
    # Twice the damping holds the orbit up to twice the current.
    assert states["macrospin"] == ["solo", "solo", "S", "solo", "solo", "solo"]
    assert set(tables["thresholds"].threshold) == {"I_b", "I_c"}
    swept = tables["current_sweep"].query("model == 'macrospin' and state == 'solo'")
    runs = tables["runs"].query("start == 'aligned' and damping == 0.02 and outcome == 'solo'")
    assert swept.f1_GHz.tolist() == pytest.approx(runs.f1_GHz.tolist(), rel=3e-4)
    assert " nm" not in drawn(tmp_path, study)
