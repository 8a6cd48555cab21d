"""The outcome over a plane of starts through the aligned state, at chosen points."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.basin_maps.section import BasinMaps
from stnolib.analyses.shared.analysis import Analysis, Finding, Picture
from stnolib.analyses.shared.cases import TransientCase
from stnolib.analyses.shared.wording import NEEDS_RUNS
from stnolib.grids import costs
from stnolib.grids.grid import Grid
from stnolib.results.schema import CONNECTION, CURRENT, MODEL, SEPARATION, Column, Table
from stnolib.study import Study
from stnolib.study.choices import numerical

if TYPE_CHECKING:
    from stnolib.analyses.shared.analysis import Frames, Pieces
    from stnolib.grids.reading import Parts

_WORKER = f"{__package__}.worker"
_CASE = (CONNECTION, CURRENT, SEPARATION)
_MAP = [column.name for column in (*_CASE, MODEL)]

BASIN_MAPS = Table(
    "basin_maps",
    "The outcome of each start on a plane whose origin is the aligned state",
    (
        *_CASE,
        MODEL,
        Column("mismatch_GHz", "The start's f1 − s f2, signed, less that of the aligned state"),
        Column("locking_phase_rad", "The start's φ1 − s φ2"),
    ),
    (Column("outcome", "S, PL, AS, solo or unresolved", "string"),),
    is_streamed=True,
    has_csv=False,
)


def _models(study: Study, case: TransientCase) -> list[str]:
    """Those that can map a case."""
    if case.connection not in study.connections:
        return []
    is_inside = study.physics().discs.inside(case.connection, case.current_mA)
    return sorted(model for model in numerical(study.models) if is_inside or model == "macrospin")


def grids(study: Study, section: BasinMaps) -> Iterator[Grid]:
    device = study.physics()
    half = section.side // 2
    steps = (np.arange(-half, half + 1) / half).tolist()
    for case in section.cases:
        if models := _models(study, case):
            settings = dict(case) | {"reach": section.reach, "tolerance": study.tolerance}
            axes: dict[str, Any] = {"model": models, "up": steps, "across": steps}
            seconds = costs.run_seconds(device, study.tolerance, [case.separation_nm])
            yield Grid("basin_maps", _WORKER, device, settings, axes, seconds, 6)


def reduce(study: Study, section: BasinMaps, parts: Parts) -> Pieces:
    import pyarrow as pa

    for grid in grids(study, section):
        for slab in parts.slabs(grid):
            rows = slab.rows
            for name in ("current_mA", "separation_nm"):
                rows = rows.append_column(name, pa.repeat(grid.settings[name], len(rows)))
            yield BASIN_MAPS, rows


def _named(case: TransientCase) -> str:
    return f"{case.current_mA:g} mA and {case.separation_nm:g} nm, {case.connection}"


def pictures(study: Study, section: BasinMaps) -> Iterator[Picture]:
    mapped = (case for case in section.cases if _models(study, case))
    for number, case in enumerate(mapped, 1):
        yield Picture(
            f"basin_map_{number}",
            "draw",
            f"The outcome of each start at {_named(case)}. The starts differ from the aligned rest "
            "state (star) only in the locking phase and in the mismatch of the two velocities. "
            "The plane is a slice through that state, so its areas are not probabilities.",
            case.point,
        )


def findings(tables: Frames, study: Study, section: BasinMaps) -> Iterator[Finding]:
    if not numerical(study.models):
        yield Finding(f"No basin was mapped. {NEEDS_RUNS}")
        return
    for case in section.cases:
        if case.connection not in study.connections:
            yield Finding(f"No basin map at {_named(case)}: the study lacks that connection.")
        elif "pendulum" in study.models and "pendulum" not in _models(study, case):
            yield Finding(f"No pendulum basin map at {_named(case)}: the model does not apply.")
    rows = tables["basin_maps"]
    if len(rows):
        origin = rows[(rows["mismatch_GHz"] == 0) & (rows["locking_phase_rad"] == 0)]
        unresolved = (rows["outcome"] == "unresolved").sum()
        yield Finding(
            f"Of {len(rows):,} mapped starts, {unresolved:,} are unresolved. The aligned start "
            "ends as follows.",
            origin[[*_MAP, "outcome"]],
            in_summary=False,
        )


ANALYSIS = Analysis(BasinMaps, "Basin maps", (BASIN_MAPS,), grids, reduce, pictures, findings)
