"""One oscillator, in reduced units, with p = −m_z.

Its spin torque is a = drive / (1 − skew·p), where drive = (I/I0) P Λ²/(Λ² + 1) and
skew = (Λ² − 1)/(Λ² + 1). The functions use plain arithmetic only, so that they serve floats,
arrays and the compiled kernels alike.
"""

import numpy as np

from stnolib.model.vectors import Real


def spin_torque(drive: Real, skew: Real, p: Real) -> Real:
    """The torque's amplitude a; a/α is the angular velocity that it can sustain."""
    return drive / (1 - skew * p)


def orbit(drive: Real, skew: Real, alpha: Real, k: Real, h_z: Real) -> tuple[Real, Real, Real]:
    """The steady orbit: (p0, its angular velocity k p0 + h_z, its damping α (1 − p0²) H).

    It exists for a drive within `drive_limits`.
    """
    pull = drive / alpha
    linear = 1 + skew * h_z / k
    velocity = 2 * pull / (linear + np.sqrt(linear * linear - 4 * skew * pull / k))
    p = (velocity - h_z) / k
    stability = k - velocity * skew / (1 - skew * p)
    return p, velocity, alpha * (1 - p * p) * stability


def balancing_drive(p: Real, skew: Real, alpha: Real, k: Real, h_z: Real) -> Real:
    """The drive whose orbit lies at p. At p = ±1, the drive beyond which that pole is stable."""
    return alpha * (k * p + h_z) * (1 - skew * p)


def drive_limits(skew: Real, alpha: Real, k: Real, h_z: Real) -> tuple[Real, Real]:
    """The drives at which the orbit reaches a pole or, if that comes first, folds."""
    fold = (1 / np.where(skew == 0, 1.0, skew) - h_z / k) / 2
    low = np.where(skew < 0, np.maximum(fold, -1.0), -1.0)
    high = np.where(skew > 0, np.minimum(fold, 1.0), 1.0)
    return balancing_drive(low, skew, alpha, k, h_z), balancing_drive(high, skew, alpha, k, h_z)
