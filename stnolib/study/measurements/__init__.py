"""Measured frequencies, from a file as a laboratory saves it."""

from stnolib.study.measurements.reading import Labels, Measurements, read_measurements

__all__ = ["Labels", "Measurements", "read_measurements"]
