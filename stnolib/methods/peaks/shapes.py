"""A spectrum's model: Voigt lines on a background whose logarithm is a parabola with ripples.

The frequency runs from 0 to 1 across the trace.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import wofz

from stnolib.model.vectors import Array

FULL_WIDTH = 2.354820045  # of a Gaussian, in standard deviations
GAUSSIAN = -1.0  # in place of a blur: a line without wings, which no Lorentzian can follow


def voigt(offset: Array, width: float, blur: float) -> tuple[Array, Array, Array]:
    """A Lorentzian of unit area behind a Gaussian filter, and its slopes by centre and width."""
    sigma = blur / FULL_WIDTH
    z = offset + 0.5j * width
    inverse = 1 / z
    small = (sigma * inverse) ** 2
    # Far from the centre the series is quicker than Faddeeva's function, and keeps its digits.
    value = 1j / np.pi * inverse * (1 + small * (1 + 3 * small))
    slope = -1j / np.pi * inverse * inverse * (1 + small * (3 + 15 * small))
    near = np.flatnonzero(np.abs(small) > 0.005)
    if len(near):
        value[near] = wofz(z[near] / (sigma * np.sqrt(2))) / (sigma * np.sqrt(2 * np.pi))
        slope[near] = (1j / np.pi - z[near] * value[near]) / sigma**2
    return value.real, -slope.real, -0.5 * slope.imag


def profile(offset: Array, width: float, blur: float) -> tuple[Array, Array, Array]:
    """As `voigt`, but a blur of GAUSSIAN gives a Gaussian of that width."""
    if blur != GAUSSIAN:
        return voigt(offset, width, blur)
    sigma = width / FULL_WIDTH
    u = offset / sigma
    value = np.exp(-np.minimum(u * u / 2, 200)) / (sigma * np.sqrt(2 * np.pi))
    return value, value * u / sigma, value * (u * u - 1) / width


def seen_width(width: float, blur: float) -> float:
    """The full width of a Voigt profile, after Olivero and Longbothum."""
    if blur == GAUSSIAN:
        return width
    return float(0.5346 * width + np.sqrt(0.2166 * width**2 + blur**2))


class Model(NamedTuple):
    trend: Array  # three coefficients
    ripples: Array  # rows of cosine, sine, periods across the trace
    lines: Array  # rows of ln area, centre, ln width
    blurs: Array  # the full width of each line's filter

    @property
    def values(self) -> Array:
        return np.concatenate([self.trend, self.ripples.ravel(), self.lines.ravel()])

    @property
    def first_line(self) -> int:
        return 3 + self.ripples.size

    @property
    def seen(self) -> Array:
        widths = np.exp(self.lines[:, 2])
        return np.array([seen_width(*pair) for pair in zip(widths, self.blurs, strict=True)])

    def at(self, values: Array) -> "Model":
        rows, split = values.reshape(-1, 3), 1 + len(self.ripples)
        return Model(rows[0], rows[1:split], rows[split:], self.blurs)

    def with_line(self, line: Array, blur: float) -> "Model":
        return self._replace(lines=np.vstack([self.lines, line]), blurs=np.append(self.blurs, blur))

    def with_ripple(self, ripple: Array) -> "Model":
        return self._replace(ripples=np.vstack([self.ripples, ripple]))

    def reshaped(self, k: int, width: float, blur: float) -> "Model":
        lines, blurs = self.lines.copy(), self.blurs.copy()
        lines[k, 2], blurs[k] = np.log(width), blur
        return self._replace(lines=lines, blurs=blurs)

    def without_line(self, k: int) -> "Model":
        return self._replace(lines=np.delete(self.lines, k, 0), blurs=np.delete(self.blurs, k))

    def without_ripple(self, k: int) -> "Model":
        return self._replace(ripples=np.delete(self.ripples, k, 0))

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        """The curve, and its slope by each of the values."""
        t = 2 * x - 1
        slopes = np.empty((self.first_line + self.lines.size, len(x)))
        slopes[0], slopes[1], slopes[2] = 1, t, t * t
        exponent = self.trend[0] + t * (self.trend[1] + t * self.trend[2])
        row = 3
        for a, b, periods in self.ripples:
            cos, sin = np.cos(np.pi * periods * t), np.sin(np.pi * periods * t)
            exponent += a * cos + b * sin
            slopes[row : row + 3] = cos, sin, np.pi * t * (b * cos - a * sin)
            row += 3
        curve = np.exp(np.clip(exponent, -80, 80))
        slopes[:row] *= curve
        for (log_area, centre, log_width), blur in zip(self.lines, self.blurs, strict=True):
            area, width = np.exp(log_area), np.exp(log_width)
            value, by_centre, by_width = profile(x - centre, width, blur)
            slopes[row : row + 3] = area * value, area * by_centre, area * width * by_width
            curve += slopes[row]
            row += 3
        return curve, slopes
