"""The summed signal of a locked pair, read with two equal analysers in the plane."""

import numpy as np

from stnolib.model import SIGN, Array


def power_gains(connection: str, angle: Array, mz1: Array, mz2: Array) -> tuple[Array, Array]:
    """⟨(v1 + v2)²⟩ / (⟨v1²⟩ + ⟨v2²⟩), with v = m_x (along the line of the discs) and m_y (across).

    Locking makes φ2 = s (φ1 − angle). The cosine does not feel s; the sine takes its sign.
    """
    square1, square2 = 1 - mz1**2, 1 - mz2**2
    with np.errstate(invalid="ignore"):
        overlap = 2 * np.sqrt(square1 * square2) / (square1 + square2) * np.cos(angle)
    return 1 + overlap, 1 + SIGN[connection] * overlap
