"""Scrambled Sobol points. Short sequences are kept on disk, beside the compiled kernels.

SciPy's generator takes longer to import than all else that a job needs.
"""

import numpy as np
import scipy

from stnolib.engine.cache import kept
from stnolib.model import Array
from stnolib.support.fingerprint import digest

FEWEST_KEPT, MOST_KEPT = 2**6, 2**12


def sobol_points(count: int = 1, dimensions: int = 4, seed: int = 0) -> Array:
    """The first `count` points, a power of two, in the unit cube. The defaults are a pair's."""
    length = max(int(count), FEWEST_KEPT)

    def generated() -> bytes:
        from scipy.stats import qmc

        return qmc.Sobol(dimensions, rng=seed).random(length).tobytes()

    name = digest([length, int(dimensions), int(seed), scipy.__version__, np.__version__])
    points = generated() if length > MOST_KEPT else kept(f"sobol-{name}", generated)
    return np.frombuffer(points).reshape(length, dimensions)[:count]
