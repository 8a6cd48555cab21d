"""A device's free layers: their shapes, and the scales that their material sets.

The scales are those of oscillator 1.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stnolib.model.constants import BOHR_MAGNETON, BOLTZMANN, ELEMENTARY_CHARGE, HBAR, MU0
from stnolib.model.tensors import SIZES, Shape, for_each, own_factors
from stnolib.model.vectors import Array, Real

if TYPE_CHECKING:
    from stnolib.model.device import Device


def first(values: Array) -> Real:
    """Oscillator 1's."""
    return values[..., 0][()]


@dataclass(frozen=True)
class Magnets:
    device: "Device"

    @cached_property
    def volumes_m3(self) -> Array:
        length, width, thickness = (self.device[key] for key in SIZES)
        return math.pi / 4 * length * width * thickness * 1e-27

    @cached_property
    def shapes(self) -> list[Shape]:
        """In nm. Only for a device with one value of each size."""
        return [Shape(*size) for size in np.transpose([self.device[key] for key in SIZES]).tolist()]

    @cached_property
    def own_factors(self) -> Array:
        """N_xx, N_yy and N_zz, along a first axis."""
        given = self.device.demagnetization
        if isinstance(given, tuple) or given == "thin-film":
            return np.array((0, 0, 1) if given == "thin-film" else given, dtype=float)
        sizes = [self.device[key] for key in SIZES]
        return np.moveaxis(for_each(lambda *size: own_factors(Shape(*size)), sizes, 3), -1, 0)

    @cached_property
    def gyromagnetic_ratios(self) -> Array:
        from_g = self.device["g_factor"] * BOHR_MAGNETON / HBAR
        return np.where(np.isnan(from_g), self.device["gyromagnetic_ratio"], from_g)

    @cached_property
    def field_unit_T(self) -> Real:
        """μ0 Ms."""
        return MU0 * 1e3 * first(self.device["magnetization"])

    @property
    def energy_unit_J(self) -> Real:
        """μ0 Ms² V."""
        return self.field_unit_T**2 / MU0 * first(self.volumes_m3)

    @property
    def current_unit_mA(self) -> Real:
        """I0 = 2 e μ0 Ms² V / ħ."""
        return 2e3 * ELEMENTARY_CHARGE * self.energy_unit_J / HBAR

    @cached_property
    def rate_per_ns(self) -> Real:
        """γ μ0 Ms."""
        return first(self.gyromagnetic_ratios) * self.field_unit_T * 1e-9

    def theta(self, temperature_K: Real) -> Real:
        """θ = k_B T / (μ0 Ms² V)."""
        return BOLTZMANN * temperature_K / self.energy_unit_J

    def rate(self, field_T: Real) -> Array:
        """How fast a moment precesses in a field: for a macrospin γ B/(1 + α²), in γ μ0 Ms."""
        return field_T * self._rate_per_tesla

    @cached_property
    def _rate_per_tesla(self) -> Array:
        return self.device.kind.rate_per_tesla(self.device)

    @property
    def exchange_lengths_nm(self) -> Array:
        return np.sqrt(2 * self.device["exchange_stiffness"] / MU0) / self.device["magnetization"]
