"""Short ways to run a pair in a test."""

import numpy as np

from stnolib.dynamics import layout
from stnolib.dynamics.starts import run_from


def run(pair, starts, current, separation, **options):
    """Runs from named starts; the three arguments broadcast."""
    starts, current, separation = map(np.ravel, np.broadcast_arrays(starts, current, separation))
    names, start = np.unique(starts, return_inverse=True)
    return run_from(pair, names.tolist(), start, 1.0 * current, 1.0 * separation, **options)


def outcomes(records):
    return [layout.OUTCOMES[code] for code in records["outcome"]]
