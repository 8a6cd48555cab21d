"""Made traces whose truth is known, with an analyser's noise. They share no code with the fit."""

from typing import NamedTuple

import numpy as np
from scipy.special import gamma, voigt_profile

from stnolib.methods.peaks import diode_peaks, spectrum_peaks

NOISES = ("power", "decibel", "correlated", "additive", "subtracted", "background")


class Made(NamedTuple):
    x: np.ndarray
    level: np.ndarray
    rbw: float
    background: np.ndarray | None
    lines: list  # of centre, width, area

    def fitted(self):
        return spectrum_peaks(self.x, self.level, self.rbw, self.background)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def profile(x, centre, width, area, rbw):
    return area * voigt_profile(x - centre, rbw / np.sqrt(8 * np.log(2)), width / 2)


def speckle(rng, points, averages, rbw_points=0.0, decibel=False):
    """Noise of mean 1: the power of a Gaussian field behind the filter, averaged over sweeps."""
    if rbw_points:
        offsets = np.fft.fftfreq(points, 1 / points)
        response = np.exp(-2 * np.log(2) * (offsets / rbw_points) ** 2)
        field = rng.normal(size=(averages, points)) + 1j * rng.normal(size=(averages, points))
        field = np.fft.ifft(field * np.fft.fft(response))
        return np.mean(np.abs(field) ** 2, axis=0) * points / (2 * np.sum(response**2))
    if decibel:
        from_mean = np.log(rng.exponential(size=(averages, points))).mean(axis=0)
        return np.exp(from_mean) / gamma(1 + 1 / averages) ** averages
    return rng.gamma(averages, 1 / averages, points)


def spectrum(rng, noise="power", lines=1, rippled=False, points=2000):
    """A trace from 4 to 6, whose lines range from barely visible to 40 dB above the floor."""
    x = np.linspace(4, 6, points)
    step = x[1] - x[0]
    averages = round(log_uniform(rng, 1, 16 if noise in ("decibel", "correlated") else 300))
    rbw = step * rng.uniform(1, 6)
    floor = 1 + rng.uniform(-0.3, 0.3) * (x - 5)
    if rippled:
        for depth in (rng.uniform(0.05, 0.3), rng.uniform(0, 0.08)):
            floor *= 1 + depth * np.sin(np.pi * rng.uniform(3, 15) * x + rng.uniform(0, 7))
    truth, signal = [], np.zeros(points)
    for k in range(lines):
        centre = 4.2 + 1.6 * (k + rng.uniform(0.2, 0.8)) / lines
        width = log_uniform(rng, 2 * rbw, 0.08)
        independent = averages * width / (1.5 * rbw if noise == "correlated" else step)
        height = log_uniform(rng, 20 / np.sqrt(independent), 1e4 if rng.random() < 0.5 else 30)
        truth.append((centre, width, height * np.pi * width / 2))
        signal += profile(x, *truth[-1], rbw)

    def noisy(mean):
        if noise == "additive":
            return mean + rng.normal(size=points) / np.sqrt(averages)
        filtered = rbw / step if noise == "correlated" else 0
        return mean * speckle(rng, points, averages, filtered, noise == "decibel")

    level = noisy(floor + signal)
    if noise == "subtracted":
        level -= noisy(floor)
    return Made(x, level, rbw, noisy(floor) if noise == "background" else None, truth)


def sweep(rng, lines=1, points=300):
    """A spin-diode sweep, and each line's centre, width and two heights."""
    x = np.linspace(-400, 400, points)
    level = np.polyval(rng.normal(size=3) * 3, x / 400) + rng.normal(size=points)
    truth = []
    for sign in (1, -1)[:lines]:
        centre, width = sign * rng.uniform(100, 300), log_uniform(rng, 12, 60)
        height, angle = log_uniform(rng, 8, 300), rng.uniform(0, 2 * np.pi)
        even, odd = height * np.cos(angle), height * np.sin(angle)
        half, off = width / 2, x - centre
        level += (even * half**2 + odd * half * off) / (half**2 + off**2)
        truth.append((centre, width, even, odd))
    return x, level, truth


def deviations(peaks, truth, names):
    """For each true line that was found, how many of its errors each value lies from the truth."""
    rows = []
    for line in truth:
        near = [p for p in peaks if p.status == "found" and abs(p.centre - line[0]) < line[1]]
        if near:
            values = near[0]._asdict()
            pairs = zip(names, line, strict=True)
            rows.append([(values[name] - true) / values[f"{name}_error"] for name, true in pairs])
    return rows


def trial(rng, noise, lines, rippled=False, points=2000):
    """The deviations of one made trace's lines, and the number of its false peaks."""
    if noise == "diode":
        x, level, truth = sweep(rng, lines)
        peaks = diode_peaks(x, level).peaks
        names = ("centre", "width", "symmetric", "antisymmetric")
    else:
        made = spectrum(rng, noise, lines, rippled, points)
        peaks, truth, names = made.fitted().peaks, made.lines, ("centre", "width", "area")
    real = sum(any(abs(peak.centre - line[0]) < line[1] for peak in peaks) for line in truth)
    return deviations(peaks, truth, names), max(0, len(peaks) - real)
