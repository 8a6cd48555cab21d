"""One search for the best parameters. A part has a row for each observation."""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from stnolib.analyses.fit.model import Model
from stnolib.analyses.fit.observations import ROUNDING, Observations
from stnolib.analyses.fit.values import Varied
from stnolib.analyses.shared.workers import Columns
from stnolib.methods.states import States
from stnolib.model import Array, Device
from stnolib.model.system import System

_CANDIDATES, _PROBES, _SPREAD = 16, 8, 0.35  # guesses of a start, their points, their range
_STEP, _FIRST_STRIDE = 1e-4, 0.1  # in a parameter's size: for slopes, and of a search
_CAUCHY = 2.385  # in the scatter; normal noise then loses 5 % of its information
_SUBSETS, _TRUSTED = 300, 0.6  # tried for a consensus, and the share of points that it takes
_MOST_ROUNDS, _MOST_TRIALS = 12, 15


def compute(
    device: Device,
    points: Columns,
    *,
    settings: dict[str, list[float]],
    data: dict[str, list[Any]],
    vary: list[list[Any]],
    connection: str,
    temperature_K: float,
    seed: int,
) -> Columns:
    varied, seen = [Varied(*each) for each in vary], Observations(settings, data, len(vary))
    system, columns = System(device, connection=connection), [each.column for each in varied]
    model = Model(
        system,
        settings,
        columns,
        seen.frequency,
        seen.has_width,
        temperature_K,
        seed,
        seen.width_unit,
    )
    found = [
        _Search(model, seen, varied, seed, start).finished()
        | {"cell": np.full(len(seen.values), cell)}
        for cell, start in enumerate(points["start"].tolist())
    ]
    return {name: np.concatenate([each[name] for each in found]) for name in found[0]}


def _cauchy(squares: Array) -> Array:
    """With no curvature, which makes each step one of reweighted least squares."""
    return np.array([np.log1p(squares), 1 / (1 + squares), 0 * squares])


class _Search:
    """`trial`, `known`, `misses` and `slopes` belong to the best trial so far."""

    def __init__(
        self, model: Model, seen: Observations, varied: list[Varied], seed: int, start: int
    ) -> None:
        self.model, self.seen, self.random = model, seen, np.random.default_rng([seed, start])
        self.guess, self.low, self.high, self.size = np.array([each[1:] for each in varied]).T
        first = self.guess if start == 1 else self._screened()
        self._accept(first, model.surveyed(first))

    def _screened(self) -> Array:
        """The best of some random guesses. Half of them fill any bounds that are not far apart."""
        low = np.maximum(self.guess - _SPREAD * self.size, self.low)
        high = np.minimum(self.guess + _SPREAD * self.size, self.high)
        is_wide = (np.arange(_CANDIDATES) % 2 == 0)[:, None] & (
            self.high - self.low < 5 * self.size
        )
        trials = self.random.uniform(
            np.where(is_wide, self.low, low), np.where(is_wide, self.high, high)
        )
        rows = np.unique(np.linspace(0, len(self.seen.frequency) - 1, _PROBES).round().astype(int))
        return trials[self.model.misses(trials, rows).mean(axis=1).argmin()]

    def _misses(self, trial: Array, known: States) -> Array:
        given = known.rows(self.model.given(trial, known))
        return self.seen.misses(self.model.observed(trial, given)[0][0])

    def _accept(self, trial: Array, known: States) -> None:
        """Its slopes come from one batch. Where a state ends within the step, one side serves."""
        self.trial, self.known, self.rows = trial, known, self.model.given(trial, known)
        given, steps = known.rows(self.rows), np.diag(_STEP * self.size)
        (self.observed,), (self.relaxation,) = self.model.observed(trial, given)
        beside, _ = self.model.observed(np.vstack([trial + steps, trial - steps]), given, True)
        sides = (beside - self.observed).reshape(2, len(trial), -1) * [[[1]], [[-1]]]
        rise = np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1)
        self.misses, self.slopes = (
            self.seen.misses(self.observed),
            (rise / _STEP / self.seen.errors).T,
        )

    def _descend(self, weights: Array, is_robust: bool) -> bool:
        """Says whether it has converged.

        A faint pull towards the guess keeps still what the data cannot tell.
        """
        origin, tried = self.trial - _FIRST_STRIDE * self.size, {}

        def trial_at(x: Array) -> Array:
            is_best = np.allclose(origin + x * self.size, self.trial, 0, 1e-13 * self.size)
            return self.trial if is_best else np.clip(origin + x * self.size, self.low, self.high)

        def residuals(x: Array) -> Array:
            trial, misses = trial_at(x), self.misses
            if trial is not self.trial:
                tried["last"] = self.model.moved(trial, self.known)
                misses = self._misses(trial, tried["last"])
            return np.append(weights * misses, np.arcsinh((trial - self.guess) / self.size) / 2)

        def jacobian(x: Array) -> Array:
            if (trial := trial_at(x)) is not self.trial:  # It is asked for only at a better trial.
                self._accept(trial, tried["last"])
            pull = 0.5 / np.hypot(1, (trial - self.guess) / self.size)
            return np.vstack([weights[:, None] * self.slopes, np.diag(pull)])

        bounds = [(end - origin) / self.size for end in (self.low, self.high)]
        found = least_squares(
            residuals,
            np.clip(np.full(len(origin), _FIRST_STRIDE), *bounds),
            jacobian,
            bounds,
            "dogbox",
            ftol=3e-3 if is_robust else 1e-4,
            xtol=1e-7,
            loss=_cauchy if is_robust else "linear",
            f_scale=_CAUCHY,
            max_nfev=_MOST_TRIALS * (1 if is_robust else 3),
        )
        return found.status > 0

    def _consensus(self) -> Array:
        """Leaves out the frequencies that agree least with the others, as far as the slopes tell.

        So a run of points on another mode, or past the end of a branch, no longer holds the fit.
        """
        count = len(self.seen.frequency)
        slopes, misses = self.slopes[:count], self.misses[:count]
        subsets = self.random.integers(count, size=(_SUBSETS, len(self.trial) + 1))
        steps = np.linalg.pinv(slopes[subsets], rcond=1e-4) @ misses[subsets, None]
        left = abs(misses - steps[..., 0] @ slopes.T)
        limits = np.quantile(left, _TRUSTED, axis=1)
        return np.append(left[limits.argmin()] <= limits.min(), self.seen.is_width[count:])

    def _converged(self) -> tuple[Array, bool]:
        """The robust loss narrows with the scatter. Then the points that are left count in full.

        Gives those points, and whether nothing was left to gain.
        """
        seen, tries = self.seen, 2
        scatter = seen.scatter(self.misses, np.isfinite(self.misses))

        def has_narrowed() -> bool:
            nonlocal scatter
            before, scatter = scatter, seen.scatter(self.misses)
            return bool((scatter < before / 2).any())

        for _ in range(_MOST_ROUNDS):
            has_converged = self._descend(1 / scatter, True)
            if has_narrowed() or not has_converged:
                continue
            kept = seen.inliers(self.misses) & ~seen.is_width
            if tries and seen.follow_a_trend(self.misses, kept):
                tries -= 1
                self._descend(self._consensus() / scatter, True)
                scatter = seen.scatter(self.misses)
                continue
            self._accept(self.trial, self.model.surveyed(self.trial, self.known))
            used = seen.inliers(self.misses)
            has_converged = self._descend(used / seen.scatter(self.misses, used, ROUNDING), False)
            if not has_narrowed() and seen.inliers(self.misses).sum() <= used.sum():
                return used, has_converged
        return seen.inliers(self.misses), False

    def finished(self) -> Columns:
        seen, (used, has_converged) = self.seen, self._converged()
        row = np.concatenate([self.rows, self.rows[seen.has_width]])
        exists = self.known.names != "unresolved"
        columns = {
            "model": self.observed,
            "is_used": used & np.isfinite(self.observed),
            "state": self.known.names[row],
            "branch": self.known.branches()[row],
            "states": np.bincount(self.known.point, exists).astype(int)[self.known.point[row]],
            "relaxation_MHz": np.append(np.nan * seen.frequency, self.relaxation),
            "has_converged": np.full(len(row), has_converged),
        }
        for n, value in enumerate(self.trial):
            columns |= {f"value {n}": np.full(len(row), value), f"slope {n}": self.slopes[:, n]}
        return columns
