"""Where the next line or ripple would lie, judged by what a model leaves of a spectrum."""

import numpy as np
from scipy.fft import next_fast_len, rfft

from stnolib.methods.peaks.likelihood import FEWEST_PERIODS
from stnolib.methods.peaks.noise import Noise, middle
from stnolib.model.vectors import Array

MOST_PERIODS = 300


def best_window(residual: Array, noise: Noise) -> tuple[float, int, int]:
    """The χ² gain, the start and the size of the window that stands highest above the model."""
    sums = np.concatenate([[0], np.cumsum(residual)])
    best = tallest = (0.0, 0, 1)
    size, best_rise = 1, 0.0
    while size <= len(residual) / 4:
        stride = max(1, size // 4)
        means = (sums[size::stride] - sums[:-size:stride]) / size
        top = int(np.argmax(means))
        rise = max(means[top], 0)
        # A window's mean scatters as one point when short, and as a long sum when long.
        independent = (1 + (size / noise.run) ** 2) ** 0.5 if noise.run > 1.5 else size
        gain = float(2 * independent * (rise - np.log1p(rise)) / noise.variance)
        if gain > best[0]:
            best, best_rise = (gain, top * stride, size), rise
        tallest = max(tallest, (float(rise**2 * size), top * stride, size))
        size *= 2
    # A tall line gains as much from any window that holds it, so least squares place it.
    return (best[0], *tallest[1:]) if best_rise > 3 else best


def outline(x: Array, rest: Array, start: int, size: int) -> tuple[float, float, float]:
    """The height, centre and full width of the hump in a window of what the model leaves."""
    inside = rest[start : start + size]
    weights = np.maximum(inside, 0) + 1e-300
    centre = float(np.average(x[start : start + size], weights=weights))
    height, edges = float(max(inside.mean(), weights.mean() / 2)), []
    block = max(1, size // 2)
    for side in (rest[:start][::-1], rest[start + size :]):
        count = min(len(side) // block, 64)
        low = side[: count * block].reshape(count, block).mean(axis=1) < height / 2
        edges.append(block * int(np.argmax(np.append(low, True))))
    first, last = start - edges[0], start + size - 1 + edges[1]
    step = (x[min(last + 1, len(x) - 1)] - x[max(first - 1, 0)]) / (last - first + 2)
    return 1.15 * height, centre, float(x[last] - x[first] + step)


def best_ripple(x: Array, residual: Array, noise: Noise) -> tuple[float, Array]:
    """The χ² gain and the values of the strongest sinusoid."""
    cells = min(len(x), 4 * MOST_PERIODS)
    bound = 10 * middle(np.abs(residual))
    cell = np.minimum((x * cells).astype(int), cells - 1)
    sums = np.bincount(cell, np.clip(residual, -bound, bound), cells)
    length = next_fast_len(6 * cells)
    periods = np.arange(length // 2 + 1) * cells / length
    allowed = (periods >= FEWEST_PERIODS) & (periods <= min(MOST_PERIODS, len(x) / noise.run / 6))
    transform = rfft(sums - sums.mean(), length) * allowed
    top = int(np.argmax(np.abs(transform)))
    amplitude = 2 / len(x) * transform[top] * np.exp(1j * np.pi * periods[top] * (1 - 1 / cells))
    gain = abs(amplitude) ** 2 * len(x) / 2 / noise.summed
    amplitude /= max(1, abs(amplitude))
    return float(gain), np.array([amplitude.real, -amplitude.imag, periods[top]])
