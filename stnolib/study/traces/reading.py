"""From a file to its traces, with an account of what was read."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnolib.model import Array
from stnolib.study.faults import shown
from stnolib.study.limits import MAX_POINTS, MAX_TRACES, MIN_POINTS
from stnolib.study.measurements.cells import DataError
from stnolib.study.traces import biases
from stnolib.study.traces.biases import Found
from stnolib.study.traces.blocks import Block, read_blocks
from stnolib.study.traces.columns import Column, axis_key, columns_of, roles_of
from stnolib.study.traces.levels import Scale, is_plainly_decibel, power, scale_of
from stnolib.study.traces.preamble import Preamble
from stnolib.study.traces.request import Request, factor

_AXES = {"frequency": "f_GHz", "field": "field_mT"}
_UNSWEPT_DB = -800  # Analysers fill what they have not measured with levels below this.


class Trace(NamedTuple):
    name: str  # its heading; "" if the file has one trace
    bias: dict[str, float]  # by column, such as current_mA
    axis: str  # "f_GHz" or "field_mT"
    x: Array  # rising
    level: Array  # linear: a spectrum's power, or a spin diode's voltage
    unit: str  # "nW" in the resolution bandwidth, "V", or "" if arbitrary
    written_unit: str
    rbw_MHz: float  # NaN if unknown


class TraceFile(NamedTuple):
    traces: list[Trace]
    facts: dict[str, str]  # what was read, and what was left out


def read_traces(
    path: Path | str,
    kind: str = "spectrum",
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    bias_from: str = "",
) -> TraceFile:
    """Every live trace of a file, in its order. Raises DataError for what is not clear.

    `kind` is `spectrum` or `spin-diode`. `units` and `columns` have the keys `signal`, `frequency`
    and those of parameters. `bias_from` keeps to one source, `name`, `heading` or `preamble`, or to
    `none`; or it is a pattern of the name or the headings, such as `run*_{current}mA*`.
    """
    if kind not in ("spectrum", "spin-diode"):
        raise DataError(f"{shown(kind)} is no kind of trace. Write `spectrum` or `spin-diode`.")
    if bias_from not in ("", *biases.SOURCES) and not re.search(r"\{\w+\}", bias_from):
        remedy = f"Write {', '.join(biases.SOURCES)}, or a pattern such as `*_{{current}}mA*`"
        raise DataError(f"{shown(bias_from)} is no source of a bias. {remedy}.")
    request = Request(kind == "spectrum", units or {}, columns or {}, bias_from)
    request.check()
    return _Reader(Path(path), request).read()


class _Reader:
    def __init__(self, path: Path, request: Request) -> None:
        self._path, self._request = path, request
        self._name = re.sub(r"\.[A-Za-z]\w{0,4}$", "", path.name).replace("−", "-")
        self._facts: dict[str, dict[str, None]] = {}
        self._traces: list[Trace] = []

    def read(self) -> TraceFile:
        blocks, below = read_blocks(self._path)
        first = None
        for block in blocks:
            columns, lines = columns_of(block, self._request)
            preamble = Preamble(lines, block.mark, first)
            first, before = first or preamble, self._traces[-1:]
            self._read_block(block, columns, preamble)
            if before and _continues(before[0], self._traces[-1]):
                cause = f"{shown(block.above[0].text.strip())} breaks the rows of numbers"
                raise DataError(f"{cause}. Correct the line, or remove it.", block.above[0].number)
        if not (traces := self._traces):
            cause = f"has no trace with {MIN_POINTS} or more points and a level that varies"
            raise DataError(f"{cause}. Export a trace that was measured.")
        if below := [one for one in below if re.search(r"\d", one.text)]:
            self._tell("left out", f"the text from line {below[0].number} on")
        if len(traces) == 1:
            traces = [traces[0]._replace(name="")]
        elif len({one.name for one in traces}) < len(traces):
            traces = [
                one._replace(name=f"{one.name} #{n}".strip()) for n, one in enumerate(traces, 1)
            ]
        return TraceFile(traces, {key: _listed(list(told)) for key, told in self._facts.items()})

    def _tell(self, key: str, fact: str) -> None:
        self._facts.setdefault(key, {})[fact] = None

    def _read_block(self, block: Block, columns: list[Column], preamble: Preamble) -> None:
        rows = len(block.numbers)
        has_ends = self._request.is_spectrum and preamble.ends() is not None
        pairs, stepped, others = roles_of(columns, self._request, has_ends)
        self._tell("numbers", f"{rows:,} rows from line {block.line}")
        if len(pairs) == 2 and not pairs[1][1].text and preamble.mentions("(?i)auto ?peak"):
            self._tell("left out", f"{pairs.pop()[1]}, the auto-peak detector's minima")
        for one in others:
            self._tell("left out", str(one))
        for axis, signal in pairs:
            if np.nanmin(signal.values) == np.nanmax(signal.values):
                self._tell(
                    "left out", f"{signal}, which is filled with {np.nanmax(signal.values):g}"
                )
                continue
            swept = axis or self._axis_from_ends(preamble, rows)
            key, unit = self._axis(swept, signal, preamble, bool(stepped))
            x = swept.values * (factor(unit, key) or math.nan)
            if key == "frequency" and not 1e-5 < np.nanmax(x) <= 1e4:
                cause = f"the frequencies end at {np.nanmax(x):g} GHz, if they are in {unit}"
                raise DataError(f"{cause}. Check the unit, and that {swept} is the frequency.")
            for own, where in self._groups(stepped, rows):
                bias = self._bias(
                    own, f"{swept.text if len(pairs) > 1 else ''}", signal, preamble, key
                )
                name = ", ".join(
                    filter(
                        None,
                        [signal.text or f"column {signal.position + 1}"] * (len(pairs) > 1)
                        + [one.text for one in own],
                    )
                )
                part = signal._replace(values=signal.values[where])
                self._add(
                    Trace(name, bias, _AXES[key], x[where], x, "", unit, math.nan), part, preamble
                )
        if (said := preamble.points) and said > rows:
            self._tell("warning", f"the preamble gives {said:g} points, but the file has {rows}")

    def _axis_from_ends(self, preamble: Preamble, rows: int) -> Column:
        start, stop, unit = preamble.ends() or (0, 0, "")
        if preamble.points not in (None, rows) or not stop > start:
            cause = f"has {rows} levels and no frequencies, and its preamble does not fit them"
            raise DataError(f"{cause}. Export the trace again, with its frequencies.")
        if preamble.mentions(r"(?i)(x.?axis|sweep type|spacing).{0,10}\blog"):
            raise DataError("is a logarithmic sweep with no frequencies. Export it with them.")
        return Column(-1, "start to stop", "frequency", unit, np.linspace(start, stop, rows))

    def _axis(
        self, swept: Column, signal: Column, preamble: Preamble, is_stepped: bool
    ) -> tuple[str, str]:
        """The key of what is swept, and its unit."""
        request, values = self._request, swept.values[np.isfinite(swept.values)]
        unit = swept.unit or preamble.axis_unit(values)
        called = (
            key
            for key in request.axes
            if str(request.columns.get(key)) in (swept.text, swept.name, str(swept.position + 1))
        )
        key = next(called, "") or axis_key(swept._replace(unit=unit), request)
        keys = [key] if key else [key for key in request.axes if key in request.units]
        if len(keys) == 2:  # The one that is a bias is not swept.
            found = biases.in_text(f"{self._name} {signal.text}", request, "")
            keys = [key for key in keys if key not in {one.key for one in found}] or keys
        key = keys[0] if len(keys) == 1 else "frequency" if request.is_spectrum else ""
        given, note = request.units.get(key, ""), ""
        if unit and given and factor(unit, key) not in (None, factor(given, key)):
            cause = f"the {key} is in {shown(unit)}, but `units:` says {shown(given)}"
            raise DataError(f"{cause}. Remove `{key}` from `units:`, or correct the file.")
        if not (unit or given) and key == "frequency" and values.max() >= 1e8:
            unit, note = "Hz", ", to judge by its size"
        if len(keys) == 2:
            lines = " or ".join(request.columns_line(key, swept.position + 1) for key in keys)
            raise DataError(f"{swept} may be the field or the frequency. Add {lines}.")
        if not key or not factor(unit := unit or given, key):
            lines = " or ".join(map(request.units_line, [key] if key else request.axes))
            raise DataError(f"{swept} is swept, and has no known unit. Add {lines}, with its unit.")
        self._tell(
            "axis", f"the {key} in {unit}{note}" + ", from start to stop" * (swept.position < 0)
        )
        return key, unit

    def _groups(self, stepped: dict[str, Column], rows: int) -> Iterator[tuple[list[Found], Array]]:
        """The rows of each bias, in a file that has the bias in a column."""
        if not stepped:
            yield [], np.arange(rows)
            return
        table = []
        for key, one in stepped.items():
            if not (size := factor(one.unit or self._request.units.get(key, ""), key)):
                raise DataError(f"{one} has no known unit. Add {self._request.units_line(key)}.")
            values, middle = one.values * size, np.nanmedian(one.values) * size
            is_read_back = np.count_nonzero(np.diff(values)) > rows / MIN_POINTS
            if is_read_back and np.nanmax(abs(values - middle)) <= 0.01 * abs(middle):
                values = np.full(rows, middle)
            if np.isnan(values).any() or len(np.unique(values)) > rows / MIN_POINTS:
                line = self._request.columns_line(key, "none")
                raise DataError(f"{one} is not constant along a trace. Add {line} to leave it out.")
            table.append(values)
        levels, group = np.unique(np.transpose(table), axis=0, return_inverse=True)
        order = np.argsort(group.ravel(), kind="stable")
        parts = np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1])
        for level, where in sorted(zip(levels, parts, strict=True), key=lambda both: both[1][0]):
            texts = (
                f"{one.name} = {one.values[where[0]]:g} {one.unit}".strip()
                for one in stepped.values()
            )
            yield list(map(Found, stepped, level, texts)), where

    def _bias(
        self, own: list[Found], over_axis: str, signal: Column, preamble: Preamble, axis: str
    ) -> dict[str, float]:
        request = self._request
        in_preamble, others = biases.in_preamble(preamble, request, axis)
        in_name = biases.in_text(self._name, request, axis)
        for text in others + biases.unread(self._name, in_name) * (not request.bias_from):
            self._tell("left out", f"{shown(text)}, which is not known to be a bias")
        headed = biases.in_text(signal.text, request, axis) or biases.in_text(
            over_axis, request, axis
        )
        sources = {
            "heading": own + headed,
            "name": in_name,
            "preamble": in_preamble,
        }
        if "{" in request.bias_from:
            texts = {"heading": [signal.text], "name": [self._name, self._path.name]}
            matched = [
                (source, found)
                for source, each in texts.items()
                for text in each
                if (found := biases.by_pattern(text, request))
            ]
            if not matched:
                cause = f"neither its name nor a heading matches {shown(request.bias_from)}"
                raise DataError(f"{cause}. Correct `bias_from`; a `*` stands for any text.")
            source, found = matched[0]
            kept = {one.key for one in found}
            sources[source] = found + [
                one
                for one in sources[source]
                if one.key not in kept and not (one.doubt and one.key in ("angle", ""))
            ]
        elif request.bias_from:
            # Of two sources that disagree one is kept, but each keeps what it alone gives.
            kept = {one.key for one in sources.get(request.bias_from, [])}
            for source in sources.keys() - {request.bias_from}:
                is_used = request.bias_from != "none"
                sources[source] = [
                    one
                    for one in sources[source]
                    if is_used and one.key not in kept and not one.doubt
                ]
            sources["heading"] += own * (request.bias_from == "none")
        for source, text in (("heading", signal.text), ("name", self._name)):
            if request.bias_from in ("", source):
                taken = {axis, *(one.key for found in sources.values() for one in found)}
                sources[source] += biases.bare_number(text, taken, request, source == "heading")
        chosen = biases.settled(sources)
        for key in request.columns.keys() - {
            "signal",
            axis,
            *(one.key for found in sources.values() for one in found),
        }:
            if request.columns[key] != "none":
                cause = f"has no column or setting {shown(request.columns[key])} for the {key}"
                raise DataError(f"{cause}. Correct `columns:`.")
        for column, (_, source) in chosen.items():
            self._tell("bias", f"{column} from the {source}")
        if not chosen:
            self._tell("bias", "none found")
        return {column: value for column, (value, _) in chosen.items()}

    def _scale(self, signal: Column, values: Array, preamble: Preamble) -> tuple[Scale, str]:
        request = self._request
        is_decibel = request.is_spectrum and is_plainly_decibel(
            values, preamble.has_reference_level
        )
        unit, given = (
            signal.unit or preamble.signal_unit(is_decibel),
            request.units.get("signal", ""),
        )
        if given and not scale_of(given):
            raise DataError(f"{shown(given)} is no unit of a signal. Write dBm, W, V or a.u., say.")
        if given and scale_of(unit) not in (None, scale_of(given), Scale(True)):
            cause = f"the signal is in {shown(unit)}, but `units:` says {shown(given)}"
            raise DataError(f"{cause}. Remove `signal` from `units:`, or correct the file.")
        unit = given or unit
        if not unit and (is_decibel or not request.is_spectrum):
            taken = "dB of an arbitrary power" if is_decibel else "arbitrary"
            line = request.units_line("signal", "dBm" if is_decibel else "V")
            self._tell("signal", f"has no unit, and is taken as {taken} ({line} would give one)")
            return Scale(is_decibel), ""
        if not (scale := scale_of(unit)):
            lines = ", ".join(request.units_line("signal", one) for one in ("dBm", "W", "V"))
            cause = f"is in the unknown unit {shown(unit)}" if unit else "has no unit"
            raise DataError(f"{signal} {cause}. Add {lines}, or `a.u.` there for a linear power.")
        if not request.is_spectrum and not (scale.volts or scale == Scale(False)):
            raise DataError(f"{signal} is in {shown(unit)}, not in volts. Write `kind: spectrum`.")
        if request.is_spectrum and scale.exponent == 2 and (values < 0).mean() > 0.05:
            cause = f"{signal} has negative voltages, which no spectrum has"
            raise DataError(f"{cause}. Write `kind: spin-diode`, or correct the unit.")
        if scale.is_decibel and values.max() > 300:
            raise DataError(
                f"{signal} reaches {values.max():g} {unit}. Check the unit and the column."
            )
        self._tell(
            "signal",
            f"in {unit}"
            + ", as an arbitrary power" * (request.is_spectrum and not scale.nanowatts),
        )
        return scale, unit

    def _add(self, trace: Trace, signal: Column, preamble: Preamble) -> None:
        """`trace` has the axis, with its unit as `written_unit`, and no level yet."""
        x, values = trace.x, signal.values
        is_kept = np.isfinite(x) & np.isfinite(values)
        if self._request.is_spectrum and (not (scale := scale_of(signal.unit)) or scale.is_decibel):
            is_kept &= values > _UNSWEPT_DB
        if is_kept.sum() < MIN_POINTS or np.ptp(values[is_kept]) == 0:
            self._tell("left out", f"{trace.name or signal}, which has too few measured points")
            return
        if lost := np.count_nonzero(~is_kept & (np.isfinite(x) | np.isfinite(values))):
            self._tell("left out", f"{lost} points of {signal} that have no value")
        x, values = x[is_kept], values[is_kept]
        scale, written = self._scale(signal, values, preamble)
        rbw = math.nan
        if self._request.is_spectrum:
            rbw = preamble.rbw_MHz(x.max(), trace.written_unit)
            rbw = float(f"{biases.rbw_in(self._name) if math.isnan(rbw) else rbw:.7g}")
            self._tell("resolution bandwidth", "not known" if math.isnan(rbw) else f"{rbw:g} MHz")
            level, unit = power(values, scale, rbw)
            if scale.per_MHz and not unit:
                self._tell("signal", "a density with no bandwidth, so its power is arbitrary")
        else:
            level, unit = values * (scale.volts or 1.0), "V" if scale.volts else ""
        sweeps = _sweeps(x)
        if len(sweeps) > 1:
            self._tell("sweeps", f"{len(sweeps)} in one column, each read as a trace")
        for where in sweeps:
            points, inverse, counts = np.unique(x[where], return_inverse=True, return_counts=True)
            if len(points) < MIN_POINTS:
                raise DataError(
                    f"has a sweep of {len(points)} different points. Export it with more digits."
                )
            if len(points) > MAX_POINTS:
                cause = f"has a trace of {len(points):,} points, and the limit is {MAX_POINTS:,}"
                raise DataError(f"{cause}. Export fewer points.")
            if counts.max() > 1:
                self._tell("repeats", "levels at the same point are averaged")
            mean = np.bincount(inverse, level[where]) / counts
            self._traces.append(
                trace._replace(x=points, level=mean, unit=unit, written_unit=written, rbw_MHz=rbw)
            )
        if len(self._traces) > MAX_TRACES:
            raise DataError(f"has more than the limit of {MAX_TRACES:,} traces. Split the file.")


def _sweeps(x: Array) -> list[slice]:
    """One column may hold a sweep several times, or up and down again."""
    steps, span = np.diff(x), np.ptp(x)
    cuts = list(np.flatnonzero(steps * np.sign(np.median(steps)) < -span / 2) + 1)
    if not cuts and abs(steps.sum()) < 0.6 * span:
        cuts = [max(x.argmax(), x.argmin(), key=lambda n: min(n, len(x) - n)) + 1]
    ends = [0, *map(int, cuts), len(x)]
    if np.diff(ends).min() < MIN_POINTS:
        return [slice(None)]
    return list(map(slice, ends, ends[1:]))


def _continues(one: Trace, other: Trace) -> bool:
    """Whether the second is only the rest of the first."""
    gap = max(other.x[0] - one.x[-1], one.x[0] - other.x[-1])
    return one.bias == other.bias and 0 < gap < 5 * np.diff(one.x).max()


def _listed(facts: list[str]) -> str:
    return "; ".join(facts[:8]) + f"; and {len(facts) - 8} more" * (len(facts) > 8)
