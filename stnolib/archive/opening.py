"""Reading the results of any release, from a folder or from an archive."""

import hashlib
import json
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from stnolib.analyses.catalog import FullStudy, analyses_of, every_analysis
from stnolib.archive.descriptor import DESCRIPTOR
from stnolib.archive.provenance import checked_versions
from stnolib.results import parquet
from stnolib.results.files import blocks_of, check_version
from stnolib.results.folder import Folder
from stnolib.results.tables import Results, Tables
from stnolib.study import Study
from stnolib.support.errors import DamagedFile, StnoError

_MOST_DESCRIPTOR_BYTES = 2**24


def open_results(path: str | PathLike[str]) -> Results:
    """Read all tables of a results folder or of an archive, written by any release.

    Args:
        path: A folder such as `results/my`, or a zip from `stno archive`, packed or unpacked.

    Returns:
        The tables by name, as they were written: an older release's lack the newer columns. A
        column's unit ends its name, so `current_mA` is in mA and `f1_GHz` in GHz.

    Raises:
        StnoError: If there are no tables, or one fails its checksum or has a newer format.

    Examples:
        >>> rows = open_results("results/my")["thresholds"]
        >>> sorted(set(rows.model))
        ['analytic', 'macrospin']
    """
    path = Path(path)
    if path.is_file():
        with tempfile.TemporaryDirectory() as scratch:
            study = unpack(path, Folder(Path(scratch)))
            return Results(open_results(scratch), study.resolved())
    tables = Tables(path / "tables" if (path / "tables").is_dir() else path)
    names = {table.name: each.section for each in every_analysis() for table in each.tables}
    if not (found := {name: tables[name] for name in names if name in tables}):
        cause = "holds no tables. Run the study first" if path.exists() else "does not exist"
        raise StnoError(f"{path} {cause}.")
    studies = {
        names[name]: parquet.about(tables.folder / f"{name}.parquet", check=False)["study"]
        for name in found
    }
    # Only a section's own tables carry the data that it has read.
    own = {section: keys[section] for section, keys in studies.items() if section in keys}
    return Results(found, max(studies.values(), key=lambda keys: len(str(keys))) | own)


def unpack(archive: Path, folder: Folder) -> Study:
    """Writes a sound archive's tables into an empty folder, and returns its study."""
    with _reading(str(archive)), zipfile.ZipFile(archive) as file:
        try:
            study = _unpack(file, folder)
            checked_versions(folder.tables, study)
        except StnoError as error:
            text = str(error).replace(f"{folder.root}/", "")
            raise StnoError(f"{archive}: {text}") from None
    return study


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise DamagedFile(f"{name} is damaged, or no stnolib archive: {error}.") from None


def _unpack(archive: zipfile.ZipFile, folder: Folder) -> Study:
    """Checks every listed file, and writes only the tables, under names of our own."""
    # Zipping an unpacked archive again often puts it inside a folder.
    found = [name for name in archive.namelist() if Path(name).name == DESCRIPTOR]
    if not found:
        raise DamagedFile(f"{DESCRIPTOR} is missing. This is no stnolib archive.")
    prefix = min(found, key=len).removesuffix(DESCRIPTOR)
    study, listed = _described(archive, prefix + DESCRIPTOR)
    tables = [table for each in analyses_of(study) for table in each.analysis.tables]
    wanted = {f"tables/{name}" for table in tables for name in table.files}
    folder.tables.mkdir()
    for name, (size, checksum) in listed.items():
        if prefix + name not in archive.namelist():
            raise DamagedFile(f"{name} is missing.")
        if archive.getinfo(prefix + name).file_size != size:
            raise DamagedFile(f"{name} is damaged: its size is wrong.")
        total = hashlib.sha256()
        with _reading(name), archive.open(prefix + name) as member:
            for block in blocks_of(member):
                total.update(block)
                if name in wanted:
                    with (folder.root / name).open("ab") as copy:
                        copy.write(block)
        if f"sha256:{total.hexdigest()}" != checksum:
            raise DamagedFile(f"{name} is damaged: its checksum is wrong.")
    return study


def _described(archive: zipfile.ZipFile, name: str) -> tuple[Study, dict[str, Any]]:
    """The study, and each file's size and checksum."""
    with _reading(DESCRIPTOR), archive.open(name) as member:
        text = member.read(_MOST_DESCRIPTOR_BYTES)
    try:
        described = json.loads(text)
        check_version(int(described["stnolib"]["format_version"]), DESCRIPTOR)
        resolved = dict(described["stnolib"]["study"])
        files = {
            str(each["path"]): (each["bytes"], each["hash"]) for each in described["resources"]
        }
    except (ValueError, KeyError, TypeError, RecursionError):
        raise DamagedFile(f"{DESCRIPTOR} is damaged, or is not that of a stnolib study.") from None
    return FullStudy.from_resolved(resolved), files
