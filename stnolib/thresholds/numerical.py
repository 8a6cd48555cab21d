"""The two protocols of a numerical model along the current."""

from dataclasses import replace

import numpy as np

from stnolib.dynamics.pair import Pair
from stnolib.physics import Array, Device
from stnolib.thresholds import currents
from stnolib.thresholds.extents import Edge, Extent
from stnolib.thresholds.following import Probe, Sightings, find_edges
from stnolib.thresholds.fronts import Front
from stnolib.thresholds.labels import POLARITIES, Threshold, threshold
from stnolib.thresholds.survey import survey

SURVEY_POINTS = 192
STEP_POINTS = 768
MARGIN = 1e-3  # of the window: at its very edge an oscillator takes for ever to settle

# The outcomes of a step that stays below each threshold.
BELOW_STEP = {"I_c": ("S", "pole"), "I'_c": ("S", "pole", "PL", "solo")}


def along_current(
    device: Device, model: str, connection: str, separation_nm: float, tolerance: float
) -> tuple[dict[str, Extent], list[Threshold]]:
    """The extent of each state, and the `step` thresholds."""

    def path(current: Array) -> tuple[Array, Array]:
        return current, np.full(len(current), float(separation_nm))

    def grid(points: int) -> Array:
        return currents.grid(device, connection, separation_nm, points, MARGIN)

    probe = Probe(Pair(device, model, connection, tolerance), path)
    steps = probe.from_starts(("aligned",), grid(STEP_POINTS))
    extents = survey(probe, grid(SURVEY_POINTS), also=steps)
    return extents, _step_thresholds(replace(probe, protocol="step"), steps)


def _step_thresholds(probe: Probe, steps: Sightings) -> list[Threshold]:
    edges: dict[tuple[str, int], Edge | None] = {}
    fronts = {}
    for name, below in BELOW_STEP.items():
        for polarity in POLARITIES:
            side = steps.where(np.flatnonzero(polarity * steps.position > 0)[::polarity])
            edges[name, polarity] = None
            if front := _front_before_crossing(side, below):
                fronts[name, polarity] = front
    edges.update(zip(fronts, find_edges(probe, list(fronts.values()))[0], strict=True))
    return [threshold(name, polarity, "step", edge) for (name, polarity), edge in edges.items()]


def _front_before_crossing(steps: Sightings, below: tuple[str, ...]) -> Front | None:
    """A front at the last of the outward steps that stays below; None if they cannot tell."""
    is_below, is_unresolved = np.isin(steps.outcome, below), steps.outcome == "unresolved"
    crossing = np.append(np.flatnonzero(~is_below & ~is_unresolved), len(is_below))[0]
    stayed = np.flatnonzero(is_below[:crossing])
    if len(stayed) == 0:
        return None
    # A lone unresolved step has landed on the border between two basins. More may hide a band.
    if np.any(np.diff(stayed, prepend=-1) > 2):
        return None
    trail = list(zip(steps.position[stayed].tolist(), steps.state[stayed], strict=True))
    stride = abs(steps.position[min(crossing, len(is_below) - 1)] - trail[-1][0])
    front = Front.setting_out(below, *trail[-1], float(steps.position[-1]), float(stride))
    front.trail = trail
    return front
