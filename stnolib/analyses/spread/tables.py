"""Intervals, the yield and their causes, over devices drawn at random."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.array.tables import LOCKING
from stnolib.analyses.phase_diagram.tables import PHASE_DIAGRAM
from stnolib.analyses.shared.analysis import Analysis, Picture
from stnolib.analyses.shared.shares import interval_in_doubt
from stnolib.analyses.spread import clusters, coherence, repeats, statistics
from stnolib.analyses.spread.repeats import BANDED, OUTCOMES
from stnolib.analyses.spread.section import REPEATED, Spread
from stnolib.analyses.spread.wording import findings, where_in_words
from stnolib.analyses.thermal.tables import THERMAL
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
_CHANCE, _FEWEST_FAILURES = 1.5, 8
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
COHERENCE = Table(
    REPEATED["thermal"],
    "The share of the drawn devices whose phase coherence under noise reaches a level",
    THERMAL.keys,
    (
        Column("level", "That of the key `coherence`"),
        Column("share", "Of all devices, those that reach it after a slow rise of the current"),
        Column("share_low", "The lower end of its 95 % interval, were no unresolved one to pass"),
        Column("share_high", "The upper end, were all of them to pass"),
        Column("unresolved_share", "Those within two standard errors of the level, or failed"),
        Column("stopped_share", "Those with no coherence, since an oscillator is stopped"),
        Column("outside_share", "Those to which the model does not apply"),
        Column("median", "The coherence, over the devices that have one"),
        Column("low", "The lower end of their central 95 %"),
        Column("high", "The upper end"),
        _CAUSE,
        _CAUSE_SHARE,
    ),
)
CLUSTERS = Table(
    REPEATED["array"],
    "The share of an array's oscillators in its largest cluster, from rest, over the drawn arrays",
    LOCKING.keys,
    (
        Column("median", "Over the arrays whose run is resolved; 0 if nothing precesses"),
        Column("low", "The lower end of their central 95 %"),
        Column("high", "The upper end"),
        Column("share", "Of all arrays, those whose run is resolved"),
        Column("unresolved_share", "Those whose run is unresolved"),
        Column("outside_share", "Those outside the model, or whose discs overlap"),
        Column("locked_share", "Those in which all oscillators lock"),
        Column("locked_share_low", "The lower end of its 95 % interval"),
        Column("locked_share_high", "The upper end, were all unresolved runs to lock"),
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
        if own := {"thermal": coherence.grids, "array": clusters.grids}.get(name):
            yield from own(study, section, other)
        else:
            yield from repeats.grids_of(study, section, name, other)


def reduce(study: Study, section: Spread, parts: Parts) -> Pieces:
    import pandas as pd

    draws: dict[str, Array] = {}
    for done in range(0, section.devices, _DRAWS_AT_ONCE):
        numbers = 1 + np.arange(done, min(done + _DRAWS_AT_ONCE, section.devices))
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
        elif name == "thermal":
            for row, passes in coherence.passing(study, section, other, parts):
                rows = pd.DataFrame(row).assign(quantity="coherence")
                yield from explained(COHERENCE, rows, passes, draws)
        elif name == "array":
            traits = clusters.traits(study, section, other)
            for row, values in clusters.largest(study, section, other, parts):
                rows = pd.DataFrame(row).assign(quantity="largest_cluster")
                yield from explained(CLUSTERS, rows, values, traits)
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
    # Among few devices, or few failures, some parameter always fits by chance.
    is_clear = most > max(_LEAST_CAUSE, _CHANCE / len(values) ** 0.5)
    if values.dtype == bool:
        is_clear &= np.minimum(values.sum(axis=0), (~values).sum(axis=0)) >= _FEWEST_FAILURES
    cause = shares[is_clear].idxmax(axis=1) if is_clear.any() else None
    yield table, rows.assign(cause=cause, cause_share=(most / total).where(is_clear))
    what = "outcome" if "outcome" in rows else "quantity"
    for label in few(list(rows.index[most.notna()]), _MOST_EXPLAINED):
        row, own = rows.loc[label], shares.loc[label]
        known = {"table": table.name, "quantity": row[what], "where": where_in_words(row)}
        yield SENSITIVITY, known | {"parameter": own.index.to_numpy(), "share": own.to_numpy()}


def pictures(study: Study, section: Spread) -> Iterator[Picture]:
    over, own = f"over {section.devices:,} drawn devices", section.repeated(study)
    bands = (
        "A line or a dot is the median, and a band or a bar holds the central 95 % of the devices "
        "that have the number. The strip beneath gives their share."
    )
    aim = ("PL", "lock") if study.physics().count > 1 else ("solo", "precess")
    kinds = {
        "thresholds": ("thresholds", f"The ramp thresholds of the fullest model {over}. {bands}"),
        "characteristics": (
            "characteristics",
            f"Each oscillator alone, {over}; at rest, its first resonance. {bands}",
        ),
        "injection": ("ranges", f"The ends of the locking ranges {over}. {bands}"),
        "phase_diagram": (
            "yield",
            f"The share of {section.devices:,} drawn devices that {aim[1]} from the aligned "
            "start. On a curve, a band or a bar is its 95 % interval.",
        ),
        "thermal": (
            "coherence",
            f"The share of devices whose phase coherence reaches {section.coherence:g}, with its "
            f"95 % interval; and the coherence's median and central 95 % {over}. A device is "
            "unresolved if its coherence is within two standard errors of that level.",
        ),
        "array": (
            "clusters",
            f"From rest, in the fullest model and over {section.devices:,} drawn arrays: the share "
            "of oscillators in the largest cluster, with the central 95 % of the resolved runs; "
            "and the share of arrays in which all lock, with its 95 % interval.",
        ),
    }
    for name, other in own.items():
        drawn, caption = kinds[name]
        if sum(len(values) > 1 for values in other.box().values()) > 2 + (drawn == "yield"):
            caption += " A few settings of the other parameters are drawn; the table has all."
        picture = Picture(REPEATED[name], f"draw_{drawn}", caption, aim if drawn == "yield" else ())
        # At one point these are a single share, which the headline gives.
        is_share = name in ("phase_diagram", "array")
        yield picture.along(*other.box().values()) if is_share else picture
    if len({each.key for each in section.scatter(study).variables}) > 1:
        caption = (
            "The share of each result's variance that each parameter explains by itself, as a mean "
            "over the points and models at which the result varies. What is missing to 1 comes "
            "from parameters acting together, or from a step that no polynomial follows."
        )
        yield Picture("sensitivity", "draw_sensitivity", caption, aim)


ANALYSIS = Analysis(
    Spread,
    "Spread",
    (*INTERVALS.values(), YIELD, COHERENCE, CLUSTERS, DRAWS, SENSITIVITY),
    grids,
    reduce,
    pictures,
    findings,
)
