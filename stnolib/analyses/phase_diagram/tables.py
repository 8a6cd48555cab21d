"""The set of outcomes over the starts, at each current and separation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib import costs
from stnolib.analyses.phase_diagram.section import PhaseDiagram
from stnolib.analyses.shared import workers
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture, pair_cases
from stnolib.analyses.shared.wording import OUTSIDE, counted, unresolved_among
from stnolib.grids.boxes import cells_of, size_of, split
from stnolib.grids.grid import Grid
from stnolib.methods.start_names import NUMERICAL_MODELS, named_starts, random_starts
from stnolib.model import Array
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts, Slab

OUTCOMES = ("S", "PL", "AS", "solo")
_POINT = (MODEL, CONNECTION, CURRENT, SEPARATION)

RUNS = Table(
    "runs",
    "Every run behind the phase diagram",
    (*_POINT, Column("start", "The initial condition", "string")),
    (
        Column("outcome", "S, PL, AS, solo or unresolved", "string"),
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
        Column("reason", "Why the run is unresolved; null otherwise", "string"),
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
        Column("f_solo_GHz", "The frequency of the one that turns, from the first solo start"),
    ),
    is_streamed=True,
)
BOUNDARIES = Table(
    "analytic_boundaries",
    "The analytic model's thresholds, as curves across the phase diagram",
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
    "The currents between which both oscillators have an orbit",
    (CONNECTION,),
    (Column("low_mA", "The lower edge"), Column("high_mA", "The upper edge")),
)


def run_grid(
    study: Study, name: str, model: str, connection: str, section: Any, starts: Sequence[str]
) -> Grid:
    """Runs over a section's currents and separations, wherever the model applies."""
    device = study.physics()
    low, high = (-np.inf, np.inf) if model == "macrospin" else device.window(connection)
    axes = {
        "current_mA": [current for current in section.current_mA if low < current < high],
        "separation_nm": list(section.separation_nm),
        "start": sorted(starts),
    }
    settings: dict[str, Any] = {"model": model, "connection": connection}
    if model not in NUMERICAL_MODELS:
        return Grid(name, workers.THEORY_RUNS, device, settings, axes, costs.THEORY_SECONDS, 10)
    settings |= {"tolerance": study.tolerance, "seed": study.seed}
    seconds = costs.run_seconds(study.physics(), study.tolerance, section.separation_nm)
    return Grid(name, workers.NUMERICAL_RUNS, device, settings, axes, seconds, 90)


def grids(study: Study, section: PhaseDiagram) -> Iterator[Grid]:
    for model, connection in pair_cases(study):
        count = section.initial_conditions if model in NUMERICAL_MODELS else 0
        starts = named_starts(model) + random_starts(count)
        yield run_grid(study, "runs", model, connection, section, starts)


def reduce(study: Study, section: PhaseDiagram, parts: Parts) -> Pieces:
    from stnolib.theory.boundaries import analytic_boundaries

    device = study.physics()
    for grid in grids(study, section):
        outside = np.setdiff1d(section.current_mA, grid.axes["current_mA"])
        yield from _outside(grid, outside[outside < 0])
        for slab in parts.slabs(grid, whole="start"):
            yield RUNS, slab.rows
            yield PHASE_DIAGRAM, grid.labels | states_in(slab)
        yield from _outside(grid, outside[outside > 0])
    ranges = [(axis[0], axis[-1]) for axis in (section.current_mA, section.separation_nm)]
    for connection in study.connections:
        low, high = device.window(connection)
        yield WINDOWS, {"connection": connection, "low_mA": low, "high_mA": high}
        curves = analytic_boundaries(device, connection, *ranges)
        yield (
            BOUNDARIES,
            {**curves, "connection": connection, "point": np.arange(len(curves["curve"]))},
        )


def _outside(grid: Grid, currents: Array) -> Pieces:
    blank = {c.name: 0 if c.type == "integer" else None for c in PHASE_DIAGRAM.values}
    box = {"current_mA": currents, "separation_nm": grid.axes["separation_nm"]}
    for piece in split(box, 2**18):
        yield PHASE_DIAGRAM, {**grid.labels, **cells_of(piece), **blank, "state": "outside"}


def states_in(slab: Slab) -> dict[str, Any]:
    import pyarrow.compute as pc

    points = {axis: slab.box[axis] for axis in ("current_mA", "separation_nm")}
    count, point = size_of(points), slab.cell // len(slab.box["start"])

    def rows_with(column: str, value: str) -> Array:
        return np.flatnonzero(pc.equal(slab.rows[column], value).fill_null(False).to_numpy())

    def first(outcome: str, values: Array) -> Array:
        rows = rows_with("outcome", outcome)
        where, index = np.unique(point[rows], return_index=True)
        found = np.full(count, np.nan)
        found[where] = values[rows[index]]
        return found

    bits = np.zeros(count, dtype=int)
    for n, outcome in enumerate(OUTCOMES):
        bits[point[rows_with("outcome", outcome)]] |= 1 << n
    names = ["/".join(o for n, o in enumerate(OUTCOMES) if b >> n & 1) for b in range(16)]
    f1, f2 = slab.rows["f1_GHz"].to_numpy(), slab.rows["f2_GHz"].to_numpy()
    return cells_of(points) | {
        "state": np.array(["unresolved", *names[1:]])[bits],
        "unresolved_runs": np.bincount(point[rows_with("outcome", "unresolved")], minlength=count),
        "non_finite_runs": np.bincount(point[rows_with("reason", "not finite")], minlength=count),
        "f_PL_GHz": first("PL", f1),
        "f1_AS_GHz": first("AS", f1),
        "f2_AS_GHz": first("AS", f2),
        "f_solo_GHz": first("solo", np.maximum(f1, f2)),
    }


def pictures(study: Study, section: PhaseDiagram) -> Iterator[Picture]:
    yield Picture(
        "phase_diagram",
        "draw",
        "The states that exist at each current and separation: rest (S), phase locking (PL), "
        "asynchronous precession (AS) and one oscillator alone (solo). Hatching marks "
        "coexistence. Each cell reaches halfway to its neighbours, so a state narrower than a "
        "cell may not show. Any curves are the analytic model's boundaries.",
    )


def findings(tables: Frames, study: Study, section: PhaseDiagram) -> Iterator[Finding]:
    cells = tables["phase_diagram"]
    state, runs = cells["state"], cells["unresolved_runs"]
    outside, sentences = (state == "outside").sum(), []
    if computed := len(cells) - outside:
        sentences.append(unresolved_among((state == "unresolved").sum(), computed, "cell"))
    if runs.any():
        sentences.append(
            f"No clear outcome came from {counted(runs.sum(), 'run')} in "
            f"{counted((runs > 0).sum(), 'cell')}, {cells['non_finite_runs'].sum():,} of them "
            "not finite."
        )
    if outside:
        sentences.append(f"Not computed: {counted(outside, 'cell')} {OUTSIDE}.")
    yield Finding(" ".join(sentences))


ANALYSIS = Analysis(
    PhaseDiagram,
    "Phase diagram",
    (RUNS, PHASE_DIAGRAM, BOUNDARIES, WINDOWS),
    grids,
    reduce,
    pictures,
    findings,
)
