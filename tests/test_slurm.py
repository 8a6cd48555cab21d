"""The workflow on a real SLURM. `make test-slurm` starts one and runs these."""

import re
import subprocess

import pytest
from studies import (
    assert_same_tables,
    command,
    make_tables,
    parts_in,
    span,
    started,
    study_of,
    tables_in,
    wait_for,
    write_study,
)

pytestmark = pytest.mark.slurm
NAME = "on the cluster"
PROFILE = ["--profile", "slurm", "--slurm-init-seconds-before-status-checks", "1"]
PROFILE += ["--seconds-between-status-checks", "1"]


def keys(last_separation):
    axes = {
        "current": span(-1.5, 0.5, 0.1, "mA"),
        "separation": span(10, last_separation, 10, "nm"),
    }
    return {"name": NAME, "models": ["analytic", "macrospin"], "phase_diagram": axes}


def queue(*flags):
    listed = subprocess.check_output(["squeue", "--noheader", *flags], text=True)
    return [line.split() for line in listed.splitlines()]


def test_a_study_begun_locally_survives_a_cancelled_job_and_gives_the_local_tables(tmp_path):
    work = tmp_path / "my work"
    local = {path: path.stat().st_ino for path in make_tables(study_of(**keys(10)), work)}
    study = write_study(work / "study.yaml", **keys(40))
    # The last variable sends aggregation to a node, as for a large study.
    sizes = {"STNO_JOB_SECONDS": "0.03", "STNO_LOCAL_CELLS": "0"}
    flags = [*PROFILE, "--jobs", "2", "--default-resources", "slurm_partition=tests"]
    with started("stno", "run", study, *flags, cwd=work, **sizes) as run:
        (victim,), *_ = wait_for(lambda: queue("--states=RUNNING", "--format=%i"), run)
        subprocess.run(["scancel", victim], check=True)
        printed = run.communicate(timeout=250)[0]
    assert run.returncode == 0, printed

    jobs = queue("--states=all", "--format=%i %T %m %l %k")
    cancelled, retried = (job for job in jobs if job[4:] == {j[0]: j for j in jobs}[victim][4:])
    first, second = sorted((cancelled, retried), key=lambda job: int(job[0]))
    assert (first[1:3], second[1:3]) == (["CANCELLED", "1000M"], ["COMPLETED", "2000M"])
    assert int(second[3].split(":")[0]) > 2 * int(first[3].split(":")[0])
    assert {job[4].split("_")[1] for job in jobs} == {"compute", "tables"}
    computed = set(parts_in(work)) - set(local)
    assert len(jobs) - 2 == len(computed) > 2
    assert {path: path.stat().st_ino for path in local} == local

    make_tables(study_of(**keys(40)), tmp_path / "local")
    assert_same_tables(tables_in(work, NAME), tables_in(tmp_path / "local", NAME))
    assert (work / "results" / NAME / "report.html").exists()


def test_cluster_jobs_last_minutes(tmp_path):
    large = {"phase_diagram": keys(60)["phase_diagram"] | {"initial_conditions": 200_000}}
    study = write_study(tmp_path / "study.yaml", **large)
    counts = []
    for flags in ([], PROFILE):
        printed = command(
            "stno", "run", study, "--dry-run", "--quiet", "rules", *flags, cwd=tmp_path
        )
        counts.append(int(re.search(r"^compute +(\d+)", printed, re.MULTILINE)[1]))
    assert counts[0] > 5 * counts[1] > 5


def test_a_name_that_a_shell_would_read_is_refused(tmp_path):
    study = write_study(tmp_path / "study.yaml", **keys(10) | {"name": "$(touch read)"})
    assert "not safe" in command("stno", "run", study, *PROFILE, cwd=tmp_path, code=1)
    assert not (tmp_path / "read").exists()
