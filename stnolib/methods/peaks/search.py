"""Builds a spectrum's model by adding the line or ripple that explains most, while one does."""

import numpy as np

from stnolib.methods.peaks import noise, scans
from stnolib.methods.peaks.likelihood import DEEPEST, Bins, Fit, fit, pooled
from stnolib.methods.peaks.shapes import GAUSSIAN, Model
from stnolib.model.vectors import Array

MOST_LINES = 12
MOST_RIPPLES = 5
MOST_REFUSALS = 4
BROADEST = 1 / 3  # of the span
RIPPLE_GAIN = 14.0  # low, since a false ripple does less harm than a missed one
WINGLESS_GAIN = 40.0  # by which a Gaussian must beat the Lorentzian
FINEST = 1e-3  # the least relative noise that is believed


class Search:
    """x runs from 0 to 1. `level` holds a `lift` that makes its noise proportional to it.

    Where a measured `floor` was subtracted, its shape weights the points.
    """

    def __init__(self, x: Array, level: Array, rbw: float, floor: Array | None) -> None:
        self.x, self.rbw = x, rbw
        steps = np.diff(x)
        self.spacing = noise.middle(steps[steps > 0])
        self.raw = bool(level.min() > 0) and floor is None
        self.lag = noise.independent_lag(np.log(level) if self.raw else level, rbw / self.spacing)
        self.lift = 0.0
        if not self.raw:
            scatter = np.sqrt(noise.mean_square(noise.bends(level, self.lag)))
            scatter = max(scatter, 1e-7 * np.ptp(level))
            means = [block.mean() for block in np.array_split(level, min(32, len(x) // 8))]
            swing = np.quantile(means, 0.4) - min(means)
            self.lift = max(2 * scatter, 3 * swing) - min(means)
        self.level = level + self.lift
        # What each point's lift would have to be, beyond the common one.
        self.extra = np.zeros(len(x))
        if floor is not None:
            self.extra = (self.lift + min(means)) * np.maximum(
                floor / np.quantile(floor, 0.1) - 1, 0
            )
        self.level += self.extra
        self.least = max(FINEST, noise.rounding(np.log(level)) if self.raw else 0)
        self.spikes = noise.spikes(np.log(level) if self.raw else level, self.lag)
        # The more places a line could lie, the more it must gain.
        self.line_gain = 2 * np.log(len(x)) + 13
        self.closed = np.zeros(len(x), bool)
        typical = np.log(noise.middle(self.level[self.level > 0]))
        self.adopt(
            Model(np.array([typical, 0, 0]), np.empty((0, 3)), np.empty((0, 3)), np.empty(0))
        )
        if self.raw:
            self.noise = noise.measured(np.log(level), self.lag, self.least)

    def adopt(self, model: Model) -> None:
        self.model = model
        self.curve = model.evaluate(self.x)[0] + self.extra
        self.residual = self.level / self.curve - 1
        self.noise = noise.measured(self.residual, self.lag, self.least)

    def bins(self, *models: Model) -> Bins:
        return pooled(self.x, self.level, self.extra, self.spacing, self.spikes, *models)

    def fit(self, model: Model, bins: Bins | None = None, steps: int = 25) -> Fit:
        return fit(bins or self.bins(model), model, *self.noise, steps)

    def run(self) -> Fit:
        self.adopt(self.fit(self.model).model)
        self.grow()
        if len(self.model.lines) and self.relift():
            self.grow()
        self.restore_wings()
        self.prune()
        if not len(self.model.lines):
            return self.fit(self.model, steps=0)
        # A line that proves wide enough is seen through the real filter after all.
        wide = np.exp(self.model.lines[:, 2]) > 0.5 * self.spacing
        wide &= self.model.blurs != GAUSSIAN
        model = self.model._replace(blurs=np.where(wide, self.rbw, self.model.blurs))
        self.adopt(self.fit(model, steps=50).model)
        return self.fit(self.model)

    def grow(self) -> None:
        refusals, ripples_left = 0, True
        for _ in range(2 * (MOST_LINES + MOST_RIPPLES)):
            model = self.model
            line_gain, start, size = scans.best_window(self.residual * ~self.closed, self.noise)
            ripple_gain, ripple = scans.best_ripple(self.x, self.residual, self.noise)
            if len(model.lines) >= MOST_LINES or refusals >= MOST_REFUSALS:
                line_gain = 0
            if len(model.ripples) >= MOST_RIPPLES or not ripples_left:
                ripple_gain = 0
            trials = {}
            # A scan underrates what the background has partly taken up.
            needed = self.line_gain * (0.85 if size < len(self.x) / 64 else 0.4)
            if line_gain > needed:
                trials["line"] = self.with_line(start, size)
            if ripple_gain > 0.8 * RIPPLE_GAIN and (ripple_gain > line_gain / 3 or not trials):
                trials["ripple"] = model.with_ripple(ripple)
            if not trials:
                return
            bins = self.bins(*trials.values())
            before = self.fit(model, bins, steps=3).cost
            fits = {kind: self.fit(trial, bins, steps=15) for kind, trial in trials.items()}
            if "line" in fits and line_gain > 10 * self.line_gain:
                fits["line"] = self.best_shape(trials["line"], fits["line"], bins)
            if "ripple" in fits and (
                before - fits["ripple"].cost < RIPPLE_GAIN
                or np.abs(fits["ripple"].model.ripples[:, :2]).max() >= DEEPEST
            ):
                del fits["ripple"]
                ripples_left = False
            if "line" in fits:
                gain = before - fits["line"].cost
                if gain < self.line_gain or not self.stands_out(fits["line"].model):
                    del fits["line"]
                    if not fits:
                        self.closed[max(0, start - size) : start + 2 * size] = True
                        refusals += 1
            # A comb of narrow lines has a period too.
            if "line" in fits and size * max(ripple[2], 1) < len(self.x) / 6:
                fits.pop("ripple", None)
            if fits:
                best = min(fits, key=lambda kind: fits[kind].cost)
                ripples_left |= best == "line"
                self.adopt(fits[best].model)

    def with_line(self, start: int, size: int) -> Model:
        height, centre, seen = scans.outline(self.x, self.level - self.curve, start, size)
        seen = max(seen, self.spacing / 2)
        # A line that one point holds would leave its values open without a filter of that width.
        blur = max(self.rbw, 0.7 * self.spacing) if seen < 2.5 * self.spacing else self.rbw
        width = max(seen - blur**2 / seen, 0.1 * blur)
        area = height * (np.pi / 2 * width + 1.064 * blur**2 / max(seen, blur))
        return self.model.with_line(np.array([np.log(area), centre, np.log(width)]), blur)

    def best_shape(self, start: Model, lorentzian: Fit, bins: Bins) -> Fit:
        """A strong line without wings would bend the whole background if it were given some."""
        if start.seen[-1] < 2.5 * max(self.rbw, self.spacing):
            return lorentzian
        gaussian = self.fit(start.reshaped(-1, start.seen[-1], GAUSSIAN), bins, steps=10)
        return gaussian if gaussian.cost < lorentzian.cost - WINGLESS_GAIN else lorentzian

    def is_floor(self, centre: float, seen: float) -> bool:
        """Whether a broad line only stands in for the background."""
        if seen <= BROADEST:
            return False
        fifths = [noise.middle(part) for part in np.array_split(self.level, 5)]
        return fifths[int(np.clip(5 * centre, 0, 4))] < 1.6 * max(fifths[0], fifths[-1])

    def stands_out(self, model: Model) -> bool:
        """False if the last line only stands in for the background, or mends another's shape."""
        centres, seen = model.lines[:, 1], model.seen
        if self.is_floor(centres[-1], seen[-1]):
            return False
        apart = np.abs(centres[:-1] - centres[-1])
        wider, narrower = np.maximum(seen[:-1], seen[-1]), np.minimum(seen[:-1], seen[-1])
        within = (apart < 0.5 * wider) & (narrower > wider / 8)
        return not np.any(within | (apart < 1.5 * max(self.rbw, self.spacing)))

    def relift(self) -> bool:
        """Measures how the noise grows on the lines. A large lift makes the noise additive."""
        floor = float(np.quantile((self.curve - self.extra)[:: 1 + len(self.x) // 500], 0.1))
        scatter = floor * np.sqrt(self.noise.variance)
        lowest = floor if self.raw else scatter
        lifts = np.geomspace(lowest, max(lowest, 30 * self.curve.max()), 60) - floor
        lift, gain = noise.likeliest_lift(self.level - self.curve, self.curve, self.lag, lifts)
        if gain / self.noise.run < (8 if self.raw else 2):
            return False
        shrink = floor / (floor + lift)
        t = np.linspace(-1, 1, 9)
        trend = np.exp(np.polyval(self.model.trend[::-1], t))
        trend = np.polyfit(t, np.log(np.maximum(trend + lift, 0.1 * trend)), 2)[::-1]
        ripples = self.model.ripples * [shrink, shrink, 1]
        self.level, self.lift = self.level + lift, self.lift + lift
        self.least *= min(1, max(shrink, 1e-4))
        self.adopt(self.model._replace(trend=trend, ripples=ripples))
        self.adopt(self.fit(self.model).model)
        self.closed[:] = False
        return True

    def restore_wings(self) -> None:
        """A line may have looked Gaussian only while its neighbours were missing."""
        for k in np.flatnonzero(self.model.blurs == GAUSSIAN).tolist():
            bins = self.bins(self.model)
            winged = self.fit(self.model.reshaped(k, self.model.seen[k], self.rbw), bins)
            if winged.cost < self.fit(self.model, bins).cost + WINGLESS_GAIN:
                self.adopt(winged.model)

    def prune(self) -> None:
        """Drops what later lines and ripples have made needless."""
        if len(self.model.lines) + len(self.model.ripples) < 2:
            return
        bins = self.bins(self.model)
        now = whole = self.fit(self.model, bins)
        for k in reversed(range(len(now.model.lines))):
            at = now.model.first_line + 3 * k
            if now.covariance[at, at] * 3 * self.line_gain > 1:
                without = self.fit(now.model.without_line(k), bins, steps=12)
                if without.cost - now.cost < self.line_gain:
                    now = without
        for k in reversed(range(len(now.model.ripples))):
            size, own = now.model.ripples[k, :2], slice(3 + 3 * k, 5 + 3 * k)
            if size @ np.linalg.solve(now.covariance[own, own], size) < RIPPLE_GAIN:
                without = self.fit(now.model.without_ripple(k), bins, steps=12)
                if without.cost - now.cost < RIPPLE_GAIN:
                    now = without
        if now is not whole:
            self.adopt(now.model)
