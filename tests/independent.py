"""Both numerical models by SciPy's DOP853, and the disc tensor, sharing no equation with stnolib.

A run takes only the device's numbers from it: (P, Λ), α, k, h_z, I0 and the tensor.
Times and velocities are reduced.
"""

from typing import NamedTuple

import numba
import numpy as np
from scipy.integrate import ode
from scipy.optimize import brentq
from scipy.special import j0, j1

from stnolib.model.couplings import dipolar


class LongRun(NamedTuple):
    """Means are over the second half of the run, with a smooth taper."""

    velocity: np.ndarray  # signed dφ/dτ of each oscillator
    mz: np.ndarray  # for the pendulum, (h_z − φ̇)/k
    slip: float  # |φ1 gained| − |φ2 gained| in the second half, in rad
    moments: np.ndarray  # (2, 3), at the end; the pendulum's m_z is again (h_z − φ̇)/k
    winding: np.ndarray  # φ gained in the second half
    amplitude: np.ndarray  # rms in-plane amplitude

    @property
    def outcome(self):
        """Trust it only if the second half is long enough for two slips."""
        turning = np.sum((np.abs(self.winding) > 2 * np.pi) & (self.amplitude > 0.05))
        if turning < 2:
            return "solo" if turning else "S"
        return "PL" if abs(self.slip) < 2 * np.pi else "AS"


@numba.njit
def _taper(t, duration):
    s = 2 * t / duration - 1
    return np.exp(4 - 1 / (s * (1 - s))) if 0 < s < 1 else 0.0


@numba.njit
def _cross(a, b):
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


# A state is: six numbers of the model, two azimuths, ∫ taper, and the tapered φ̇, m_z and 1 − m_z².
# Parameters are: α, k, h_z, the tensor, the duration, then three numbers for each oscillator.


@numba.njit
def _observe(rate, i, weight, speed, mz, in_plane):
    rate[6 + i], rate[8] = speed, weight
    rate[9 + i], rate[11 + i], rate[13 + i] = weight * speed, weight * mz, weight * in_plane


@numba.njit
def _llgs(t, y, c):
    alpha, k, h_z = c[0], c[1], c[2]
    rate, weight = np.zeros(15), _taper(t, c[6])
    for i in range(2):
        own, other = 3 * i, 3 - 3 * i
        m = (y[own], y[own + 1], y[own + 2])
        current, polarization, lam = c[7 + own], c[8 + own], c[9 + own]
        h = (-c[3] * y[other], -c[4] * y[other + 1], h_z - k * m[2] - c[5] * y[other + 2])
        a = current * polarization * lam**2 / (lam**2 + 1 + (lam**2 - 1) * m[2])
        field, spin = _cross(m, h), _cross(m, _cross(m, (0.0, 0.0, 1.0)))
        torque = (a * spin[0] - field[0], a * spin[1] - field[1], a * spin[2] - field[2])
        damping = _cross(m, torque)
        for j in range(3):
            rate[own + j] = (torque[j] + alpha * damping[j]) / (1 + alpha**2)
        in_plane = m[0] ** 2 + m[1] ** 2
        speed = (m[0] * rate[own + 1] - m[1] * rate[own]) / (in_plane + 1e-14)
        _observe(rate, i, weight, speed, m[2], in_plane)
    return rate


@numba.njit
def _pendulums(t, y, c):
    """The model's numbers are φ̇1 and φ̇2."""
    k, h_z = c[1], c[2]
    rate, weight = np.zeros(15), _taper(t, c[6])
    r = np.sqrt((1 - c[7] ** 2) * (1 - c[10] ** 2))
    g_plus, g_minus = k * (c[4] - c[3]) * r, -k * (c[3] + c[4]) * r
    plus, minus = y[6] + y[7], y[6] - y[7]
    energy = -(g_plus * np.cos(plus) + g_minus * np.cos(minus)) / (2 * k)
    even, odd = g_plus * np.sin(plus) / (2 * k), g_minus * np.sin(minus) / (2 * k)
    slopes = (even + odd, even - odd)  # ∂U/∂φ_i
    for i in range(2):
        p, damping, force = c[7 + 3 * i], c[8 + 3 * i], c[9 + 3 * i]
        by_p = -p / (1 - p * p)  # ∂/∂p_i acts on r alone
        rate[i] = force - damping * y[i] - k * slopes[i] + damping * by_p * energy
        rate[i] += by_p * (slopes[0] * y[0] + slopes[1] * y[1])
        _observe(rate, i, weight, y[i], (h_z - y[i]) / k, 1.0)
    return rate


def lone_orbit(device, current_mA, polarization, lam):
    """(p0, α_i, F_i) of one oscillator, by root finding between the pole and the fold."""
    alpha, k, h_z = device.discs.damping, device.discs.stiffness, device.discs.field
    b = current_mA / device.magnets.current_unit_mA * polarization * lam**2 / alpha
    c, d = lam**2 + 1, lam**2 - 1
    fold = (c / d - h_z / k) / 2 if d else 1.0
    low, high = (-1.0, min(1.0, fold)) if d >= 0 else (max(-1.0, fold), 1.0)
    p = brentq(lambda p: (k * p + h_z) * (c - d * p) - b, low, high, xtol=1e-15)
    damping = alpha * (1 - p * p) * (k - b * d / (c - d * p) ** 2)
    return p, damping, damping * (k * p + h_z)


def long_run(device, model, connection, current_mA, separation_nm, moments, duration, rtol=1e-10):
    """Integrate from unit vectors of shape (2, 3) for `duration` reduced time units."""
    moments, k, h_z = np.asarray(moments, dtype=float), device.discs.stiffness, device.discs.field
    currents = (current_mA, current_mA if connection == "parallel" else -current_mA)
    parameters = [device.discs.damping, k, h_z, *dipolar.tensor(device, separation_nm), duration]
    y = np.zeros(15)
    y[6:8] = np.arctan2(moments[:, 1], moments[:, 0])
    for current, oscillator in zip(currents, device.discs.oscillators, strict=True):
        if model == "macrospin":
            parameters += [current / device.magnets.current_unit_mA, *oscillator]
        else:
            parameters += lone_orbit(device, current, *oscillator)
    if model == "macrospin":
        equations, y[:6] = _llgs, moments.ravel()
    else:
        equations, y[:2] = _pendulums, h_z - k * moments[:, 2]

    values = np.array(parameters, dtype=float)
    solver = ode(lambda t, y: equations(t, y, values))
    solver.set_integrator("dop853", rtol=rtol, atol=rtol, nsteps=10**9).set_initial_value(y)
    halfway = solver.integrate(duration / 2).copy()
    y = solver.integrate(duration)
    assert solver.successful()

    if model == "macrospin":
        end = y[:6].reshape(2, 3) / np.linalg.norm(y[:6].reshape(2, 3), axis=1, keepdims=True)
    else:
        mz = (h_z - y[:2]) / k
        radius = np.sqrt(np.maximum(1 - mz**2, 1e-12))
        end = np.stack([radius * np.cos(y[6:8]), radius * np.sin(y[6:8]), mz], axis=1)
    winding = y[6:8] - halfway[6:8]
    velocity, mz, in_plane = y[9:].reshape(3, 2) / y[8]
    slip = float(abs(winding[0]) - abs(winding[1]))
    return LongRun(velocity, mz, slip, end, winding, np.sqrt(np.abs(in_plane)))


def bessel_tensor(diameter, thickness, distance):
    """(N_xx, N_yy, N_zz) in Fourier space, for a distance between the centres."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    q = np.ravel(np.arange(4000)[:, None] + (nodes + 1) / 2)
    step = np.tile(weights / 2, 4000)
    u, x = 2 * thickness / diameter * q, np.maximum(2 * distance / diameter * q, 1e-30)
    weight, f = 2 * j1(q) ** 2 / q * step, -np.expm1(-u) / u
    j2 = 2 * j1(x) / x - j0(x)
    in_plane = weight * (1 - f) / 2
    return in_plane @ (j0(x) - j2), in_plane @ (j0(x) + j2), (weight * f) @ j0(x)
