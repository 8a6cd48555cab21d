"""From files to a row for each trace: its facts and peaks as JSON, and its thinned points."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stnolib.analyses.traces.files import checksum, checksum_of, name_of
from stnolib.analyses.traces.reading import Reader, background_under
from stnolib.analyses.traces.thinning import MOST_POINTS, thinned
from stnolib.methods.peaks import NOISE_BANDWIDTH, Peak, diode_peaks, spectrum_peaks
from stnolib.model import Array, Device
from stnolib.study.faults import shown
from stnolib.study.measurements.cells import DataError
from stnolib.study.traces import Trace
from stnolib.support.errors import StnoError

_NO_POINTS = np.full((3, MOST_POINTS), np.nan)


def compute(
    device: Device, points: Mapping[str, Array], background: str, rbw_MHz: float | None, **keys: Any
) -> dict[str, Array]:
    reader, rows = Reader(**keys), []
    zero = _traces(reader.for_background(), background)[0] if background else None
    for cell, file in enumerate(points["file"].tolist()):
        rows += [(cell, *row) for row in _rows(reader, file, zero, rbw_MHz)]
    cells, said, drawn = zip(*rows, strict=True)
    return {
        "cell": np.array(cells),
        "said": np.array([json.dumps(each, default=float) for each in said]),
        "drawn": np.reshape(drawn, (len(rows), -1)),
    }


def _traces(reader: Reader, cell: str) -> list[Trace]:
    try:
        return reader.read(cell).traces
    finally:
        if checksum(Path(reader.folder, name_of(cell))) != checksum_of(cell):
            raise StnoError(
                f"{shown(name_of(cell))} has changed since the study was read, or is out of this "
                "job's reach. Run the study again; in Python, load it again."
            )


def _rows(
    reader: Reader, cell: str, zero: Trace | None, rbw_MHz: float | None
) -> Iterator[tuple[dict[str, Any], Array]]:
    try:
        traces = _traces(reader, cell)
    except DataError as error:
        traces = []
        yield {"reason": str(error)}, _NO_POINTS
    for trace in traces:
        rbw = trace.rbw_MHz if trace.rbw_MHz > 0 else rbw_MHz
        unit = trace.axis.partition("_")[2]
        said: dict[str, Any] = {"trace": trace.name, "bias": trace.bias, "axis": trace.axis}
        said |= {"unit": trace.unit, "points": len(trace.x), "rbw_MHz": rbw}
        said |= {f"from_{unit}": trace.x.min(), f"to_{unit}": trace.x.max()}
        try:
            peaks, drawn = _fitted(trace, reader.kind, zero, rbw)
        except DataError as error:
            yield said | {"reason": str(error)}, _NO_POINTS
        except (ValueError, ArithmeticError) as error:
            yield said | {"reason": f"its peaks could not be fitted: {error}"}, _NO_POINTS
        else:
            yield said | {"peaks": [_row(peak, trace, reader.kind, rbw) for peak in peaks]}, drawn


def _fitted(
    trace: Trace, kind: str, zero: Trace | None, rbw_MHz: float | None
) -> tuple[list[Peak], Array]:
    x, level = trace.x, trace.level
    under = None if zero is None else background_under(trace, zero)
    if kind == "spectrum":
        fitted = spectrum_peaks(x, level, (rbw_MHz or np.nan) / 1e3, under)
    else:
        level = level if under is None else level - under
        fitted = diode_peaks(x, level)
    lines = [(peak.centre, peak.width) for peak in fitted.peaks]
    return list(fitted.peaks), thinned(x, level, fitted.curve, lines)


def _row(peak: Peak, trace: Trace, kind: str, rbw_MHz: float | None) -> dict[str, Any]:
    """Under the columns of `peaks`."""
    row: dict[str, Any] = {"status": peak.status, "reason": peak.reason}
    if trace.axis == "field_mT":
        row |= {"field_mT": peak.centre, "field_error_mT": peak.centre_error}
        row |= {"width_mT": peak.width, "width_error_mT": peak.width_error}
        row |= {"f_GHz": trace.bias.get("frequency_GHz")}
    else:
        row |= {"f_GHz": peak.centre, "f_error_GHz": peak.centre_error}
        row |= {"linewidth_MHz": 1e3 * peak.width, "linewidth_error_MHz": 1e3 * peak.width_error}
    if kind != "spectrum":
        parts = ("symmetric", "symmetric_error", "antisymmetric", "antisymmetric_error")
        return row | {name: getattr(peak, name) for name in parts}
    if trace.unit == "nW" and rbw_MHz:
        noise_GHz = NOISE_BANDWIDTH * rbw_MHz / 1e3
        row |= {"power_nW": peak.area / noise_GHz, "power_error_nW": peak.area_error / noise_GHz}
    return row | {"harmonic": peak.harmonic}
