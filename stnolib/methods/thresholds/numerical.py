"""The two protocols of a numerical model along the current."""

import math
from functools import partial

import numpy as np

from stnolib.engine.scales import current_scales
from stnolib.methods.thresholds import currents, labels
from stnolib.methods.thresholds.extents import Edge, Extent, Interval
from stnolib.methods.thresholds.following import Probe
from stnolib.methods.thresholds.labels import POLARITIES, Threshold
from stnolib.methods.thresholds.onsets import along_currents, rest_end
from stnolib.methods.thresholds.steps import step_thresholds
from stnolib.methods.thresholds.survey import survey
from stnolib.model import Array
from stnolib.model.system import System, at

POINTS_WITH_FORMULAS, POINTS_ELSEWHERE = 192, 64  # of a survey, for each polarity
STEPS_PER_POINT = 4
MARGIN = 2e-4  # of the precession range: the grid closes in so far, but for its last points
_LAST_MARGINS = (2e-5, 0.0)  # the pendulum takes only the first: on an edge it has no damping
PAST_ONSET, SCALES = 3.0, 2.0  # with no such range, a search reaches the larger multiple


def search_range(
    system: System, separation_nm: float, within_mA: tuple[float, float] | None = None
) -> tuple[tuple[float, float], tuple[float, float], dict[int, Edge | str]]:
    """Its ends; the precession range, if it is a pair of the paper's discs; and where rest ends."""
    has_orbit_formulas = system.is_pair or system.model == "pendulum"
    both = (
        system.device.discs.precession_range(system.connection)
        if has_orbit_formulas
        else (0.0, 0.0)
    )
    limits = within_mA or (both if system.model == "pendulum" else (None, None))
    onsets = {
        polarity: rest_end(system, separation_nm, polarity, limit)
        for polarity, limit in zip(POLARITIES, limits, strict=True)
    }
    return within_mA or _reach(system, separation_nm, both, onsets), both, onsets


def along_current(
    system: System, separation_nm: float, within_mA: tuple[float, float] | None
) -> tuple[dict[str, Extent], list[Threshold], Array]:
    """The extent of each state, the thresholds, and the currents at which it first looked."""
    system, device = system.strict(), system.device
    ends, both, onsets = search_range(system, separation_nm, within_mA)

    def grid(points: int) -> Array:
        inner = currents.grid(device, system.connection, separation_nm, points, MARGIN, ends)
        last = np.outer(
            [end for end in ends if end], 1 - np.array(_LAST_MARGINS[: 1 + system.is_full])
        )
        return np.union1d(inner, last[np.isin([end for end in ends if end], both)])

    points = POINTS_WITH_FORMULAS if both[0] < both[1] else POINTS_ELSEWHERE
    first, probe = grid(points), Probe(system, partial(at, separation_nm=float(separation_nm)))
    steps = probe.from_starts(("aligned",), grid(STEPS_PER_POINT * points))
    family = along_currents(system, at(0.0, float(separation_nm)), (first[0], first[-1]))
    extents = survey(probe, first, family, steps)
    extents = {state: _snapped(extent, onsets) for state, extent in extents.items()}
    rows = labels.ramp_thresholds(extents, onsets) + step_thresholds(probe, steps, extents)
    rows = [_at_zero(row, onsets[row.polarity], extents) for row in rows]
    return extents, rows, first


def _snapped(extent: Extent, onsets: dict[int, Edge | str]) -> Extent:
    """The end of rest has one value, also as the edge of an orbit that grows from nothing there."""

    def snapped(edge: Edge) -> Edge:
        onset = onsets[1 if edge.position > 0 else -1]
        if isinstance(onset, str) or onset.is_open or not (edge.is_exact and onset.position):
            return edge
        is_same = abs(abs(edge.position) - onset.position) < edge.uncertainty + onset.uncertainty
        return (onset if edge.position > 0 else onset.mirrored()) if is_same else edge

    return extent._replace(intervals=[Interval(*map(snapped, each)) for each in extent.intervals])


def _reach(
    system: System, separation_nm: float, both: tuple[float, float], onsets: dict[int, Edge | str]
) -> tuple[float, float]:
    """The precession range, or else a multiple of the linear instability. It holds any onset."""
    sizes = [e.position if isinstance(e, Edge) and not e.is_open else 0.0 for e in onsets.values()]
    if both[0] < both[1]:
        low, high = (
            edge if size < abs(edge) else math.copysign(1.1 * size, edge)
            for edge, size in zip(both, sizes, strict=True)
        )
        return low, high
    least = SCALES * current_scales(system, at(0.0, separation_nm))[0]
    low, high = (float(f"{max(PAST_ONSET * (size or max(sizes)), least):.3g}") for size in sizes)
    return -low, high


def _at_zero(row: Threshold, onset: Edge | str, extents: dict[str, Extent]) -> Threshold:
    """Where nothing holds the magnets, as in a lone disc, the least current moves them."""
    is_free = isinstance(onset, Edge) and onset.position == 0 and not onset.is_open
    precesses = any(
        inner.position < 0.01 * outer.position
        for state in labels.PRECESSING
        for inner, outer in extents[state].outward(row.polarity).intervals[:1]
    )
    if is_free and precesses and row.threshold in ("I_b", "I_c"):
        return labels.threshold(row.threshold, row.polarity, row.protocol, onset)
    return row
