"""The thermal figures, each in a file of its own."""

from functools import partial

from stnolib.analyses.thermal.figure_across import draw as draw_across
from stnolib.analyses.thermal.figure_lines import draw as draw_lines
from stnolib.analyses.thermal.figure_mismatch import draw as draw_mismatch
from stnolib.analyses.thermal.figure_rates import draw as draw_rates
from stnolib.analyses.thermal.figure_spectra import draw as draw_spectra

draw_voltage = partial(draw_spectra, of_load=True)

__all__ = [
    "draw_across",
    "draw_lines",
    "draw_mismatch",
    "draw_rates",
    "draw_spectra",
    "draw_voltage",
]
