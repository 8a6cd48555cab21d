"""Runs of drawn arrays. An array is placed first, so that each of its oscillators gets a draw."""

from typing import Any

import numpy as np

from stnolib.analyses.array import phase_worker, worker
from stnolib.analyses.array.geometry import gaps, outlines
from stnolib.analyses.array.spread import placed
from stnolib.analyses.shared.workers import Columns, each_device, stacked
from stnolib.grids.draws import DRAW, Scatter
from stnolib.methods.start_names import PHASE_MODEL
from stnolib.model import Array, Device
from stnolib.model.system import chosen


@each_device
def compute(
    device: Device,
    points: Columns,
    *,
    scatter: Any,
    magnets: int,
    spread: dict[str, float] | None,
    types: str | None,
    pattern: tuple[str, float] | None,
    positions: list[list[float]],
    **settings: Any,
) -> Columns:
    """An array whose drawn discs overlap has no row, and so is outside."""
    whole = placed(device, pattern, magnets, spread, types, settings["seed"])
    draws, pieces = np.unique(points[DRAW]), [{"cell": np.arange(0)}]
    nominal = {"separation_nm": np.full(len(draws), pattern[1])} if pattern else {}
    columns = Scatter.from_recipe(scatter).drawn(whole, nominal | {DRAW: draws})[0]
    layout_gaps = (nominal | columns).get("separation_nm", np.zeros(len(draws)))
    columns.pop("separation_nm", None)
    inner = phase_worker if points["model"][0] == PHASE_MODEL else worker
    for index, draw in enumerate(draws):
        own = whole.at(**{name: values[index] for name, values in columns.items()})
        if not pattern and gaps(outlines(own, magnets), np.array(positions)).min() <= 0:
            continue
        cell = np.flatnonzero(points[DRAW] == draw)
        placing = {"magnets": magnets, "spread": None, "types": None, "positions": positions}
        own_pattern = pattern and (pattern[0], float(layout_gaps[index]))
        rows = inner.compute(own, chosen(points, cell), pattern=own_pattern, **placing, **settings)
        if len(rows["cell"]):
            found = {"outcome": rows["outcome"], "largest_cluster": _largest(rows["cluster"])}
            pieces.append({"cell": cell[rows["cell"]]} | found)
    return stacked(pieces)


def _largest(clusters: Array) -> Array:
    """From (runs, oscillators), with NaN for one that is in no cluster."""
    numbers = np.nan_to_num(clusters).astype(int)
    return np.array([np.bincount(each)[1:].max(initial=0) for each in numbers])
