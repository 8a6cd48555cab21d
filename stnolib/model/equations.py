"""The equations of motion of one magnet in the field of all others.

Both models keep three numbers a magnet, so that they share steppers and observers. For the
macrospin they are m. For the pendulum they are (cos φ, sin φ, z), and its sines become products.
`c` holds the magnet's coefficients. A rate is returned less a rotation about z at the rate `frame`.
"""

from functools import reduce
from typing import Any

import numpy as np

from stnolib.model import oscillator
from stnolib.model.terms import TERMS
from stnolib.model.vectors import ZERO, Real, Vector, cross, dot, moved, plus, scaled


def summed(part: str, m: Vector, c: Any) -> Vector:
    """The `field` or the `torque` of all terms."""
    return reduce(plus, (getattr(term, part)(m, c) for term in TERMS if hasattr(term, part)), ZERO)


def llgs(m: Vector, h: Vector, spin: Vector, alpha: Real, frame: Real = 0.0) -> Vector:
    """dm/dτ = (h + α s) × m − m × (m × (α h − s)) for a unit vector; h and s hold 1/(1 + α²)."""
    turn = plus(moved(h, alpha, spin), (0.0, 0.0, -frame))
    pull = moved(scaled(-1.0, spin), alpha, h)
    return moved(plus(pull, cross(turn, m)), -dot(m, pull), m)


class Macrospin:
    """The Landau–Lifshitz–Gilbert–Slonczewski equation."""

    def derived(self, c: Any) -> dict[str, Real]:
        """Further coefficients, which change only as fast as those that they follow from."""
        return {}

    def normal(self, m: Vector) -> Vector:
        """The part of the state whose length is 1."""
        return m

    def source(self, m: Vector, c: Any) -> Vector:
        """The moment that the others feel."""
        return m

    def precession(self, m: Vector, c: Any) -> Real:
        """The rate at which it would turn about z if it were alone."""
        return summed("field", m, c)[2] + c.alpha * summed("torque", m, c)[2]

    def rate(self, m: Vector, c: Any, dipolar: Vector, frame: Real) -> Vector:
        h = plus(summed("field", m, c), dipolar)
        return llgs(m, h, summed("torque", m, c), c.alpha, frame)


class Pendulum(Macrospin):
    """The pendulum model with all its terms, as two first-order equations.

    Its last term is the time derivative of ∂U/∂p. So φ̇ = h_z − k z + ∂U/∂p turns it into
    ż = −α_i (p0 + z) + ∂U/∂φ.
    """

    def derived(self, c: Any) -> dict[str, Real]:
        drive = c.drive_per_mA * c.direct_current
        p0, _, damping = oscillator.orbit(drive, c.skew, c.alpha, c.stiffness_z, c.field_z)
        radius = np.sqrt(1 - p0 * p0)
        return {"p0": p0, "radius": radius, "slope": p0 / radius, "orbit_damping": damping}

    def normal(self, m: Vector) -> Vector:
        return (m[0], m[1], 0.0)

    def source(self, m: Vector, c: Any) -> Vector:
        return scaled(c.radius, self.normal(m))

    def precession(self, m: Vector, c: Any) -> Real:
        return summed("field", m, c)[2]

    def rate(self, m: Vector, c: Any, dipolar: Vector, frame: Real) -> Vector:
        x, y, z = m
        turn = self.precession(m, c) + c.slope * dot(self.normal(m), dipolar) - frame
        lift = c.radius * cross(dipolar, m)[2] - c.orbit_damping * (c.p0 + z)
        return (-turn * y, turn * x, lift)


EQUATIONS = {"macrospin": Macrospin(), "pendulum": Pendulum()}
