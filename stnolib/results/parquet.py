"""Parquet files that say where they come from, and carry their own checksum."""

import hashlib
import json
import mmap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from stnolib.model.parameters import with_column
from stnolib.results.files import FORMAT_VERSION, atomic, check_version
from stnolib.support.errors import DamagedFile

_PACKAGES = ("stnolib", "numpy", "scipy", "numba", "pandas", "pyarrow", "snakemake")
# The checksum is that of the file with zeros in its place.
_SEAL, _BLANK = b"sha256=", b"0" * 64
_BLOCK = 2**20


@cache
def package_versions() -> dict[str, str]:
    versions = {}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    return versions


@contextmanager
def writing(path: Path, schema: pa.Schema, about: Mapping[str, Any]) -> Iterator[pq.ParquetWriter]:
    """`about` goes into the metadata as JSON, each key as `stnolib.<key>`."""
    about = {"format_version": FORMAT_VERSION, "versions": package_versions(), **about}
    schema = schema.with_metadata({f"stnolib.{key}": json.dumps(v) for key, v in about.items()})
    # Measured numbers never repeat, so a dictionary of them would only cost time.
    repeating = [f.name for f in schema if f.type == pa.string() or with_column(f.name)]
    with atomic(path) as draft:
        with pq.ParquetWriter(draft, schema, compression="zstd", use_dictionary=repeating) as out:
            yield out
            out.add_key_value_metadata({"stnolib.checksum": _SEAL + _BLANK})
        place, checksum = _checksum(draft)
        with draft.open("rb+") as file:
            file.seek(place)
            file.write(checksum)


def about(path: Path, check: bool = True) -> dict[str, Any]:
    """The metadata of a file of a format that we know. With `check`, it must also be whole."""
    try:
        stored = pq.read_schema(path).metadata or {}
        found = {
            key.decode().removeprefix("stnolib."): json.loads(value)
            for key, value in stored.items()
            if key.startswith(b"stnolib.") and key != b"stnolib.checksum"
        }
        version = int(found["format_version"])
        is_whole = not check or _is_sealed(path)
    except (FileNotFoundError, PermissionError):
        raise
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        raise DamagedFile(f"{path} is damaged: it cannot be read as a stnolib file.") from None
    check_version(version, str(path))
    if not is_whole:
        raise DamagedFile(f"{path} is damaged: its checksum is wrong.")
    return found


def _is_sealed(path: Path) -> bool:
    place, checksum = _checksum(path)
    with path.open("rb") as file:
        file.seek(place)
        return file.read(len(checksum)) == checksum


def _checksum(path: Path) -> tuple[int, bytes]:
    """Where the checksum stands, and what it should be."""
    with path.open("rb") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
            place = view.rfind(_SEAL) + len(_SEAL)
        total = hashlib.sha256()
        while block := file.read(min(_BLOCK, place - file.tell())):
            total.update(block)
        file.seek(place + len(_BLANK))
        total.update(_BLANK + file.read())
    return place, total.hexdigest().encode()
