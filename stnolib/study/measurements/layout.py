"""Where the block of numbers lies in a file, and which heading stands over each column."""

import re
from collections.abc import Iterable
from itertools import pairwise
from statistics import mode
from typing import NamedTuple

from stnolib.study.faults import shown
from stnolib.study.measurements.cells import (
    MISSING,
    UNCOMPUTED,
    DataError,
    Row,
    is_numeric,
    is_plain,
)
from stnolib.study.measurements.headings import Heading, heading, is_unit, keys_named_by

_MOST_TITLE_ROWS = 300
_PROBED_ROWS = 30


class Layout(NamedTuple):
    """Each row of the file is in one of the four lists."""

    headings: list[Heading]
    titles: list[Row]
    header: list[Row]  # the names, and any row of units
    notes: list[Row]  # between the header and the numbers
    body: list[Row]


def layout_of(rows: list[Row], labels: Iterable[str] = ()) -> Layout:
    """`labels` are headings that the user has named, and help to find the header."""
    if not (data := [row for row in rows if row.is_data]):
        raise DataError("has no rows of two or more numbers. Give a table with one peak a row.")
    width = mode(len(row.cells) for row in data)
    data = [row for row in data if len(row.cells) == width]  # Titles may hold numbers too.
    called = {label.casefold() for label in labels}
    header = _header(rows, data, called)
    start = header.line if header else data[0].line
    titles = [row for row in rows if row.line < start]
    if header is None:
        headings = [heading(n, "", "", _column(data, n)) for n in range(width)]
        return Layout(headings, titles, [], [], rows[len(titles) :])
    below = rows[len(titles) + 1 :]
    first = next(n for n, row in enumerate(below) if row.is_data or _is_gap(row))
    units = next(filter(_is_units, below[:first]), None)
    headings = _headings(header, units, [row for row in data if row.line > start], called)
    notes = [row for row in below[:first] if row is not units]
    return Layout(headings, titles, list(filter(None, (header, units))), notes, below[first:])


def _header(rows: list[Row], data: list[Row], labels: set[str]) -> Row | None:
    first, width = data[0], len(data[0].cells)

    def named(row: Row) -> int:
        """How many of its cells name a column."""
        return sum(
            _is_known(heading(0, cell), labels) for cell in _words(row, width) if not is_plain(cell)
        )

    def likeness(row: Row) -> int:
        words = _words(row, width)
        is_text = len(words) >= 2 and not row.is_data and not any(map(is_numeric, row.cells[1:2]))
        return named(row) if is_text else 0

    texts = [row for row in rows if row.line < first.line][-_MOST_TITLE_ROWS:]
    if max(map(likeness, texts), default=0) < 2:
        later = (row for row in rows[:_MOST_TITLE_ROWS] if first.line < row.line < data[-1].line)
        if found := next((row for row in later if likeness(row) >= 2), None):
            return found
        # Headings such as `2.5nm` or `300K` pass for numbers, but stand over bare ones.
        over_numbers = [
            cell
            for n, cell in enumerate(first.cells)
            if (cells := _column(data[1:_PROBED_ROWS], n)) and all(map(is_plain, cells))
        ]
        words = [cell for cell in over_numbers if not (is_plain(cell) or MISSING.fullmatch(cell))]
        is_titled = any(likeness(row) and len(_words(row, width)) >= width for row in texts)
        if not is_titled and (len(words) >= 2 or named(first._replace(cells=words, text=""))):
            return first
    wide = (row for row in reversed(texts) if len(_words(row, width)) >= width or likeness(row) > 1)
    return max(
        wide,
        key=lambda row: (likeness(row), not _is_units(row), not any(map(is_plain, row.cells))),
        default=None,
    )


def _headings(
    header: Row, unit_row: Row | None, data: list[Row], labels: set[str]
) -> list[Heading]:
    width = len(data[0].cells)
    counts_rows = _counts_rows(_column(data, 0))
    names = _words(header, width)
    if header.text and header.lone_mark and counts_rows and len(names) != width:
        names = [header.lone_mark, *_words(header, width - 1)]
    elif not header.text:
        names = _aligned(header, data, counts_rows, labels)
    units = _words(unit_row, width) if unit_row else []
    if unit_row and unit_row.lone_mark and names[0] == unit_row.lone_mark:
        units = ["", *_words(unit_row, width - 1)]
    if header.text and (len(names) != width or len(units) not in (0, width)):
        message = f"the headings do not match the {width} columns. Part them with tabs or commas."
        raise DataError(message, header.line)
    count = max(len(names), len(units))
    names, units = (each + [""] * (count - len(each)) for each in (names, units))
    return [heading(n, names[n], units[n], (row.cell(n) for row in data)) for n in range(count)]


def _aligned(header: Row, data: list[Row], counts_rows: bool, labels: set[str]) -> list[str]:
    """A `#` may head the first column or only mark the header, and row numbers may have no name.

    Headings that are one place off leave no trace if the last of them is that of a note.
    """
    names, mark = header.cells, header.lone_mark
    count, filled = _length(names), max(_length(row.cells) for row in data)
    if mark and filled > count and (counts_rows or all(_length(r.cells) > count for r in data)):
        return [mark, *names]
    last = max(min(count, filled), 1)
    if _is_known(heading(0, names[last - 1]), labels) or str(last) in labels:
        return names
    has_room = len(data[0].cells) > len(names)
    if mark and has_room and counts_rows:
        return [mark, *names]
    is_short = all(_length(row.cells) > len(names) for row in data)
    if is_short or (mark and (has_room or counts_rows)):
        cause = f"{shown(names[0])} may head the first column or the second"
        remedy = "Give each column a heading" + f", and remove the `{mark}`" * bool(mark)
        raise DataError(f"{cause}. {remedy}.", header.line)
    return names


def _is_known(one: Heading, labels: set[str]) -> bool:
    is_named = keys_named_by(one) or {one.name.casefold(), one.text.casefold()} & labels
    return bool(is_named or (one.name and is_unit(one.unit)))


def _length(cells: list[str]) -> int:
    return max((n for n, cell in enumerate(cells, 1) if cell), default=0)


def _column(rows: list[Row], position: int) -> list[str]:
    """The cells that hold something."""
    cells = (row.cell(position) for row in rows)
    return [cell for cell in cells if not MISSING.fullmatch(cell)]


def _counts_rows(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if re.fullmatch("[0-9]{1,9}", cell)]
    steps = sum(abs(after - before) == 1 for before, after in pairwise(numbers))
    return 2 * steps >= max(len(cells) - 1, 1)


def _words(row: Row, width: int) -> list[str]:
    """A row of headings. Where spaces part the cells, the reading that gives each column one."""
    patterns = (r"\S+(?: \S+)*", r"\S+(?: +[(\[][^)\]]*[)\]])?", r"[^\s(\[][^(\[]*[(\[].*?[)\]]")
    readings = (re.findall(pattern, row.text) for pattern in patterns)
    if '"' in row.text or len(row.text) > 2000:
        return row.cells
    return next((cells for cells in readings if len(cells) == width), row.cells)


def _is_units(row: Row) -> bool:
    cells = [cell.strip("()[]{} ") for cell in row.cells if cell.strip("()[]{} -")]
    return 2 * sum(map(is_unit, cells)) >= max(len(cells), 1) or any(
        cell.casefold().endswith("hz") and is_unit(cell) for cell in cells
    )


def _is_gap(row: Row) -> bool:
    """A row of data in which only one number is left."""
    has_values = all(
        is_numeric(cell) or MISSING.fullmatch(cell) or cell == UNCOMPUTED for cell in row.cells
    )
    return has_values and not row.is_comment and any(map(is_numeric, row.cells))
