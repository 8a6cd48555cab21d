"""Follows many conservative orbits at once, each for exactly one period."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from stnolib.model import Array
from stnolib.teaching.averaging.inputs import shown

_TOLERANCE = 1e-12
_ESCAPE = 100.0  # in sizes of the space
_MAX_EVALUATIONS = 30_000
_MAX_DOUBLINGS = 30


class Tracer:
    """Orbits of `flow` through `starts`. Each has its own clock, so that one step suits all."""

    def __init__(self, flow: Callable[[Array], Array], starts: Array, size: float) -> None:
        self._flow, self._starts, self._size = flow, starts, size
        self._evaluations = 0
        self._velocities = flow(starts)

    def periods(self) -> Array:
        speed = np.linalg.norm(self._velocities, axis=0)
        if not speed.all():
            raise ValueError(
                f"energy: it is flat at {shown(self._starts[:, speed.argmin()])}, "
                "so no orbit passes there. Move `inner` or `outer`."
            )
        nudge = 1e-4 * self._size
        ahead = self._flow(self._starts + nudge * self._velocities / speed)
        bending = np.linalg.norm(ahead - self._velocities, axis=0) / nudge
        # A little more than the period of a circle that bends as the orbit does at its start.
        span = 7 / np.maximum(bending, speed / self._size)
        periods, elapsed = np.full(len(speed), np.nan), np.zeros(len(speed))
        left, points = np.arange(len(speed)), self._starts
        for _ in range(_MAX_DOUBLINGS):
            run = self._follow(left, points, span[left], dense_output=True)
            periods[left] = elapsed[left] + span[left] * self._returns(left, run, span[left])
            is_out = np.isnan(periods[left])
            left, points = left[is_out], run.y[:, -1].reshape(points.shape)[:, is_out]
            if not len(left):
                return periods
            elapsed, span = elapsed + span, 2 * span
        raise self._unclosed(left[0])

    def samples(self, periods: Array, count: int) -> Array:
        """(coordinate, orbit, sample) at equal times. A negative period runs backwards."""
        every = np.arange(len(periods))
        run = self._follow(every, self._starts, periods, t_eval=np.arange(count) / count)
        return run.y.reshape(*self._starts.shape, count)

    def _follow(self, orbits: Array, points: Array, spans: Array, **options: Any) -> Any:
        def rates(_: float, state: Array) -> Array:
            now = state.reshape(points.shape)
            distance = np.abs(now - self._starts[:, orbits]).max(axis=0)
            self._evaluations += 1
            if distance.max() > _ESCAPE * self._size or self._evaluations > _MAX_EVALUATIONS:
                raise self._unclosed(orbits[distance.argmax()])
            return (self._flow(now) * spans).ravel()

        run = solve_ivp(
            rates,
            (0, 1),
            points.ravel(),
            "DOP853",
            rtol=_TOLERANCE,
            atol=_TOLERANCE * self._size,
            first_step=1e-3,
            max_step=1 / 16,
            **options,
        )
        if not run.success:
            raise self._unclosed(orbits[0])
        return run

    def _returns(self, orbits: Array, run: Any, spans: Array) -> Array:
        """When each orbit first passes its start again, as a share of the run; NaN if never."""
        starts, headings = self._starts[:, orbits], self._velocities[:, orbits]
        away = run.y.reshape(*starts.shape, -1) - starts[..., None]
        lead = (away * headings[..., None]).sum(axis=0)
        which, step = np.nonzero((lead[:, :-1] < 0) & (lead[:, 1:] >= 0))
        found = np.full(len(orbits), np.nan)
        if not len(which):
            return found
        low, high, heading = run.t[step], run.t[step + 1], headings[:, which]
        time = low + (high - low) * lead[which, step] / (lead[which, step] - lead[which, step + 1])
        for _ in range(6):
            points = run.sol(time).reshape(*starts.shape, -1)[:, which, np.arange(len(which))]
            miss = points - starts[:, which]
            change = (miss * heading).sum(axis=0) / (heading**2).sum(axis=0) / spans[which]
            time = np.clip(time - change, low, high)
        # A dented orbit also crosses the starting line far from its start.
        is_back = np.abs(miss).max(axis=0) < 1e-5 * np.abs(away).max(axis=(0, 2))[which]
        np.fmin.at(found, which[is_back], time[is_back])
        return found

    def _unclosed(self, orbit: int) -> ValueError:
        return ValueError(
            f"energy: the orbit through {shown(self._starts[:, orbit])} does not close. It is open "
            "or on a separatrix, or the energy is too rough to follow. Move `inner` and `outer`, "
            "drop any large constant, and use units in which the coordinates are of like size."
        )
