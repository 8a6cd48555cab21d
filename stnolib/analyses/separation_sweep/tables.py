"""Frequency against separation, both ways, and the critical separations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from stnolib.analyses.separation_sweep.section import SeparationSweep
from stnolib.analyses.shared import headlines, sweeps
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.devices import device_by_device
from stnolib.grids.grid import Grid
from stnolib.results.axes import few
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, Column, Table
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_WORKER = f"{__package__}.worker"
_RUNS_PER_SEARCH = 5000
_ROWS_IN_SUMMARY = 16
_OTHER_STATUSES = "absent (the state is nowhere in the range), unresolved or outside"

STATES = sweeps.table_of_states("separation_sweep", SeparationSweep)
CRITICAL = Table(
    "critical_separations",
    "The separations between which locking and asynchronous precession coexist",
    (MODEL, CONNECTION, CURRENT),
    (
        Column("d_b_nm", "AS exists beyond this separation; null unless found"),
        Column("d_c_nm", "PL exists up to this separation; null unless found"),
        Column("d_b_uncertainty_nm", "The true d_b lies within this of the value"),
        Column("d_c_uncertainty_nm", "The same for d_c"),
        Column(
            "d_b_status", f"found, below (AS reaches the near end), {_OTHER_STATUSES}", "string"
        ),
        Column("d_c_status", f"found, above (PL reaches the far end), {_OTHER_STATUSES}", "string"),
        Column("near_nm", "The near end of the range that was searched"),
        Column("far_nm", "Its far end"),
    ),
)


def _searches(study: Study, section: SeparationSweep) -> Grid:
    separations = section.separation_nm
    return Grid(
        "critical_separations",
        _WORKER,
        study.physics(),
        {"near_nm": separations[0], "far_nm": separations[-1], "tolerance": study.tolerance},
        sweeps.axes_of(study, section, "current_mA"),
        sweeps.mean_seconds(study, separations, _RUNS_PER_SEARCH),
        300,
        "searches",
    )


def grids(study: Study, section: SeparationSweep) -> Iterator[Grid]:
    yield sweeps.state_grid(study, section)
    yield sweeps.sweep_grid(study, section)
    yield _searches(study, section)


def reduce(study: Study, section: SeparationSweep, parts: Parts) -> Pieces:
    yield STATES, sweeps.states(study, section, parts)
    searches = _searches(study, section)
    ends = {name: searches.settings[name] for name in ("near_nm", "far_nm")}
    yield CRITICAL, parts.frame(searches).assign(**ends)


def pictures(study: Study, section: SeparationSweep) -> Iterator[Picture]:
    every = section.current_mA
    shown = few(every)
    yield Picture(
        "separation_sweep",
        "draw",
        "Frequency against separation. The discs are moved apart slowly, and back. A locked pair "
        "(PL) has one frequency, and an asynchronous pair (AS) two. AS exists beyond d_b and PL "
        "up to d_c."
        + sweeps.CAPTION
        + f" The tables have all {len(every):,} currents." * (len(shown) < len(every)),
        (shown,),
    ).along(section.separation_nm)


def _shown(row: Any, name: str) -> str:
    status = row[f"{name}_status"]
    if status == "found":
        digits = min(2, max(0, -math.floor(math.log10(row[f"{name}_uncertainty_nm"]))))
        return f"{row[f'{name}_nm']:.{digits}f}"
    bounds = {"below": f"< {row['near_nm']:g}", "above": f"> {row['far_nm']:g}"}
    return bounds.get(status, status)


def _answer(row: Any) -> str:
    searched = f"from {row['near_nm']:g} to {row['far_nm']:g} nm"
    locking, slipping = row["d_c_status"], row["d_b_status"]
    if locking == "absent":
        return f"no locking is found {searched}"
    if locking not in ("found", "above"):
        return "how far locking reaches is unresolved"
    reach = f"up to {_shown(row, 'd_c')}" if locking == "found" else f"at least {row['far_nm']:g}"
    text = f"the pair can lock at separations of {reach} nm"
    if slipping == "found" and not row["d_b_nm"] + row["d_b_uncertainty_nm"] >= row["d_c_nm"]:
        text += f"; beyond {_shown(row, 'd_b')} nm it can also precess unlocked"
    return text


def findings(tables: Frames, study: Study, section: SeparationSweep) -> Iterator[Finding]:
    rows = tables["critical_separations"].sort_values(["connection", "current_mA"], kind="stable")
    for connection, model, own in headlines.cases(rows, "d_c_status"):
        for row in few(own.to_dict("records"), headlines.most_told(len(own))):
            where = headlines.place(study, connection, {"current_mA": row["current_mA"]}, model)
            yield headlines.headline(where, _answer(row))
        if headlines.most_told(len(own)) < len(own):
            yield headlines.ends_only(len(own), "currents")
    shown = rows[["connection"]].assign(
        current=rows["current_mA"].map("{:g} mA".format),
        model=rows["model"],
        **{f"{n} (nm)": [_shown(row, n) for _, row in rows.iterrows()] for n in ("d_b", "d_c")},
    )
    yield Finding(
        "Critical separations: unlocked precession exists beyond d_b, and locking up to d_c. "
        "The search covers "
        f"{rows['near_nm'].min():g} to {rows['far_nm'].max():g} nm; an edge beyond that may not "
        "exist, and an absent state is nowhere in that range.",
        shown,
        len(shown) <= _ROWS_IN_SUMMARY,
    )


ANALYSIS = device_by_device(
    Analysis(
        SeparationSweep, "Separation sweep", (STATES, CRITICAL), grids, reduce, pictures, findings
    )
)
