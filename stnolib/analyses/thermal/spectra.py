"""One run's spectra, condensed to a fixed number of bins that crowd where the power is."""

from collections.abc import Iterable

import numpy as np
from scipy.fft import rfft

from stnolib.model import Array

BINS = 256
# The bins share out evenly a blend of the power, its square root and the frequency axis.
_BLEND = (0.5, 0.35, 0.15)


def periodograms(segments: Iterable[Array], oscillators: int) -> Array:
    """Mean power[run, signal, bin] of the signals, less their steady parts.

    `segments` yields [sample, signal, run]. The sum of several `oscillators` comes last.
    The sine window widens a line only in second order, by 1.5/n² if the line is n bins wide, and
    its own tails fall faster than a Lorentzian's.
    """
    count, has_sum = 0, oscillators > 1
    for signals in segments:
        length, kinds, runs = signals.shape
        if not count:
            window = np.sin(np.pi / length * (np.arange(length, dtype=np.float32) + 0.5))
            power = np.zeros((runs, kinds + has_sum, length // 2 + 1), np.float32)
        count += 1
        # A run at a time, so that none rounds differently for its place in the batch.
        for run in range(runs):
            own = signals[..., run].T.copy()
            own -= own.mean(axis=1, keepdims=True)
            own *= window
            each = list(rfft(own, overwrite_x=True))
            each += [sum(each[1:oscillators], each[0])] if has_sum else []
            for total, amplitude in zip(power[run], each, strict=True):
                total += np.square(amplitude.real) + np.square(amplitude.imag)
    power *= 4 / (count * length**2)
    return power


def condensed(power: Array) -> tuple[Array, Array]:
    """BINS + 1 edges, as indices into `power`, and the power between them. Edges may repeat."""
    below = np.zeros((2, len(power) + 1))
    np.cumsum(power, dtype=float, out=below[0, 1:])
    np.cumsum(np.sqrt(power), dtype=float, out=below[1, 1:])
    measure = np.linspace(0, _BLEND[2], len(power) + 1)
    if below[0, -1] > 0:
        for weight, row in zip(_BLEND, below, strict=False):
            measure += row * (weight / row[-1])
    edges = np.searchsorted(measure, np.linspace(0, measure[-1], BINS + 1))
    # Rounding down and up in turn gives a tall, narrow peak both of its own edges.
    edges[1:-1:2] -= 1
    edges = np.sort(edges)
    return edges.astype(np.int32), np.diff(below[0, edges]).astype(np.float32)
