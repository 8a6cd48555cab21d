"""From a data file to clean columns: its cells, their layout, the columns, the rows, the values."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from stnolib.model import PARAMETERS, Array
from stnolib.study.faults import Fault, Faults, nearest, shown
from stnolib.study.measurements.cells import (
    MISSING,
    DataError,
    Row,
    decimal_mark,
    read_sheet,
    with_point,
)
from stnolib.study.measurements.columns import Assignment, mapping_line
from stnolib.study.measurements.headings import (
    IN_FIELD,
    MEASURED,
    WIDTHS,
    Heading,
    column_of,
    factor_of,
    fits,
    quantity_of_key,
)
from stnolib.study.measurements.layout import layout_of
from stnolib.study.measurements.powers import POWERS, powers_in
from stnolib.study.measurements.rows import listed, sorted_rows
from stnolib.study.numerals import EXACT, rounded, split_number
from stnolib.study.quantities import Quantity
from stnolib.study.values import ValueType

# Those in which a laboratory may have written a column, beside the canonical one.
_USUAL_UNITS = {"mA": "A or µA", "mT": "Oe or T", "GHz": "MHz or Hz", "MHz": "GHz or Hz"}


@dataclass(frozen=True, eq=False)
class Measurements:
    """The usable rows of a data file, sorted by their values, so that their order is no matter."""

    # The parameters that were set, under their column names; `frequency_GHz`; and, if the file has
    # them, `frequency_error_GHz`, and the full `linewidth_MHz` and `linewidth_error_MHz`, or for a
    # field sweep `linewidth_mT` and `linewidth_error_mT`; if asked for, `power_nW` and
    # `power_error_nW`. These last may hold NaN.
    columns: dict[str, Array]
    lines: Array  # where each row stands in the file
    headings: dict[str, str]  # by column, the file's own words for it
    unused: tuple[str, ...]  # the headings of further columns
    empty_cells: int  # such as `--` and `NaN`, in the columns that are used
    other_lines: dict[str, list[Row]]  # all that are not used, by what they are
    sheet: str = ""
    hint: str = ""

    @property
    def parameters(self) -> dict[str, Array]:
        """The columns that were set, and not measured."""
        measured = {column_of(*each) for each in (*MEASURED.items(), *IN_FIELD.items())}
        return {name: values for name, values in self.columns.items() if name not in measured}

    def facts(self) -> dict[str, str]:
        """What was read, as labels and values. They hold the file's text: escape it in a page."""
        facts = {"Sheet": shown(self.sheet)} if self.sheet else {}
        facts["Rows"] = f"{len(self.lines)} used ({listed(self.lines.tolist())})"
        for reason, rows in self.other_lines.items():
            facts[reason] = listed([row.line for row in rows])
            if reason.startswith(("Left out", "Above")) and any(rows[0].cells):
                first = shown(" | ".join(rows[0].cells))
                facts[reason] += f"{', from' if len(rows) > 1 else ':'} {first}"
        if self.empty_cells:
            facts["Cells with no value"] = str(self.empty_cells)
        for name, values in self.columns.items():
            span = " to ".join(dict.fromkeys(f"{end(values):g}" for end in (np.nanmin, np.nanmax)))
            facts[name] = f"{span}, from {self.headings[name]}"
        further = {"Not used": ", ".join(self.unused), "Hint": self.hint}
        return facts | {label: text for label, text in further.items() if text}


class Labels(ValueType):
    """A study's `columns:` or `units:`: text by key, read as sorted pairs."""

    further: tuple[str, ...] = ()  # keys beside the parameters and what is measured

    def read(self, value: object) -> tuple[tuple[str, str], ...]:
        if value == "":
            return ()
        if not isinstance(value, Mapping):
            raise ValueError(f"expected keys, but found {shown(value)}. Give {self.describe()}.")
        faults = []
        for key, text in value.items():
            if not quantity_of_key(key) and key not in self.further:
                near = nearest(
                    key, [*self.further, *MEASURED, *filter(quantity_of_key, PARAMETERS)]
                )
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
    with_power: bool = False,
) -> Measurements:
    """Reads a table of frequencies against any parameters, from text or from an xlsx workbook.

    `columns` gives, by key, a column's heading, its number from 1, or `none`; `units` gives its
    unit. Both are needed only where the file does not say. `area_nm2` turns a current density into
    a current, and `sheet` picks one of a workbook's. A column of power is read only
    `with_power`. Raises `Faults`, at the key `data`.

    >>> data = read_measurements("sweep.csv", {"field": "H"}, {"field": "Oe"})  # doctest: +SKIP
    >>> list(data.columns)  # doctest: +SKIP
    ['field_mT', 'frequency_GHz']
    """
    columns, units = (dict(Labels().read(given or "")) for given in (columns, units))
    try:
        return _read(Path(path), columns, units, area_nm2, sheet, with_power)
    except DataError as error:
        place = shown(Path(path).name) + (f", line {error.line}" if error.line else "")
        raise Faults([Fault(("data",), f"{place}: {error}")]) from None


def _read(
    path: Path,
    columns: Mapping[str, str],
    units: Mapping[str, str],
    area_nm2: float | None,
    sheet_name: str | None,
    with_power: bool,
) -> Measurements:
    sheet = read_sheet(path, sheet_name)
    layout = layout_of(sheet.rows, columns.values())
    assignment = Assignment(layout.headings, columns, with_power)
    chosen = assignment.chosen
    width = next((key for key in WIDTHS if key in chosen), "linewidth")
    units = {width if key in WIDTHS else key: unit for key, unit in units.items()}
    if stray := units.keys() - chosen.keys():
        raise DataError(f"has no column for the {min(stray)}. Remove it from `units:`.")
    used, others, empty_cells = sorted_rows(sheet, layout, chosen)
    cells = ((row.line, row.cells[one.position]) for row in used for one in chosen.values())
    mark = decimal_mark(cells, sheet.delimiter)
    quantities = {key: quantity for key in chosen if (quantity := quantity_of_key(key))}
    if width in chosen and _is_in_field(chosen[width], units.get(width, "")):
        assignment.check_width_in_field()
        quantities |= {key: quantity for key, quantity in IN_FIELD.items() if key in chosen}
    exact = {key: one for key, one in chosen.items() if key not in POWERS}
    _check_units(exact, quantities, used, units, mark, area_nm2)
    values, described, taken = {}, {}, []
    for key in sorted(
        exact, key=lambda key: (key in MEASURED, "linewidth" in key, "error" in key, key)
    ):
        one, unit = chosen[key], units.get(key, chosen[key].unit)
        to_full = float(WIDTHS[width]) if key in IN_FIELD else 1.0
        found = to_full * _values(one, quantities[key], unit, used, mark, area_nm2)
        if not np.isnan(found).all():
            name = column_of("linewidth" if key in WIDTHS else key, quantities[key])
            values[name] = found
            described[name] = str(one) + f" in {shown(unit)}" * (unit not in one.text)
            described[name] += f", times {to_full:.4g} for the full width" * (to_full != 1)
            taken.append(one)
    unit = ""
    for key in (key for key in POWERS if key in chosen):
        one, powers = chosen[key], values.get("power_nW")
        if key == "power_error" and powers is None:
            break
        unit = units.get(key, one.unit or unit)  # An error with no unit has that of its power.
        if not np.isnan(found := powers_in(one, unit, used, mark, powers)).all():
            values[f"{key}_nW"], described[f"{key}_nW"] = found, f"{one}, up to a fitted scale"
            taken.append(one)
    order = np.lexsort(list(values.values())[::-1])
    return Measurements(
        {name: each[order] for name, each in values.items()},
        np.array([row.line for row in used])[order],
        described,
        tuple(str(one) for one in layout.headings if (one.text or one.number) and one not in taken),
        empty_cells,
        others,
        sheet.name,
        assignment.hint(),
    )


def _is_in_field(width: Heading, given: str) -> bool:
    """By the unit in its heading, else that under `units:`, else that in its cells."""
    units = (width.unit, given, re.sub(r"^[-+\d.,eE ]*", "", width.number))
    return fits(next((unit for unit in units if fits(unit, "linewidth")), ""), "field")


def _check_units(
    chosen: Mapping[str, Heading],
    quantities: Mapping[str, Quantity],
    rows: list[Row],
    units: Mapping[str, str],
    mark: str,
    area: float | None,
) -> None:
    lacking = {}
    for key, one in chosen.items():
        quantity = quantities[key]
        own, given = (factor_of(unit, quantity, area) for unit in (one.unit, units.get(key, "")))
        if key in units and one.unit and own not in (None, given):
            cause = f"{one} is in {shown(one.unit)}, but `units:` says {shown(units[key])}"
            raise DataError(f"{cause}. Remove `{key}` from `units:`, or correct the heading.")
        if own is None and key in IN_FIELD and fits(one.unit, key):
            cause = f"{one} is in {shown(one.unit)}, but the linewidth is not"
            raise DataError(f"{cause}. Give the two in one unit, or remove this column.")
        if key in units and given is None:
            cause = f"`units:` gives {shown(units[key])} for {one}, which is {quantity.noun}"
            raise DataError(f"{cause}. Give a unit like `{quantity.unit or 1}`.")
        cells = (row.cells[one.position] for row in rows)
        bare = next((c for c in cells if re.search(r"[\d.,]$", c) and not MISSING.fullmatch(c)), "")
        if own is None and key not in units and bare:
            lacking[key] = _likely_unit(bare, mark) if key == "frequency" else quantity.unit
    if lacking:
        causes = (
            f"{chosen[key]} has no unit" + f" that suits the {key}" * bool(chosen[key].unit)
            for key in lacking
        )
        line = mapping_line("units", {**units, **lacking})
        others = [
            f"the {key} may be in {_USUAL_UNITS[unit]}" + ", or in Oe or mT" * (key in WIDTHS)
            for key, unit in lacking.items()
            if unit in _USUAL_UNITS
        ]
        check = f": {'; '.join(others)}" * bool(others)
        raise DataError(
            f"{', and '.join(causes)}. Add {line}, with the units that are right{check}."
        )


def _likely_unit(frequency: str, mark: str) -> str:
    """To be proposed, and never assumed."""
    try:
        size = split_number(with_point(frequency, mark), "")[0]
    except ValueError:
        return "GHz"
    return "Hz" if size > 1e6 else "MHz" if size > 100 else "GHz"


def _values(
    one: Heading, quantity: Quantity, unit: str, rows: list[Row], mark: str, area_nm2: float | None
) -> Array:
    """A column in its canonical unit. A cell may carry a unit of its own."""
    values, factors = [], {"": factor_of(unit, quantity, area_nm2)}
    for row in rows:
        if MISSING.fullmatch(cell := row.cells[one.position]):
            values.append(math.nan)
            continue
        try:
            number, unit = split_number(with_point(cell, mark), "1.5")
            if unit not in factors:
                factors[unit] = factor_of(unit, quantity, area_nm2)
            if (factor := factors[unit]) is None:
                raise ValueError(f"{shown(cell)} is not {quantity.noun}. Write a plain number.")
            value = rounded(EXACT.multiply(number, factor))
            values.append(value if quantity.allows(value) else quantity.read(quantity.write(value)))
        except ValueError as error:
            raise DataError(f"{one}: {error}", row.line) from None
    return np.array(values)
