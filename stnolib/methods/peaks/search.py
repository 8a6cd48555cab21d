"""Builds a spectrum's model by adding the line or ripple that explains most, while one does."""

import numpy as np

from stnolib.methods.peaks import noise, scans
from stnolib.methods.peaks.likelihood import Bins, Fit, fit, pooled
from stnolib.methods.peaks.shapes import Model
from stnolib.model.vectors import Array

MOST_LINES = 12
MOST_RIPPLES = 5
MOST_REFUSALS = 3
RIPPLE_GAIN = 14.0  # low, since a false ripple does less harm than a missed one
FINEST = 1e-4  # the least relative noise that is believed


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
            blocks = np.array_split(level, min(32, len(x) // 8))
            self.lift = 2 * scatter - min(block.mean() for block in blocks)
        self.level = level + self.lift
        # What each point's lift would have to be, beyond the common one.
        self.extra = np.zeros(len(x))
        if floor is not None:
            self.extra = 2 * scatter * np.maximum(floor / np.quantile(floor, 0.1) - 1, 0)
        self.level += self.extra
        self.least = FINEST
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
        return pooled(self.x, self.level, self.extra, self.spacing, *models)

    def fit(self, model: Model, bins: Bins | None = None, steps: int = 25) -> Fit:
        return fit(bins or self.bins(model), model, *self.noise, steps)

    def run(self) -> Fit:
        self.adopt(self.fit(self.model).model)
        self.grow()
        if len(self.model.lines) and self.relift():
            self.grow()
        self.prune()
        if not len(self.model.lines):
            return self.fit(self.model, steps=0)
        # A line that proves wide enough is seen through the real filter after all.
        wide = np.exp(self.model.lines[:, 2]) > 0.5 * self.spacing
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
            if ripple_gain > 0.8 * RIPPLE_GAIN and (ripple_gain > line_gain / 8 or not trials):
                trials["ripple"] = model.with_ripple(ripple)
            if not trials:
                return
            bins = self.bins(*trials.values())
            before = self.fit(model, bins, steps=3).cost
            fits = {kind: self.fit(trial, bins, steps=15) for kind, trial in trials.items()}
            if "ripple" in fits and before - fits["ripple"].cost < RIPPLE_GAIN:
                del fits["ripple"]
                ripples_left = False
            if "line" in fits:
                gain = before - fits["line"].cost
                if gain < self.line_gain or self.crowded(fits["line"].model):
                    del fits["line"]
                    if not fits:
                        self.closed[max(0, start - size) : start + 2 * size] = True
                        refusals += 1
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

    def crowded(self, model: Model) -> bool:
        """Whether the last line only mends the shape of another."""
        centres, seen = model.lines[:, 1], model.seen
        apart = np.abs(centres[:-1] - centres[-1])
        wider, narrower = np.maximum(seen[:-1], seen[-1]), np.minimum(seen[:-1], seen[-1])
        within = (apart < 0.5 * wider) & (narrower > wider / 8)
        return bool(np.any(within | (apart < 1.5 * max(self.rbw, self.spacing))))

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
        self.least *= min(1, max(shrink, 1e-3))
        self.adopt(self.model._replace(trend=trend, ripples=ripples))
        self.adopt(self.fit(self.model).model)
        self.closed[:] = False
        return True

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
            size, at = now.model.ripples[k, :2], slice(3 + 3 * k, 5 + 3 * k)
            if size @ np.linalg.solve(now.covariance[at, at], size) < RIPPLE_GAIN:
                without = self.fit(now.model.without_ripple(k), bins, steps=12)
                if without.cost - now.cost < RIPPLE_GAIN:
                    now = without
        if now is not whole:
            self.adopt(now.model)
