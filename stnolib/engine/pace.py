"""How many steps the co-rotating stepper needs per unit time, for frequencies good to 1e-4.

The constants come from error measurements on unlike devices: see benchmarks/accuracy.py.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.engine.layout import SLOWEST
from stnolib.model.kind import Rates
from stnolib.model.oscillator import spin_torque
from stnolib.model.vectors import Real

if TYPE_CHECKING:
    from stnolib.engine.lanes import Lanes, Oscillator

# The coupling rotates at |ω1| + |ω2|. A step spans less than π of that, or its second harmonic
# would alias to a steady force.
STEPS_PER_RADIAN = 1 / 2.7
SWING_STEPS, DAMPING_STEPS, ACCELERATION_STEPS = 2.6, 3.0, 2.0
DISSIPATION = 25.0
PLANAR_SETTLING, PLANAR_CHIRP, PLANAR_BEAT = 0.7, 0.4, 1.0


def planar_pace(rates: Rates, c: Any) -> Real:
    """For a kind in a plane, at any amplitude up to 1. It is known before the run.

    The part of a coupling that goes with the partner rotates at their detuning, and the part that
    goes against it at the sum of their frequencies.
    """
    drive = rates.per_mA * np.abs(c.direct_current)
    settling = (2 * drive + rates.relaxation + rates.saturation).max(axis=-1)
    shift, pull = rates.shift.max(axis=-1), np.maximum(c.pull_with, c.pull_against).max(axis=-1)
    detuning = np.ptp(rates.fastest, axis=-1) + shift
    beat = np.where(c.pull_against.any(axis=-1), 2 * rates.fastest.max(axis=-1), detuning)
    slow = PLANAR_SETTLING * settling + PLANAR_CHIRP * np.sqrt(shift * (settling + pull))
    # The step's error in the coupling's second order acts on the amplitude, and so on the rate.
    error = pull**2 * beat**3 * (1 + shift / rates.relaxation.min(axis=-1)) / rates.fastest.min(-1)
    fast = np.maximum(STEPS_PER_RADIAN * beat * (pull > 0), PLANAR_BEAT * error**0.25)
    return np.hypot(slow, fast)


def fastest_two(lanes: Lanes, velocity: Any) -> Real:
    """The sum of the two largest sizes of `velocity(oscillator)`."""
    if lanes.count:
        return lanes.total(lambda oscillator: abs(velocity(oscillator)))

    def ranked(oscillator: Oscillator, first: Real, second: Real) -> list[Real]:
        speed = abs(velocity(oscillator))
        return [np.maximum(first, speed), np.maximum(second, np.minimum(first, speed))]

    return sum(lanes.fold(ranked, 0.0, 0.0))


def free_velocity(oscillator: Oscillator) -> Real:
    """From the ramp's end, which is known before a run's first block."""
    return oscillator["to field_z"] - oscillator["to stiffness_z"] * oscillator["m_z"]


def rates(c: Any, z: Real) -> tuple[Real, Real, Real, Real]:
    """A disc's rate of relaxation, |ż| of its drive, |∂radius/∂p|, and the restoring rate α H."""
    if hasattr(c, "p0"):
        damping = c.orbit_damping
        return damping, damping * abs(c.p0 + z), abs(c.slope), damping / (1 - c.p0 * c.p0)
    torque = spin_torque(c.drive_per_mA * c.direct_current, c.skew, -z)
    imbalance = abs(c.alpha * (c.field_z - c.stiffness_z * z) - torque)
    steepness, damping = torque * c.skew / (1 + c.skew * z), c.alpha * c.stiffness_z
    relaxation = (damping + abs(steepness)) * (1 - z * z) + 2 * imbalance
    return relaxation, imbalance * (1 - z * z), 1.0, damping - steepness


def pace(lanes: Lanes, precession: Real) -> Real:
    """For libration, damping and drive. The `precession` adds its share at each step."""

    def demands(oscillator: Oscillator) -> list[Real]:
        c = oscillator.c
        *three, restoring = rates(c, oscillator["m_z"])
        return [
            *three,
            1 / np.maximum(restoring, 0.05 * c.alpha * c.stiffness_z),  # it vanishes at a fold
            *(np.maximum(c.pull_against, c.pull_with), c.pull_against, c.pull_with),
        ]

    relaxation, acceleration, slope, softness, coupling, *both = lanes.largest(demands, 7)
    k = lanes.first.c.stiffness_z
    slow = SWING_STEPS * (np.sqrt(k * coupling) + coupling * slope) + DAMPING_STEPS * relaxation
    slow += ACCELERATION_STEPS * np.sqrt(k * acceleration)
    if lanes.count == 1:
        return slow
    if lanes.count == 2:
        least = _dissipation_pace(k, *both, *map(free_velocity, lanes), softness)
    else:
        (fastest,) = lanes.largest(lambda oscillator: [abs(free_velocity(oscillator))], 1)

        def beside_the_fastest(oscillator: Oscillator) -> list[Real]:
            return [_dissipation_pace(k, *both, abs(free_velocity(oscillator)), fastest, softness)]

        (least,) = lanes.largest(beside_the_fastest, 1)
    return np.maximum(slow, least - precession)


def _dissipation_pace(*arguments: Real) -> Real:
    """The least pace at which the stepper's own damping is negligible beside the true one.

    A coupling term g that rotates at Ω brakes the precession by about g² Ω³ h⁵ in a scheme of step
    h. That shifts the frequency by the brake over the restoring rate, so weak damping needs more.
    """
    k, n_plus, n_minus, velocity1, velocity2, softness = arguments
    g_plus, g_minus = k * n_plus, k * n_minus
    libration = np.sqrt(g_plus)
    plus, minus = abs(velocity1 + velocity2) + libration, abs(velocity1 - velocity2) + libration
    brake = g_plus**2 * plus**3 + g_minus**2 * minus**3
    slower = np.minimum(abs(velocity1), abs(velocity2))
    slower = np.maximum(slower, np.maximum(libration / 2, SLOWEST * k))
    ratio = DISSIPATION * brake * softness / (slower * k**5) + 1e-30
    # The power 13/64 stands in for a fifth root, which would not vectorize.
    fourth = np.sqrt(np.sqrt(ratio))
    sixteenth = np.sqrt(np.sqrt(fourth))
    return k * fourth * np.sqrt(np.sqrt(sixteenth)) / sixteenth
