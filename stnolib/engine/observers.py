"""An observer accumulates along a run, in rows of its own."""

from typing import Any

import numpy as np

from stnolib.engine import circular
from stnolib.engine.lanes import Lanes, Oscillator
from stnolib.engine.simd import every_second
from stnolib.engine.steppers import CoRotating, Stepper
from stnolib.model.equations import Equations
from stnolib.model.vectors import Real, Vector, cross, dot, moved


class Observer:
    """This one keeps nothing. With `tracks_axes`, each phase counts in the plane of u and v."""

    waits_for_others = False  # whether a lane's idle steps depend on its neighbours

    def __init__(self, lanes: Lanes, equations: Equations, tracks_axes: bool) -> None:
        self.lanes, self.equations, self.tracks_axes = lanes, equations, tracks_axes

    def begin(self) -> None:
        """Before a block of steps."""
        for oscillator in self.lanes:
            oscillator["angle"] = self.angle(oscillator)

    def observe(self, stepper: Stepper) -> None:
        """After each step. The rows `m` hold its end, with any kick of the noise."""

    def finish(self) -> None:
        """After the block."""

    def projected(self, oscillator: Oscillator, m: Vector) -> tuple[Real, Real]:
        if self.tracks_axes and self.equations.kind.surface.is_flat:
            m = (m[0] - oscillator["origin_x"], m[1] - oscillator["origin_y"], 0.0)
        if self.tracks_axes:
            return dot(oscillator.vector("u"), m), dot(oscillator.vector("v"), m)
        return m[0], m[1]

    def angle(self, oscillator: Oscillator) -> Real:
        return circular.azimuth(*self.projected(oscillator, oscillator.vector("m")))

    def gain(self, oscillator: Oscillator, expected: Real) -> Real:
        """The phase since the last call. It is a difference of angles, so their errors cancel."""
        angle = self.angle(oscillator)
        gain = expected + circular.wrapped(angle - oscillator["angle"] - expected)
        oscillator["angle"] = angle
        return gain


class Phases(Observer):
    """The phase gained since the start."""

    waits_for_others = True

    def observe(self, stepper: Stepper) -> None:
        for oscillator in self.lanes:
            oscillator["phase"] += self.gain(oscillator, stepper.expected_turn(oscillator))


class Means(Observer):
    """What the judge reads: means over an interval, under a smooth taper.

    The taper makes the mean of a periodic signal converge as length⁻⁷, not length⁻¹. Each block
    sums by itself, in the precision of its steps, and is then added to the interval's sums.
    """

    SHARED = ("weight", "late_weight")
    OWN = ("phase", "height", "speed", "late_speed", "mean_phase", "square", "mean_z")

    def begin(self) -> None:
        super().begin()
        for name in self.SHARED:
            self.lanes.shared[f"block {name}"] = 0.0
        for oscillator in self.lanes:
            for name in self.OWN:
                oscillator[f"block {name}"] = 0.0

    def finish(self) -> None:
        shared = self.lanes.shared
        for oscillator in self.lanes:
            oscillator["mean_phase"] += shared["block weight"] * oscillator["phase"]
            for name in self.OWN:
                oscillator[name] += oscillator[f"block {name}"]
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

        def advance(oscillator: Oscillator, gain: Real, lead: Real) -> None:
            """`lead` is how far the step's mean phase lies ahead of the phase so far."""
            oscillator["block mean_phase"] += weight * lead
            oscillator["block phase"] += gain
            oscillator["block speed"] += taper * gain
            oscillator["block late_speed"] += (late * taper) * gain

        # An arctangent costs a quarter of a step. Where the frame foretells the phase well (see
        # `single.suits`), one for two steps will do.
        is_foretold = lanes.is_single_precision and type(stepper) is CoRotating
        for oscillator in lanes:
            self._observe(oscillator, stepper, taper)
            gain = stepper.expected_turn(oscillator)
            if is_foretold:
                oscillator["angle"] += gain
            else:
                gain = self.gain(oscillator, gain)
            advance(oscillator, gain, oscillator["block phase"] + gain / 2)
        if is_foretold:
            with every_second(lanes.builder, lanes.step_number):
                for oscillator in lanes:
                    advance(oscillator, *[self.gain(oscillator, 0.0)] * 2)
        if self.equations.connection:
            self._observe_circuit(stepper, weight)
        if lanes.count is None:
            x, y = lanes.fold(self._add_phasor, 0.0, 0.0)
            shared["order"] += weight * np.sqrt(x * x + y * y)

    def _observe(self, oscillator: Oscillator, stepper: Stepper, taper: Real) -> None:
        def square(m: Vector) -> Real:
            u, v = self.projected(oscillator, m)
            return u * u + v * v

        height, weight = stepper.height(oscillator), taper * stepper.elapsed
        oscillator["block height"] += height
        oscillator["block mean_z"] += taper * height
        oscillator["block square"] += weight * stepper.mean(oscillator, square)
        if self.tracks_axes:
            oscillator["mean_x"] += weight * stepper.mean(oscillator, lambda m: m[0])
            oscillator["mean_y"] += weight * stepper.mean(oscillator, lambda m: m[1])
            swept = cross(oscillator.held["before"], oscillator.held["after"])
            oscillator.store("area", moved(oscillator.vector("area"), taper, swept))

    def _observe_circuit(self, stepper: Stepper, weight: Real) -> None:
        shared, first = self.lanes.shared, self.lanes.first
        sums: Any = [0.0] * 3
        for stage, share in stepper.weights.items():
            modulation = stepper.modulations[stage]
            moment = stepper.kind.moment(first.held[f"point {stage}"], first.c)
            current = self.equations.at_instant(first.c, moment, modulation).current
            sums = moved(sums, share, (modulation, modulation * modulation, current))
        for name, mean in zip(("modulation", "modulation_squared", "current"), sums, strict=True):
            shared[name] += weight * mean

    def _add_phasor(self, oscillator: Oscillator, x: Real, y: Real) -> list[Real]:
        u, v = self.projected(oscillator, oscillator.vector("m"))
        to_unit = 1 / np.sqrt(u * u + v * v + 1e-100)
        return [x + to_unit * u, y + to_unit * v]
