"""A kind says what one oscillator is. Each is one file in `kinds/`, which no list names.

Its equations use only + − * / and `np.sqrt`, so that they run on NumPy arrays and in the kernel
alike. There `c` holds the coefficients by name. It also holds `direct_current` and `ac_current`,
the `current` of this instant and its `ripple` about the direct one, all in mA; `wave`, the cosine
of the source's phase; and `frame`, the rate of a rotation about z that `rate` must leave out.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from stnolib.model.surfaces import PLANE, Surface
from stnolib.model.vectors import ZERO, Array, Real, Vector

if TYPE_CHECKING:
    from stnolib.model.device import Device


class Felt(NamedTuple):
    """What the other oscillators do to one."""

    field: Vector = ZERO  # as the rate at which it makes a moment precess
    torque_per_mA: Vector = ZERO  # the vector s of a spin torque m × (m × s)
    push: Vector = ZERO  # added to the rate of the state, whatever the kind


class Rates(NamedTuple):
    """Each oscillator's time scales, within a factor of a few. They set the length of runs."""

    fastest: Real  # the angular frequency of its fastest motion
    relaxation: Real  # the rate at which it rings down
    shift: Real  # how far its angular frequency moves with its amplitude, or else the relaxation
    per_mA: Real  # how much a current changes the rate of its state
    source_field: Real = 0.0  # the same for the field of the microwave source
    ripple: Real = 0.0  # the same for a microwave current, where that does more than a direct one
    saturation: Real = 0.0  # how much faster it rings down from an amplitude of 1


class Kind(ABC):
    """A state's numbers are of order 1. Arrays have the oscillators along their last axis."""

    name: ClassVar[str]  # in a study file, and of its full model
    surface: ClassVar[Surface] = PLANE
    keys: ClassVar[tuple[str, ...]]  # of its parameters
    needed: ClassVar[tuple[str, ...]] = ()  # those that a study must give, or a rival of each
    defaults: ClassVar[Mapping[str, float]] = MappingProxyType({})  # where kinds differ in them
    unused: ClassVar[tuple[str, ...]] = ()  # keys that serve only advice, and change no result
    described_by: ClassVar[str] = "its own equation"  # tells why another key makes no sense
    motion: ClassVar[str] = "precesses"  # the field's word for it
    limits: ClassVar[tuple[str, ...]] = ()  # what happens where the model ends
    has_rim_charge: ClassVar[bool] = True  # False: its stray field comes from its whole volume
    law: ClassVar[str] = "none"  # of its coupling, unless a study names another
    released_from: ClassVar[Vector] = ZERO  # at zero current, it relaxes from here to `aligned`

    @abstractmethod
    def rate_per_ns(self, device: "Device") -> Real:
        """How many units of its time a nanosecond has. All rates are in those units."""

    @abstractmethod
    def coefficients(self, device: "Device") -> dict[str, Array]:
        """One that is zero costs a run nothing."""

    @abstractmethod
    def rate(self, state: Vector, c: Any, felt: Felt) -> Vector:
        """The equation of motion."""

    @abstractmethod
    def rates(self, device: "Device", c: Any) -> Rates: ...

    @abstractmethod
    def noise(self, device: "Device", temperature_K: Array) -> Array:
        """The variance that each component of the thermal force gathers in unit time."""

    @property
    def has_shape(self) -> bool:
        """Whether it is a layer with a polarizer and a field, which a figure can show."""
        return "thickness" in self.keys

    @property
    def can_corotate(self) -> bool:
        return type(self).precession is not Kind.precession

    def precession(self, state: Vector, c: Any) -> Real:
        """The rate at which it would go round z if it were alone. A kind that says so, and whose
        `rate` heeds `c.frame`, gets its steps in a co-rotating frame."""
        return 0.0

    def nearness(self, state: Vector, rate: Vector, c: Any) -> tuple[Real, ...]:
        """To each of its `limits`, which lie at 1. Only NumPy evaluates this."""
        return ()

    def faults(self, device: "Device") -> list[tuple[str, str]]:
        """What is impossible though within all bounds, each as a key and `cause. Remedy.`"""
        return []

    def facts(self, device: "Device") -> dict[str, Array]:
        """Each oscillator's numbers that follow from its parameters, by their labels."""
        return {}

    def kick(self, state: Vector, c: Any, force: Vector) -> Vector:
        """How far the thermal force moves a state."""
        return (force[0], force[1], 0.0)

    def moment(self, state: Vector, c: Any) -> Vector:
        """The mean magnetization, in Ms. It is what partners feel and what a circuit reads."""
        return state

    def derived(self, c: Any) -> dict[str, Real]:
        """Further coefficients, which follow from the others even while those are ramped."""
        return {}

    def descent(self, state: Vector, c: Any, felt: Felt) -> Vector:
        """A motion that leads straight to a stable fixed point, at zero current."""
        return self.rate(state, c, felt)

    def rate_per_tesla(self, device: "Device") -> Array:
        """What turns a field into `Felt.field`."""
        return np.zeros(device.count)

    def lengths_nm(self, device: "Device") -> Array:
        """Along x. Two oscillators' centres lie their separation and their mean length apart."""
        return device["length"] if self.has_shape else np.zeros(device.count)

    def sense(self, device: "Device", connection: str, current_mA: Real) -> Real:
        """1 if the current drives two oscillators the same way round, −1 if not, 0 if neither."""
        return 0

    def connections(self, device: "Device") -> tuple[str, ...]:
        """The ideal ones of a pair, if a study names none: those that can excite both."""
        senses = self.exciting_signs(device)[..., :2].prod(axis=-1)
        return ("parallel",) * bool(np.any(senses >= 0)) + ("serial",) * bool(np.any(senses <= 0))

    def exciting_signs(self, device: "Device") -> Array:
        """The sign of the current that excites each oscillator; 0 if either may."""
        return np.zeros(device.count)

    def spread(self, share: Real, azimuth: Real) -> Array:
        """Random starts, from a `share` that is uniform from 0 to 1."""
        return self.surface.spread(share, azimuth)

    def start(self, device: "Device", current_mA: Array, closeness: Array, azimuth: Array) -> Array:
        """States to look for orbits from. At a `closeness` of 1 they are at the orbits' centre."""
        return self.spread(1 - closeness**2, azimuth)
