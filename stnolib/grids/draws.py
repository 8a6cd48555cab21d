"""Devices drawn at random about a study's own. A draw's number is one more axis of a grid.

Draw n takes point n of a scrambled Sobol sequence, however many others there are.
"""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from stnolib.model import PARAMETERS, Array, Device
from stnolib.model.parameters import swept

DRAW = "draw"  # the axis, which counts from 1
SHAPES = ("normal", "uniform", "lognormal")
_MOST_TRIES = 200


class Variable(NamedTuple):
    """One random number of a device."""

    key: str
    number: int  # the oscillator whose parameter it moves; 0 for all
    deviation: float  # in the parameter's unit, or as a share of its value
    is_relative: bool
    shape: str = "normal"

    def offsets(self, scores: Array, nominal: Array) -> Array:
        """From standard normal scores. A lognormal's median is the nominal value."""
        from scipy.special import ndtr

        size = self.deviation * (nominal if self.is_relative else 1.0)
        if self.shape == "lognormal":
            return nominal * np.expm1(scores * size / nominal)
        return size * (3**0.5 * (2 * ndtr(scores) - 1) if self.shape == "uniform" else scores)


class Scatter(NamedTuple):
    variables: tuple[Variable, ...]
    mixing: tuple[
        tuple[float, ...], ...
    ]  # a root of the correlation matrix; empty if there is none
    seed: int

    @classmethod
    def from_recipe(cls, recipe: Any) -> Self:
        variables, mixing, seed = recipe
        return cls(tuple(Variable(*each) for each in variables), tuple(map(tuple, mixing)), seed)

    def scores(self, draws: Array, attempt: int = 0) -> Array:
        """(draws, variables): standard normal, and correlated."""
        from scipy.special import ndtri
        from scipy.stats import qmc

        first = int(draws.min()) - 1
        sequence = qmc.Sobol(len(self.variables), rng=np.random.default_rng([self.seed, attempt]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # It would like a power of two.
            shares = (sequence.fast_forward(first) if first else sequence).random(
                draws.max() - first
            )
        scores = ndtri(shares[draws - 1 - first].clip(1e-10, 1 - 1e-10))
        return np.einsum("dv,wv->dw", scores, self.mixing) if self.mixing else scores

    def drawn(self, device: Device, points: Mapping[str, Array]) -> tuple[dict[str, Array], Array]:
        """The columns that each point's draw changes, and which draws were cut at a bound.

        A draw beyond a parameter's bounds is made again, so that correlations hold.
        """
        draws = np.asarray(points[DRAW], int)
        nominal = device.at(**{name: points[name] for name in swept(points)})
        centres = {}
        for key in dict.fromkeys(each.key for each in self.variables):
            own = nominal["length" if key == "diameter" else key]
            if key == "separation":
                own = np.asarray(points.get("separation_nm", np.nan), float)[..., None]
            centres[key] = np.broadcast_to(own, (len(draws), device.count))
        values = {key: centre.copy() for key, centre in centres.items()}
        rows, was_cut = np.arange(len(draws)), np.zeros(len(draws), bool)
        for attempt in range(_MOST_TRIES):
            is_beyond = np.zeros(len(rows), bool)
            for key, own in self._moved(self.scores(draws[rows], attempt), centres, rows).items():
                one, values[key][rows] = PARAMETERS[key], own
                is_beyond |= ((own < one.low) | (own > one.high)).any(axis=1)
            if not len(rows := rows[is_beyond]):
                break
            was_cut[rows] = True
        columns: dict[str, Array] = {}
        for key, own in values.items():
            one = PARAMETERS[key]
            own[rows] = own[rows].clip(one.low + 1e-9 * one.low_excluded, one.high)
            numbers = range(1, device.count + 1) if one.is_own else [0]
            if not np.isnan(own).all():
                columns |= {one.column(n): own[:, max(n - 1, 0)] for n in numbers}
        return columns, was_cut

    def _moved(self, scores: Array, centres: Mapping[str, Array], rows: Array) -> dict[str, Array]:
        moved = {key: centre[rows] for key, centre in centres.items()}
        for variable, own in zip(self.variables, scores.T, strict=True):
            whose = slice(variable.number - 1, variable.number) if variable.number else slice(None)
            with np.errstate(invalid="ignore", divide="ignore"):
                offsets = variable.offsets(own[:, None], centres[variable.key][rows, whose])
            moved[variable.key][:, whose] += np.where(
                centres[variable.key][rows, whose] == 0, np.nan_to_num(offsets), offsets
            )
        return moved
