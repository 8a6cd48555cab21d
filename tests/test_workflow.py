"""config/quick.yaml, through real Snakemake."""

import json
import os
import subprocess
import sys
from contextlib import chdir

import pandas as pd
import pyarrow.parquet as pq
import pytest
from studies import ROOT, command, command_line, tables_in

from stnolib import load_study, simulate
from stnolib.analyses.catalog import FullStudy, every_analysis
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets

QUICK = ROOT / "config" / "quick.yaml"
MODELS = {"analytic", "pendulum", "macrospin"}


def snakemake(folder, *flags, study=QUICK, code=0):
    arguments = [*flags, "--snakefile", ROOT / "Snakefile", *["--configfile", study] * bool(study)]
    return command("snakemake", *arguments, cwd=folder, code=code)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quick")
    (folder / "printed.txt").write_text(snakemake(folder), encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def tables(folder):
    return tables_in(folder, "quick")


def test_it_leaves_figures_logs_and_the_thresholds_on_the_screen(folder):
    results = folder / "results" / "quick"
    for name in ("phase_diagram", "thresholds"):
        assert (results / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (results / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    parts = list(results.glob("parts/*/*/*.parquet"))
    assert len(parts) >= 6  # three models, two analyses
    assert {path.stem for path in parts} == {p.stem for p in results.glob("logs/*/*/*.log")}
    assert "I'_c" in (folder / "printed.txt").read_text(encoding="utf-8")


def test_a_second_run_has_nothing_to_do(folder):
    assert "Nothing to be done" in snakemake(folder, "--cores", "1")
    line = [sys.executable, "-X", "importtime", *command_line("stno", "run", QUICK, "-c1")[1:]]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=True)
    assert "I'_c" in done.stdout
    assert "up to date" in done.stdout
    imported = {said.split()[-1] for said in done.stderr.splitlines()}
    assert "stnolib.pipeline.plan" in imported
    assert not imported & {"snakemake", "numba", "pandas", "matplotlib", "scipy"}


def test_stno_sees_work_wherever_snakemake_does(folder):
    def is_done():
        with chdir(folder):
            return Plan(Targets(load_study(QUICK))).is_done()

    results = folder / "results" / "quick"
    kinds = ["parts/*/*/*", "tables/*.csv", "figures/*.pdf", "report.html", "summary.txt"]
    for file in [next(results.glob(kind)) for kind in kinds] + list(results.glob(".work/stamps/*")):
        hidden = file.rename(folder / "hidden")
        assert not is_done(), file
        hidden.rename(file)
        assert is_done()
    figure = results / "figures" / "thresholds.pdf"
    written = figure.stat().st_mtime_ns
    os.utime(figure, (1, 1))
    assert not is_done()
    os.utime(figure, ns=(written, written))
    hidden = figure.rename(folder / "hidden")
    assert "rule figures_thresholds" in snakemake(folder, "-n")
    hidden.rename(figure)


def test_tables_are_sorted_and_say_what_they_are(folder, tables):
    specifications = {table.name: table for each in every_analysis() for table in each.tables}
    assert all(len(tables[name]) for name in ("runs", "phase_diagram", "thresholds"))
    for name, rows in tables.items():
        keys = [key.name for key in specifications[name].keys]
        assert rows.equals(rows.sort_values(keys, ignore_index=True)), name
        assert not rows.duplicated(keys).any(), name
        path = folder / "results" / "quick" / "tables" / f"{name}.parquet"
        about = pq.read_metadata(path).metadata
        assert about[b"stnolib.format_version"] == b"1"
        assert "numba" in json.loads(about[b"stnolib.versions"])
        study = FullStudy.from_resolved(json.loads(about[b"stnolib.study"]))
        assert study == load_study(QUICK)
        if name != "runs" and len(rows):
            twin = pd.read_csv(path.with_suffix(".csv"), engine="pyarrow")
            pd.testing.assert_frame_equal(twin, rows, check_dtype=False, check_exact=True)


def test_a_cell_is_the_set_of_its_runs_outcomes(tables):
    point = ["model", "connection", "current_mA", "separation_nm"]
    found = tables["runs"].groupby(point).outcome.agg(set)
    states = tables["phase_diagram"].set_index(point).state
    expected = found.map(lambda s: "/".join(o for o in ("S", "PL", "AS", "solo") if o in s))
    assert states[found.index].equals(expected.replace("", "unresolved").astype(states.dtype))
    outside = states.drop(found.index)
    assert set(outside) == {"outside"}
    assert set(outside.index.get_level_values("current_mA")) == {0.7}


def test_states_begin_and_end_at_the_ramp_thresholds(tables):
    cells = tables["phase_diagram"].query("separation_nm == 20 and -2.1 < current_mA < 0")
    assert set(cells.model) == MODELS
    for model, rows in cells.groupby("model"):
        ramp = tables["thresholds"].query("model == @model and protocol == 'ramp' and polarity < 0")
        at, current = ramp.set_index("threshold").current_mA, rows.current_mA
        states = rows.state.str.split("/")
        for outcome, exists in {
            "S": current > at["I_c"],
            "PL": (current < at["I_b"]) & (current > at["I'_c"]),
            "AS": current < at["I'_b"],
        }.items():
            assert 0 < exists.sum() < len(exists), (model, outcome)
            assert [outcome in state for state in states] == exists.tolist(), (model, outcome)


def test_the_workflow_and_simulate_give_the_same_runs(tables):
    study = load_study(QUICK)
    runs = tables["runs"].query("current_mA == -1")
    assert set(runs.model) == MODELS
    assert {"PL", "AS"} <= set(runs.outcome)
    for model, rows in runs.groupby("model"):
        again = simulate(
            study,
            model=model,
            current_mA=-1,
            separation_nm=rows.separation_nm.unique(),
            start=rows.start.unique(),
        )
        pd.testing.assert_frame_equal(again, rows.reset_index(drop=True), check_exact=True)


def test_a_bare_snakemake_plans_the_paper(tmp_path):
    assert "results/paper/tables/thresholds.parquet" in snakemake(tmp_path, "-n", study=None)
    assert not (tmp_path / "results").exists()


def test_a_bad_study_is_refused_before_any_job(tmp_path):
    bad = tmp_path / "bad.yaml"
    bad.write_text(QUICK.read_text(encoding="utf-8").replace("3 nm", "3"), encoding="utf-8")
    assert "bad.yaml:6: device.thickness: " in snakemake(tmp_path, study=bad, code=1)
    assert not (tmp_path / "results").exists()
