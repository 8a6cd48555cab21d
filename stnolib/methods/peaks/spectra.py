"""The peaks of a spectrum analyser's trace, with their errors and verdicts."""

from math import nan

import numpy as np
from scipy.ndimage import uniform_filter1d

from stnolib.methods.peaks import noise, records
from stnolib.methods.peaks.likelihood import Fit
from stnolib.methods.peaks.records import Fitted, Peak
from stnolib.methods.peaks.search import BROADEST, Search
from stnolib.methods.peaks.shapes import GAUSSIAN, profile
from stnolib.model.vectors import Array

HIGHEST_HARMONIC = 10
WORST_SHAPE = 0.1  # the relative misfit up to which a line still counts as a Lorentzian


def spectrum_peaks(
    x: Array, level: Array, rbw: float = nan, background: Array | None = None
) -> Fitted:
    """Fits linear power. `rbw` is in the unit of x, and `background` is measured on the same x."""
    x, level = np.asarray(x, float), np.asarray(level, float)
    zero = np.zeros(len(x)) if background is None else np.asarray(background, float)
    rbw = float(rbw) if 0 < rbw < np.inf else 0.0
    kept = records.usable(x, level - zero)
    spike = _zero_spike(x[kept], rbw)
    if spike:
        kept = kept[x[kept] > spike]
    signal = (level - zero)[kept]
    if records.is_blank(x[kept], signal):
        flat = records.blank(x, signal).curve + zero
        return Fitted([], flat, flat.copy())

    lifted = background is not None and bool(zero[kept].min() > 0)
    start, span, unit = x[kept[0]], np.ptp(x[kept]), np.abs(signal).max()
    search = Search(
        (x[kept] - start) / span,
        signal / unit,
        min(rbw / span, 1.0),
        _floor(zero[kept]) if lifted else None,
    )
    fit = search.run()

    peaks, bare = [], fit.model
    for k in reversed(range(len(fit.model.lines))):
        peak = _peak(search, fit, k)
        # What rises towards zero frequency is the analyser's own, or 1/f noise.
        if peak is None or 0 <= start + span * peak.centre < spike + span * fit.model.seen[k] / 2:
            continue
        if start + span * peak.centre < 0 <= start:
            continue
        bare = bare.without_line(k)
        peaks.append(
            peak._replace(
                centre=float(start + span * peak.centre),
                centre_error=float(span * peak.centre_error),
                width=float(span * peak.width),
                width_error=float(span * peak.width_error),
                area=float(span * unit * peak.area),
                area_error=float(span * unit * peak.area_error),
            )
        )
    peaks.sort(key=lambda peak: -peak.area)
    everywhere = np.clip((x - start) / span, 0, 1)
    below = zero - unit * search.lift
    curve, floor = (unit * m.evaluate(everywhere)[0] + below for m in (fit.model, bare))
    return Fitted(_with_harmonics(peaks, max(rbw, span * search.spacing)), curve, floor)


def _zero_spike(x: Array, rbw: float) -> float:
    """Up to where the local oscillator shows, in a trace that starts at zero frequency."""
    if len(x) < 2:
        return 0.0
    reach = max(3 * rbw, 2.5 * float(np.median(np.diff(x))))
    return reach if abs(x[0]) < reach else 0.0


def _floor(zero: Array) -> Array:
    """The level of a zero-bias trace without its noise, but with its spurious lines."""
    smooth = np.exp(uniform_filter1d(np.log(zero), max(16, len(zero) // 50), mode="reflect"))
    ratio = zero / smooth
    scatter = np.sqrt(noise.mean_square(ratio - 1))
    spurious = ratio > 1 + 12 * scatter
    return np.where(spurious, zero, smooth * ratio[~spurious].mean())


def _peak(search: Search, fit: Fit, k: int) -> Peak | None:
    """None for a line that is no more than the background's own unevenness."""
    model = fit.model
    log_area, centre, log_width = model.lines[k]
    area, width, seen = np.exp(log_area), np.exp(log_width), model.seen[k]
    if search.is_floor(centre, seen):
        return None
    at = model.first_line + 3 * k
    uneven = noise.excess(search.residual, seen / search.spacing, search.noise)
    if uneven > 1 and fit.information[at, at] < uneven * search.line_gain:
        return None
    misfit, misshapen = _misfit(search, centre, seen, area)
    errors = np.sqrt(np.abs(np.diag(fit.covariance)[at : at + 3]) * max(uneven, misfit))
    peak = Peak(centre, errors[1], width, width * errors[2], area, area * errors[0])
    line = area * profile(search.x - centre, width, model.blurs[k])[0] * np.gradient(search.x)
    if misfit > 1:
        # Where the shape is wrong, the line's share of the points themselves gives a truer area.
        missed = float(np.sum(line * search.residual))
        error = np.hypot(area * errors[0] / np.sqrt(misfit), missed / 2)
        peak = peak._replace(area=max(area + missed, 0.0), area_error=error)

    if width < search.spacing and search.rbw < search.spacing:
        # Whether a point holds its interval's mean or its highest level depends on the detector.
        area = float(np.sum(line * (1 + search.residual)))
        doubt = area * (1 - search.rbw / search.spacing)
        doubt = max(doubt, area * min(errors[0], 1))
        peak = peak._replace(centre_error=search.spacing / np.sqrt(12), area=area, area_error=doubt)
        return peak.unresolved(records.BELOW_SPACING)
    if not seen / 2 < centre < 1 - seen / 2:
        return peak.unresolved(records.CUT_OFF)
    if width < search.rbw:
        return peak.unresolved(records.BELOW_BANDWIDTH)
    if seen > BROADEST:
        return peak.unresolved(records.TOO_BROAD)
    if misshapen or model.blurs[k] == GAUSSIAN:
        return peak.unresolved(records.MISSHAPEN)
    return peak.unresolved(records.TOO_WEAK) if errors[2] > records.LOOSEST_WIDTH else peak


def _misfit(search: Search, centre: float, seen: float, area: float) -> tuple[float, bool]:
    """The reduced χ² across a line if it is beyond chance, else 1; and whether it is gross."""
    edges = np.unique(np.searchsorted(search.x, centre + seen * np.linspace(-3, 3, 19)))
    if len(edges) < 5:
        return 1.0, False
    count = np.diff(edges)
    means = np.add.reduceat(search.residual[: edges[-1]], edges[:-1]) / count
    independent = np.maximum(count / search.noise.run, 1)
    # The cube root of a gamma variable is nearly normal.
    reduced = (
        float(np.mean(independent * 9 * (np.cbrt(1 + means) - 1) ** 2)) / search.noise.variance
    )
    if reduced < 1 + 5 * np.sqrt(2 / len(count)):
        return 1.0, False
    curve = np.add.reduceat(search.curve[: edges[-1]], edges[:-1]) / count
    return reduced, bool(np.abs(means * curve).max() > WORST_SHAPE * 2 * area / (np.pi * seen))


def _with_harmonics(peaks: list[Peak], resolution: float) -> list[Peak]:
    bases = sorted((peak for peak in peaks if peak.centre > 0), key=lambda peak: peak.centre)

    def order(peak: Peak) -> int:
        for base in bases:
            n = round(peak.centre / base.centre)
            slack = 3 * np.hypot(peak.centre_error, n * base.centre_error)
            slack += np.fmax(peak.width, resolution) / 2
            off = abs(peak.centre - n * base.centre)
            if 2 <= n <= HIGHEST_HARMONIC and off < min(slack, 0.05 * base.centre):
                return n
        return 1

    return [peak._replace(harmonic=order(peak)) for peak in peaks]
