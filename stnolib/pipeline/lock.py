"""One run at a time for each study. The system drops the lock when its owner dies."""

import errno
import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from stnolib.results.folder import Folder
from stnolib.support.errors import StnoError


@contextmanager
def locked(folder: Folder) -> Iterator[None]:
    """Holds the study's lock."""
    path = folder.work / "lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        _take(descriptor, folder)
        yield
    finally:
        os.close(descriptor)


def _take(descriptor: int, folder: Folder) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            owner = os.read(descriptor, 200).decode(errors="replace").strip() or "another process"
            raise StnoError(
                f"This study is already running: {owner} holds the lock on {folder.root}. "
                "Wait for it to end, or stop it."
            ) from None
        # Some cluster file systems have no locks. Files are still written atomically there.
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise
    with suppress(OSError):  # The name only serves the message above.
        os.ftruncate(descriptor, 0)
        os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}\n".encode())
