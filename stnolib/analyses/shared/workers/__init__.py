"""The workers that several analyses use. A worker is the module that a fan-out job runs.

Each has `compute(device, points, **settings)`. `points` holds one array for each axis of the grid,
with an entry for each cell. It returns columns of equal length, with any number of rows for each
cell; the column `cell` says which. NaN and empty text are stored as null. A cell's rows may depend
on nothing but that cell, the device and the settings.
"""

from typing import TypeAlias

from stnolib.model import Array

Columns: TypeAlias = dict[str, Array]

# Grids name their workers, since planning must not load the kernels.
NUMERICAL_RUNS = f"{__name__}.numerical_runs"
THEORY_RUNS = f"{__name__}.theory_runs"
STATES = f"{__name__}.states"
SWEEPS = f"{__name__}.sweeps"
