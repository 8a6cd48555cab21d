"""From the rows of a data file to clean columns."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np

from stnolib.model import PARAMETERS, Array
from stnolib.study.faults import Fault, Faults, nearest, shown
from stnolib.study.kinds import Kind
from stnolib.study.measurements.cells import (
    MISSING,
    DataError,
    Row,
    decimal_mark,
    is_numeric,
    read_rows,
    with_point,
)
from stnolib.study.measurements.headings import (
    MEASURED,
    Heading,
    assigned,
    column_of,
    factor_of,
    heading,
    is_unit,
    keys_named_by,
    kind_of_key,
    mapping_line,
)
from stnolib.study.numerals import EXACT, rounded, split_number

_OPTIONAL = MEASURED.keys() - {"frequency"}
_MOST_TITLE_ROWS = 300


@dataclass(frozen=True, eq=False)
class Measurements:
    """The usable rows of a data file, sorted by their values, so that their order is no matter."""

    # The parameters that were set, under their column names; `frequency_GHz`; and, if the file has
    # them, `frequency_error_GHz`, `linewidth_MHz` and `linewidth_error_MHz`, which may hold NaN.
    columns: dict[str, Array]
    lines: Array  # where each row stands in the file
    headings: dict[str, str]  # by column, the file's own words for it
    unused: tuple[str, ...]  # the headings of further columns
    empty_cells: int  # such as `--` and `NaN`, in the columns that are used
    skipped_lines: tuple[int, ...]  # rows with no frequency or no parameter, and closing text

    @property
    def parameters(self) -> dict[str, Array]:
        """The columns that were set, and not measured."""
        measured = set(map(column_of, MEASURED))
        return {name: values for name, values in self.columns.items() if name not in measured}

    def facts(self) -> dict[str, str]:
        """What was read, as labels and values. They hold the file's text: escape it in a page."""
        rows = f"{len(self.lines)} used; {self.empty_cells} cells with no value"
        if skipped := [str(line) for line in self.skipped_lines]:
            listed = ", ".join(skipped[:8] + ["…"] * (len(skipped) > 8))
            rows += f"; {len(skipped)} skipped (line {listed})"
        facts = {"Rows": rows}
        for name, values in self.columns.items():
            span = f"{np.nanmin(values):g} to {np.nanmax(values):g}"
            facts[name] = f"{span}, from {self.headings[name]}"
        return facts | ({"Not used": ", ".join(self.unused)} if self.unused else {})


class Labels(Kind):
    """A study's `columns:` or `units:`: text by key, read as sorted pairs."""

    def read(self, value: object) -> tuple[tuple[str, str], ...]:
        if value == "":
            return ()
        if not isinstance(value, Mapping):
            raise ValueError(f"expected keys, but found {shown(value)}. Give {self.describe()}.")
        faults = []
        for key, text in value.items():
            if not kind_of_key(key):
                near = nearest(key, [*MEASURED, *filter(kind_of_key, PARAMETERS)])
                remedy = f"Did you mean `{near}`?" if near else f"Give {self.describe()}."
                faults.append(Fault((key,), f"unknown key. {remedy}"))
            elif not isinstance(text, str | int) or text == "":
                faults.append(Fault((key,), "expected text. Put it in quotes."))
        if faults:
            raise Faults(faults)
        return tuple(sorted((key, str(text)) for key, text in value.items()))

    def write(self, value: Any) -> Any:
        return dict(value or ())

    def describe(self) -> str:
        return f"`{{key: text}}`, for any parameter and for {', '.join(MEASURED)}"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "object", "additionalProperties": {"type": ["string", "integer"]}}


def read_measurements(
    path: str | PathLike[str],
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    *,
    area_nm2: float | None = None,
    sheet: str | None = None,
) -> Measurements:
    """Reads a table of frequencies against any parameters, from text or from an xlsx workbook.

    `columns` gives, by key, a column's heading, its number from 1, or `none`; `units` gives its
    unit. Both are needed only where the file does not say. `area_nm2` turns a current density into
    a current, and `sheet` picks one of a workbook's. Raises `Faults`, at the key `data`.

    >>> data = read_measurements("sweep.csv", {"field": "H"}, {"field": "Oe"})  # doctest: +SKIP
    >>> list(data.columns)  # doctest: +SKIP
    ['field_mT', 'frequency_GHz']
    """
    columns, units = (dict(Labels().read(given or "")) for given in (columns, units))
    try:
        rows, delimiter = read_rows(Path(path), sheet)
        headings, above, body = _layout(rows, columns)
        chosen = assigned(headings, columns)
        if stray := units.keys() - chosen.keys():
            raise DataError(f"has no column for the {min(stray)}. Remove it from `units:`.")
        used, skipped, empty_cells = _usable_rows(body, above, chosen, len(headings))
        cells = ((row.line, row.cells[one.position]) for row in used for one in chosen.values())
        mark = decimal_mark(cells, delimiter)
        _check_units(chosen, used, units, area_nm2)
        keys = sorted(chosen, key=lambda key: (key in MEASURED, key))
        values = {k: _values(k, chosen[k], units, used, mark, area_nm2) for k in keys}
    except DataError as error:
        place = shown(Path(path).name) + (f", line {error.line}" if error.line else "")
        raise Faults([Fault(("data",), f"{place}: {error}")]) from None
    values = {key: each for key, each in values.items() if not np.isnan(each).all()}
    order = np.lexsort(list(values.values())[::-1])
    return Measurements(
        {column_of(key): each[order] for key, each in values.items()},
        np.array([row.line for row in used])[order],
        {column_of(key): _described(chosen[key], units.get(key)) for key in values},
        tuple(str(one) for one in headings if one.text and one not in map(chosen.get, values)),
        empty_cells,
        skipped,
    )


def _described(one: Heading, unit: str | None) -> str:
    unit = unit or one.unit
    return str(one) + (f" in {shown(unit)}" if unit not in one.text else "")


def _layout(
    rows: list[Row], columns: Mapping[str, str]
) -> tuple[list[Heading], list[Row], list[Row]]:
    """The headings, the rows that hold them, and the rows of data."""
    if not (data := [row for row in rows if row.is_data]):
        raise DataError("has no rows of two or more numbers. Give a table with one peak a row.")
    width = mode(len(row.cells) for row in data)
    labels = {label.casefold() for label in columns.values()}

    def likeness(row: Row) -> int:
        """To a header: how many of its cells name a column."""
        each = [heading(0, cell) for cell in _words(row, width)]
        return sum(
            bool(keys_named_by(one) or {one.name.casefold(), one.text.casefold()} & labels)
            or (bool(one.name) and is_unit(one.unit))
            for one in each
        ) * (len(each) >= 2 and not row.is_data and not any(map(is_numeric, row.cells[1:2])))

    # Titles may hold numbers too, so the data starts at the first row that has its full width.
    start = next(row.line for row in data if len(row.cells) == width)
    texts = [row for row in rows if row.line < start][-_MOST_TITLE_ROWS:]
    if max(map(likeness, texts), default=0) < 2:
        later = (row for row in rows[:_MOST_TITLE_ROWS] if start < row.line < data[-1].line)
        texts = next(([row] for row in later if likeness(row) >= 2), texts)
    wide = (row for row in reversed(texts) if len(_words(row, width)) >= width or likeness(row) > 1)
    header = max(wide, key=lambda row: (likeness(row), not _is_units(row)), default=None)
    if header is None:
        return [heading(n, "") for n in range(width)], [], [r for r in rows if r.line >= start]
    below = [row for row in rows if row.line > header.line]
    first = next(n for n, row in enumerate(below) if row.is_data or _is_gap(row))
    unit_row = next(filter(_is_units, below[:first]), None)
    names, units = _words(header, width), _words(unit_row, width) if unit_row else []
    if header.text and (len(names) != width or len(units) not in (0, width)):
        message = f"the headings do not match the {width} columns. Part them with tabs or commas."
        raise DataError(message, header.line)
    headings = [
        heading(n, name, "".join(units[n : n + 1]))
        for n, name in enumerate(names + [""] * (len(units) - len(names)))
    ]
    return headings, [header, *below[:first]], below[first:]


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
    has_values = all(is_numeric(cell) or MISSING.fullmatch(cell) for cell in row.cells)
    return has_values and not row.is_comment and any(map(is_numeric, row.cells))


def _usable_rows(
    body: list[Row], above: list[Row], chosen: Mapping[str, Heading], width: int
) -> tuple[list[Row], tuple[int, ...], int]:
    """The rows with all that a point needs, the lines of the others, and the empty cells' count."""
    used, skipped, empty_cells = [], [], 0
    repeats = [row.cells for row in above]
    body = [row for row in body if row.cells not in repeats]
    numeric = (row for row in body if row.is_data and all(map(is_numeric, _filled(row, chosen))))
    last = max((row.line for row in numeric), default=math.inf)
    for row in body:
        if row.is_comment:
            if above and _is_other_header(row, above[0], chosen):
                raise DataError("a second header differs from the first. Keep one table.", row.line)
            continue
        if any(map(is_numeric, row.cells[width:])):
            cause = f"the row has {len(row.cells)} cells, but the header {width}"
            raise DataError(f"{cause}. With decimal commas, part the cells with `;`.", row.line)
        is_short = bool(row.text) and len(row.cells) < width  # No one can tell which cell is lost.
        row = row._replace(cells=row.cells + [""] * (width - len(row.cells)))
        empty = {key for key, one in chosen.items() if MISSING.fullmatch(row.cells[one.position])}
        is_closing = row.line > last and not re.match(r"[-+−]?[.,]?\d", row.cells[0])
        is_usable = not (is_short or is_closing or empty - _OPTIONAL)
        words = [cell for cell in _filled(row, chosen) if not re.match(r"[-+−–]? ?[.,]?\d", cell)]
        if words and not is_closing:
            remedy = "Write `--` for no value, start a remark with `#`, and keep one table."
            raise DataError(f"{shown(words[0])} is not a number. {remedy}", row.line)
        empty_cells += 0 if is_closing else len(empty)
        used += [row] * is_usable
        skipped += [row.line] * (not is_usable)
    if not used:
        raise DataError(f"no row has a number for each of: {', '.join(chosen)}. Check the file.")
    return used, tuple(skipped), empty_cells


def _filled(row: Row, chosen: Mapping[str, Heading]) -> list[str]:
    cells = ("".join(row.cells[one.position : one.position + 1]) for one in chosen.values())
    return [cell for cell in cells if not MISSING.fullmatch(cell)]


def _is_other_header(row: Row, header: Row, chosen: Mapping[str, Heading]) -> bool:
    if len(row.cells) != len(header.cells):
        return False
    return any(heading(0, cell).folded == chosen["frequency"].folded for cell in row.cells)


def _check_units(
    chosen: Mapping[str, Heading], rows: list[Row], units: Mapping[str, str], area: float | None
) -> None:
    lacking = {}
    for key, one in chosen.items():
        kind = kind_of_key(key)
        assert kind
        own, given = (factor_of(unit, kind, area) for unit in (one.unit, units.get(key, "")))
        if key in units and given is None:
            cause = f"`units:` gives {shown(units[key])} for {one}, which is {kind.noun}"
            raise DataError(f"{cause}. Give a unit like `{kind.unit or 1}`.")
        if key in units and one.unit and own not in (None, given):
            cause = f"{one} is in {shown(one.unit)}, but `units:` says {shown(units[key])}"
            raise DataError(f"{cause}. Correct one of the two.")
        cells = (row.cells[one.position] for row in rows)
        is_bare = any(re.search(r"[\d.,]$", cell) for cell in cells if not MISSING.fullmatch(cell))
        if own is None and key not in units and is_bare:
            lacking[key] = kind.unit
    if lacking:
        causes = (
            f"{chosen[key]} has no unit" + f" that suits the {key}" * bool(chosen[key].unit)
            for key in lacking
        )
        line = mapping_line("units", {**units, **lacking})
        raise DataError(f"{', and '.join(causes)}. Add {line}, with the units that are right.")


def _values(
    key: str,
    one: Heading,
    units: Mapping[str, str],
    rows: list[Row],
    mark: str,
    area_nm2: float | None,
) -> Array:
    """A column in its canonical unit. A cell may carry a unit of its own."""
    kind, values = kind_of_key(key), []
    assert kind
    factors = {"": factor_of(units.get(key, one.unit), kind, area_nm2)}
    for row in rows:
        if MISSING.fullmatch(cell := row.cells[one.position]):
            values.append(math.nan)
            continue
        try:
            number, unit = split_number(with_point(cell, mark), "1.5")
            if unit not in factors:
                factors[unit] = factor_of(unit, kind, area_nm2)
            if (factor := factors[unit]) is None:
                raise ValueError(f"{shown(cell)} is not {kind.noun}. Write a plain number.")
            value = rounded(EXACT.multiply(number, factor))
            values.append(value if kind.allows(value) else kind.read(kind.write(value)))
        except ValueError as error:
            raise DataError(f"{one}: {error}", row.line) from None
    return np.array(values)
