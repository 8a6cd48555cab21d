"""Demagnetizing tensors of uniformly magnetized cylinders over ellipses. Lengths share one unit.

A cylinder magnetized in its plane carries magnetic charge on its rim alone, so each in-plane entry
is an integral around two rims. That integrand is periodic and the midpoint rule converges
exponentially, unlike the equivalent Bessel integrals, which oscillate without end.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from stnolib.model.vectors import Array

SIZES = ("length", "width", "thickness")  # the parameters of a `Shape`
# Beyond this many radii the rim integral loses more to rounding than a point dipole neglects.
_FAR_RADII = 5000.0
_NODES = (24, 48, 96, 192, 384, 768, 1536)  # on each rim, until the integral stays put
_AGREEMENT = 1e-6  # between two of those; the finer is then good to about its square


class Shape(NamedTuple):
    length: float  # along x
    width: float
    thickness: float

    @property
    def volume(self) -> float:
        return math.pi / 4 * self.length * self.width * self.thickness

    def rim(self, angle: Array) -> Array:
        """Its points, as x + iy."""
        return (self.length * np.cos(angle) + 1j * self.width * np.sin(angle)) / 2


class Tensor(NamedTuple):
    """N_ij: the field of magnet j, averaged over magnet i, is −Ms_j N_ij m_j."""

    xx: float
    yy: float
    zz: float
    xy: float = 0.0

    def turned(self, offset: complex) -> "Tensor":
        """From magnets that lie along x, to magnets that lie along `offset`."""
        axis, excess = offset / abs(offset), self.xx - self.yy
        xx, yy = self.yy + excess * axis.real**2, self.yy + excess * axis.imag**2
        return Tensor(xx, yy, self.zz, excess * axis.real * axis.imag)


def _line_energy(distance: Array, thickness: float) -> Array:
    """∫∫ dz dz' / r between two parallel lines of this height, side by side."""
    slant = np.hypot(distance, thickness)
    return 2 * thickness * (np.arcsinh(thickness / distance) - thickness / (slant + distance))


def _dipole_form(strength: float, offset: complex) -> Tensor:
    return Tensor(-2 * strength, strength, strength).turned(offset)


def point_dipole_tensor(one: Shape, other: Shape, offset: complex) -> Tensor:
    """A = V / (4π D³). The other's centre lies at `offset`, which is x + iy."""
    return _dipole_form(other.volume / (4 * math.pi * abs(offset) ** 3), offset)


def facing(one: Shape, other: Shape, offset: complex) -> tuple[float, list[float]]:
    """The gap between two rims, negative if they overlap, and on each the angle nearest to it."""
    heading, reach = math.atan2(offset.imag, offset.real), math.pi / 2
    # The gap is the widest strip that parts the two, over all directions of that strip.
    for _ in range(6):
        normals = np.exp(1j * (heading + reach * np.linspace(-1, 1, 65)))
        tips = [
            each.length * normals.real + 1j * each.width * normals.imag for each in (one, other)
        ]
        strips = (offset / normals).real - (np.abs(tips[0]) + np.abs(tips[1])) / 2
        best = int(strips.argmax())
        heading, reach = float(np.angle(normals[best])), reach / 32
    return float(strips[best]), [float(np.angle(tips[0][best])), float(np.angle(-tips[1][best]))]


def _rim_integral(
    shapes: tuple[Shape, Shape], offset: complex, gap: float, nearest: list[float], nodes: int
) -> Array:
    tangent = np.tan((np.arange(nodes) + 0.5) * np.pi / nodes)
    points, charges = [], []
    for shape, centre in zip(shapes, nearest, strict=True):
        # A Möbius map crowds the nodes where the rims face each other, to resolve the gap.
        crowding = min(max(math.sqrt(2 * gap / min(shape[:2])), 1 / 32), 1.0)
        angle = centre + 2 * np.arctan(crowding * tangent)
        weight = np.pi / nodes * crowding * (1 + tangent**2) / (1 + (crowding * tangent) ** 2)
        points.append(shape.rim(angle))
        charges.append(weight * [shape.width * np.cos(angle), shape.length * np.sin(angle)])
    distance = np.abs(offset + points[1] - points[0][:, None])
    one, other = (shape.thickness for shape in shapes)
    energy = _line_energy(distance, (one + other) / 2) - _line_energy(distance, (one - other) / 2)
    # Not a matrix product, whose rounding would depend on the library and its threads.
    between = np.einsum("ai,ib->ab", charges[0], np.einsum("ij,bj->ib", energy, charges[1]))
    return between / (4 * np.pi * shapes[0].volume)


@lru_cache(maxsize=4096)
def exact_tensor(one: Shape, other: Shape, offset: complex) -> Tensor:
    """For magnets that share their mid-plane, and do not touch."""
    if abs(offset) > _FAR_RADII * max(*one, *other) / 2:
        return point_dipole_tensor(one, other, offset)
    if offset.imag == 0 and offset.real > 0:
        gap, nearest = offset.real - (one.length + other.length) / 2, [0.0, math.pi]
    elif one.length == one.width and other.length == other.width:
        return exact_tensor(one, other, complex(abs(offset))).turned(offset)
    else:
        gap, nearest = facing(one, other, offset)
    found = np.zeros((2, 2))
    for nodes in _NODES:
        coarser, found = found, _rim_integral((one, other), offset, max(gap, 0), nearest, nodes)
        if np.abs(found - coarser).max() < _AGREEMENT * np.abs(found).max():
            break
    (xx, xy), (_, yy) = found.tolist()
    return Tensor(xx, yy, -xx - yy, xy * (offset.real * offset.imag != 0))


def scalar_tensor(one: Shape, other: Shape, offset: complex) -> Tensor:
    """The dipole form with the exact tensor's strength."""
    exact, axis = exact_tensor(one, other, offset), offset / abs(offset)
    along = exact.xx * axis.real**2 + exact.yy * axis.imag**2 + exact.xy * (axis**2).imag
    return _dipole_form((exact.zz - along) / 3, offset)


LAWS: dict[str, Callable[[Shape, Shape, complex], Tensor]] = {
    "tensor": exact_tensor,
    "scalar": scalar_tensor,
    "point-dipole": point_dipole_tensor,
}

_GAUSS = np.polynomial.legendre.leggauss(96)


def _disc_in_plane(diameter: Array, thickness: float) -> Array:
    """N_xx + N_yy of discs."""
    # The fifth power tames the logarithm where the two rim points meet.
    s = (_GAUSS[0] + 1) / 2
    angle, d_angle = np.pi * s**5, 2.5 * np.pi * s**4 * _GAUSS[1]
    energy = _line_energy(diameter[:, None] * np.sin(angle / 2), thickness)
    return np.sum(np.cos(angle) * energy * d_angle, axis=1) / (np.pi * thickness)


@lru_cache(maxsize=4096)
def own_factors(shape: Shape) -> tuple[float, float, float]:
    """A magnet's own demagnetizing factors, which add up to 1.

    In Fourier space an ellipse is a stretched circle, so each direction sees a disc of its own.
    """
    length, width, thickness = shape
    if length == width:
        half = float(_disc_in_plane(np.array([length]), thickness)[0]) / 2
        return (half, half, 1 - 2 * half)
    nodes = min(8 * math.ceil(max(length / width, width / length)), 4096)
    angle = (np.arange(nodes) + 0.5) * np.pi / (2 * nodes)
    along, across = (np.cos(angle) / length) ** 2, (np.sin(angle) / width) ** 2
    in_plane = _disc_in_plane((along + across) ** -0.5, thickness) / (along + across)
    n_xx, n_yy = float(np.mean(along * in_plane)), float(np.mean(across * in_plane))
    return (n_xx, n_yy, 1 - n_xx - n_yy)


def coaxial_tensor(one: Shape, thickness: float, gap: float) -> Tensor:
    """For another layer of the same outline, with a gap above or below.

    The energy of the whole height, less that of its parts, is the energy between the two.
    """
    centres = gap + (one.thickness + thickness) / 2
    if centres > _FAR_RADII / 25 * max(one[:2]):
        return coaxial_dipole_tensor(one, thickness, gap)
    heights = (gap + one.thickness + thickness, gap, gap + one.thickness, gap + thickness)
    energies = (h * np.array(own_factors(one._replace(thickness=h))) if h else 0 for h in heights)
    whole, middle, lower, upper = energies
    xx, yy, _ = np.add(whole - lower, middle - upper) / (2 * one.thickness)
    return Tensor(xx, yy, -xx - yy)


def coaxial_dipole_tensor(one: Shape, thickness: float, gap: float) -> Tensor:
    distance = gap + (one.thickness + thickness) / 2
    xx, yy, zz, _ = point_dipole_tensor(one, one._replace(thickness=thickness), distance)
    return Tensor(zz, yy, xx)


@lru_cache(maxsize=4096)
def volume_tensor(law: str, one: Shape, other: Shape, offset: complex) -> Tensor:
    """For discs whose charge is spread evenly along the radius, as a displaced vortex's is.

    That is the sum of the charges on the rims of all smaller discs.
    """
    if offset != abs(offset):
        return volume_tensor(law, one, other, complex(abs(offset))).turned(offset)
    room = (2 * offset.real - one.length - other.length) / max(one.length, other.length)
    count = min(2 + math.ceil(8 / math.acosh(1 + 2 * max(room, 1e-3))), 24)
    nodes, weights = np.polynomial.legendre.leggauss(count)
    rings = list(zip(((nodes + 1) / 2).tolist(), 1.5 * weights, strict=True))

    def shrunk(shape: Shape, share: float) -> Shape:
        return Shape(share * shape.length, share * shape.width, shape.thickness)

    entries = sum(
        x * x * u * v * np.array(LAWS[law](shrunk(one, x), shrunk(other, y), offset))
        for (x, u), (y, v) in product(rings, rings)
    )
    return Tensor(*np.array(entries).tolist())


def for_each(function: Callable[..., Any], arguments: list[Array], count: int) -> Array:
    """The function's `count` numbers along a new last axis. Equal arguments are computed once."""
    shape = np.broadcast_shapes(*(each.shape for each in arguments))
    if not math.prod(shape):
        return np.zeros((*shape, count))
    values: list[Any] = [each.flat[0] for each in arguments]
    varied = [n for n, each in enumerate(arguments) if (each != values[n]).any()]
    if not varied:
        return np.full((*shape, count), function(*map(float, values)))
    group = np.zeros(math.prod(shape), dtype=int)
    for n in varied:
        values[n] = np.broadcast_to(arguments[n], shape).ravel()
        distinct, code = np.unique(values[n], return_inverse=True)
        _, first, group = np.unique(
            group * len(distinct) + code, return_index=True, return_inverse=True
        )
    rows = np.broadcast_arrays(*(v[first] if n in varied else v for n, v in enumerate(values)))
    table = [function(*row) for row in np.transpose(rows).tolist()]
    return np.reshape(table, (-1, count))[group.reshape(shape)]
