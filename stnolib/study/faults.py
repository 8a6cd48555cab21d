"""What is wrong with a study, and how that is told."""

import difflib
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from pydantic import ValidationError

from stnolib.support.errors import StnoError

KeyPath: TypeAlias = tuple[str | int, ...]

_MOST_FAULTS_SHOWN = 200


class StudyError(StnoError, ValueError):
    """A study cannot be used. The text lists its faults as `file:line: key: cause. Remedy.`

    It is a `ValueError`.

    Examples:
        >>> try:
        ...     load_study({"device": {"thickness": 3}})
        ... except StudyError as error:
        ...     print("device.thickness: `3` has no unit" in str(error))
        True
    """


class Fault(NamedTuple):
    path: KeyPath
    message: str
    line: int | None = None  # None: the line of the key


class Faults(ValueError):
    """Lets one validator raise several faults, at paths below its own."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        super().__init__()
        self.faults = list(faults)

    def __str__(self) -> str:
        return " ".join(f"{dotted(fault.path)}: {fault.message}" for fault in self.faults[:20])


def faults_of(error: ValidationError) -> list[Fault]:
    """Pydantic's errors as a flat list."""
    faults = []
    for detail in error.errors(include_url=False, include_input=False):
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, Faults):
            faults += [Fault(detail["loc"] + fault.path, fault.message) for fault in cause.faults]
        elif detail["type"] != "missing":  # Sections word those themselves, with an example.
            message = str(cause) if cause else f"{detail['msg']}. Correct the value."
            faults.append(Fault(detail["loc"], message))
    return faults


def study_error(source: str, faults: Iterable[Fault], lines: Mapping[KeyPath, int]) -> StudyError:
    """One error for all the faults, in the order of the file."""

    def line_of(fault: Fault) -> int:
        prefixes = (fault.path[:n] for n in range(len(fault.path), -1, -1))
        return fault.line or next((lines[path] for path in prefixes if path in lines), 1)

    ordered = sorted(dict.fromkeys(faults), key=line_of)
    rows = [
        f"{source}{f':{line_of(fault)}' if lines else ''}: {dotted(fault.path)}: {fault.message}"
        for fault in ordered[:_MOST_FAULTS_SHOWN]
    ]
    if len(ordered) > len(rows):
        rows.append(f"{source}: and {len(ordered) - len(rows)} more faults.")
    return StudyError("\n".join(rows))


def dotted(path: KeyPath) -> str:
    """`device.oscillators[2].asymmetry`. Items count from 1, as oscillators do in the tables."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{_short(part)}" for part in path)
    return "".join(parts).removeprefix(".") or "file"


def shown(value: object) -> str:
    """A value as a message quotes it."""
    if isinstance(value, dict):
        return "a set of keys"
    return "a list" if isinstance(value, list | tuple) else f"`{_short(str(value))}`"


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that was probably meant."""
    by_folded = {candidate.casefold(): candidate for candidate in candidates}
    word = word[:60].casefold()
    matches = difflib.get_close_matches(word, by_folded, n=1, cutoff=0.65)
    return by_folded[matches[0]] if matches else None


def _short(text: str) -> str:
    printable = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text[:60])
    return printable + "…" * (len(text) > 60)
