"""One file's traces, and the background under each. Planning and jobs read alike."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnolib.analyses.traces.files import name_of
from stnolib.model import Array
from stnolib.study.measurements.cells import DataError
from stnolib.study.traces import Trace, TraceFile, read_traces


class Reader(NamedTuple):
    folder: str
    kind: str
    units: Mapping[str, str]
    columns: Mapping[str, str]
    bias_from: str

    def for_background(self) -> "Reader":
        """It needs no bias."""
        keys = ("signal", "frequency", *["field"] * (self.kind != "spectrum"))
        columns = {key: label for key, label in self.columns.items() if key in keys}
        return self._replace(columns=columns, bias_from="none")

    def read(self, cell: str) -> TraceFile:
        """Raises a `DataError`, whose text names no path."""
        path = Path(self.folder, name_of(cell))
        try:
            return read_traces(path, self.kind, self.units, self.columns, self.bias_from)
        except OSError as error:
            raise DataError(f"it cannot be opened: {error.strerror}.") from None
        except DataError as error:
            raise DataError(f"line {error.line}: " * bool(error.line) + str(error)) from None


def background_under(trace: Trace, background: Trace) -> Array:
    """At the trace's own points. Raises a `DataError`."""
    if (background.axis, background.unit) != (trace.axis, trace.unit):
        raise DataError("the background has other units. Give one that was taken like the traces.")
    slack = 1e-3 * np.ptp(trace.x)
    if trace.x.min() < background.x.min() - slack or trace.x.max() > background.x.max() + slack:
        raise DataError("the background does not span this trace. Give one that does, or none.")
    if abs(trace.rbw_MHz / background.rbw_MHz - 1) > 0.01:
        raise DataError("the background has another resolution bandwidth. Give one with the same.")
    return np.interp(trace.x, background.x, background.level)
