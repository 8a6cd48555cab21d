"""Kills, locks, full disks, damaged files, clashing names and awkward surroundings."""

import errno
import os
import resource
import shutil
import signal
import subprocess
from contextlib import chdir

import numpy as np
import psutil
import pytest
from studies import (
    DEVICE,
    ROOT,
    assert_same_tables,
    command,
    command_line,
    make_tables,
    parts_in,
    span,
    started,
    study_of,
    tables_in,
    wait_for,
    write_study,
)

from stnolib import load_study
from stnolib.analyses.catalog import request_of
from stnolib.cli.arguments import only_count_cores, studies_and_flags
from stnolib.engine import jit
from stnolib.grids import reading
from stnolib.methods import runs as settling
from stnolib.pipeline import cluster
from stnolib.pipeline.launch import damage_warnings
from stnolib.pipeline.ownership import check_owner, record_owner
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.report.summary import summary_text
from stnolib.results.files import atomic
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables
from stnolib.support.errors import StnoError

AXES = {"current": span(-1.5, 0.5, 0.1, "mA"), "separation": ["10 nm", "20 nm"]}
NUMERICAL = {"phase_diagram": AXES}
THEORY = {"phase_diagram": AXES, "models": ["analytic"]}
DAMPED = THEORY | {"device": DEVICE | {"damping": 0.03}}
ON_THE_CHECKOUT = ["--snakefile", ROOT / "Snakefile", "--configfile"]


def contents(where):
    files = filter(os.path.isfile, where.glob("results/small/tables/*"))
    return {path.name: path.read_bytes() for path in files}


@pytest.mark.long
def test_a_run_goes_on_after_every_kind_of_stop(tmp_path):
    study = write_study(tmp_path / "study.yaml", **THEORY)
    small_jobs = {"STNO_JOB_SECONDS": "1.5e-5"}
    finished = {}
    stno, bare = ["stno", "run", study], ["snakemake", *ON_THE_CHECKOUT, study]
    for line, send, stops, code in (
        (stno, os.killpg, [signal.SIGINT] * 2, 130),  # a terminal, or `timeout`
        (stno, os.kill, [signal.SIGTERM], 143),  # `kill`, which the jobs do not get
        (bare, os.kill, [signal.SIGTERM], 143),
        (stno, os.killpg, [signal.SIGKILL], -9),
    ):
        with started(*line, "--cores", "1", cwd=tmp_path, **small_jobs) as run:
            wait_for(lambda known=finished: len(parts_in(tmp_path)) > len(known), run)
            (job,) = psutil.Process(run.pid).children()
            for stop in stops:
                send(run.pid, stop)
            printed = run.communicate(timeout=60)[0]
        assert run.returncode == code, printed
        assert "Traceback" not in printed
        if code > 0:
            assert printed.count("Interrupted") == 1
            assert not job.is_running()
        if code > 0 and line is stno:
            assert len([said for said in printed.splitlines() if " jobs" not in said]) == 1
        assert parts_in(tmp_path).items() > finished.items()
        finished = parts_in(tmp_path)
    with started(*stno, "--cores", "1", cwd=tmp_path, **small_jobs) as run:
        wait_for(lambda: len(parts_in(tmp_path)) > len(finished), run)
        psutil.Process(run.pid).children()[0].kill()  # as the system does when memory runs out
        assert "Error: A job was killed" in run.communicate(timeout=60)[0]
    assert run.returncode == 1
    (next(iter(finished)).parent / ".left.partial").write_text("half a part")
    command("stno", "run", study, cwd=tmp_path)
    assert parts_in(tmp_path).items() > finished.items()
    assert not list(tmp_path.rglob("*.partial"))
    make_tables(study_of(**THEORY), tmp_path / "unbroken")
    assert_same_tables(tables_in(tmp_path), tables_in(tmp_path / "unbroken"))


@pytest.mark.long
def test_a_living_lock_stops_that_study_and_no_other(tmp_path):
    study = write_study(tmp_path / "study.yaml", **THEORY)
    other = write_study(tmp_path / "other.yaml", **THEORY, name="other")
    with started("stno", "run", study, "--until", "publish", cwd=tmp_path) as run:
        wait_for((tmp_path / "results" / "small" / ".work" / "jobs.json").exists, run)
        os.killpg(run.pid, signal.SIGSTOP)
        refusal = command("stno", "run", study, cwd=tmp_path, code=1)
        assert f"already running: process {run.pid}" in refusal
        command("stno", "run", other, "--until", "publish", cwd=tmp_path)
        os.killpg(run.pid, signal.SIGCONT)
        assert run.wait(60) == 0
    assert_same_tables(tables_in(tmp_path), tables_in(tmp_path, "other"))


@pytest.mark.long
def test_a_second_file_with_the_same_name_is_refused_until_it_takes_over(tmp_path):
    write_study(tmp_path / "a.yaml", **THEORY)
    write_study(tmp_path / "b.yaml", **DAMPED)
    command("stno", "run", "a.yaml", "--until", "publish", cwd=tmp_path)
    before = contents(tmp_path), parts_in(tmp_path)
    for line in (
        ["stno", "run", "b.yaml"],
        ["stno", "run", "a.yaml", "b.yaml"],
        ["stno", "clean", "b.yaml"],
        ["stno", "archive", "b.yaml"],
        ["snakemake", *ON_THE_CHECKOUT, "b.yaml"],
    ):
        refusal = command(*line, cwd=tmp_path, code=1)
        assert all(words in refusal for words in ("a.yaml", "b.yaml", "another `name`")), line
    assert (contents(tmp_path), parts_in(tmp_path)) == before
    command("stno", "run", "b.yaml", "--take-over", "--until", "publish", cwd=tmp_path)
    assert contents(tmp_path) != before[0]
    assert "a.yaml and b.yaml" in command("stno", "clean", "a.yaml", cwd=tmp_path, code=1)


def claim(file):
    study, folder = load_study(file), Folder(file.parent / "results" / "small")
    check_owner(file, study, folder)
    record_owner(file, study, folder)


def test_a_folder_follows_its_file_through_edits_and_moves(tmp_path):
    project = tmp_path / "project"
    project.mkdir()
    make_tables(study_of(**THEORY), project)  # It has no owner, like those of the first release.
    claim(write_study(project / "a.yaml", **DAMPED))
    claim(write_study(project / "a.yaml", **THEORY))
    claim((project / "a.yaml").rename(project / "b.yaml"))
    project = shutil.copytree(project, tmp_path / "copied")
    claim(write_study(project / "b.yaml", **DAMPED))
    project = project.rename(tmp_path / "moved")
    claim(write_study(project / "copy.yaml", **DAMPED))  # An exact copy spoils nothing.
    write_study(project / "copy.yaml", **THEORY)
    with pytest.raises(StnoError, match=r"copy\.yaml and .*moved/b\.yaml"):
        claim(project / "copy.yaml")
    (project / "b.yaml").write_text("half: [edited")
    with pytest.raises(StnoError, match="both have the name"):
        claim(project / "copy.yaml")
    write_study(project / "b.yaml", **DAMPED, name="another")
    claim(project / "copy.yaml")


@pytest.mark.long
def test_two_studies_run_from_a_notebook_with_no_home(tmp_path, monkeypatch):
    for variable in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"):
        monkeypatch.delenv(variable, raising=False)
    # Not even root can write below a device.
    hostile = {"HOME": os.devnull, "MPLBACKEND": "no_such_backend"}
    write_study(tmp_path / "a.yaml", **THEORY)
    write_study(tmp_path / "b.yaml", **DAMPED, name="b")
    printed = command("stno", "run", "--cores", "1", "a.yaml", "b.yaml", cwd=tmp_path, **hostile)
    hostile["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    printed += command("stno", "archive", "b.yaml", cwd=tmp_path, **hostile)
    printed += command("stno", "report", "b.zip", cwd=tmp_path, **hostile)
    assert "Matplotlib" not in printed
    for folder in ("results/small", "results/b", "b-report"):
        assert (tmp_path / folder / "figures" / "phase_diagram.png").exists()
    # The user's profile beats ours.
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "config.yaml").write_text("cores: 7")
    flags = ["--profile", "mine", "--forcerun", "write_report", "--printshellcmds"]
    for line in (["stno", "run", "a.yaml"], ["snakemake", *ON_THE_CHECKOUT, "a.yaml"]):
        assert "Provided cores: 7" in command(*line, *flags, cwd=tmp_path, **hostile)


@pytest.mark.parametrize(
    ("line", "studies", "is_plain"),
    [
        ("a.yaml b.yml", "a.yaml b.yml", True),
        ("--cores 1 a.yaml", "a.yaml", True),
        ("-c2 a.yaml -j 3 b.yaml", "a.yaml b.yaml", True),
        ("--cores=1 c.txt", "c.txt", True),
        ("a.yaml c.txt", "a.yaml c.txt", True),
        ("missing --cores 0", "missing", False),
        ("--profile mine.yaml -n a.yaml", "a.yaml", False),
        ("--until publish a.yaml --report c.txt", "a.yaml", False),
        ("a.yaml results/a/report.html", "a.yaml", False),
    ],
)
def test_studies_are_told_from_flags(tmp_path, monkeypatch, line, studies, is_plain):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.txt").touch()
    files, flags = studies_and_flags(line.split())
    assert [str(file) for file in files] == studies.split()
    assert flags == [word for word in line.split() if word not in studies.split()]
    assert only_count_cores(flags) == is_plain


def test_slurms_answers_become_states_that_end_the_wait(tmp_path, monkeypatch):
    """tests/test_slurm.py meets the real thing; here are also the answers that it cannot force."""

    def answer(command, text, status=0):
        (tmp_path / command).write_text(f"#!/bin/sh\necho '{text}'\nexit {status}")
        (tmp_path / command).chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    answer("sbatch", "")
    answer("scontrol", "AccountingStorageType   = accounting_storage/slurmdbd")
    answer("squeue", "1|PENDING|BeginTime\n2|PENDING|PartitionTimeLimit")
    answer("sacct", "1|PREEMPTED\n3|CANCELLED by 0\n4|PREEMPTED\n5|OUT_OF_MEMORY")
    warnings, jobs = [], list("123456")
    queue = cluster.Queue("name", warnings.append)
    states = ["PENDING", "PENDING", "CANCELLED", "FAILED", "OUT_OF_MEMORY"]
    assert list(queue.states(jobs).values()) == [*states, "PENDING"]
    queue.forgotten_after_seconds = 0
    assert list(queue.states(jobs).values()) == [*states, "COMPLETED"]
    assert len(warnings) == 4
    assert "2 cannot start (PartitionTimeLimit)" in warnings[0]
    for command_name in ("squeue", "sacct"):
        answer(command_name, "", status=1)
    assert set(queue.states(jobs).values()) == {"PENDING"}
    assert "does not answer" in warnings[-1]
    (tmp_path / "scancel").write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/cancelled')
    (tmp_path / "scancel").chmod(0o755)
    queue.cancel()
    here = f"--name=name --user={os.getuid()}"
    assert (tmp_path / "cancelled").read_text().splitlines() == [here, f"{here} --clusters=all"]


@pytest.mark.long
def test_a_disk_that_fills_gives_a_clear_error_and_keeps_the_results(tmp_path):
    make_tables(study_of(**THEORY), tmp_path)
    before = contents(tmp_path)
    assert "phase_diagram.csv" in before
    fine = {"phase_diagram": AXES | {"current": span(-1.5, 0.5, 0.0002, "mA")}}
    done = subprocess.run(
        command_line("stno", "run", write_study(tmp_path / "study.yaml", **THEORY | fine)),
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20)),
    )
    assert done.returncode == 1
    assert "its disk has room" in done.stderr
    assert "Traceback" not in done.stderr
    assert contents(tmp_path) == before
    assert not list(tmp_path.rglob("*.partial"))


def test_a_read_only_folder_gives_a_clear_error(tmp_path):
    line = command_line("stno", "run", write_study(tmp_path / "study.yaml", **THEORY))
    if os.geteuid() == 0:  # No permission stops root, but a read-only mount does.
        mount = 'mount --bind -o ro "$PWD" "$PWD" && cd "$PWD" && exec "$@"'
        line = ["unshare", "--mount", "sh", "-c", mount, "sh", *line]
    tmp_path.chmod(0o555)
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    tmp_path.chmod(0o755)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: ")
    assert "Check that the folder can be written" in done.stderr


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(OSError, match=r"table\.csv"), atomic(path) as draft:
        draft.write_text("ne")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def flipped(content):
    return content[:200] + bytes([content[200] ^ 1]) + content[201:]


@pytest.mark.parametrize("damage", [flipped, lambda old: old[:-100], lambda old: b""])
def test_a_damaged_part_is_named_and_computed_again(tmp_path, damage):
    study = study_of(**THEORY)
    (part,) = make_tables(study, tmp_path)
    make_tables(study, tmp_path)  # Now the part is remembered as whole.
    before = tables_in(tmp_path)
    part.write_bytes(damage(part.read_bytes()))
    with chdir(tmp_path):
        targets = Targets(study)
        (warning,) = damage_warnings(Plan(targets))
        assert f"{part.name} is damaged" in warning
        with pytest.raises(StnoError, match="missing or damaged"):
            reading.StoredParts(targets.folder).frame(targets.grids["phase_diagram"][0])
    assert make_tables(study, tmp_path) == [part]
    assert_same_tables(tables_in(tmp_path), before)


def test_another_devices_part_is_not_taken_for_ours(tmp_path):
    (ours,) = make_tables(study_of(**THEORY), tmp_path)
    (theirs,) = make_tables(study_of(**THEORY, coupling={"law": "tensor"}), tmp_path)
    theirs.replace(ours)
    assert make_tables(study_of(**THEORY), tmp_path) == [ours]


@pytest.mark.parametrize("name", ["runs.parquet", "phase_diagram.csv"])
def test_a_damaged_table_is_named(tmp_path, name):
    make_tables(study_of(**THEORY), tmp_path)
    os.truncate(tmp_path / "results" / "small" / "tables" / name, 100)
    with chdir(tmp_path):
        (warning,) = damage_warnings(Plan(Targets(study_of(**THEORY))))
    assert f"{name} is damaged" in warning


def doubled(number):
    return 2 * number


@pytest.mark.parametrize("ending", ["nbc", "nbi"])
def test_a_truncated_kernel_cache_is_compiled_anew(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    assert jit.entry_point(doubled)(2) == 4
    (file,) = tmp_path.rglob(f"*.{ending}")
    os.truncate(file, 50)
    for hits in (0, 1):
        kernel = jit.entry_point(doubled)
        assert kernel(2) == 4
        assert len(kernel.stats.cache_hits) == hits


def test_a_run_that_overflows_or_never_settles_is_marked_and_counted(tmp_path, monkeypatch):
    run = settling.integrate_batch

    def spoilt(self, state, *arguments, **options):
        if len(state) == 1:  # the portrait's
            return run(self, state, *arguments, **options)
        state[0] = np.nan
        records = run(self, state, *arguments, **options)
        records[1] = run(self, state, *arguments, **options | {"duration": 1.0})[1]
        return records

    monkeypatch.setattr(settling, "integrate_batch", spoilt)
    study = study_of(**NUMERICAL)
    make_tables(study, tmp_path)
    tables = Tables(tmp_path / "results" / "small" / "tables")
    marked = tables["runs"].query("outcome == 'unresolved'")
    assert marked.reason.tolist() == ["not finite", "not settled"]
    assert marked.f1_GHz.isna().all()
    said = summary_text({"Diagram": request_of(study, "phase_diagram").findings(tables)})
    said = " ".join(said.split())
    assert "from 2 runs at 1 point, 1 of them not finite" in said


def test_old_tables_go_with_their_study_and_the_users_files_stay(tmp_path):
    make_tables(study_of(**THEORY), tmp_path)
    results = tmp_path / "results" / "small"
    (results / "tables" / "mine.csv").write_text("mine")
    (results / "report.html").write_text("of the old tables")
    make_tables(study_of(models=["analytic"], thresholds={"separation": "20 nm"}), tmp_path)
    assert {"thresholds.csv", "mine.csv"} < contents(tmp_path).keys()
    assert not {"runs.parquet", "phase_diagram.csv"} & contents(tmp_path).keys()
    assert not (results / "report.html").exists()


def test_tables_are_the_same_bytes_for_any_tiling(tmp_path, monkeypatch):
    study = study_of(**NUMERICAL, models=["analytic", "pendulum", "macrospin"])
    assert len(make_tables(study, tmp_path / "few")) == 3
    monkeypatch.setenv("STNO_JOB_SECONDS", "3e-4")
    assert len(make_tables(study, tmp_path / "many", cores=7)) > 100
    assert contents(tmp_path / "many") == contents(tmp_path / "few") != {}
    monkeypatch.setattr(reading, "_SLAB_CELLS", 50)
    make_tables(study, tmp_path / "many")
    assert_same_tables(tables_in(tmp_path / "many"), tables_in(tmp_path / "few"))
