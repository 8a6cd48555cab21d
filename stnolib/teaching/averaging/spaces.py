"""The plane and the sphere, each with a path from `inner` to `outer` that labels the orbits.

In both, the conservative flow is the energy's gradient after a quarter turn.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import Array
from stnolib.teaching.arguments import numbers

# Sixth-order central differences. At this step, rounding and truncation are both near 1e-13.
_STEP = 2e-3
_OFFSETS = np.array([1.0, 2.0, 3.0, -1.0, -2.0, -3.0])
_WEIGHTS = np.array([45.0, -9.0, 1.0]) / 60


class Space(ABC):
    dimension: int
    least_action: float  # that of a point
    size: float  # the length on which things are expected to vary

    @abstractmethod
    def path(self, s: Array) -> tuple[Array, Array]:
        """The points at the shares `s` of the path, and its direction there."""

    @abstractmethod
    def turn(self, points: Array, vectors: Array) -> Array:
        """A quarter turn, from the direction of rising action to that of rising phase."""

    @abstractmethod
    def actions(self, points: Array, tangents: Array) -> Array:
        """The action of orbits given as (coordinate, orbit, phase), with their d/dφ."""

    def project(self, points: Array) -> Array:
        return points

    def gradient(self, function: Callable[[Array], Array], points: Array) -> Array:
        step = _STEP * self.size
        shifts = step * np.eye(self.dimension)[:, :, None, None] * _OFFSETS
        values = function(self.project(points.reshape(self.dimension, 1, -1, 1) + shifts))
        return ((values[..., :3] - values[..., 3:]) @ _WEIGHTS / step).reshape(points.shape)


class Plane(Space):
    dimension = 2
    least_action = 0.0

    def __init__(self, inner: ArrayLike, outer: ArrayLike) -> None:
        self._inner = numbers("inner", inner, (2,))[:, None]
        self._span = numbers("outer", outer, (2,))[:, None] - self._inner
        self.size = float(np.linalg.norm(self._span))
        if self.size == 0:
            raise ValueError("outer: it equals `inner`. Give a point on a larger orbit.")

    def path(self, s: Array) -> tuple[Array, Array]:
        return self._inner + self._span * s, self._span * np.ones_like(s)

    def turn(self, points: Array, vectors: Array) -> Array:
        return np.array([vectors[1], -vectors[0]])

    def actions(self, points: Array, tangents: Array) -> Array:
        return np.mean((points[1] - points[1].mean(axis=-1, keepdims=True)) * tangents[0], axis=-1)


class Sphere(Space):
    dimension = 3
    least_action = -1.0
    size = 1.0

    def __init__(self, inner: ArrayLike, outer: ArrayLike) -> None:
        first, last = _direction("inner", inner), _direction("outer", outer)
        sideways = last - (first @ last) * first
        self._arc = np.arctan2(np.linalg.norm(sideways), first @ last)
        if self._arc < 1e-9:
            raise ValueError("outer: it points along `inner`. Give a point on a larger orbit.")
        if self._arc > np.pi - 1e-9:
            towards = np.eye(3)[int(abs(first[0]) > 0.9)]
            sideways = towards - (first @ towards) * first
        self._first, self._sideways = first[:, None], self.project(sideways)[:, None]

    def path(self, s: Array) -> tuple[Array, Array]:
        cos, sin = np.cos(self._arc * s), np.sin(self._arc * s)
        return self._first * cos + self._sideways * sin, self._sideways * cos - self._first * sin

    def turn(self, points: Array, vectors: Array) -> Array:
        (x, y, z), (u, v, w) = points, vectors
        return np.array([y * w - z * v, z * u - x * w, x * v - y * u])

    def actions(self, points: Array, tangents: Array) -> Array:
        # The area is swept from a pole, and is singular opposite it. So keep that spot far away.
        poles = np.vstack([np.eye(3), -np.eye(3)])
        clearance = 1 + np.tensordot(poles, points, 1)
        best = clearance.min(axis=-1).argmax(axis=0), np.arange(points.shape[1])
        swept = np.tensordot(poles, self.turn(points, tangents), 1)[best] / clearance[best]
        return swept.mean(axis=-1) % 2 - 1

    def project(self, points: Array) -> Array:
        return points / np.sqrt((points * points).sum(axis=0))


def _direction(name: str, value: ArrayLike) -> Array:
    vector = numbers(name, value, (3,))
    if not vector.any():
        raise ValueError(f"{name}: the zero vector has no direction.")
    return vector / np.linalg.norm(vector)
