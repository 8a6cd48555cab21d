"""Which files a study names. Each becomes a cell: its name, and the checksum of its content."""

import glob
import hashlib
import json
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from stnolib.study.faults import shown
from stnolib.study.traces import MAX_TRACE_BYTES, MAX_TRACES
from stnolib.support.fingerprint import digest

_CLOSED = "closed"  # the checksum of a file that cannot be opened
_SETTLED_SECONDS = 2  # A younger file may change again within its date's resolution.


def names_matching(patterns: Sequence[str], folder: Path, results: str) -> list[str]:
    """Relative to the folder, less any within `results`. Raises a ValueError."""
    names: set[str] = set()
    for pattern in patterns:
        paths = _matches(os.path.expanduser(pattern), folder)  # noqa: PTH111
        own = (path for path in paths if results not in f"/{path}" or results in f"/{pattern}")
        if not (found := list(islice(own, MAX_TRACES + 1))):
            raise ValueError(
                f"no file matches {shown(pattern)}. Give a path from the study file's folder, "
                "in which `*` stands for any text."
            )
        names.update(os.path.relpath(n, folder) if n[0] == "/" else str(Path(n)) for n in found)
        if len(names) > MAX_TRACES:
            raise ValueError(f"over {MAX_TRACES:,} files match. Divide them among several studies.")
    return sorted(names)


def _matches(pattern: str, folder: Path) -> Iterator[str]:
    """A name as it stands; else with its brackets as they stand; else as a shell reads it."""
    whole = glob.escape(pattern) + "/*" * os.path.isdir(folder / pattern)  # noqa: PTH112
    for spelling in dict.fromkeys((whole, pattern.replace("[", "[[]"), pattern)):
        found = glob.iglob(spelling, root_dir=folder, recursive=True)  # noqa: PTH207
        files = (name for name in found if (folder / name).is_file())
        if first := next(files, ""):
            yield first
            yield from files
            return


def checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return _CLOSED


def cells_of(names: Sequence[str], folder: Path) -> list[str]:
    """A checksum is remembered until its file is touched. Raises a ValueError."""
    states = {name: (folder / name).stat() for name in names}
    for name, state in states.items():
        if state.st_size > MAX_TRACE_BYTES:
            limit = f"{MAX_TRACE_BYTES / 1e6:g} MB"
            raise ValueError(f"{shown(name)} is over {limit}. Divide it, or leave it out.")
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    memo = home / "stnolib" / "traces" / digest([str(folder), names[:1]])
    known, kept, cells, now = {}, {}, [], time.time()
    with suppress(OSError, ValueError, TypeError):
        known = dict(json.loads(memo.read_text(encoding="utf-8")))
    for name, state in states.items():
        mark = f"{name} {state.st_size} {state.st_mtime_ns} {state.st_ctime_ns}"
        found = known.get(mark) or checksum(folder / name)
        if now - state.st_ctime > _SETTLED_SECONDS and found != _CLOSED:
            kept[mark] = found
        cells.append(f"{quote(os.fsencode(name))} {found}")
    if kept != known and home.is_absolute():
        with suppress(OSError):  # It only saves time, and a half-written memo is no valid JSON.
            memo.parent.mkdir(parents=True, exist_ok=True)
            memo.write_text(json.dumps(kept), encoding="utf-8")
    return cells


def name_of(cell: str) -> str:
    return os.fsdecode(unquote_to_bytes(cell.partition(" ")[0]))


def checksum_of(cell: str) -> str:
    return cell.partition(" ")[2]
