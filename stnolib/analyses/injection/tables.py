"""Locking to a microwave source: the ranges, theories of them, and sweeps of the frequency."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from stnolib.analyses.injection.section import Injection
from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.wording import counted, source_in_words, unresolved_among, whole
from stnolib.grids.grid import Grid
from stnolib.methods.start_names import PHASE_MODEL
from stnolib.model.terms.microwave import amplitudes
from stnolib.results.axes import few_points
from stnolib.results.schema import CONNECTION, CURRENT, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_SEARCH_SECONDS, _STEP_SECONDS = 3.0, 0.02
_ROWS_IN_SUMMARY, _ROWS_IN_REPORT = 12, 200
_MEANINGS = (
    "Within the hold range, a slow sweep from inside stays locked. Within the capture range, a "
    "slow sweep from outside locks."
)
_CAUSES = "fold, torus, period-doubling, branch-point, or an amplitude too small to count"
KEYS = (
    CONNECTION,
    CURRENT,
    SEPARATION,
    Column("ac_current_mA", "The amplitude of the source's current"),
    Column("ac_field_mT", "The amplitude of the source's field"),
)
_ENDS = tuple(
    Column(f"{name}_{end}_GHz", f"The source's frequency at the {end} end of the {name} range")
    for name in ("hold", "capture")
    for end in ("low", "high")
)
ORDER = Column("order", "Periods of the source in one turn", "integer", formerly=1)
FORETOLD = Column(
    "foretold_error_percent",
    "How far the next order in the push moves the worse end of the hold range, in hold ranges",
)
_THEORIES = {
    PHASE_MODEL: "The phase-amplitude model",
    "pendulum": "The forced pendulum",
    "Adler": "Adler's equation",
}
RANGES = Table(
    "locking_ranges",
    "Where all precessing oscillators are locked to the source; an end that is not found is null",
    (*KEYS, ORDER),
    (
        *_ENDS,
        Column("uncertainty_GHz", "Each true end lies within this of the one given"),
        Column("status", "found, absent, unresolved, or outside the model", "string"),
        Column(
            "reason",
            "Why it is not found, or why a found row lacks a capture end",
            "string",
        ),
        Column("free_GHz", "The frequency with the source off; the mean, if there are two"),
        Column("free_state", "The outcome with the source off", "string"),
        Column("start", "The start that gave that motion, or continuation", "string"),
        *(
            Column(f"hold_{end}_by", f"What ends the hold at its {end} end: {_CAUSES}", "string")
            for end in ("low", "high")
        ),
    ),
)
PREDICTIONS = Table(
    "locking_predictions",
    "The ranges by theory. The forced pendulum has rows only for one disc in a field at order 1",
    (
        *KEYS,
        ORDER,
        Column("theory", "phase-amplitude, pendulum (the forced one) or Adler", "string"),
    ),
    (
        *_ENDS,
        Column(
            "hold_error_percent", "The worse end's distance from the full model's, in hold ranges"
        ),
        Column("capture_error_percent", "The same for the capture range, also in hold ranges"),
        FORETOLD,
        Column("status", "found, or outside the theory and with null ends", "string", "found"),
        Column("reason", "Why it is outside", "string"),
    ),
)
SWEEPS = Table(
    "injection_sweeps",
    "Slow sweeps of the source's frequency; empty unless the section has `frequency`",
    (
        *KEYS,
        Column("direction", "up or down", "string"),
        Column("frequency_GHz", "The source's frequency"),
    ),
    (
        Column("state", "locked, unlocked, S (at rest), unresolved or outside", "string"),
        Column("order", "That of the lock; null unless locked", "integer"),
        Column("f1_GHz", "Oscillator 1's mean frequency"),
        Column("f2_GHz", "Oscillator 2's; null for one oscillator"),
    ),
)


def grids(study: Study, section: Injection) -> Iterator[Grid]:
    device, box = study.physics(), section.box()
    for connection in sorted(study.connections):
        settings: dict[str, Any] = {"connection": connection, "tolerance": study.tolerance}
        worker, axes = f"{__package__}.worker", box | {"order": list(section.orders)}
        seconds = _SEARCH_SECONDS * device.count
        yield Grid(RANGES.name, worker, device, settings, axes, seconds, 400, "searches")
        if steps := len(section.frequency_GHz or ()):
            settings = settings | {"frequencies": list(section.frequency_GHz or ())}
            worker, seconds = f"{__package__}.sweeping", _STEP_SECONDS * device.count * steps
            yield Grid(SWEEPS.name, worker, device, settings, box, seconds, 99 * steps, "sweeps", 4)


def reduce(study: Study, section: Injection, parts: Parts) -> Pieces:
    from stnolib.analyses.injection.predictions import predicted

    for grid in grids(study, section):
        rows = parts.frame(grid)
        yield (RANGES if grid.name == RANGES.name else SWEEPS), rows
        if grid.name == RANGES.name:
            yield PREDICTIONS, predicted(study.physics(), grid.settings["connection"], rows)


def pictures(study: Study, section: Injection) -> Iterator[Picture]:
    """Along the amplitude that has the most values or, if each has one, the longest axis."""
    box = section.box()
    varied = {column: values for column, values in box.items() if len(values) > 1}
    along = max(
        amplitudes(varied) or varied or amplitudes(box), key=lambda c: (len(box[c]), box[c])
    )
    held = {column: values for column, values in varied.items() if column != along}
    tongues = f"Arnold tongues. {_MEANINGS} Between the two, the state depends on the sweep."
    pulling = "Frequency pulling in a slow sweep of the source, up and down."
    for number, point in enumerate(few_points(held)):
        yield Picture(
            "arnold_tongues", "draw_tongues", tongues, (along,), is_filled=bool(varied)
        ).at(point, number > 0)
        if section.frequency_GHz:
            yield Picture("pulling", "draw_pulling", pulling, (along,)).at(point, number > 0)


def _shown(row: Any, name: str) -> str:
    """Both ends, to the digits that the uncertainty allows and the width needs."""
    ends = [getattr(row, f"{name}_{end}_GHz") for end in ("low", "high")]
    if all(map(math.isnan, ends)):
        return ""
    least = max(row.uncertainty_GHz, 1e-3 * (ends[1] - ends[0]))
    digits = max(0, -math.floor(math.log10(least)))
    return " to ".join("?" if math.isnan(end) else f"{end:.{digits}f}" for end in ends)


def _answer(rows: pd.DataFrame, axes: list[str], who: str) -> tuple[dict[str, float], str]:
    """The widest range of one order, and where it lies."""
    found, order = rows[rows["status"] == "found"], rows["order"].iloc[0]
    unresolved = (rows["status"] == "unresolved").sum()
    doubt = f" ({unresolved:,} of {len(rows):,} ranges unresolved)" * bool(unresolved)
    if found.empty:
        if not unresolved and rows["reason"].nunique() == 1:
            return {}, f"there is no locking range of order {order}: {rows['reason'].iloc[0]}"
        return {}, f"no locking range of order {order} is established{doubt}"
    widths = found["hold_high_GHz"] - found["hold_low_GHz"]
    (row,) = found.iloc[[widths.argmax()]].itertuples()
    hold, capture = _shown(row, "hold"), _shown(row, "capture")
    text = f"{who} stays locked to {source_in_words(order)} from {hold} GHz"
    if isinstance(row.reason, str):
        text += f", but {row.reason}"
    elif capture != hold:
        text += f", and a sweep from outside locks it from {capture} GHz"
    text += ". That is the widest range found" * (len(found) > 1)
    return {axis: getattr(row, axis) for axis in ("current_mA", *axes)}, text + doubt


def findings(tables: Frames, study: Study, section: Injection) -> Iterator[Finding]:
    rows, box = tables[RANGES.name], section.box()
    axes = [
        c for c, values in box.items() if len(values) > 1 or (c in amplitudes(box) and values[0])
    ]
    for (connection, _), own in rows.groupby(["connection", "order"], observed=True):
        point, text = _answer(own, axes, whole(study))
        yield headlines.headline(headlines.place(study, str(connection), point), text)
    shown = rows[["connection"] * (len(study.connections) > 1) + ["order"]].assign(
        **{column: rows[column].map("{:.6g}".format) for column in axes},
        **{
            f"{name} range (GHz)": [_shown(row, name) for row in rows.itertuples()]
            for name in ("hold", "capture")
        },
        status=rows["status"].astype(str).replace("found", ""),
    )
    text = f"Locking ranges of the source's frequency. {_MEANINGS}"
    text += f" These are the first {_ROWS_IN_REPORT} rows." * (len(rows) > _ROWS_IN_REPORT)
    yield Finding(text, shown[:_ROWS_IN_REPORT], len(rows) <= _ROWS_IN_SUMMARY)
    text = unresolved_among((rows["status"] == "unresolved").sum(), len(rows), "range")
    reasons = rows[["status", "reason"]].dropna().astype(str).value_counts()[:4]
    text += "".join(f" {count:,} {status}: {why}." for (status, why), count in reasons.items())
    yield Finding(text, in_summary=bool(len(reasons) or (rows["status"] == "unresolved").any()))
    for theory, name in _THEORIES.items():
        if len(own := tables[PREDICTIONS.name].query(f"theory == '{theory}'")):
            yield Finding(_misses(name, own, tells_why=theory == PHASE_MODEL))


def _misses(name: str, rows: pd.DataFrame, tells_why: bool) -> str:
    misses = [
        f"the {end} range by up to {worst:.{0 if worst >= 10 else 1 if worst >= 0.1 else 2}f} %"
        for end in ("hold", "capture")
        if rows[f"{end}_error_percent"].notna().any()
        for worst in [rows[f"{end}_error_percent"].max()]
    ]
    text, compared = "", rows["hold_error_percent"].notna().sum()
    if misses:
        text = f"{name} misses the ends of {', and those of '.join(misses)}"
        text += " of the full model's hold range"
        text += (
            f" ({compared:,} of {len(rows):,} ranges compared)" * int(compared < len(rows)) + "."
        )
    if tells_why and len(reasons := rows["reason"].dropna()):
        text += f" {name} does not apply to {len(reasons):,} of {counted(len(rows), 'range')}"
        text += f"{'; in the first' * (reasons.nunique() > 1)}: {reasons.iloc[0]}."
    return text


ANALYSIS = Analysis(
    Injection, "Injection locking", (RANGES, PREDICTIONS, SWEEPS), grids, reduce, pictures, findings
)
