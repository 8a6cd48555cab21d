"""How many steps a run needs per unit time, for frequencies good to 1e-4.

The constants come from error measurements on unlike devices: see benchmarks/accuracy.py.
"""

from typing import TypeAlias

import numpy as np

from stnolib.dynamics.jit import inline

# One oscillator's rate of relaxation, |ż| of its drive, |∂radius/∂p|, and the restoring rate α H.
Rates: TypeAlias = tuple[float, float, float, float]

# The coupling turns at |ω1| + |ω2|. A step spans less than π of that, or its second harmonic
# would alias to a steady force.
STEPS_PER_RADIAN = 1 / 2.7
SWING_STEPS, DAMPING_STEPS, ACCELERATION_STEPS = 2.6, 3.0, 2.0
DISSIPATION = 25.0
SLOWEST = 0.01  # in k: errors are relative to no smaller a velocity


@inline
def slow_pace(k: float, coupling: float, one: Rates, two: Rates) -> float:
    """For swing, damping and drive. The precession's share is added at each step."""
    pace = SWING_STEPS * (np.sqrt(k * coupling) + coupling * np.maximum(one[2], two[2]))
    pace += DAMPING_STEPS * np.maximum(one[0], two[0])
    return pace + ACCELERATION_STEPS * np.sqrt(k * np.maximum(one[1], two[1]))


@inline
def dissipation_pace(
    k: float, n_xx: float, n_yy: float, velocity1: float, velocity2: float, restoring: float
) -> float:
    """The least pace at which the stepper's own damping is negligible beside the true one.

    A coupling term g that turns at Ω brakes the precession by about g² Ω³ h⁵ in a scheme of step
    h. That shifts the frequency by the brake over the restoring rate, so weak damping needs more.
    """
    g_plus, g_minus = k * abs(n_yy - n_xx), k * abs(n_xx + n_yy)
    swing = np.sqrt(g_plus)
    fast_plus, fast_minus = abs(velocity1 + velocity2), abs(velocity1 - velocity2)
    plus, minus = fast_plus + swing, fast_minus + swing
    brake = g_plus * g_plus * plus * plus * plus + g_minus * g_minus * minus * minus * minus
    slower = np.minimum(abs(velocity1), abs(velocity2))
    slower = np.maximum(slower, np.maximum(swing / 2, SLOWEST * k))
    ratio = DISSIPATION * brake / (restoring * slower * k * k * k * k * k) + 1e-30
    # The power 13/64 stands in for a fifth root, which would not vectorize.
    fourth = np.sqrt(np.sqrt(ratio))
    sixteenth = np.sqrt(np.sqrt(fourth))
    return k * fourth * np.sqrt(np.sqrt(sixteenth)) / sixteenth
