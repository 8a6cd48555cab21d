"""Sine, cosine and arctangent as polynomials, since the library's would not vectorize."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from stnolib.engine.simd import where
from stnolib.model.vectors import Real

TURN = 2 * math.pi
_TAYLOR = [(-1) ** (n // 2) / math.factorial(n) for n in range(18)]
# atan(r)/r in r², good to 1e-8. Rounded, so that every machine has the same coefficients.
_ARCTANGENT = Chebyshev.interpolate(lambda q: np.arctan(q**0.5) / q**0.5, 8, [0, 1])
_ARCTANGENT_TERMS = _ARCTANGENT.convert(kind=Polynomial).coef.astype(float).round(9).tolist()


def _series(coefficients: Sequence[float], x: Real) -> Real:
    total: Real = 0.0
    for coefficient in reversed(coefficients):
        total = coefficient + x * total
    return total


def wrapped(angle: Real) -> Real:
    """Less the nearest multiple of 2π."""
    return angle - TURN * np.rint(angle * (1 / TURN))


def cos_and_sin(angle: Real) -> tuple[Real, Real]:
    """Good to 1e-8 up to 1.35 rad."""
    square = angle * angle
    return _series(_TAYLOR[0:13:2], square), angle * _series(_TAYLOR[1:13:2], square)


def cosine(angle: Real) -> Real:
    """Of any angle, to 1e-13."""
    rest = math.pi / 2 - abs(wrapped(angle))
    return rest * _series(_TAYLOR[1::2], rest * rest)


def azimuth(x: Real, y: Real) -> Real:
    """atan2(y, x)."""
    ratio = (abs(y) - abs(x)) / (abs(y) + abs(x) + 1e-30)
    from_y = ratio * _series(_ARCTANGENT_TERMS, ratio * ratio) - math.pi / 4
    above = math.pi / 2 + where(x < 0, -from_y, from_y)
    return where(y < 0, -above, above)
