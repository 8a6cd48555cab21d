"""The equations of motion of one oscillator in the field of all others.

Both numerical models keep three numbers an oscillator, so that they share stepper and observers.
For the macrospin they are m. For the pendulum they are (cos φ, sin φ, z), and its sines become
products. Each rate is returned less a rotation about z at the rate `frame`.
"""

from typing import TypeAlias

from stnolib.dynamics.jit import inline
from stnolib.model import oscillator

Vector: TypeAlias = tuple[float, float, float]

spin_torque = inline(oscillator.spin_torque)
orbit = inline(oscillator.orbit)


@inline
def llgs(m: Vector, h: Vector, torque: float, alpha: float, frame: float) -> Vector:
    """(1 + α²) dm/dτ = (h + α a ẑ) × m − m × (m × (α h − a ẑ)), for a unit vector m."""
    x, y, z = m
    turn = h[2] + alpha * torque - frame
    pull_x, pull_y, pull_z = alpha * h[0], alpha * h[1], alpha * h[2] - torque
    along = x * pull_x + y * pull_y + z * pull_z
    return (
        pull_x + h[1] * z - turn * y - along * x,
        pull_y + turn * x - h[0] * z - along * y,
        pull_z + h[0] * y - h[1] * x - along * z,
    )


@inline
def pendulum(
    m: Vector, h: Vector, p0: float, radius: float, slope: float, damping: float, frame: float
) -> Vector:
    """The pendulum model with all its terms, as two first-order equations.

    Its last term is the time derivative of ∂U/∂p. So φ̇ = h_z − k z + ∂U/∂p turns it into
    ż = −α_i (p0 + z) + ∂U/∂φ. Here h[2] = h_z − k z, radius = √(1 − p0²), slope = p0/radius.
    """
    x, y, z = m
    turn = h[2] + slope * (x * h[0] + y * h[1]) - frame
    return (-turn * y, turn * x, radius * (h[0] * y - h[1] * x) - damping * (p0 + z))
