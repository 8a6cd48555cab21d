"""The tables as downloads. The page holds the small ones, and links to the others beside it."""

import base64
from collections.abc import Iterable
from typing import NamedTuple

from stnolib.report.wording import file_size
from stnolib.results.folder import Folder
from stnolib.results.schema import Table

MOST_HELD_BYTES = 400_000  # of one table
_WANTED_FIRST = (
    *("fit", "thresholds", "phase_diagram", "characteristics", "critical_separations"),
    *("current_sweep", "locking_ranges", "basins", "thermal", "array"),
)
_TYPES = {"csv": "text/csv", "parquet": "application/vnd.apache.parquet"}


class File(NamedTuple):
    name: str
    size: str
    address: str
    is_held: bool


class Download(NamedTuple):
    table: Table
    files: list[File]


def downloads(folder: Folder, tables: Iterable[Table]) -> tuple[list[Download], list[Download]]:
    """Those that most people want, and the others."""
    found = [Download(table, files) for table in tables if (files := _files(folder, table))]
    first = [each for each in found if each.table.name in _WANTED_FIRST]
    return (first, [each for each in found if each not in first]) if first else (found, [])


def _files(folder: Folder, table: Table) -> list[File]:
    files: list[File] = []
    for path in (folder.tables / name for name in reversed(table.files)):
        if path.exists():
            size, address = path.stat().st_size, f"tables/{path.name}"
            if is_held := size <= MOST_HELD_BYTES and not any(file.is_held for file in files):
                content = base64.b64encode(path.read_bytes()).decode()
                address = f"data:{_TYPES[path.suffix[1:]]};base64,{content}"
            files.append(File(path.name, file_size(max(size, 1000)), address, is_held))
    return files
