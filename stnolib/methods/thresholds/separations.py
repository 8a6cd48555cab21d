"""The critical separations at one current: AS exists beyond d_b, and PL up to d_c."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from stnolib.methods.start_names import PHASE_MODEL
from stnolib.methods.thresholds import theories
from stnolib.methods.thresholds.extents import Extent
from stnolib.model import Array, Device
from stnolib.model.system import System, at

SURVEY_RATIO = 1.05  # of neighbouring separations at which a search first looks
THEORY_RATIO = 1.01


class Critical(NamedTuple):
    status: str  # found, below, above, absent, unresolved or outside
    separation_nm: float = math.nan
    uncertainty_nm: float = math.nan


def spaced(near: float, far: float, ratio: float) -> Array:
    """Separations from `near` to `far`, each at most `ratio` times the last."""
    return np.geomspace(near, far, 1 + math.ceil(math.log(far / near) / math.log(ratio)))


def critical_separations(
    device: Device,
    model: str,
    connection: str,
    current_mA: float,
    ends_nm: tuple[float, float],
    tolerance: float,
) -> tuple[Critical, Critical]:
    """(d_b, d_c), sought between the two ends."""
    is_inside = model != PHASE_MODEL and device.discs.inside(connection, current_mA)
    if model != device.kind_name and not is_inside:
        return Critical("outside"), Critical("outside")
    if model in theories.THEORIES:
        extents = _in_theory(device, model, connection, current_mA, spaced(*ends_nm, THEORY_RATIO))
    else:
        grid = spaced(*ends_nm, SURVEY_RATIO)
        extents = _by_following(device, model, connection, current_mA, grid, tolerance)
    return _outermost(extents["AS"], 0), _outermost(extents["PL"], 1)


def _in_theory(
    device: Device, model: str, connection: str, current: float, grid: Array
) -> dict[str, Extent]:
    def exists(state: str, separations: Array) -> Array:
        theory = partial(theories.THEORIES[model], device, connection)
        found = [
            theory(each)(state, np.array([current]))[0] for each in separations.ravel().tolist()
        ]
        return np.array(found, dtype=bool).reshape(separations.shape)

    return {state: theories.scan(partial(exists, state), grid) for state in ("PL", "AS")}


def _by_following(
    device: Device, model: str, connection: str, current: float, grid: Array, tolerance: float
) -> dict[str, Extent]:
    # These load numba, which a theory does not need.
    from stnolib.methods.thresholds.following import Probe
    from stnolib.methods.thresholds.survey import survey

    system = System(device, model, connection, tolerance).strict()
    return survey(Probe(system, lambda gap: at(np.full(len(gap), current), gap)), grid)


def _outermost(extent: Extent, side: int) -> Critical:
    """The near (0) or the far (1) edge of the state's farthest stretch."""
    if not extent.intervals:
        return Critical("unresolved" if extent.doubts else "absent")
    edge = extent.intervals[-1][side]
    if not edge.is_resolved or any(doubt > edge.position for doubt in extent.doubts):
        return Critical("unresolved")
    if edge.is_open:
        return Critical(("below", "above")[side])
    return Critical("found", float(edge.position), float(edge.uncertainty))
