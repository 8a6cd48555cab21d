"""Each run's mean of exp(iΔφ), from the signals that also give its spectra.

A phase is that of the analytic signal. The angle of m would not do: it runs unevenly on a flat
orbit, so that even a rigid lock would seem to waver.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.fft import ifft, rfft

from stnolib.analyses.thermal.point import Point, Timing
from stnolib.model import Array


class Phasors:
    """Of the first two oscillators, or of one against a source. With neither, they are NaN."""

    def __init__(self, point: Point, timing: Timing) -> None:
        self._has_partner, self._order = point.system.count > 1, point.order
        self._source_gain = point.scales["omega"] * timing.interval
        self._means: list[list[complex]] = []

    def watching(self, segments: Iterable[Array]) -> Iterator[Array]:
        """Passes on each [sample, signal, run]."""
        for signals in segments:
            # A run at a time, so that none rounds differently for its place in the batch.
            self._means.append([self._mean(own) for own in signals.T])
            yield signals

    def columns(self) -> dict[str, Array]:
        means = np.array([sum(own) / len(own) for own in zip(*self._means, strict=True)])
        return {"cosine": means.real, "sine": means.imag}

    def _mean(self, signals: Array) -> complex:
        if self._has_partner:
            first, second = _unit_phasor(signals[0]), _unit_phasor(signals[1])
        elif self._source_gain:
            samples = signals.shape[1] * len(self._means) + np.arange(signals.shape[1])
            first = _unit_phasor(signals[0]) ** self._order
            second = np.exp(1j * self._source_gain * samples)
        else:
            return complex(np.nan, np.nan)
        return complex((first * second.conj()).mean())


def _unit_phasor(signal: Array) -> Array:
    positive = rfft(signal)
    positive[0] = 0
    analytic = ifft(positive, len(signal))
    return analytic * (1 / (np.abs(analytic) + 1e-30))
