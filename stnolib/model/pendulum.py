"""The paper's pendulum model of equal discs, with all its terms, as two first-order equations.

Its state is (cos φ, sin φ, z), so its sines become products. Its last term is the time derivative
of ∂U/∂p. So φ̇ = h_z − k z + ∂U/∂p turns it into ż = −α_i (p0 + z) + ∂U/∂φ.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.model import oscillator
from stnolib.model.kind import Felt
from stnolib.model.kinds.macrospin import Macrospin, summed
from stnolib.model.surfaces import CYLINDER
from stnolib.model.vectors import Array, Real, Vector, cross, dot, scaled

if TYPE_CHECKING:
    from stnolib.model.device import Device


class Pendulum(Macrospin):
    """It has no 1 + α²."""

    name = "pendulum"
    surface = CYLINDER

    def coefficients(self, device: "Device") -> dict[str, Array]:
        own, rates = device.coefficients, ("stiffness_z", "field_z", "drive_per_mA")
        return own | {name: own[name] * (1 + own["alpha"] ** 2) for name in rates}

    def rate_per_tesla(self, device: "Device") -> Array:
        return super().rate_per_tesla(device) * (1 + device["damping"] ** 2)

    def derived(self, c: Any) -> dict[str, Real]:
        drive = c.drive_per_mA * c.direct_current
        p0, _, damping = oscillator.orbit(drive, c.skew, c.alpha, c.stiffness_z, c.field_z)
        radius = np.sqrt(1 - p0 * p0)
        return {"p0": p0, "radius": radius, "slope": p0 / radius, "orbit_damping": damping}

    def moment(self, m: Vector, c: Any) -> Vector:
        return scaled(c.radius, self.surface.normal(m))

    def precession(self, m: Vector, c: Any) -> Real:
        return summed("field", m, c)[2]

    def rate(self, m: Vector, c: Any, felt: Felt) -> Vector:
        x, y, z = m
        turn = self.precession(m, c) + c.slope * dot(self.surface.normal(m), felt.field) - c.frame
        lift = c.radius * cross(felt.field, m)[2] - c.orbit_damping * (c.p0 + z)
        return (-turn * y, turn * x, lift)
