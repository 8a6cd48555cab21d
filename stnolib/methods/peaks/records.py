"""What the fit of a trace gives, and why a line may be unresolved."""

from math import nan
from typing import NamedTuple

import numpy as np

from stnolib.model.vectors import Array

NOISE_BANDWIDTH = 1.064  # of a Gaussian filter, in its resolution bandwidth
FEWEST_POINTS = 16
LOOSEST_WIDTH = 0.3  # beyond this relative error, the error itself cannot be trusted

BELOW_BANDWIDTH = "narrower than the resolution bandwidth"
BELOW_SPACING = "narrower than the spacing of the points"
CUT_OFF = "cut off by the end of the trace"
TOO_BROAD = "too broad to tell from the background"
TOO_WEAK = "too weak to give a width"
MISSHAPEN = "no Lorentzian"


class Peak(NamedTuple):
    """One line, in the units of x and of the level. Errors are one standard deviation."""

    centre: float
    centre_error: float
    width: float = nan  # full, at half maximum, less the resolution bandwidth's share
    width_error: float = nan
    area: float = nan
    area_error: float = nan
    symmetric: float = nan
    symmetric_error: float = nan
    antisymmetric: float = nan
    antisymmetric_error: float = nan
    harmonic: int = 1
    status: str = "found"
    reason: str = ""

    def unresolved(self, reason: str) -> "Peak":
        return self._replace(width=nan, width_error=nan, status="unresolved", reason=reason)


class Fitted(NamedTuple):
    peaks: list[Peak]  # the strongest first
    curve: Array
    background: Array


def usable(x: Array, level: Array) -> Array:
    """The indices of the finite points, in order of x."""
    kept = np.flatnonzero(np.isfinite(x) & np.isfinite(level))
    return kept[np.argsort(x[kept], kind="stable")]


def is_blank(x: Array, level: Array) -> bool:
    return bool(len(x) < FEWEST_POINTS or x[0] == x[-1] or level.min() == level.max())


def blank(x: Array, level: Array) -> Fitted:
    flat = np.full(len(x), np.median(level) if len(level) else nan)
    return Fitted([], flat, flat.copy())
