"""One step of all oscillators. A stepper leaves `before` and `after` in what each one holds."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from stnolib.engine import circular, pace
from stnolib.engine.lanes import Lanes, Oscillator
from stnolib.engine.simd import where
from stnolib.model.equations import Equations
from stnolib.model.vectors import Real, Vector, dot, moved, scaled, turned

_RUNAWAY, _NOISY = 1e3, 16


class Stepper:
    """`is_steady` takes the row `step` as it is, and knows no interval's end."""

    def __init__(self, lanes: Lanes, equations: Equations, is_steady: bool) -> None:
        self.lanes, self.equations, self.is_steady = lanes, equations, is_steady
        self.kind: Any = equations.kind
        self.surface, self.modulations = equations.kind.surface, dict[int, Real]()
        self.elapsed: Real = 0.0
        self.weights: dict[int, float] = {}  # of the stages, for integrals along the step

    def density(self) -> Real:
        """About how many steps a unit of time takes."""
        return 1 / self.lanes.shared["step"]

    def prepare(self, least_pace: Real) -> None:
        """Once for each block of steps."""

    def step(self) -> None:
        raise NotImplementedError

    def expected_turn(self, oscillator: Oscillator) -> Real:
        """About z, where that can be more than half a turn."""
        return 0.0

    def mean(self, oscillator: Oscillator, of: Callable[[Vector], Real]) -> Real:
        """Over the step, of a function of the oscillator's state."""
        return sum(weight * of(oscillator.held[f"point {n}"]) for n, weight in self.weights.items())

    def height(self, oscillator: Oscillator) -> Real:
        """∫ z dτ over the step."""
        return self.elapsed * self.mean(oscillator, lambda m: m[2])

    def evaluate(self, stage: int, offset: Real, point: Callable[[Oscillator], Vector]) -> None:
        """Each oscillator's `rate <stage>`, at its `point` and `offset` into the step."""
        lanes, wave = self.lanes, 0.0
        for oscillator in lanes:
            oscillator.held[f"point {stage}"] = point(oscillator)
        if "omega" not in lanes.constants:
            phase = lanes.rounded(lanes.shared["source_phase"])
            wave = circular.cosine(phase + lanes.first.c.omega * offset)
        modulation = self.equations.evaluate(lanes, f"point {stage}", f"rate {stage}", wave)
        self.modulations[stage] = modulation

    def left(self) -> Real:
        """Of the present interval."""
        return self.lanes.rounded(self.lanes.shared["end"] - self.lanes.shared["time"])


class CoRotating(Stepper):
    """Fourth-order Runge–Kutta in a frame that rotates about z with each moment (Lawson's method).

    The frame takes up the plain precession exactly, and is chosen anew at each step. What is left
    for the stages is damping, drive and coupling. In the paper's discs all those are slow
    or weak, and the step follows from the run's own rates.
    """

    def density(self) -> Real:
        return self.lanes.shared["refinement"] * (self.lanes.shared["pace"] + self._precession())

    def _precession(self, velocity: Callable[[Oscillator], Real] = pace.free_velocity) -> Real:
        """Its share of the pace."""
        return pace.STEPS_PER_RADIAN * pace.fastest_two(self.lanes, velocity)

    def _cos_and_sin(self, angle: Real) -> tuple[Real, Real]:
        return circular.cos_and_sin(angle)

    def prepare(self, least_pace: Real) -> None:
        self.lanes.shared["pace"] = np.maximum(
            pace.pace(self.lanes, self._precession()), least_pace
        )

    def step(self) -> None:
        lanes, shared = self.lanes, self.lanes.shared
        for oscillator in lanes:
            m = oscillator.held["before"] = oscillator.vector("m")
            c = self.equations.at_instant(oscillator.c, m)
            oscillator.held["frame"] = (self.kind.precession(m, c),)
        h = shared["step"]
        if not self.is_steady:
            precessing = self._precession(lambda m: m.held["frame"][0])
            h = np.minimum(1 / (shared["refinement"] * (shared["pace"] + precessing)), self.left())
        for oscillator in lanes:
            oscillator.held["turn"] = self._cos_and_sin(oscillator.held["frame"][0] * (h / 2))

        def on_half(oscillator: Oscillator, m: Vector) -> Vector:
            """Turned by the frame's angle over half a step."""
            return turned(m, *oscillator.held["turn"])

        def on(oscillator: Oscillator, m: Vector, step: Real, stage: int) -> Vector:
            return moved(m, step, oscillator.held[f"rate {stage}"])

        self.evaluate(0, 0.0, lambda m: m.held["before"])
        self.evaluate(1, h / 2, lambda m: on_half(m, on(m, m.held["before"], h / 2, 0)))
        self.evaluate(2, h / 2, lambda m: on(m, on_half(m, m.held["before"]), h / 2, 1))
        self.evaluate(3, h, lambda m: on_half(m, on(m, on_half(m, m.held["before"]), h, 2)))
        for oscillator in lanes:
            # The weights (1, 2, 2, 1)/6, written with the stages so that their work is done once.
            middle = moved(oscillator.held["point 1"], 2.0, oscillator.held["point 2"])
            thrice = on(oscillator, on_half(oscillator, on(oscillator, middle, h, 2)), h / 2, 3)
            after = scaled(1 / 3, thrice)
            if (
                lanes.is_single_precision
            ):  # z sets the frequency, and may rise by less than its last digit.
                first, *inner, last = (oscillator.held[f"rate {n}"][2] for n in range(4))
                rise = h * (1 / 6) * (first + last + 2 * sum(inner))
                x, y, z = self.surface.correction((*after[:2], oscillator.held["before"][2] + rise))
                after = (after[0] + x, after[1] + y, oscillator.unrounded("m_z") + (rise + z))
            oscillator.held["after"] = (
                after if lanes.is_single_precision else self.surface.corrected(after)
            )
        self.elapsed = h

    def expected_turn(self, oscillator: Oscillator) -> Real:
        return oscillator.held["frame"][0] * self.elapsed

    def mean(self, oscillator: Oscillator, of: Callable[[Vector], Real]) -> Real:
        """Its steps are even, so under a smooth taper their ends serve as well as any rule."""
        return of(oscillator.vector("m"))

    def height(self, oscillator: Oscillator) -> Real:
        return (oscillator.held["before"][2] + oscillator["m_z"]) * (self.elapsed / 2)


class Planar(CoRotating):
    """The same for a kind in a plane. One step may span many of its periods."""

    def density(self) -> Real:
        return self.lanes.shared["refinement"] / self.lanes.shared["longest_step"]

    def _precession(self, velocity: Any = None) -> Real:
        return 0.0

    def _cos_and_sin(self, angle: Real) -> tuple[Real, Real]:
        if "pull_against" not in self.lanes.constants:  # The step then resolves the period.
            return super()._cos_and_sin(angle)
        return circular.cosine(angle), circular.cosine(angle - np.pi / 2)

    def prepare(self, least_pace: Real) -> None:
        (square,) = self.lanes.largest(lambda one: [dot(*[one.vector("m")] * 2)], 1)
        # Its rates grow with the square of an amplitude. One that runs away must still arrive.
        excess = where(square < _RUNAWAY, np.maximum(square, 1.0), 1.0)
        shared = self.lanes.shared
        # A kick stands for all noise of its step, none of which has decayed yet.
        excess = excess * (1 if "noise" in self.lanes.constants else _NOISY)
        shared["pace"] = np.maximum(excess / shared["longest_step"], least_pace)


class Adaptive(Stepper):
    """Dormand and Prince's method of eighth order, for any device.

    Each lane has its own step. The error is held to a share of the step's own move, so that a small
    orbit grows or dies as truly as a large one.
    """

    REJECTED = 30.0  # times the squared error that a step aims for
    ROUNDING, SINGLE_ROUNDING = 1e-15, 1e-7

    def prepare(self, least_pace: Real) -> None:
        shared = self.lanes.shared
        longest = shared["longest_step"] / shared["refinement"]
        shared["pace"] = np.maximum(1 / longest, shared["refinement"] * least_pace)

    def step(self) -> None:
        from scipy.integrate import DOP853  # for its coefficients, and only to build a kernel

        lanes, shared = self.lanes, self.lanes.shared
        h = planned = shared["step"]
        if not self.is_steady:
            planned = np.minimum(planned, 1 / shared["pace"])
            h = np.minimum(planned, self.left())
        for oscillator in lanes:
            oscillator.held["before"], oscillator.held["frame"] = oscillator.vector("m"), (0.0,)

        def blend(oscillator: Oscillator, weights: Any) -> Vector:
            stages = [
                (weight, oscillator.held[f"rate {n}"]) for n, weight in enumerate(weights) if weight
            ]
            return reduce(lambda total, stage: moved(total, *stage), stages, (0.0, 0.0, 0.0))

        def point(weights: Any) -> Callable[[Oscillator], Vector]:
            return lambda oscillator: moved(
                oscillator.held["before"], h, blend(oscillator, weights.tolist())
            )

        for stage, (weights, offset) in enumerate(zip(DOP853.A, DOP853.C.tolist(), strict=True)):
            self.evaluate(stage, offset * h, point(weights))
        self.weights = {n: weight for n, weight in enumerate(DOP853.B.tolist()) if weight}
        self.elapsed = h
        for oscillator in lanes:
            oscillator.held["after"] = self.surface.corrected(point(DOP853.B)(oscillator))
        if self.is_steady:
            return

        def squared(weights: Any) -> Real:
            return lanes.total(lambda m: dot(*[blend(m, weights.tolist())] * 2))

        allowed = shared["allowance"] ** 2 / shared["refinement"] ** 5 * squared(DOP853.B)
        rounding = self.SINGLE_ROUNDING if lanes.is_single_precision else self.ROUNDING
        ratio = squared(DOP853.E5) / (allowed + (rounding / shared["longest_step"]) ** 2)
        is_good = ratio < self.REJECTED
        # Near 1, this fraction is the power −1/10 that the estimate's order asks for.
        following = where(h < planned, planned, h * (11 + 9 * ratio) / (9 + 11 * ratio))
        shared["step"] = where(is_good, following, where(h > 0, h / 2, planned))
        self.elapsed = where(is_good, h, 0.0)
        for oscillator in lanes:
            ends = zip(oscillator.held["after"], oscillator.held["before"], strict=True)
            oscillator.held["after"] = tuple(where(is_good, *both) for both in ends)
