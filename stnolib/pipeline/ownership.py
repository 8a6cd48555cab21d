"""A results folder belongs to one study file, so that a copy with the same name cannot spoil it."""

import os
from contextlib import suppress
from pathlib import Path

from stnolib.analyses.catalog import load_study
from stnolib.results.files import read_note, write_note
from stnolib.results.folder import Folder
from stnolib.study import Study, StudyError
from stnolib.support.errors import StnoError

TAKE_OVER = "STNO_TAKE_OVER"


def check_owner(file: Path, study: Study, folder: Folder) -> None:
    """Refuses a file if the folder belongs to another one that describes a different study."""
    other = _other_owner(file, study, folder)
    if other and _study_in(other) != study:
        raise StnoError(
            f"{file} and {os.path.relpath(other)} both have the name `{study.name}`, and "
            f"{folder.root} holds the results of the second. Give one of them another `name`, or "
            f"replace those results by running {file} with `stno run --take-over` "
            f"(for snakemake, with {TAKE_OVER}=1)."
        )


def record_owner(file: Path, study: Study, folder: Folder) -> None:
    """After `check_owner`. An exact copy may run, but leaves the folder to the original."""
    project, path = _project(folder), file.resolve()
    # Relative where it can be, so that the project can be moved or copied.
    path = path.relative_to(project) if path.is_relative_to(project) else path
    if _owner(folder) != project / path and not _other_owner(file, study, folder):
        with suppress(OSError):  # Finished results on a read-only disk can still be shown.
            write_note(folder.work / "owner.json", file=str(path))


def _other_owner(file: Path, study: Study, folder: Folder) -> Path | None:
    """A file gives up its folder when it is moved, deleted or given another name."""
    owner = _owner(folder)
    if os.getenv(TAKE_OVER, "0") not in ("", "0") or not owner or owner.samefile(file):
        return None
    theirs = _study_in(owner)
    # Some file systems ignore case. A file with a fault in it may just be half edited.
    return owner if not theirs or theirs.name.casefold() == study.name.casefold() else None


def _owner(folder: Folder) -> Path | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        owner = _project(folder) / read_note(folder.work / "owner.json")["file"]
        return owner if owner.is_file() else None
    return None


def _project(folder: Folder) -> Path:
    return folder.root.parent.parent.resolve()


def _study_in(file: Path) -> Study | None:
    try:
        return load_study(file)
    except (StudyError, OSError):
        return None
