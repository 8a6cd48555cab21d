"""A trace's noise, measured on the trace: its size, its correlation, and how it grows."""

from typing import NamedTuple

import numpy as np

from stnolib.model.vectors import Array


class Noise(NamedTuple):
    variance: float  # of one point
    run: float  # so many neighbouring points count as one

    @property
    def summed(self) -> float:
        """What each point adds to the variance of a long sum."""
        return self.variance * self.run


def middle(values: Array) -> float:
    """The median, or the upper of two, without the overhead of NumPy's."""
    half = len(values) // 2
    return float(np.partition(values, half)[half])


def bends(values: Array, lag: int) -> Array:
    """Second differences, scaled to keep the variance of independent points."""
    return (values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]) / np.sqrt(6)


def mean_square(values: Array) -> float:
    """Without the outliers that lines leave. A coarsely rounded trace has a median of zero."""
    sizes = np.abs(values)
    moved = sizes[sizes > 0]
    if not len(moved):
        return 0.0
    kept = sizes[sizes <= 12 * middle(moved)]
    return float(np.mean(kept * kept))


def rounding(values: Array) -> float:
    """Half the step to which the values were rounded, or 0."""
    levels = np.unique(values[:: 1 + len(values) // 2000])
    return middle(np.diff(levels)) / 2 if 1 < len(levels) < min(len(values), 2000) / 8 else 0.0


def spikes(values: Array, lag: int) -> Array:
    """The indices of the points, 200 at most, that stand far above their neighbours."""
    rises = -bends(values, lag)
    high = np.flatnonzero(rises > 8 * middle(np.abs(rises)))
    return lag + high[np.argsort(rises[high])[-200:]]


def independent_lag(values: Array, expected: float) -> int:
    """How many points apart the noise is independent: where the differences stop growing."""
    lag, last = 1, mean_square(bends(values, 1))
    while lag <= len(values) / 32:
        now = mean_square(bends(values, 2 * lag))
        if now <= (1.15 + 2 * np.sqrt(lag / len(values))) * last:
            return 2 * lag
        lag, last = 2 * lag, now
    return int(np.clip(2 * expected, 2, max(2, len(values) // 16)))


def measured(residual: Array, lag: int, least: float) -> Noise:
    """From differences, which a background that is not fitted yet hardly touches."""
    variance = max(mean_square(bends(residual, lag)), least**2)
    lags = np.unique(np.linspace(1, lag, min(lag, 9)).round().astype(int))
    apart = np.array([mean_square(residual[k:] - residual[:-k]) for k in lags])
    if not apart[-1]:
        return Noise(variance, 1.0)
    correlation = np.interp(np.arange(1, lag), lags, 1 - apart / apart[-1])
    return Noise(variance, max(1.0, 1 + 2 * float(correlation.sum())))


def excess(residual: Array, points: float, noise: Noise) -> float:
    """By what factor the variance of means over so many points exceeds the noise's; 1 if unsure."""
    size = int(np.clip(points, 1, max(1, len(residual) // 16)))
    count = len(residual) // size
    means = residual[: count * size].reshape(count, size).mean(axis=1)
    ratio = (1.48 * middle(np.abs(means))) ** 2 * max(size, noise.run) / noise.summed
    return ratio if ratio > 1.3 + 6 / np.sqrt(count) else 1.0


def likeliest_lift(residual: Array, curve: Array, lag: int, lifts: Array) -> tuple[float, float]:
    """The lift for which the scatter is proportional to curve + lift, and its χ² gain over none."""
    squares = bends(residual, lag) ** 2
    before, here, after = curve[: -2 * lag], curve[lag:-lag], curve[2 * lag :]
    mean = (before + 4 * here + after) / 6
    spread = np.maximum((before**2 + 4 * here**2 + after**2) / 6 - mean**2, 0)
    # Points of like level are pooled, so that each lift costs little.
    group = (8 * np.log(mean / mean.min())).astype(int)
    count = np.bincount(group)
    filled = count > 0
    count = count[filled]
    squares, mean, spread = (np.bincount(group, v)[filled] / count for v in (squares, mean, spread))
    lifts = np.append(0.0, lifts[lifts > -0.9 * curve.min()])
    variance = (mean + lifts[:, None]) ** 2 + spread
    cost = count.sum() * np.log((squares / variance) @ count + 1e-300) + np.log(variance) @ count
    best = int(np.argmin(cost))
    return float(lifts[best]), float(cost[0] - cost[best]) / 2  # neighbouring bends share points
