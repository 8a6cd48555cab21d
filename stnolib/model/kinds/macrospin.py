"""One rigid moment, under the Landau–Lifshitz–Gilbert–Slonczewski equation.

Its fields and torques are the files of `terms/`.
"""

from functools import reduce
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.model.constants import BOLTZMANN
from stnolib.model.kind import Felt, Kind, Rates
from stnolib.model.parameters import MAGNET_KEYS, united
from stnolib.model.surfaces import SPHERE, moments
from stnolib.model.terms import TERMS
from stnolib.model.vectors import (
    ZERO,
    Array,
    Real,
    Vector,
    components,
    cross,
    dot,
    moved,
    plus,
    scaled,
    stacked,
    turned,
)

if TYPE_CHECKING:
    from stnolib.model.device import Device

# Between the axes, where an anisotropy's torque is largest.
_PROBES = np.array([[1, 0, 1], [0, 1, 1], [1, 1, 0], [-1, 0, 1], [0, -1, 1], [-1, 1, 0]]) / 2**0.5


def summed(part: str, m: Vector, c: Any) -> Vector:
    """The `field` or the `torque` of all terms."""
    return reduce(plus, (getattr(term, part)(m, c) for term in TERMS if hasattr(term, part)), ZERO)


def llgs(m: Vector, h: Vector, spin: Vector, alpha: Real, frame: Real = 0.0) -> Vector:
    """dm/dτ = (h + α s) × m − m × (m × (α h − s)) for a unit vector; h and s hold 1/(1 + α²).

    It is returned less a rotation about z at the rate `frame`.
    """
    turn = plus(moved(h, alpha, spin), (0.0, 0.0, -frame))
    pull = moved(scaled(-1.0, spin), alpha, h)
    return moved(plus(pull, cross(turn, m)), -dot(m, pull), m)


class Macrospin(Kind):
    name = "macrospin"
    surface = SPHERE
    keys = (*MAGNET_KEYS, *(key for term in TERMS for key in getattr(term, "KEYS", ())))
    needed = ("diameter", "thickness", "magnetization", "damping", "polarization")
    unused = ("exchange_stiffness",)
    described_by = "one rigid moment"
    law = "tensor"
    released_from = (0.5**0.5, 0.0, 0.5**0.5)

    def rate_per_ns(self, device: "Device") -> Real:
        return device.magnets.rate_per_ns

    def coefficients(self, device: "Device") -> dict[str, Array]:
        return united({"alpha": device["damping"]}, *(term.coefficients(device) for term in TERMS))

    def rate(self, m: Vector, c: Any, felt: Felt) -> Vector:
        spin = moved(summed("torque", m, c), c.current, felt.torque_per_mA)
        return llgs(m, plus(summed("field", m, c), felt.field), spin, c.alpha, c.frame)

    def precession(self, m: Vector, c: Any) -> Real:
        return summed("field", m, c)[2] + c.alpha * summed("torque", m, c)[2]

    def rates(self, device: "Device", c: Any) -> Rates:
        fastest, per_mA = c.stiffness_z, np.abs(c.drive_per_mA)
        if not np.all(device.is_reducible):
            idle = SimpleNamespace(**vars(c), current=0.0, wave=0.0)
            m = tuple(_PROBES.T.reshape(3, -1, 1, 1))
            torque = cross(m, summed("field", m, idle))
            own = 2 * np.sqrt(dot(torque, torque).max(axis=0))
            # The floor serves a magnet with no field of its own.
            others = c.pull_with + c.pull_against + per_mA * np.abs(c.direct_current)
            general = np.maximum(own, np.maximum(others, 1e-3))
            fastest = np.where(np.asarray(device.is_reducible)[..., None], fastest, general)
        source = (c.ac_field_x, c.ac_field_y, c.ac_field_z)
        return Rates(fastest, c.alpha * fastest, fastest, per_mA, np.sqrt(dot(source, source)))

    def noise(self, device: "Device", temperature_K: Array) -> Array:
        alpha, magnets = device["damping"], device.magnets
        moment = 1e3 * device["magnetization"] * magnets.volumes_m3
        return magnets.rate(2 * alpha * (BOLTZMANN * temperature_K) / moment) / (1 + alpha**2)

    def kick(self, m: Vector, c: Any, force: Vector) -> Vector:
        return llgs(m, force, ZERO, c.alpha)

    def descent(self, m: Vector, c: Any, felt: Felt) -> Vector:
        h = plus(summed("field", m, c), felt.field)
        return scaled(1 + c.alpha**2, moved(h, -dot(m, h), m))

    def rate_per_tesla(self, device: "Device") -> Array:
        clock = 1e9 * np.asarray(device.rate_per_ns)[..., None] * (1 + device["damping"] ** 2)
        return device.magnets.gyromagnetic_ratios / clock

    def sense(self, device: "Device", connection: str, current_mA: Real) -> Real:
        return device.discs.sense(connection, current_mA)

    def start(self, device: "Device", current_mA: Array, closeness: Array, azimuth: Array) -> Array:
        """On a cone about the polarizer, on the side to which the current pushes."""
        side = np.where(current_mA * device.coefficients["drive_per_mA"] < 0, -1.0, 1.0)
        x, y, z = components(moments(side * closeness, azimuth))
        polar, around = (np.radians(device[f"polarizer_{name}"]) for name in ("polar", "azimuth"))
        z, x, _ = turned((z, x, 0.0), np.cos(polar), np.sin(polar))
        return stacked(turned((x, y, z), np.cos(around), np.sin(around)))
