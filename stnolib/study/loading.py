"""From a path to a validated study."""

from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from stnolib.study.decoding import read_text, without_tabs
from stnolib.study.faults import Fault, Faults, faults_of, study_error
from stnolib.study.schema import Study


def load_study(path: str | PathLike[str]) -> Study:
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
        study = Study.model_validate(data)
    except ValidationError as error:
        faults += faults_of(error)
    if faults:
        raise study_error(str(file), faults, document.lines)
    return study


def load_runnable_study(path: str | PathLike[str]) -> Study:
    """The same, for the workflow. A device alone serves `simulate`, but gives it nothing to do."""
    study = load_study(path)
    if not study.analyses():
        message = f"it asks for no analysis. Add a section: {', '.join(Study.analysis_keys())}."
        raise study_error(str(path), [Fault((), message)], {(): 1})
    return study
