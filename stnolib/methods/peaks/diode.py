"""The lines of a spin-diode sweep, over a background that drifts as a polynomial.

A line is (S + A u) / (1 + u²), where u is the distance from its centre in half widths.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.optimize import leastsq

from stnolib.methods.peaks import noise, records
from stnolib.methods.peaks.records import Fitted, Peak
from stnolib.model.vectors import Array

MOST_LINES = 6
HIGHEST_DEGREE = 5
DEGREE_GAIN = 6.0
SCANNED_POINTS = 400
FINEST = 1e-4  # the least noise that is believed, as a share of the sweep's range
WORST_SHAPE = 0.035  # the rms misfit, in heights, up to which a line still counts as a Lorentzian


class _Fit(NamedTuple):
    lines: Array  # rows of S, A, centre, ln width; x runs from 0 to 1
    drift: Array
    residual: Array

    @property
    def cost(self) -> float:
        return float(self.residual @ self.residual)


def diode_peaks(x: Array, level: Array) -> Fitted:
    """Fits a voltage against field or frequency."""
    x, level = np.asarray(x, float), np.asarray(level, float)
    kept = records.usable(x, level)
    if records.is_blank(x[kept], level[kept]):
        return records.blank(x, level[kept])
    start, span = x[kept[0]], np.ptp(x[kept])
    offset, unit = level[kept].mean(), np.ptp(level[kept])
    t, y = (x[kept] - start) / span, (level[kept] - offset) / unit
    lag = noise.independent_lag(y, 1)
    fit = _search(t, y, lag)

    everywhere = (x - start) / span
    floor = offset + unit * legvander(2 * everywhere - 1, len(fit.drift) - 1) @ fit.drift
    curve = floor + unit * _lines(everywhere, fit.lines)[0]
    peaks = _peaks(t, fit, lag, float(start), float(span), float(unit))
    return Fitted(peaks, curve, floor)


def _parts(x: Array, centre: Array, width: Array) -> tuple[Array, Array, Array]:
    u = 2 * (x - centre) / width
    symmetric = 1 / (1 + u * u)
    return u, symmetric, u * symmetric


def _lines(x: Array, lines: Array) -> tuple[Array, Array]:
    """The sum of the lines, and its slope by each of their values."""
    s, a, centre, log_width = lines.T[:, :, None]
    width = np.exp(np.clip(log_width, -16, 2))
    u, even, odd = _parts(x, centre, width)
    value = s * even + a * odd
    by_u = even * (a - 2 * u * value)
    slopes = np.stack([even, odd, -2 * by_u / width, -u * by_u], axis=1)
    return value.sum(axis=0), slopes.reshape(lines.size, len(x))


def _fit(x: Array, y: Array, lines: Array, degree: int) -> _Fit:
    basis = legvander(2 * x - 1, degree)
    inverse = np.linalg.pinv(basis)

    def undrifted(values: Array) -> Array:
        return values - (values @ inverse.T) @ basis.T

    if len(lines):
        lines = leastsq(
            lambda values: undrifted(_lines(x, values.reshape(-1, 4))[0] - y),
            lines.ravel(),
            Dfun=lambda values: undrifted(_lines(x, values.reshape(-1, 4))[1]),
            col_deriv=True,
            full_output=True,
            ftol=1e-3 / len(x),
            maxfev=60,
        )[0].reshape(-1, 4)
    rest = y - _lines(x, lines)[0]
    return _Fit(lines, inverse @ rest, undrifted(rest))


def _next_lines(x: Array, fit: _Fit) -> list[Array]:
    """The line of a grid that explains most of the residual, and the best one clear of the rest."""
    starts = np.arange(0, len(x), -(-len(x) // SCANNED_POINTS))
    count = np.diff(starts, append=len(x))
    x, rest = (np.add.reduceat(values, starts) / count for values in (x, fit.residual))
    widths = 0.25 / 2 ** np.arange(int(np.log2(len(x) / 6)) + 1)
    grid = np.array([(c, w) for w in widths for c in np.arange(0, 1 + w / 4, w / 2)])
    _, even, odd = _parts(x, grid[:, :1], grid[:, 1:])
    drift = np.linalg.qr(legvander(2 * x - 1, len(fit.drift) - 1))[0]
    parts = np.stack([even, odd], axis=1)
    shared = parts @ drift
    normal = parts @ parts.transpose(0, 2, 1) - shared @ shared.transpose(0, 2, 1)
    overlap = parts @ rest
    heights = np.linalg.solve(normal + 1e-3 * np.eye(2), overlap[..., None])[..., 0]
    gains = np.sum(heights * overlap, axis=1)
    clear = np.all(np.abs(grid[:, :1] - fit.lines[:, 2]) > 1.5 * np.exp(fit.lines[:, 3]), axis=1)
    best = dict.fromkeys([int(np.argmax(gains)), int(np.argmax(gains * clear))])
    return [np.array([*heights[k], grid[k, 0], np.log(grid[k, 1])]) for k in best]


def _search(x: Array, y: Array, lag: int) -> _Fit:
    """Adds the line or the degree of drift that explains most, then drops needless lines."""
    line_gain = 2 * np.log(len(x)) + 16 + 300 / len(x)

    def gain(worse: _Fit, better: _Fit) -> float:
        # What no model explains counts as noise, so that misfit does not breed lines.
        variance = better.cost / (len(x) - better.lines.size - len(better.drift))
        run = noise.measured(better.residual, lag, FINEST).run
        return (worse.cost - better.cost) / (max(variance, FINEST**2) * run)

    fit = _fit(x, y, np.empty((0, 4)), 1)
    while len(fit.lines) < MOST_LINES and fit.lines.size + len(fit.drift) + 4 < 0.7 * len(x):
        degree = len(fit.drift) - 1
        trials = []
        for line in _next_lines(x, fit):
            more = _fit(x, y, np.vstack([fit.lines, line]), degree)
            if _distinct(more.lines):
                trials.append((gain(fit, more) - line_gain, more))
                break
        for higher in range(degree + 1, HIGHEST_DEGREE + 1):
            bent = _fit(x, y, fit.lines, higher)
            if _distinct(bent.lines):
                trials.append((gain(fit, bent) - DEGREE_GAIN * (higher - degree), bent))
        margin, best = max(trials, key=lambda trial: trial[0], default=(0.0, fit))
        if margin <= 0:
            break
        fit = best
    for k in reversed(range(len(fit.lines))):
        without = _fit(x, y, np.delete(fit.lines, k, 0), max(3, len(fit.drift) - 1))
        if gain(without, fit) < line_gain and _distinct(without.lines):
            fit = without
    return fit


def _distinct(lines: Array) -> bool:
    """Whether each is a line of its own, and neither a drift nor a mend of another's shape."""
    centres, widths = lines[:, 2], np.exp(np.clip(lines[:, 3], -16, 2))
    heights = np.hypot(lines[:, 0], lines[:, 1])
    shoulder = np.minimum(heights, heights[:, None]) < 0.35 * np.maximum(heights, heights[:, None])
    narrower = np.minimum(widths, widths[:, None])
    close = np.abs(centres - centres[:, None]) < np.where(shoulder, 1.2, 0.8) * narrower
    alike = narrower > np.maximum(widths, widths[:, None]) / 2
    inside = (widths < 0.7) & (np.abs(centres - 0.5) < 0.5 + widths)
    return bool(inside.all() and np.sum(close & alike) == len(lines))


def _peaks(x: Array, fit: _Fit, lag: int, start: float, span: float, unit: float) -> list[Peak]:
    slopes = np.vstack([_lines(x, fit.lines)[1], legvander(2 * x - 1, len(fit.drift) - 1).T])
    scale = np.linalg.norm(slopes, axis=1) + 1e-150
    slopes /= scale[:, None]
    inverse = np.linalg.inv(slopes @ slopes.T + 1e-12 * np.eye(len(slopes)))
    spreads = np.sqrt(np.abs(np.diag(inverse))) / scale
    scatter = noise.measured(fit.residual, lag, FINEST)
    variance = max(fit.cost / (len(x) - len(slopes)), FINEST**2)
    # A broad line trades its height with the drift, so only what no drift could give counts.
    alone = (_lines(x, line[None])[0] for line in fit.lines)
    swings = [np.ptp(_fit(x, y, np.empty((0, 4)), HIGHEST_DEGREE).residual) for y in alone]
    order = np.argsort(swings)[::-1]
    peaks: list[Peak] = []
    for k in order:
        s, a, centre, log_width = fit.lines[k]
        width = np.exp(log_width)
        near = fit.residual[np.abs(x - centre) < 2 * width]
        local = float(np.mean(near**2)) if len(near) else 0.0
        misfit = local > scatter.variance * (1 + 5 * np.sqrt(2 * scatter.run / max(len(near), 1)))
        summed = variance * scatter.run
        if misfit:
            # A misfit is smooth, so its points do not average out.
            summed = max(summed, local * scatter.run, (local - scatter.variance) * len(near) / 4)
        errors = spreads[4 * k : 4 * k + 4] * np.sqrt(summed)
        peak = Peak(
            centre=float(start + span * centre),
            centre_error=float(span * errors[2]),
            width=float(span * width),
            width_error=float(span * width * errors[3]),
            symmetric=float(unit * s),
            symmetric_error=float(unit * errors[0]),
            antisymmetric=float(unit * a),
            antisymmetric_error=float(unit * errors[1]),
        )
        if not width / 2 < centre < 1 - width / 2:
            peak = peak.unresolved(records.CUT_OFF)
        elif len(near) < 5:
            peak = peak.unresolved(records.BELOW_SPACING)
        elif width > (np.clip(2 * np.exp(fit.lines[order[0], 3]), 0.1, 1 / 3)):
            peak = peak.unresolved(records.TOO_BROAD)
        elif misfit and np.sqrt(local - scatter.variance) > WORST_SHAPE * np.hypot(s, a):
            peak = peak.unresolved(records.MISSHAPEN)
        elif errors[3] > records.LOOSEST_WIDTH:
            peak = peak.unresolved(records.TOO_WEAK)
        peaks.append(peak)
    return peaks
