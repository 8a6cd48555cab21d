"""One search for the best parameters. A part has a row for each observation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from stnolib.analyses.fit.model import Model
from stnolib.analyses.fit.observations import ROUNDING, Observations
from stnolib.analyses.fit.starts import scouted
from stnolib.analyses.fit.values import POWER_SCALE, Space, Varied
from stnolib.analyses.shared.workers import Columns, stacked
from stnolib.methods.states.lone import States
from stnolib.methods.states.records import is_orbit, is_stable
from stnolib.model import Array, Device
from stnolib.model.system import System

_STEP, _FIRST_STRIDE = 1e-4, 0.1  # in the search's coordinates: for slopes, and of a descent
_ROUGH = 0.05  # by so much the slopes to the two sides may differ
_PULL = 0.2  # of a unit step from where a descent began, in the scatter
_CAUCHY = 2.385  # in the scatter; normal noise then loses 5 % of its information
_SUBSETS, _TRUSTED = 300, 0.6  # tried for a consensus, and the share of points that it takes
_MOST_ROUNDS, _MOST_TRIALS, _APPROACHES = 12, 15, 3
_SETTLED = 0.1  # a gain in χ² that is not worth another round
_NEIGHBOURS, _MOST_PROBED = 16, 4  # trials within the errors, and the marked points that they try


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
    system = System(device, connection=connection)
    columns = [each.column for each in varied if each != POWER_SCALE]
    model = Model(system, settings, columns, seen, temperature_K, seed)
    sides = dict.fromkeys(tuple(each.on_side(side) for each in varied) for side in (1, -1))
    found = [
        _best(seen, [_Search(model, seen, side, seed, start).finished() for side in sides])
        | {"cell": np.full(len(seen.values), cell)}
        for cell, start in enumerate(points["start"].tolist())
    ]
    return stacked(found)


def _best(seen: Observations, ends: list[Columns]) -> Columns:
    """Of equals, the first."""
    misses = [seen.misses(each["model"]) for each in ends]
    scatter = np.min([seen.scatter(each) for each in misses], axis=0)
    return ends[int(np.argmin([seen.cost(each, scatter) for each in misses]))]


def _branches(known: States) -> Array:
    """The modes of one rest share its number."""
    branches, modes = np.zeros(len(known.point), int), known.records["mode"]
    for mode in np.unique(modes):
        branches[modes == mode] = known.rows(modes == mode).branches()
    return branches


def _cauchy(squares: Array) -> Array:
    """With no curvature, which makes each step one of reweighted least squares."""
    return np.array([np.log1p(squares), 1 / (1 + squares), 0 * squares])


class _Search:
    """`trial`, `known`, `misses` and `slopes` belong to the best trial so far."""

    def __init__(
        self, model: Model, seen: Observations, varied: Sequence[Varied], seed: int, start: int
    ) -> None:
        self.model, self.seen, self.space = model, seen, Space(varied)
        self.random = np.random.default_rng([seed, start])
        first, count = self.space.guess.copy(), len(model.columns)
        if start > 1:
            first[:count] = scouted(model, Space(varied[:count]), seed, start)
        if len(lacking := seen.values[seen.is_power] - model.log_powers(first)[0]):
            first[-1] = np.exp(np.median(np.nan_to_num(lacking)))
        self._accept(first, model.surveyed(first))

    def _misses(self, trial: Array, known: States) -> Array:
        given = known.rows(self.model.given(trial, known))
        return self.seen.misses(self.model.observed(trial, given)[0][0])

    def _accept(self, trial: Array, known: States) -> None:
        """Its slopes come from one batch. Where a state ends or jumps, one side serves."""
        self.trial, self.known, self.rows = trial, known, self.model.given(trial, known)
        given, steps = known.rows(self.rows), np.diag(_STEP * self.space.size(trial))
        (self.observed,), (self.relaxation,) = self.model.observed(trial, given)
        beside, _ = self.model.observed(np.vstack([trial + steps, trial - steps]), given, True)
        sides = (beside - self.observed).reshape(2, len(trial), -1) * [[[1]], [[-1]]]
        rise = np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1)
        apart = np.nan_to_num(abs(sides[0] - sides[1]))
        self.is_rough = apart.max(axis=0) > _ROUGH * abs(rise).max(axis=0)
        has_jumped = self.is_rough & (apart > abs(rise))
        rise = np.where(has_jumped, np.where(abs(sides[0]) < abs(sides[1]), *sides), rise)
        self.misses, self.slopes = (
            self.seen.misses(self.observed),
            (rise / _STEP / self.seen.errors).T,
        )

    def _descend(self, weights: Array, is_robust: bool) -> bool:
        """Says whether it has converged.

        A faint pull towards its beginning keeps still what the data cannot tell.
        """
        space, tried = self.space, {}
        origin = space.place(self.trial) - _FIRST_STRIDE

        def trial_at(x: Array) -> Array:
            is_best = np.allclose(origin + x, space.place(self.trial), 0, 1e-13)
            return self.trial if is_best else space.values(origin + x)

        def residuals(x: Array) -> Array:
            trial, misses = trial_at(x), self.misses
            if trial is not self.trial:
                tried["last"] = self.model.moved(trial, self.known)
                misses = self._misses(trial, tried["last"])
            return np.append(weights * misses, _PULL * (x - _FIRST_STRIDE))

        def jacobian(x: Array) -> Array:
            if (trial := trial_at(x)) is not self.trial:  # It is asked for only at a better trial.
                self._accept(trial, tried["last"])
            return np.vstack([weights[:, None] * self.slopes, _PULL * np.eye(len(x))])

        bounds = [space.place(end) - origin for end in (space.low, space.high)]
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
            max_nfev=_MOST_TRIALS * (1 if is_robust else 2),
        )
        # Along a narrow, bent valley it may creep on long after all that matters is gained.
        step = np.linalg.lstsq(found.jac, found.fun, rcond=None)[0]
        return found.status > 0 or np.sum((found.jac @ step) ** 2) < 1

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
        return np.append(left[limits.argmin()] <= limits.min(), ~self.seen.is_frequency[count:])

    def _converged(self) -> tuple[Array, bool]:
        """The robust loss narrows with the scatter. Then the points that are left count in full.

        Gives those points, and whether nothing was left to gain.
        """
        seen, tries, ended = self.seen, 2, None
        scatter = seen.scatter(self.misses, np.isfinite(self.misses))

        def has_narrowed() -> bool:
            nonlocal scatter
            before, scatter = scatter, seen.scatter(self.misses)
            return bool((scatter < before / 2).any())

        for _ in range(_MOST_ROUNDS):
            before = seen.cost(self.misses, scatter)
            has_converged = self._descend(1 / scatter, True)
            is_under_way = not has_converged and seen.cost(self.misses, scatter) < before - 1
            if has_narrowed() or is_under_way:
                continue
            kept = seen.inliers(self.misses) & seen.is_frequency
            if tries and seen.follow_a_trend(self.misses, kept):
                tries -= 1
                self._descend(self._consensus() / scatter, True)
                scatter = seen.scatter(self.misses)
                continue
            self._accept(self.trial, self.model.surveyed(self.trial, self.known))
            used = seen.inliers(self.misses)
            has_converged = self._descend(used / seen.scatter(self.misses, used, ROUNDING), False)
            is_back = ended is not None and (
                abs(seen.cost(ended, scatter) - seen.cost(self.misses, scatter)) < _SETTLED
            )
            is_done = has_converged and seen.inliers(self.misses).sum() <= used.sum()
            if not has_narrowed() and (is_done or is_back):
                return used, True
            ended = self.misses
        return seen.inliers(self.misses), False

    def _jumped(self, used: Array) -> bool:
        """Goes where a marked point is met, if the errors allow such a place; says if it has.

        Where the model changes branch close to a point, no slope leads to the other side.
        """
        seen, space = self.seen, self.space
        rows = self.random.permutation(np.flatnonzero(~used & seen.is_frequency))[:_MOST_PROBED]
        if not len(rows):
            return False
        scatter = seen.scatter(self.misses, used)
        slopes = self.slopes * (used / scatter)[:, None]
        _, singular, axes = np.linalg.svd(slopes, full_matrices=False)
        ways = self.random.normal(size=(_NEIGHBOURS // 2, len(axes)))
        moves = 2 * np.vstack([ways, -ways]) / np.hypot(singular, 1 / _FIRST_STRIDE) @ axes
        trials = space.values(space.place(self.trial) + moves)
        found, _ = self.model.probed(trials, rows, _STEP * space.size(trials))
        left = abs((found - seen.frequency[rows]) / seen.errors[rows] / self.misses[rows])
        left = np.nan_to_num(left, nan=np.inf)
        if left.min() > 0.5:
            return False
        trial = trials[left.min(axis=1).argmin()]
        self._accept(trial, self.model.surveyed(trial))
        wanted = used.copy()
        wanted[rows[left.min(axis=0).argmin()]] = True
        self._descend(wanted / scatter, False)
        return True

    def _approach(self) -> None:
        """A linewidth jumps as the threshold passes its point, so the rest must bring that near."""
        seen = self.seen
        for _ in range(_APPROACHES):
            scatter = seen.scatter(self.misses, np.isfinite(self.misses))
            self._descend(~seen.is_width / scatter, False)

    def finished(self) -> Columns:
        if self.seen.has_width.any() and self.model.system.kind.name == "universal":
            self._approach()
        seen, (used, has_converged) = self.seen, self._converged()
        columns, misses = self._columns(used, has_converged), self.misses
        if not self._jumped(used):
            return columns
        other = self._columns(*self._converged())
        scatter = np.minimum(seen.scatter(misses), seen.scatter(self.misses))
        return other if seen.cost(self.misses, scatter) < seen.cost(misses, scatter) else columns

    def _columns(self, used: Array, has_converged: bool) -> Columns:
        seen = self.seen
        row, records = self.rows[seen.row], self.known.records
        exists = (self.known.names != "unresolved") & (records["mode"] <= 1)
        is_rest, relaxation = is_stable(records) & ~is_orbit(records), np.full(len(row), np.nan)
        relaxation[seen.is_width] = self.relaxation
        columns = {
            "model": self.observed,
            "is_used": used & np.isfinite(self.observed),
            "state": self.known.names[row],
            "branch": _branches(self.known)[row],
            "mode": np.where(is_rest, np.maximum(records["mode"], 1), np.nan)[row],
            "states": np.bincount(self.known.point, exists).astype(int)[self.known.point[row]],
            "relaxation_MHz": relaxation,
            "has_converged": np.full(len(row), has_converged),
        }
        # At the very end of a branch the model is far from linear, and would feign small errors.
        slopes = self.slopes * ~self.is_rough[:, None]
        for n, value in enumerate(self.trial):
            columns |= {f"value {n}": np.full(len(row), value), f"slope {n}": slopes[:, n]}
        return columns
