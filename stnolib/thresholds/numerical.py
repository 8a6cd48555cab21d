"""The two protocols of a numerical model along the current."""

import numpy as np

from stnolib.dynamics.pair import REFERENCE_TOLERANCE, Pair
from stnolib.model import Array, Device
from stnolib.thresholds import currents
from stnolib.thresholds.extents import Extent
from stnolib.thresholds.following import Probe
from stnolib.thresholds.labels import Threshold
from stnolib.thresholds.steps import step_thresholds
from stnolib.thresholds.survey import survey

SURVEY_POINTS = 192
STEP_POINTS = 768
MARGIN = 2e-4  # of the window: at its very edge an oscillator takes for ever to settle


def along_current(
    device: Device, model: str, connection: str, separation_nm: float, tolerance: float
) -> tuple[dict[str, Extent], list[Threshold]]:
    """The extent of each state, and the `step` thresholds."""

    def path(current: Array) -> tuple[Array, Array]:
        return current, np.full(len(current), float(separation_nm))

    def grid(points: int) -> Array:
        return currents.grid(device, connection, separation_nm, points, MARGIN)

    # A looser run stops while its state is still decaying, and so overshoots an edge.
    tolerance = min(tolerance, REFERENCE_TOLERANCE)
    probe = Probe(Pair(device, model, connection, tolerance), path)
    steps = probe.from_starts(("aligned",), grid(STEP_POINTS))
    extents = survey(probe, grid(SURVEY_POINTS), also=steps)
    return extents, step_thresholds(probe, steps, extents)
