"""Ctrl-C, SIGTERM and a closed terminal end a command at once, with one line.

Snakemake would wait for its jobs, or for its next look at a cluster's queue. Nothing needs that,
since every file is written whole or not at all.
"""

import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PATIENCE_SECONDS = 15  # for a cluster that does not answer
_chores: list[Callable[[], None]] = []


def on_stop(chore: Callable[[], None]) -> Callable[[], None]:
    """Notes something to do before the process ends on a signal."""
    _chores.append(chore)
    return chore


def stop_on_signals(leave: Callable[[int], object] = os._exit) -> None:
    """`leave` ends the process, with the shell's status for the signal: 130 for Ctrl-C."""

    def stop(number: int, frame: FrameType | None) -> None:
        for each in _SIGNALS:
            signal.signal(each, signal.SIG_IGN)
        # In a thread, since the interrupted one may hold a lock that a chore waits for.
        tidying = threading.Thread(target=_do_chores, daemon=True)
        tidying.start()
        tidying.join(_PATIENCE_SECONDS)
        with suppress(OSError):
            os.write(2, b"Interrupted. Finished work is kept: run the same command to go on.\n")
        leave(128 + number)

    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, stop)


def _do_chores() -> None:
    for chore in _chores:
        with suppress(Exception):
            chore()
