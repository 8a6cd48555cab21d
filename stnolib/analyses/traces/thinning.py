"""A trace in few points: means over bins, which are fine about its peaks."""

from collections.abc import Sequence

import numpy as np

from stnolib.model import Array

MOST_POINTS = 400
_EVEN, _ABOUT_PEAKS, _ABOUT_ONE, _SPIKES = 220, 160, 51, 10
_SPIKE = 20  # in the median miss. An analyser's noise alone seldom reaches it


def thinned(x: Array, level: Array, fitted: Array, lines: Sequence[tuple[float, float]]) -> Array:
    """The three as rows, padded with NaN. `x` rises, and each line is a centre and a width."""
    starts = np.arange(len(x))
    if len(x) > MOST_POINTS:
        edges, step = [np.linspace(0, len(x), _EVEN, endpoint=False)], np.ptp(x) / len(x)
        for centre, width in lines:
            spread = np.sinh(np.linspace(-3, 3, min(_ABOUT_ONE, _ABOUT_PEAKS // len(lines))))
            edges.append(np.searchsorted(x, centre + np.fmax(width, 4 * step) / 2 * spread))
        # A narrow line that the fit has missed must stay in sight.
        misses = abs(level - fitted)
        worst = np.argsort(misses)[-_SPIKES:]
        worst = worst[misses[worst] > _SPIKE * np.median(misses)]
        starts = np.unique(np.concatenate([*edges, worst, worst + 1]).astype(int))
        starts = starts[starts < len(x)]
    means = np.add.reduceat([x, level, fitted], starts, axis=1) / np.diff([*starts, len(x)])
    return np.pad(means, [(0, 0), (0, MOST_POINTS - len(starts))], constant_values=np.nan)
