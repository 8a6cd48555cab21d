"""From a text file or a workbook to rows of cells, and from cells to numbers."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from stnolib.study.decoding import decode
from stnolib.study.faults import Faults, shown
from stnolib.study.limits import MAX_DATA_BYTES, MAX_DATA_COLUMNS, MAX_DATA_LINES
from stnolib.study.numerals import plain

COMMENT = re.compile(r"\s*(?:#+(?!N/A|DIV/0|VALUE|NUM)|%+|//|!)\s*")
MISSING = re.compile(r"|[-–—−?*.]+|[-+]?(?:nan|inf)|n/?a|n\.a\.|null|none|#[a-z/0]+[!?]?", re.I)
_NUMERIC = re.compile(r"[-+]? ?[.,]?\d[\d.,]*(?:[eE][-+]?\d+|.{1,3}10\^?[-+]?\d+)? ?[^\d\s:]{0,5}")
_GROUPED = {".": r"[-+]?[1-9]\d{0,2}(\.\d{3})+", ",": r"[-+]?[1-9]\d{0,2}(,\d{3})+"}
_PLAIN = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_UNPACKED_BYTES = 20 * MAX_DATA_BYTES
_LONGEST_LINE = 100_000  # characters
_LAST_ROW = 2**20  # of a worksheet
_NOT_SPECTRA = "Give one row for each measured peak, not whole spectra."
UNCOMPUTED = "=…"  # stands for a workbook's formula that was saved without its value
NO_VALUE = (
    "a formula was saved without its value. "
    "Open the workbook in a spreadsheet program, and save it again."
)


class DataError(ValueError):
    """`cause. Remedy.`, with the line of the data file if it has one."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False
    text: str = ""  # Kept where spaces part the cells, since they may part a heading's words too.
    lone_mark: str = ""  # A remark's mark that is parted off as a cell is, so it may be a heading.

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def is_data(self) -> bool:
        return not self.is_comment and sum(map(is_numeric, self.cells)) >= 2


class Sheet(NamedTuple):
    rows: list[Row]  # those that are not empty
    delimiter: str
    continued: tuple[int, ...] = ()  # lines that belong to a quoted cell above them
    name: str = ""  # in a workbook


def is_plain(cell: str) -> bool:
    """A number with no unit."""
    return len(cell) < 60 and bool(_PLAIN.fullmatch(cell))


def is_numeric(cell: str) -> bool:
    return len(cell) < 60 and bool(_NUMERIC.fullmatch(cell if cell.isascii() else plain(cell)))


def read_content(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            is_large = path.stat().st_size > limit
            content = b"" if is_large else file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise DataError(f"cannot be read ({reason}). Give its path from the study file.") from None
    if is_large or len(content) > limit:
        raise DataError(f"is larger than the limit of {limit:,} bytes. Keep fewer rows.")
    return content


def read_sheet(path: Path, sheet: str | None) -> Sheet:
    """A text file, or the sheet of a workbook that is named or else holds the data."""
    content = read_content(path, MAX_DATA_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("is an old or a locked workbook. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_sheet(content, sheet)
    try:
        lines = decode(content).rstrip().split("\n")
    except Faults as error:
        raise DataError(error.faults[0].message, error.faults[0].line) from None
    _check_size(len(lines), 0)
    for number, line in enumerate(lines, 1):
        if len(line) > _LONGEST_LINE:
            cause = f"the line has {len(line):,} characters, and the limit is {_LONGEST_LINE:,}"
            raise DataError(f"{cause}. {_NOT_SPECTRA}", number)
    continued = _join_quoted(lines)
    # Commas and spaces also stand inside cells, so the surer delimiters go first.
    sample = lines[:: len(lines) // 300 + 1]
    data = {mark: [r for r in _split(sample, mark) if r.is_data] for mark in "\t;|, "}
    most = max(map(len, data.values()))
    sure = [mark for mark in "\t;|" if 2 * len(data[mark]) > most]
    delimiter = sure[0] if sure else max(", ", key=lambda mark: _digits(data[mark]))
    rows = _split(lines, delimiter)
    _check_size(0, max((len(row.cells) for row in rows if row.is_data), default=0))
    return Sheet(rows, delimiter, continued)


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The point or the comma, from the numbers that cannot be thousands. Cells have their line."""
    sure: dict[str, tuple[int, str]] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    is_grouped = False
    for line, cell in cells:
        number = re.match(r"[-+]?[\d.,]*", plain(cell))[0]  # type: ignore[index]
        if marks := re.findall("[.,]", number):
            if len(marks) > 1 and not re.fullmatch(_GROUPED[marks[0]] + r"([.,]\d*)?", number):
                raise DataError(f"{shown(cell)} is not a number. Correct it, or write `--`.", line)
            is_grouped |= len(marks) > 1
            if len(marks) > 1 and len(set(marks)) == 1:
                sure.setdefault(",."[marks[0] == ","], (line, cell))
            else:
                is_doubtful = re.fullmatch(_GROUPED[marks[-1]], number)
                (doubtful if is_doubtful else sure).setdefault(marks[-1], (line, cell))
    seen = sure if is_grouped else doubtful | sure
    if len(seen) == 2:
        line, cell = seen[","]
        message = f"{shown(cell)} and {shown(seen['.'][1])} (line {seen['.'][0]}) differ in their"
        raise DataError(f"{message} decimal mark. Keep to one, and do not group digits.", line)
    if "," in doubtful and not sure and delimiter != ";":
        line, cell = doubtful[","]
        message = f"the comma of {shown(cell)} may mark decimals or thousands"
        raise DataError(f"{message}. Save the file with decimal points.", line)
    return next(iter(seen), ".")


def with_point(cell: str, mark: str) -> str:
    """A number whose decimal mark is known, as a study would write it."""
    group = "." if mark == "," else ","
    return re.sub(rf"(?<=\d)[{group}](?=\d{{3}}(?!\d))", "", cell).replace(mark, ".")


def _join_quoted(lines: list[str]) -> tuple[int, ...]:
    """A spreadsheet's cell may hold line breaks, between quotes. Gives the lines it empties."""
    continued = []
    for first in range(len(lines)):
        for later in range(first + 1, min(first + 20, len(lines))):
            is_open = re.search(r'(?:^|[,;\t])"(?:[^"]|"")*$', lines[first][-2000:])
            if not is_open or lines[first].count('"') % 2 == 0:
                break
            if not any(re.match(r'[^"]*"(?:$|[,;\t])', line) for line in lines[later : later + 3]):
                break
            lines[first], lines[later] = f"{lines[first]} {lines[later]}", ""
            continued.append(later + 1)
    return tuple(continued)


def _digits(rows: list[Row]) -> int:
    return sum(len(re.findall(r"\d", c)) for row in rows for c in row.cells if is_numeric(c))


def _split(lines: list[str], delimiter: str) -> list[Row]:
    """Line by line, so that a stray quote in a title swallows nothing."""
    rows = []
    for number, line in enumerate(lines, 1):
        comment = COMMENT.match(line)
        text = line[comment.end() :] if comment else re.sub(r'(?<=\d)\s+# [^"]*$', "", line)
        text = text.replace("\t", "  ").strip() if delimiter == " " else text
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise DataError(f"is no table ({error}). Save it as CSV.", number) from None
        mark = comment[0].strip() if comment and delimiter in comment[0].lstrip() else ""
        if any(cells := [cell.strip() for cell in cells]) or comment:
            text = text if delimiter == " " else ""
            rows.append(Row(number, cells or [""], bool(comment), text, mark))
    return rows


def _workbook_sheet(content: bytes, name: str | None) -> Sheet:
    import openpyxl  # Slow to import, and most files are text.

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            if sum(member.file_size for member in packed.infolist()) > _UNPACKED_BYTES:
                raise DataError(f"unpacks to over {_UNPACKED_BYTES:,} bytes. Keep fewer rows.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
                for only in (True, False)
            )
            sheets = {
                page.title: _sheet_rows(page, formulas[page.title]) for page in values.worksheets
            }
    except DataError:
        raise
    except Exception:  # A damaged workbook fails in many ways.
        raise DataError("is not a workbook that can be read. Save it as xlsx or CSV.") from None
    with_data = [
        title
        for title, rows in sheets.items()
        if any(r.is_data or UNCOMPUTED in r.cells or len(r.cells) > MAX_DATA_COLUMNS for r in rows)
    ]
    if name not in sheets and (name or len(with_data) > 1):
        names = ", ".join(map(shown, with_data))
        raise DataError(f"has data in the sheets {names}. Add `sheet:` and one of these names.")
    name = name or next(iter(with_data), "")
    rows = sheets.get(name, [])
    if rows:
        _check_size(rows[-1].line, len(rows[-1].cells))
    if not any(row.is_data for row in rows):
        for row in (row for row in rows if UNCOMPUTED in row.cells):
            raise DataError(NO_VALUE, row.line)
    return Sheet(rows, "cells", name=name)


def _sheet_rows(values: Any, formulas: Any) -> list[Row]:
    """From the two views of a sheet. It ends with the first row that is past a limit."""
    rows = []
    for page in (values, formulas):
        page.reset_dimensions()  # Some programs state them wrongly.
    both = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (stored, typed) in enumerate(both, 1):
        beyond = typed[MAX_DATA_COLUMNS:]
        if beyond.count(None) == len(beyond):  # Cells may be styled far to the right.
            stored = stored[:MAX_DATA_COLUMNS]
        cells = list(map(_cell_text, stored, typed))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells, bool(COMMENT.match(cells[0]))))
        if (cells and number > MAX_DATA_LINES) or len(cells) > MAX_DATA_COLUMNS:
            break
        if number > _LAST_ROW:
            raise ValueError("no workbook has so many rows")
    return rows


def _cell_text(stored: Any, typed: object) -> str:
    if stored.value is not None:
        return str(stored.value).strip()
    # A formula whose value is empty text has a type other than that of a number.
    return UNCOMPUTED if typed is not None and stored.data_type == "n" else ""


def _check_size(lines: int, columns: int) -> None:
    if lines > MAX_DATA_LINES:
        raise DataError(f"is past the limit of {MAX_DATA_LINES:,} lines. {_NOT_SPECTRA}")
    if columns > MAX_DATA_COLUMNS:
        cause = f"has {columns:,} columns, and the limit is {MAX_DATA_COLUMNS}"
        raise DataError(f"{cause}. {_NOT_SPECTRA}")
