"""Files appear whole or not at all, and say which format they have."""

import json
import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from stnolib.support.errors import StnoError

FORMAT_VERSION = 1
DRAFT_SUFFIX = ".partial"
FIGURE_MARK = "stnolib figure, format"  # in its metadata, before the version


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` if no error is raised."""
    draft = path.with_name(f".{uuid.uuid4().hex}{DRAFT_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        if error.errno is None or (error.filename and DRAFT_SUFFIX not in str(error.filename)):
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def nearest_folder(path: Path) -> Path:
    """The path, or the last of its parents that exists."""
    return next(each for each in (path, *path.absolute().parents) if each.exists())


def check_writable(folder: Path) -> None:
    """Raises the error that writing there would, and leaves no trace."""
    place = nearest_folder(folder)
    try:
        with tempfile.TemporaryFile(dir=place, buffering=0) as probe:
            probe.write(bytes(2**16))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(place)) from None


def blocks_of(file: IO[bytes]) -> Iterator[bytes]:
    while block := file.read(2**20):
        yield block


def write_text(path: Path, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_note(path: Path, **content: Any) -> None:
    """One of the workflow's own small JSON files."""
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **content}))


def read_note(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8"))


def check_version(version: int, source: str) -> None:
    if version > FORMAT_VERSION:
        raise StnoError(
            f"{source} has the newer format version {version}, and this stnolib reads up to "
            f"{FORMAT_VERSION}. Upgrade stnolib."
        )
