"""Stretches of a mask. Figures need these, and none of the searches' slow imports."""

import numpy as np

from stnolib.model import Array


def stretches(mask: Array) -> Array:
    """The first and the last index of each stretch of true entries, a row each."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes.reshape(-1, 2) - np.array([0, 1])
