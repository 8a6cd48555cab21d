"""Where a step from rest locks, and elsewhere how slowly the current must rise."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from stnolib.analyses.shared import headlines
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.wording import NEEDS_RUNS, counted, not_computed
from stnolib.analyses.switch_on.section import SwitchOn
from stnolib.grids import costs
from stnolib.grids.grid import Grid
from stnolib.results.axes import View
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, SEPARATION, Column, Table
from stnolib.study import Study
from stnolib.study.choices import numerical

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_WORKER = f"{__package__}.worker"
STATUSES = ("step locks", "rise locks", "unreached", "no PL", "unresolved", "outside")
# Means over a map, in which about one point in ten needs the close search.
_RUNS_PER_POINT = 60
_SECONDS_PER_RISE_TIME = 1e-7  # for each reduced time unit of the longest rise

SWITCH_ON = Table(
    "switch_on",
    "Whether the pair locks when the current rises linearly from the aligned rest state",
    (MODEL, CONNECTION, CURRENT, SEPARATION),
    (
        Column(
            "status",
            "step locks; rise locks (a step does not); unreached (PL exists, but no rise locks); "
            "no PL; unresolved; or outside",
            "string",
        ),
        Column("step_outcome", "How a step ends", "string"),
        Column("slowest_outcome", "How the longest rise ends", "string"),
        Column("shortest_rise_ns", "The shortest rise that locks, 0 for a step; null unless found"),
        Column("shortest_uncertainty_ns", "Its bracket plus the error of the time stepping"),
        Column("safe_rise_ns", "Every tried rise from this one on locks; null if the last fails"),
        Column("safe_uncertainty_ns", "Its bracket plus the error of the time stepping"),
        Column("rises", "How many rise times were tried, the step included", "integer"),
        Column("unresolved_rises", "How many of them are unresolved", "integer"),
    ),
    is_streamed=True,
)


def grids(study: Study, section: SwitchOn) -> Iterator[Grid]:
    device = study.physics()
    if not numerical(study.models):
        return
    axes: dict[str, Any] = {
        "model": sorted(numerical(study.models)),
        "connection": sorted(study.connections),
        **section.box(),
    }
    settings = {"longest_rise_ns": section.longest_rise_ns, "tolerance": study.tolerance}
    seconds = _RUNS_PER_POINT * costs.run_seconds(device, study.tolerance, section.separation_nm)
    longest = section.longest_rise_ns * device.rate_per_ns * costs.pace(device)
    seconds += _SECONDS_PER_RISE_TIME * longest
    yield Grid("switch_on", _WORKER, device, settings, axes, seconds, 120, "searches")


def reduce(study: Study, section: SwitchOn, parts: Parts) -> Pieces:
    for grid in grids(study, section):
        for slab in parts.slabs(grid):
            yield SWITCH_ON, slab.rows


def pictures(study: Study, section: SwitchOn) -> Iterator[Picture]:
    if numerical(study.models):
        yield Picture(
            "switch_on",
            "draw",
            "Switching the current on, from the aligned rest state. Where a step fails, the "
            "shortest linear rise that ends in phase locking (PL) is shown. From the safe rise on, "
            f"every one tried locks, up to {section.longest_rise_ns:g} ns."
            + View.of(section.box(), 2).remark(),
        ).along(*section.box().values())


def _verdict(study: Study, rows: pd.DataFrame) -> str:
    count = rows["status"].value_counts().reindex(STATUSES, fill_value=0)
    exists, sentences = count["step locks"] + count["rise locks"] + count["unreached"], []
    if computed := len(rows) - count["outside"]:
        sentences.append(f"The pair can lock at {exists:,} of {counted(computed, 'point')}.")
    if exists:
        sentences.append(
            f"A sudden step of the current locks it at {count['step locks']:,} of them, only a "
            f"slower rise at {count['rise locks']:,}, and neither at {count['unreached']:,}."
        )
    if len(slow := rows[rows["status"] == "rise locks"]):
        sentences.append(
            f"The shortest rises that lock take up to {slow['shortest_rise_ns'].max():.3g} ns."
        )
        if relapses := (slow["safe_rise_ns"] != slow["shortest_rise_ns"]).sum():
            sentences.append(f"At {relapses:,} of those points a slower rise fails again.")
    if count["unresolved"]:
        sentences.append(f"Unresolved: {counted(count['unresolved'], 'point')}.")
    if count["outside"]:
        sentences.append(not_computed(study, count["outside"], "point"))
    return " ".join(sentences)


def findings(tables: Frames, study: Study, section: SwitchOn) -> Iterator[Finding]:
    import pandas as pd

    if not numerical(study.models):
        yield Finding(f"Switching on was not computed. {NEEDS_RUNS}")
        return
    rows = tables["switch_on"].astype({"model": str, "connection": str, "status": str})
    count = rows["status"].value_counts().reindex(STATUSES, fill_value=0)
    # Each model apart: a state that only the pendulum has must not set the macrospin's rise time.
    for model, own in rows.groupby("model"):
        text, is_fullest = _verdict(study, own), model == headlines.fullest(rows["model"])
        if text:
            yield Finding(f"{str(model).capitalize()} model: {text}", is_headline=is_fullest)
    table = pd.crosstab([rows["model"], rows["connection"]], rows["status"])
    table = table[[status for status in STATUSES if count[status]]].rename_axis(columns=None)
    yield Finding("The number of points with each outcome.", table.reset_index(), in_summary=False)


ANALYSIS = Analysis(SwitchOn, "Switching on", (SWITCH_ON,), grids, reduce, pictures, findings)
