"""An oscillator, a pair or a stack under noise: frequencies, slips, hysteresis and spectra."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.shared import headlines, sweeps
from stnolib.analyses.shared.analysis import FEWEST_POINTS, Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.analyses.shared.wording import counted
from stnolib.analyses.shared.workers import NUMERICAL_RUNS, stacked
from stnolib.analyses.thermal import means as thermal_means
from stnolib.analyses.thermal.lines import LEAST_BINS, LEAST_SAMPLES
from stnolib.analyses.thermal.section import Thermal
from stnolib.engine.layout import LANES
from stnolib.grids import costs
from stnolib.grids.boxes import size_of
from stnolib.grids.grid import Grid
from stnolib.model import Array, Device
from stnolib.model.circuit import LOADED
from stnolib.results.axes import View, in_words
from stnolib.results.schema import CONNECTION, CURRENT, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_WORKER = f"{__package__}.worker"
_STARTS = ("sweep-in", "sweep-out")
_LOOP_STEPS = 400
_CELLS_AT_ONCE = 2048  # their spectra are what fills memory
_STEP_SECONDS, _RUN_SECONDS, _POINT_SECONDS = 2.5e-8, 5e-4, 2e-2
_PROBED = 3.0  # times dearer, for any device but the paper's discs
_WITH_UNCOUPLED = 2.5  # times dearer, with the phases of both sets of runs
_MOST_ROWS_SHOWN = 12
_CLEAR = 3.0  # in standard errors
_SIGNALS = {"vortex": "the disc's mean m_x", "universal": "Re c"}


def _with_error(name: str, description: str) -> tuple[Column, Column]:
    return Column(name, description), Column(f"{name}_error", "Its standard error")


def _line_columns(end: str, signal: str) -> tuple[Column, ...]:
    return (
        *_with_error(f"linewidth{end}_MHz", f"Full width at half maximum of {signal}, if resolved"),
        Column(f"line{end}", "resolved, unresolved, split, stopped, failed or outside", "string"),
        Column(f"core_share{end}", "The share of the power within that width; Lorentzian: 0.5"),
    )


_POINT = (CONNECTION, Column("temperature_K", "The temperature"), CURRENT, SEPARATION)
_START = Column("start", "sweep-out or sweep-in", "string")
_MEANS = (
    *_with_error("f1_GHz", "The size of oscillator 1's mean frequency"),
    *_with_error("f2_GHz", "The size of oscillator 2's mean frequency"),
    *_with_error("mismatch_MHz", "f2 less f1"),
    *_with_error(
        "slips_per_ns",
        "Slips both ways, between oscillators 1 and 2 or of a lone one against a source; null if "
        "one is stopped",
    ),
    *_with_error(
        "locked_share",
        "The share of time in long stays between slips, which a pair with no coupling has too; "
        "null if a run is too short to tell",
    ),
    *_line_columns("1", "oscillator 1's signal"),
    *_line_columns("2", "oscillator 2's signal"),
    *_line_columns("_sum", "the sum of all oscillators' signals"),
    *_with_error("turning_share1", "The share of time in which oscillator 1 precesses"),
    *_with_error("turning_share2", "The share of time in which oscillator 2 precesses"),
    *_with_error("mz1", "The mean m_z of oscillator 1"),
    *_with_error("mz2", "The mean m_z of oscillator 2"),
    Column("noiseless_outcome", "The state in which the runs start", "string"),
    Column("resolution_MHz", "The spacing of the periodogram"),
    Column("step_ns", "The time step"),
    Column("runs", "Realizations in the means", "integer"),
    Column("failed_runs", "Realizations left out because they were not finite", "integer"),
)
_BEYOND_THE_PAIR = (
    *_with_error("source_slips_per_ns", "Slips against a source, averaged over the oscillators"),
    *_with_error("power_nW", "The variance of the voltage over a load, divided by that load"),
    *_line_columns("_load", "that voltage"),
    Column("hops_per_ns", "How often noise has thrown an oscillator onto an orbit of another axis"),
)
_COHERENCE = _with_error(
    "coherence",
    "The phase coherence, the size of the mean of exp(iΔφ), of oscillators 1 and 2 or of a "
    "lone one with a source: 1 for a rigid lock; null if one is stopped",
)
_REASON = Column("reason", "Why the state without noise is outside the model", "string")
_OF_KINDS = (
    *_with_error(
        "squared_amplitude1",
        "Oscillator 1's mean power p if it is universal, or its mean s² if it is a vortex",
    ),
    *_with_error("squared_amplitude2", "The same of oscillator 2"),
    Column("past_limit_share", "The share of time in which noise has a vortex outside its model"),
    _REASON,
)
THERMAL = Table(
    "thermal",
    "Means under noise, from the state that a slow rise of the current reaches",
    _POINT,
    (
        *_MEANS,
        *_with_error(
            "memory", "The share of the noiseless gap between the two starts that is left"
        ),
        Column(
            "hysteresis",
            "survives, lost, unresolved, outside, or absent even without noise",
            "string",
        ),
        *_BEYOND_THE_PAIR,
        *_COHERENCE,
        *_with_error("uncoupled_coherence", "The same with all coupling cut"),
        *_OF_KINDS,
    ),
    is_streamed=True,
)
RETURN = Table(
    "thermal_return",
    "The same from the state that a slow fall of the current reaches, where that is another",
    _POINT,
    _MEANS + _BEYOND_THE_PAIR + _COHERENCE + _OF_KINDS,
    is_streamed=True,
)
SPECTRA = Table(
    "thermal_spectra",
    "The mean spectra of the runs in thermal, each in up to 256 bins of unequal width",
    (
        *_POINT,
        Column("signal", "1, 2, …, their sum, or load: the voltage over it", "string"),
        Column("f_low_GHz", "The bin's lower edge"),
    ),
    (
        Column("f_high_GHz", "The bin's upper edge"),
        Column("power", "The signal's variance within the bin; for the load, in V²"),
        Column("power_nW", "What the load takes within the bin; null for the other signals"),
        Column(
            "density_dBm_per_Hz", "The same over the bin's width, as a spectrum analyser shows it"
        ),
    ),
    is_streamed=True,
    has_csv=False,
)
NOISELESS = Table(
    "thermal_noiseless",
    "Both starts without noise, across the precession range if there is one",
    (CONNECTION, CURRENT, SEPARATION, _START),
    (
        Column("outcome", "S, PL, AS, solo, unresolved or outside", "string"),
        Column("f1_GHz", "The size of oscillator 1's mean frequency"),
        Column("f2_GHz", "The size of oscillator 2's mean frequency"),
        Column("reason", "Why it is unresolved or outside", "string"),
    ),
)


def _has_orbit_formulas(device: Device, connection: str) -> bool:
    low, high = device.discs.precession_range(connection)
    return bool(low < high and not device["frequency"].any())


def noisy_grid(study: Study, section: Thermal, connection: str) -> Grid:
    device = study.physics()
    axes: dict[str, Any] = section.swept | {
        c.name: list(getattr(section, c.name)) for c in _POINT[1:]
    }
    axes["realization"] = list(range(1, section.realizations + 1))
    settings = {"connection": connection, "tolerance": study.tolerance, "seed": study.seed}
    settings |= {"duration_ns": section.duration_ns, "order": section.order or 1}
    if _has_orbit_formulas(device, connection):
        alpha, k, h_z = device.discs.layer
        drives = np.abs(device.discs.drives(connection, section.current_mA))
        pace = np.mean(0.75 * np.minimum(drives / alpha, k + abs(h_z)) + 6 * drives)
        pace, setup = (pace + (0.3 + 3 * alpha) * k), _POINT_SECONDS
    else:
        fastest = max(costs.pace(device), device["frequency"][0] / device.frequency_unit_GHz)
        pace, setup = _PROBED * device.count * fastest, _PROBED * _POINT_SECONDS
        pace *= max(1, device.count / 2)  # Each layer of a stack feels all others.
    pace *= max(1, 1e-4 / study.tolerance) ** 0.25
    seconds = _RUN_SECONDS + _STEP_SECONDS * pace * section.duration_ns * device.rate_per_ns
    # Idle lanes cost as much as busy ones, and some points have a second start.
    seconds *= 1.3 * (section.realizations + -section.realizations % LANES) / section.realizations
    seconds *= _WITH_UNCOUPLED if device.count > 1 else 1
    seconds += setup / section.realizations
    size = 2000 * max(3, device.count + 1) + 20_000 / section.realizations
    return Grid(
        "thermal", _WORKER, device, settings, axes, float(seconds), size, fewest_cells=LANES
    )


def _noiseless_grids(study: Study, section: Thermal, connection: str) -> Iterator[Grid]:
    """At the section's currents, and across the precession range."""
    device, axes = study.physics(), section.box() | {"start": list(_STARTS)}
    settings: dict[str, Any] = {"connection": connection, "tolerance": study.tolerance}
    seconds = 2 * costs.run_seconds(device, study.tolerance, section.separation_nm)
    own = settings | {"model": device.kind_name, "seed": 0}
    yield Grid("thermal_noiseless", NUMERICAL_RUNS, device, own, axes, seconds, 100)
    across: dict[str, Any] = {name: axes[name] for name in axes if name != "current_mA"}
    across["step"], own = list(range(1, _LOOP_STEPS)), settings | {"steps": _LOOP_STEPS}
    seconds = seconds if _has_orbit_formulas(device, connection) else costs.THEORY_SECONDS
    yield Grid("thermal_loop", f"{__package__}.loop", device, own, across, seconds, 100)


def grids(study: Study, section: Thermal) -> Iterator[Grid]:
    for connection in sorted(study.connections):
        yield noisy_grid(study, section, connection)
        yield from _noiseless_grids(study, section, connection)


def _arrays(rows: pa.Table) -> dict[str, Array]:
    arrays = {}
    for name in rows.column_names:
        column = rows[name].combine_chunks()
        if name.startswith(("edges", "spectrum")):
            arrays[name] = column.flatten().to_numpy().reshape(len(rows), -1)
        else:
            arrays[name] = column.to_numpy(zero_copy_only=False)
    return arrays


def runs_by_point(grid: Grid, parts: Parts) -> Iterator[list[dict[str, Array]]]:
    """The runs of each point: from the first start, and from the second if it has one."""
    for slab in parts.slabs(grid, "realization", _CELLS_AT_ONCE):
        rows, point = _arrays(slab.rows), slab.cell // len(slab.box["realization"])
        for own in np.split(np.arange(len(point)), np.flatnonzero(np.diff(point)) + 1):
            starts = (own[rows["start"][own] == start] for start in reversed(_STARTS))
            yield [{c: rows[c][runs] for c in rows} for runs in starts if len(runs)]


def _blank(column: str) -> float | None:
    return None if re.fullmatch(r"line(\d|_sum|_load)|reason", column) else np.nan


@cache
def _columns_of(table: Table, oscillators: int) -> list[str]:
    return table.with_layers(oscillators).names


def _tables_at(
    starts: list[dict[str, Array]], duration_ns: float, device: Device
) -> Iterator[tuple[Table, Any]]:
    keys = {column.name: starts[0][column.name][0] for column in _POINT}
    is_noisy, load_ohm = keys["temperature_K"] > 0, device["load"][0]
    spectra = [thermal_means.spectra_of(runs) for runs in starts]
    rows = [
        keys | thermal_means.summary(runs, own, duration_ns, is_noisy)
        for runs, own in zip(starts, spectra, strict=True)
    ]
    rows[0] |= thermal_means.memory(starts, is_noisy)
    for table, row in zip((THERMAL, RETURN), rows, strict=False):
        names = _columns_of(table, device.count)
        yield table, {name: np.array([row.get(name, _blank(name))]) for name in names}
    for signal, spectrum in spectra[0].items():
        edges, power = spectrum.mean()
        # A periodogram's bin reaches half a spacing to each side of its frequency.
        f = np.maximum(edges - 0.5, 0) * starts[0]["resolution_GHz"][0]
        nanowatts = power if signal == "load" else np.nan * power
        bins = {
            "f_low_GHz": f[:-1],
            "f_high_GHz": f[1:],
            "power": 1e-9 * nanowatts * load_ohm if signal == "load" else power,
            "power_nW": nanowatts,
            "density_dBm_per_Hz": 10 * np.log10(1e-15 * np.maximum(nanowatts / np.diff(f), 1e-30)),
        }
        yield (
            SPECTRA,
            {name: np.full(len(power), v) for name, v in (keys | {"signal": signal}).items()}
            | bins,
        )


def reduce(study: Study, section: Thermal, parts: Parts) -> Pieces:
    import pandas as pd

    for connection in sorted(study.connections):
        quiet = [parts.frame(grid) for grid in _noiseless_grids(study, section, connection)]
        rows = pd.concat(each for each in quiet if len(each))
        yield NOISELESS, rows.drop_duplicates([key.name for key in NOISELESS.keys])
        points = runs_by_point(noisy_grid(study, section, connection), parts)
        while True:
            # Some points at a time: each piece becomes a row group of its file.
            held: dict[Table, list[dict[str, Array]]] = {}
            for starts in islice(points, 256):
                for table, own in _tables_at(starts, section.duration_ns, study.physics()):
                    held.setdefault(table, []).append(own)
            if not held:
                break
            for table, pieces in held.items():
                yield table, stacked(pieces)


def pictures(study: Study, section: Thermal) -> Iterator[Picture]:
    runs = f" Each point has {section.realizations} × {section.duration_ns:g} ns"
    runs += f" of the {study.device.kind} model."
    device = study.physics()
    signal = _SIGNALS.get(device.kind_name, "m_x, or m_y for an orbit about x")
    has_partner, has_source = device.count > 1, device["frequency"].any()
    summed = "summed " * has_partner
    currents, temperatures = section.current_mA, section.temperature_K
    has_rates = len(temperatures) >= FEWEST_POINTS
    axes = {
        "lines": max(currents, temperatures, key=len),
        "rates": temperatures,
        "mismatch": currents,
    }
    captions = {
        "spectra": f"Power spectra of the {summed}signal, {{}}, after a slow rise of the current. "
        f"A signal is {signal}. They are in dB relative to a variance of 1 per GHz.",
        "voltage": "Power spectra of the voltage over the load, {}, as a spectrum analyser in its "
        "place would show them.",
        "lines": "The mean frequency and the linewidth (full width at half maximum) of the "
        "signal, {}. Bars are standard errors. Open symbols start from a slow fall of the current, "
        "where that reaches another state. A line that is unresolved, split or stopped has no "
        "width.",
        "rates": "Phase slips, locking and the linewidths (full width at half maximum) "
        "against temperature, {}. Bars are standard errors. "
        "A line that is unresolved, split or stopped "
        "has no width.",
        "mismatch": "The mismatch of the mean frequencies, {}, over the noiseless loop in grey, "
        "which ends where an oscillator stops. "
        "Filled symbols start from a slow rise of the current, and open ones from a slow fall "
        "where that reaches another state. Where they part, the hysteresis has survived the run. "
        "The memory is the share of the noiseless gap between them that is left.",
    }
    for connection in study.connections:
        unsuited = {
            "voltage": connection not in LOADED,
            "lines": device.has_gap and (len(currents) < FEWEST_POINTS or has_rates),
            "rates": not has_partner and not has_source,
            "mismatch": not has_partner,
        }
        where = f"in the {connection} connection"
        if not device.has_gap and connection not in LOADED:
            where = "for the stack" if device.is_stack else "for the oscillator alone"
        for kind in (kind for kind in captions if not unsuited.get(kind)):
            text = captions[kind].format(where) + runs
            has_slips = kind == "rates" or (kind == "lines" and not has_rates)
            if has_slips and not unsuited["rates"]:
                text += (
                    " The phase coherence is 1 for a rigid lock. A triangle marks one slip in all "
                    "runs together, where none was counted."
                )
            if device.count > 2 and (has_slips or kind == "mismatch"):
                text += " Slips, coherence and mismatch are those of layers 1 and 2."
            for file, gap, end in sweeps.per_separation(f"thermal_{kind}_{connection}", section):
                picture = Picture(file, f"draw_{kind}", text + end, (section, connection, gap))
                yield picture.along(axes[kind]) if kind in axes else picture


def overview(study: Study, section: Thermal) -> Iterator[Picture]:
    """Of all swept devices together."""
    if size_of(section.swept) == 1:
        return
    axis = View.of(section.swept, 1).shown[0]
    box = section.box() | {"temperature_K": list(section.temperature_K)}
    held = {name: values for name, values in box.items() if name != axis and len(values) > 1}
    fixed = {name: values[0] for name, values in box.items() if len(values) == 1}
    caption = "The means under noise, after a slow rise of the current. Bars are standard errors."
    caption += View([axis], dict(held), fixed).remark(6)
    for connection in study.connections:
        yield Picture(
            f"thermal_across_{connection}", "draw_across", caption, (connection, axis, held)
        ).along(box[axis])


def _shown(value: float, error: float) -> str:
    """To the second digit of its error."""
    if np.isnan(value):
        return ""
    if not error > 0:
        return f"{value:.5g}"
    digits = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def _coherence_at(row: pd.Series, name: str) -> str:
    """To the first digit of its error, and to no more than three decimals."""
    value, error = row[name], row[f"{name}_error"]
    if not error > 0:
        return f"{value:.2f}"
    digits = int(np.clip(-np.floor(np.log10(error)), 2, 3))
    return f"{value:.{digits}f} ± {max(error, 1e-3):.{digits}f}"


def _locking(rows: pd.DataFrame, whose: str) -> str:
    """By the coherence. The share of time locked is large even with no coupling."""
    known = rows[rows["coherence"].notna()]
    if known.empty:
        if not rows["slips_per_ns"].count():
            return ""
        slips = headlines.extent(rows["slips_per_ns"], "times per ns", 2)
        return f"the phase slips {slips} (these results hold no phase coherence)"
    best = known.iloc[known["coherence"].argmax()]
    text = f"the phase coherence{whose} (1 for a rigid lock) is "
    if len(rows) > 1:
        varied = {c.name: best[c.name] for c in _POINT[1:] if rows[c.name].nunique() > 1}
        if len(known) > 1:
            text += f"{headlines.extent(known['coherence'].round(2), '')}. At its highest, "
            text += f"at {in_words(varied)}, it is {_coherence_at(best, 'coherence')}"
        else:
            text += f"{_coherence_at(best, 'coherence')} at {in_words(varied)}"
    else:
        text += _coherence_at(best, "coherence")
    if not np.isnan(best["uncoupled_coherence"]):
        text += f", against {_coherence_at(best, 'uncoupled_coherence')} with no coupling"
        error = np.hypot(best["coherence_error"], best["uncoupled_coherence_error"])
        if best["coherence"] - best["uncoupled_coherence"] <= max(_CLEAR * error, 1e-3):
            text += ", so these runs show no gain from the coupling there"
    if lacking := len(rows) - len(known):
        text += f". At {lacking:,} of {len(rows):,} points an oscillator is stopped or has failed"
    return text


def _longer_runs(rows: pd.DataFrame, oscillators: str, duration_ns: float) -> str:
    """A phase that diffuses gives a line of width Δf, and runs whose frequencies have the variance
    Δf/(2π duration). So their scatter tells of a line that is too narrow to see."""
    widths = np.concatenate(
        [
            (2 * np.pi * duration_ns * rows["runs"] * rows[f"f{i}_GHz_error"] ** 2)[
                (rows[f"line{i}"] == "unresolved") & (rows["temperature_K"] > 0)
            ]
            for i in oscillators
        ]
    )
    if not len(widths := widths[widths > 0]):
        return ""
    needed = 2.5 * max(LEAST_BINS, LEAST_SAMPLES / rows["runs"].max()) / widths.min()
    if needed <= duration_ns:
        return ""
    width, duration = (float(f"{value:.1g}") for value in (1e3 * widths.min(), needed))
    return (
        f"The scatter of the runs suggests unresolved lines down to about {width:g} MHz. "
        f"For those, try `duration: {duration:.0f} ns`."
    )


def _outside(rows: pd.DataFrame) -> str:
    return f"outside the model even without noise ({', or '.join(sorted(set(rows['reason'])))})"


def _answer(rows: pd.DataFrame, oscillators: str) -> str:
    if (is_outside := rows["noiseless_outcome"] == "outside").all():
        return f"there are no numbers: the device is {_outside(rows)}"
    if is_outside.any():
        return (
            f"{_answer(rows[~is_outside], oscillators)}. That leaves out "
            f"{counted(is_outside.sum(), 'point')} {_outside(rows[is_outside])}"
        )
    widths = rows[[f"linewidth{i}_MHz" for i in oscillators]].melt()["value"]
    text = f"under noise at {headlines.extent(rows['temperature_K'], 'K', 6)}, "
    lines = "no line has a resolved width"
    if (rows[[f"line{i}" for i in oscillators]] == "stopped").all(axis=None):
        lines = "nothing precesses steadily, so no line has a width"
    elif widths.count():
        lines = f"the linewidth is {headlines.extent(widths, 'MHz', 2)}"
        lines += f" ({widths.count():,} of {len(widths):,} lines have one)" * int(widths.hasnans)
    locking = _locking(rows, " of layers 1 and 2" * (len(oscillators) > 2))
    return text + (f"{locking}. {lines[0].upper()}{lines[1:]}" if locking else lines)


def findings(tables: Frames, study: Study, section: Thermal) -> Iterator[Finding]:
    rows, device = tables["thermal"], study.physics()
    oscillators = "".join(str(n + 1) for n in range(device.count))
    for connection, own in rows.groupby("connection", observed=True):
        fixed = {
            c: own[c].iloc[0] for c in ("current_mA", "separation_nm") if own[c].nunique() == 1
        }
        where = headlines.place(study, str(connection), fixed)
        yield headlines.headline(where, _answer(own, oscillators))
    if len(rows) <= _MOST_ROWS_SHOWN:
        place = _POINT[: 3 + device.has_gap]
        shown = rows[[column.name for column in place]].astype(object)
        for column in place[1:]:
            shown[column.name] = rows[column.name].map("{:g}".format)
        locking = ("coherence", "uncoupled_coherence", "slips_per_ns")
        for name in (*(f"f{i}_GHz" for i in oscillators), *locking, "power_nW"):
            if rows[name].notna().any():
                shown[name] = list(map(_shown, rows[name], rows[f"{name}_error"]))
        for i in oscillators:
            name = f"linewidth{i}_MHz"
            widths = map(_shown, rows[name], rows[f"{name}_error"])
            shown[name] = [
                width or why for width, why in zip(widths, rows[f"line{i}"], strict=True)
            ]
        yield Finding("Means under thermal noise, with their standard errors.", shown)
    counts = rows["hysteresis"].value_counts()
    if loops := len(rows) - counts.get("absent", 0) - counts.get("outside", 0):
        yield Finding(
            f"Points that may be hysteretic without noise: {loops:,}. Over "
            f"{section.duration_ns:g} ns, the hysteresis survives at "
            f"{counts.get('survives', 0):,} and is lost at {counts.get('lost', 0):,}; "
            f"{counts.get('unresolved', 0):,} are unresolved."
        )
    lines = rows[[f"line{i}" for i in oscillators]].stack().value_counts()
    text = ", ".join(f"{count:,} {status}" for status, count in sorted(lines.items()))
    text = f"The oscillators' lines: {text}."
    if "unresolved" in lines:
        narrowest = 1e3 * LEAST_BINS / section.duration_ns
        text += f" A width needs noise, enough runs, and to exceed {narrowest:.3g} MHz."
    yield Finding(text, in_summary=False)
    # A source holds the phase, which then does not diffuse.
    if not device["frequency"].any() and (
        advice := _longer_runs(rows, oscillators, section.duration_ns)
    ):
        yield Finding(advice)
    if (is_past := rows["past_limit_share"] > 0).any():
        yield Finding(
            f"At {counted(is_past.sum(), 'point')}, noise carries a core past a limit of the model "
            f"for up to {100 * rows['past_limit_share'].max():.2g} % of the time. The runs go on, "
            "but a real core might be expelled or reverse there.",
            is_headline=True,
        )
    shares = rows[[f"turning_share{i}" for i in oscillators]]
    if partly := ((shares > 0) & (shares < 0.99)).any(axis=1).sum():
        yield Finding(
            f"Points at which an oscillator precesses only part of the time: {partly:,}. Its mean "
            "frequency counts the time at rest as zero, and so lies below its spectrum's peak."
        )
    if hopping := (rows["hops_per_ns"] > 0).sum():
        yield Finding(
            f"Points at which noise throws an oscillator from orbit to orbit: {hopping:,}. There a "
            "frequency is a mean over several orbits, and its error includes those jumps."
        )
    if failed := rows["failed_runs"].sum() + tables["thermal_return"]["failed_runs"].sum():
        yield Finding(f"{failed:,} noisy runs were not finite, and are left out of the means.")


_EACH = device_by_device(
    Analysis(
        Thermal,
        "Thermal noise",
        (THERMAL, RETURN, SPECTRA, NOISELESS),
        grids,
        reduce,
        pictures,
        findings,
    )
)
ANALYSIS = replace(_EACH, pictures=lambda *asked: [*overview(*asked), *_EACH.pictures(*asked)])
