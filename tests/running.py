"""Short ways to run a system in a test."""

import numpy as np

from stnolib.engine import layout
from stnolib.methods import runs
from stnolib.methods.starts import run_from
from stnolib.model.system import at


def run(system, starts, current, separation=np.nan, **options):
    """Runs from named starts; the three arguments broadcast."""
    starts, current, separation = map(np.ravel, np.broadcast_arrays(starts, current, separation))
    names, start = np.unique(starts, return_inverse=True)
    return run_from(system, names.tolist(), start, at(1.0 * current, 1.0 * separation), **options)


def run_moments(system, moments, current, separation=np.nan, **options):
    """Runs from unit vectors of shape (runs, magnets, 3)."""
    point = at(current, separation)
    return runs.run(system, system.state(moments, point), point, **options)


def outcomes(records):
    return [layout.OUTCOMES[code] for code in records["outcome"]]
