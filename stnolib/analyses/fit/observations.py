"""The measured numbers as one vector: the frequencies, then the logarithms of widths and powers."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.special import fdtrc

from stnolib.model import Array

Data: TypeAlias = Mapping[str, Sequence[Any]]
NOUNS = ("frequencies", "linewidths", "powers")
OUTLIER = 4.0  # in the scatter of the others
# Relative to the frequency. A miss below the first is no outlier or misfit, as a macrospin is not
# that good; below the second it is the solver's own.
HARMLESS, ROUNDING = 1e-4, 1e-6
_BY_CHANCE = 3.1  # standard deviations: once in a thousand
_TERMS = 5  # of the polynomial that stands for a smooth miss


class Observations:
    """Frequencies, linewidths and powers each have a scatter of their own, in their stated errors.

    `row` is each one's row of the data, and `sort` its index in `NOUNS`.
    """

    def __init__(self, settings: Data, data: Data, parameters: int) -> None:
        self.frequency = np.array(data["frequency_GHz"], float)
        blank = np.full(len(self.frequency), np.nan)
        self.width_unit = unit = "mT" if "linewidth_mT" in data else "MHz"
        names = (f"linewidth_{unit}", f"linewidth_error_{unit}", "power_nW", "power_error_nW")
        error, width, width_error, power, power_error = (
            np.array(data.get(name, blank), float) for name in ("frequency_error_GHz", *names)
        )
        self.has_width, self.has_power, self.parameters = width > 0, power > 0, parameters
        width, width_error = width[self.has_width], width_error[self.has_width]
        power, power_error = power[self.has_power], power_error[self.has_power]
        self.values = np.concatenate([self.frequency, np.log(width), np.log(power)])
        self.sort, self.row = np.nonzero([np.isnan(blank), self.has_width, self.has_power])
        self.is_frequency, self.is_width, self.is_power = (self.sort == n for n in range(3))
        self._places = np.transpose(list(settings.values()))[self.row]
        stated = [error, width_error / width, power_error / power]
        self.are_stated = [bool((each > 0).any()) for each in stated]
        self.errors = np.concatenate(
            [np.where(e > 0, e, np.median(e[e > 0]) if (e > 0).any() else 1.0) for e in stated]
        )
        self._sizes = np.where(self.is_frequency, self.frequency.max() or 1.0, 10.0) / self.errors

    def misses(self, model: Array) -> Array:
        """In the stated errors. A point that is unresolved counts as far off."""
        far = np.where(self.is_power, self.values - 10, -1.0)
        return (np.where(np.isnan(model), far, model) - self.values) / self.errors

    def scatter(self, misses: Array, used: Array | None = None, least: float = HARMLESS) -> Array:
        """For each observation, that of its kind: robust, or with `used` the rms of those.

        Stated errors are never taken to be too large.
        """
        scatter = np.ones(len(misses))
        for sort, is_stated in enumerate(self.are_stated):
            own = self.sort == sort
            sizes = np.sort(abs(misses[own if used is None else own & used]))
            if not len(sizes):
                continue
            fitted = min(self.parameters, len(sizes) - 1)
            spare = len(sizes) - fitted
            # Rousseeuw's median, past the misses that the parameters can cancel.
            robust = 1.4826 * (1 + 5 / spare) * sizes[(len(sizes) + fitted) // 2]
            found = robust if used is None else np.sqrt(np.sum(sizes**2) / spare)
            scatter[own] = max(found, is_stated, least * np.median(self._sizes[own]))
        return scatter

    def cost(self, misses: Array, scatter: Array) -> float:
        """χ² for small misses, and little more for large ones."""
        return float(6 * np.log1p((misses / scatter) ** 2 / 6).sum())

    def inliers(self, misses: Array) -> Array:
        close = abs(misses) < OUTLIER * self.scatter(misses)
        return abs(misses) < OUTLIER * self.scatter(misses, close)

    def follow_a_trend(self, misses: Array, used: Array) -> bool:
        """Whether some misses of one kind are more like their neighbours than noise would be."""
        places, misses = self._places[used], misses[used]
        if (abs(misses) <= HARMLESS * self._sizes[used]).all():
            return False
        for along in range(places.shape[1]):
            place = np.unique(np.roll(places, -along - 1, axis=1), axis=0, return_inverse=True)[1]
            means = np.bincount(place, misses) / np.bincount(place)
            likeness = 1 - np.sum(np.diff(means) ** 2) / (2 * means @ means)
            if likeness * np.sqrt(len(means)) > _BY_CHANCE:
                return True
            # A few jumps hide a trend from that test, but not from the median bend.
            if len(means) >= 8:
                noise = np.median(abs(np.diff(means, 2))) / np.sqrt(6)
                if np.median(abs(means)) > (2 + 40 / len(means)) * noise:
                    return True
            if self._are_smooth(places[:, along], misses):
                return True
        return False

    def _are_smooth(self, x: Array, misses: Array) -> bool:
        """Fisher's test of a polynomial. It sees a drift at one end, which the others miss."""
        if len(set(x)) <= _TERMS + 2 or (spare := len(x) - _TERMS - self.parameters) < 1:
            return False
        basis = np.vander((x - x.mean()) / x.std(), _TERMS)
        smooth = basis @ np.linalg.lstsq(basis, misses, rcond=None)[0]
        ratio = np.sum(smooth**2) / _TERMS / (np.sum((misses - smooth) ** 2) / spare)
        return bool(fdtrc(_TERMS, spare, ratio) < 1e-3)
