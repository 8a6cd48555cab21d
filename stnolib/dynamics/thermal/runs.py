"""Noisy runs from one start, LANES at a time, and what each has measured."""

import math
from collections.abc import Iterator

import numpy as np

from stnolib.dynamics.layout import LANES
from stnolib.dynamics.outcomes import POLE_AMPLITUDE
from stnolib.dynamics.thermal import kernel as at
from stnolib.dynamics.thermal.point import Point, Timing
from stnolib.model import Array


class Batch:
    """One run for each of up to LANES `streams`: 64-bit numbers that fix their noise."""

    def __init__(self, point: Point, timing: Timing, start: Array, streams: Array) -> None:
        self._timing, self._count = timing, len(streams)
        self._settings = _settings(point, timing)
        self._rows = rows = np.zeros((at.ROWS, LANES))
        rows[at.MOMENTS : at.COUNTER] = start["state"].reshape(6, 1)
        rows[at.COUNTER].view(np.uint64)[: len(streams)] = streams
        x, y, _ = start["state"].T
        one, two = np.arctan2(y, x)
        locking = math.remainder(one - self._settings.sense * two, at.TURN)
        rows[at.OFFSETS : at.AGES] = np.reshape([one, two, locking], (3, 1))
        rows[at.BRISK : at.PENDING] = (start["turns"] == 1)[:, None]

    def segments(self) -> Iterator[Array]:
        """Integrates. Yields m_x[sample, oscillator, run], each time in the same memory."""
        timing, lanes = self._timing, self._rows.ravel()
        signals = np.empty((timing.segment, 2, LANES), np.float32)
        at.advance(lanes, signals[:0], timing.transient, timing.stride, self._settings)
        self._rows[at.PENDING :] = 0
        for _ in range(timing.segments):
            at.advance(lanes, signals, timing.segment, timing.stride, self._settings)
            yield signals[..., : self._count]

    def measured(self) -> dict[str, Array]:
        """Means over the segments, with runs along the last axis. A failed run's are all NaN."""
        timing, rows, c = self._timing, self._rows[:, : self._count], self._settings
        duration, steps = timing.samples * timing.interval, timing.samples * timing.stride
        phases, turning = rows[at.PHASES : at.COUNTS], rows[at.TURNING : at.HEIGHTS]
        squares = rows[at.SQUARES :] / (2 * steps)
        floors = np.maximum([[c.floor1], [c.floor2]], POLE_AMPLITUDE**2)
        moves = (1 - squares > floors) & ((np.abs(phases) > at.TURN) | (turning > 0))
        # The last stay may yet become long enough to count as locking.
        decided = timing.samples - rows[at.PENDING]
        locked = np.where(decided > timing.samples / 2, rows[at.LOCKED], np.nan)
        means = {
            "velocity": np.where(moves, phases / duration, 0.0),
            "turn_rate": rows[at.COUNTS : at.COUNTS + 2] / duration,
            "turning": np.where(moves, turning / timing.samples, 0.0),
            "mz": rows[at.HEIGHTS : at.SQUARES] / (2 * steps),
            "mz_squared": squares,
            "slip_rate": rows[at.COUNTS + 2] / duration,
            "locked": np.where(moves.all(axis=0), locked / np.maximum(decided, 1), 0.0),
        }
        is_finite = np.isfinite(phases + squares).all(axis=0)
        return {name: np.where(is_finite, mean, np.nan) for name, mean in means.items()}


def _settings(point: Point, timing: Timing) -> at.Settings:
    alpha, k, h_z = point.pair.device.layer
    clock = 1 + alpha**2
    values = (
        *(alpha, k, h_z),
        *point.drives,
        *point.pair.device.skews,
        *point.tensor,
        timing.step / clock,
        math.sqrt(2 * alpha * point.theta * timing.step) / clock,
        point.sense,
        *point.floors(),
        *(time / timing.interval for time in point.hold_times()),
    )
    return at.Settings(*map(float, values))
