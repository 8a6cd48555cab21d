"""Two spin-torque oscillators, in reduced units. For both, the action is −m_z."""

from stnolib.model.oscillator import spin_torque
from stnolib.model.vectors import Real
from stnolib.teaching.averaging.oscillator import AutoOscillator


def perp(drive: float, skew: float, alpha: float, k: float, h_z: float) -> AutoOscillator:
    """An easy plane with its polarizer along z, from pole to pole."""

    def torque(x: Real, y: Real, z: Real) -> tuple[Real, Real, Real]:
        a = spin_torque(drive, skew, -z)
        return a * x * z, a * y * z, a * (z * z - 1)

    return AutoOscillator.on_sphere(
        energy=lambda x, y, z: k * z * z / 2 - h_z * z,
        alpha=alpha,
        drive=torque,
        inner=(0, 0, 1),
        outer=(0, 0, -1),
    )


def pma(ratio: float, skew: float, alpha: float, kappa: float, h_z: float) -> AutoOscillator:
    """An easy axis z with its polarizer along x, at `ratio` times its threshold, for m_z > 0."""
    drive = ratio * 2 * alpha * (h_z + kappa) / skew

    def torque(x: Real, y: Real, z: Real) -> tuple[Real, Real, Real]:
        a = spin_torque(drive, skew, -x)
        return a * (x * x - 1), a * x * y, a * x * z

    return AutoOscillator.on_sphere(
        energy=lambda x, y, z: -kappa * z * z / 2 - h_z * z,
        alpha=alpha,
        drive=torque,
        inner=(0, 0, 1),
        outer=(1, 0, 0),
    )
