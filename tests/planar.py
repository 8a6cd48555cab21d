"""Vortices and universal oscillators from their complex equations, apart from stnolib's model."""

import numpy as np
from scipy import integrate, special

MU0, GAMMA, HBAR, CHARGE = 4e-7 * np.pi, 1.76e11, 1.054571817e-34, 1.602176634e-19
Q = (np.arange(60_000) + 0.5) / 200


def charge(q):
    """∫₀¹ x J₁(q x) dx, by Struve's functions."""
    both = special.j1(q) * special.struve(0, q) - special.j0(q) * special.struve(1, q)
    return np.pi / (2 * q) * both


def thin(x):
    return 1 + np.expm1(-x) / x


def energy(spectrum, power, aspect):
    """∫ (dq/q) g(q t/R) spectrum², whose mean falls as 1/(π q^power)."""
    tail = integrate.quad(lambda q: thin(q * aspect) / (np.pi * q ** (power + 1)), 300, np.inf)[0]
    return np.sum(spectrum**2 * thin(Q * aspect) / Q) / 200 + tail


def vortex_tensor(own, other, thickness, distance):
    """N_xx and N_yy, for two radii."""
    k = Q[:12_000] / own
    weight = (
        9 * other / own * charge(k * own) * charge(k * other) * thin(k * thickness) / Q[:12_000]
    )
    round_, quadrupole = (np.sum(weight * special.jv(n, k * distance)) / 200 for n in (0, 2))
    return round_ - quadrupole, round_ + quadrupole


def vortices(device, separation_nm):
    """The rate, per ns, of z[oscillator] at a current. Its arithmetic is + − × / on x and y."""
    radius, t = 0.5e-9 * device["length"], 1e-9 * device["thickness"]
    ms, p, c = 1e3 * device["magnetization"], device["core_polarity"], device["chirality"]
    omega = 2 * GAMMA * MU0 * ms * np.array([energy(charge(Q), 3, x) for x in t / radius])
    hard = 1 - 2 * np.array([energy(special.j1(Q), 1, x) for x in t / radius])
    field = 1e-3 * device["field"] * np.array(device.direction("field"))
    cos = field[2] / (MU0 * ms * hard)
    sin, length = np.sqrt(1 - cos**2), np.sqrt(2e-12 * device["exchange_stiffness"] / MU0) / ms
    w, u, d = (
        1 + p * cos,
        sin / (1 - p * cos),
        device["damping"] * (np.log(radius / length) / 2 + 1 / 8),
    )
    oersted = 0.85e-3 * GAMMA * MU0 * c / (2 * np.pi**2 * radius)
    torque = 1e-3 * HBAR * device["efficiency"] / (2 * CHARGE * ms * np.pi * radius**2 * t)
    distance = radius.sum() + 1e-9 * separation_nm
    pairs = [(0, 1), (1, 0)][: 2 * (device.count - 1)]
    tensors = [vortex_tensor(radius[i], radius[j], t[i], distance) for i, j in pairs]

    def rate(x, y, currents):
        rates = []
        for i, current in enumerate(currents):
            b_x, b_y = field[0, i], field[1, i]
            if tensors:
                j = 1 - i
                size = MU0 * ms[j] * c[j] * 2 / 3 * sin[j]
                b_x, b_y = b_x - size * tensors[i][0] * y[j], b_y + size * tensors[i][1] * x[j]
            square = x[i] * x[i] + y[i] * y[i]
            spring = w[i] * omega[i] * (1 + square / 4) + u[i] * oersted[i] * current * (
                1 - square / 2
            )
            spin, push = w[i] * GAMMA / 2 * torque[i] * current, c[i] * u[i] * GAMMA / 3
            f_x = -spring * x[i] - spin * y[i] - push * b_y
            f_y = -spring * y[i] + spin * x[i] + push * b_x
            drag = d[i] * (1 + 0.6 * square)
            size = 1e-9 / (1 + drag * drag)
            rates.append(((drag * f_x + p[i] * f_y) * size, (drag * f_y - p[i] * f_x) * size))
        return rates

    return rate


def universals(device, separation_nm, frame_GHz=0.0):
    f0, shift, tuning = (
        device[key] for key in ("base_frequency", "nonlinear_shift", "current_shift")
    )
    loss, q = 1e-3 * np.pi * device["base_linewidth"], device["nonlinear_damping"]
    wave = (
        2e-3 * np.pi * device["wave_strength"][0] * np.exp(1j * np.radians(device["wave_phase"][0]))
    )
    wave *= np.exp(
        -separation_nm * (1 / device["decay_length"][0] + 2j * np.pi / device["wavelength"][0])
    )

    def rate(x, y, currents):
        rates = []
        for i, current in enumerate(currents):
            p, j = x[i] * x[i] + y[i] * y[i], 1 - i
            turn = 2 * np.pi * (f0[i] - frame_GHz + shift[i] * p + tuning[i] * current)
            growth = loss[i] * (current / device["threshold_current"][i] * (1 - p) - 1 - q[i] * p)
            f_x = growth * x[i] - turn * y[i] + wave.real * x[j] - wave.imag * y[j]
            rates.append((f_x, growth * y[i] + turn * x[i] + wave.real * y[j] + wave.imag * x[j]))
        return rates

    return rate


def path(rate, start, currents, times_ns):
    """[time, oscillator, 2] by DOP853."""
    found = integrate.solve_ivp(
        lambda _, state: np.ravel(rate(state[::2], state[1::2], currents)),
        (0, times_ns[-1]),
        np.ravel(start),
        "DOP853",
        times_ns,
        rtol=1e-10,
        atol=1e-12,
    )
    return found.y.T.reshape(len(times_ns), -1, 2)


def random_pair(kind, seed):
    """A study's keys, a separation in nm and a current in mA at which both are excited."""
    draw = np.random.default_rng(seed).uniform

    def between(low, high):
        return float(np.exp(draw(np.log(low), np.log(high))))

    if kind == "universal":
        f0 = between(2, 30)
        width = f0 * between(5, 100)
        device = {
            "base_frequency": f"{f0} GHz",
            "base_linewidth": f"{width} MHz",
            "threshold_current": "2 mA",
            "nonlinear_shift": f"{f0 * draw(-0.5, 0.8) * between(0.03, 1)} GHz",
            "nonlinear_damping": draw(0, 3),
            "current_shift": f"{f0 * draw(-0.01, 0.01)} GHz/mA",
            "oscillators": [{}, {"base_frequency": f"{f0 * (1 + between(1e-3, 0.1))} GHz"}],
        }
        coupling = {"wave_strength": f"{width * between(0.01, 0.5)} MHz"}
        coupling |= {"wave_phase": f"{draw(0, 360)} deg", "wavelength": "700 nm"}
        keys = {"device": device | {"kind": kind}, "coupling": coupling | {"decay_length": "2 um"}}
        return keys, draw(100, 600), 2 * between(1.1, 4)
    diameter, thickness, damping = between(120, 500), between(4, 20), between(0.005, 0.03)
    sign = int(np.sign(draw(-1, 1)))
    second = {"diameter": f"{diameter * draw(0.93, 1.07)} nm", "core_polarity": sign}
    device = {
        "diameter": f"{diameter} nm",
        "thickness": f"{thickness} nm",
        "magnetization": f"{draw(650, 1200)} kA/m",
        "damping": damping,
        "efficiency": 0.3,
        "field": f"{draw(-100, 100)} mT",
        "oscillators": [
            {},
            second | {"efficiency": 0.3 * sign, "chirality": int(np.sign(draw(-1, 1)))},
        ],
    }
    return {"device": device | {"kind": kind}}, diameter * between(0.05, 3), None
