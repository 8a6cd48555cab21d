"""Another section's grids on the drawn devices, and its results as one value for each device."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stnolib.analyses.characteristics import tables as characteristics
from stnolib.analyses.injection import tables as injection
from stnolib.analyses.phase_diagram import tables as phase_diagram
from stnolib.analyses.spread.section import Spread
from stnolib.analyses.thresholds import tables as thresholds
from stnolib.grids.boxes import cells_of, size_of, split
from stnolib.grids.draws import DRAW
from stnolib.grids.grid import Grid
from stnolib.model import Array
from stnolib.results.schema import Table
from stnolib.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.grids.reading import Parts

OUTCOMES = (*phase_diagram.OUTCOMES, "unresolved", "outside")
_VALUES_AT_ONCE = 2**20
_SECONDS_PER_DEVICE = 1e-3  # for its tensors and its rest


class Banded(NamedTuple):
    """A table whose numbers get intervals."""

    table: Table
    quantities: tuple[str, ...]
    status: str  # the column that may say unresolved or outside
    found_by: tuple[str, ...] = ()  # keys that a device has only if it has such a state


BANDED = {
    "thresholds": Banded(thresholds.THRESHOLDS, ("current_mA",), "status"),
    "characteristics": Banded(
        characteristics.CHARACTERISTICS,
        (
            *("resonance_GHz", "resonance_width_MHz", "f_GHz", "agility_GHz_per_mA"),
            *("relaxation_MHz", "linewidth_MHz", "power_nW", "amplitude"),
        ),
        "state",
        ("state", "branch", "mode"),
    ),
    "injection": Banded(
        injection.RANGES,
        ("hold_low_GHz", "hold_high_GHz", "capture_low_GHz", "capture_high_GHz", "free_GHz"),
        "status",
    ),
}


def grids_of(study: Study, spread: Spread, name: str, section: Any) -> list[Grid]:
    """`section` has the draws among its swept axes."""
    makers: dict[str, Any] = {
        "thresholds": thresholds.grids,
        "characteristics": characteristics.grids,
        "injection": injection.grids,
        "phase_diagram": phase_diagram.run_grids,
    }
    own = makers[name](study, section)
    scatter, found = spread.scatter(study), []
    for grid in (each for each in own if name != "injection" or each.name == injection.RANGES.name):
        # A device's orbits are not shared with its neighbours on the axis, as one device's are.
        extra = _SECONDS_PER_DEVICE * spread.devices / max(grid.cells, 1)
        found.append(replace(grid, scatter=scatter, seconds_per_cell=grid.seconds_per_cell + extra))
    return found


class Results(NamedTuple):
    """Of some keys of a table. Arrays have the shape (devices, keys)."""

    keys: pd.DataFrame
    values: dict[str, Array]  # by quantity; NaN where a device has none
    doubts: dict[str, Array]  # whether a device is `unresolved`, or `outside`, there


def banded(
    study: Study, spread: Spread, name: str, section: Any, parts: Parts
) -> Iterator[Results]:
    """A few points at a time, each with all of its devices."""
    import pandas as pd

    kind = BANDED[name]
    names = [*(c for c in section.swept if c != DRAW), *(key.name for key in kind.table.keys)]
    for whole in grids_of(study, spread, name, section):
        for box in split(whole.axes, _VALUES_AT_ONCE // 16, DRAW):
            rows = _rows(study, name, section, parts, replace(whole, axes=box))
            rows = rows.reindex(columns=list(dict.fromkeys([*rows, *names, *kind.quantities])))
            points = [each for each in names if each not in kind.found_by]
            point = rows.groupby(points, dropna=False, observed=True).ngroup().to_numpy()
            draw, status = rows[DRAW].to_numpy(int) - 1, rows[kind.status].astype(str).to_numpy()
            is_kept = ~np.isin(status, ("unresolved", "outside")) | (not kind.found_by)
            # A point at which no device has a state keeps the rows that say why.
            is_kept |= ~np.isin(point, point[is_kept])
            key = rows[is_kept].groupby(names, dropna=False, observed=True).ngroup().to_numpy()
            first = np.flatnonzero(is_kept)[np.unique(key, return_index=True)[1]]
            values, doubts = {}, {}
            for quantity in kind.quantities:
                values[quantity] = np.full((spread.devices, len(first)), np.nan)
                values[quantity][draw[is_kept], key] = pd.to_numeric(rows[quantity][is_kept])
            for word in ("unresolved", "outside"):
                marks = np.zeros((spread.devices, point.max() + 1), bool)
                marks[draw[status == word], point[status == word]] = True
                doubts[word] = marks[:, point[first]]
            yield Results(rows.iloc[first][names], values, doubts)


def _rows(study: Study, name: str, section: Any, parts: Parts, grid: Grid) -> pd.DataFrame:
    import pandas as pd

    if name == "thresholds":
        rows = thresholds.searched(parts, [grid])
        return rows[rows["threshold"].notna()]
    if name == "characteristics":
        return pd.concat(characteristics.rows_of(study, section, parts, grid), ignore_index=True)
    return parts.frame(grid)


def outcomes(grid: Grid, parts: Parts) -> Iterator[tuple[dict[str, Array], Array, Array]]:
    """Some points of a phase diagram; and as (devices, points), the index in `OUTCOMES` of the run
    from the aligned start, and a bit for each outcome of any run."""
    draws, starts = grid.axes[DRAW], grid.axes["start"]
    points = {axis: values for axis, values in grid.axes.items() if axis not in (DRAW, "start")}
    for box in split(points, max(_VALUES_AT_ONCE // len(draws), 1)):
        shape = (len(draws), size_of(box))
        first, bits = np.full(shape, OUTCOMES.index("outside"), np.int8), np.zeros(shape, np.int8)
        done = 0
        for slab in parts.slabs(
            replace(grid, axes={DRAW: draws, **box, "start": starts}), "start", 2**16
        ):
            place = done + slab.point
            is_aligned = slab.has("start", "aligned")
            for code, outcome in enumerate(OUTCOMES):
                has = slab.has("outcome", outcome)
                first.ravel()[place[has & is_aligned]] = code
                bits.ravel()[place[has]] |= 1 << code
            done += size_of(slab.points)
        bits[bits == 0] = 1 << OUTCOMES.index("outside")
        yield cells_of(box), first, bits
