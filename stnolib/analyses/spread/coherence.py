"""`thermal` on the drawn devices: the share whose phase coherence reaches a level."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.shared.shares import share_interval
from stnolib.analyses.spread.section import Spread
from stnolib.analyses.spread.statistics import intervals
from stnolib.analyses.thermal import tables as thermal
from stnolib.analyses.thermal.means import summary
from stnolib.grids.boxes import cells_of, split
from stnolib.grids.draws import DRAW
from stnolib.grids.grid import Grid
from stnolib.model import Array
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.grids.reading import Parts

_CLEAR = 2.0  # in standard errors of a coherence
_WORKER, _BYTES_PER_RUN = f"{__package__}.thermal_worker", 300


def grids(study: Study, spread: Spread, section: Any) -> Iterator[Grid]:
    for connection in sorted(study.connections):
        grid = thermal.noisy_grid(study, section, connection)
        scatter = spread.scatter(study)
        yield replace(grid, worker=_WORKER, bytes_per_cell=_BYTES_PER_RUN, scatter=scatter)


def passing(
    study: Study, spread: Spread, section: Any, parts: Parts
) -> Iterator[tuple[dict[str, Any], Array]]:
    """Each point's row, and which devices pass there, as (devices, 1)."""
    for grid in grids(study, spread, section):
        points = {name: v for name, v in grid.axes.items() if name not in (DRAW, "realization")}
        for box in split(points, 1):
            devices = thermal.runs_by_point(replace(grid, axes={**grid.axes, **box}), parts)
            means = [summary(starts[0], {}, section.duration_ns, False) for starts in devices]
            row, passes = _shares(means, spread.coherence, box["temperature_K"][0] > 0)
            yield cells_of(box) | grid.labels | row, passes[:, None]


def _shares(
    means: list[dict[str, Any]], level: float, is_noisy: bool
) -> tuple[dict[str, Any], Array]:
    """All devices feel the same noise, so its error does not average out over them. Those that it
    could carry across the level widen the interval on both sides."""
    value, error, failed = (
        np.array([each.get(name, np.nan) for each in means], float)
        for name in ("coherence", "coherence_error", "failed_runs")
    )
    is_outside = np.array([each["noiseless_outcome"] == "outside" for each in means])
    margin = _CLEAR * np.nan_to_num(error, nan=np.inf if is_noisy else 0.0, posinf=np.inf)
    has_failed = np.isnan(value) & (failed > 0)
    passes, is_open = value >= level, (np.abs(value - level) < margin) | has_failed
    low, high = share_interval(np.array([passes & ~is_open, passes | is_open]))
    spread = intervals(value[:, None])
    return {
        "level": level,
        "share": passes.mean(),
        "share_low": low[0],
        "share_high": high[1],
        "unresolved_share": is_open.mean(),
        "stopped_share": (np.isnan(value) & ~has_failed & ~is_outside).mean(),
        "outside_share": is_outside.mean(),
    } | {name: spread[name] for name in ("median", "low", "high")}, passes
