"""Intervals, the yield and their causes, over devices drawn at random."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.phase_diagram.tables import PHASE_DIAGRAM
from stnolib.analyses.shared.analysis import Analysis, Picture
from stnolib.analyses.shared.shares import interval_in_doubt
from stnolib.analyses.spread import repeats, statistics
from stnolib.analyses.spread.repeats import BANDED, OUTCOMES
from stnolib.analyses.spread.section import REPEATED, Spread
from stnolib.analyses.spread.wording import findings, where_in_words
from stnolib.grids.draws import DRAW
from stnolib.grids.grid import Grid
from stnolib.model import Array
from stnolib.results.axes import few
from stnolib.results.schema import Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Pieces
    from stnolib.grids.reading import Parts

_DRAWS_AT_ONCE, _MOST_EXPLAINED = 2**14, 2000
_CAUSE = Column("cause", "The parameter that explains the most, if any stands out", "string")
_CAUSE_SHARE = Column("cause_share", "Its part of what all parameters explain one by one")
_LEAST_CAUSE = 0.05  # of the variance
INTERVALS = {
    name: Table(
        REPEATED[name],
        f"The numbers of `{kind.table.name}` over the drawn devices",
        (*kind.table.keys, Column("quantity", "A column of that table", "string")),
        (
            Column("median", "Over the devices that have it, in the quantity's unit"),
            Column("low", "The lower end of their central 95 %"),
            Column("high", "The upper end"),
            Column("share", "Of all devices, those that have it"),
            Column("unresolved_share", "Those that lack it where a search is unresolved"),
            Column("outside_share", "Those that lack it where the model does not apply"),
            _CAUSE,
            _CAUSE_SHARE,
        ),
    )
    for name, kind in BANDED.items()
}
YIELD = Table(
    "yield",
    "The share of the drawn devices with each outcome",
    (*PHASE_DIAGRAM.keys, Column("outcome", "S, PL, AS, solo, unresolved or outside", "string")),
    (
        Column("share", "Those that end so from the aligned start"),
        Column("share_low", "The lower end of its 95 % interval"),
        Column("share_high", "The upper end, were all unresolved runs to end in this outcome"),
        Column("possible", "Those in which any start ends so"),
        _CAUSE,
        _CAUSE_SHARE,
    ),
)
DRAWS = Table(
    "draws",
    "Each drawn device. A parameter that is also an axis is drawn here about its largest value",
    (Column(DRAW, "Counts the devices from 1", "integer"),),
    (Column("was_cut", "Its first draw lay beyond a parameter's bounds", "boolean"),),
    is_streamed=True,
)
SENSITIVITY = Table(
    "sensitivity",
    "How much of each result's variation each parameter causes; of a large map, at some points",
    (
        Column("table", "The table that has the result", "string"),
        Column("quantity", "Its quantity, or its outcome", "string"),
        Column("where", "Its other keys, in words", "string"),
        Column("parameter", "Its column name, for all oscillators together", "string"),
    ),
    (Column("share", "Of the result's variance, what this parameter alone explains"),),
)


def grids(study: Study, section: Spread) -> Iterator[Grid]:
    for name, other in section.repeated(study).items():
        yield from repeats.grids_of(study, section, name, other)


def reduce(study: Study, section: Spread, parts: Parts) -> Pieces:
    import pandas as pd

    draws: dict[str, Array] = {}
    for first in range(0, section.devices, _DRAWS_AT_ONCE):
        numbers = 1 + np.arange(first, min(first + _DRAWS_AT_ONCE, section.devices))
        columns, was_cut = section.nominal_draws(study, numbers)
        draws = draws or columns
        yield DRAWS, columns | {DRAW: numbers, "was_cut": was_cut}
    for name, other in section.repeated(study).items():
        if name in BANDED:
            for found in repeats.banded(study, section, name, other, parts):
                for quantity, values in found.values.items():
                    rows = found.keys.assign(quantity=quantity, **statistics.intervals(values))
                    for word, marks in found.doubts.items():
                        rows[f"{word}_share"] = (marks & np.isnan(values)).mean(axis=0)
                    # A rest has no agility, and needs no row to say so.
                    is_kept = (rows["share"] > 0).to_numpy() | (name != "characteristics")
                    if quantity == "f_GHz":
                        is_kept |= rows["state"].isin(["unresolved", "outside"]).to_numpy()
                    yield from explained(INTERVALS[name], rows[is_kept], values[:, is_kept], draws)
        elif name == "phase_diagram":
            for grid in repeats.grids_of(study, section, name, other):
                for points, first, bits in repeats.outcomes(grid, parts):
                    for code, outcome in enumerate(OUTCOMES):
                        rows = pd.DataFrame(points | grid.labels | _shares(first, bits, code))
                        yield from explained(
                            YIELD, rows.assign(outcome=outcome), first == code, draws
                        )


def _shares(first: Array, bits: Array, code: int) -> dict[str, Any]:
    is_in = (first == code).T
    low, high = interval_in_doubt(is_in, (first == OUTCOMES.index("unresolved")).T)
    possible = (bits >> code & 1).mean(axis=0)
    return {"share": is_in.mean(axis=1), "share_low": low, "share_high": high, "possible": possible}


def explained(table: Table, rows: pd.DataFrame, values: Array, draws: dict[str, Array]) -> Pieces:
    """The rows with their chief cause, and their rows of `sensitivity`."""
    import pandas as pd

    shares = pd.DataFrame(dict(statistics.causes(draws, values.astype(float))), index=rows.index)
    most, total = shares.max(axis=1), shares.sum(axis=1)
    is_clear = most > _LEAST_CAUSE
    cause = shares[is_clear].idxmax(axis=1) if is_clear.any() else None
    yield table, rows.assign(cause=cause, cause_share=(most / total).where(is_clear))
    what = "outcome" if "outcome" in rows else "quantity"
    for label in few(list(rows.index[most.notna()]), _MOST_EXPLAINED):
        row, own = rows.loc[label], shares.loc[label]
        known = {"table": table.name, "quantity": row[what], "where": where_in_words(row)}
        yield SENSITIVITY, known | {"parameter": own.index.to_numpy(), "share": own.to_numpy()}


def pictures(study: Study, section: Spread) -> Iterator[Picture]:
    yield from ()


ANALYSIS = Analysis(
    Spread,
    "Spread",
    (*INTERVALS.values(), YIELD, DRAWS, SENSITIVITY),
    grids,
    reduce,
    pictures,
    findings,
)
