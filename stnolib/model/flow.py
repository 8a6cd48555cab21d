"""The equations of motion on NumPy arrays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from stnolib.model.coupling import partners_of
from stnolib.model.equations import MOMENT, Equations, of_partner
from stnolib.model.surfaces import Surface
from stnolib.model.vectors import Array, Real, Vector, components, stacked


@dataclass(frozen=True)
class Flow:
    """The right-hand side on states of shape (…, runs, oscillators, 3), real or complex."""

    equations: Equations
    coefficients: Mapping[str, Array]  # each for all runs, or with a row for each
    # An array's couplings, as [partner, oscillator]. Those of a few are among the coefficients.
    links: Mapping[str, Array] = field(default_factory=dict)
    is_descent: bool = False  # in place of the motion, the way down to a fixed point

    @property
    def surface(self) -> Surface:
        return self.equations.kind.surface

    def of_runs(self, rows: Any) -> Self:
        own = {
            name: v[rows] if v.ndim > 1 and len(v) > 1 else v
            for name, v in self.coefficients.items()
        }
        return replace(self, coefficients=own)

    def changed(self, **coefficients: Array) -> Self:
        return replace(self, coefficients={**self.coefficients, **coefficients})

    @cached_property
    def c(self) -> Any:
        given = SimpleNamespace(**self.coefficients)
        return SimpleNamespace(**self.coefficients, **self.equations.kind.derived(given))

    def __call__(self, state: Array, wave: Real = 0.0) -> Array:
        """dstate/dτ, with the source's cosine at `wave`."""
        group = _Together(self, state)
        self.equations.evaluate(group, "state", "rate", wave, self.is_descent)
        return stacked(group.held["rate"])

    def moments(self, state: Array) -> Array:
        """The mean magnetizations."""
        return stacked(self.equations.kind.moment(components(state), self.c))

    def nearness(self, state: Array) -> Array:
        """To each limit of the model, along a new last axis, for the oscillator that is nearest."""
        each = self.equations.kind.nearness(components(state), components(self(state)), self.c)
        return np.stack(np.broadcast_arrays(*each), axis=-1).max(axis=-2)

    def modulation(self, state: Array) -> Array:
        """The circuit's; 0 with an ideal source."""
        group = _Together(self, state)
        group.held[MOMENT] = components(self.moments(state))
        return (self.equations.modulation(group) + np.zeros((*state.shape[:-2], 1)))[..., 0]


class _Together:
    """A group with one member, whose numbers have all oscillators along their last axis."""

    def __init__(self, flow: Flow, state: Array) -> None:
        self.c, self._flow, self._count = flow.c, flow, state.shape[-2]
        self.held: dict[str, Any] = {"state": components(state), "frame": (0.0,)}

    def __iter__(self) -> Iterator[Self]:
        yield self

    def total(self, each: Callable[[Any], Real]) -> Real:
        return np.sum(each(self), axis=-1, keepdims=True)

    def from_partners(self, one: Any, each: Callable[[Vector, Any], Sequence[Real]]) -> list[Real]:
        (x, y, z), links = np.broadcast_arrays(*self.held[MOMENT]), self._flow.links
        sums: list[Real] = [0.0] * 9
        for n, whose in enumerate(partners_of(self._count)):
            k = SimpleNamespace(**{name: values[n] for name, values in links.items()})
            felt = each(
                (x[..., whose], y[..., whose], z[..., whose]),
                k if links else of_partner(self._flow.coefficients, n),
            )
            sums = [total + part for total, part in zip(sums, felt, strict=True)]
        return sums
