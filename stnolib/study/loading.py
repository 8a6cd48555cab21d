"""From a path to a validated study."""

from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from stnolib.study.decoding import read_text, without_tabs
from stnolib.study.faults import Fault, Faults, faults_of, study_error
from stnolib.study.schema import Study


def read_study(kind: type[Study], path: str | PathLike[str]) -> Study:
    """Reads a study file. Raises a `StudyError` that lists every fault in it."""
    from stnolib.study.document import Document  # Jobs get a resolved study, and need no YAML.

    file = Path(path)
    faults: list[Fault] = []
    try:
        text, faults = without_tabs(read_text(file))
        document = Document(text)
    except Faults as error:
        raise study_error(str(file), faults + error.faults, {(): 1}) from None
    faults += document.faults
    data = {"name": file.stem} | document.data if isinstance(document.data, dict) else document.data
    try:
        study = kind.model_validate(data)
    except ValidationError as error:
        faults += faults_of(error)
    if faults:
        raise study_error(str(file), faults, document.lines)
    return study
