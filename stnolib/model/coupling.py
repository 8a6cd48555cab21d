"""Demagnetizing tensors of uniformly magnetized discs. Lengths share any one unit.

A disc magnetized in its plane carries magnetic charge on its rim alone, so each in-plane entry is
an integral around two rims. That integrand is periodic and the midpoint rule converges
exponentially, unlike the equivalent Bessel integrals, which oscillate without end.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Tensor = tuple[float, float, float]

# Beyond this many radii the rim integral loses more to rounding than a point dipole neglects.
_FAR_RADII = 5000.0


def _line_energy(distance: NDArray[np.float64], thickness: float) -> NDArray[np.float64]:
    """∫∫ dz dz' / r between two parallel lines of this height, side by side."""
    slant = np.hypot(distance, thickness)
    return 2 * thickness * (np.arcsinh(thickness / distance) - thickness / (slant + distance))


def dipole_form(strength: float) -> Tensor:
    """The tensor (−2A, A, A)."""
    return (-2 * strength, strength, strength)


def strength_of(tensor: Tensor) -> float:
    """A = (N_zz − N_xx)/3, which is exact for a tensor of the dipole form."""
    return (tensor[2] - tensor[0]) / 3


def point_dipole_tensor(diameter: float, thickness: float, separation: float) -> Tensor:
    """A = V / (4π D³), with D the distance between the centres."""
    return dipole_form(diameter**2 * thickness / (16 * (diameter + separation) ** 3))


@lru_cache(maxsize=4096)
def disc_tensor(diameter: float, thickness: float, separation: float) -> Tensor:
    """(N_xx, N_yy, N_zz) between two coplanar discs, `separation` apart edge to edge along x."""
    radius = diameter / 2
    if separation > _FAR_RADII * radius:
        return point_dipole_tensor(diameter, thickness, separation)
    # A Möbius map crowds the nodes where the rims face each other, so that they resolve the gap.
    crowding = min(max(math.sqrt(separation / radius), 1 / 32), 1.0)
    half = 8 * math.ceil(1 + 2 / crowding)
    tangent = np.tan((np.arange(2 * half) + 0.5) * np.pi / (2 * half))
    angle = 2 * np.arctan(crowding * tangent)  # on each rim, from the point nearest the other
    weight = crowding * (1 + tangent**2) / (1 + (crowding * tangent) ** 2)
    cos, sin = np.cos(angle), np.sin(angle)
    # The mirror y → −y halves the first rim.
    dx = diameter + separation - radius * (cos[None, :] + cos[:half, None])
    dy = radius * (sin[None, :] - sin[:half, None])
    energy = _line_energy(np.hypot(dx, dy), thickness) * weight[:half, None] * weight
    scale = 1 / (2 * thickness * half**2)
    n_xx = -scale * float(np.sum(cos[:half, None] * energy * cos))
    n_yy = scale * float(np.sum(sin[:half, None] * energy * sin))
    return (n_xx, n_yy, -n_xx - n_yy)


def scalar_tensor(diameter: float, thickness: float, separation: float) -> Tensor:
    """The dipole form with the exact tensor's strength."""
    return dipole_form(strength_of(disc_tensor(diameter, thickness, separation)))


LAWS: dict[str, Callable[[float, float, float], Tensor]] = {
    "tensor": disc_tensor,
    "scalar": scalar_tensor,
    "point-dipole": point_dipole_tensor,
}


@lru_cache(maxsize=64)
def own_factors(diameter: float, thickness: float) -> Tensor:
    """A disc's own demagnetizing factors, which add up to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(96)
    # The fifth power tames the logarithm where the two rim points meet.
    s = (nodes + 1) / 2
    angle, d_angle = np.pi * s**5, 2.5 * np.pi * s**4 * weights
    energy = _line_energy(diameter * np.sin(angle / 2), thickness)
    n_xx = float(np.sum(np.cos(angle) * energy * d_angle)) / (2 * np.pi * thickness)
    return (n_xx, n_xx, 1 - 2 * n_xx)
