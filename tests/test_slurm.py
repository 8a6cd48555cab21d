"""The workflow on a real SLURM. `make test-slurm` runs these without and with accounting."""

import re
import signal
import subprocess
import sys
import time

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

from stnolib.pipeline.cluster import Queue

pytestmark = pytest.mark.slurm
NAME = "on the cluster"
PROFILE = ["--profile", "slurm", "--slurm-init-seconds-before-status-checks", "1"]
PROFILE += ["--seconds-between-status-checks", "1"]
# The first four jobs hang, until the test has SLURM end them. No node can write to its home.
TRAP = """
export HOME=/dev/null
if mkdir greedy 2>/dev/null; then
  touch greedy/$SLURM_JOB_ID
  until [ -e feed ]; do sleep 0.2; done
  {python} -c 'import time; held = b"x" * 1_200_000_000; time.sleep(300)'
fi
for place in 1 2 3; do
  if mkdir idle$place 2>/dev/null; then touch idle$place/$SLURM_JOB_ID; sleep 300; fi
done
"""


def keys(last_separation):
    axes = {
        "current": span(-1.5, 0.5, 0.1, "mA"),
        "separation": span(10, last_separation, 10, "nm"),
    }
    return {"name": NAME, "models": ["analytic", "macrospin"], "phase_diagram": axes}


def queue(*flags):
    listed = subprocess.check_output(["squeue", "--noheader", *flags], text=True)
    return [line.split() for line in listed.splitlines()]


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def state_of(job):
    time.sleep(0.3)
    return queue("--states=all", f"--jobs={job}", "--format=%T")[0][0]


def test_a_study_begun_locally_survives_each_end_of_a_job_and_gives_the_local_tables(tmp_path):
    work = tmp_path / "my work"
    local = {path: path.stat().st_ino for path in make_tables(study_of(**keys(10)), work)}
    study = write_study(work / "study.yaml", **keys(40))
    (work / "trap.sh").write_text(TRAP.format(python=sys.executable))
    # The last variable sends aggregation to a node, as for a large study.
    sizes = {"STNO_JOB_SECONDS": "0.03", "STNO_LOCAL_CELLS": "0"}
    flags = [*PROFILE, "--jobs", "4", "--precommand", ". ./trap.sh"]
    flags += ["--default-resources", "slurm_partition=tests"]
    with started("stno", "run", study, *flags, cwd=work, **sizes) as run:
        greedy, cancelled, late, preempted = (
            wait_for(lambda place=place: list(work.glob(f"{place}/*")), run)[0].name
            for place in ("greedy", "idle1", "idle2", "idle3")
        )
        slurm("scancel", cancelled)
        slurm("scontrol", "update", f"JobId={late}", "EndTime=now+1")
        (work / "feed").touch()
        wait_for(lambda: "RUNNING" not in (state_of(late), state_of(greedy)), run)
        slurm("sbatch", "--partition=urgent", "--exclusive", "--output=/dev/null", "--wrap=true")
        printed = run.communicate(timeout=400)[0]
    assert run.returncode == 0, printed

    jobs = queue("--states=all", "--partition=tests", "--sort=i", "--format=%i %T %m %l %k")
    ends = {cancelled: "CANCELLED", late: "TIMEOUT", preempted: "PREEMPTED"}
    ends[greedy] = state_of(greedy)
    assert ends[greedy] in ("FAILED", "CANCELLED", "OUT_OF_MEMORY")  # as SLURM is set up
    for victim, end in ends.items():
        assert f"job {victim} ended as {end}" in printed
        task = next(job[4:] for job in jobs if job[0] == victim)
        first, second, *_ = attempts = [job for job in jobs if job[4:] == task]
        assert (first[1:3], second[2], attempts[-1][1]) == ([end, "1000M"], "2000M", "COMPLETED")
        assert int(second[3].split(":")[0]) >= 15
    assert {job[4].split("_")[1] for job in jobs} == {"compute", "tables"}
    computed = set(parts_in(work)) - set(local)
    assert len({tuple(job[4:]) for job in jobs}) - 2 == len(computed) > 3
    assert {path: path.stat().st_ino for path in local} == local

    make_tables(study_of(**keys(40)), tmp_path / "local")
    assert_same_tables(tables_in(work, NAME), tables_in(tmp_path / "local", NAME))
    assert (work / "results" / NAME / "report.html").exists()


def test_a_job_that_the_controller_has_forgotten_is_not_waited_for(tmp_path, monkeypatch):
    def send(*flags):
        fixed = ["--parsable", "--job-name=past", "--mem=10", "--output=/dev/null"]
        return slurm("sbatch", *fixed, *flags).strip()

    cancelled, failed, held = send("--wrap=sleep 99"), send("--wrap=false"), send("-H", "--wrap=:")
    while state_of(failed) != "FAILED":
        pass
    slurm("scancel", cancelled)
    warnings = []
    jobs = Queue("past", warnings.append)
    assert jobs.states([held]) == {held: "PENDING"}
    assert f"job {held} cannot start" in warnings[0]
    slurm("scancel", held)
    # What squeue prints once MinJobAge has passed.
    (tmp_path / "squeue").symlink_to("/bin/true")
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    jobs.forgotten_after_seconds = 0
    expected = dict.fromkeys([cancelled, failed], "COMPLETED")  # so that their files decide
    if "slurmdbd" in slurm("scontrol", "show", "config"):
        expected = {cancelled: "CANCELLED", failed: "FAILED"}
        for _ in range(100):  # The accounts lag.
            if jobs.states([cancelled, failed]) == expected:
                break
            time.sleep(0.3)
        assert slurm("sacct", "-XPn", f"--jobs={cancelled}", "-oState") == "CANCELLED by 0\n"
    assert jobs.states([cancelled, failed]) == expected


def test_a_signal_ends_the_run_and_its_jobs_at_once(tmp_path):
    study = write_study(tmp_path / "study.yaml", **keys(10))
    flags = ["--profile", "slurm", "--precommand", "sleep 300"]
    with started("stno", "run", study, *flags, cwd=tmp_path) as run:
        wait_for(lambda: queue("--states=RUNNING"), run)
        run.send_signal(signal.SIGTERM)
        printed = run.communicate(timeout=30)[0]
    assert run.returncode == 143, printed
    assert not queue("--states=RUNNING,PENDING")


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
