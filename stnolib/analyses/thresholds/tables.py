"""The currents at which states begin and cease to exist, and published values beside them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from stnolib import costs
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture, pair_cases
from stnolib.analyses.shared.wording import unresolved_among
from stnolib.analyses.thresholds.section import Thresholds, published_in
from stnolib.grids.grid import Grid
from stnolib.methods.start_names import NUMERICAL_MODELS
from stnolib.results.schema import CONNECTION, MODEL, POLARITY, SEPARATION, Column, Table
from stnolib.study import Study
from stnolib.study.choices import THRESHOLD

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_WORKER = f"{__package__}.worker"
_RUNS_PER_SEARCH = 20_000
_MEANINGS = (
    "Going outward from zero, precession exists beyond I_b and rest (S) up to I_c. Asynchronous "
    "precession (AS) exists from I'_b to I''_b. Phase locking (PL) exists up to I'_c, and again "
    "beyond I''_c. A ramp changes the current slowly, and a step switches it on at once."
)
_SEPARATIONS_IN_SUMMARY = 3
_KEYS = (
    MODEL,
    CONNECTION,
    SEPARATION,
    Column("threshold", "I_b, I_c, I'_b, I'_c, I''_b or I''_c", "string"),
    POLARITY,
    Column("protocol", "ramp or step", "string"),
)
_UNCERTAINTY = Column("uncertainty_mA", "The true value lies within this of the current")
_VALUES = (
    Column("current_mA", "The signed threshold; null unless found"),
    _UNCERTAINTY,
    Column("status", "found, absent or unresolved", "string"),
)
THRESHOLDS = Table("thresholds", "The named thresholds inside the window", _KEYS, _VALUES)
EDGES = Table(
    "state_edges",
    "Every current inside the window at which a state begins or ends, named or not",
    (
        MODEL,
        CONNECTION,
        SEPARATION,
        Column("state", "S, PL, AS or solo", "string"),
        Column("current_mA", "The signed current of the edge"),
    ),
    (POLARITY, Column("edge", "begins or ends, going outward from zero", "string"), _UNCERTAINTY),
)
PUBLISHED = Table(
    "published_comparison",
    "Each threshold of the study's published section beside the computed one",
    _KEYS,
    (
        Column("published_mA", "The published value; null if the source finds none"),
        *_VALUES,
        Column("difference_mA", "Computed less published"),
    ),
)


def grids(study: Study, section: Thresholds) -> Iterator[Grid]:
    separations = list(section.separation_nm)
    for model, connection in pair_cases(study):
        settings = {"model": model, "connection": connection, "tolerance": study.tolerance}
        seconds = 0.1
        if model in NUMERICAL_MODELS:
            seconds = _RUNS_PER_SEARCH * costs.run_seconds(
                study.physics(), study.tolerance, separations
            )
        axes = {"separation_nm": separations}
        device = study.physics()
        yield Grid("thresholds", _WORKER, device, settings, axes, seconds, 4000, "searches")


def reduce(study: Study, section: Thresholds, parts: Parts) -> Pieces:
    import pandas as pd

    found = pd.concat(parts.frame(grid) for grid in grids(study, section))
    named = found[found["threshold"].notna()]
    yield THRESHOLDS, named
    yield EDGES, found[found["threshold"].isna()]
    if published_in(study):
        published = pd.DataFrame(map(dict, published_in(study))).astype({"current_mA": float})
        both = published.rename(columns={"current_mA": "published_mA"}).merge(named)
        yield PUBLISHED, both.assign(difference_mA=both["current_mA"] - both["published_mA"])


def pictures(study: Study, section: Thresholds) -> Iterator[Picture]:
    yield Picture(
        "thresholds",
        "draw",
        f"The threshold currents of each model. {_MEANINGS}",
    )


def _shown(row: Any) -> str:
    """A value to the digits that its uncertainty allows, and no more than a reader needs."""
    if row.status != "found":
        return row.status
    needed = max(4, 2 - math.floor(math.log10(abs(row.current_mA) or 1)))
    allowed = -math.floor(math.log10(row.uncertainty_mA)) if row.uncertainty_mA > 0 else needed
    return f"{row.current_mA:+.{max(0, min(needed, allowed))}f}"


def _in_reading_order(rows: pd.DataFrame) -> pd.DataFrame:
    rank = rows["threshold"].map(THRESHOLD.options.index)
    rows = rows.assign(rank=rank, ours=[_shown(row) for row in rows.itertuples()])
    rows = rows.sort_values(["connection", "separation_nm", "polarity", "rank", "protocol"])
    return rows.assign(
        separation=rows["separation_nm"].map("{:g} nm".format),
        polarity=rows["polarity"].map({-1: "I < 0", 1: "I > 0"}),
    )


def findings(tables: Frames, study: Study, section: Thresholds) -> Iterator[Finding]:
    rows = _in_reading_order(tables["thresholds"])
    index = ["connection", "separation", "polarity", "threshold", "protocol"]
    wide = rows.pivot_table("ours", index, "model", "first", sort=False)[list(study.models)]
    wide = wide[(wide.fillna("absent") != "absent").any(axis=1)].fillna("").reset_index()
    is_short = rows["separation"].nunique() <= _SEPARATIONS_IN_SUMMARY
    text = f"Thresholds in mA. {_MEANINGS} Those not listed are absent in every model."
    yield Finding(text, wide, is_short)
    unresolved = (rows["status"] == "unresolved").sum()
    yield Finding(unresolved_among(unresolved, len(rows), "threshold"))
    if published_in(study):
        both = _in_reading_order(tables["published_comparison"]).sort_values("model", kind="stable")
        both["published"] = [f"{v:+g}" if v == v else "none" for v in both["published_mA"]]
        both["difference"] = [f"{v:+.4f}" if v == v else "" for v in both["difference_mA"]]
        text = "Published thresholds beside ours, in mA."
        if skipped := len(published_in(study)) - len(both):
            text += f" The study does not compute {skipped} of the published ones."
        yield Finding(text, both[["model", *index, "published", "ours", "difference"]])


ANALYSIS = Analysis(
    Thresholds, "Thresholds", (THRESHOLDS, EDGES, PUBLISHED), grids, reduce, pictures, findings
)
