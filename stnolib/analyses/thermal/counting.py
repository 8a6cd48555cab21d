"""What a noisy run counts: turns, slips and the time locked. A block of steps is one sample."""

from typing import Any

import numpy as np

from stnolib.engine.circular import TURN
from stnolib.engine.jit import entry_point, take_steps
from stnolib.engine.lanes import Oscillator, Rows
from stnolib.engine.layout import LANES
from stnolib.engine.observers import Observer
from stnolib.engine.simd import where
from stnolib.engine.steppers import Stepper
from stnolib.model import Array
from stnolib.model.equations import MOMENT
from stnolib.model.vectors import Real, Vector, cross, dot, moved, scaled

_FOLLOWING = 4.0  # in memories: how long an axis follows an orbit that has left it
_ASTRAY = 0.7  # the cosine at which it has


def _count(rows: Rows, phase: str, gain: Real) -> tuple[Any, Any]:
    """Whether a phase has reached the next multiple of 2π, and how long it has been under way.

    Those are the middles of its wells. So it may cross a barrier and come back without a count.
    """
    offset, age = rows[f"{phase}_offset"] + gain, rows[f"{phase}_age"] + 1.0
    arrived = abs(offset) > TURN
    rows[f"{phase}_offset"] = where(arrived, offset - where(offset > 0, TURN, -TURN), offset)
    rows[f"{phase}_age"] = where(arrived, 0.0, age)
    rows[f"sum {phase}"] += where(arrived, 1.0, 0.0)
    return arrived, age


def _unit(vector: Vector) -> Vector:
    return scaled(1 / np.sqrt(dot(vector, vector) + 1e-300), vector)


class Counting(Observer):
    """The rows named `sum …` gather over the samples. Times are counted in samples.

    With `tracks_axes`, a phase goes round the recent mean of m, about the row `axis`.
    """

    def begin(self) -> None:
        if self.tracks_axes:
            for oscillator in self.lanes:
                axis = oscillator.vector("axis")
                along_x = where(abs(axis[0]) < 0.9, 1.0, 0.0)
                towards = (along_x, 1 - along_x, 0.0)
                oscillator.store("u", _unit(moved(towards, -dot(towards, axis), axis)))
                oscillator.store("v", cross(axis, oscillator.vector("u")))
            super().begin()

    def projected(self, oscillator: Oscillator, m: Vector) -> tuple[Real, Real]:
        return super().projected(oscillator, self._centred(oscillator, m))

    def _centred(self, oscillator: Oscillator, m: Vector) -> Vector:
        return moved(m, -1.0, oscillator.vector("centre")) if self.tracks_axes else m

    def observe(self, stepper: Stepper) -> None:
        for oscillator in self.lanes:
            oscillator["expected"] += stepper.expected_turn(oscillator)
            # Means over both sides of the kick are of second order; either side alone is of first.
            quiet, kicked = oscillator.held["after"], oscillator.vector("m")
            if stepper.surface.is_flat:
                oscillator["sum square"] += dot(quiet, quiet) + dot(kicked, kicked)
            else:
                oscillator["sum z"] += quiet[2] + kicked[2]
                oscillator["sum z squared"] += quiet[2] * quiet[2] + kicked[2] * kicked[2]
            if self.tracks_axes:
                ends = (
                    self._centred(oscillator, oscillator.held[end]) for end in ("before", "after")
                )
                oscillator.store("area", moved(oscillator.vector("area"), 1.0, cross(*ends)))

    def finish(self) -> None:
        lanes, shared = self.lanes, self.lanes.shared
        gains, turning = zip(*map(self._turn, lanes), strict=True)
        slips = []
        if len(gains) > 1:
            slips.append(_count(shared, "slips", gains[0] - shared["sense"] * gains[1]))
        if "omega" not in lanes.constants:
            for oscillator, gain in zip(lanes, gains, strict=True):
                slips.append(_count(oscillator, "source_slips", gain - oscillator["source_gain"]))
        if slips:
            # `pending` holds the samples since the last slip in which both have precessed.
            (slipped, age), both = slips[0], turning[0] * turning[:2][-1]
            pending = shared["sum pending"] + both
            is_held = age > shared["dwell"]
            shared["sum locked"] += where(is_held, pending, 0.0)
            shared["sum pending"] = where(is_held, 0.0, where(slipped, 0.0, pending))
        if self.equations.connection:
            for oscillator in lanes:
                oscillator.held[MOMENT] = self.equations.kind.moment(
                    oscillator.vector("m"), oscillator.c
                )
            signal = shared["load"] = self.equations.modulation(lanes)
            shared["sum load"] += signal
            shared["sum load squared"] += signal * signal

    def _turn(self, oscillator: Oscillator) -> tuple[Real, Real]:
        """The phase of the last sample, and 1 if the oscillator precesses."""
        gain, lap = self.gain(oscillator, oscillator["expected"]), self.lanes.shared["lap"]
        moves = self._follow(oscillator) if self.tracks_axes else self._leaves_pole(oscillator)
        m, kind = oscillator.vector("m"), self.equations.kind
        seen = (
            kind.moment(m, oscillator.c)
            if kind.surface.is_flat
            else super().projected(oscillator, m)
        )
        oscillator["expected"], oscillator["signal"] = 0.0, seen[0]
        oscillator["sum phase"] += moves * gain
        arrived, age = _count(oscillator, "turns", gain)
        # Brisk: its last turn took less than a lap.
        oscillator["brisk"] = where(age < lap, where(arrived, 1.0, oscillator["brisk"]), 0.0)
        oscillator["sum turning"] += moves * oscillator["brisk"]
        return gain, moves * oscillator["brisk"]

    def _leaves_pole(self, oscillator: Oscillator) -> Real:
        x, y, _ = oscillator.vector("m")
        oscillator["sum radius squared"] += x * x + y * y
        return where(x * x + y * y < oscillator["floor"], 0.0, 1.0)

    def _follow(self, oscillator: Oscillator) -> Real:
        """Update the recent means. Gives 1 if the oscillator moves by more than its floor."""
        fading, area = 1 / self.lanes.shared["memory"], oscillator.vector("area")
        # The centre moves straight towards m, which leaves the phase as it is.
        centre, off = oscillator.vector("centre"), self._centred(oscillator, oscillator.vector("m"))
        oscillator.store("centre", moved(centre, fading, off))
        oscillator.store("area", scaled(1 - fading, area))
        oscillator["spread"] += fading * (dot(off, off) - oscillator["spread"])
        side = dot(self.equations.kind.surface.normal(centre), oscillator.vector("side"))
        floor = where(side < 0, oscillator["far_floor"], oscillator["floor"])
        moves = where(oscillator["spread"] < floor, 0.0, 1.0)
        # Noise can throw an oscillator onto another orbit. Only then does its axis move.
        normal, axis = _unit(area), oscillator.vector("axis")
        is_astray = dot(normal, axis) < where(dot(area, area) > 1e-20, _ASTRAY, -2.0)
        oscillator["sum hops"] += where(is_astray, moves, 0.0)
        left = oscillator["following"] = where(
            is_astray, _FOLLOWING, oscillator["following"] - fading
        )
        oscillator.store(
            "axis", tuple(where(left > 0, *two) for two in zip(normal, axis, strict=True))
        )
        return moves


@entry_point
def advance(call: Any, stride: int, samples: int, own: Array, load: Array, signals: Array) -> None:
    """Take `samples` times `stride` steps. `signals[sample, signal, lane]` receives the rows of
    `own` and then those of `load`. Samples past its end are not kept."""
    for sample in range(samples):
        take_steps(call, stride)  # numba passes the first argument
        if sample < len(signals):
            for lane in range(LANES):
                for n in range(len(own)):
                    signals[sample, n, lane] = own[n, lane]
                for n in range(len(load)):
                    signals[sample, len(own) + n, lane] = load[n, lane]
