"""`stno report`: figures and report from an archive, with no simulation."""

import hashlib
import json
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stnolib.archive.descriptor import DESCRIPTOR
from stnolib.archive.provenance import checked_versions
from stnolib.catalog import FullStudy, analyses_of, tables_of
from stnolib.errors import DamagedFile, StnoError
from stnolib.pipeline.publish import clear_results
from stnolib.results.files import blocks_of, check_version, nearest_folder
from stnolib.results.folder import Folder
from stnolib.study import Study

_MOST_DESCRIPTOR_BYTES = 2**24


def redraw(archive: Path, folder: Folder) -> None:
    """The folder is left alone unless the whole archive is sound."""
    if folder.work.exists():
        raise StnoError(f"{folder.root} holds a study's own results. Choose another with -o.")
    with _reading(str(archive)), zipfile.ZipFile(archive) as file, _beside(folder) as draft:
        try:
            study = _unpack(file, draft)
            checked_versions(draft.tables, study)
        except StnoError as error:
            text = str(error).replace(f"{draft.root}/", "")
            raise StnoError(f"{archive}: {text}") from None
        _draw(draft, study)
        clear_results(folder)
        for path in sorted(filter(Path.is_file, draft.root.rglob("*"))):
            place = folder.root / path.relative_to(draft.root)
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, place)


def _draw(folder: Folder, study: Study) -> None:
    # Slow to import, and a damaged archive should be refused at once.
    from stnolib.pipeline.drawing import draw_all
    from stnolib.report.writing import write_report

    for analysis in analyses_of(study):
        draw_all(folder, analysis)
    write_report(folder, study)


@contextmanager
def _beside(folder: Folder) -> Iterator[Folder]:
    """A scratch folder on the same disk, as /tmp may be too small for the tables."""
    with tempfile.TemporaryDirectory(prefix=".stno-", dir=nearest_folder(folder.root)) as scratch:
        yield Folder(Path(scratch))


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
    wanted = {f"tables/{name}" for table in tables_of(study) for name in table.files}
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
