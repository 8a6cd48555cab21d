"""Catching Snakemake's scroll, and showing progress in its place."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from stnolib.pipeline.stopping import on_stop
from stnolib.report.wording import duration
from stnolib.results.files import read_note
from stnolib.results.folder import Folder

_LOOK_SECONDS = 0.25
_LOG_SECONDS = 300
_KEPT_LINES = 2000
_KEPT_CHARACTERS = 400  # of a line: Snakemake lists every input of a job on one


class Watch:
    """Follows a run by the files that its jobs write, which works for any executor."""

    def __init__(self, folder: Folder, terminal: TextIO) -> None:
        self.has_jobs = False
        self.warnings: list[str] = []  # those of the plan, which are kept for the end
        self.is_over = threading.Event()
        self._folder = Folder(folder.root.absolute())
        self._console = Console(file=terminal, markup=False, highlight=False, soft_wrap=True)
        self._lines: deque[str] = deque(maxlen=_KEPT_LINES)
        self._began = time.time()

    @property
    def lines(self) -> list[str]:
        return list(self._lines)

    def listen(self, descriptor: int) -> None:
        with os.fdopen(descriptor, encoding="utf-8", errors="replace") as pipe:
            for line in pipe:
                if line.startswith("Warning: ") and self.has_jobs:
                    self._console.print(line.rstrip())  # Such as a job that cannot start.
                elif line.startswith("Warning: "):
                    self.warnings.append(line.rstrip())
                is_ours = line.lstrip().startswith("Error: ") or len(line) <= _KEPT_CHARACTERS
                self._lines.append(line if is_ours else f"{line[:_KEPT_CHARACTERS]}…\n")

    def show(self) -> None:
        while (jobs := self._jobs()) is None:
            if self.is_over.wait(_LOOK_SECONDS):
                self.has_jobs = self._jobs() is not None
                return
        self.has_jobs = True
        columns = (BarColumn(), TaskProgressColumn(), TextColumn("{task.description}"))
        is_live = self._console.is_terminal
        with Progress(
            *columns,
            console=self._console,
            transient=True,
            disable=not is_live,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as bar:
            task, shown = bar.add_task("", total=1.0), -1
            for share, text in self._states(jobs):
                bar.update(task, completed=share, description=text)
                if not is_live and (due := self._due(share)) > shown:
                    shown = due
                    self._console.print(f"{share:4.0%}  {text}")

    def _due(self, share: float) -> int:
        """A log gets a line for each third of the work, and one every few minutes."""
        return min(int(3 * share), 2) + int((time.time() - self._began) / _LOG_SECONDS)

    def _jobs(self) -> dict[str, float] | None:
        with suppress(OSError, ValueError, KeyError):
            note = read_note(self._folder.jobs)
            if note["process"] == os.getpid() and note["began"] >= self._began:
                self._expected_seconds: float = note["seconds"]
                return note["jobs"]
        return None

    def _states(self, jobs: dict[str, float]) -> Iterator[tuple[float, str]]:
        """The share that is done, by cost, and a line of text, until the run is over."""
        base, total, began = self._folder.root.parent.parent, sum(jobs.values()), time.monotonic()
        left, end = dict(jobs), self._expected_seconds
        while left:
            is_last = self.is_over.wait(_LOOK_SECONDS + 1e-3 * len(left))
            elapsed, before = time.monotonic() - began, len(left)
            left = {job: cost for job, cost in left.items() if not Path(base, job).exists()}
            share = 1 - sum(left.values()) / total
            if len(left) < before:
                # The plan's estimate gives way to the measured pace as work gets done.
                trust = min(1.0, 4 * share)
                end = trust * elapsed / share + (1 - trust) * self._expected_seconds
            time_left = f", about {duration(max(end - elapsed, 1.0))} left" if left else ""
            yield share, f"{len(jobs) - len(left):,} of {len(jobs):,} jobs{time_left}"
            if is_last:
                return


@contextmanager
def watching(folder: Folder) -> Iterator[Watch]:
    """Diverts standard error at its descriptor, so that that of other programs is caught too."""
    sys.stderr.flush()
    with os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="replace") as terminal:
        watch = Watch(folder, terminal)
        reading, writing = os.pipe()
        threads = [
            threading.Thread(target=watch.listen, args=[reading], daemon=True),
            threading.Thread(target=watch.show, daemon=True),
        ]
        for thread in threads:
            thread.start()
        os.dup2(writing, 2)
        os.close(writing)

        @on_stop
        def give_back() -> None:
            if not watch.is_over.is_set():
                os.dup2(terminal.fileno(), 2)
                watch.is_over.set()
                threads[1].join(timeout=2)  # It clears the bar, and shows the cursor again.

        try:
            yield watch
        finally:
            sys.stderr.flush()
            give_back()
            threads[0].join(timeout=2)  # A process that Snakemake left may hold the pipe open.
