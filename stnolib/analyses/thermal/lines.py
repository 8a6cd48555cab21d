"""The mean of many runs' spectra, and the width of its tallest line.

The width is first read off the smoothed spectrum, which assumes no shape. Where that reading is
noisy, a fit replaces it, provided that the fit describes the line within the noise.
"""

from typing import NamedTuple

import numpy as np

from stnolib.model import Array

LEAST_BINS = 8  # across a line. The window then widens it by 2 % at most
LEAST_SAMPLES = 200  # independent ones within the line, over all runs
_ENOUGH_SAMPLES = 6000  # for a reading good to 5 %. A fit's own bias would then show
_REACH, _PER_WIDTH = 4, 32  # a line is examined this many widths to each side, in such steps
_SMOOTHING = 0.12  # in widths. With the kernel below, it widens a Lorentzian by 1 %
_GAP = 0.35  # of the height: a dip this deep parts two peaks
_GROUPS, _RESAMPLES = 32, 100
_MOST_ROUNDS = 40
_FITTED = np.linspace(-1.5, 1.5, 37)  # edges of the bins, in widths
_BOUNDS = ([-1, -1, -3, 1e-3, -0.2], [1, 1, 3, 6, 0.2])  # of the parameters of `_log_shape`
_MISFIT = 0.01  # the chance of refusing a fit that is right
_WINDOW_VARIANCE = 1.5  # the sine window leaves this many times fewer independent samples


class Line(NamedTuple):
    """Frequencies are in bins of the periodogram."""

    status: str
    width: float = np.nan
    width_error: float = np.nan
    core_share: float = np.nan


class Spectra:
    """`power[run, n]` lies between `edges[run, n]` and the next edge, in periodogram bins."""

    def __init__(self, edges: Array, power: Array) -> None:
        self.runs, self._top = len(edges), float(edges.max())
        self._edges = edges
        below = np.pad(np.cumsum(power, axis=1, dtype=float), ((0, 0), (1, 0)))
        # The runs are laid end to end, so that one interpolation serves all.
        self._shifts = (self._top + 1) * np.arange(self.runs)[:, None]
        self._places, self._below = (edges + self._shifts).ravel(), below.ravel()
        self.total = float(below[:, -1].mean())

    def between(self, edges: Array) -> Array:
        """Each run's power in other bins."""
        places = np.clip(edges, 0, self._top) + self._shifts
        return np.diff(np.interp(places, self._places, self._below), axis=1)

    def mean(self) -> tuple[Array, Array]:
        """Edges, no more than one run has, and the mean power between them."""
        every = np.sort(self._edges, axis=None)
        edges = np.unique([0, *every[self.runs // 2 :: self.runs][1:-1], self._top])
        return edges, self.between(edges).mean(axis=0)

    def line(self, segments: float) -> Line:
        """`segments` is the number of periodograms in one run's spectrum."""
        if not self.total > 0:
            return Line("unresolved")
        edges, power = self.mean()
        shares = np.cumsum(np.append(0, power)) / self.total
        low, centre, high = np.interp([0.1, 0.5, 0.9], shares, edges)
        # Closing in from a wide view keeps a spike of noise from passing for the line.
        width = float(high - low)
        least = max(LEAST_BINS, LEAST_SAMPLES / (self.runs * segments))
        for _ in range(_MOST_ROUNDS):
            places, profiles = self._smoothed(centre, width)
            profile = profiles.mean(axis=0)
            above = profile > profile.max() / 2
            first, last = _tallest(profile)
            found = (places[1] - places[0]) * _width_of(profile[first:last])
            centre = places[first:last][above[first:last]].mean()
            if found < least:
                return Line("unresolved")
            if abs(found - width) < 0.03 * width:
                break
            width = found
        if above[:first].any() or above[last:].any() or self._has_rival(places, profile.max()):
            return Line("split")
        inside = places[first:last][above[first:last]]
        # A line that runs into either end of the spectrum has no second flank.
        if min(inside[0], self._top - inside[-1]) < 0.25 * found or above[[0, -1]].any():
            return Line("unresolved")
        read = (found, (places[1] - places[0]) * _scatter(profiles))
        is_noisy = self.runs * segments * found < _ENOUGH_SAMPLES
        width, error = (self._fitted(centre, found, segments) if is_noisy else None) or read
        core = self.between(centre + np.array([-0.5, 0.5]) * width).mean() / self.total
        return Line("resolved", width, error, float(core))

    def _fitted(self, centre: float, width: float, segments: float) -> tuple[float, float] | None:
        """The width and its error, by Whittle's likelihood."""
        from scipy.optimize import least_squares
        from scipy.special import chdtri

        edges = centre + width * _FITTED
        edges = edges[(edges > 0) & (edges < self._top)]
        each, x = self.between(edges), ((edges[1:] + edges[:-1]) / 2 - centre) / width
        mean = each.mean(axis=0)
        if not mean.min() > 0:
            return None

        def deviance(parameters: Array) -> Array:
            excess = np.log(mean / mean.max()) - _log_shape(x, *parameters)
            return np.sign(excess) * np.sqrt(2 * np.abs(np.expm1(excess) - excess))

        fit = least_squares(deviance, [0, 0, 0, 0.5, 0], bounds=_BOUNDS)
        samples = self.runs * segments * (edges[1] - edges[0]) / _WINDOW_VARIANCE
        if not fit.success or 2 * fit.cost * samples > chdtri(len(x) - len(fit.x), _MISFIT):
            return None
        width *= np.exp(fit.x[0])
        # What each run alone would add to the width, to first order.
        pulls = each / mean @ np.linalg.pinv(fit.jac)[0]
        spread = pulls.std(ddof=1) if self.runs > 1 else np.nan
        return width, width * spread / np.sqrt(self.runs)

    def _smoothed(self, centre: float, width: float) -> tuple[Array, Array]:
        """Each run's power at even steps, under a Gaussian kernel of fourth order."""
        x = np.arange(-_PER_WIDTH // 2, _PER_WIDTH // 2 + 1) / (_SMOOTHING * _PER_WIDTH)
        kernel = (3 - x * x) * np.exp(-x * x / 2)
        steps = _REACH * _PER_WIDTH + len(x) // 2
        edges = centre + (np.arange(-steps, steps + 2) - 0.5) * (width / _PER_WIDTH)
        windows = np.lib.stride_tricks.sliding_window_view(self.between(edges), len(x), axis=1)
        places = (edges[1:] + edges[:-1])[len(x) // 2 : -(len(x) // 2)] / 2
        return places, np.einsum("rpk,k->rp", windows, kernel / kernel.sum())

    def _has_rival(self, places: Array, height: float) -> bool:
        """Whether the spectrum reaches half of that height again, beyond the places examined."""
        step = places[1] - places[0]
        middles, half = self.mean()[0], _PER_WIDTH / 4 * step
        middles = middles[(middles < places[0]) | (middles > places[-1])]
        power = self.between(np.ravel([middles - half, middles + half], "F"))[:, ::2].mean(axis=0)
        return bool((power * step / (2 * half) > height / 2).any())


def _log_shape(
    x: Array, log_width: float, centre: float, log_height: float, tails: float, skew: float
) -> Array:
    """Pearson's type VII: a Gaussian as `tails` tends to 0, a Lorentzian at 1, and wider beyond.

    `skew` stretches one flank as much as it shrinks the other.
    """
    u = 2 * (x - centre) / np.exp(log_width)
    u = u / (1 + skew * u / np.sqrt(0.5 + 0.5 * u * u))
    return log_height - np.log1p((2**tails - 1) * u * u) / tails


def _tallest(profile: Array) -> tuple[int, int]:
    """The slice of the tallest peak, from the gap on one side to that on the other."""
    peak, gaps = profile.argmax(), np.flatnonzero(profile < _GAP * profile.max())
    return gaps[gaps < peak].max(initial=0), gaps[gaps > peak].min(initial=len(profile)) + 1


def _width_of(profiles: Array) -> Array:
    """How many steps lie above half of the maximum, with straight lines between them."""
    excess = profiles - profiles.max(axis=-1, keepdims=True) / 2
    left, right = excess[..., :-1], excess[..., 1:]
    above = np.maximum(left, 0) + np.maximum(right, 0)
    return np.sum(above / (np.abs(left) + np.abs(right) + 1e-300), axis=-1)


def _scatter(profiles: Array) -> float:
    """The width's standard error, by a bootstrap over groups of runs."""
    count = min(len(profiles), _GROUPS)
    if count < 2:
        return np.nan
    groups = np.array([profiles[group::count].mean(axis=0) for group in range(count)])
    picks = np.random.RandomState(0).randint(count, size=(_RESAMPLES, count))
    widths = _width_of(groups[picks].mean(axis=1))
    return float(widths.std(ddof=1) * np.sqrt(count / (count - 1)))
