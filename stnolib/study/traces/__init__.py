"""Spectra and spin-diode sweeps, from a file as an instrument saves it."""

from stnolib.study.limits import MAX_POINTS, MAX_TRACE_BYTES, MAX_TRACES
from stnolib.study.traces.reading import Trace, TraceFile, read_traces

__all__ = ["MAX_POINTS", "MAX_TRACES", "MAX_TRACE_BYTES", "Trace", "TraceFile", "read_traces"]
