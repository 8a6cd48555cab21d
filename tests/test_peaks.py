"""The fit of peaks, against made traces. benchmarks/peaks.py does the same on many more."""

import numpy as np
import pytest
from made_spectra import NOISES, profile, speckle, spectrum, sweep, trial

from stnolib.methods.peaks import NOISE_BANDWIDTH, diode_peaks, spectrum_peaks

X = np.linspace(4, 6, 2001)
RBW = 0.003


def trace(*lines, rbw=RBW, averages=100, x=X, floor=1.0):
    mean = floor + sum(profile(x, *line, rbw) for line in lines)
    return mean * speckle(np.random.default_rng(5), len(x), averages)


def assert_found(peaks, lines):
    assert [peak.status for peak in peaks] == ["found"] * len(lines)
    for peak, (centre, width, area) in zip(peaks, lines, strict=True):
        assert abs(peak.centre - centre) < 4 * peak.centre_error < width / 2
        assert abs(peak.width - width) < 4 * peak.width_error < width
        assert abs(peak.area - area) < 4 * peak.area_error < area


def test_intervals_cover_the_truth():
    rng = np.random.default_rng(1)
    trials = [trial(rng, noise, 2, k % 2 > 0) for noise in NOISES for k in range(20)]
    found = np.array([row for rows, _ in trials for row in rows])
    assert len(found) > 200
    covered = np.mean(np.abs(found) < 1.96, axis=0)
    assert np.all((covered >= 0.9) & (covered <= 0.98))


def test_diode_intervals_cover_the_truth():
    rng = np.random.default_rng(1)
    found = np.array([row for _ in range(50) for row in trial(rng, "diode", 2)[0]])
    assert len(found) > 95
    assert 0.9 <= np.mean(np.abs(found) < 1.96) <= 0.98


def test_noise_and_ripple_give_no_peaks():
    rng = np.random.default_rng(2)
    made = [spectrum(rng, noise, 0, k % 2 > 0) for noise in NOISES for k in range(20)]
    assert sum(bool(each.fitted().peaks) for each in made) <= 1
    assert not any(diode_peaks(*sweep(rng, 0)[:2]).peaks for _ in range(20))


@pytest.mark.parametrize(
    "lines",
    [
        [(5.0, 0.03, 3), (5.04, 0.03, 2)],
        [(4.3, 0.005, 2e5), (5.7, 0.005, 0.2)],
        [(5.0, 1.5 * RBW, 1)],
        [(5.0, 0.4, 5)],
    ],
    ids=["overlapping", "60 dB apart", "near the bandwidth", "broad"],
)
def test_lines_are_found(lines):
    assert_found(spectrum_peaks(X, trace(*lines, averages=1000), RBW).peaks, lines)


def test_a_long_trace_in_watts_with_gaps_and_in_reverse():
    x = np.linspace(6e9, 4e9, 100_000)
    lines = [(5e9, 2e6, 1e-6)]
    level = trace(*lines, rbw=1e5, averages=1, x=x, floor=1e-14)
    level[::97] = np.nan
    fitted = spectrum_peaks(x, level, 1e5)
    assert_found(fitted.peaks, lines)
    assert fitted.background / 1e-14 == pytest.approx(1, rel=0.05)
    assert np.nanmean(level / fitted.curve) == pytest.approx(1, rel=0.01)


def test_a_tone_keeps_its_centre_and_power():
    tone = 1e3 * np.exp(-4 * np.log(2) * ((X - 5.0003) / 0.006) ** 2)
    (peak,) = spectrum_peaks(X, trace(floor=1 + tone), 0.006).peaks
    assert (peak.status, peak.reason) == ("unresolved", "narrower than the resolution bandwidth")
    assert np.isnan(peak.width)
    assert peak.centre == pytest.approx(5.0003, abs=2e-4)
    assert peak.area / (NOISE_BANDWIDTH * 0.006) == pytest.approx(1e3, rel=0.1)


@pytest.mark.parametrize("area", [10, 1e3, 1e5])
def test_a_gaussian_line_is_no_lorentzian(area):
    (peak,) = spectrum_peaks(X, trace((5, 1e-12, area), rbw=0.05), RBW).peaks
    assert (peak.status, peak.reason) == ("unresolved", "no Lorentzian")
    assert (peak.centre, peak.area) == (pytest.approx(5, abs=1e-3), pytest.approx(area, rel=0.05))


def test_a_line_at_the_end_is_cut_off():
    (peak,) = spectrum_peaks(X, trace((5.995, 0.05, 5)), RBW).peaks
    assert peak.reason == "cut off by the end of the trace"


def test_harmonics_are_marked_and_the_zero_spike_is_not():
    x = X - 4
    lines = [(0.6, 0.01, 3), (1.2, 0.04, 2), (1.5, 0.01, 1), (1.8, 0.03, 0.5)]
    peaks = spectrum_peaks(x, trace((0, 1e-9, 1e3), *lines, x=x), RBW).peaks
    assert_found(peaks, lines)
    assert [peak.harmonic for peak in peaks] == [1, 2, 1, 3]


def test_a_measured_background_takes_its_spurious_line_along():
    floor = 1 + 0.5 * (X > 5.3) + profile(X, 4.5, 0.004, 1, RBW)
    zero = floor * speckle(np.random.default_rng(6), len(X), 100)
    lines = [(5.0, 0.02, 0.3)]
    assert_found(spectrum_peaks(X, trace(*lines, floor=floor), RBW, zero).peaks, lines)


@pytest.mark.parametrize("fit", [spectrum_peaks, diode_peaks])
@pytest.mark.parametrize("level", [[], [1.0], [1.0, 9.0, 1.0], [0.0] * 50, [np.nan] * 50])
def test_a_blank_trace_has_no_peaks(fit, level):
    fitted = fit(np.arange(len(level)), np.array(level))
    assert fitted.peaks == []
    assert len(fitted.curve) == len(fitted.background) == len(level)
