"""What each column of a data file holds, and in which unit. What is in doubt is asked."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from stnolib.model.parameters import with_key
from stnolib.study.faults import shown
from stnolib.study.measurements.cells import DataError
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
}
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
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
        "linewidth": "linewidth|fwhm|lw",
        "field_polar": "(?:field)?polar(?:angle)?",
        "field_azimuth": "(?:field)?azimuth(?:al)?(?:angle)?",
    }.items()
}
_ERROR = re.compile("error|err|sigma|σ|stdev|std|sd|uncertainty|unc|±")
# Headings that may mean either of two things.
_DOUBTFUL = {
    "angle|theta|phi|θ|φ|ϕ": ("field_polar", "field_azimuth"),
    "^(?:d|δ|delta)(?:f|freq|frequency|ν)$": ("linewidth", "frequency_error"),
}
# In a table of measurements these are read off the device, not set.
_READINGS = ("resistance", "magnetoresistance")
_OR = ", or whichever is right"


@dataclass(frozen=True)
class Heading:
    position: int  # from 0
    text: str
    name: str
    unit: str

    @property
    def folded(self) -> str:
        return _folded(self.name)

    @property
    def label(self) -> str:
        """As `columns:` names it."""
        if re.fullmatch(r"[A-Za-z]\w*", self.name) and self.name.lower() not in ("none", "null"):
            return self.name
        return json.dumps(self.text, ensure_ascii=False) if self.name else str(self.position + 1)

    def __str__(self) -> str:
        return shown(self.text) if self.text else f"column {self.position + 1}"


def kind_of_key(key: str) -> Quantity | None:
    """What a key of `columns:` stands for, if anything."""
    found = with_key(key)
    is_settable = found and found[0].place != "source"
    return MEASURED.get(key) or (quantity_of(found[0]) if found and is_settable else None)


def column_of(key: str) -> str:
    found = with_key(key)
    if key in MEASURED or not found:
        return f"{key}_{MEASURED[key].unit}"
    return found[0].column(found[1])


def heading(position: int, text: str, below: str = "") -> Heading:
    """Parts `I (mA)`, `I / mA`, `I in mA` or `current_mA`. `below` is from a row of units."""
    text = " ".join(text.translate(_WIDE_BRACKETS).split())
    name, unit = text, ""
    if found := re.fullmatch(r"(.*) ?[(\[{](?:in )?([^()\[\]]*)[)\]}]", text):
        name, unit = found[1], found[2]
    else:
        for gap in re.finditer(" in | ?[/,] ?|[_ ]", text[:80]):
            rest = text[gap.end() :].replace("_per_", "/")
            if is_unit(rest):
                name, unit = text[: gap.start()], rest
                break
    below = below.strip("()[]{} ")
    if below and (is_unit(below) or not unit) and not (unit and is_unit(unit)):
        unit = below.strip("-")
    return Heading(position, text, name.strip(" _"), unit.strip())


def is_unit(text: str) -> bool:
    canonical = ("mA", _DENSITY, "mT", "GHz", "deg", "nm", "kJ/m^3", "ohm", "%", "K")
    return any(_spellings(text, unit) for unit in canonical)


def keys_named_by(one: Heading) -> list[str]:
    """The keys that the heading's name stands for: one, or none."""
    key = re.sub(r"[\s-]+", "_", one.name.casefold())
    if key == "width" and _spellings(one.unit, "MHz"):
        return ["linewidth"]
    if kind_of_key(key):
        return [] if key in _READINGS else [key]
    keys = [key for key, names in _NAMES.items() if names.fullmatch(one.folded)]
    rest = _ERROR.sub("", one.folded)
    erring = (key for key in ("frequency", "linewidth") if _NAMES[key].fullmatch(rest))
    return keys or [f"{key}_error" for key in erring]


def assigned(headings: list[Heading], columns: Mapping[str, str]) -> dict[str, Heading]:
    """The column of each key: as `columns:` says, else by its name, else by its unit."""
    chosen = {
        key: _called(headings, key, label)
        for key, label in columns.items()
        if label.casefold() != "none"
    }
    if len(set(chosen.values())) < len(chosen):
        raise DataError("`columns:` gives one column to two keys. Give each its own.")

    def free() -> list[Heading]:
        return [one for one in headings if one not in chosen.values()]

    def ask(cause: str, key: str, one: Heading | None, more: str = "") -> DataError:
        label = one.label if one else "its heading"
        if one and sum(other.folded == one.folded for other in headings) > 1:
            label = str(one.position + 1)
        line = mapping_line("columns", {**columns, key: label})
        return DataError(f"{cause}. Add {line}{more}.")

    named: dict[str, list[Heading]] = {}
    for one in free():
        for key in set(keys_named_by(one)) - set(columns):
            named.setdefault(key, []).append(one)
    for key, rivals in named.items():
        if len(rivals) > 1:
            raise ask(f"{_either(rivals)} may be the {key}", key, rivals[0], ", or the other")
        chosen[key] = rivals[0]
    for key in ("frequency", "current", "field"):
        fitting = [one for one in free() if _fits(one, key) and not _ERROR.search(one.folded)]
        if key in chosen or key in columns or not fitting:
            continue
        # A fit needs a frequency and something that was set, so a sole candidate is the one.
        settings = [one for one in headings if _fits(one, "current") or _fits(one, "field")]
        is_needed = key == "frequency" or (len(settings) == 1 and chosen.keys() <= MEASURED.keys())
        if len(fitting) > 1 or not is_needed or _doubts(fitting[0]):
            more = "" if key == "frequency" else f", or `{key}: none` in it to use no such column"
            raise ask(f"{_either(fitting)} may be the {key}", key, fitting[0], more)
        chosen[key] = fitting[0]
    for one in free():
        before = (key for key in MEASURED if key in chosen)
        left = next((key for key in before if chosen[key].position == one.position - 1), "")
        if _ERROR.fullmatch(one.folded) and f"{left}_error" in MEASURED.keys() - {*columns}:
            chosen.setdefault(f"{left}_error", one)
        keys = [key for key in _doubts(one) if key not in chosen]
        if keys and not any(columns.get(key, "").casefold() == "none" for key in keys):
            more = f", or `{keys[0]}: none` in it to leave the column out"
            raise ask(f"{one} may be the {' or the '.join(keys)}", keys[0], one, more)
    listed = f"The columns are {', '.join(map(str, headings[:12]))}"
    guesses: list[Heading | None] = [one for one in free() if not is_unit(one.unit)]
    guesses = guesses or [None]
    if "frequency" not in chosen:
        raise ask(
            f"no column is known to be the frequency. {listed}", "frequency", guesses[-1], _OR
        )
    if chosen.keys() <= MEASURED.keys():
        cause = "no column is known to be the current, the field or another parameter"
        raise ask(f"{cause}. {listed}", "current", guesses[0], _OR)
    return chosen


def factor_of(unit: str, kind: Quantity, area_nm2: float | None) -> Decimal | None:
    """What turns numbers in `unit`, in any letter case, into the kind's; None if it is no such."""
    scale = Decimal(1)
    if re.match(r"[x×]? ?(10\^|1e)", plain(unit)):  # as in 10^7 A/cm^2
        try:
            scale, unit = split_number(unit.lstrip("x× "), "")
        except ValueError:
            return None
    if not kind.unit:
        return scale * Decimal("0.01") if unit == "%" else scale if unit in ("", "1", "-") else None
    if len(found := _spellings(unit, kind.unit)) == 1:
        return scale * kind.factor(found[0])
    if area_nm2 and kind.unit == "mA" and len(found := _spellings(unit, _DENSITY)) == 1:
        return scale * conversion_factor(found[0], _DENSITY) * Decimal(area_nm2)
    return None


def mapping_line(key: str, entries: Mapping[str, str]) -> str:
    return f"`{key}: {{{', '.join(f'{name}: {value}' for name, value in entries.items())}}}`"


def _spellings(unit: str, canonical: str) -> list[str]:
    unit = plain(unit)
    if not 0 < len(unit) <= 20:
        return []
    if converts(unit, canonical) and 1e-7 <= conversion_factor(unit, canonical) <= 1e7:
        return [unit]
    return in_other_cases(unit, canonical)


def _fits(one: Heading, key: str) -> bool:
    kind = kind_of_key(key)
    return kind is not None and factor_of(one.unit, kind, 1.0) is not None


def _doubts(one: Heading) -> tuple[str, ...]:
    return next((keys for names, keys in _DOUBTFUL.items() if re.search(names, one.folded)), ())


def _called(headings: list[Heading], key: str, label: str) -> Heading:
    """By its whole heading, its name, the same in any letter case, or its number."""
    for matches in (
        [one for one in headings if label in (one.text, one.name)],
        [one for one in headings if _folded(label) in (_folded(one.text), one.folded)],
        [one for one in headings if label == str(one.position + 1)],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            line = mapping_line("columns", {key: str(matches[0].position + 1)})
            raise DataError(f"several columns are called {shown(label)}. Give its number: {line}.")
    listed = ", ".join(map(str, headings[:12]))
    raise DataError(f"has no column {shown(label)} for the {key}. Its columns are {listed}.")


def _either(headings: list[Heading]) -> str:
    return " or ".join(map(str, headings[:4]))


def _folded(name: str) -> str:
    return re.sub(r"[\s_.*·-]+", "", plain(name).casefold())
