"""The fit of one oscillator, a stack or a coupled pair to measured frequencies."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import PrivateAttr

from stnolib.analyses.fit.fitted import spread_of, with_values
from stnolib.analyses.fit.peaks import points_of
from stnolib.analyses.fit.refusals import why_not_set, why_not_varied
from stnolib.analyses.fit.values import POWER_SCALE, Varied, value_of
from stnolib.analyses.spread.section import REPEATED
from stnolib.analyses.traces.section import Traces
from stnolib.model import PARAMETERS, Device, Parameter
from stnolib.model.parameters import with_column, with_key
from stnolib.study import Study, StudyError
from stnolib.study.analysis import AnalysisSection
from stnolib.study.faults import Fault, Faults, nearest, shown
from stnolib.study.limits import MAX_OSCILLATORS
from stnolib.study.measurements import Labels, read_measurements
from stnolib.study.parameters import quantity_of
from stnolib.study.quantities import CURRENT, SEPARATION, TEMPERATURE, Count
from stnolib.study.section import key
from stnolib.study.values import Flag, Text, ValueType, read_each
from stnolib.support.fingerprint import digest

MEASURED = (
    "frequency_GHz",
    "frequency_error_GHz",
    "linewidth_MHz",
    "linewidth_error_MHz",
    "linewidth_mT",
    "linewidth_error_mT",
    "power_nW",
    "power_error_nW",
)
_REWRITTEN = ("device", "coupling", "spread")  # by `predict`
_KEYS = [name for name, one in PARAMETERS.items() if one.place in ("device", "coupling")]


class Free(NamedTuple):
    """A parameter under `vary`, and the bounds that it is given."""

    parameter: Parameter
    number: int | None
    low: float | None
    high: float | None

    @property
    def key(self) -> str:
        return f"{self.parameter.key}{self.number or ''}"

    @property
    def is_bounded(self) -> bool:
        return self.low is not None and self.high is not None


class Vary(ValueType):
    """Keys, each with its bounds or without: as a list, as a mapping, or as a list of mappings."""

    def read(self, value: object) -> tuple[Free, ...]:
        entries = read_each(value, self._entries)
        return tuple(free for entry in entries for free in entry)

    def _entries(self, value: object) -> list[Free]:
        named = value if isinstance(value, Mapping) else dict.fromkeys(str(value).split(","))
        return [self._free(str(name).strip(), bounds) for name, bounds in named.items()]

    def _free(self, name: str, bounds: object) -> Free:
        found = with_key(name) or with_column(name)
        if not found or found[0].key not in _KEYS:
            near = None if found else nearest(name, _KEYS)
            remedy = f"Did you mean `{near}`?" if near else f"Give some of {', '.join(_KEYS)}."
            raise ValueError(f"{shown(name)} is no parameter of the device. {remedy}")
        quantity = quantity_of(found[0])
        if isinstance(bounds, list) and len(bounds) == 2:
            bounds = dict(zip(("from", "to"), bounds, strict=True))
        ends = bounds or {}
        if not isinstance(ends, Mapping) or not ends.keys() <= {"from", "to", "min", "max"}:
            example = f"{name}: {{from: …, to: {quantity.example}}}"
            raise ValueError(f"`{name}` has no bounds here. Write `{example}`, or one of the two.")
        given = (ends.get("from", ends.get("min")), ends.get("to", ends.get("max")))
        try:
            low, high = (None if end is None else quantity.read(end) for end in given)
        except ValueError as error:
            raise ValueError(f"`{name}`: {error}") from None
        if (quantity.low if low is None else low) >= (quantity.high if high is None else high):
            raise ValueError(f"the bounds of `{name}` leave no room. Put `from` below `to`.")
        return Free(*found, low, high)

    def write(self, value: tuple[Free, ...]) -> Any:
        def entry(free: Free) -> Any:
            ends = zip(
                ("from", "to"), map(quantity_of(free.parameter).write, free[2:]), strict=True
            )
            bounds = {name: end for name, end in ends if end is not None}
            return {free.key: bounds} if bounds else free.key

        return list(map(entry, value))

    def describe(self) -> str:
        return "keys of `device` or `coupling`, each alone or as `key: {from: …, to: …}`"

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["array", "object", "string"]}


class Numbers(ValueType):
    """Columns of equal length. Each is written as one text, which YAML reads fast."""

    def read(self, value: object) -> dict[str, tuple[float | None, ...]]:
        try:
            texts = {name: re.split(r"[\s,]+", " ".join(read_each(each, str)).strip())
                     for name, each in dict(value).items()}  # type: ignore[call-overload]  # fmt: skip
            numbers = {name: list(map(float, cells)) for name, cells in texts.items()}
        except (ValueError, TypeError):
            numbers = {}
        if "frequency_GHz" not in numbers or len(set(map(len, numbers.values()))) > 1:
            raise ValueError(f"expected {self.describe()}. Correct it, or remove it.")
        for name, values in numbers.items():
            found = None if name in MEASURED else with_column(name)
            known = [value for value in values if not math.isnan(value)]
            is_whole = len(known) == len(values) or name in MEASURED[1:]
            allows = quantity_of(found[0]).allows if found else lambda v: 0 <= v < math.inf
            if not ((found or name in MEASURED) and is_whole and all(map(allows, known))):
                raise ValueError(f"{shown(name)} is no column, or holds an impossible value.")
        return {name: tuple(None if v != v else v for v in each) for name, each in numbers.items()}

    def write(self, value: Any) -> Any:
        return value and {
            name: " ".join("nan" if v is None else repr(v) for v in values)
            for name, values in value.items()
        }

    def describe(self) -> str:
        return "lists of equal length by column name, one of them `frequency_GHz`"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "object", "required": ["frequency_GHz"]}


class Record(ValueType):
    """Keys that the program has written, as one text."""

    def read(self, value: object) -> str:
        with suppress(ValueError, TypeError, KeyError):
            if isinstance(json.loads(str(value))["seal"], str):
                return str(value)
        raise ValueError("only a run with `predict` writes this. Remove it.")

    def describe(self) -> str:
        return "text"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string"}


def _seal(study: Study) -> str:
    """Of all that a fitted device has followed from, and of that device."""
    keys = study.resolved()
    keys["fit"].pop("before", None)
    return digest([keys[name] for name in ("device", "coupling", "connections", "seed", "fit")])


@dataclass
class _Reading:
    """What the file said beside its numbers, and what follows from the device.

    It makes no two studies differ.
    """

    is_whole: bool = field(default=False, compare=False)
    facts: dict[str, str] = field(default_factory=dict, compare=False)


class Fit(AnalysisSection):
    place = 190
    summary = "Fits the device to measured frequencies, and writes fitted.yaml"
    needs_pair = False
    input_key = "points"

    data: Annotated[str, Text()] = key(
        "The data file, relative to this one; or `peaks`, from `traces`", example="measured.csv"
    )
    vary: Annotated[tuple[Free, ...], Vary()] = key(
        "The parameters to fit; `device` holds the first guess", example="[magnetization]"
    )
    columns: Annotated[tuple[tuple[str, str], ...] | None, Labels()] = key(
        "Headings, where the file does not say", default=None, example="{field: H, frequency: f}"
    )
    units: Annotated[tuple[tuple[str, str], ...] | None, Labels()] = key(
        "Units, where the file does not say", default=None, example="{field: Oe, frequency: GHz}"
    )
    sheet: Annotated[str | None, Text()] = key("Of a workbook", default=None, example="Sheet1")
    bias_mA: Annotated[float | None, CURRENT] = key(
        "For data with no current column; else 0", alias="current", default=None, example="2 mA"
    )
    gap_nm: Annotated[float | None, SEPARATION] = key(
        "Of a pair whose coupling is varied, for data with no such column",
        alias="separation",
        default=None,
        example="300 nm",
    )
    oscillator: Annotated[int | None, Count(1, MAX_OSCILLATORS)] = key(
        "The one that was measured, alone; else the first", default=None, example="2"
    )
    temperature_K: Annotated[float, TEMPERATURE] = key(
        "For measured linewidths and powers", alias="temperature", default="300 K"
    )
    starts: Annotated[int, Count(1, 256)] = key("Searches from different guesses", default=4)
    predict: Annotated[bool, Flag()] = key(
        "The other sections use the fitted device, and `spread` carries its errors", default=False
    )
    before: Annotated[str | None, Record()] = key(
        "Written into an archive by `predict`: the device and the spread before the fit",
        default=None,
        example="""'{"seal": ""}'""",
    )
    points: Annotated[dict[str, tuple[float | None, ...]] | None, Numbers()] = key(
        "The numbers themselves, as an archive holds them; `data` is then not read",
        default=None,
        example="{current_mA: [2, 3], frequency_GHz: [6.4, 6.1]}",
    )
    _reading: _Reading = PrivateAttr(default_factory=_Reading)

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 10_000 * self.starts

    def largest_current_mA(self) -> float:
        currents = (self.points or {}).get("current_mA", ())
        return max(abs(each or 0.0) for each in (self.bias_mA, *currents))

    def facts(self) -> dict[str, str]:
        later = "the other sections will use the fitted device; the numbers above are the guess's"
        return self._reading.facts | ({"Predictions": later} if self.leads() else {})

    def columns_of(self, table: str) -> list[str]:
        return list(self.settings) * (table == "fit_points")

    def with_input(self, study: Study, folder: Path) -> Self:
        read, device = self, study.physics()
        if self.before and json.loads(self.before)["seal"] != _seal(study):
            cause = "`device` and `spread` hold the result of this fit, which no longer suits them"
            remedy = "Remove this and the fitted keys under `spread`, to fit again."
            raise Faults([Fault(("before",), f"{cause}. {remedy}")])
        if self.awaited() and "traces" in study.analyses():
            if faults := self._faults_beside_peaks():
                raise Faults(faults)
        elif self.awaited() and not (folder / self.data).exists():
            remedy = "Add that section, or name a data file."
            raise Faults([Fault(("data",), f"`peaks` come from `traces`. {remedy}")])
        elif not self.points:
            sizes = [
                device[name][min(self.whose, device.count) - 1] for name in ("length", "width")
            ]
            found = read_measurements(
                folder / self.data,
                dict(self.columns or ()),
                dict(self.units or ()),
                area_nm2=float(math.pi / 4 * math.prod(sizes)) if device.kind.has_shape else None,
                sheet=self.sheet,
                with_power=device.kind_name == "universal" and not read.is_whole,
            )
            numbers = Numbers().read({name: each.tolist() for name, each in found.columns.items()})
            read = read.model_copy(update={"points": numbers})
            read._reading = _Reading(read.is_whole, {"File": self.data} | found.facts())
        if faults := read.faults_in(study):
            raise Faults(faults)
        return read

    def awaited(self) -> str:
        return "traces" * (self.data == "peaks" and not self.points)

    def leads(self) -> bool:
        return self.predict and not self.before

    def leading_nothing(self) -> Self:
        return self.model_copy(update={"predict": False})

    def study_after(self, study: Study, tables: Mapping[str, Any]) -> Study:
        if not tables["fit_quality"]["agreeing_starts"].iloc[0]:
            cause = "the search has found no good fit, so nothing is predicted"
            raise Faults([Fault(("predict",), f"{cause}. The report says what to try.")])
        given, values = study.resolved(), tables["fit"].set_index("parameter")["value"][self.names]
        keys = given | with_values(study, self, values.to_numpy(float))
        if given.keys() & REPEATED.keys():
            keys["spread"] = spread_of(study, self, tables)
        try:
            fitted = study.from_resolved(keys)
        except StudyError as error:
            cause = f"the other sections cannot take the fitted device. {error}"
            raise Faults([Fault(("predict",), cause)]) from None
        before = {name: given.get(name) for name in _REWRITTEN} | {"seal": _seal(fitted)}
        own = self.model_copy(update={"before": json.dumps(before, ensure_ascii=False)})
        return fitted.model_copy(update={"fit": own})

    def as_guessed(self, study: Study) -> Study:
        """The study from which the fit started."""
        if not self.before:
            return study
        keys = study.resolved() | json.loads(self.before) | {"seal": None}
        del keys["fit"]["before"]
        return study.from_resolved({name: each for name, each in keys.items() if each is not None})

    @property
    def names(self) -> list[str]:
        """Of the varied parameters, as the tables have them."""
        return [free.parameter.column(free.number) for free in self.vary]

    def _faults_beside_peaks(self) -> list[Fault]:
        named = [label for _, label in self.columns or () if label.casefold() != "none"]
        given = {"units": self.units, "sheet": self.sheet, "columns": named}
        remedy = "Move it to `traces`, or remove it; here `columns` takes only `none`."
        return [
            Fault((name,), f"this is for a data file, and `peaks` is none. {remedy}")
            for name, value in given.items()
            if value
        ]

    def with_tables(self, study: Study, tables: Mapping[str, Any]) -> Self:
        traces, peaks, device = study.analyses()["traces"], tables["peaks"], study.physics()
        assert isinstance(traces, Traces)
        unwanted = {name for name, _ in self.columns or ()}
        unwanted |= {"linewidth"} if any("linewidth" in name for name in unwanted) else set()
        if device.kind_name != "universal" or self.is_whole:
            unwanted.add("power")
        biases = []
        for column in dict.fromkeys([*traces.biases, "field_mT"]):
            found = None if column in MEASURED else with_column(column)
            if not found or f"{found[0].key}{found[1] or ''}" in unwanted:
                continue
            # One that never changes, such as a universal oscillator's field, is part of the device.
            if peaks[column].nunique() > bool(why_not_set(device, *found, self.is_whole)):
                biases.append(column)
        points = points_of(peaks, biases, traces.kind == "spectrum")
        if len(points) <= len(self.vary):
            cause = (
                f"`peaks` has a line with a known bias at {len(points)} points, and "
                f"{len(self.vary) + 1} are needed. Look at the traces, add some, or vary fewer."
            )
            raise Faults([Fault(("data",), cause)])
        if not biases:
            cause = "no trace gives a bias that acts on this device"
            remedy = "Put it in each file's name, as in `I=2.5mA.csv`."
            raise Faults([Fault(("data",), f"{cause}. {remedy}")])
        left_out = tuple(unwanted - {"frequency"})
        dropped = [name for name in MEASURED[1:] if name.startswith(left_out)]
        points = points.drop(columns=dropped).dropna(axis="columns", how="all")
        try:
            numbers = Numbers().read(points.sort_values(list(points)).to_dict("list"))
        except ValueError as error:
            raise Faults([Fault(("data",), f"in `peaks`, {error}")]) from None
        read = self.model_copy(update={"points": numbers})
        if faults := read.faults_in(study):
            raise Faults(faults)
        return read

    @property
    def _set(self) -> list[tuple[str, Parameter, int | None]]:
        names = (name for name in self.points or () if name not in MEASURED)
        return [(name, *found) for name in names if (found := with_column(name))]

    @property
    def _numbers(self) -> set[int]:
        named = [self.oscillator, *(f.number for f in self.vary), *(n for *_, n in self._set)]
        return set(filter(None, named))

    @property
    def whose(self) -> int:
        """The oscillator that was measured, counted from 1."""
        return min(self._numbers, default=1)

    @property
    def is_whole(self) -> bool:
        """Whether all oscillators are fitted together: a stack, or a pair for its coupling."""
        return self._reading.is_whole

    @property
    def has_powers(self) -> bool:
        return any((self.points or {}).get("power_nW", ()))

    @property
    def settings(self) -> dict[str, Sequence[Any]]:
        """The data's parameters, under their columns for the fitted device, and its current."""
        points = self.points or {"frequency_GHz": ()}
        fixed = {"current_mA": self.bias_mA or 0.0}
        fixed |= {"separation_nm": self.gap_nm} if self.gap_nm else {}
        settings = {name: [value] * len(points["frequency_GHz"]) for name, value in fixed.items()}
        own = {one.column(self._own(number)): points[name] for name, one, number in self._set}
        return {**settings, **own}

    def _own(self, number: int | None) -> int | None:
        """An oscillator's number in the fitted device. One that is alone has none."""
        return number if self.is_whole else None

    def device(self, study: Study) -> Device:
        """What is fitted."""
        return study.physics() if self.is_whole else self._lone(study, None)

    def _lone(self, study: Study, number: int | None) -> Device:
        return study.physics().of_oscillators([(number or 1 if self.is_whole else self.whose) - 1])

    def varied(self, study: Study) -> list[Varied]:
        """Those under `vary`, and then the scale of any powers."""
        return [
            Varied.of(self._lone(study, f.number), f.parameter, f.low, f.high, self._own(f.number))
            for f in self.vary
        ] + [POWER_SCALE] * self.has_powers

    def faults_in(self, study: Study) -> list[Fault]:
        device = study.physics()
        # Every study is checked as it is built, in a job too, so here the section meets its device.
        is_coupled = any(free.parameter.place == "coupling" for free in self.vary)
        self._reading = _Reading(
            device.is_stack or (device.has_gap and is_coupled), self._reading.facts
        )
        named = " and ".join(map(str, sorted(self._numbers)))
        if self.is_whole and max(self._numbers, default=1) > device.count:
            cause = f"it names oscillator {named}, but the device has {device.count}"
            return [Fault(("vary",), f"{cause}. Name only those.")]
        if not self.is_whole and (len(self._numbers) > 1 or self.whose > device.count):
            cause = f"it names oscillator {named}, but fits one of {device.count}, alone"
            return [Fault(("vary",), f"{cause}. Name one that the device has.")]
        faults = [
            Fault(("data",), f"{name} {why}. Add `columns: {{{one.key}{number or ''}: none}}`.")
            for name, one, number in self._set
            if (why := why_not_set(device, one, number, self.is_whole))
        ]
        faults += self._faults_of_vary(study)
        return faults + [Fault((name,), message) for name, message in self._clashes(study)]

    def _faults_of_vary(self, study: Study) -> list[Fault]:
        taken = [(one.key, self._own(n), "a column of the data") for _, one, n in self._set]
        messages = []
        for free in self.vary:
            one, number = free.parameter, self._own(free.number)
            clashes = [
                f"`{name}{other or ''}` is {what}"
                for name, other, what in taken
                if name in (one.key, *one.rivals) and (other == number or None in (other, number))
            ]
            if why := why_not_varied(study.physics(), one, free.number):
                messages.append(f"`{free.key}` {why}. Remove it.")
            elif clashes:
                messages.append(f"`{free.key}` cannot vary, as {clashes[0]}. Remove it.")
            elif math.isnan(value_of(self._lone(study, free.number), one.key)):
                remedy = f"Give it a value under `{one.place}`."
                messages.append(f"`{free.key}` has no first guess. {remedy}")
            taken.append((one.key, number, "varied already"))
        return [Fault(("vary",), message) for message in messages]

    def _clashes(self, study: Study) -> Iterator[tuple[str, str]]:
        """Of the other keys with the data and the device, each as a key and `cause. Remedy.`"""
        device, columns = study.physics(), {one.column(self._own(n)) for _, one, n in self._set}
        is_pair = self.is_whole and device.has_gap
        if self.bias_mA is not None and "current_mA" in columns:
            yield "current", "the data has a current column. Remove this."
        if self.is_whole and self.oscillator:
            yield "oscillator", "a stack, or a pair for its coupling, is fitted whole. Remove this."
        if self.gap_nm and not is_pair:
            yield "separation", "only a pair whose coupling is varied has one. Remove this."
        elif self.gap_nm and "separation_nm" in columns:
            yield "separation", "the data has a separation column. Remove this."
        if is_pair and not any(why_not_varied(device, *free[:2]) for free in self.vary):
            if self.points and "separation_nm" not in self.settings:
                remedy = "Add `separation:` and its value, or give the data such a column."
                yield "separation", f"the coupling of a pair depends on it. {remedy}"
            if len(study.connections) > 1:
                yield "vary", "a pair is fitted in one connection. Name it under `connections`."
        if self.has_powers and (self.is_whole or device.kind_name != "universal"):
            cause = "powers are fitted only for one oscillator of the kind `universal`"
            yield "points", f"{cause}. Remove `power_nW`."
        elif self.has_powers:
            lone = self.device(study)
            if math.isnan(lone["magnetoresistance"][0]) and not math.isnan(lone["load"][0]):
                remedy = "Add it to `device`, or add `columns: {power: none}`."
                yield "data", f"the power in the load depends on `magnetoresistance`. {remedy}"
        if "linewidth_mT" in (self.points or ()) and "field" not in device.kind.keys:
            cause = f"the kind `{device.kind_name}` has no field, and so no width in field"
            yield "data", f"{cause}. Give the widths in MHz, or add `columns: {{linewidth: none}}`."
        if self.points and (count := len(self.points["frequency_GHz"])) <= len(self.vary):
            cause = f"{count} rows are too few to fit {len(self.vary)} parameters with errors"
            yield "data", f"{cause}. Vary fewer, or add rows."
