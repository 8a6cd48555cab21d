"""`array` on the drawn devices: the share of an array's oscillators in its largest cluster."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.analyses.array import tables as array
from stnolib.analyses.shared.shares import interval_in_doubt
from stnolib.analyses.spread.section import Spread
from stnolib.analyses.spread.statistics import MOST_DEVICES, intervals
from stnolib.grids.boxes import cells_of, size_of, split
from stnolib.grids.draws import DRAW
from stnolib.grids.grid import Grid
from stnolib.model import Array
from stnolib.model.parameters import with_column
from stnolib.study import Study

if TYPE_CHECKING:
    from stnolib.grids.reading import Parts

_RUNS_AT_ONCE = 2**18
_SECONDS_PER_OSCILLATOR = 5e-3  # of each drawn array, for its tensors and its rest


def grids(study: Study, spread: Spread, section: Any) -> Iterator[Grid]:
    scatter = json.loads(json.dumps(spread.scatter(study, section.magnets)))
    for grid in array.grids(study, section):
        extra = _SECONDS_PER_OSCILLATOR * section.magnets / len(section.current_mA)
        yield replace(
            grid,
            worker=f"{__package__}.array_worker",
            settings=grid.settings | {"scatter": scatter},
            axes={**grid.axes, "start": ["rest"]},
            seconds_per_cell=grid.seconds_per_cell + extra,
            bytes_per_cell=50,
        )


def largest(
    study: Study, spread: Spread, section: Any, parts: Parts
) -> Iterator[tuple[dict[str, Any], Array]]:
    """The rows of some points, and each array's share there, as (devices, points)."""
    for grid in grids(study, spread, section):
        points = {name: values for name, values in grid.axes.items() if name != DRAW}
        for box in split(points, max(_RUNS_AT_ONCE // spread.devices, 1)):
            shape, done = (spread.devices, size_of(box)), 0
            values, locks, is_open = np.full(shape, np.nan), *np.zeros((2, *shape), bool)
            for slab in parts.slabs(replace(grid, axes={**grid.axes, **box})):
                place, is_unresolved = done + slab.cell, slab.has("outcome", "unresolved")
                is_known = ~is_unresolved & ~slab.has("outcome", "outside")
                values.flat[place[is_known]] = slab.numbers("largest_cluster")[is_known]
                locks.flat[place] = slab.has("outcome", "PL")
                is_open.flat[place] = is_unresolved
                done += size_of(slab.box)
            values /= section.magnets
            low, high = interval_in_doubt(locks.T, is_open.T)
            shares = {
                "unresolved_share": is_open.mean(axis=0),
                "outside_share": (np.isnan(values) & ~is_open).mean(axis=0),
                "locked_share": locks.mean(axis=0),
                "locked_share_low": low,
                "locked_share_high": high,
            }
            yield cells_of(box) | intervals(values) | shares, values


def traits(study: Study, spread: Spread, section: Any) -> dict[str, Array]:
    """Each parameter's mean and scatter within an array, named as the values of two oscillators.

    Those of all its oscillators would be too many to fit.
    """
    numbers = 1 + np.arange(min(spread.devices, MOST_DEVICES))
    points = {DRAW: numbers}
    if section.layout:
        points["separation_nm"] = np.full(len(numbers), section.layout.separation_nm)
    columns = spread.scatter(study, section.magnets).drawn(section.whole(study), points)[0]
    found = {}
    whose = {name: each[0] for name in columns if (each := with_column(name))}
    for one in {each.key: each for each in whose.values()}.values():
        own = np.array([columns[name] for name in whose if whose[name] is one])
        found[one.column()] = own.mean(axis=0)
        if one.is_own and np.ptp(scatter := own.std(axis=0)) > 1e-9 * np.abs(own).max():
            found[one.column(1)] = scatter
    return found
