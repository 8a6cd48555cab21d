"""The rise times of the current that take a pair from rest to locking."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from stnolib.engine import layout
from stnolib.engine.running import Batch
from stnolib.methods.rest import aligned
from stnolib.methods.runs import run
from stnolib.model import Array
from stnolib.model.system import System, at

RISES_PER_OCTAVE = 16
_INSERTED, _ROUNDS = 7, 2  # each round cuts a bracket into eight


def rise_outcomes(pair: System, current: Array, separation: Array, rise: Array) -> Array:
    """Outcome codes of linear rises from the aligned state; a rise of 0 is a step."""
    current, separation, rise = np.broadcast_arrays(current, separation, rise)
    final, gap, time = current.ravel(), separation.ravel(), rise.ravel()
    points, origin = at(final, gap), at(0.0, gap)
    if "current" in pair.device.given:
        origin["current2_mA"] = 0.0
    state = pair.state(aligned(pair, points), at(np.where(time > 0, 0.0, final), gap))
    code = run(pair, state, points, origin=origin, ramp_time=time, smooth=False)["outcome"]
    return np.where(code == layout.FAILED, layout.UNRESOLVED, code).reshape(rise.shape)


def rise_lattice(pair: System, longest: float, per_octave: int) -> Array:
    """0, then geometric steps up to `longest` from 1/k, within which no moment turns far."""
    stiffness = Batch(pair, 1, at(0.0, 1e7)).scales["stiffness"].item()
    octaves = max(1, int(np.ceil(np.log2(longest * stiffness))))
    return np.append(0.0, longest * 2 ** (np.arange(-octaves * per_octave, 1) / per_octave))


class Bracket(NamedTuple):
    """For each point: a rise that locks, and one below it that does not. NaN if none locks."""

    low: Array
    high: Array


@dataclass(frozen=True)
class Trials:
    """A row for each point, with its rises in ascending order and the step first."""

    rise: Array
    code: Array

    @classmethod
    def of(cls, pair: System, current: Array, separation: Array, rise: Array) -> Self:
        code = rise_outcomes(pair, current[:, None], separation[:, None], rise)
        return cls(np.broadcast_to(rise, code.shape), code)

    @property
    def locks(self) -> Array:
        return np.asarray(self.code == layout.PL)

    @property
    def unresolved(self) -> Array:
        return np.asarray(self.code == layout.UNRESOLVED)

    def shortest(self) -> Bracket:
        """Around the first rise that locks. Any unresolved one before it might have locked."""
        may_lock = np.logical_or.accumulate(self.locks | self.unresolved, axis=1)
        return self._between(~may_lock, self.locks)

    def safe(self) -> Bracket:
        """Around the rise from which all longer ones lock."""
        from_here = np.logical_and.accumulate(self.locks[:, ::-1], axis=1)[:, ::-1]
        return self._between(~self.locks & ~self.unresolved, from_here)

    def _between(self, below: Array, above: Array) -> Bracket:
        high = np.where(above.any(axis=1), np.where(above, self.rise, np.inf).min(axis=1), np.nan)
        return Bracket(np.minimum(np.where(below, self.rise, 0.0).max(axis=1), high), high)

    def narrowed(self, pair: System, current: Array, separation: Array) -> "Trials":
        """With further rises inside both brackets."""
        trials, shares = self, np.arange(1, _INSERTED + 1) / (_INSERTED + 1)
        for bracket in (Trials.shortest, Trials.safe) * _ROUNDS:
            low, high = np.nan_to_num(bracket(trials))
            rise = low[:, None] + (high - low)[:, None] * shares
            # A point with nothing to narrow repeats its step, so that the rows stay equally long.
            code, is_open = np.repeat(trials.code[:, :1], _INSERTED, axis=1), high > low
            rise[~is_open] = 0.0
            code[is_open] = Trials.of(
                pair, current[is_open], separation[is_open], rise[is_open]
            ).code
            rise, code = np.hstack([trials.rise, rise]), np.hstack([trials.code, code])
            order = np.argsort(rise, axis=1, kind="stable")
            trials = Trials(np.take_along_axis(rise, order, 1), np.take_along_axis(code, order, 1))
        return trials

    def count(self, which: Array) -> Array:
        """How many distinct rises of each point are marked."""
        return np.asarray(np.sum(which & (np.diff(self.rise, axis=1, prepend=-1.0) > 0), axis=1))
