"""Which column holds what. A guess is made only where it is safe, and all else is asked."""

import json
import re
from collections.abc import Mapping

from stnolib.study.faults import shown
from stnolib.study.measurements.cells import DataError, is_plain
from stnolib.study.measurements.headings import (
    DELTA_H,
    ERROR,
    MEASURED,
    WIDTHS,
    Heading,
    fits,
    folded,
    is_any_unit,
    keys_named_by,
    width_named_by,
)
from stnolib.study.measurements.powers import POWERS, power_named_by

# Headings that may mean either of two things.
_DOUBTFUL = {
    "angle|theta|phi|θ|φ|ϕ": ("field_polar", "field_azimuth"),
    "^(?:d|δ|∆|delta)(?:f|freq|frequency|ν)$": ("linewidth", "frequency_error"),
}
# Names of what shares its unit with a frequency, a current or a field, and is none of the three.
NAMESAKES = re.compile(
    rf"width|whm|breite|largeur|bw$|span|step|shift|offset|detun|modul|inject|gamma|γ|^δ|^∆|^delta"
    rf"|^{DELTA_H}|^[hb](?:k|c|eff|rf|ac|mod)$|^i(?:c|th|rf|ac|mod)$|^(?:μ0|4π|4pi)?m(?:s|eff)$"
)
# Names of what is neither set nor a frequency.
_BYSTANDERS = re.compile(
    r"power|ampl|intens|signal|level|height|volt|resist|temp|time|date|phase|snr|chi|note|comment"
    r"|^(?:[#%!prvtn]|no|nr|id|run|row|index|point|sample|scan|file)$"
)
# Names that leave no doubt once the unit suits, whatever other columns there are.
_SPELT = {
    "frequency": r"fr[eé][qkc]|^f\d*$",
    "current": "current|strom|courant|corrente|corriente",
    "field": "field|feld|champ|campo",
}
_MEANINGS = {
    "linewidth": "the full width at half maximum",
    "half_linewidth": "the half width",
    "peak_to_peak_linewidth": "the width from peak to peak of a derivative",
}


def mapping_line(key: str, entries: Mapping[str, str]) -> str:
    return f"`{key}: {{{', '.join(f'{name}: {value}' for name, value in entries.items())}}}`"


class Assignment:
    """`chosen` has the column of each key: from `columns:`, else by its name, else by its unit."""

    def __init__(
        self, headings: list[Heading], columns: Mapping[str, str], with_power: bool = False
    ) -> None:
        self._headings, self._columns, self._with_power = headings, columns, with_power
        self.chosen = {
            key: self._called(key, label)
            for key, label in columns.items()
            if label.casefold() != "none"
        }
        if not with_power and self.chosen.keys() & POWERS:
            cause = "powers are fitted only for one oscillator of the kind `universal`"
            raise DataError(f"{cause}. Remove the power from `columns:`.")
        if len(set(self.chosen.values())) < len(self.chosen):
            raise DataError("`columns:` gives one column to two keys. Give each its own.")
        if len(widths := [key for key in self.chosen if key in WIDTHS]) > 1:
            raise DataError(f"`columns:` gives {' and '.join(widths)}. Keep one of them.")
        # One width is read, so a word on any of them settles them all.
        self._settled = {*columns, *(WIDTHS if columns.keys() & WIDTHS else ())}
        self._by_names()
        for key in ("frequency", "current", "field"):
            self._by_unit(key)
        self._errors_and_doubts()
        self._check_enough()
        for key, one in self.chosen.items():
            self._check_meaning(key, one)

    @property
    def free(self) -> list[Heading]:
        return [one for one in self._headings if one not in self.chosen.values()]

    def hint(self) -> str:
        """On a column that is left out, and looks like a width in field."""
        widths = (one for one in self.free if re.fullmatch(DELTA_H, one.folded))
        one = next((one for one in widths if fits(one.unit, "field")), None)
        if one is None or WIDTHS.keys() & {*self._settled, *self.chosen}:
            return ""
        return f"To fit {one}, add {self._width_lines(one)}"

    def line(self, key: str, one: Heading | None) -> str:
        """The study's `columns:`, with that column for the key, or with none."""
        label = one.label if one else "none"
        if one and sum(other.folded == one.folded for other in self._headings) > 1:
            label = str(one.position + 1)
        rivals = WIDTHS if key in WIDTHS else (key,)
        kept = {name: _quoted(text) for name, text in self._columns.items() if name not in rivals}
        return mapping_line("columns", {**kept, key: label})

    def _width_lines(self, one: Heading) -> str:
        return ", or ".join(f"{self.line(key, one)} if it is {_MEANINGS[key]}" for key in WIDTHS)

    def _choices(self, key: str, candidates: list[Heading]) -> str:
        texts = [one.text for one in candidates]
        return ", or ".join(
            f"{self.line(key, one)} if it is "
            + (str(one) if texts.count(one.text) == 1 else f"column {one.position + 1}")
            for one in candidates[:4]
        )

    def _unknown(self) -> list[Heading]:
        """Columns of numbers that nothing tells of, so that they may be anything."""
        return [
            one
            for one in self.free
            if is_plain(one.number)
            and not (is_any_unit(one.unit) or keys_named_by(one) or _is_no_candidate(one))
            and not _BYSTANDERS.search(one.folded)
        ]

    def _by_names(self) -> None:
        named: dict[str, list[Heading]] = {}
        for one in self.free:
            power = power_named_by(one) if self._with_power else None
            for key in set([power] if power else keys_named_by(one)) - self._settled:
                named.setdefault(key, []).append(one)
        if "power" not in {*named, *self.chosen}:
            named.pop("power_error", None)
        for key in [key for key in WIDTHS if key in named][1:]:
            del named[key]
        for key, rivals in named.items():
            if len(rivals) > 1:
                cause = f"{_either(rivals)} may be the {key}"
                raise DataError(f"{cause}. Add {self._choices(key, rivals)}.")
            self.chosen[key] = rivals[0]

    def _by_unit(self, key: str) -> None:
        candidates = [one for one in self.free if not _is_no_candidate(one)]
        fitting = [one for one in candidates if fits(one.unit, key)]
        if key in self.chosen or key in self._settled or not fitting:
            return
        # A fit needs a frequency and something that was set, so a sole candidate is the one.
        settings = [o for o in candidates if fits(o.unit, "current") or fits(o.unit, "field")]
        is_needed = key == "frequency" or (len(settings) == 1 and not self._has_setting)
        is_spelt = re.search(_SPELT[key], fitting[0].folded)
        rivals = [one for one in self._unknown() if one.text and is_needed and not is_spelt]
        if len(fitting + rivals) > 1 or not is_needed:
            cause, lines = _either(fitting + rivals), self._choices(key, fitting + rivals)
            none = f", or {self.line(key, None)} if the file has none" * (not is_needed)
            raise DataError(f"{cause} may be the {key}. Add {lines}{none}.")
        self.chosen[key] = fitting[0]

    def _errors_and_doubts(self) -> None:
        for one in self.free:
            before = (key for key, left in self.chosen.items() if left.position == one.position - 1)
            left = next(before, "")
            error = "linewidth_error" if left in WIDTHS else f"{left}_error"
            if ERROR.fullmatch(one.folded) and error in MEASURED.keys() - self._settled:
                self.chosen.setdefault(error, one)
            taken = {*self.chosen, *(WIDTHS if self.chosen.keys() & WIDTHS else ())}
            keys = [key for key in _doubts(one) if key not in taken and _may_be(one, key)]
            if keys and not self._settled & {*keys}:
                cause = f"{one} may be the {' or the '.join(keys)}"
                lines = (
                    f"{self.line(key, one)} if it is {_MEANINGS.get(key, f'the {key}')}"
                    for key in keys + ["half_linewidth"] * ("linewidth" in keys)
                )
                none = f"{self.line(keys[0], None)} to leave it out"
                raise DataError(f"{cause}. Add {', or '.join([*lines, none])}.")

    @property
    def _has_setting(self) -> bool:
        return not self.chosen.keys() <= MEASURED.keys()

    def _check_enough(self) -> None:
        unknown = self._unknown()
        if "frequency" not in self.chosen:
            lacking, lines = "the frequency", self._choices("frequency", unknown[::-1])
        elif not self._has_setting:
            lacking = "the current, the field or another parameter"
            lines = ", or ".join(
                f"{self.line(key, one)} if {one} is the {key}"
                for one in unknown[:2]
                for key in ("current", "field")
            )
        else:
            return
        listed = f"The columns are {', '.join(map(str, self._headings[:12]))}"
        remedy = f"Add {lines}" if lines else "Add such a column, or name it under `columns:`"
        raise DataError(f"no column is known to be {lacking}. {listed}. {remedy}.")

    def _check_meaning(self, key: str, one: Heading) -> None:
        if key not in POWERS and is_any_unit(one.unit) and not fits(one.unit, key):
            cause = f"{one} is in {shown(one.unit)}, which is no unit of the {key}"
            if key in self._columns:
                raise DataError(f"{cause}. Name another column under `columns:`.")
            if key == "frequency":
                lines = self._choices(key, [other for other in self.free if fits(other.unit, key)])
            else:
                is_spare = self.chosen.keys() - {key, *MEASURED}
                lines = f"{self.line(key, None)} to leave it out" if is_spare else ""
            raise DataError(f"{cause}. Convert the column{f', or add {lines}' * bool(lines)}.")
        if key not in WIDTHS:
            return
        said = width_named_by(one)
        if said and said != key:
            raise DataError(f"{one} is {_MEANINGS[said]}. Write {self.line(said, one)}.")

    def check_width_in_field(self) -> None:
        """In a field sweep, `linewidth` is the half width as often as the full one."""
        one = self.chosen.get("linewidth")
        if one and "linewidth" not in self._columns and not width_named_by(one):
            raise DataError(f"{one} does not say which width it is. Add {self._width_lines(one)}.")

    def _called(self, key: str, label: str) -> Heading:
        """By its whole heading, its name, the same in any letter case, or its number."""
        headings = self._headings
        for matches in (
            [one for one in headings if label in (one.text, one.name)],
            [one for one in headings if folded(label) in (folded(one.text), one.folded)],
            [one for one in headings if label == str(one.position + 1)],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                cause = f"several columns are called {shown(label)}"
                raise DataError(f"{cause}. Write {self._choices(key, matches)}.")
        listed = ", ".join(map(str, headings[:12]))
        raise DataError(f"has no column {shown(label)} for the {key}. Its columns are {listed}.")


def _quoted(label: str) -> str:
    return label if re.fullmatch(r"\w+", label) else json.dumps(label, ensure_ascii=False)


def _is_no_candidate(one: Heading) -> bool:
    """For the frequency, the current or the field."""
    is_named = keys_named_by(one) or _doubts(one)
    return bool(is_named or ERROR.search(one.folded) or NAMESAKES.search(one.folded))


def _may_be(one: Heading, key: str) -> bool:
    return fits(one.unit, key) or not is_any_unit(one.unit)


def _doubts(one: Heading) -> tuple[str, ...]:
    return next((keys for names, keys in _DOUBTFUL.items() if re.search(names, one.folded)), ())


def _either(headings: list[Heading]) -> str:
    return " or ".join(map(str, headings[:4]))
