"""Frequencies and clusters of an array, and the probability that all its oscillators lock."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.array.geometry import Frame
from stnolib.analyses.array.section import ArraySection
from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.analyses.shared.shares import interval_in_doubt
from stnolib.analyses.shared.wording import OUTSIDE, counted, unresolved_among
from stnolib.engine.layout import LANES
from stnolib.grids import costs
from stnolib.grids.grid import Grid
from stnolib.methods.start_names import PHASE_MODEL, STARTED_MODELS, random_index, random_starts
from stnolib.methods.stretches import stretches
from stnolib.model import Array
from stnolib.model.circuit import LOADED
from stnolib.model.system import System, at
from stnolib.results.axes import few
from stnolib.results.schema import MODEL, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts, Slab

_WORKER = f"{__package__}.worker"
_PHASE_WORKER = f"{__package__}.phase_worker"
_MOST_TOLD = 5  # currents of a large array
_ROWS_AT_ONCE = 2**20
_MOST_RANGES_LISTED = 6
_CENTRED = 1e-6  # a smaller moment in the plane has no direction

# What the layout shows, and what the starts are spread over.
_CAPTIONS = {
    "macrospin": (
        "The discs to scale. First their moments at rest",
        "the directions of all moments",
    ),
    "vortex": (
        "The discs to scale. First their cores, with a dot for up and a cross for down",
        "the places of all cores within 0.8 radii",
    ),
    "universal": (
        "The oscillators' places, as circles of no physical size. First their numbers",
        "all amplitudes with p < 1",
    ),
}

_POINT = (
    MODEL,
    Column("connection", "A loaded one, or parallel: one current for all", "string", "parallel"),
    Column("current_mA", "The current through every magnet; behind a load, through the first"),
)
_RUN = (*_POINT, Column("start", "rest, or random-1, random-2, …", "string"))
_OSCILLATOR = Column("oscillator", "Its number, from 1", "integer")
_OUTCOME = Column(
    "outcome",
    "The run's: S (all at rest), PL (all lock), AS (all precess, in several clusters), "
    "solo (only some precess), unresolved or outside",
    "string",
)

ARRAY = Table(
    "array",
    "Each oscillator of the array in each run",
    (*_RUN, _OSCILLATOR),
    (
        Column("f_GHz", "Size of its mean frequency; 0 if it is stopped"),
        Column(
            "cluster",
            "Shared by oscillators that lock; from 1, by rising frequency. "
            "Null if it is stopped, or if the run is unresolved",
            "integer",
        ),
        Column("f_error_GHz", "The frequency's error; in an unresolved run, its scatter over time"),
        Column("mz", "Mean m_z; null if the run is unresolved, and in the model phase-amplitude"),
        _OUTCOME,
        Column("amplitude", "As in `runs`; null unless it precesses in the full model"),
        Column("phase_rad", "Model phase-amplitude: its last phase, less that of Σ exp(iφ)"),
    ),
    is_streamed=True,
)
RUNS = Table(
    "array_runs",
    "The array as a whole in each run",
    _RUN,
    (
        _OUTCOME,
        Column("clusters", "How many there are; null if the run is unresolved", "integer"),
        Column("largest_cluster", "The number of oscillators in the largest", "integer"),
        Column("order_parameter", "Time mean of |Σ exp(iφ)|/n; null unless all precess"),
        Column("time_ns", "How long the run lasted"),
        Column("reason", "Why the run is unresolved or outside", "string"),
        Column(
            "power_nW",
            "What the load takes; null with no loaded connection, and in phase-amplitude",
        ),
        Column(
            "held_links",
            "Model phase-amplitude: the share of coupled pairs that hold at the end of any run",
        ),
        Column("largest_domain", "The most oscillators that such pairs connect", "integer"),
    ),
    is_streamed=True,
)
LOCKING = Table(
    "array_locking",
    "The share of quasi-random starts from which the whole array locks",
    _POINT,
    (
        Column("share", "Of all quasi-random starts; null where the model does not apply"),
        Column("share_low", "The lower end of its 95 % interval"),
        Column("share_high", "The upper end, were all unresolved runs to lock"),
        Column("runs", "The number of quasi-random starts", "integer"),
        Column("unresolved_runs", "Those of them that reached a limit", "integer"),
        Column("slipping_runs", "Those unresolved runs that slipped to the end", "integer"),
        Column(
            "outside_runs", "Starts that end outside the model, and so do not lock", "integer", 0
        ),
    ),
)
LAYOUT = Table(
    "array_layout",
    "The array's discs, and its rest state at zero current",
    (_OSCILLATOR,),
    (
        Column("x_nm", "Its centre"),
        Column("y_nm", "Its centre"),
        Column("polarization", "Its P; null for the universal kind"),
        Column("asymmetry", "Its Λ"),
        Column(
            "rest_azimuth_rad",
            "Its moment's angle from the x axis, in (−π, π]; null if it has none",
        ),
        Column("rest_mz", "Its moment's m_z. A large array has no rest state computed"),
    ),
)


def grids(study: Study, section: ArraySection) -> Iterator[Grid]:
    device, count = section.physics(study), section.magnets
    starts = sorted(["rest", *random_starts(section.initial_conditions)])
    settings = section.placing | {
        "positions": [list(centre) for centre in section.positions_nm or ()],
        "tolerance": study.tolerance,
        "seed": study.seed,
    }
    slowness = 0.02 / device.discs.damping if device.kind.has_shape else 1.0
    seconds = _run_seconds(count) * slowness * max(1, 1e-4 / study.tolerance) ** 0.3
    seconds *= costs.generality(device)
    models = sorted(set(study.models) & set(STARTED_MODELS))
    for model, connection in product(models, section.connections(study.connections)):
        axes = {"model": [model], "connection": [connection], **section.box(), "start": starts}
        grid = Grid(
            "array", _WORKER, study.physics(), settings, axes, seconds, 150 * count, "runs", LANES
        )
        if model == PHASE_MODEL:
            cost = 2e-3 * count if section.is_large else 2e-3 + 3e-4 * count**2
            own = settings | {"reach": section.reach_nm}
            grid = replace(
                grid, worker=_PHASE_WORKER, settings=own, seconds_per_cell=cost, fewest_cells=1
            )
        yield grid


def _run_seconds(count: int) -> float:
    """A step costs n², and more discs take longer to settle. Chaos costs some ten times more."""
    return 2e-4 * count + 5e-5 * count**2 + 5e-7 * count**3


def reduce(study: Study, section: ArraySection, parts: Parts) -> Pieces:
    count = section.magnets
    yield LAYOUT, _layout(study, section)
    for grid in grids(study, section):
        labels = {name: grid.axes[name][0] for name in ("model", "connection")}
        # A run has a row for each disc, so a slab holds fewer runs than usual.
        for slab in parts.slabs(grid, "start", _ROWS_AT_ONCE // count):
            yield from _oscillators_and_runs(slab, labels, count)
            if section.initial_conditions:
                yield LOCKING, labels | _locking(slab)


def _layout(study: Study, section: ArraySection) -> dict[str, Any]:
    from stnolib.analyses.array.rest import rest_state

    device, centres = section.whole(study), section.centres_nm(study)
    x = y = z = np.full(len(centres), np.nan)
    if not section.is_large:
        frame = Frame.own(device, centres)
        state = frame.as_given(rest_state(frame))
        x, y, z = System(device, centres=frame.centres).flow(at(0.0)).moments(state).T
    is_centred = device.kind.surface.is_flat & (np.hypot(x, y) < _CENTRED)
    polarization = asymmetry = np.full(len(centres), np.nan)
    if device.kind.has_shape:
        polarization, asymmetry = np.array(device.discs.oscillators).T
    return {
        "oscillator": np.arange(len(centres)) + 1,
        "x_nm": centres[:, 0],
        "y_nm": centres[:, 1],
        "polarization": polarization,
        "asymmetry": asymmetry,
        "rest_azimuth_rad": np.where(is_centred, np.nan, np.arctan2(y + 0.0, x)),
        "rest_mz": z,
    }


def _oscillators_and_runs(slab: Slab, labels: dict[str, Any], count: int) -> Pieces:
    import pyarrow as pa
    import pyarrow.compute as pc

    from stnolib.results.tables import conformed

    # A current that is outside gets one run, which says so.
    outside = np.flatnonzero(slab.is_outside)
    point = {"current_mA": np.array(slab.box["current_mA"])[outside]} | labels
    blank = conformed(point | {"start": "rest", "outcome": "outside"}, RUNS, {})
    blank = blank.drop_columns(["largest_domain"])  # A worker's may be NaN, and so no integer.
    rows = pa.concat_tables([slab.rows, blank], promote_options="default")
    order = np.argsort(np.append(slab.point, outside), kind="stable")
    rows = rows.take(order).drop_columns(["clusters", "largest_cluster"])
    runs, has_run = len(rows), order < len(slab.rows)
    each = rows.select([*(key.name for key in _RUN), "outcome"])
    each = each.take(np.repeat(np.arange(runs), count))
    each = each.append_column("oscillator", pa.array(np.tile(np.arange(count) + 1, runs)))
    for name in ("f_GHz", "cluster", "f_error_GHz", "mz", "amplitude", "phase_rad"):
        values = np.full(runs * count, np.nan)
        if has_run.any() and name in slab.rows.column_names:
            values[has_run.repeat(count)] = pc.list_flatten(slab.rows[name]).to_numpy()
        each = each.append_column(name, pa.array(values, from_pandas=True))
    yield ARRAY, each

    cluster = each["cluster"].fill_null(0).to_numpy().astype(int).reshape(runs, count)
    slots = np.arange(runs)[:, None] * (count + 1) + cluster
    sizes = np.bincount(slots.ravel(), minlength=runs * (count + 1)).reshape(runs, -1)[:, 1:]
    unknown = pc.is_in(rows["outcome"], pa.array(["unresolved", "outside"])).to_numpy()
    rows = rows.append_column("clusters", pa.array(cluster.max(axis=1), mask=unknown))
    yield RUNS, rows.append_column("largest_cluster", pa.array(sizes.max(axis=1), mask=unknown))


def _locking(slab: Slab) -> dict[str, Any]:
    # The axis is sorted as text, and the intervals need the sequence's own order, without `rest`.
    order = np.argsort([random_index(name) for name in slab.box["start"]])[1:]

    def runs_with(column: str, value: str) -> Array:
        matches = np.zeros((len(slab.is_outside), len(order) + 1), dtype=bool)
        matches.flat[slab.cell] = slab.has(column, value)
        return matches[:, order]

    locks, is_unresolved = runs_with("outcome", "PL"), runs_with("outcome", "unresolved")
    low, high = interval_in_doubt(locks, is_unresolved)
    is_outside = runs_with("outcome", "outside")
    known = np.where(slab.is_outside | is_outside.all(axis=1), np.nan, 1.0)
    return {
        "current_mA": np.array(slab.box["current_mA"]),
        "share": known * locks.mean(axis=1),
        "share_low": known * low,
        "share_high": known * high,
        "runs": len(order) * ~slab.is_outside,
        "unresolved_runs": is_unresolved.sum(axis=1),
        "slipping_runs": runs_with("reason", "keeps slipping").sum(axis=1),
        "outside_runs": is_outside.sum(axis=1),
    }


def pictures(study: Study, section: ArraySection) -> Iterator[Picture]:
    for connection in section.connections(study.connections):
        is_loaded = connection in LOADED
        for each in _pictures(study, section):
            yield replace(
                each,
                name=each.name + f"_{connection}" * is_loaded,
                caption=each.caption + f" The connection is {connection}." * is_loaded,
                point={"connection": connection},
            )


def _pictures(study: Study, section: ArraySection) -> Iterator[Picture]:
    drawn, spread = _CAPTIONS.get(study.device.kind, _CAPTIONS["macrospin"])
    note = f" In the model {PHASE_MODEL} all start on their free orbits, and rest means in phase."
    note *= PHASE_MODEL in study.models
    if section.is_large:
        yield Picture(
            "array_map",
            "draw_map",
            "The array at the end of a run that starts with all in phase, at up to three currents. "
            "Top: each oscillator's frequency. Middle: its phase, less the mean one. "
            "Bottom: how many have each frequency.",
        )
    else:
        yield from _of_each_oscillator(section, drawn, note)
    if section.initial_conditions:
        yield Picture(
            "array_locking",
            "draw_locking",
            "The probability that all oscillators lock: the share of "
            f"{section.initial_conditions:,} starts, spread evenly over "
            f"{'all phases' if set(study.models) == {PHASE_MODEL} else spread}. "
            f"The 95 % intervals reach up to where all unresolved runs would put them.{note}",
        ).along(section.current_mA)


def _of_each_oscillator(section: ArraySection, drawn: str, note: str) -> Iterator[Picture]:
    yield Picture(
        "array_frequencies",
        "draw_frequencies",
        "The array after the current is switched on at rest. Top: each oscillator's frequency. "
        "Middle: the same less the mean of those that precess, where locked oscillators share a "
        "curve; bars are the errors of unresolved runs. Bottom: the order parameter, which is 1 "
        "if all precess in phase, and can be small in a locked array. Shading gives the outcome."
        + note,
    ).along(section.current_mA)
    yield Picture(
        "array_layout",
        "draw_layout",
        f"{drawn}; then the clusters that they form from rest, at one current for each of the "
        "commonest patterns. Those with the same colour and number are locked, and the numbers "
        "rise with frequency." + note,
    )


def _past_limits(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[(runs["outcome"] == "outside") & (runs["reason"].notna())]


def _reasons(runs: pd.DataFrame) -> str:
    return ", or ".join(sorted({reason.partition(":")[0] for reason in runs["reason"]}))


def _large_findings(tables: Frames, section: ArraySection) -> Iterator[Finding]:
    runs, each = (tables[name].query("start == 'rest'") for name in ("array_runs", "array"))
    partners = "its nearest neighbours"
    partners += " and the diagonal ones" * bool(section.layout and section.layout.shape == "grid")
    if section.reach_nm:
        partners = f"those within {section.reach_nm:g} nm"
    yield Finding(
        f"Each of the {section.magnets:,} oscillators feels only {partners}; `reach` sets that."
    )
    runs = runs[runs["outcome"] != "outside"]
    for run in (runs.iloc[n] for n in few(range(len(runs)), _MOST_TOLD) if len(runs)):
        f = each["f_GHz"][each["current_mA"] == run["current_mA"]]
        largest = f"{run['largest_domain']:,.0f}"
        if run["outcome"] == "PL":
            state = f"all {section.magnets:,} lock at {f.mean():.5g} GHz"
        elif run["outcome"] == "AS":
            state = f"there are {run['clusters']:,.0f} clusters, the largest of {largest}"
        else:
            state = (
                f"the run is unresolved after {run['time_ns']:.0f} ns; by then "
                f"{np.floor(1e3 * run['held_links']) / 10:g} % of the coupled pairs are locked, "
                f"and the largest domain that they connect has {largest} of "
                f"{section.magnets:,} oscillators"
            )
        spread = f"Frequencies span {f.min():.5g} to {f.max():.5g} GHz, and the"
        yield Finding(
            f"At {run['current_mA']:g} mA, from all in phase, {state}. ".replace("-", "−")
            + f"{'The' if run['outcome'] == 'PL' else spread} order parameter is "
            f"{run['order_parameter']:.2f}.",
            is_headline=True,
        )


def findings(tables: Frames, study: Study, section: ArraySection) -> Iterator[Finding]:
    runs, count = tables["array_runs"], len(tables["array_layout"])
    if count == 1:
        one = "disc" if study.physics().kind.has_shape else "oscillator"
        yield Finding(f"The array has one {one}, and so nothing to lock to.")
    if section.is_large:
        yield from _large_findings(tables, section)
    cases = runs[runs["start"] == "rest"].groupby(["model", "connection"], observed=True)
    for (model, connection), rows in cases:
        circuit = f" in {connection}" * (connection in LOADED)
        start = "all in phase on their free orbits" if model == PHASE_MODEL else "rest"
        is_fullest = model == (headlines.fullest(runs["model"]) or PHASE_MODEL)
        computed = (rows["outcome"] != "outside").sum()
        if count > 1 and computed > _MOST_TOLD * section.is_large:
            currents, locks = rows["current_mA"].to_numpy(), (rows["outcome"] == "PL").to_numpy()
            ranges = [
                f"{currents[first]:g}" + f" to {currents[last]:g}" * int(last > first)
                for side in (currents < 0, currents >= 0)  # Nothing locks across zero current.
                for first, last in stretches(locks & side)
            ]
            where = f": {', '.join(ranges)} mA" * (0 < len(ranges) <= _MOST_RANGES_LISTED)
            unclear = (rows["outcome"] == "unresolved").sum()
            where += f" ({unclear:,} unresolved)" * bool(unclear)
            yield Finding(
                f"From {start}{circuit}, the whole array locks at {locks.sum():,} of "
                f"{counted(computed, 'current')} in the {model} model{where.replace('-', '−')}.",
                is_headline=is_fullest,
            )
        if len(past := _past_limits(rows)):
            yield Finding(
                f"From {start}{circuit}, the array leaves the "
                f"{f'{model} ' * (model == PHASE_MODEL)}model at "
                f"{headlines.extent(past['current_mA'], 'mA', 6)} ({len(past):,} of "
                f"{counted(len(rows), 'current')}): {_reasons(past)}.",
                is_headline=is_fullest or model != PHASE_MODEL,
            )
    ran = runs[runs["outcome"] != "outside"]
    unresolved = (ran["outcome"] == "unresolved").sum()
    text = unresolved_among(unresolved, len(ran), "run") if len(ran) else ""
    if slipping := (ran["reason"] == "keeps slipping").sum():
        text += f" {slipping:,} of those slipped to the end"
        text += "." if section.is_large else ", as chaotic runs do."
    if len(past := _past_limits(runs)):
        text += f" Outside the model: {counted(len(past), 'run')}, in which {_reasons(past)}."
    if outside := len(runs) - len(ran) - len(past):
        text += f" Not computed: {counted(outside, 'current')} {OUTSIDE}."
    yield Finding(text.strip(), in_summary=bool(unresolved or len(runs) > len(ran)))


ANALYSIS = device_by_device(
    Analysis(
        ArraySection, "Array", (ARRAY, RUNS, LOCKING, LAYOUT), grids, reduce, pictures, findings
    )
)
