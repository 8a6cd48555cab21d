"""What a cluster demands of a run."""

import math
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable
from functools import cache
from pathlib import Path
from typing import Any

from stnolib.pipeline.stopping import on_stop
from stnolib.pipeline.surroundings import project_cache
from stnolib.support.errors import StnoError
from stnolib.support.fingerprint import PACKAGE

_FAILURES = {
    *("BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
}
# Reasons for waiting that do not pass by themselves.
_STUCK = re.compile(r"Partition|Held|held|BadConstraints|Invalid|NotAllowed|PerJob")


def job_minutes(seconds: float, attempt: int) -> int:
    """Room for a slow node and for compiling, and more on each retry."""
    return math.ceil((5 + 4 * seconds / 60) * 3 ** (attempt - 1))


def job_megabytes(attempt: int) -> int:
    """Jobs work a chunk at a time, so their memory does not grow with their size."""
    return 1000 * 2 ** (attempt - 1)


def check_plain_names(study_name: str, study_file: Path) -> None:
    """The executor pastes these into shell commands, and its quoting lets some signs through."""
    for what, text, allowed in (
        ("The study's `name`", study_name, " "),
        ("The study's path", str(study_file.absolute()), " /,=()"),
        ("The working folder", str(Path.cwd()), " /,=()"),
        ("stnolib's folder", str(PACKAGE), "/"),
        ("Python's path", sys.executable, "/"),
    ):
        if found := re.search(rf"[^\w.+@~{allowed}-]", text):
            raise StnoError(
                f"{what}, {text}, holds {found[0]!r}, which is not safe in a job's "
                "command. Use letters, digits, dots, dashes and underscores."
            )


def supervise(executor: Any) -> None:
    """Has Snakemake's SLURM executor learn its jobs' states from `Queue`, and end them on a signal.

    By itself it waits for ever for a job that is `CANCELLED by 0`, preempted or forgotten.
    """
    # Snakemake makes a cache on each node, where the home folder may be read-only or missing.
    os.environ["XDG_CACHE_HOME"] = str(project_cache())
    if type(executor).__module__ != "snakemake_executor_plugin_slurm":
        on_stop(executor.cancel)
        return
    queue = Queue(executor.run_uuid, executor.logger.warning)
    check = executor.check_active_jobs

    async def check_active_jobs(jobs: list[Any]) -> AsyncIterator[Any]:
        async def query(*_: Any) -> tuple[dict[str, str], float]:
            return queue.states([job.external_jobid for job in jobs]), 0.0

        vars(sys.modules[type(executor).__module__])["query_job_status"] = query
        async for job in check(jobs):
            yield job
        # Its pauses grow to three minutes, which would be longer than many a job.
        longest = 6 * executor.workflow.remote_execution_settings.seconds_between_status_checks
        pause = min(executor.next_seconds_between_status_checks, longest)
        executor.next_seconds_between_status_checks = pause

    executor.check_active_jobs = check_active_jobs

    @on_stop
    def cancel() -> None:
        executor._job_submission_executor.shutdown(cancel_futures=True)
        queue.cancel()


class Queue:
    """The SLURM jobs that have one name."""

    forgotten_after_seconds = 20.0  # A job may take a moment to show in the accounts.

    def __init__(self, name: str, warn: Callable[[str], None]) -> None:
        if not shutil.which("sbatch") or not shutil.which("scontrol"):
            raise StnoError("SLURM's commands are not on the PATH. Run this on a login node.")
        shown = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True)
        if shown.returncode:
            raise StnoError(f"SLURM does not answer: {shown.stderr.strip()}")
        self._has_accounting = "accounting_storage/slurmdbd" in shown.stdout
        self._name = f"--name={name}"
        self._warn = cache(lambda text: warn(f"Warning: {text}"))  # each only once
        self._missing_since: dict[str, float] = {}

    def states(self, jobs: list[str]) -> dict[str, str]:
        """Each job's state, in the words that the executor acts on."""
        # The controller knows best: the accounts lag, and call a requeued job preempted.
        flags = ["--noheader", self._name]
        listed = _ask("squeue", *flags, "--states=all", "--array", "--format=%i|%T|%r")
        rows = listed or {}
        if self._has_accounting and not rows.keys() >= set(jobs):
            flags += ["--allocations", "--parsable2", "--format=JobID,State", "--clusters=all"]
            past = _ask("sacct", *flags, "--starttime=now-60days")
            rows = (past or {}) | rows
        if listed is None and not rows:
            self._warn("SLURM does not answer. The run waits for it.")
            return dict.fromkeys(jobs, "PENDING")
        return {job: self._state(job, rows.get(job), listed is not None) for job in jobs}

    def cancel(self) -> None:
        command = ["scancel", self._name, f"--user={os.getuid()}"]
        _ask(*command)
        # Jobs may have gone to another cluster. Only the accounts know it, and they may be down.
        if self._has_accounting:
            _ask(*command, "--clusters=all")

    def _state(self, job: str, row: list[str] | None, has_answered: bool) -> str:
        if not row:
            since = self._missing_since.setdefault(job, time.monotonic())
            is_gone = has_answered and time.monotonic() - since >= self.forgotten_after_seconds
            # Snakemake then looks for the job's file, and tries again if there is none.
            return "COMPLETED" if is_gone else "PENDING"
        self._missing_since.pop(job, None)
        state = re.split(r"\W", row[0])[0]
        if state in _FAILURES:
            self._warn(f"SLURM job {job} ended as {state}.")
        elif state == "PENDING" and _STUCK.search(row[-1]):
            self._warn(f"SLURM job {job} cannot start ({row[-1]}). The run waits for it.")
        return "FAILED" if state == "PREEMPTED" else state


def _ask(*command: str) -> dict[str, list[str]] | None:
    """The rows that a command prints, by their first field; None if it fails."""
    try:
        printed = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    rows = (line.strip().split("|") for line in printed.stdout.splitlines())
    return {job: rest for job, *rest in rows if rest}
