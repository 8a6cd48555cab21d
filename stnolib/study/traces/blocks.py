"""The blocks of numbers in a file, each with the lines of text above it."""

import io
import math
import re
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np

from stnolib.model import Array
from stnolib.study.decoding import evident_encoding
from stnolib.study.faults import shown
from stnolib.study.limits import MAX_DATA_LINES, MAX_TRACE_BYTES, MAX_TRACES, MIN_POINTS
from stnolib.study.measurements.cells import (
    MISSING,
    DataError,
    decimal_mark,
    read_content,
    with_point,
)

_COUNTER = r"[A-Za-z]+_?\d+="  # as in `P_0=`
_UNIT = r"[kMG]?Hz|dB[A-Za-zµμ/]*|[mµμunp]?[VW]|k?Oe|mT"
_GAP = r"(?i:nan|inf|n/?a|null|none|#[a-z/0]+[!?]?)"
_SIGNS = r'-+0-9.,;|\t "eE'
_ROW = re.compile(rf"(?=.*\d)({_COUNTER})?(?:{_UNIT}|{_GAP}|[{_SIGNS}]++)++")
_CELL = re.compile(rf"(.*?) *({_UNIT})?")
_LONGEST_TEXT = 50 * MAX_TRACES  # characters in a line
_OVERFLOW = 9e37  # what instruments write for a value that they do not have


class Line(NamedTuple):
    number: int
    text: str


class Block(NamedTuple):
    above: list[Line]  # back to the block before
    line: int
    numbers: Array  # by row and column; NaN where a cell is empty
    units: list[str]  # of each column, where its rows repeat one
    delimiter: str
    mark: str  # of decimals


def read_blocks(path: Path) -> tuple[list[Block], list[Line]]:
    """The blocks, and the lines below the last."""
    text = _text(read_content(path, MAX_TRACE_BYTES))
    blocks: list[Block] = []
    above: list[Line] = []
    start, number = 0, 1
    while start < len(text):
        end = text.index("\n", start) + 1
        run = _run(text, start, end)
        rows = run.split("\n")[:-1]
        if (first := _first_row(rows)) is None:
            rows = rows or [text[start : end - 1]]
            first = len(rows)
        above += [Line(n, row) for n, row in enumerate(rows[:first], number) if row.strip(' ,;\t"')]
        if first < len(rows):
            blocks.append(_block(above, rows[first:], number + first))
            above = []
        if len(above) > MAX_DATA_LINES or end - start > _LONGEST_TEXT or len(blocks) > MAX_TRACES:
            raise DataError("has too much that is no trace. Export the trace alone.", number)
        start, number = start + (len(run) or end - start), number + len(rows)
    if not blocks:
        cause = f"has no block of {MIN_POINTS} or more rows of numbers"
        raise DataError(f"{cause}. Give one point in each row, and no column of text.")
    _check_unbroken(blocks, above)
    return blocks, above


def cells_of(row: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in row.split(delimiter.strip(" ") or None)]


def _text(content: bytes) -> str:
    """Unlike a study, it may hold NULs, and any script in titles that are never used."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError("is a workbook or an archive. Save the traces as CSV.")
    try:
        text = content.decode(evident_encoding(content[:4096]) or "utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for old, new in zip("\0\x1a\ufeff−–\xa0", ("", "", "", "-", "-", " "), strict=True):
        text = text.replace(old, new)
    return text + "\n"


def _run(text: str, start: int, end: int) -> str:
    """The whole lines from `start` on that hold numbers, and the same words as the first."""
    line = text[start : end - 1]
    if not (row := _ROW.fullmatch(line)):
        return ""
    words = _units_in(line)
    if words and not all(word in text[end : text.find("\n", end)] for word in words):
        return ""  # headings, such as `5 GHz`
    others = "|".join([*words, _GAP, *[_COUNTER] * bool(row[1])])
    found = re.compile(rf"(?:[{_SIGNS}\n]++|{others})*+").match(text, start)
    return text[start : text.rfind("\n", start, found.end()) + 1] if found else ""


def _units_in(row: str) -> list[str]:
    """The longest first, so that MHz is not taken for Hz."""
    units = set(re.findall(_UNIT, re.sub(f"{_COUNTER}|{_GAP}", "", row)))
    return sorted(units, key=len, reverse=True)


def _delimiter(row: str) -> str:
    row = re.sub(_UNIT, "", re.sub(r'"[^"]*"', "0", row)).strip(" ")
    if sure := next((mark for mark in ";|\t" if mark in row.replace(",\t", ",").strip()), ""):
        return sure
    return "," if "," in row and not re.search(r"\d +[-+.]?\d", row) else " "


def _first_row(rows: list[str]) -> int | None:
    """Settings and headings may be bare numbers too. None if too few rows are left."""
    filled = [n for n, row in enumerate(rows[: 8 * MIN_POINTS]) if re.search(r"\d", row)]
    if len(filled) < MIN_POINTS:
        return None
    delimiter = mode(_delimiter(rows[n]) for n in filled[:MIN_POINTS])
    cells = [cells_of(_unquoted(rows[n], delimiter), delimiter) for n in filled[:MIN_POINTS]]
    width = mode(map(len, cells))
    first = next(n for n, row in enumerate(cells) if len(row) == width)
    top, below = cells[first], cells[min(first + 1, MIN_POINTS - 1)]
    is_heading = (below[0] and not top[0]) or (_is_ramp(top[1:]) and not _is_ramp(below[1:]))
    is_heading = is_heading or top == [str(n) for n in range(max(width, 2))]
    return filled[min(first + bool(is_heading), MIN_POINTS - 1)]


def _is_ramp(cells: list[str]) -> bool:
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    is_even = len(steps) >= 2 and steps[0] != 0 and np.allclose(steps, steps[0], 1e-6, 0)
    return bool(is_even or (len(steps) >= 9 and abs(np.sign(steps).sum()) == len(steps)))


def _unquoted(text: str, delimiter: str) -> str:
    if '"' in text and delimiter == ",":
        text = re.sub(r'"[^"\n]*"', lambda cell: cell[0].replace(",", "\0"), text)
    return text.replace('"', "")


def _block(above: list[Line], rows: list[str], line: int) -> Block:
    delimiter = _delimiter(rows[0])
    text = _unquoted("\n".join(rows), delimiter)
    if "=" in rows[0]:
        text = re.sub(_COUNTER, "", text)
    units: list[str] = []
    for cell in cells_of(head := text.partition("\n")[0], delimiter):
        number, unit = _CELL.fullmatch(cell).groups("")  # type: ignore[union-attr]
        if unit and not number and units:  # in a cell of its own
            units[-1:] = [unit] if delimiter == " " else [unit, ""]
        else:
            units.append(unit)
    if len(units) > 2 * MAX_TRACES:
        raise DataError(f"has more than the limit of {MAX_TRACES:,} traces. Split the file.", line)
    for unit in _units_in(head):
        text = text.replace(unit, "")
    if delimiter == "," and "\0" in text:
        text, parting = text.replace(",", ";").replace("\0", ","), ";"
    else:
        parting = delimiter
    mark = "."
    if parting != "," and ("," in text or re.search(r"\.\d+\.", head)):
        sample = list(enumerate(text.split("\n"), line))[:: len(rows) // 20 + 1]
        cells = ((n, cell) for n, row in sample for cell in cells_of(row, parting)[:6])
        mark = decimal_mark(cells, delimiter)
        text = with_point(text, mark) if "." in text or mark == "." else text.replace(",", ".")
    numbers = _numbers(text, parting, len(units), line)
    numbers[~(abs(numbers) < _OVERFLOW)] = math.nan
    return Block(above, line, numbers, units, delimiter, mark)


def _numbers(text: str, delimiter: str, width: int, line: int) -> Array:
    """At once if every row is like the first, and else row by row."""
    filled = [n for n, cell in enumerate(cells_of(text.partition("\n")[0], delimiter)) if cell]
    try:
        if len(filled) == width:
            whole = np.loadtxt(
                io.StringIO(text), delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2
            )
            if whole.shape[1] == width:
                return whole
        elif filled:
            part = np.loadtxt(
                io.StringIO(text), delimiter=delimiter, usecols=filled, comments=None, ndmin=2
            )
            gap = re.escape(delimiter)
            if len(re.findall(rf"\d *(?:{gap}|\n|$)", text)) == part.size:
                numbers = np.full((len(part), width), math.nan)
                numbers[:, filled] = part
                return numbers
    except ValueError:
        pass
    rows = (Line(*row) for row in enumerate(text.split("\n"), line) if row[1].strip(" ,;\t"))
    return np.array([_row(row, delimiter, width) for row in rows])


def _row(row: Line, delimiter: str, width: int) -> list[float]:
    cells = cells_of(row.text, delimiter)
    if any(cells[width:]) or (delimiter == " " and 1 < len(cells) < width):
        cause = f"the row has {len(cells)} cells, and the first has {width}"
        raise DataError(f"{cause}. Correct the row, or remove it.", row.number)
    numbers = [math.nan] * width
    for n, cell in enumerate(cells[:width]):
        try:
            numbers[n] = float(cell)
        except ValueError:
            if not MISSING.fullmatch(cell):
                message = f"{shown(cell)} is not a number. Correct it, or write `--`."
                raise DataError(message, row.number) from None
    return numbers


def _check_unbroken(blocks: list[Block], below: list[Line]) -> None:
    """A damaged row must not cut a trace short."""
    for block, after in zip(blocks, [*(one.above for one in blocks[1:]), below], strict=True):
        strays = [one for one in after[:2] if _is_like_row(one.text, block, 1)]
        before = block.above[-MIN_POINTS:]
        if any(
            _ROW.fullmatch(one.text) and _is_like_row(one.text, block, 2) for one in before[:-1]
        ):
            strays += [one for one in before[-1:] if not re.search("(?i)hz|freq|field", one.text)]
        for stray in strays:
            rest = (one for one in after[:2] if not _ROW.fullmatch(one.text))
            stray = next(rest, stray) if stray in after else stray
            cause = f"{shown(stray.text.strip())} breaks the rows of numbers"
            raise DataError(f"{cause}. Correct the line, or remove it.", stray.number)


def _is_like_row(text: str, block: Block, numbers: int) -> bool:
    cells = cells_of(re.sub(_COUNTER, "", _unquoted(text, block.delimiter)), block.delimiter)
    count = sum(bool(re.fullmatch(r"[-+]?[.,]?\d[-+\d.,\0eE]*", cell)) for cell in cells)
    is_as_wide = len(cells) >= len(block.units) and re.match(r"[-+]?\.?\d", cells[0])
    return bool(is_as_wide) and count >= numbers
