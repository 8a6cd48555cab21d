"""The fit of a model to a spectrum whose noise is proportional to its level.

This is the gamma likelihood, whose estimates are unbiased for any noise of that kind. The points
are pooled into bins, which are narrow only near a line, so a long trace costs little more.
"""

from typing import NamedTuple

import numpy as np

from stnolib.methods.peaks.shapes import Model
from stnolib.model.vectors import Array

OUTLIER = 25.0  # a bin's χ² counts only logarithmically beyond this: it may hold another line
FEWEST_PERIODS = 0.7
DEEPEST = 1.0  # of a ripple, in the logarithm of the level: ±4 dB
_RUNGS = np.sinh(np.arange(-80, 81) / 6) / 2


class Bins(NamedTuple):
    nodes: Array  # two for each bin, whose mean is the bin's mean to third order
    level: Array
    extra: Array  # a known part of the level
    points: Array
    spacing: float

    def evaluate(self, model: Model) -> tuple[Array, Array]:
        curve, slopes = model.evaluate(self.nodes)
        n = len(self.points)
        return (curve[:n] + curve[n:]) / 2 + self.extra, (slopes[:, :n] + slopes[:, n:]) / 2


class Fit(NamedTuple):
    model: Model
    cost: float
    information: Array

    @property
    def covariance(self) -> Array:
        scale = np.sqrt(np.diag(self.information)) + 1e-150
        outer = np.outer(scale, scale)
        return np.linalg.inv(self.information / outer + 1e-11 * np.eye(len(scale))) / outer


def pooled(
    x: Array, level: Array, extra: Array, spacing: float, spikes: Array, *models: Model
) -> Bins:
    """Bins that are fine enough for each of the models, and that set the spikes apart."""
    periods = max(model.ripples[:, 2].max(initial=0) for model in models)
    marks = [np.linspace(0, 1, int(max(128, 6 * periods)))]
    for model in models:
        marks += [c + seen * _RUNGS for c, seen in zip(model.lines[:, 1], model.seen, strict=True)]
    starts = np.unique(np.r_[np.searchsorted(x, np.concatenate(marks)), spikes, spikes + 1])
    starts = starts[starts < len(x)]
    count = np.diff(starts, append=len(x))
    mean = np.add.reduceat(x, starts) / count
    spread = np.sqrt(np.add.reduceat((x - np.repeat(mean, count)) ** 2, starts) / count)
    nodes = np.concatenate([mean - spread, mean + spread])
    level, extra = (np.add.reduceat(values, starts) / count for values in (level, extra))
    return Bins(nodes, level, extra, count, spacing)


def fit(bins: Bins, model: Model, variance: float, run: float, steps: int = 25) -> Fit:
    """Levenberg and Marquardt's descent. `variance` is one point's, relative to the level."""
    weight = bins.points / (variance * run)
    # A bin shorter than the noise's run scatters less than its weight says.
    limit = OUTLIER * np.minimum(1, bins.points / run)
    reference = np.log(np.where(bins.level > 0, bins.level, np.abs(bins.level).mean()))

    def judged(trial: Model) -> tuple[float, Array, Array]:
        curve, slopes = bins.evaluate(trial)
        ratio = bins.level / curve
        deviance = 2 * weight * (ratio - 1 + np.log(curve) - reference)
        over = np.maximum(deviance / limit, 1)
        cost = float(np.sum(np.minimum(deviance, limit) + limit * np.log(over)))
        slopes /= curve
        weighted = slopes * (weight / over)
        return cost, weighted @ (ratio - 1), weighted @ slopes.T

    ripples, lines = len(model.ripples), len(model.lines)
    narrowest = np.log(1e-9 * bins.spacing)
    low = np.array(
        [-np.inf] * 3
        + [-DEEPEST, -DEEPEST, FEWEST_PERIODS] * ripples
        + [-80, -0.2, narrowest] * lines
    )
    high = np.array([np.inf] * 3 + [DEEPEST, DEEPEST, np.inf] * ripples + [80, 1.2, 0] * lines)
    cost, gradient, information = judged(model)
    damping = 1e-4
    for _ in range(steps):
        values = model.values
        reach = [2.0] * 3 + [1, 1, 0.25] * ripples
        for seen in model.seen:
            reach += [1.5, seen / 2, 1.5]
        held = ((values <= low) & (gradient < 0)) | ((values >= high) & (gradient > 0))
        # The second term keeps a value that the data do not fix from leaping.
        brake = damping * np.diag(information) + (0.3 + 1e30 * held) / np.square(reach)
        step = np.linalg.solve(information + np.diag(brake), gradient)
        if step @ gradient < 0.02:
            break
        step /= max(1, np.max(np.abs(step) / reach))
        trial = model.at(np.clip(values + step, low, high))
        outcome = judged(trial)
        if outcome[0] < cost:
            gain = cost - outcome[0]
            model, (cost, gradient, information) = trial, outcome
            damping /= 8
            if gain < 0.02:
                break
        else:
            damping = max(10 * damping, 0.01)
    return Fit(model, cost, information)
