"""The share of starts that ends in each outcome, at each current and separation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.basins.section import Basins
from stnolib.analyses.phase_diagram.tables import OUTCOMES, run_grid
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture, pair_cases
from stnolib.analyses.shared.shares import interval_in_doubt
from stnolib.analyses.shared.wording import NEEDS_RUNS, OUTSIDE, counted, unresolved_among
from stnolib.grids.boxes import cells_of, split
from stnolib.grids.grid import Grid
from stnolib.methods.start_names import NUMERICAL_MODELS, random_index, random_starts
from stnolib.model import Array
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, SEPARATION, Column, Table
from stnolib.study import Study
from stnolib.study.choices import numerical

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts, Slab

_ROWS = sorted([*OUTCOMES, "unresolved"])
_MOST_POINTS_LISTED = 12
_POINT = (MODEL, CONNECTION, CURRENT, SEPARATION)

BASINS = Table(
    "basins",
    "The share of starts, uniform on both spheres, that ends in each outcome",
    (
        *_POINT,
        Column("outcome", "S, PL, AS, solo and unresolved; or only outside", "string"),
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
        if model in NUMERICAL_MODELS:
            grid = run_grid(study, "runs", model, connection, section, starts)
            yield replace(grid, bytes_per_cell=grid.bytes_per_cell / 2)  # No table repeats them.


def reduce(study: Study, section: Basins, parts: Parts) -> Pieces:
    for grid in grids(study, section):
        # The axis is sorted as text, and the intervals need the sequence's own order.
        order = np.argsort([random_index(name) for name in grid.axes["start"]])
        outside = np.setdiff1d(section.current_mA, grid.axes["current_mA"])
        yield from _outside(grid, outside[outside < 0])
        for slab in parts.slabs(grid, whole="start"):
            yield BASINS, grid.labels | _shares(slab, order)
        yield from _outside(grid, outside[outside > 0])


def _outside(grid: Grid, currents: Array) -> Pieces:
    blank = dict.fromkeys(BASINS.names) | {"outcome": "outside", "runs": 0}
    box = {"current_mA": currents, "separation_nm": grid.axes["separation_nm"]}
    for piece in split(box, 2**18):
        yield BASINS, blank | grid.labels | cells_of(piece)


def _shares(slab: Slab, order: Array) -> dict[str, Any]:
    import pyarrow as pa
    import pyarrow.compute as pc

    codes = pc.index_in(slab.rows["outcome"], pa.array(_ROWS)).to_numpy().astype(np.int8)
    codes = codes.reshape(-1, len(order))[:, order]
    is_unresolved = codes == _ROWS.index("unresolved")
    share, low, high = np.empty((3, len(codes), len(_ROWS)))
    for code in range(len(_ROWS)):
        is_in = codes == code
        share[:, code] = is_in.mean(axis=1)
        low[:, code], high[:, code] = interval_in_doubt(is_in, is_unresolved)
    points = {axis: slab.box[axis] for axis in ("current_mA", "separation_nm")}
    return cells_of(points | {"outcome": _ROWS}) | {
        "share": share.ravel(),
        "share_low": low.ravel(),
        "share_high": high.ravel(),
        "runs": len(order),
    }


def pictures(study: Study, section: Basins) -> Iterator[Picture]:
    if numerical(study.models):
        yield Picture(
            "basins",
            "draw",
            "The probability of phase locking (PL): the share of "
            f"{section.initial_conditions:,} starts, spread evenly over the directions of "
            "both moments, that ends locked. Bands and bars on curves are 95 % intervals.",
        )


def findings(tables: Frames, study: Study, section: Basins) -> Iterator[Finding]:
    if not numerical(study.models):
        yield Finding(f"No basins were computed. {NEEDS_RUNS}")
        return
    rows = tables["basins"]
    unresolved = rows[rows["outcome"] == "unresolved"]
    count = round((unresolved["share"] * unresolved["runs"]).sum())
    text = unresolved_among(count, unresolved["runs"].sum(), "run") if len(unresolved) else ""
    if outside := (rows["outcome"] == "outside").sum():
        text += f" Not computed: {counted(outside, 'point')} {OUTSIDE}."
    yield Finding(text.strip(), in_summary=bool(count) or unresolved.empty)
    if 0 < len(unresolved) <= _MOST_POINTS_LISTED:
        seen = rows[rows["share"] > 0]
        shown = [
            f"{row.share:.3f} ({row.share_low:.3f} to {row.share_high:.3f})"
            for row in seen.itertuples()
        ]
        table = seen[[column.name for column in BASINS.keys]].assign(share=shown)
        yield Finding("The share of starts for each outcome seen, with its 95 % interval.", table)


ANALYSIS = Analysis(Basins, "Basins", (BASINS,), grids, reduce, pictures, findings)
