"""A coupling says what one oscillator feels from another. Each is one file in `couplings/`.

It is written once, for one oscillator and one partner, in the arithmetic of a kind's equations.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from stnolib.model.kind import Felt
from stnolib.model.parameters import Parameter
from stnolib.model.vectors import Array, Vector

if TYPE_CHECKING:
    from stnolib.model.device import Device


of_coupling = partial(Parameter, is_own=False, place="coupling")


def partners_of(count: int) -> Array:
    """[partner, oscillator]: each one's partners are those that follow it, round the list."""
    return (np.arange(1, count)[:, None] + np.arange(count)) % count


@dataclass(frozen=True)
class Pairs:
    """Each oscillator with each of its partners. Arrays end in the axes (partner, oscillator)."""

    device: "Device"
    offset_nm: Array  # from the oscillator's centre to the partner's, as x + iy
    rate_per_tesla: Array

    def own(self, values: Array) -> Array:
        """From a value for each oscillator."""
        return values[..., None, :]

    def other(self, values: Array) -> Array:
        """The partner's."""
        return values[..., partners_of(self.device.count)]

    def rate(self, field_T: Array) -> Array:
        """A field as `Felt` holds it."""
        return field_T * self.own(self.rate_per_tesla)


class Coupling(ABC):
    kinds: ClassVar[tuple[str, ...]]  # the names of those that it can couple
    keys: ClassVar[tuple[str, ...]] = ()  # of its parameters, which a study gives under `coupling`
    laws: ClassVar[tuple[str, ...]] = ()  # the values of `coupling.law` that choose it

    def acts(self, device: "Device") -> bool:
        """One that no law chooses acts wherever a parameter of it is given."""
        return (
            device.law in self.laws if self.laws else not device.given.keys().isdisjoint(self.keys)
        )

    def faults(self, device: "Device") -> list[tuple[str, str]]:
        """As a kind's, for a device on which it acts."""
        return []

    @abstractmethod
    def coefficients(self, pairs: Pairs) -> dict[str, Array]: ...

    @abstractmethod
    def felt(self, own: Vector, other: Vector, k: Any) -> Felt:
        """From the two mean moments and the coefficients. It is zero where all of those are."""
