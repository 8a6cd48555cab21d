"""Which rows are points, and what each of the file's other lines is."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from stnolib.study.faults import shown
from stnolib.study.measurements.cells import (
    MISSING,
    NO_VALUE,
    UNCOMPUTED,
    DataError,
    Row,
    Sheet,
    is_numeric,
)
from stnolib.study.measurements.headings import MEASURED, Heading, heading
from stnolib.study.measurements.layout import Layout

_OPTIONAL = MEASURED.keys() - {"frequency"}
_STARTS_AS_NUMBER = re.compile(r"[-+−–]? ?[.,]?\d")
_SUMMARY = re.compile(
    r"(?:averages?|avg|mean|median|sum|total|std|sd|st\.? ?dev|std\.? ?(?:dev|err)|variance"
    r"|standard (?:deviation|error)|min(?:imum)?|max(?:imum)?|mittelwert|summe|moyenne|media|平均)"
    r"(?:\W.{0,20})?",
    re.IGNORECASE,
)
_MOST_RANGES = 8


class Sorted(NamedTuple):
    used: list[Row]
    others: dict[str, list[Row]]  # by what they are
    empty_cells: int


def sorted_rows(sheet: Sheet, layout: Layout, chosen: Mapping[str, Heading]) -> Sorted:
    """Each line up to the last row is in one list. The used rows have a cell for each heading."""
    header, width = layout.header, len(layout.headings)
    used, empty_cells = [], 0
    others = {"Header": [*header], "Above the data": [*layout.titles], "Remarks": []}
    others["Left out: text"] = []
    for row in layout.notes:
        others["Remarks" if row.is_comment else "Left out: text"].append(row)
    repeats = [row.cells for row in header + layout.notes]
    data = [row for row in layout.body if row.is_data and row.cells not in repeats]
    labelled = set(_labelled(data, chosen, width))
    whole = (row for row in data if all(map(is_numeric, _filled(row, chosen))))
    last = max((row.line for row in whole), default=math.inf)
    for row in layout.body:
        is_closing = row.line > last and not _STARTS_AS_NUMBER.match(row.cells[0])
        if row.cells in repeats:
            reason = "Header"
        elif row.is_comment:
            if header and _is_other_header(row, header[0], chosen):
                raise DataError("a second header differs from the first. Keep one table.", row.line)
            reason = "Remarks"
        elif row.line in labelled:
            reason = "Left out: labelled"
        elif is_closing and row.cells[0] != UNCOMPUTED:
            reason = "Left out: text"
        else:
            _check_numbers(row, chosen, width)
            empty = {
                key for key, one in chosen.items() if MISSING.fullmatch(row.cell(one.position))
            }
            empty_cells += len(empty)
            is_short = bool(row.text) and len(row.cells) < width  # Which cell is lost is unknown.
            if not (is_short or empty - _OPTIONAL):
                used.append(row._replace(cells=row.cells + [""] * (width - len(row.cells))))
                continue
            reason = "Left out: no value"
        others.setdefault(reason, []).append(row)
    if not used:
        raise DataError(f"no row has a number for each of: {', '.join(chosen)}. Check the file.")
    others["Within quotes"] = [Row(line, []) for line in sheet.continued]
    known = {row.line for row in sheet.rows} | {*sheet.continued}
    others["Empty"] = [Row(line, []) for line in range(1, max(known)) if line not in known]
    return Sorted(used, {reason: rows for reason, rows in others.items() if rows}, empty_cells)


def listed(lines: list[int]) -> str:
    """`line 3`, or `lines 3–5, 9`."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(sorted(lines)), _offset)]
    ranges = [f"{run[0]}" + f"–{run[-1]}" * (len(run) > 1) for run in runs[:_MOST_RANGES]]
    more = sum(map(len, runs[_MOST_RANGES:]))
    return f"line{'s' * (len(lines) > 1)} {', '.join(ranges)}" + f" and {more:,} more" * bool(more)


def _offset(numbered: tuple[int, int]) -> int:
    return numbered[1] - numbered[0]


def _labelled(data: list[Row], chosen: Mapping[str, Heading], width: int) -> Iterator[int]:
    """The lines of rows such as an average, by a word in a column that is not used.

    That is the name of a statistic, or any word among the numbers that lead the other rows.
    """
    taken = {one.position for one in chosen.values()}
    for position in set(range(width + 1)) - taken:
        cells = Counter(row.cell(position) for row in data)
        numbers = sum(count for cell, count in cells.items() if is_numeric(cell))
        leads = position < min(taken) and 2 * numbers > len(data)
        labels = {
            cell
            for cell, count in cells.items()
            if (numbers or 2 * count < len(data))
            and not (MISSING.fullmatch(cell) or cell == UNCOMPUTED)
            and (_SUMMARY.fullmatch(cell) or (leads and not re.search(r"\d", cell)))
        }
        yield from (row.line for row in data if row.cell(position) in labels)


def _check_numbers(row: Row, chosen: Mapping[str, Heading], width: int) -> None:
    if any(map(is_numeric, row.cells[width:])):
        cause = f"the row has {len(row.cells)} cells, but the header {width}"
        remedy = "Give each column a heading, and with decimal commas part the cells with `;`."
        raise DataError(f"{cause}. {remedy}", row.line)
    for cell in _filled(row, chosen):
        if cell == UNCOMPUTED:
            raise DataError(NO_VALUE, row.line)
        if not _STARTS_AS_NUMBER.match(cell):
            remedy = "Write `--` for no value, start a remark with `#`, and keep one table."
            raise DataError(f"{shown(cell)} is not a number. {remedy}", row.line)


def _filled(row: Row, chosen: Mapping[str, Heading]) -> list[str]:
    cells = (row.cell(one.position) for one in chosen.values())
    return [cell for cell in cells if not MISSING.fullmatch(cell)]


def _is_other_header(row: Row, header: Row, chosen: Mapping[str, Heading]) -> bool:
    if len(row.cells) != len(header.cells):
        return False
    return any(heading(0, cell).folded == chosen["frequency"].folded for cell in row.cells)
