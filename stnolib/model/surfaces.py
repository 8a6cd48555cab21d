"""An oscillator's state is a point (x, y, z) on a surface. So it has two degrees of freedom."""

import numpy as np

from stnolib.model.vectors import (
    ZERO,
    Array,
    Real,
    Vector,
    components,
    cross,
    dot,
    plus,
    scaled,
    stacked,
)


class Surface:
    """The unit sphere, and the base of the other surfaces."""

    # On a flat surface a phase counts round the orbit's mean, and on the others round its axis.
    is_flat = False

    def normal(self, state: Vector) -> Vector:
        return state

    def correction(self, state: Vector) -> Vector:
        """One Newton step back to the surface, for a state that rounding has taken off it."""
        normal = self.normal(state)
        return scaled(0.5 - 0.5 * dot(normal, normal), normal)

    def corrected(self, state: Vector) -> Vector:
        return plus(state, self.correction(state))

    def normals(self, states: Array) -> Array:
        """For states along a last axis."""
        return np.broadcast_to(stacked(self.normal(components(states))), states.shape)

    def nearest(self, states: Array) -> Array:
        """The points of the surface that are closest to these."""
        normals = self.normals(states)
        return states + normals * (1 / np.linalg.norm(normals, axis=-1, keepdims=True) - 1)

    def tangents(self, states: Array) -> Array:
        """Two unit vectors along the surface at each state, as (…, 2, 3)."""
        x, y, z = normal = components(self.normals(states))
        is_steep = abs(z) >= 0.9
        first = (np.where(is_steep, 0, -y), np.where(is_steep, -z, x), np.where(is_steep, y, 0))
        first = scaled(1 / np.sqrt(dot(first, first)), first)
        return np.stack([stacked(first), stacked(cross(normal, first))], axis=-2)

    def spread(self, share: Real, azimuth: Real) -> Array:
        """States that are uniform over the surface if `share` is uniform from 0 to 1."""
        return moments(2 * share - 1, azimuth)


class _Cylinder(Surface):
    """Of radius 1, about z."""

    def normal(self, state: Vector) -> Vector:
        return (state[0], state[1], 0.0)


class _Plane(Surface):
    """z = 0. States are spread over its unit disc."""

    is_flat = True

    def normal(self, state: Vector) -> Vector:
        return (0.0, 0.0, 1.0)

    def correction(self, state: Vector) -> Vector:
        return ZERO

    def nearest(self, states: Array) -> Array:
        return states * (1, 1, 0)

    def spread(self, share: Real, azimuth: Real) -> Array:
        return stacked((np.sqrt(share) * np.cos(azimuth), np.sqrt(share) * np.sin(azimuth), 0.0))


SPHERE, CYLINDER, PLANE = Surface(), _Cylinder(), _Plane()


def moments(p: Real, azimuth: Real) -> Array:
    """Unit vectors with m_z = −p, along a new last axis."""
    p, azimuth = np.broadcast_arrays(p, azimuth)
    radius = np.sqrt(1 - p**2)
    return stacked((radius * np.cos(azimuth), radius * np.sin(azimuth), -p))
