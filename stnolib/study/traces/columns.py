"""Which columns of a block are swept, which are signals, and which hold a bias."""

import csv
import re
from typing import NamedTuple

import numpy as np

from stnolib.model import Array
from stnolib.study.faults import shown
from stnolib.study.limits import MIN_POINTS
from stnolib.study.measurements.cells import COMMENT, DataError, is_numeric, is_plain
from stnolib.study.measurements.headings import ERROR, folded, heading, is_any_unit
from stnolib.study.traces.biases import key_named, without_values
from stnolib.study.traces.blocks import Block, Line
from stnolib.study.traces.levels import scale_of
from stnolib.study.traces.preamble import UNIT_LINE, number_of
from stnolib.study.traces.request import Request, factor

_MARKER = re.compile(r"(?i)\W*(?:begin|data|)\W*")
_SIGNAL = re.compile(r"^(?:[psuvxyr]|psd|vmix|vdc)$|pow|amp|level|signal|volt|trace|spectr|intens")
_BYSTANDER = re.compile(r"phase|theta|time|temp|resist|limit|^(?:#|n|no|nr|index|point|row|t)$")


class Column(NamedTuple):
    position: int
    text: str  # all of its headings
    name: str
    unit: str
    values: Array

    def __str__(self) -> str:
        return shown(self.text) if self.text else f"column {self.position + 1}"


class Roles(NamedTuple):
    pairs: list[tuple[Column | None, Column]]  # an axis, if there is one, and a signal
    biases: dict[str, Column]
    others: list[Column]


def columns_of(block: Block, request: Request) -> tuple[list[Column], list[Line]]:
    """The columns that hold numbers, and the lines above that are not their headings."""
    width = len(block.units)
    names: list[list[str]] = []
    units = [""] * width
    used: list[Line] = []
    for line in reversed(block.above[-8:]):
        if _MARKER.fullmatch(line.text) or UNIT_LINE.fullmatch(line.text[:100]):
            continue
        cells = _cells(line.text, block)
        if cells and not any(units) and all(_is_unit(cell) for cell in cells if cell.strip("-")):
            units = [cell.strip("()[] -") for cell in cells]
        elif cells and _are_headings(cells, names, request):
            if names and _is_like_data(names[0], block):
                cause = f"{shown(used[-1].text)} is neither headings nor a row of numbers"
                raise DataError(f"{cause}. Correct the line, or remove it.", used[-1].number)
            names.insert(0, cells)
        elif used or not COMMENT.match(line.text):
            break
        else:
            continue
        used.append(line)
    columns = []
    for n, values in enumerate(block.numbers.T):
        if not np.isnan(values).all():
            text = " ".join(dict.fromkeys(row[n] for row in names if row[n]))
            name, unit = _parted(without_values(text))
            columns.append(Column(n, text, name, block.units[n] or units[n] or unit, values))
    return columns, [line for line in block.above if line not in used]


def axis_key(column: Column, request: Request) -> str:
    """What a heading says is swept, if anything."""
    named = key_named(column.name) if column.name else ""
    if named and (not column.unit or factor(column.unit, named)):
        return named if named in request.axes else ""
    return next((key for key in request.axes if column.unit and factor(column.unit, key)), "")


def roles_of(columns: list[Column], request: Request, has_ends: bool) -> Roles:
    called = {
        key: one
        for key, label in request.columns.items()
        if (one := _called(label, key, columns, request))
    }
    free = [one for one in columns if all(one is not other for other in called.values())]
    axes = [called[key] for key in request.axes if key in called]
    axes += [one for one in free if (key := axis_key(one, request)) and key not in request.columns]
    is_stepped = key_named(columns[0].name) not in ("", *request.axes)
    if is_stepped and not axes and len(columns) > MIN_POINTS and is_plain(columns[-1].text):
        raise DataError("has a trace in each row. Transpose it, to have one point in each row.")
    keys = {one.position: key for key, one in called.items()}
    if axes:  # A field and a frequency may both have a column, and one of them is stepped.
        swept = max(axes, key=lambda one: np.count_nonzero(np.diff(one.values[:50])))
        kinds = [keys.get(one.position) or axis_key(one, request) for one in (swept, *axes)]
        axes = [one for one, kind in zip(axes, kinds[1:], strict=True) if kind == kinds[0]]
    if not axes or (len(axes) == 1 and len(columns) > 3 and not called):
        ramps = [one for one in free if _may_be_axis(one)]
        ramps = [one for one in ramps if not _counts(one.values)] or ramps[: not has_ends]
        is_paired = len(ramps) > 1 and _positions(ramps) in (
            _positions(columns[::2]),
            _positions(columns[1::2]),
        )
        if not axes and len(ramps) > 1 and not is_paired:
            lines = " or ".join(
                request.columns_line(request.axes[0], one.position + 1) for one in ramps[:3]
            )
            raise DataError(f"several columns rise or fall steadily, as a sweep does. Add {lines}.")
        axes = ramps if is_paired or not axes else axes
    if not axes and not has_ends:
        line = request.columns_line(request.axes[0], 1)
        cause = f"no column is known to be the {' or the '.join(request.axes)}"
        raise DataError(f"{cause}, and no start and stop are given. Add such a column, or {line}.")
    taken = set(_positions(axes))
    biases = {
        key: one for key, one in called.items() if key != "signal" and one.position not in taken
    }
    signals = []
    for one in (one for one in free if one.position not in taken):
        key = key_named(one.name) if one.name == one.text or one.unit else ""
        if key and not scale_of(one.unit) and key not in request.columns and one.name:
            if biases.setdefault(key, one) is not one:
                cause = f"{biases[key]} and {one} may both be the {key}"
                raise DataError(f"{cause}. Add {request.columns_line(key, one.position + 1)}.")
        elif _may_be_signal(one):
            signals.append(one)
    if "signal" in called:
        signals = [called["signal"]]
    elif any(scale_of(one.unit) for one in signals):
        signals = [
            one for one in signals if one.unit or not one.name or _SIGNAL.search(folded(one.name))
        ]
    if not signals:
        raise DataError(
            f"no column is known to be the signal. Add {request.columns_line('signal', 2)}."
        )
    taken |= {*_positions(signals), *_positions(list(biases.values()))}
    others = [one for one in columns if one.position not in taken]
    return Roles(_paired(axes, signals, request), biases, others)


def _paired(
    axes: list[Column], signals: list[Column], request: Request
) -> list[tuple[Column | None, Column]]:
    if len(axes) < 2:
        return [(axes[0] if axes else None, one) for one in signals]
    places = np.searchsorted(_positions(axes), _positions(signals))
    places -= places[0] > 0  # The signal follows its axis, unless the first one leads.
    if places[-1] == len(axes) or (
        "signal" not in request.columns and len(set(places)) < len(axes)
    ):
        line = request.columns_line(
            axis_key(axes[0], request) or request.axes[0], axes[0].position + 1
        )
        raise DataError(f"{axes[0]} or {axes[1]} may be what is swept. Add {line}, or the like.")
    return [(axes[n], one) for n, one in zip(places, signals, strict=True)]


def _positions(columns: list[Column]) -> list[int]:
    return [one.position for one in columns]


def _cells(text: str, block: Block) -> list[str]:
    """One for each column, or none if the line is not parted so."""
    width = len(block.units)
    text = text[found.end() :] if (found := COMMENT.match(text)) else text
    readings = []
    if block.delimiter != " " and len(text) < csv.field_size_limit() * 4:
        try:
            cells = next(csv.reader([text], delimiter=block.delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = []
        is_filled = not np.isnan(block.numbers[:, len(cells) :]).all()
        readings.append(
            []
            if is_filled or any(map(str.strip, cells[width:]))
            else (cells + [""] * width)[:width]
        )
    if block.delimiter in " \t" or found:
        patterns = (r'"([^"]*)"', r"[^\t,]+", r"\S+(?: \S+)*", r"\S+(?: +[(\[][^)\]]*[)\]])?")
        readings += [re.findall(pattern, text) for pattern in patterns]
    return next(([cell.strip() for cell in row] for row in readings if len(row) == width), [])


def _is_like_data(cells: list[str], block: Block) -> bool:
    """Whether its numbers lie among those of the rows below, as a row of biases would not."""
    numbers = np.array([number_of(cell, block.mark) for cell in cells])
    low, high = block.numbers[:MIN_POINTS].min(axis=0), block.numbers[:MIN_POINTS].max(axis=0)
    is_near = (numbers >= 2 * low - high) & (numbers <= 2 * high - low)
    return bool(is_near.any() and is_near.sum() == np.isfinite(numbers).sum())


def _is_unit(cell: str) -> bool:
    cell = cell.strip("()[] ")
    return bool(scale_of(cell) or (cell not in ("f", "H", "B", "t") and is_any_unit(cell)))


def _parted(text: str) -> tuple[str, str]:
    """A heading's name and unit."""
    if len(text) > 1 and _is_unit(text):
        return "", text.strip("()[] ")
    for gap in re.finditer(r" in |[(\[_ /,]", text[:80]):
        if scale_of(rest := text[gap.end() :].strip("[] ")):
            is_wrapped = rest.startswith("(") or rest.count(")") > rest.count("(")
            return text[: gap.start()].strip(), rest.removeprefix("(")[: -1 if is_wrapped else None]
    one = heading(0, text)
    if one.unit and not is_any_unit(one.unit) and not re.match(r"(?i)db|.?[vw]\b", one.unit):
        return one.name, ""  # a remark, such as `(max hold)`
    return one.name, one.unit


def _are_headings(cells: list[str], below: list[list[str]], request: Request) -> bool:
    """A setting such as `Field,300 Oe` may have as many cells as the block has columns."""
    valued = sum(without_values(cell) != cell and bool(re.search(r"\d", cell)) for cell in cells)
    name, unit = _parted(without_values(cells[0]))
    is_axis = bool(axis_key(Column(0, cells[0], name, unit, np.empty(0)), request))
    if below:  # Biases may have a row of their own, above the names or below them.
        is_named = any(key_named(_parted(cell)[0]) for cell in below[0][:2] if not is_numeric(cell))
        is_values = valued >= 2 and len(cells) > 2 and not is_axis
        return len(below) == 1 and (
            is_values if is_named else is_axis and not any(map(is_numeric, cells))
        )
    if len(cells) == 1:
        return not re.search(r"[\d,;]", cells[0].replace("^2", ""))
    if is_plain(cells[1]):
        numbers = sum(map(is_plain, cells))
        return numbers >= max(len(list(filter(None, cells))) - 1, 2) or (
            is_axis
            and cells[0] != name
            and len(cells) > 2
            and cells[2:3] != [""]
            and not _is_unit(cells[2])
        )
    if is_numeric(cells[1]) and cells[0] and valued < 2:
        own = re.sub(r"^[-+\d., ]+", "", cells[1])
        return is_axis and not factor(own, key_named(name) or request.axes[0])
    return not any(re.fullmatch("[=:]", cell) for cell in cells) and not cells[0].endswith(":")


def _called(label: str, key: str, columns: list[Column], request: Request) -> Column | None:
    """By its heading, its name or its number. A bias may be a setting of the preamble instead."""
    label = str(label)
    found = [one for one in columns if folded(label) in (folded(one.text), folded(one.name))]
    found = found or [one for one in columns if label == str(one.position + 1)]
    if len(found) > 1:
        line = request.columns_line(key, found[0].position + 1)
        raise DataError(f"several columns are called {shown(label)}. Give a number, as in {line}.")
    if not found and label != "none" and key in ("signal", *request.axes[: request.is_spectrum]):
        listed = ", ".join(map(str, columns[:12]))
        raise DataError(f"has no column {shown(label)} for the {key}. Name one of {listed}.")
    return found[0] if found else None


def _may_be_axis(column: Column) -> bool:
    """A measured field may step back a little."""
    name = folded(column.name)
    if (
        column.unit
        or key_named(column.name) not in ("", "field", "frequency")
        or _BYSTANDER.search(name)
    ):
        return False
    values = column.values[np.isfinite(column.values)]
    steps = np.diff(values)
    is_steady = (
        abs(steps.sum()) > 0.8 * abs(steps).sum() and np.count_nonzero(steps) > len(steps) / 2
    )
    return bool(is_steady and abs(steps).max() < 0.3 * abs(steps.sum()) + 2 * np.median(abs(steps)))


def _counts(values: Array) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _may_be_signal(column: Column) -> bool:
    name = folded(column.name)
    is_other = column.unit and not scale_of(column.unit) and not _SIGNAL.search(name)
    return not (is_other or _BYSTANDER.search(name) or ERROR.search(name) or _counts(column.values))
