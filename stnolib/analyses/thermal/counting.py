"""What a noisy run counts: turns, slips and the time locked. A block of steps is one sample."""

from typing import Any

import numpy as np

from stnolib.engine.circular import TURN
from stnolib.engine.jit import entry_point, take_steps
from stnolib.engine.lanes import Magnet, Rows
from stnolib.engine.layout import LANES
from stnolib.engine.observers import Observer
from stnolib.engine.simd import where
from stnolib.engine.steppers import Stepper
from stnolib.model import Array, circuit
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
            for magnet in self.lanes:
                axis = magnet.vector("axis")
                along_x = where(abs(axis[0]) < 0.9, 1.0, 0.0)
                towards = (along_x, 1 - along_x, 0.0)
                magnet.store("u", _unit(moved(towards, -dot(towards, axis), axis)))
                magnet.store("v", cross(axis, magnet.vector("u")))
            super().begin()

    def projected(self, magnet: Magnet, m: Vector) -> tuple[Real, Real]:
        return super().projected(magnet, self._centred(magnet, m))

    def _centred(self, magnet: Magnet, m: Vector) -> Vector:
        return moved(m, -1.0, magnet.vector("centre")) if self.tracks_axes else m

    def observe(self, stepper: Stepper) -> None:
        self._connection = stepper.connection
        for magnet in self.lanes:
            magnet["expected"] += stepper.expected_turn(magnet)
            # Means over both sides of the kick are of second order; either side alone is of first.
            quiet, kicked = magnet.held["after"][2], magnet["m_z"]
            magnet["sum z"] += quiet + kicked
            magnet["sum z squared"] += quiet * quiet + kicked * kicked
            if self.tracks_axes:
                ends = (self._centred(magnet, magnet.held[end]) for end in ("before", "after"))
                magnet.store("area", moved(magnet.vector("area"), 1.0, cross(*ends)))

    def finish(self) -> None:
        lanes, shared = self.lanes, self.lanes.shared
        gains, turning = zip(*map(self._turn, lanes), strict=True)
        slips = []
        if lanes.count == 2:
            slips.append(_count(shared, "slips", gains[0] - shared["sense"] * gains[1]))
        if "omega" not in lanes.constants:
            for magnet, gain in zip(lanes, gains, strict=True):
                slips.append(_count(magnet, "source_slips", gain - magnet["source_gain"]))
        if slips:
            # `pending` holds the samples since the last slip in which all have turned.
            (slipped, age), pending = slips[0], shared["sum pending"] + turning[0] * turning[-1]
            is_held = age > shared["dwell"]
            shared["sum locked"] += where(is_held, pending, 0.0)
            shared["sum pending"] = where(is_held, 0.0, where(slipped, 0.0, pending))
        if self._connection:
            total = lanes.total(
                lambda m: circuit.contribution(self._connection, m.vector("m"), m.c)
            )
            swing = shared["load"] = circuit.swing(total)
            shared["sum swing"] += swing
            shared["sum swing squared"] += swing * swing

    def _turn(self, magnet: Magnet) -> tuple[Real, Real]:
        """The phase of the last sample, and 1 if the magnet turns."""
        gain, lap = self.gain(magnet, magnet["expected"]), self.lanes.shared["lap"]
        moves = self._follow(magnet) if self.tracks_axes else self._leaves_pole(magnet)
        magnet["expected"], magnet["signal"] = 0.0, super().projected(magnet, magnet.vector("m"))[0]
        magnet["sum phase"] += moves * gain
        arrived, age = _count(magnet, "turns", gain)
        # Brisk: its last turn took less than a lap.
        magnet["brisk"] = where(age < lap, where(arrived, 1.0, magnet["brisk"]), 0.0)
        magnet["sum turning"] += moves * magnet["brisk"]
        return gain, moves * magnet["brisk"]

    def _leaves_pole(self, magnet: Magnet) -> Real:
        x, y, _ = magnet.vector("m")
        return where(x * x + y * y < magnet["floor"], 0.0, 1.0)

    def _follow(self, magnet: Magnet) -> Real:
        """Bring the recent means up to date. Gives 1 if the magnet moves by more than its floor."""
        fading, area = 1 / self.lanes.shared["memory"], magnet.vector("area")
        # The centre moves straight towards m, which leaves the phase as it is.
        centre, off = magnet.vector("centre"), self._centred(magnet, magnet.vector("m"))
        magnet.store("centre", moved(centre, fading, off))
        magnet.store("area", scaled(1 - fading, area))
        magnet["spread"] += fading * (dot(off, off) - magnet["spread"])
        floor = where(dot(centre, magnet.vector("side")) < 0, magnet["far_floor"], magnet["floor"])
        moves = where(magnet["spread"] < floor, 0.0, 1.0)
        # Noise can throw a magnet onto another orbit. Only then does its axis move.
        normal, axis = _unit(area), magnet.vector("axis")
        is_astray = dot(normal, axis) < where(dot(area, area) > 1e-20, _ASTRAY, -2.0)
        magnet["sum hops"] += where(is_astray, moves, 0.0)
        left = magnet["following"] = where(is_astray, _FOLLOWING, magnet["following"] - fading)
        magnet.store("axis", tuple(where(left > 0, *two) for two in zip(normal, axis, strict=True)))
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
