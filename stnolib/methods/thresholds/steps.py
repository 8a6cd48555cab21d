"""The `step` thresholds: the smallest current that, switched on at once, leaves a state behind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stnolib.engine.layout import LIMITS
from stnolib.methods.thresholds.brackets import Bracket
from stnolib.methods.thresholds.extents import Edge, Extent, covered
from stnolib.methods.thresholds.following import Probe, RunEnds, find_edges
from stnolib.methods.thresholds.labels import POLARITIES, PRECESSING, Threshold, threshold
from stnolib.model import Array

NARROWEST_BAND = 0.02  # of the current: a narrower first band may have thinner forerunners


class Crossing(NamedTuple):
    below: tuple[str, ...]  # the outcomes of a step that stays below the threshold
    beyond: tuple[str, ...]
    spacing: float  # of the steps where both kinds exist, as a share of the current


CROSSINGS = {
    "I_c": Crossing(("S", "pole"), (*PRECESSING, "small", *LIMITS), 2e-3),
    "I'_c": Crossing(("S", "pole", "small", "PL", "solo"), ("AS",), 2.5e-4),
}


def step_thresholds(probe: Probe, steps: RunEnds, extents: Mapping[str, Extent]) -> list[Threshold]:
    """`steps` holds the runs from the aligned state along a rising grid."""
    probe = replace(probe, protocol="step")
    edges: dict[tuple[str, int], Edge | str] = {}
    brackets = {}
    for name, crossing in list(CROSSINGS.items())[: probe.system.count]:
        for polarity in POLARITIES:
            side = steps.where(np.flatnonzero(polarity * steps.position > 0)[::polarity])
            edges[name, polarity] = "steps near it show no clear outcome"
            if not len(side.position):
                continue
            if side.outcome[0] in LIMITS:
                edges[name, polarity] = str(side.outcome[0])
                continue
            side = _refined(probe, side, crossing, extents)
            if _is_banded(side, crossing, extents):
                edges[name, polarity] = "the outcome of a step alternates in thin bands"
            elif bracket := _bracket(side, crossing):
                brackets[name, polarity] = bracket
    edges.update(zip(brackets, find_edges(probe, list(brackets.values()))[0], strict=True))
    return [threshold(name, polarity, "step", edge) for (name, polarity), edge in edges.items()]


def _exists(states: tuple[str, ...], extents: Mapping[str, Extent], position: Array) -> Array:
    intervals = (each for state in extents if state in states for each in extents[state].intervals)
    return covered(intervals, position)


def _first_beyond(steps: RunEnds, crossing: Crossing) -> int:
    """The index of the first outward step that crosses; one past the last if none does."""
    return int(np.argmax(np.append(np.isin(steps.outcome, crossing.beyond), True)))


def _reach(steps: RunEnds, crossing: Crossing) -> float:
    """The size of current up to which the steps bear on the threshold."""
    size = np.abs(steps.position)
    first = size[min(_first_beyond(steps, crossing), len(size) - 1)]
    return float(min((1 + NARROWEST_BAND) * first, size[-1]))


def _refined(
    probe: Probe, steps: RunEnds, crossing: Crossing, extents: Mapping[str, Extent]
) -> RunEnds:
    """Add close steps wherever a step has a choice of states, and so may cross in a thin band."""
    first = steps.position[0]
    growth = np.arange(0, np.log(_reach(steps, crossing) / abs(first)), crossing.spacing)[1:]
    close = first * np.exp(growth)
    has_choice = _exists(crossing.below, extents, close) & _exists(crossing.beyond, extents, close)
    steps = RunEnds.joined([steps, probe.from_starts(("aligned",), close[has_choice])])
    return steps.where(np.argsort(np.abs(steps.position)))


def _is_banded(steps: RunEnds, crossing: Crossing, extents: Mapping[str, Extent]) -> bool:
    """Whether steps just past the first crossing miss the state beyond, although it exists.

    The outcome then alternates in bands that thin out towards zero, and no grid is sure to meet
    the first. A step that stops an oscillator is in no such band.
    """
    past = steps.where(np.arange(_first_beyond(steps, crossing), len(steps.position)))
    past = past.where(np.abs(past.position) <= _reach(steps, crossing))
    fell_back = np.isin(past.outcome, crossing.below) & np.isin(past.outcome, ("S", "PL"))
    return bool(np.any(fell_back & _exists(crossing.beyond, extents, past.position)))


def _bracket(steps: RunEnds, crossing: Crossing) -> Bracket | None:
    """A bracket at the last of the outward steps that stays below; None if they cannot tell."""
    first, size = _first_beyond(steps, crossing), np.abs(steps.position)
    stayed = np.flatnonzero(np.isin(steps.outcome[:first], crossing.below))
    # A lone unresolved step has landed on the border between two basins. More may hide a band.
    if len(stayed) == 0 or np.any(np.diff(stayed, prepend=-1) > 2):
        return None
    trail = list(zip(steps.position[stayed].tolist(), steps.state[stayed], strict=True))
    stride = float(size[min(first, len(size) - 1)] - size[stayed[-1]])
    bracket = Bracket.setting_out(crossing.below, *trail[-1], float(steps.position[-1]), stride)
    bracket.trail = trail
    return bracket
