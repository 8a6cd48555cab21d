"""Slonczewski's torque a m × (m × p) and the field β a p.

Both have the amplitude a = ħ I η / (2 e Ms V (1 + λ m·p)).
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.model.constants import ELEMENTARY_CHARGE, HBAR
from stnolib.model.oscillator import spin_torque
from stnolib.model.parameters import Parameter, angles, declare
from stnolib.model.vectors import Array, Vector, dot, named, scaled

if TYPE_CHECKING:
    from stnolib.model.device import Device

# What each convention multiplies η by.
CONVENTIONS = {"paper": 1.0, "mumax": -2.0}

KEYS = declare(
    Parameter(
        "polarization",
        "",
        "Spin polarization P",
        0.38,
        0,
        1,
        low_excluded=True,
        rivals=("efficiency",),
    ),
    Parameter(
        "asymmetry",
        "",
        "Slonczewski's asymmetry Λ; 1 is a symmetric torque",
        2,
        0.01,
        100,
        rivals=("skew",),
    ),
    Parameter("efficiency", "", "η = P Λ²/(Λ² + 1)", 0.5, -100, 100, rivals=("polarization",)),
    Parameter("skew", "", "λ = (Λ² − 1)/(Λ² + 1)", 0.3, -0.9998, 0.9998, 0, rivals=("asymmetry",)),
    Parameter("field_like", "", "β: the field-like torque over the other", 0.1, -100, 100, 0),
    *angles("polarizer", "the polarizer", 0),
)


def skews(device: "Device") -> Array:
    square = device["asymmetry"] ** 2
    return np.where(np.isnan(square), device["skew"], (square - 1) / (square + 1))


def efficiencies(device: "Device") -> Array:
    from_polarization = device["polarization"] * (1 + skews(device)) / 2
    given = np.where(np.isnan(from_polarization), device["efficiency"], from_polarization)
    return CONVENTIONS[device.convention] * given


def tesla_per_mA(device: "Device", efficiency: Array) -> Array:
    moment = 1e3 * device["magnetization"] * device.magnets.volumes_m3
    return 1e-3 * HBAR * efficiency / (2 * ELEMENTARY_CHARGE * moment)


def coefficients(device: "Device") -> dict[str, Array]:
    return named("polarizer", device.direction("polarizer")) | {
        "drive_per_mA": device.magnets.rate(tesla_per_mA(device, efficiencies(device))),
        "skew": skews(device),
        "field_like": device["field_like"],
    }


def torque(m: Vector, c: Any) -> Vector:
    p = (c.polarizer_x, c.polarizer_y, c.polarizer_z)
    return scaled(spin_torque(c.drive_per_mA * c.current, c.skew, -dot(m, p)), p)


def field(m: Vector, c: Any) -> Vector:
    return scaled(c.field_like, torque(m, c))
