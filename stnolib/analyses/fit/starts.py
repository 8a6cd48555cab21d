"""Where a search begins: the best of many trials that fill the range and then run downhill.

They see only a few of the frequencies, and move together, so each step is one batch.
"""

import numpy as np

from stnolib.analyses.fit.model import Model
from stnolib.analyses.fit.values import Space
from stnolib.methods.sobol import sobol_points
from stnolib.model import Array

_TRIALS = 32
_KEPT = (8, 6, 4, 3, 2, 2)  # of the trials, for each step
_SPARE = 4  # frequencies beyond the number of parameters
_STEP, _STRIDE = 1e-4, 0.7  # in the search's coordinates: for slopes, and the longest move
_DAMPINGS = np.logspace(1, -7, 25)


def scouted(model: Model, space: Space, seed: int, start: int) -> Array:
    """The values at which search number `start`, from 2 on, begins. Each has trials of its own."""
    count, random = len(space.guess), np.random.default_rng([seed, start])
    runs = np.array_split(np.arange(len(model.measured_GHz)), count + _SPARE)
    rows = np.array([random.choice(run) for run in runs if len(run)])
    small_GHz = model.measured_GHz.mean() / 3 or 1.0

    def looked(places: Array) -> tuple[Array, Array]:
        """The misses as ratios, so that a frequency far too high does not outweigh all else."""
        trials = space.values(places)
        found, rise = model.probed(trials, rows, _STEP * space.size(trials))
        found = np.nan_to_num(found)
        misses = np.arcsinh(found / small_GHz) - np.arcsinh(model.measured_GHz[rows] / small_GHz)
        return misses, np.nan_to_num(rise) / _STEP / np.hypot(found, small_GHz)[..., None]

    first, last, low, high = map(space.place, (space.first, space.last, space.low, space.high))
    shares = sobol_points(_TRIALS * 2 ** (start - 2).bit_length(), count, seed)
    places = first + (last - first) * shares[_TRIALS * (start - 2) :][:_TRIALS]
    (misses, slopes), strides = looked(places), np.full(_TRIALS, _STRIDE)
    for kept in _KEPT:
        moves, hopes = _downhill(misses, slopes, strides)
        # A trial on a plateau may miss by less, but has less to hope for.
        best = np.argsort(hopes + 0.1 * _cost(misses), kind="stable")[:kept]
        places, misses, slopes, strides = (e[best] for e in (places, misses, slopes, strides))
        ahead = np.clip(places + moves[best], low, high)
        new_misses, new_slopes = looked(ahead)
        gains = _cost(new_misses) < _cost(misses)
        strides = np.where(gains, 2 * strides, np.linalg.norm(moves[best], axis=1) / 3)
        strides = strides.clip(max=2 * _STRIDE)
        for old, new in ((places, ahead), (misses, new_misses), (slopes, new_slopes)):
            old[gains] = new[gains]
    return space.values(places[_cost(misses).argmin()])


def _cost(misses: Array) -> Array:
    return abs(misses).mean(axis=-1)


def _downhill(misses: Array, slopes: Array, strides: Array) -> tuple[Array, Array]:
    """Each trial's longest Levenberg step within its stride, and the cost that it promises."""
    # Misses far above the median count by their size and not its square: one may be a false peak.
    weights = 1 / np.hypot(misses, 2 * np.median(abs(misses), axis=1, keepdims=True) + 1e-12)
    weighted = slopes.swapaxes(1, 2) * (weights / weights.max(axis=1, keepdims=True))[:, None]
    curvature = weighted @ slopes + _DAMPINGS[:, None, None, None] * np.eye(slopes.shape[2])
    moves = -np.linalg.solve(curvature, weighted @ misses[..., None])[..., 0]
    lengths = np.linalg.norm(moves, axis=2)
    which = np.maximum((lengths <= strides).sum(axis=0) - 1, 0), np.arange(len(strides))
    moves = moves[which] * np.minimum(1, strides / (lengths[which] + 1e-300))[:, None]
    return moves, _cost(misses + (slopes @ moves[..., None])[..., 0])
