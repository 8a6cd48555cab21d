"""Scrambled Sobol points. Short sequences are kept on disk, beside the compiled kernels.

SciPy's generator takes longer to import than all else that a job needs.
"""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import scipy

from stnolib.dynamics.jit import cache_folder
from stnolib.fingerprint import digest
from stnolib.model import Array

MOST_KEPT = 2**12


def sobol_points(count: int, dimensions: int, seed: int) -> Array:
    """The first `count` points, a power of two, in the unit cube."""
    folder = cache_folder()
    if folder is None or count > MOST_KEPT:
        return _generated(count, dimensions, seed)
    name = digest([int(count), int(dimensions), int(seed), scipy.__version__, np.__version__])
    path = folder / f"sobol-{name}.npy"
    with suppress(OSError, ValueError, EOFError):
        return np.load(path)
    points = _generated(count, dimensions, seed)
    with suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as scratch:
        draft = Path(scratch, path.name)
        np.save(draft, points)
        draft.replace(path)
    return points


def _generated(count: int, dimensions: int, seed: int) -> Array:
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=seed).random(count)
