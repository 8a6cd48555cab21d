"""What the two pendulum workers share: a cell is one named set of runs, with many rows."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from stnolib.analyses.shared.workers import Columns

Row: TypeAlias = dict[str, Any]

# Of a mean velocity, relative to the velocities that the potential causes.
TOLERANCE = 1e-4


def gather(
    points: Columns, rows_of: Callable[..., Iterable[Row]], blank: Mapping[str, Any]
) -> Columns:
    """`rows_of` gets the words of a cell's name. `blank` has every column, so all parts match."""
    rows = [
        {"cell": cell, "point": point, **blank, **row}
        for cell, name in enumerate(points["runs"])
        for point, row in enumerate(rows_of(*str(name).split()))
    ]
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}
