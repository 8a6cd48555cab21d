"""What an instrument's files hold, and the peaks in them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.wording import counted, verbatim
from stnolib.analyses.traces.files import checksum_of, name_of
from stnolib.analyses.traces.section import Found, Traces
from stnolib.analyses.traces.thinning import MOST_POINTS
from stnolib.grids.grid import Grid
from stnolib.model import Device
from stnolib.results.schema import Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_SECONDS_PER_TRACE, _SECONDS_PER_POINT = 0.02, 3e-6
_FILES_PER_SLAB, _MOST_NAMED, _MOST_LISTED = 1000, 3, 12
_FORMULA = re.compile(r"\s*(?:[=@]|[-+](?![\d.,]+ ?\w*$))")  # as a spreadsheet would take it
_ERROR = "Its standard error"
_NAMES = (
    Column("file", "Its path from the study file's folder", "string"),
    Column("trace", "Its name within the file", "string"),
)

TRACES = Table(
    "traces",
    "Each trace as it was read, after a column for each bias",
    _NAMES,
    (
        Column("points", "How many it has; null if the file cannot be read", "integer"),
        Column("from_GHz", "Its lowest frequency; null for a field sweep"),
        Column("to_GHz", "Its highest"),
        Column("from_mT", "The lowest field of a field sweep"),
        Column("to_mT", "Its highest"),
        Column("rbw_MHz", "The resolution bandwidth, from the file or else from the study"),
        Column("unit", "Of its levels: nW or V; null if they are arbitrary", "string"),
        Column("reason", "Why it is left out; null if it is not", "string"),
        Column("checksum", "The first 16 digits of the file's SHA-256", "string"),
    ),
)
PEAKS = Table(
    "peaks",
    "The lines of each trace, after a column for each bias",
    (*_NAMES, Column("peak", "1 is the strongest; null in a trace of noise", "integer")),
    (
        Column("status", "found, unresolved, or none for a trace of noise", "string"),
        Column("f_GHz", "The line's centre; in a field sweep, the source's frequency"),
        Column("f_error_GHz", _ERROR),
        Column("linewidth_MHz", "The full width at half maximum, less the analyser's own"),
        Column("linewidth_error_MHz", _ERROR),
        Column("power_nW", "The whole line's, less `gain`; null without a unit or a bandwidth"),
        Column("power_error_nW", _ERROR),
        Column("harmonic", "In a spectrum: 1, or n at n times another line's frequency", "integer"),
        Column("field_mT", "The line's centre in a field sweep"),
        Column("field_error_mT", _ERROR),
        Column("width_mT", "Its full width at half maximum there"),
        Column("width_error_mT", _ERROR),
        Column("symmetric", "The height of a spin-diode line's even part, in the trace's `unit`"),
        Column("symmetric_error", _ERROR),
        Column("antisymmetric", "The factor of its odd part, in the same unit"),
        Column("antisymmetric_error", _ERROR),
        Column("reason", "Why it is unresolved", "string"),
    ),
)
POINTS = Table(
    "trace_points",
    f"Each trace as at most {MOST_POINTS} means of neighbouring points, finer about its peaks",
    (*_NAMES, Column("point", "Counts them from 1, along the sweep", "integer")),
    (
        Column("f_GHz", "Null in a field sweep"),
        Column("field_mT", "In a field sweep"),
        Column("level", "As measured, in the trace's `unit`; a spin diode's less `background`"),
        Column("fitted", "The fitted lines and their background"),
    ),
    has_csv=False,
)


def grids(study: Study, section: Traces) -> Iterator[Grid]:
    found, settings = section.found or Found(), section.reader._asdict()
    whereabouts = {"folder": settings.pop("folder")}
    settings |= {"background": found.background, "rbw_MHz": section.rbw_MHz}
    traces, points = section.file_size
    yield Grid(
        "traces",
        f"{__package__}.worker",
        Device(1, kind_name="universal"),  # No peak depends on the study's own.
        settings,
        {"file": list(found.cells)},
        _SECONDS_PER_TRACE * traces + _SECONDS_PER_POINT * points,
        40 * MOST_POINTS * traces,
        "files",
        whereabouts=whereabouts,
    )


def reduce(study: Study, section: Traces, parts: Parts) -> Pieces:
    import pandas as pd

    gain = 10 ** ((section.gain_dB or 0) / 10)
    for slab in parts.slabs(next(grids(study, section)), most_cells=_FILES_PER_SLAB):
        cells, texts = (slab.rows[name].to_pylist() for name in ("file", "said"))
        rows = [_trace(c, json.loads(text), section) for c, text in zip(cells, texts, strict=True)]
        names = [*section.biases, "file", "trace"]
        traces = pd.DataFrame(rows, columns=[*section.biases, *TRACES.names, "axis"])
        yield TRACES, traces
        lines = [{name: row.get(name) for name in names} | p for row in rows for p in _peaks(row)]
        peaks = pd.DataFrame(lines)
        yield PEAKS, peaks.assign(**{name: peaks[name] / gain for name in peaks if "_nW" in name})
        drawn = slab.rows["drawn"].combine_chunks().flatten().to_numpy(zero_copy_only=False)
        x, level, fitted = drawn.reshape(len(rows), 3, -1).swapaxes(0, 1)
        shown = np.nonzero(~np.isnan(x) & traces["reason"].isna().to_numpy()[:, None])
        own = traces[[*names, "axis"]].iloc[shown[0]]
        along = {
            axis: np.where(own["axis"] == axis, x[shown], own.get(axis, np.nan))
            for axis in ("f_GHz", "field_mT")
        }
        levels = {"level": level[shown], "fitted": fitted[shown]}
        yield POINTS, own.assign(point=shown[1] + 1, **along, **levels)


def _trace(cell: str, said: dict[str, Any], section: Traces) -> dict[str, Any]:
    bias = section.held | said["bias"] if "bias" in said else {}
    if strange := sorted(bias.keys() - set(section.biases)):
        said["reason"] = f"it gives {strange[0]}, and others do not. Give it a study of its own."
    name = _printable(name_of(cell))
    return (said | bias) | {
        "file": "./" * bool(_FORMULA.match(name)) + name,
        "checksum": checksum_of(cell),
        "trace": _as_text(said.get("trace") or ""),
        "unit": said.get("unit") or None,
        "reason": _as_text(said.get("reason") or "") or None,
    }


def _peaks(trace: dict[str, Any]) -> list[dict[str, Any]]:
    if trace["reason"]:
        return []
    return [
        peak | {"peak": number, "reason": peak["reason"] or None}
        for number, peak in enumerate(trace["peaks"], 1)
    ] or [{"status": "none"}]


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _as_text(text: str) -> str:
    return "'" * bool(_FORMULA.match(text)) + _printable(text)


def pictures(study: Study, section: Traces) -> Iterator[Picture]:
    is_spectrum = section.kind == "spectrum"
    what = (
        "The spectra" if is_spectrum else "The sweeps, each less its median and over its largest,"
    )
    yield Picture(
        "trace_map",
        "draw_map",
        f"{what} over their bias, with the centre of each line that was found. After a fit to the "
        "peaks, the curve is the fitted model. Of a further bias, up to four values are drawn.",
        (is_spectrum,),
    )
    yield Picture(
        "trace_fits",
        "draw_fits",
        "Each trace about its lines, in grey, with its fitted curve. Each has its own scale"
        + ", in dB" * is_spectrum
        + ". Of more than 360 traces, these are the 360 whose misses look least like noise.",
        (is_spectrum,),
    )


def _named(rows: pd.DataFrame) -> str:
    files = rows["file"].unique()
    more = f" and {len(files) - _MOST_NAMED:,} more" * (len(files) > _MOST_NAMED)
    return ", ".join(map(verbatim, files[:_MOST_NAMED])) + more


def _span(values: pd.Series, unit: str) -> str:
    ends = dict.fromkeys(f"{end:.4g}".replace("-", "−") for end in (values.min(), values.max()))
    return f"{' to '.join(ends)} {unit}"


def _headline(peaks: pd.DataFrame, count: int) -> str:
    strongest = peaks[peaks["peak"] == 1]
    if strongest.empty:
        return f"No line stands out from the noise in {counted(count, 'trace')}."
    text = f"{len(strongest):,} of {counted(count, 'trace')} "
    text += "shows a line." if len(strongest) == 1 else "show a line."
    is_swept = strongest["field_error_mT"].notna()
    for rows, centre, width in (
        (strongest[~is_swept], "f_GHz", "linewidth_MHz"),
        (strongest[is_swept], "field_mT", "width_mT"),
    ):
        if rows[centre].notna().any():
            widths = rows[width][rows["status"] == "found"].dropna()
            text += f" The strongest{' of each' * (len(rows) > 1)} lies at "
            text += _span(rows[centre], centre.partition("_")[2])
            text += f", and is {_span(widths, width.partition('_')[2])} wide" * bool(len(widths))
            text += " where resolved" * (0 < len(widths) < len(rows)) + "."
    return text


def findings(tables: Frames, study: Study, section: Traces) -> Iterator[Finding]:
    traces, peaks = tables["traces"], tables["peaks"]
    lost, read = traces[traces["reason"].notna()], traces[traces["reason"].isna()]
    if len(read):
        yield Finding(_headline(peaks, len(read)), is_headline=True)
    if len(lost):
        first = f"The first, {verbatim(lost['file'].iloc[0])}" if len(lost) > 1 else "The reason"
        text = f"Left out: {_named(lost)}. {first}: {lost['reason'].iloc[0]}"
        yield Finding(text, is_headline=True)
    if len(lost) > 1:
        listed = lost[["file", "trace", "reason"]]
        yield Finding("The traces that are left out.", listed, in_summary=False)
    for column in section.biases:
        if len(bare := read[read[column].isna()]):
            text = f"No {verbatim(column)} is known for {_named(bare)}, which a fit leaves out."
            yield Finding(text)
    lines = peaks[peaks["status"] != "none"]
    if len(vague := lines[lines["status"] == "unresolved"]):
        reasons = vague["reason"].value_counts().head(_MOST_NAMED)
        why = "; ".join(f"{str(reason).rstrip('.')} ({n:,})" for reason, n in reasons.items())
        yield Finding(f"Unresolved: {len(vague):,} of {counted(len(lines), 'line')}: {why}.")
    if harmonics := int((lines["harmonic"] > 1).sum()):
        yield Finding(f"Marked as harmonics: {harmonics:,} of {counted(len(lines), 'line')}.")
    if section.kind == "spectrum" and len(lines):
        yield from _on_powers(read, section)
    if len(lines):
        wanted = [*section.biases, "file", "peak", "f_GHz", "linewidth_MHz", "power_nW"]
        listed = lines[list(dict.fromkeys([*wanted, "field_mT", "width_mT", "status"]))]
        listed = listed.dropna(axis="columns", how="all").head(_MOST_LISTED)
        yield Finding("The first lines; `peaks` has all, with errors.", listed, in_summary=False)


def _on_powers(traces: pd.DataFrame, section: Traces) -> Iterator[Finding]:
    if count := int(traces["rbw_MHz"].isna().sum()):
        yield Finding(
            f"No resolution bandwidth is known for {counted(count, 'trace')}, so their widths "
            "include the analyser's, and they have no power. Add `resolution_bandwidth`."
        )
    if count := int((traces["unit"] != "nW").sum()):
        yield Finding(f"The levels of {counted(count, 'trace')} are no powers, so none is given.")
    elif section.gain_dB is None and traces["rbw_MHz"].notna().any():
        text = "Powers are those at the analyser. Add `gain` to have those at the device."
        yield Finding(text, in_summary=False)


ANALYSIS = Analysis(Traces, "Traces", (TRACES, PEAKS, POINTS), grids, reduce, pictures, findings)
