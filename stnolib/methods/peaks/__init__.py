"""The lines of a measured trace: `spectra` for an analyser's, `diode` for a spin-diode sweep."""

from stnolib.methods.peaks.diode import diode_peaks
from stnolib.methods.peaks.records import NOISE_BANDWIDTH, Fitted, Peak
from stnolib.methods.peaks.spectra import spectrum_peaks

__all__ = ["NOISE_BANDWIDTH", "Fitted", "Peak", "diode_peaks", "spectrum_peaks"]
