"""The keys of `traces`, and what planning learns from a few of the files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import PrivateAttr

from stnolib.analyses.shared.wording import counted
from stnolib.analyses.traces.files import cells_of, name_of, names_matching
from stnolib.analyses.traces.reading import Reader, background_under
from stnolib.model import PARAMETERS
from stnolib.results.axes import few
from stnolib.study import Study
from stnolib.study.analysis import AnalysisSection
from stnolib.study.faults import Fault, Faults, shown
from stnolib.study.measurements import Labels
from stnolib.study.measurements.cells import DataError
from stnolib.study.numerals import split_number
from stnolib.study.parameters import quantity_of
from stnolib.study.quantities import CURRENT, Quantity
from stnolib.study.section import key
from stnolib.study.traces import MAX_TRACES, TraceFile
from stnolib.study.values import Choice, Text, ValueType, one_or_list, read_each

_KINDS = Choice(("spectrum", "spin-diode"), (("st-fmr", "spin-diode"), ("spectra", "spectrum")))
_BANDWIDTH = Quantity("a bandwidth", "MHz", "1 MHz", 0, 1e4, low_excluded=True)
_MOST_GAIN_DB = 200
_MOST_SAMPLED = 12


class Patterns(ValueType):
    def read(self, value: object) -> tuple[str, ...]:
        return tuple(read_each(value, Text().read))

    def write(self, value: tuple[str, ...]) -> Any:
        return list(value)

    def describe(self) -> str:
        return "a path in which `*` stands for any text, a folder, or a list of these"

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": one_or_list({"type": "string"})}


class Decibels(ValueType):
    def read(self, value: object) -> float:
        number, unit = split_number(value, "30 dB")
        if unit.casefold() != "db" or abs(number) > _MOST_GAIN_DB:
            raise ValueError(f"{shown(value)} is no gain. Give {self.describe()}, like `30 dB`.")
        return float(number)

    def write(self, value: float | None) -> Any:
        return None if value is None else f"{value!r} dB"

    def describe(self) -> str:
        return f"a gain from −{_MOST_GAIN_DB} to {_MOST_GAIN_DB} dB"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string"}


class TraceLabels(Labels):
    further = ("signal",)

    def describe(self) -> str:
        return "`{key: text}`, for frequency, signal and any parameter"


class Found(NamedTuple):
    """All that planning needs of the files."""

    cells: tuple[str, ...] = ()
    background: str = ""  # its cell
    biases: tuple[str, ...] = ()  # their columns


class Listing(ValueType):
    def read(self, value: Any) -> Found:
        try:
            cells, biases = (tuple(map(str, value[name])) for name in ("cells", "biases"))
            return Found(cells, str(value["background"]), biases)
        except (KeyError, TypeError):
            raise ValueError("stnolib fills this in. Remove it.") from None

    def write(self, value: Found | None) -> Any:
        return value and value._asdict()

    def describe(self) -> str:
        return "nothing that a study file needs to give"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "object"}


@dataclass
class _Reading:
    """Where the files lie, and what a few of them said. It makes no two studies differ."""

    folder: str = field(default="", compare=False)
    facts: dict[str, str] = field(default_factory=dict, compare=False)
    traces_per_file: float = field(default=1, compare=False)
    points_per_file: float = field(default=1000, compare=False)


class Traces(AnalysisSection):
    place = 185
    summary = "Finds the peaks in an instrument's files"
    needs_pair = False
    needs_device = False
    input_key = listing_key = "found"

    files: Annotated[tuple[str, ...], Patterns()] = key(
        "Relative to this file; each name or heading gives a bias", example="spectra/*.csv"
    )
    kind: Annotated[str, _KINDS] = key(
        "spin-diode: a voltage against field or frequency", default="spectrum"
    )
    background: Annotated[str | None, Text()] = key(
        "A trace with no signal, to take from each", default=None, example="zero.csv"
    )
    units: Annotated[tuple[tuple[str, str], ...] | None, TraceLabels()] = key(
        "Units, where the files do not say", default=None, example="{frequency: Hz, signal: dBm}"
    )
    columns: Annotated[tuple[tuple[str, str], ...] | None, TraceLabels()] = key(
        "Columns, where the files do not say", default=None, example="{frequency: 1, signal: 2}"
    )
    bias_from: Annotated[str | None, Text()] = key(
        "name, heading, preamble or none, where they disagree; or a pattern of the names",
        default=None,
        example="'run*_{current}mA*'",
    )
    gain_dB: Annotated[float | None, Decibels()] = key(
        "From the device to the analyser; the peaks' powers are divided by it",
        alias="gain",
        default=None,
        example="30 dB",
    )
    rbw_MHz: Annotated[float | None, _BANDWIDTH] = key(
        "Where the files do not say", alias="resolution_bandwidth", default=None, example="1 MHz"
    )
    held_mA: Annotated[float | None, CURRENT] = key(
        "For traces that give no current", alias="current", default=None, example="2 mA"
    )
    held_mT: Annotated[float | None, quantity_of(PARAMETERS["field"])] = key(
        "For traces that give no field", alias="field", default=None, example="30 mT"
    )
    found: Annotated[Found | None, Listing()] = key(
        "The files' names and checksums, as tables record them",
        default=None,
        example="{cells: [], background: '', biases: []}",
    )
    _reading: _Reading = PrivateAttr(default_factory=_Reading)

    def estimated_runs(self, models: Sequence[str], connections: Sequence[str]) -> int:
        return 0

    def facts(self) -> dict[str, str]:
        return self._reading.facts

    @property
    def held(self) -> dict[str, float]:
        given = {"current_mA": self.held_mA, "field_mT": self.held_mT}
        return {column: value for column, value in given.items() if value is not None}

    @property
    def biases(self) -> list[str]:
        """Their columns. `frequency_GHz` is the source of a field sweep."""
        return sorted({*(self.found or Found()).biases, *self.held})

    def columns_of(self, table: str) -> list[str]:
        return self.biases

    @property
    def reader(self) -> Reader:
        units, columns = (dict(each or ()) for each in (self.units, self.columns))
        return Reader(self._reading.folder, self.kind, units, columns, self.bias_from or "")

    @property
    def file_size(self) -> tuple[float, float]:
        """The traces and the points of a usual file."""
        return self._reading.traces_per_file, self._reading.points_per_file

    def faults_in(self, study: Study) -> list[Fault]:
        given = {"gain": self.gain_dB, "resolution_bandwidth": self.rbw_MHz}
        return [
            Fault((name,), "only a spectrum has one. Remove this.")
            for name, value in given.items()
            if value is not None and self.kind != "spectrum"
        ]

    def with_input(self, study: Study, folder: Path) -> Self:
        folder, results = folder.resolve(), f"/results/{study.name}/"
        reader, background = self.reader._replace(folder=str(folder)), ""
        with _at("files"):
            cells = cells_of(names_matching(self.files, folder, results), folder)
        if self.background:
            with _at("background"):
                if len(names := names_matching([self.background], folder, results)) > 1:
                    raise ValueError(f"{len(names):,} files match. Name one.")
                background = cells_of(names, folder)[0]
                if not (cells := [cell for cell in cells if cell != background]):
                    raise ValueError("it is the only file under `files`. Name others there.")
        with _at("files"):
            sample, failures = _sampled(reader, cells)
            counts = [len(each.traces) for each in sample.values()]
            if (least := min(counts) * len(cells)) > MAX_TRACES:
                cause = f"they hold about {least:,} traces, past the limit of {MAX_TRACES:,}"
                raise ValueError(f"{cause}. Divide them among several studies.")
        traces = [trace for each in sample.values() for trace in each.traces]
        if self.held_mT is not None and any(trace.axis == "field_mT" for trace in traces):
            raise Faults([Fault(("field",), "the traces sweep the field. Remove this.")])
        facts = _facts(len(cells), sample, failures)
        if background:
            with _at("background", f"{shown(name_of(background))}: "):
                first, *others = reader.for_background().read(background).traces
                background_under(traces[0], first)
            facts["Background"] = shown(name_of(background)) + ", its first trace" * bool(others)
        biases = tuple(sorted({column for trace in traces for column in trace.bias}))
        read = self.model_copy(update={"found": Found(tuple(sorted(cells)), background, biases)})
        points = sum(len(trace.x) for trace in traces)
        read._reading = _Reading(
            str(folder), facts, len(traces) / len(sample), points / len(sample)
        )
        return read


@contextmanager
def _at(name: str, preface: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise Faults([Fault((name,), f"{preface}{error}")]) from None


def _sampled(reader: Reader, cells: list[str]) -> tuple[dict[str, TraceFile], dict[str, str]]:
    """A few files of each form of name, and why any of them cannot be read.

    If none can, or none of the commonest form, the fault is the study's, and is raised.
    """
    alike: dict[str, list[str]] = {}
    for cell in cells:
        alike.setdefault(re.sub(r"[-+]?[\d.,]+", "0", name_of(cell)), []).append(cell)
    groups = sorted(alike.values(), key=len, reverse=True)
    sample, failures = {}, {}
    for cell in [cell for group in groups for cell in few(group, 3)][:_MOST_SAMPLED]:
        try:
            sample[name_of(cell)] = reader.read(cell)
        except DataError as error:
            failures[name_of(cell)] = str(error)
    is_lost = len(groups[0]) > 2 and sample.keys().isdisjoint(map(name_of, groups[0]))
    if is_lost or not sample:
        name, why = next(iter(failures.items()))
        raise ValueError(f"{shown(name)}: {why}")
    return sample, failures


def _facts(
    count: int, sample: Mapping[str, TraceFile], failures: Mapping[str, str]
) -> dict[str, str]:
    name, first = next(iter(sample.items()))
    tried = len(sample) + len(failures)
    facts = {"Files": f"{count:,}" + f"; {tried} were tried here" * (tried < count)}
    facts["For example"] = f"{shown(name)}, with {counted(len(first.traces), 'trace')}"
    facts |= {f"  {label}": fact for label, fact in first.facts.items()}
    biases = [trace.bias for each in sample.values() for trace in each.traces]
    for column in sorted({column for bias in biases for column in bias}):
        values = [bias[column] for bias in biases if column in bias]
        facts[f"{column} in those tried"] = " to ".join(
            dict.fromkeys(f"{end(values):g}" for end in (min, max))
        )
    return facts | {f"Cannot read {shown(name)}": why for name, why in failures.items()}
