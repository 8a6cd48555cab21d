"""Time series of a pair."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stnolib.engine import running
from stnolib.model import Array
from stnolib.model.system import System, at

# A phase gathers error with time, so a series needs finer steps than a mean frequency does.
_TOLERANCE = 1e-9


class Series(NamedTuple):
    time: Array  # (samples,), evenly spaced from 0
    states: Array  # (samples, runs, 2, 3)
    locking: Array  # (samples, runs): φ1 − s φ2, unwrapped
    excitation: Array  # φ1 + s φ2


def trace(
    pair: System, state: Array, current_mA: float, separation_nm: float, duration: float, steps: int
) -> Series:
    """Follow states of shape (runs, 2, 3) for `duration`, in `steps` equal intervals."""
    fine, point = replace(pair, tolerance=_TOLERANCE), at(current_mA, separation_nm)
    states, phases = running.trace(fine, state, point, duration, steps + 1)
    first, second = phases[..., 0], pair.sign * phases[..., 1]
    return Series(np.linspace(0, duration, len(states)), states, first - second, first + second)
