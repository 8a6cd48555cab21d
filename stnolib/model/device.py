"""A device in laboratory units, and the scales that turn it into reduced ones."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stnolib.model import coupling, oscillator

Array: TypeAlias = NDArray[Any]

MU0 = 4e-7 * math.pi
GYROMAGNETIC_RATIO = 1.76e11
ELEMENTARY_CHARGE = 1.602176634e-19
HBAR = 1.054571817e-34
BOLTZMANN = 1.380649e-23

# I2 = s·I1.
SIGN = {"parallel": 1, "serial": -1}


@dataclass(frozen=True)
class Device:
    """Equal discs, each with its own (P, Λ), and the law that couples them."""

    diameter_nm: float
    thickness_nm: float
    magnetization_kA_m: float
    damping: float
    oscillators: tuple[tuple[float, float], ...]
    demagnetization: str = "disc"
    anisotropy_kJ_m3: float = 0.0
    field_mT: float = 0.0
    law: str = "tensor"
    calibration: tuple[float, float] | None = None  # (separation in nm, A there)

    @property
    def field_unit_T(self) -> float:
        """μ0 Ms."""
        return MU0 * self.magnetization_kA_m * 1e3

    @property
    def energy_unit_J(self) -> float:
        """μ0 Ms² V."""
        volume = math.pi / 4 * self.diameter_nm**2 * self.thickness_nm * 1e-27
        return self.field_unit_T**2 / MU0 * volume

    @property
    def current_unit_mA(self) -> float:
        """I0 = 2 e μ0 Ms² V / ħ."""
        return 2e3 * ELEMENTARY_CHARGE * self.energy_unit_J / HBAR

    @property
    def rate_per_ns(self) -> float:
        """γ μ0 Ms: reduced time units in a nanosecond."""
        return GYROMAGNETIC_RATIO * self.field_unit_T * 1e-9

    @property
    def frequency_unit_GHz(self) -> float:
        """The frequency of a reduced angular velocity of 1."""
        return self.rate_per_ns / (2 * math.pi)

    @property
    def stiffness(self) -> float:
        """The easy-plane stiffness k = N_zz − N_xx − 2K/(μ0 Ms²)."""
        shape = 1.0
        if self.demagnetization == "disc":
            n_xx, _, n_zz = coupling.own_factors(self.diameter_nm, self.thickness_nm)
            shape = n_zz - n_xx
        return shape - 2e3 * self.anisotropy_kJ_m3 * MU0 / self.field_unit_T**2

    @property
    def field(self) -> float:
        """h_z."""
        return self.field_mT * 1e-3 / self.field_unit_T

    @property
    def layer(self) -> tuple[float, float, float]:
        """(α, k, h_z), as the formulas of one oscillator take them."""
        return self.damping, self.stiffness, self.field

    @property
    def skews(self) -> Array:
        """(Λ² − 1)/(Λ² + 1) of each oscillator."""
        return np.array([(lam**2 - 1) / (lam**2 + 1) for _, lam in self.oscillators])

    def theta(self, temperature_K: float) -> float:
        """θ = k_B T / (μ0 Ms² V)."""
        return BOLTZMANN * temperature_K / self.energy_unit_J

    def drives_per_mA(self, connection: str) -> Array:
        """Each oscillator's drive at 1 mA. In series, every second one is driven backwards."""
        efficiency = np.array([p * lam**2 / (lam**2 + 1) for p, lam in self.oscillators])
        return SIGN[connection] ** np.arange(len(efficiency)) * efficiency / self.current_unit_mA

    def drives(self, connection: str, current_mA: ArrayLike) -> Array:
        """Drives, with the oscillators along a new last axis."""
        return np.asarray(current_mA, dtype=float)[..., None] * self.drives_per_mA(connection)

    def reduced_orbit(self, connection: str, current_mA: ArrayLike) -> tuple[Array, Array, Array]:
        """Each lone oscillator's (p0, velocity, damping), for currents inside the window."""
        return oscillator.orbit(self.drives(connection, current_mA), self.skews, *self.layer)

    def window(self, connection: str) -> tuple[float, float]:
        """The currents, in mA, between which every oscillator has an orbit."""
        limits = np.array([oscillator.drive_limits(skew, *self.layer) for skew in self.skews])
        currents = np.sort(limits / self.drives_per_mA(connection)[:, None], axis=1)
        return float(currents[:, 0].max()), float(currents[:, 1].min())

    def inside(self, connection: str, current_mA: ArrayLike) -> Array:
        """Which currents lie inside the window."""
        low, high = self.window(connection)
        return (np.asarray(current_mA) > low) & (np.asarray(current_mA) < high)

    def tensor(self, separation_nm: float) -> coupling.Tensor:
        """(N_xx, N_yy, N_zz), with x along the line between the discs."""
        law = coupling.LAWS[self.law]
        n_xx, n_yy, n_zz = law(self.diameter_nm, self.thickness_nm, float(separation_nm))
        scale = 1.0
        if self.calibration is not None:
            separation, strength = self.calibration
            uncalibrated = law(self.diameter_nm, self.thickness_nm, separation)
            scale = strength / coupling.strength_of(uncalibrated)
        return (scale * n_xx, scale * n_yy, scale * n_zz)

    def tensors(self, separation_nm: ArrayLike) -> Array:
        """Tensors, with their entries along a new last axis."""
        separations = np.asarray(separation_nm, dtype=float)
        distinct, where = np.unique(separations, return_inverse=True)
        table = np.array([self.tensor(value) for value in distinct]).reshape(-1, 3)
        return table[where.reshape(separations.shape)]

    def strength(self, separation_nm: float) -> float:
        """The coupling strength A."""
        return coupling.strength_of(self.tensor(separation_nm))
