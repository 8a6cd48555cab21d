"""Where the pair kernel keeps its numbers."""

from typing import NamedTuple

import numpy as np

LANES = 8  # runs advanced at once. More are no faster, and idle at the end of a batch
BLOCK = 16  # steps between two looks at the runs

# Offsets into one flat array, a row of LANES numbers each; a name's rows follow each other.
(
    MOMENTS,  # x, y, z of each oscillator
    COEFFICIENTS,  # four for each oscillator
    TENSOR,
    PACE,  # steps per unit time, before the precession is added
    FINENESS,  # multiplies the whole pace
    COARSER,  # the two velocities found before the fineness was last doubled
    PUSHED,  # 1 once the run has been pushed out of antiphase
    TIME,
    WINDOW,  # its end, and 2/length
    PHASES,  # azimuth gained since the start
    HEIGHTS,  # plain ∫ z dτ
    RAMP,  # duration, smoothness, then (two drives, tensor) at its start and at its end
    SUMS,  # the tapered sums below
    SIZE,
) = (LANES * int(row) for row in np.cumsum([0, 6, 8, 3, 1, 1, 2, 1, 1, 2, 2, 2, 12, 12]))
WEIGHT, LATE_WEIGHT, SPEEDS, LATE_SPEEDS, MEAN_Z, MEAN_SQUARES, MEAN_PHASES = (
    SUMS + LANES * row for row in (0, 1, 2, 4, 6, 8, 10)
)

UNRESOLVED, S, PL, AS, SOLO, FAILED = range(6)
OUTCOMES = ("unresolved", "S", "PL", "AS", "solo", "unresolved")

# What one window of a run measured; a run's result is its last window.
MEASURED = np.dtype(
    [
        ("outcome", np.int64),
        ("steps", np.int64),
        ("time", np.float64),
        ("turns", np.int64, 2),  # 1: turns, 0: stopped, −1: not clear
        ("velocity", np.float64, 2),
        ("mz", np.float64, 2),
        ("amplitude", np.float64, 2),
        ("phase", np.float64, 2),
        ("angle", np.float64),  # mean of φ1 − φ2, or of φ1 + φ2 if they turn opposite ways
        ("error", np.float64),  # of the velocities
        ("state", np.float64, (2, 3)),
    ]
)


class Settings(NamedTuple):
    """What all runs of a batch share."""

    is_pendulum: bool
    sign: float
    alpha: float
    k: float
    h_z: float
    skew1: float
    skew2: float
    tolerance: float
    fineness: float  # steps taken, relative to the default tolerance
    duration: float  # 0: until the outcome is clear
    patience: float  # scales the limits on a run
