"""A device in the symbols of the paper, which has equal discs with a perpendicular polarizer.

Their orbits have formulas, on which the reduced models and the co-rotating stepper rest.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import circuit, oscillator
from stnolib.model.magnets import first
from stnolib.model.tensors import SIZES
from stnolib.model.terms import anisotropy, spin_torque
from stnolib.model.vectors import Array, Real

if TYPE_CHECKING:
    from stnolib.model.device import Device

# Any other coefficient must be zero.
_COEFFICIENTS = {"alpha", "stiffness_z", "field_z", "polarizer_z", "drive_per_mA", "skew"}
_SIMILAR = 0.2  # by so much their stiffnesses may differ, for one step to suit all


@dataclass(frozen=True)
class Discs:
    device: "Device"

    @cached_property
    def are_similar(self) -> Real:
        """Whether each is such a disc: with an easy plane, the polarizer along +z, a field along z
        that does not saturate it, and no other term or coupling. They may differ a little."""
        device = self.device
        if device.kind_name != "macrospin" or set(device.couplings) - {"dipolar"}:
            return np.False_
        c, (_, k, h_z) = device.coefficients, self.layers
        stiffness = c["stiffness_z"]
        return _all(
            [c[name] == 0 for name in c.keys() - _COEFFICIENTS]
            + [np.abs(h_z) < k, c["polarizer_z"] == 1, c["drive_per_mA"] != 0]
            + [device["length"] == device["width"]]
            + [np.abs(stiffness - stiffness[..., :1]) <= _SIMILAR * stiffness[..., :1]]
        )

    @cached_property
    def apply(self) -> Real:
        """Whether they are equal too, but for their damping and their torque."""
        if not np.any(self.are_similar):
            return self.are_similar
        sizes = [self.device[key] for key in (*SIZES, "magnetization")]
        alike = [*sizes, self.device.magnets.gyromagnetic_ratios, *self.layers[1:]]
        return self.are_similar & _all(each == each[..., :1] for each in alike)

    def _reduced(self, field_T: Array) -> Array:
        return field_T / np.asarray(self.device.magnets.field_unit_T)[..., None]

    @cached_property
    def layers(self) -> tuple[Array, Array, Array]:
        """Each oscillator's α, k and h_z, as the formulas of one oscillator take them."""
        device = self.device
        stiffness = anisotropy.stiffnesses_T(device)[1]
        along_z = 1e-3 * device["field"] * device.direction("field")[2]
        return device["damping"], self._reduced(stiffness), self._reduced(along_z)

    @property
    def damping(self) -> Real:
        """The weakest α, which sets how long anything takes."""
        return self.layers[0].min(axis=-1)

    @property
    def stiffness(self) -> Real:
        """The easy-plane stiffness k = N_zz − N_yy − 2K/(μ0 Ms²)."""
        return first(self.layers[1])

    @property
    def field(self) -> Real:
        """h_z."""
        return first(self.layers[2])

    @property
    def layer(self) -> tuple[Real, Real, Real]:
        return self.damping, self.stiffness, self.field

    @cached_property
    def skews(self) -> Array:
        return spin_torque.skews(self.device)

    @property
    def oscillators(self) -> tuple[tuple[float, float], ...]:
        """Each one's (P, Λ), in the device's own convention, however its torque was given."""
        device, skew = self.device, self.skews
        scale = spin_torque.CONVENTIONS[device.convention]
        derived = {
            "polarization": 2 * spin_torque.efficiencies(device) / (scale * (1 + skew)),
            "asymmetry": np.sqrt((1 + skew) / (1 - skew)),
        }
        both = [np.where(np.isnan(device[key]), derived[key], device[key]) for key in derived]
        return tuple(map(tuple, np.transpose(both).tolist()))

    @cached_property
    def _drives_per_mA(self) -> Array:
        efficiencies = spin_torque.efficiencies(self.device)
        return self._reduced(spin_torque.tesla_per_mA(self.device, efficiencies))

    def drives_per_mA(self, connection: str) -> Array:
        """Each oscillator's drive (I/I0) η at 1 mA. In series, every second one is reversed."""
        return circuit.division(self.device, connection) * self._drives_per_mA

    def drives(self, connection: str, current_mA: ArrayLike) -> Array:
        return self.device.currents(connection, current_mA) * self._drives_per_mA

    def sense(self, connection: str, current_mA: ArrayLike) -> Real:
        """s: 1 if the first two oscillators are driven to precess the same way, else −1."""
        if "current" not in self.device.given:
            return np.where(self.drives_per_mA(connection)[..., :2].prod(axis=-1) < 0, -1, 1)[()]
        both = self.drives(connection, current_mA)[..., :2].prod(axis=-1)
        return np.where(both == 0, circuit.SIGN[connection], np.sign(both))[()]

    def orbit(self, connection: str, current_mA: ArrayLike) -> tuple[Array, Array, Array]:
        """Each lone oscillator's (p0, velocity, damping), for currents inside the range below."""
        return oscillator.orbit(self.drives(connection, current_mA), self.skews, *self.layers)

    def precession_range(self, connection: str) -> tuple[Real, Real]:
        """The currents, in mA, between which every oscillator has an orbit.

        Both are 0 where the reduced models apply at no current.
        """
        if connection in circuit.LOADED or not np.any(self.apply):
            return 0.0 * self.apply, 0.0 * self.apply
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = oscillator.drive_limits(self.skews, *self.layers)
            ends = low / self.drives_per_mA(connection), high / self.drives_per_mA(connection)
        fixed = self.device["current"] * self._drives_per_mA
        applies = self.apply & ~((fixed <= low) | (fixed >= high)).any(axis=-1)
        low = np.where(np.isnan(fixed), np.minimum(*ends), -np.inf).max(axis=-1)
        high = np.where(np.isnan(fixed), np.maximum(*ends), np.inf).min(axis=-1)
        return np.where(applies, low, 0.0)[()], np.where(applies, high, 0.0)[()]

    def inside(self, connection: str, current_mA: ArrayLike) -> Array:
        """Which currents lie inside that range."""
        low, high = self.precession_range(connection)
        return (np.asarray(current_mA) > low) & (np.asarray(current_mA) < high)


def _all(conditions: Iterable[Array]) -> Real:
    """Whether all hold, for every oscillator."""
    holds: Real = np.True_
    for condition in conditions:
        holds = holds & condition.all(axis=-1)
    return holds
