"""Fourth-order Runge–Kutta in a frame that turns with each moment (Lawson's method).

The frame takes up the plain precession exactly, and is chosen anew at each step. What is left
for the stages is damping, drive and coupling, which are all slow or weak. The pieces here act on
one oscillator; a kernel evaluates the rates of all oscillators between them.
"""

from typing import TypeAlias

import numpy as np

from stnolib.dynamics.equations import Vector
from stnolib.dynamics.jit import inline

Turn: TypeAlias = tuple[float, float]  # cosine and sine of the frame's angle over half a step


@inline
def half_turn(angle: float) -> Turn:
    """Cosine and sine by their series, good to 1e-8 up to the largest half step, 1.35 rad."""
    q = angle * angle
    cos = 1 / 40320 + q * (-1 / 3628800 + q * (1 / 479001600))
    cos = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * cos)))
    sin = -1 / 5040 + q * (1 / 362880 + q * (-1 / 39916800))
    sin = 1 + q * (-1 / 6 + q * (1 / 120 + q * sin))
    return cos, angle * sin


@inline
def turned(m: Vector, turn: Turn) -> Vector:
    return (turn[0] * m[0] - turn[1] * m[1], turn[1] * m[0] + turn[0] * m[1], m[2])


@inline
def moved(m: Vector, step: float, rate: Vector) -> Vector:
    return (m[0] + step * rate[0], m[1] + step * rate[1], m[2] + step * rate[2])


@inline
def second_stage(m: Vector, turn: Turn, step: float, k1: Vector) -> Vector:
    return turned(moved(m, step / 2, k1), turn)


@inline
def third_stage(m: Vector, turn: Turn, step: float, k2: Vector) -> Vector:
    return moved(turned(m, turn), step / 2, k2)


@inline
def fourth_stage(m: Vector, turn: Turn, step: float, k3: Vector) -> Vector:
    return turned(moved(turned(m, turn), step, k3), turn)


@inline
def stepped(
    m: Vector, turn: Turn, step: float, k1: Vector, k2: Vector, k3: Vector, k4: Vector
) -> Vector:
    """The weights (1, 2, 2, 1)/6, written with the stages so that their work is done only once."""
    middle = moved(second_stage(m, turn, step, k1), 2.0, third_stage(m, turn, step, k2))
    x, y, z = moved(turned(moved(middle, step, k3), turn), step / 2, k4)
    return (x / 3, y / 3, z / 3)


@inline
def normalized(m: Vector, in_plane_only: bool) -> Vector:
    """One Newton step back to the unit sphere, or to the pendulum's unit circle."""
    x, y, z = m
    if in_plane_only:
        scale = 1.5 - 0.5 * (x * x + y * y)
        return (scale * x, scale * y, z)
    scale = 1.5 - 0.5 * (x * x + y * y + z * z)
    return (scale * x, scale * y, scale * z)


@inline
def angle_in_frame(before: Vector, turn: Turn, after: Vector) -> float:
    """The azimuth gained on the frame in a step: a Padé arctangent of half of it.

    Next to a pole a moment follows its partner, not its frame, and this can reach a radian.
    """
    # Half a turn back and half a turn on add up to 2 cos times the middle.
    middle, twice = turned(before, turn), turn[0] + turn[0]
    x, y = twice * middle[0] - before[0], twice * middle[1] - before[1]
    cross, dot = x * after[1] - y * after[0], x * after[0] + y * after[1]
    # The small terms keep it finite on a pole, and straight across one.
    t = cross / (dot + np.sqrt(dot * dot + cross * cross) * (1 + 1e-12) + 1e-100)
    q = t * t
    return t * (2310 + q * (2380 + q * 462)) / (1155 + q * (1575 + q * (525 + q * 25)))
