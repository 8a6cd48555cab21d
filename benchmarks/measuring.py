"""Timing real `stno` commands in a scratch folder, and reading their jobs' logs."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from stnolib import load_study

CONFIG = Path(__file__).parents[1] / "config"


class Usage(NamedTuple):
    wall: float
    cpu: float  # of the command and all its jobs
    megabytes: float  # of its largest process


class Job(NamedTuple):
    step: str
    cpu: float
    megabytes: float


def stno(folder: Path, *arguments: object, **environment: str) -> Usage:
    folder.mkdir(exist_ok=True)
    began = time.perf_counter()
    with (folder / "printed.txt").open("w") as printed:
        command = [sys.executable, "-m", "stnolib.cli", *map(str, arguments)]
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=printed, stderr=printed
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "printed.txt").read_text())
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Usage(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, megabytes)


def jobs_in(folder: Path) -> list[Job]:
    jobs = []
    for log in folder.glob("results/*/logs/**/*.log"):
        text = log.read_text(encoding="utf-8")
        if end := re.search(r"^(\w+): ([\d.]+) s of CPU time, (\d+) MB", text, re.MULTILINE):
            jobs.append(Job(end[1], float(end[2]), int(end[3])))
    return jobs


def variant(path: Path, source: str, keep: tuple[str, ...], **changes: Any) -> Path:
    """A shipped study with only the analyses in `keep`. A changed section keeps its other keys."""
    study = load_study(CONFIG / source)
    dropped = {*study.analyses(), "published"} - set(keep)
    keys = {key: value for key, value in study.resolved().items() if key not in dropped}
    for key, value in changes.items():
        keys[key] = keys.get(key, {}) | value if isinstance(value, dict) else value
    path.write_text(json.dumps(keys), encoding="utf-8")
    return path


def print_table(head: list[str], rows: list[list[str]]) -> None:
    for row in (head, ["---"] * len(head), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
