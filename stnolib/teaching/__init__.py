"""The paper's teaching material: pendulums and energy averaging. No other package imports it.

A folder with a `section.py` is an analysis, like those in `stnolib.analyses`.
"""
