"""The set of outcomes over the starts, at each point of the axes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.characteristics.tables import state_grid
from stnolib.analyses.phase_diagram import rests
from stnolib.analyses.phase_diagram.section import PhaseDiagram
from stnolib.analyses.shared import headlines, workers
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture, pair_cases
from stnolib.analyses.shared.wording import LABELS, counted, not_computed, unresolved_among, whole
from stnolib.grids import costs
from stnolib.grids.boxes import Box, cells_of, size_of, split
from stnolib.grids.grid import Grid
from stnolib.grids.validity import valid_currents
from stnolib.methods.start_names import PHASE_MODEL, STARTED_MODELS, named_starts, random_starts
from stnolib.model import Array
from stnolib.model.circuit import LOADED
from stnolib.model.parameters import swept
from stnolib.results.axes import View, few_points, label, name_of
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts, Slab

OUTCOMES = ("S", "PL", "AS", "solo")
_MOST_OUTLINED_DEVICES = 12
_POINT = (MODEL, CONNECTION, CURRENT, SEPARATION)
_IN_PLANE = (
    "Null outside the full model. On a device that is symmetric about z it is that of the fixed "
    "point, or 0 on a lone orbit, and null in a pair that precesses and in a timed run"
)

RUNS = Table(
    "runs",
    "Every run behind the phase diagram",
    (*_POINT, Column("start", "The initial condition", "string")),
    (
        Column("outcome", "S, PL, AS, solo, unresolved, or outside the model", "string"),
        Column("f1_GHz", "Size of oscillator 1's mean frequency; 0 if it is stopped"),
        Column("f2_GHz", "The same for oscillator 2"),
        Column("mz1", "Mean m_z of oscillator 1"),
        Column("mz2", "Mean m_z of oscillator 2"),
        Column(
            "locked_angle_rad",
            "Mean of φ1 − s φ2, in (−π, π]; null unless that phase locks",
        ),
        Column("f_error_GHz", "How far the frequencies still moved when the run ended"),
        Column("time_ns", "How long the run lasted"),
        Column(
            "reason",
            "Why the run is unresolved, or which limit of its model it has passed",
            "string",
        ),
        Column("power_nW", "The power in the load; null with no `resistance`"),
        Column("mean_current_mA", "Oscillator 1's mean current; null with no `resistance`"),
        Column("mx1", f"Mean m_x of oscillator 1. {_IN_PLANE}"),
        Column("my1", "The same for m_y"),
        Column("mx2", "The same for m_x of oscillator 2"),
        Column("my2", "The same for m_y of oscillator 2"),
        Column("amplitude1", "Oscillator 1's rms distance from its mean state: m, z or c"),
        Column("amplitude2", "The same for oscillator 2"),
    ),
    is_streamed=True,
    has_csv=False,
)
PHASE_DIAGRAM = Table(
    "phase_diagram",
    "The states that exist at each point",
    _POINT,
    (
        Column("state", "The outcomes found, joined by /; or outside, or unresolved", "string"),
        Column("unresolved_runs", "Runs whose outcome is not in the state", "integer"),
        Column("non_finite_runs", "Those of them that overflowed", "integer"),
        Column("f_PL_GHz", "The locked frequency, from the first start that locks"),
        Column("f1_AS_GHz", "Oscillator 1's frequency, from the first start that ends in AS"),
        Column("f2_AS_GHz", "The same for oscillator 2"),
        Column("f_solo_GHz", "The frequency of the one that precesses, from the first solo start"),
        Column("outside_runs", "Runs that have passed a limit of their model", "integer"),
        Column("reason", "A limit that one of those has passed", "string"),
        Column("rests", "A lone macrospin's stable rests: P, AP, tilted, joined by /", "string"),
    ),
    is_streamed=True,
)
BOUNDARIES = Table(
    "analytic_boundaries",
    "The analytic model's thresholds, as curves over current and separation, on up to 12 devices",
    (
        CONNECTION,
        Column("threshold", "The condition that changes across the curve", "string"),
        Column("curve", "Numbers the connected curves", "integer"),
        Column("point", "Numbers the points along a curve", "integer"),
    ),
    (CURRENT, SEPARATION),
)
WINDOWS = Table(
    "windows",
    "The currents between which both oscillators have an orbit; no row where there are none",
    (CONNECTION,),
    (Column("low_mA", "The lower edge"), Column("high_mA", "The upper edge")),
)


def run_grid(
    study: Study, model: str, connection: str, section: Any, starts: Sequence[str]
) -> Grid:
    """Runs at each point of a section's axes."""
    device, axes = study.physics(), section.box() | {"start": sorted(starts)}
    settings: dict[str, Any] = {"model": model, "connection": connection}
    if model not in STARTED_MODELS:
        return Grid("runs", workers.THEORY_RUNS, device, settings, axes, costs.THEORY_SECONDS, 10)
    settings |= {"tolerance": study.tolerance, "seed": study.seed}
    if model == PHASE_MODEL:
        seconds = costs.PHASE_POINT_SECONDS / len(starts) + costs.PHASE_RUN_SECONDS
        return Grid("runs", workers.PHASE_RUNS, device, settings, axes, seconds, 90)
    seconds = costs.run_seconds(device, study.tolerance, section.separation_nm)
    return Grid("runs", workers.NUMERICAL_RUNS, device, settings, axes, seconds, 90)


def _lone_grid(study: Study, labels: Mapping[str, str], box: Box) -> Grid | None:
    """That of `characteristics`, for one oscillator in its full model and with no source."""
    device = study.physics()
    is_driven = any(device[key].any() for key in ("ac_current", "ac_field"))
    is_driven |= "ac_current_mA" in box or "ac_field_mT" in box
    if device.count > 1 or labels["model"] != device.kind_name or is_driven:
        return None
    axes = {axis: box[axis] for axis in (*swept(box), "current_mA")}
    return state_grid(study, axes, 1, LOADED[0] if labels["connection"] in LOADED else "parallel")


def grids(study: Study, section: PhaseDiagram) -> Iterator[Grid]:
    runs = list(run_grids(study, section))
    lone = filter(None, (_lone_grid(study, grid.labels, section.box()) for grid in runs))
    yield from runs
    yield from {grid.folder: grid for grid in lone}.values()


def run_grids(study: Study, section: PhaseDiagram) -> Iterator[Grid]:
    for model, connection in pair_cases(study):
        count = section.initial_conditions if model in STARTED_MODELS else 0
        starts = named_starts(model) + random_starts(count)
        yield run_grid(study, model, connection, section, starts)


def reduce(study: Study, section: PhaseDiagram, parts: Parts) -> Pieces:
    for grid in run_grids(study, section):
        for slab in parts.slabs(grid, whole="start"):
            yield RUNS, slab.rows
            cells = states_in(slab)
            if lone := _lone_grid(study, grid.labels, slab.points):
                cells |= _with_every_state(cells, parts.frame(lone), list(lone.axes))
            yield PHASE_DIAGRAM, grid.labels | cells
    for connection in study.connections:
        for box in split(section.swept, 2**16):
            yield from _theory(study, section, connection, box)


def _theory(study: Study, section: PhaseDiagram, connection: str, box: Box) -> Pieces:
    from stnolib.theory.boundaries import analytic_boundaries

    points = cells_of(box)
    ends = valid_currents(study.physics().at(**points), "analytic", connection)
    low, high = (np.broadcast_to(end, size_of(box)) for end in ends)
    rows = {name: a[low < high] for name, a in (points | {"low_mA": low, "high_mA": high}).items()}
    yield WINDOWS, rows | {"connection": connection}
    ranges = [(axis[0], axis[-1]) for axis in (section.current_mA, section.separation_nm)]
    for n in range(len(rows["low_mA"]) * (size_of(section.swept) <= _MOST_OUTLINED_DEVICES)):
        point = {axis: rows[axis][n] for axis in box}
        curves = analytic_boundaries(study.physics().at(**point), connection, *ranges)
        place = {"connection": connection, "point": np.arange(len(curves["curve"]))}
        yield BOUNDARIES, curves | point | place


def states_in(slab: Slab) -> dict[str, Any]:
    count, point = size_of(slab.points), slab.point

    def first(outcome: str, values: Array) -> Array:
        rows = slab.has("outcome", outcome)
        where, index = np.unique(point[rows], return_index=True)
        found = np.full(count, np.nan)
        found[where] = values[rows][index]
        return found

    bits = np.where(slab.is_outside, -1, 0)
    for n, outcome in enumerate(OUTCOMES):
        bits[point[slab.has("outcome", outcome)]] |= 1 << n
    names = ["/".join(o for n, o in enumerate(OUTCOMES) if b >> n & 1) for b in range(16)]
    outside = np.bincount(point[slab.has("outcome", "outside")], minlength=count)
    bits[(bits == 0) & (outside > 0)] = -1
    reasons = np.full(count, None)
    if outside.any():
        rows = slab.has("outcome", "outside")
        reasons[point[rows]] = slab.rows["reason"].filter(rows).to_numpy()
    f1 = slab.numbers("f1_GHz")
    layers = [name for name in slab.rows.column_names if re.fullmatch(r"f\d_GHz", name)]
    fastest = np.fmax.reduce([f1, *map(slab.numbers, layers)])
    return cells_of(slab.points) | {
        "state": np.array(["unresolved", *names[1:], "outside"])[bits],
        "unresolved_runs": np.bincount(point[slab.has("outcome", "unresolved")], minlength=count),
        "non_finite_runs": np.bincount(point[slab.has("reason", "not finite")], minlength=count),
        "outside_runs": outside,
        "reason": reasons,
        "f_PL_GHz": first("PL", np.where(f1 == 0, fastest, f1)),
        **{name.replace("_", "_AS_"): first("AS", slab.numbers(name)) for name in layers},
        "f_solo_GHz": first("solo", fastest),
    }


def _with_every_state(
    cells: dict[str, Any], found: pd.DataFrame, axes: list[str]
) -> dict[str, Any]:
    """A lone oscillator's columns, with the states that were solved for beside those of runs."""
    import pandas as pd

    places = pd.MultiIndex.from_arrays([cells[axis] for axis in axes])
    cell = places.get_indexer(pd.MultiIndex.from_frame(found[axes]))

    def has(column: str, word: str) -> Array:
        return np.isin(np.arange(len(places)), cell[found[column] == word])

    def joined(words: Mapping[str, Array], otherwise: str | None) -> Array:
        names = ["/".join(compress(words, row)) for row in zip(*words.values(), strict=True)]
        return np.array([name or otherwise for name in names], object)

    states = {
        name: has("state", name) | np.isin(cells["state"], [name, "S/solo"])
        for name in ("S", "solo")
    }
    is_outside = (cells["state"] == "outside") & ~states["S"] & ~states["solo"]
    first = found["f_GHz"].groupby(cell).first().reindex(range(len(places))).to_numpy(float)
    return {
        "state": np.where(is_outside, "outside", joined(states, "unresolved")),
        "rests": joined({name: has("label", name) for name in LABELS}, None),
        "f_solo_GHz": np.where(np.isnan(cells["f_solo_GHz"]), first, cells["f_solo_GHz"]),
    }


def pictures(study: Study, section: PhaseDiagram) -> Iterator[Picture]:
    view = View.of(section.box(), 2)
    where = " and ".join(label(axis).partition(" (")[0].lower() for axis in view.shown)
    states = "rest (S) and precession (solo)"
    if study.has_full_model and study.physics().kind_name == "macrospin":
        states = "rest, parallel (P), antiparallel (AP) or tilted to the polarizer, and precession"
    if study.physics().count > 1:
        states = (
            "rest (S), phase locking (PL), free running, or asynchronous precession (AS), and one "
            "oscillator alone (solo)"
        )
        if study.physics().is_reducible:
            states += (
                ". Any black curves are the analytic model's thresholds: precession begins at I_b, "
                "rest ends at I_c, AS begins at I'_b and PL ends at I'_c"
            )
    yield Picture(
        "phase_diagram",
        "draw",
        f"The states that exist at each {where}: {states}. Hatching marks coexistence. Each cell "
        "reaches halfway to its neighbours, so a state narrower than a cell may not show. A long "
        f"end of the axis at which nothing happens is cut short.{view.remark()}",
    ).along(*section.box().values())


def _answer(study: Study, cells: pd.DataFrame, varied: list[str]) -> str:
    """Of the points of one model and connection, which differ in the `varied` parameters."""
    is_pair, states = study.physics().count > 1, cells["state"].value_counts()
    wanted, verb, noun = ("PL", "lock", "locking") if is_pair else ("solo", "precess", "precession")
    having = [state for state in states.index if wanted in str(state).split("/")]
    found, unresolved = states[having].sum(), states.get("unresolved", 0)
    shared = found - states.get(wanted, 0)
    history = f"whether it {verb}{'s' if is_pair else 'es'} depends on its history"
    if not varied:
        if unresolved:
            return "the state is unresolved"
        if not found:
            return f"no {noun} is found"
        return f"{whole(study)} can {verb}" + f", but {history}" * bool(shared)
    names = headlines.listed([name_of(axis) for axis in varied])
    points = f"{len(cells):,} {'combinations' if len(varied) > 1 else 'values'} of {names}"
    text = f"no {noun} is found at any of the {points}"
    if found:
        share = "all" if found == len(cells) else f"{found:,} of the"
        text = f"{whole(study)} can {verb} at {share} {points}"
    # Thresholds say it more exactly.
    if found and "current_mA" in varied and "thresholds" not in study.analyses():
        currents = headlines.extent(cells["current_mA"][cells["state"].isin(having)], "mA")
        ends = currents.replace(" to ", " and ")
        text += f", with currents between {ends}" if ends != currents else f", at {currents}"
    if shared:
        text += f". At {shared:,} of those, {history}" if found > 1 else f". There, {history}"
    return text + f". The state is unresolved at {counted(unresolved, 'point')}" * bool(unresolved)


def _switches(study: Study, section: PhaseDiagram, cells: pd.DataFrame) -> Iterator[Finding]:
    """At a few settings of the other axes or, of many, at the middle one."""
    points = few_points(section.swept)
    if is_one := (count := size_of(section.swept)) > len(points):
        points = [{axis: values[len(values) // 2] for axis, values in section.swept.items()}]
    for connection, model, own in headlines.cases(cells, "state"):
        for point in points:
            if text := rests.switching(own[(own[list(point)] == list(point.values())).all(axis=1)]):
                text += f". That is the middle one of {count:,} settings" * is_one
                yield headlines.headline(headlines.place(study, connection, point, model), text)


def findings(tables: Frames, study: Study, section: PhaseDiagram) -> Iterator[Finding]:
    cells = tables["phase_diagram"]
    axes = list(section.box())
    brief = cells[["model", "connection", *axes, "state"]]
    told = 0  # of the unresolved points
    for connection, model, own in headlines.cases(brief, "state"):
        told += (own["state"] == "unresolved").sum()
        varied = [axis for axis in axes if own[axis].nunique() > 1]
        fixed = {axis: own[axis].iloc[0] for axis in axes if axis not in varied}
        where = headlines.place(study, connection, fixed, model)
        yield headlines.headline(where, _answer(study, own, varied))
    if cells["rests"].notna().any() and "thresholds" not in study.analyses():
        yield from _switches(study, section, cells)
    state, runs = cells["state"], cells["unresolved_runs"]
    outside = (state == "outside").sum()
    if computed := len(cells) - outside:
        text = unresolved_among((state == "unresolved").sum(), computed, "point")
        yield Finding(text, in_summary=bool((state == "unresolved").sum() > told))
    if runs.any():
        overflowed = cells["non_finite_runs"].sum()
        yield Finding(
            f"No clear outcome came from {counted(runs.sum(), 'run')} at "
            f"{counted((runs > 0).sum(), 'point')}"
            + (f", {overflowed:,} of them not finite." if overflowed else ".")
        )
    beyond = cells[(state == "outside") & cells["reason"].notna()]
    causes = beyond["reason"].astype(str).str.partition(":")[0] if len(beyond) else beyond["reason"]
    for (model, reason), own in beyond.groupby(["model", causes], observed=True):
        where = headlines.extent(own["current_mA"], "mA")
        text = f"At {counted(len(own), 'point')} ({where}), {reason}. The {model} model ends there."
        yield Finding(text, is_headline=model == headlines.fullest(study.models))
        outside -= len(own)
    if outside:
        # With the macrospin every point has an answer.
        yield Finding(not_computed(study, outside, "point"), None, not study.has_full_model)


ANALYSIS = Analysis(
    PhaseDiagram,
    "Phase diagram",
    (RUNS, PHASE_DIAGRAM, BOUNDARIES, WINDOWS),
    grids,
    reduce,
    pictures,
    findings,
)
