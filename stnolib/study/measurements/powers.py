"""A column of power. It is fitted up to a scale, so it may be in arbitrary units, or in none."""

import math
import re

import numpy as np

from stnolib.model import Array
from stnolib.study.faults import shown
from stnolib.study.measurements.cells import MISSING, DataError, Row, with_point
from stnolib.study.measurements.headings import ERROR, MEASURED, Heading, folded
from stnolib.study.numerals import plain, split_number

POWERS = ("power", "power_error")
_NAME = re.compile(r"(?:integrated|int|output|out|emitted|total)*(?:p|power)(?:int|out)?")
_NANOWATTS = {"fw": 1e-6, "pw": 1e-3, "nw": 1.0, "μw": 1e3, "uw": 1e3, "mw": 1e6, "w": 1e9}
_DECIBELS = {"dbm": 1e6, "dbw": 1e9, "db": 1.0}  # what 0 stands for
_ARBITRARY = re.compile(r"1?|au|arb(?:itrary)?(?:u|units?)?|norm(?:ali[sz]ed)?|counts?|.?v\^?2")


def power_named_by(one: Heading) -> str | None:
    if _NAME.fullmatch(one.folded):
        return POWERS[0]
    return POWERS[1] if _NAME.fullmatch(ERROR.sub("", one.folded)) else None


def powers_in(one: Heading, given: str, rows: list[Row], mark: str, of: Array | None) -> Array:
    """In nW, or as written if in arbitrary units. With `of`, they are the errors of those."""
    key = POWERS[of is not None]
    if one.unit and folded(given) != folded(one.unit):
        cause = f"{one} is in {shown(one.unit)}, but `units:` says {shown(given)}"
        raise DataError(f"{cause}. Remove `{key}` from `units:`, or correct the heading.")
    values = np.full(len(rows), math.nan)
    for n, row in enumerate(rows):
        if MISSING.fullmatch(cell := row.cells[one.position]):
            continue
        try:
            number, own = split_number(with_point(cell, mark), "1.5")
            value = _converted(float(number), own or given, None if of is None else of[n], key)
            if not (MEASURED[key].allows(value) or math.isnan(value)):
                raise ValueError(
                    f"{shown(cell)} is no possible power. Check the unit, or write `--`."
                )
        except ValueError as error:
            raise DataError(f"{one}: {error}", row.line) from None
        values[n] = value
    return values


def _converted(number: float, unit: str, power: float | None, key: str) -> float:
    scale, rest = 1.0, plain(unit)
    if re.match(r"[x×]? ?(10\^|1e)", rest):  # as in 10^-12 W
        factor, rest = split_number(rest.lstrip("x× "), "")
        scale = float(factor)
    if (name := folded(rest)) in _DECIBELS:
        if power is None:
            return _DECIBELS[name] * 10 ** min(number / 10, 99)
        return power * number * math.log(10) / 10
    if name in _NANOWATTS or _ARBITRARY.fullmatch(name):
        return number * scale * _NANOWATTS.get(name, 1.0)
    remedy = f"Give it in nW, dBm or a.u., or add `columns: {{{key}: none}}`."
    raise ValueError(f"{shown(unit)} is no unit of an integrated power. {remedy}")
