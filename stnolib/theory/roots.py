"""Bisection on whole arrays."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import Array


def bisect(holds: Callable[[Array], Array], inside: ArrayLike, outside: ArrayLike) -> Array:
    """Where `holds` turns false between `inside` and `outside`, to rounding."""
    good, bad = np.asarray(inside, dtype=float), np.asarray(outside, dtype=float)
    for _ in range(60):
        middle = (good + bad) / 2
        is_good = holds(middle)
        good, bad = np.where(is_good, middle, good), np.where(is_good, bad, middle)
    return good
