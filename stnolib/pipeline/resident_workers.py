"""Resident workers: the processes that do a run's jobs.

Importing the libraries and loading a kernel take longer than most jobs. So a process does one job
after another, and there are only as many as Snakemake runs jobs at once.
"""

import atexit
import json
import os
import shlex
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from stnolib.pipeline import stopping, surroundings
from stnolib.support.errors import StnoError
from stnolib.support.fingerprint import PACKAGE

Worker: TypeAlias = "subprocess.Popen[str]"

# A process that has grown this large is replaced, so that no job inherits another's memory.
_MOST_MEGABYTES = 600
_THREAD_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
_PROGRAM = ("-P", "-m", "stnolib.pipeline")
_lock = threading.Lock()
_workers: list[Worker] = []
_idle: list[Worker] = []
_has_compiled = threading.Event()  # Clear while the first process compiles what all will need.
_has_compiled.set()
_FIRST_STEP = ("stnolib.pipeline.compute", "stnolib.engine.warming:compile_queue")
_LATER_STEPS = ("stnolib.pipeline.aggregate", "stnolib.pipeline.drawing")
_CACHED = ("stnolib.engine.warming:compile_kernels", "stnolib.methods.sobol:sobol_points")
_MEANWHILE = (*_LATER_STEPS, *_CACHED)


def run_job(step: str, log: str, output: str, *inputs: str) -> None:
    """Returns when a process has written `output`. Any thread may call this."""
    with _lock:
        is_new, meanwhile = not _idle, () if _has_compiled.is_set() else _MEANWHILE
        worker = _start(*meanwhile) if is_new else _idle.pop()
    assert worker.stdin and worker.stdout
    if is_new:
        worker.stdout.readline()
    _has_compiled.wait()
    with suppress(BrokenPipeError):
        print(json.dumps([str(Path.cwd()), log, step, output, *inputs]), file=worker.stdin)
    answer = worker.stdout.readline()
    fault, megabytes = json.loads(answer) if answer else (_death(worker.wait(), log), 0)
    with _lock:
        if fault or megabytes > _MOST_MEGABYTES:
            _end(worker)
        else:
            _idle.append(worker)
    if fault:
        raise StnoError(fault)


def plain_job(step: str, log: str, output: str, *inputs: str, in_container: bool) -> str:
    """A shell command that does one job in a process of its own, as a rule's software needs."""
    # An environment adds programs to the PATH. Only a container hides the Python that planned.
    python = "python" if in_container else sys.executable
    variables = [f"{name}={value}" for name, value in _variables().items()]
    job = ["--job", log, step, output, *inputs]
    return shlex.join(["env", *variables, python, *_PROGRAM, *job])


def start_early(compiles: bool) -> None:
    """Has a process prepare for the first job, while Snakemake is still starting."""
    with _lock:
        if not _idle:
            _has_compiled.clear()
            _idle.append(worker := _start(*(_FIRST_STEP if compiles else _LATER_STEPS)))
            threading.Thread(target=_await, args=[worker], daemon=True).start()


def _await(worker: Worker) -> None:
    assert worker.stdout
    with suppress(OSError, ValueError):
        worker.stdout.readline()
    _has_compiled.set()


def _variables() -> dict[str, str]:
    surroundings.settle()
    variables = {f"{pool}_THREADS": "1" for pool in _THREAD_POOLS}
    if (PACKAGE.parent / "Snakefile").exists():  # The very checkout that made the plan.
        paths = filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")])
        variables["PYTHONPATH"] = os.pathsep.join(paths)
    return variables


def _start(*modules: str) -> Worker:
    command, ours = [sys.executable, *_PROGRAM, *modules], _variables()
    variables = os.environ | ours
    # It inherits the mask, so Ctrl-C reaches only this process, which then ends them all.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        pipes: dict[str, Any] = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
        pipes["stderr"] = subprocess.DEVNULL  # Each job has its log.
        _workers.append(subprocess.Popen(command, env=variables, text=True, bufsize=1, **pipes))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return _workers[-1]


def _death(status: int, log: str) -> str:
    if status == -signal.SIGKILL:
        return f"A job was killed, perhaps for want of memory. Try fewer --cores. Its log is {log}"
    cause = signal.strsignal(-status) if status < 0 else f"status {status}"
    return f"A job ended early ({cause}). Its log is {log}"


def _end(worker: Worker) -> None:
    worker.kill()
    worker.communicate()
    _workers.remove(worker)


@atexit.register
@stopping.on_stop
def _dismiss() -> None:
    # The lock is kept for good: no job starts any more, and none reports this as its failure.
    if _lock.acquire(timeout=2):
        for worker in _workers:
            worker.kill()
        for worker in _workers:
            worker.wait()
