"""Scrambled Sobol points. Short sequences are kept on disk, beside the compiled kernels.

SciPy's generator takes longer to import than all else that a job needs.
"""

import numpy as np
import scipy

from stnolib.engine.cache import kept
from stnolib.fingerprint import digest
from stnolib.model import Array

MOST_KEPT = 2**12


def sobol_points(count: int, dimensions: int, seed: int) -> Array:
    """The first `count` points, a power of two, in the unit cube."""

    def generated() -> bytes:
        from scipy.stats import qmc

        return qmc.Sobol(dimensions, rng=seed).random(count).tobytes()

    name = digest([int(count), int(dimensions), int(seed), scipy.__version__, np.__version__])
    points = generated() if count > MOST_KEPT else kept(f"sobol-{name}", generated)
    return np.frombuffer(points).reshape(count, dimensions)
