"""Vectors as three numbers. A number is a float, an array, or a row of the kernel's lanes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Real: TypeAlias = Any
Vector: TypeAlias = tuple[Real, Real, Real]
ZERO: Vector = (0.0, 0.0, 0.0)


def dot(a: Vector, b: Vector) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def scaled(factor: Real, a: Vector) -> Vector:
    return (factor * a[0], factor * a[1], factor * a[2])


def plus(a: Vector, b: Vector) -> Vector:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def moved(a: Vector, factor: Real, b: Vector) -> Vector:
    return plus(a, scaled(factor, b))


def direction(polar_deg: Array, azimuth_deg: Array) -> Vector:
    """A unit vector. Along an axis its other components are exactly zero."""

    def cos(degrees: Array) -> Array:
        return np.where(degrees % 180 == 90, 0.0, np.cos(np.radians(degrees)))

    radius = cos(90 - polar_deg)
    return (radius * cos(azimuth_deg), radius * cos(90 - azimuth_deg), cos(polar_deg))


def named(name: str, vector: Vector) -> dict[str, Real]:
    """The components as `name_x`, `name_y` and `name_z`."""
    return {f"{name}_{axis}": part for axis, part in zip("xyz", vector, strict=True)}


def components(vectors: Array) -> Vector:
    return vectors[..., 0], vectors[..., 1], vectors[..., 2]


def stacked(vector: Vector) -> Array:
    return np.stack(np.broadcast_arrays(*vector), axis=-1)


def turned(vector: Vector, cos: Real, sin: Real) -> Vector:
    """About z. In the plane, that is the product with the complex number cos + i sin."""
    return (cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1], vector[2])
