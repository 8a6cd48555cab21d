"""The share of starts that ends in each outcome, at each point of the axes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.basins.section import Basins
from stnolib.analyses.phase_diagram.tables import OUTCOMES, run_grid
from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture, pair_cases
from stnolib.analyses.shared.shares import interval_in_doubt
from stnolib.analyses.shared.wording import NEEDS_RUNS, counted, not_computed, unresolved_among
from stnolib.grids.boxes import cells_of
from stnolib.grids.grid import Grid
from stnolib.methods.start_names import PHASE_MODEL, STARTED_MODELS, random_index, random_starts
from stnolib.model import Array
from stnolib.results.axes import View
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, SEPARATION, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts, Slab

_ROWS = sorted([*OUTCOMES, "unresolved"])
_MOST_POINTS_LISTED = 12
_POINT = (MODEL, CONNECTION, CURRENT, SEPARATION)

BASINS = Table(
    "basins",
    "The share of starts, uniform over the states of all oscillators, that ends in each outcome",
    (
        *_POINT,
        Column("outcome", "S, PL, AS, solo, unresolved, and outside the model", "string"),
    ),
    (
        Column("share", "Of all starts at the point; null where the model does not apply"),
        Column("share_low", "The lower end of its 95 % interval"),
        Column("share_high", "The upper end, were all unresolved runs to end in this outcome"),
        Column("runs", "The number of starts at the point", "integer"),
    ),
    is_streamed=True,
)


def grids(study: Study, section: Basins) -> Iterator[Grid]:
    starts = random_starts(section.initial_conditions)
    for model, connection in pair_cases(study):
        if model in STARTED_MODELS:
            grid = run_grid(study, model, connection, section, starts)
            yield replace(grid, bytes_per_cell=grid.bytes_per_cell / 2)  # No table repeats them.


def reduce(study: Study, section: Basins, parts: Parts) -> Pieces:
    for grid in grids(study, section):
        has_limits = bool(study.physics().kind.limits) or grid.labels["model"] == PHASE_MODEL
        # The axis is sorted as text, and the intervals need the sequence's own order.
        order = np.argsort([random_index(name) for name in grid.axes["start"]])
        for slab in parts.slabs(grid, whole="start"):
            yield BASINS, grid.labels | _shares(slab, order, has_limits)


def _shares(slab: Slab, order: Array, has_limits: bool = False) -> dict[str, Any]:
    names = sorted(_ROWS + ["outside"] * has_limits)

    def runs_with(outcome: str) -> Array:
        return slab.has("outcome", outcome).reshape(-1, len(order))[:, order]

    inside, is_unresolved = ~slab.is_outside, runs_with("unresolved")
    share, low, high = np.full((3, len(inside), len(names)), np.nan)
    for code, outcome in enumerate(names):
        is_in = runs_with(outcome)
        share[inside, code] = is_in.mean(axis=1)
        low[inside, code], high[inside, code] = interval_in_doubt(is_in, is_unresolved)
    if has_limits:  # Where every run is outside, no share is known.
        inside = inside & (share[:, names.index("outside")] < 1)
        share[~inside] = low[~inside] = high[~inside] = np.nan
    rows = cells_of({**slab.points, "outcome": names})
    ran = inside.repeat(len(names))
    # A point that is outside keeps one of its rows.
    kept = ran | (rows["outcome"] == names[0])
    rows |= {"outcome": np.where(ran, rows["outcome"], "outside"), "runs": ran * len(order)}
    rows |= {"share": share, "share_low": low, "share_high": high}
    return {name: column.ravel()[kept] for name, column in rows.items()}


def pictures(study: Study, section: Basins) -> Iterator[Picture]:
    if set(study.models) & set(STARTED_MODELS):
        what = "precession" if study.physics().count == 1 else "phase locking (PL)"
        yield Picture(
            "basins",
            "draw",
            f"The probability of {what}: the share of "
            f"{section.initial_conditions:,} starts, spread evenly over all states of "
            "the oscillators, that ends so. "
            + f"Those of {PHASE_MODEL} lie on the free orbits. " * (PHASE_MODEL in study.models)
            + "Bands and bars on curves are 95 % intervals."
            + View.of(section.box(), 2).remark(),
        ).along(*section.box().values())


def _answer(study: Study, rows: pd.DataFrame) -> str:
    outcome, name = ("PL", "locking") if study.physics().count > 1 else ("solo", "precession")
    own = rows[rows["outcome"] == outcome]
    text = f"{headlines.extent(100 * own['share'], '%')} of the random starts end in {name}"
    if len(own) == 1:
        ends = 100 * own[["share_low", "share_high"]].iloc[0]
        return f"{text} (95 % interval: {headlines.extent(ends, '%')})"
    if not (likely := (own["share"] > 0.5).sum()):
        return text
    return f"over half of the random starts end in {name} at {likely:,} of {len(own):,} points"


def findings(tables: Frames, study: Study, section: Basins) -> Iterator[Finding]:
    if not set(study.models) & set(STARTED_MODELS):
        yield Finding(f"No basins were computed. {NEEDS_RUNS}")
        return
    rows = tables["basins"]
    for connection, model, own in headlines.cases(rows, "outcome"):
        where = headlines.place(study, connection, View.of(section.box(), 0).fixed, model)
        yield headlines.headline(where, _answer(study, own))
    unresolved = rows[rows["outcome"] == "unresolved"]
    count = round((unresolved["share"] * unresolved["runs"]).sum())
    text = unresolved_among(count, unresolved["runs"].sum(), "run") if len(unresolved) else ""
    outside = rows["share"][rows["outcome"] == "outside"]
    if outside.isna().any() and (study.physics().kind.limits or PHASE_MODEL in study.models):
        yield Finding(
            f"At {counted(outside.isna().sum(), 'point')} every start is outside a model."
        )
    elif outside.isna().any():
        text += f" {not_computed(study, outside.isna().sum(), 'point')}"
    if beyond := (outside[rows["model"] == headlines.fullest(rows["model"])] > 0).sum():
        said = f"At {counted(beyond, 'point')}, starts end outside their model. They count as not "
        yield Finding(
            f"{said}{'locking' if study.physics().count > 1 else 'precessing'}.", is_headline=True
        )
    yield Finding(text.strip(), in_summary=bool(count) or unresolved.empty)
    if 0 < len(unresolved) <= _MOST_POINTS_LISTED:
        seen = rows[rows["share"] > 0]
        shown = [
            f"{row.share:.3f} ({row.share_low:.3f} to {row.share_high:.3f})"
            for row in seen.itertuples()
        ]
        keys = [key.name for key in BASINS.with_axes(section.swept).keys]
        keys = [key for key in keys if key != "separation_nm" or section.gaps_nm(study)]
        table = seen[keys].assign(**{"share of starts": shown})
        yield Finding("The share of starts for each outcome seen, with its 95 % interval.", table)


ANALYSIS = Analysis(Basins, "Basins", (BASINS,), grids, reduce, pictures, findings)
