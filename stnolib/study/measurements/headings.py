"""What a heading says: the name of its column, and the unit."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from stnolib.model.parameters import with_key
from stnolib.study.faults import shown
from stnolib.study.measurements.cells import DataError, is_numeric
from stnolib.study.numerals import plain, split_number
from stnolib.study.parameters import quantity_of
from stnolib.study.quantities import Quantity
from stnolib.study.units import conversion_factor, converts, in_other_cases

_NO_PEAK = "is not above zero, and a cell with no measurement is written `--`"
# What is measured, by its key in `columns:` and `units:`. Any other key is a parameter's.
MEASURED = {
    "frequency": Quantity("a frequency", "GHz", "6 GHz", 0, 1e4, True, _NO_PEAK),
    "frequency_error": Quantity("an error", "GHz", "0.01 GHz", 0, 1e4, True, _NO_PEAK),
    "linewidth": Quantity("a full width", "MHz", "20 MHz", 0, 1e6, True, _NO_PEAK),
    "linewidth_error": Quantity("an error", "MHz", "2 MHz", 0, 1e6, True, _NO_PEAK),
    "power": Quantity("a power", "nW", "1 nW", 0, 1e20, True, _NO_PEAK),
    "power_error": Quantity("an error", "nW", "0.1 nW", 0, 1e20, True, _NO_PEAK),
}
# The keys of a line's width, and the full width at half maximum of a Lorentzian in each.
WIDTHS = {
    "linewidth": Decimal(1),
    "half_linewidth": Decimal(2),
    "peak_to_peak_linewidth": Decimal(3).sqrt(),
}
MEASURED |= {key: replace(MEASURED["linewidth"], noun="a width") for key in list(WIDTHS)[1:]}
# The same in a field sweep.
IN_FIELD = {
    key: replace(MEASURED[key], unit="mT", example="2 mT", high=1e4)
    for key in (*WIDTHS, "linewidth_error")
}
_WIDTH_WORDS = {
    "linewidth": "fwhm|fullwidth",
    "half_linewidth": "hwhm|halfwidth|halflinewidth",
    "peak_to_peak_linewidth": "(?<!a)pp|p2p|peaktopeak",
}
_WIDTH = "|".join([*_WIDTH_WORDS.values(), "linewidth|lw"])
DELTA_H = "(?:μ0)?(?:d|δ|∆|delta)(?:μ0)?[hb]"
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
# In `Hres at 5 GHz` or `run_1.5_mA` the unit is that of the number, not of the column.
_ENDS_IN_VALUE = re.compile(r"(?:^\d.*|^|\bat |[@=] ?-?|[ _]-?\d+\.?)[\d.]*\d$")
_DENSITY = "mA/nm^2"
_FILLERS = (
    "dc|bias|applied|app|external|ext|magnetic|measured|meas|peak|resonance|res|oscillation|osc"
    "|center|centre|density|mu|μ|0"
)
# Headings in lower case and with no spaces. A parameter's own key is known besides.
_NAMES = {
    key: re.compile(f"(?:{_FILLERS})*(?:{names})(?:{_FILLERS})*")
    for key, names in {
        "current": "i|j|current|curr",
        "current2": "i2",
        "field": "h|b|field",
        "frequency": "f|freq|frequency|ν",
        "linewidth": rf"(?:{DELTA_H}|δf|df)?(?:\(?(?:{_WIDTH})\)?){{1,2}}",
        "field_polar": "(?:field)?polar(?:angle)?",
        "field_azimuth": "(?:field)?azimuth(?:al)?(?:angle)?",
    }.items()
}
ERROR = re.compile("error|err|sigma|σ|stdev|std|sd|uncertainty|unc|±")
# In a table of measurements these are read off the device, not set. Only some fits ask for a power.
_READINGS = ("resistance", "magnetoresistance", "power", "power_error")
_OTHER_UNITS = re.compile(
    r"[fpnμumkM]?(?:W|V|s)(?:\^?2)?(?: ?/.*Hz.*)?|(?i:db.{0,6}|counts?|cps|thz|°c|min)"
)


@dataclass(frozen=True)
class Heading:
    position: int  # from 0
    text: str
    name: str
    unit: str
    number: str = ""  # the first of its column, as written

    @property
    def folded(self) -> str:
        return folded(self.name)

    @property
    def label(self) -> str:
        """As `columns:` names it."""
        if re.fullmatch(r"[A-Za-z]\w*", self.name) and self.name.lower() not in ("none", "null"):
            return self.name
        return json.dumps(self.text, ensure_ascii=False) if self.name else str(self.position + 1)

    def __str__(self) -> str:
        return shown(self.text) if self.text else f"column {self.position + 1}"


def quantity_of_key(key: str) -> Quantity | None:
    """What a key of `columns:` stands for, if anything."""
    found = with_key(key)
    is_settable = found and found[0].place != "source"
    return MEASURED.get(key) or (quantity_of(found[0]) if found and is_settable else None)


def column_of(key: str, quantity: Quantity) -> str:
    found = None if key in MEASURED else with_key(key)
    return found[0].column(found[1]) if found else f"{key}_{quantity.unit}"


def heading(position: int, text: str, below: str = "", cells: Iterable[str] = ()) -> Heading:
    """Parts `I (mA)`, `I / mA`, `I in mA` or `current_mA`. `below` is from a row of units."""
    text = " ".join(text.translate(_WIDE_BRACKETS).split())
    name, unit = text, ""
    if found := re.fullmatch(r"(.*) ?[(\[{](?:in )?([^()\[\]]*)[)\]}]", text):
        name, unit = found[1], found[2]
    else:
        for gap in re.finditer(" in | ?[/,] ?|[_ ]", text[:80]):
            rest = text[gap.end() :].replace("_per_", "/")
            if _ENDS_IN_VALUE.search(text[: gap.start()]):
                continue
            if is_unit(rest) or (len(rest) > 1 and is_any_unit(rest)):
                name, unit = text[: gap.start()], rest
                break
    below = below.strip("()[]{} ")
    if below and (is_unit(below) or not unit) and not (unit and is_unit(unit)):
        unit = below.strip("-")
    return Heading(
        position, text, name.strip(" _"), unit.strip(), next(filter(is_numeric, cells), "")
    )


def is_unit(text: str) -> bool:
    canonical = ("mA", _DENSITY, "mT", "GHz", "deg", "nm", "kJ/m^3", "ohm", "%", "K")
    return any(_spellings(text, unit) for unit in canonical)


def is_any_unit(text: str) -> bool:
    """Also those of what no fit reads, such as dBm."""
    return is_unit(text) or bool(_OTHER_UNITS.fullmatch(plain(text)))


def width_named_by(one: Heading) -> str | None:
    """Which of the widths the heading says that it is."""
    text = folded(one.text)
    return next((key for key, words in _WIDTH_WORDS.items() if re.search(words, text)), None)


def keys_named_by(one: Heading) -> list[str]:
    """The keys that the heading's name stands for: one, or none."""
    key = re.sub(r"[\s-]+", "_", one.name.casefold())
    if (key == "width" and fits(one.unit, "linewidth")) or _NAMES["linewidth"].fullmatch(
        one.folded
    ):
        return [width_named_by(one) or "linewidth"]
    if quantity_of_key(key):
        return [] if key in _READINGS else [key]
    keys = [key for key, names in _NAMES.items() if names.fullmatch(one.folded)]
    rest = ERROR.sub("", one.folded)
    erring = (key for key in ("frequency", "linewidth") if _NAMES[key].fullmatch(rest))
    return keys or [f"{key}_error" for key in erring]


def factor_of(unit: str, quantity: Quantity, area_nm2: float | None) -> Decimal | None:
    """The factor from `unit`, in any letter case, to the quantity's unit; None if there is none."""
    scale = Decimal(1)
    if re.match(r"[x×]? ?(10\^|1e)", plain(unit)):  # as in 10^7 A/cm^2
        try:
            scale, unit = split_number(unit.lstrip("x× "), "")
        except ValueError:
            return None
    if not quantity.unit:
        return scale * Decimal("0.01") if unit == "%" else scale if unit in ("", "1", "-") else None
    if len(found := _spellings(unit, quantity.unit)) == 1:
        try:
            return scale * quantity.factor(found[0])
        except ValueError as error:
            raise DataError(str(error)) from None
    if area_nm2 and quantity.unit == "mA" and len(found := _spellings(unit, _DENSITY)) == 1:
        return scale * conversion_factor(found[0], _DENSITY) * Decimal(area_nm2)
    return None


def _spellings(unit: str, canonical: str) -> list[str]:
    unit = plain(unit)
    if not 0 < len(unit) <= 20:
        return []
    if converts(unit, canonical) and 1e-7 <= conversion_factor(unit, canonical) <= 1e7:
        return [unit]
    return in_other_cases(unit, canonical)


def fits(unit: str, key: str) -> bool:
    """Whether the key's column may be in that unit. A width may be one in field."""
    quantities = (quantity_of_key(key), IN_FIELD.get(key))
    return any(quantity and factor_of(unit, quantity, 1.0) is not None for quantity in quantities)


def folded(name: str) -> str:
    return re.sub(r"[\s_.*·-]+", "", plain(name).casefold())
