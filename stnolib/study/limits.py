"""Limits far above real use, so that a slip of the pen is refused before it eats the machine."""

MAX_FILE_BYTES = 256_000
MAX_DEPTH = 16
MAX_VALUES = 20_000  # keys and values, with aliases expanded
MAX_OSCILLATORS = 999
MAX_AXIS_POINTS = 100_000
MAX_DEVICES = 4_000_000  # that the swept parameters of one section give
MAX_RUNS = 10**10
MAX_NAME_BYTES = 200
MAX_DATA_BYTES = 5_000_000
MAX_DATA_LINES = 20_000
MAX_DATA_COLUMNS = 100
MAX_TRACES = 10_000
MIN_POINTS = 8  # of a trace; fewer rows of numbers are taken for settings
MAX_POINTS = 200_000
MAX_TRACE_BYTES = 200_000_000
