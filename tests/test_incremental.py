"""What a changed study computes, counted in the rows that its jobs write."""

import shutil
from contextlib import chdir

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

from stnolib.cli.clean import clean_study

AXES = {"current": span(-1.0, 0.0, 0.05, "mA"), "separation": "20 nm", "initial_conditions": 2}


def keys(axes=None, **changes):
    return {"phase_diagram": AXES | (axes or {})} | changes


def runs_computed(where, keys, cores=1):
    return sum(pq.read_metadata(p).num_rows for p in make_tables(study_of(**keys), where, cores))


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setenv("STNO_JOB_SECONDS", "0.005")


@pytest.fixture
def before(tmp_path):
    """The count of runs in the first study, which has run in tmp_path."""
    return runs_computed(tmp_path, keys())


@pytest.mark.parametrize(
    ("changed", "new_share"),
    [
        (keys(), 0),
        (keys({"current": span(0, -1000, 50, "µA"), "separation": ["0.02 um"]}), 0),
        (keys(device=DEVICE | {"magnetization": "866 emu/cc"}), 0),
        (keys({"current": span(-1.1, 0.0, 0.05, "mA")}), 2 / 21),
        (keys({"current": span(-1.0, 0.1, 0.05, "mA")}), 2 / 21),
        (keys({"current": span(-1.0, 0.0, 0.025, "mA")}), 20 / 21),
        (keys({"current": span(-0.85, -0.15, 0.05, "mA")}), 0),
        (keys({"separation": ["10 nm", "20 nm"]}), 1),
        (keys({"initial_conditions": 12}), 1),
        (keys({"initial_conditions": 1}), 0),
        (keys(models=["macrospin", "pendulum"]), 1),
        (keys(connections=["parallel", "serial"], models=["pendulum"]), 35 / 21),
        (keys(device=DEVICE | {"damping": 0.021}), 1),
        (keys(tolerance=5e-5), 1),
    ],
)
def test_only_new_runs_are_computed(tmp_path, monkeypatch, before, changed, new_share):
    assert runs_computed(tmp_path, changed, cores=3) == round(new_share * before)
    monkeypatch.delenv("STNO_JOB_SECONDS")
    runs_computed(tmp_path / "from nothing", changed)
    assert_same_tables(tables_in(tmp_path), tables_in(tmp_path / "from nothing"))
    assert runs_computed(tmp_path, keys()) == 0


def test_analyses_that_overlap_compute_a_run_once(tmp_path, before):
    both = keys(basins={"current": "-1 mA", "separation": "20 nm", "initial_conditions": 32})
    assert runs_computed(tmp_path / "at once", both) == before + 30
    assert runs_computed(tmp_path, both) == 30
    assert_same_tables(tables_in(tmp_path), tables_in(tmp_path / "at once"))


def test_clean_keeps_just_the_parts_that_serve(tmp_path, before):
    other = keys(device=DEVICE | {"damping": 0.03})
    needed = make_tables(study_of(**other), tmp_path)
    with chdir(tmp_path):
        for is_dry_run in (True, False):
            clean_study(write_study(tmp_path / "small.yaml", **other), is_dry_run)
            parts = set(tmp_path.glob("results/small/parts/*/*/*"))
            assert parts > set(needed) if is_dry_run else parts == set(needed)
    assert runs_computed(tmp_path, other) == 0
    assert runs_computed(tmp_path, keys()) == before


@pytest.mark.long
def test_changed_code_reruns_what_depends_on_it(tmp_path, monkeypatch):
    """On a copy of the checkout, through the real workflow."""
    monkeypatch.delenv("STNO_JOB_SECONDS")
    for name in ("stnolib", "workflow", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    one_run = {"current": "-1 mA", "initial_conditions": 0}
    study = write_study(tmp_path / "small.yaml", **keys(one_run))

    def rules(*flags):
        printed = command("stno", "run", study, "--printshellcmds", *flags, cwd=tmp_path)
        return {
            line.split()[1].rstrip(":") for line in printed.splitlines() if "rule " in line[:10]
        }

    def edit(file, old, new):
        text = (tmp_path / "stnolib" / file).read_text(encoding="utf-8")
        assert old in text
        (tmp_path / "stnolib" / file).write_text(text.replace(old, new), encoding="utf-8")

    assert "compute" in rules()
    first = tables_in(tmp_path)["runs"]
    drawing = {"figures_phase_diagram", "figures_portrait", "write_report", "all"}
    write_study(study, **keys(one_run, figures={"dpi": 60}))
    assert rules("--dry-run") == drawing
    write_study(study, **keys(one_run))
    edit("figures/style.py", "DOUBLE_COLUMN = 7.0", "DOUBLE_COLUMN = 6.0")
    assert rules("--dry-run") == drawing
    # The kernels inline this function from another file, which numba's own cache overlooks.
    edit("model/oscillator.py", "return drive / (1 - skew * p)", "return -drive / (1 + skew * p)")
    # Now several jobs start at once on a cold cache.
    monkeypatch.setenv("STNO_JOB_SECONDS", "1.5e-4")
    assert "compute" in rules("--until", "publish", "--cores", "3")
    assert len(parts_in(tmp_path)) >= 4
    assert tables_in(tmp_path)["runs"].mz1[0] == pytest.approx(-first.mz1[0], rel=1e-3)
