"""An observer accumulates along a run, in rows of its own."""

from typing import Any

import numpy as np

from stnolib.engine import circular
from stnolib.engine.lanes import Lanes, Magnet
from stnolib.engine.simd import every_second
from stnolib.engine.steppers import Stepper, Turning
from stnolib.model.system import at_instant
from stnolib.model.vectors import Real, Vector, cross, dot, moved


class Observer:
    """This one keeps nothing. With `tracks_axes`, each phase counts in the plane of u and v."""

    waits_for_others = False  # whether a lane's idle steps depend on its neighbours

    def __init__(self, lanes: Lanes, tracks_axes: bool) -> None:
        self.lanes, self.tracks_axes = lanes, tracks_axes

    def begin(self) -> None:
        """Before a block of steps."""
        for magnet in self.lanes:
            magnet["angle"] = self.angle(magnet)

    def observe(self, stepper: Stepper) -> None:
        """After each step. The rows `m` hold its end, with any kick of the noise."""

    def finish(self) -> None:
        """After the block."""

    def projected(self, magnet: Magnet, m: Vector) -> tuple[Real, Real]:
        if self.tracks_axes:
            return dot(magnet.vector("u"), m), dot(magnet.vector("v"), m)
        return m[0], m[1]

    def angle(self, magnet: Magnet) -> Real:
        return circular.azimuth(*self.projected(magnet, magnet.vector("m")))

    def gain(self, magnet: Magnet, expected: Real) -> Real:
        """The phase since the last call. It is a difference of angles, so their errors cancel."""
        angle = self.angle(magnet)
        gain = expected + circular.wrapped(angle - magnet["angle"] - expected)
        magnet["angle"] = angle
        return gain


class Phases(Observer):
    """The phase gained since the start."""

    waits_for_others = True

    def observe(self, stepper: Stepper) -> None:
        for magnet in self.lanes:
            magnet["phase"] += self.gain(magnet, stepper.expected_turn(magnet))


class Means(Observer):
    """What the judge reads: means over a window, under a smooth taper.

    The taper makes the mean of a periodic signal converge as length⁻⁷, not length⁻¹. Each block
    sums by itself, in the precision of its steps, and is then added to the window's sums.
    """

    SHARED = ("weight", "late_weight")
    OWN = ("phase", "height", "speed", "late_speed", "mean_phase", "square", "mean_z")

    def begin(self) -> None:
        super().begin()
        for name in self.SHARED:
            self.lanes.shared[f"block {name}"] = 0.0
        for magnet in self.lanes:
            for name in self.OWN:
                magnet[f"block {name}"] = 0.0

    def finish(self) -> None:
        shared = self.lanes.shared
        for magnet in self.lanes:
            magnet["mean_phase"] += shared["block weight"] * magnet["phase"]
            for name in self.OWN:
                magnet[name] += magnet[f"block {name}"]
        for name in self.SHARED:
            shared[name] += shared[f"block {name}"]

    def observe(self, stepper: Stepper) -> None:
        lanes, shared, elapsed = self.lanes, self.lanes.shared, stepper.elapsed
        late = 1 - (stepper.left() - elapsed / 2) * shared["halves"]
        bump = (1 - late * late) ** 3
        taper = bump * bump
        weight = taper * elapsed
        shared["block weight"] += weight
        shared["block late_weight"] += late * weight

        def advance(magnet: Magnet, gain: Real, lead: Real) -> None:
            """`lead` is how far the step's mean phase lies ahead of the phase so far."""
            magnet["block mean_phase"] += weight * lead
            magnet["block phase"] += gain
            magnet["block speed"] += taper * gain
            magnet["block late_speed"] += (late * taper) * gain

        # An arctangent costs a quarter of a step. Where the frame foretells the phase well (see
        # `single.suits`), one for two steps will do.
        is_foretold = lanes.is_single and isinstance(stepper, Turning)
        for magnet in lanes:
            self._observe(magnet, stepper, taper)
            gain = stepper.expected_turn(magnet)
            if is_foretold:
                magnet["angle"] += gain
            else:
                gain = self.gain(magnet, gain)
            advance(magnet, gain, magnet["block phase"] + gain / 2)
        if is_foretold:
            with every_second(lanes.builder, lanes.step_number):
                for magnet in lanes:
                    advance(magnet, *[self.gain(magnet, 0.0)] * 2)
        if stepper.swings:
            self._observe_circuit(stepper, weight)
        if lanes.count is None:
            x, y = lanes.fold(self._add_phasor, 0.0, 0.0)
            shared["order"] += weight * np.sqrt(x * x + y * y)

    def _observe(self, magnet: Magnet, stepper: Stepper, taper: Real) -> None:
        def square(m: Vector) -> Real:
            u, v = self.projected(magnet, m)
            return u * u + v * v

        height, weight = stepper.height(magnet), taper * stepper.elapsed
        magnet["block height"] += height
        magnet["block mean_z"] += taper * height
        magnet["block square"] += weight * stepper.mean(magnet, square)
        if self.tracks_axes:
            magnet["mean_x"] += weight * stepper.mean(magnet, lambda m: m[0])
            magnet["mean_y"] += weight * stepper.mean(magnet, lambda m: m[1])
            swept = cross(magnet.held["before"], magnet.held["after"])
            magnet.store("area", moved(magnet.vector("area"), taper, swept))

    def _observe_circuit(self, stepper: Stepper, weight: Real) -> None:
        shared, first = self.lanes.shared, self.lanes.first
        sums: Any = [0.0] * 3
        for stage, share in stepper.weights.items():
            swing, m = stepper.swings[stage], first.held[f"point {stage}"]
            current = at_instant(first.c, stepper.connection, m, swing, 0.0).current
            sums = moved(sums, share, (swing, swing * swing, current))
        for name, mean in zip(("swing", "swing_squared", "current"), sums, strict=True):
            shared[name] += weight * mean

    def _add_phasor(self, magnet: Magnet, x: Real, y: Real) -> list[Real]:
        u, v = self.projected(magnet, magnet.vector("m"))
        to_unit = 1 / np.sqrt(u * u + v * v + 1e-100)
        return [x + to_unit * u, y + to_unit * v]
