"""From a path or a dict to a validated study."""

from collections.abc import Mapping
from io import StringIO
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from stnolib.study.decoding import read_text, without_tabs
from stnolib.study.faults import Fault, Faults, KeyPath, faults_of, study_error
from stnolib.study.limits import MAX_DEPTH
from stnolib.study.schema import Study

Source: TypeAlias = str | PathLike[str] | Mapping[str, Any]


def read_study(model: type[Study], source: Source) -> Study:
    """Reads a study file, or a dict of its keys. Raises a `StudyError` that lists every fault."""
    if isinstance(source, Mapping):
        return _validated(model, "study", Path("study"), _as_yaml(source), [], {})
    if not isinstance(source, str | PathLike):
        raise TypeError(f"expected a study file's path or a dict, not {type(source).__name__}.")
    from stnolib.study.document import Document  # Jobs get a resolved study, and need no YAML.

    file = Path(source)
    faults: list[Fault] = []
    try:
        text, faults = without_tabs(read_text(file))
        document = Document(text)
    except Faults as error:
        raise study_error(str(file), faults + error.faults, {(): 1}) from None
    faults += document.faults
    return _validated(model, str(file), file, document.data, faults, document.lines)


def snakemake_warnings(file: Path) -> list[str]:
    """`snakemake --configfile` parses the file itself first, and refuses more than we do."""
    from snakemake.common.configfile import load_configfile

    try:
        load_configfile(file)
    except Exception as error:  # It lets through whatever its parsers raise.
        cause: Any = error
        while cause.__context__ and not getattr(cause, "problem_mark", None):
            cause = cause.__context__
        if isinstance(error, UnicodeError):
            advice = "it reads only UTF-8. Save the file as UTF-8"
        elif mark := getattr(cause, "problem_mark", None):
            remedy = "Put spaces for the tab" if "\\t" in cause.problem else "Put quotes around it"
            advice = f"line {mark.line + 1}: {cause.problem}. {remedy}"
        else:
            problem = str(error).partition("\n")[0].rstrip(".")
            advice = f"{problem}. Put quotes around a value that looks like a date or a number"
        return [f"`snakemake --configfile` will refuse this file: {advice}, or use `stno run`."]
    return []


def _validated(
    model: type[Study],
    source: str,
    file: Path,
    data: Any,
    faults: list[Fault],
    lines: Mapping[KeyPath, int],
) -> Study:
    try:
        study = model.model_validate({"name": file.stem} | data if isinstance(data, dict) else data)
    except ValidationError as error:
        faults = faults + faults_of(error)
    read = {}
    for name, section in () if faults else study.analyses().items():
        try:
            read[name] = section.with_input(study, file.parent)
        except Faults as error:
            faults += [fault._replace(path=(name, *fault.path)) for fault in error.faults]
    if faults:
        raise study_error(source, faults, lines)
    return study.model_copy(update=read)


def yaml_text(keys: Mapping[str, Any]) -> str:
    """A resolved study as a study file."""
    from ruamel.yaml import YAML

    yaml, text = YAML(typ="safe", pure=True), StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.width = 140
    yaml.dump(keys, text)
    return text.getvalue()


def _as_yaml(value: Any, depth: int = 0) -> Any:
    """Python's mappings, sequences, arrays and paths as the dicts, lists and text of a file."""
    value = value.tolist() if hasattr(value, "tolist") and not hasattr(value, "units") else value
    if depth > MAX_DEPTH:
        raise study_error("study", [Fault((), f"nested deeper than {MAX_DEPTH} levels.")], {})
    if isinstance(value, Mapping):
        return {str(key): _as_yaml(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_yaml(item, depth + 1) for item in value]
    return None if value is None else str(value)
