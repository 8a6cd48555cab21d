"""The processes that do a run's jobs.

Importing the libraries and loading a kernel take longer than most jobs. So a process does one job
after another, and there are only as many as Snakemake runs jobs at once.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from stnolib.errors import StnoError
from stnolib.fingerprint import PACKAGE
from stnolib.pipeline import stopping, surroundings

Member: TypeAlias = "subprocess.Popen[str]"

# A process that has grown this large is replaced, so that no job inherits another's memory.
_MOST_MEGABYTES = 600
_THREAD_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
_lock = threading.Lock()
_members: list[Member] = []
_idle: list[Member] = []
_has_compiled = threading.Event()  # Clear while the first process compiles what all will need.
_has_compiled.set()
_FIRST_STEP = ("stnolib.pipeline.compute", "stnolib.engine.warming:compile_queue")
_LATER_STEPS = ("stnolib.pipeline.aggregate", "stnolib.pipeline.drawing")
_CACHED = ("stnolib.engine.warming:compile_kernels", "stnolib.methods.sobol:sobol_points")
_MEANWHILE = (*_LATER_STEPS, *_CACHED)


def run_job(step: str, log: str, output: str, inputs: Iterable[str] = ()) -> None:
    """Returns when a process has written `output`. Any thread may call this."""
    with _lock:
        is_new, meanwhile = not _idle, () if _has_compiled.is_set() else _MEANWHILE
        member = _start(*meanwhile) if is_new else _idle.pop()
    assert member.stdin and member.stdout
    if is_new:
        member.stdout.readline()
    _has_compiled.wait()
    with suppress(BrokenPipeError):
        print(json.dumps([str(Path.cwd()), log, step, output, *inputs]), file=member.stdin)
    answer = member.stdout.readline()
    fault, megabytes = json.loads(answer) if answer else (_death(member.wait(), log), 0)
    with _lock:
        if fault or megabytes > _MOST_MEGABYTES:
            _end(member)
        else:
            _idle.append(member)
    if fault:
        raise StnoError(fault)


def start_early(compiles: bool) -> None:
    """Has a process prepare for the first job, while Snakemake is still starting."""
    with _lock:
        if not _idle:
            _has_compiled.clear()
            _idle.append(member := _start(*(_FIRST_STEP if compiles else _LATER_STEPS)))
            threading.Thread(target=_await, args=[member], daemon=True).start()


def _await(member: Member) -> None:
    assert member.stdout
    with suppress(OSError, ValueError):
        member.stdout.readline()
    _has_compiled.set()


def _start(*modules: str) -> Member:
    surroundings.settle()
    variables = os.environ | {f"{pool}_THREADS": "1" for pool in _THREAD_POOLS}
    if (PACKAGE.parent / "Snakefile").exists():  # The very checkout that made the plan.
        paths = filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")])
        variables["PYTHONPATH"] = os.pathsep.join(paths)
    command = [sys.executable, "-P", "-m", "stnolib.pipeline", *modules]
    # It inherits the mask, so Ctrl-C reaches only this process, which then ends the crew.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        pipes: dict[str, Any] = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
        pipes["stderr"] = subprocess.DEVNULL  # Each job has its log.
        _members.append(subprocess.Popen(command, env=variables, text=True, bufsize=1, **pipes))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return _members[-1]


def _death(status: int, log: str) -> str:
    if status == -signal.SIGKILL:
        return f"A job was killed, perhaps for want of memory. Try fewer --cores. Its log is {log}"
    cause = signal.strsignal(-status) if status < 0 else f"status {status}"
    return f"A job ended early ({cause}). Its log is {log}"


def _end(member: Member) -> None:
    member.kill()
    member.communicate()
    _members.remove(member)


@atexit.register
@stopping.on_stop
def _dismiss() -> None:
    # The lock is kept for good: no job starts any more, and none reports this as its failure.
    if _lock.acquire(timeout=2):
        for member in _members:
            member.kill()
        for member in _members:
            member.wait()
