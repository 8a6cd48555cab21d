"""One step of all magnets. Each stepper leaves `before` and `after` in what a magnet holds."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from stnolib.engine import circular, pace
from stnolib.engine.lanes import SOURCE, Lanes, Magnet
from stnolib.engine.simd import where
from stnolib.model import circuit
from stnolib.model.equations import Macrospin
from stnolib.model.system import at_instant
from stnolib.model.vectors import Real, Vector, dot, moved, plus, scaled


class Stepper:
    """`is_steady` takes the row `step` as it is, and knows no window's end."""

    def __init__(self, lanes: Lanes, equation: Macrospin, connection: str, is_steady: bool) -> None:
        self.lanes, self.equation, self.connection = lanes, equation, connection
        self.is_steady, self.swings = is_steady, dict[int, Real]()
        self.elapsed: Real = 0.0
        self.weights: dict[int, float] = {}  # of the stages, for integrals along the step

    def density(self) -> Real:
        """About how many steps a unit of time takes."""
        return 1 / self.lanes.shared["step"]

    def prepare(self, least_pace: Real) -> None:
        """Once for each block of steps."""

    def step(self) -> None:
        raise NotImplementedError

    def expected_turn(self, magnet: Magnet) -> Real:
        """About z, where that can be more than half a turn."""
        return 0.0

    def mean(self, magnet: Magnet, of: Callable[[Vector], Real]) -> Real:
        """Over the step, of a function of the magnet's state."""
        return sum(weight * of(magnet.held[f"point {n}"]) for n, weight in self.weights.items())

    def height(self, magnet: Magnet) -> Real:
        """∫ z dτ over the step."""
        return self.elapsed * self.mean(magnet, lambda m: m[2])

    def evaluate(self, stage: int, offset: Real, point: Callable[[Magnet], Vector]) -> None:
        """Each magnet's `rate <stage>`, at its `point` and `offset` into the step."""
        lanes, equation, name = self.lanes, self.equation, f"point {stage}"
        for magnet in lanes:
            magnet.held[name] = point(magnet)
            magnet.held[SOURCE] = equation.source(magnet.held[name], magnet.c)
        swing = wave = 0.0
        if self.connection in circuit.LOADED:
            total = lanes.total(lambda m: circuit.contribution(self.connection, m.held[name], m.c))
            swing = self.swings[stage] = circuit.swing(total)
        if "omega" not in lanes.constants:
            phase = lanes.rounded(lanes.shared["source_phase"])
            wave = circular.cosine(phase + lanes.first.c.omega * offset)
        for magnet in lanes:
            m, dipolar = magnet.held[name], lanes.dipolar(magnet)
            c = at_instant(magnet.c, self.connection, m, swing, wave)
            magnet.held[f"rate {stage}"] = equation.rate(m, c, dipolar, magnet.held["frame"][0])

    def correction(self, m: Vector) -> Vector:
        """One Newton step back to the unit sphere, or to the pendulum's unit circle."""
        normal = self.equation.normal(m)
        return scaled(0.5 - 0.5 * dot(normal, normal), normal)

    def normalized(self, m: Vector) -> Vector:
        return plus(m, self.correction(m))

    def left(self) -> Real:
        """Of the present window."""
        return self.lanes.rounded(self.lanes.shared["end"] - self.lanes.shared["time"])


class Turning(Stepper):
    """Fourth-order Runge–Kutta in a frame that turns about z with each moment (Lawson's method).

    The frame takes up the plain precession exactly, and is chosen anew at each step. What is left
    for the stages is damping, drive and coupling. In the paper's kind of device all those are slow
    or weak, and the step follows from the run's own rates.
    """

    def density(self) -> Real:
        return self.lanes.shared["fineness"] * (self.lanes.shared["pace"] + self._precession())

    def _precession(self) -> Real:
        return pace.STEPS_PER_RADIAN * pace.fastest_two(self.lanes, pace.free_velocity)

    def prepare(self, least_pace: Real) -> None:
        self.lanes.shared["pace"] = np.maximum(
            pace.pace(self.lanes, self._precession()), least_pace
        )

    def step(self) -> None:
        lanes, shared = self.lanes, self.lanes.shared
        for magnet in lanes:
            m = magnet.held["before"] = magnet.vector("m")
            c = at_instant(magnet.c, self.connection, m, 0.0, 0.0)
            magnet.held["frame"] = (self.equation.precession(m, c),)
        h = shared["step"]
        if not self.is_steady:
            turning = pace.STEPS_PER_RADIAN * pace.fastest_two(lanes, lambda m: m.held["frame"][0])
            h = np.minimum(1 / (shared["fineness"] * (shared["pace"] + turning)), self.left())
        for magnet in lanes:
            magnet.held["turn"] = circular.cos_and_sin(magnet.held["frame"][0] * (h / 2))

        def turned(magnet: Magnet, m: Vector) -> Vector:
            """By the frame's angle over half a step."""
            cos, sin = magnet.held["turn"]
            return (cos * m[0] - sin * m[1], sin * m[0] + cos * m[1], m[2])

        def on(magnet: Magnet, m: Vector, step: Real, stage: int) -> Vector:
            return moved(m, step, magnet.held[f"rate {stage}"])

        self.evaluate(0, 0.0, lambda m: m.held["before"])
        self.evaluate(1, h / 2, lambda m: turned(m, on(m, m.held["before"], h / 2, 0)))
        self.evaluate(2, h / 2, lambda m: on(m, turned(m, m.held["before"]), h / 2, 1))
        self.evaluate(3, h, lambda m: turned(m, on(m, turned(m, m.held["before"]), h, 2)))
        for magnet in lanes:
            # The weights (1, 2, 2, 1)/6, written with the stages so that their work is done once.
            middle = moved(magnet.held["point 1"], 2.0, magnet.held["point 2"])
            thrice = on(magnet, turned(magnet, on(magnet, middle, h, 2)), h / 2, 3)
            after = scaled(1 / 3, thrice)
            if lanes.is_single:  # z sets the frequency, and may rise by less than its last digit.
                first, *inner, last = (magnet.held[f"rate {n}"][2] for n in range(4))
                rise = h * (1 / 6) * (first + last + 2 * sum(inner))
                x, y, z = self.correction((*after[:2], magnet.held["before"][2] + rise))
                after = (after[0] + x, after[1] + y, magnet.unrounded("m_z") + (rise + z))
            magnet.held["after"] = after if lanes.is_single else self.normalized(after)
        self.elapsed = h

    def expected_turn(self, magnet: Magnet) -> Real:
        return magnet.held["frame"][0] * self.elapsed

    def mean(self, magnet: Magnet, of: Callable[[Vector], Real]) -> Real:
        """Its steps are even, so under a smooth taper their ends serve as well as any rule."""
        return of(magnet.vector("m"))

    def height(self, magnet: Magnet) -> Real:
        return (magnet.held["before"][2] + magnet["m_z"]) * (self.elapsed / 2)


class Adaptive(Stepper):
    """Dormand and Prince's method of eighth order, for any device.

    Each lane has its own step. The error is held to a share of the step's own move, so that a small
    orbit grows or dies as truly as a large one.
    """

    REJECTED = 30.0  # times the squared error that a step aims for
    ROUNDING, SINGLE_ROUNDING = 1e-15, 1e-7

    def prepare(self, least_pace: Real) -> None:
        shared = self.lanes.shared
        longest = shared["longest_step"] / shared["fineness"]
        shared["pace"] = np.maximum(1 / longest, shared["fineness"] * least_pace)

    def step(self) -> None:
        from scipy.integrate import DOP853  # for its coefficients, and only to build a kernel

        lanes, shared = self.lanes, self.lanes.shared
        h = planned = shared["step"]
        if not self.is_steady:
            planned = np.minimum(planned, 1 / shared["pace"])
            h = np.minimum(planned, self.left())
        for magnet in lanes:
            magnet.held["before"], magnet.held["frame"] = magnet.vector("m"), (0.0,)

        def blend(magnet: Magnet, weights: Any) -> Vector:
            stages = [
                (weight, magnet.held[f"rate {n}"]) for n, weight in enumerate(weights) if weight
            ]
            return reduce(lambda total, stage: moved(total, *stage), stages, (0.0, 0.0, 0.0))

        def point(weights: Any) -> Callable[[Magnet], Vector]:
            return lambda magnet: moved(magnet.held["before"], h, blend(magnet, weights.tolist()))

        for stage, (weights, offset) in enumerate(zip(DOP853.A, DOP853.C.tolist(), strict=True)):
            self.evaluate(stage, offset * h, point(weights))
        self.weights = {n: weight for n, weight in enumerate(DOP853.B.tolist()) if weight}
        self.elapsed = h
        for magnet in lanes:
            magnet.held["after"] = self.normalized(point(DOP853.B)(magnet))
        if self.is_steady:
            return

        def squared(weights: Any) -> Real:
            return lanes.total(lambda m: dot(*[blend(m, weights.tolist())] * 2))

        allowed = shared["allowance"] ** 2 / shared["fineness"] ** 5 * squared(DOP853.B)
        rounding = self.SINGLE_ROUNDING if lanes.is_single else self.ROUNDING
        ratio = squared(DOP853.E5) / (allowed + (rounding / shared["longest_step"]) ** 2)
        is_good = ratio < self.REJECTED
        # Near 1, this fraction is the power −1/10 that the estimate's order asks for.
        following = where(h < planned, planned, h * (11 + 9 * ratio) / (9 + 11 * ratio))
        shared["step"] = where(is_good, following, where(h > 0, h / 2, planned))
        self.elapsed = where(is_good, h, 0.0)
        for magnet in lanes:
            ends = zip(magnet.held["after"], magnet.held["before"], strict=True)
            magnet.held["after"] = tuple(where(is_good, *both) for both in ends)
