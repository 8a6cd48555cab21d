"""What the searches have shown: the best one, its errors, and what the data cannot tell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import qr

from stnolib.analyses.fit.observations import HARMLESS, NOUNS, ROUNDING, Observations
from stnolib.analyses.fit.values import POWER_SCALE, UNKNOWN_FACTOR, Space, Varied
from stnolib.model import Array

_BLIND = 3e-5  # a singular value of the unit slopes below this is their own error
_AS_GOOD, _APART = 4.0, 4.0  # another search's excess of χ², and its distance in errors
_BY_CHANCE, _MOST_MARKED = 1e-3, 0.35
_DRIFT = 12.0  # in the scatter
_NORMAL_REACH, _IN_ONE_VALLEY = 1.96, 0.99  # in deviations, for 95 %; and a correlation


class Search(NamedTuple):
    rows: pd.DataFrame
    values: Array
    misses: Array


def ranked(parts: pd.DataFrame, seen: Observations) -> list[Search]:
    """The best search, and then those that fit about as well. Of equals, the first start leads."""
    searches = [
        Search(
            rows, rows.filter(like="value ").to_numpy()[0], seen.misses(rows["model"].to_numpy())
        )
        for _, rows in parts.groupby("start")
    ]
    scatter = np.min([seen.scatter(each.misses) for each in searches], axis=0)
    costs = np.array([seen.cost(each.misses, scatter) for each in searches])
    costs += 0.5 * ~parts.groupby("start")["has_converged"].all().to_numpy()
    order = np.argsort(np.maximum(costs, costs.min() + 0.25), kind="stable")
    return [searches[n] for n in order if costs[n] < costs.min() + _AS_GOOD]


class Errors:
    """From the slopes at the best fit, with the marked points left out."""

    def __init__(self, searches: list[Search], seen: Observations, varied: list[Varied]) -> None:
        best, space = searches[0], Space(varied)
        self.values, used = best.values, best.rows["is_used"].to_numpy()
        low, high, self.size = space.low, space.high, space.size(self.values)
        scatter = seen.scatter(best.misses, used, ROUNDING)
        slopes = (
            best.rows.filter(like="slope ").to_numpy() * (used / scatter)[:, None]
        ) / self.size
        self.spare = max(used.sum() - len(varied), 1)
        lengths = np.linalg.norm(slopes, axis=0)
        # So small a slope is rounding, which must not pass for a direction.
        is_idle = lengths * self.size < 1e-3
        self.lengths = np.where(is_idle, 1e-3 / self.size, lengths)
        _, singular, self.axes = np.linalg.svd(slopes * ~is_idle / self.lengths, False)
        self.singular, is_blind = np.maximum(singular, _BLIND), singular < _BLIND
        self.axes[is_blind] *= abs(self.axes[is_blind]) > 100 * _BLIND
        self.covariance = (
            (self.axes.T / self.singular**2) @ self.axes / np.outer(*[self.lengths] * 2)
        )
        self.errors = np.sqrt(np.diag(self.covariance))
        self.reach = stats.t.ppf(0.975, self.spare) * self.errors
        self.scale = np.maximum(abs(self.values), space.small * np.where(low >= 0, 1e-6, 1))
        self.is_loose = self.axes[is_blind].any(axis=0) | (2 * self.errors > self.scale)
        self.is_flat = bool((2 * self.errors > self.size).any())
        self.notes = np.where(self.is_loose, "the data cannot tell it", "").astype(object)
        for other in reversed(searches[1:]):
            for n in np.flatnonzero(
                ~self.is_loose & (abs(other.values - self.values) > _APART * self.errors)
            ):
                self.notes[n] = f"{other.values[n]:.6g} fits as well"
        for bound, word in ((low, "lower"), (high, "upper")):
            self.notes[abs(self.values - bound) < 1e-6 * self.size] = f"on its {word} bound"

    @property
    def correlations(self) -> Array:
        return np.clip(self.covariance / np.outer(self.errors, self.errors), -1, 1)

    def _known(self) -> Iterator[tuple[Array, Array, Array | None]]:
        """What is known of the loose parameters together: which they are, and their weights in a
        sum, which holds near the fit. Also their powers in a product, if these are simple."""
        loose = np.flatnonzero(self.is_loose)
        covariance, values, scale = (
            self.covariance[np.ix_(loose, loose)],
            self.values[loose],
            self.scale[loose],
        )
        variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
        if not len(known := directions.T[variances < 0.25**2 / 2]):
            return
        # Each is to hold as few parameters as it can.
        leading = np.sort(qr(known.round(2), pivoting=True)[2][: len(known)])
        for weights in np.linalg.solve(known[:, leading], known):
            weights = np.where(abs(weights) > 0.003, weights, 0) / scale
            terms = np.flatnonzero(weights)
            weights, own = weights[terms] / weights[terms[0]], values[terms]
            powers = weights * own / (own[0] or np.nan)
            simple = (2 * powers).round() / 2
            is_simple = np.allclose(powers, simple, rtol=0.005, atol=0)
            is_product = is_simple and (own[simple % 1 != 0] > 0).all()
            yield loose[terms], weights, simple if is_product else None

    def drawn(self, varied: Sequence[Varied], is_bounded: Array) -> tuple[Array, Array]:
        """The covariance with which predictions draw the values, and which are lognormal.

        A valley is cut to a finite length. That of a product is straight in the logarithms.
        """
        space, values = Space(varied), self.values
        is_log = self.is_loose & (space.low >= 0) & (values > 1e-3 * space.small)
        for terms, _, powers in sorted(self._known(), key=lambda each: each[2] is None):
            is_log[terms] = powers is not None
        ends = np.array([space.low, space.high])
        is_log &= ~is_bounded | (ends * values > 0).all(axis=0)
        with np.errstate(all="ignore"):
            away = np.where(is_log, values * np.log(ends / values), ends - values)
        unknown = np.log(UNKNOWN_FACTOR) * np.where(is_log, abs(values), self.size)
        most = np.where(is_bounded, abs(away).max(axis=0), unknown) / _NORMAL_REACH
        # In one valley, bounds say more than a size, and a size more than a value of either sign.
        say = (2 * is_bounded + (space.low >= 0)) * [each != POWER_SCALE for each in varied]
        is_led = (abs(self.correlations) > _IN_ONE_VALLEY) & self.is_loose & (say > say[:, None])
        most = np.where(is_led.any(axis=1) | ~self.is_loose, 100 * self.size, most)
        most = np.minimum(most, (space.high - space.low) / np.where(is_bounded, 1e-9, 2))
        root = self.axes.T / self.singular / (self.lengths * most)[:, None]
        ways, lengths, _ = np.linalg.svd(root * self.reach[0] / self.errors[0] / _NORMAL_REACH)
        root = most[:, None] * ways * np.minimum(lengths, 1 / abs(ways).max(axis=0))
        return root @ root.T, is_log

    def combinations(self, names: Sequence[str]) -> Iterator[tuple[str, float, float]]:
        """Each product or sum of loose parameters that is known, with its value and error."""
        for terms, weights, simple in self._known():
            own, words = self.values[terms], [names[n] for n in terms]
            error = float(np.sqrt(abs(weights @ self.covariance[np.ix_(terms, terms)] @ weights)))
            if simple is not None:
                value = float(np.prod(own**simple))
                text = "".join(
                    f" {'×' if p > 0 else '/'} {word}" + f"^{abs(p):g}" * (abs(p) != 1)
                    for p, word in zip(simple.tolist(), words, strict=True)
                )
                yield text[3:], value, abs(value / own[0]) * error
            else:
                shown = [float(f"{weight:.5g}") for weight in weights]
                text = "".join(
                    f" {'+' if w > 0 else '−'} {abs(w):g} × {word}"
                    for w, word in zip(shown[1:], words[1:], strict=True)
                )
                yield words[0] + text, float(np.dot(shown, own)), error


def _fault(best: Search, seen: Observations) -> str:
    """Why a search's model does not describe the data; empty if it does."""
    used, misses = best.rows["is_used"].to_numpy(), best.misses
    for sort, (is_stated, noun) in enumerate(zip(seen.are_stated, NOUNS, strict=True)):
        own = seen.sort == sort
        kept, values = misses[own & used], seen.values[own & used]
        if (own & ~used).sum() > _MOST_MARKED * own.sum():
            return f"{(own & ~used).sum()} of {own.sum()} {noun} lie far from the model"
        plain = kept * seen.errors[own & used]
        if not len(kept) or np.abs(plain).max() < HARMLESS * np.abs(values).max():
            continue
        spare = max(len(kept) - seen.parameters, 1)
        if is_stated and stats.chi2.sf(kept @ kept, spare) < _BY_CHANCE:
            return f"the {noun} are missed by {np.sqrt(kept @ kept / spare):.3g} times their errors"
        # Points that drift off one after another are no outliers.
        if seen.follow_a_trend(misses, own & (abs(misses) < _DRIFT * seen.scatter(misses, used))):
            return f"the misses of the {noun} follow a trend, which noise would not"
        if not is_stated and not sort and plain.std() + abs(plain.mean()) > 0.1 * values.mean():
            return f"the {noun} are missed by more than a tenth"
    return ""


class Verdict(NamedTuple):
    why: str  # the fit is not to be trusted; empty if it is
    agreeing: int  # searches; 0 where the fault may be that of the search


def verdict(searches: list[Search], seen: Observations, errors: Errors) -> Verdict:
    """A poor fit is laid to the model only if two searches have ended in the same minimum.

    On a plateau any two agree, and that says nothing of the data.
    """
    best = searches[0]
    ended = [each for each in searches if each.rows["has_converged"].all()]
    if not (why := _fault(best, seen)):
        return Verdict("", len(ended)) if ended else Verdict("no start has converged", 0)
    same = sum(bool((abs(each.values - best.values) < errors.errors).all()) for each in ended)
    return Verdict(why, same if same > 1 and not errors.is_flat else 0)
