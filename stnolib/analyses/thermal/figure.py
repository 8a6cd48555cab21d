"""The thermal figures, each in a file of its own."""

from stnolib.analyses.thermal.figure_mismatch import draw as draw_mismatch
from stnolib.analyses.thermal.figure_rates import draw as draw_rates
from stnolib.analyses.thermal.figure_spectra import draw as draw_spectra

__all__ = ["draw_mismatch", "draw_rates", "draw_spectra"]
