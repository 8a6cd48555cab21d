"""Any set of macrospins in SI units, by SciPy alone. Only the tensors come from stnolib.

Times are in ns.
"""

from pathlib import Path

import numba
import numpy as np
from ruamel.yaml import YAML
from scipy import constants
from scipy.integrate import ode

from stnolib.model import PARAMETERS
from stnolib.model.couplings import dipolar
from stnolib.model.tensors import LAWS

DEVICES = Path(__file__).parent / "data" / "devices"
MU0 = 4e-7 * np.pi


def study_keys(name, **device):
    """A reference study as a dict, with these keys in its device."""
    keys = YAML(typ="safe").load(DEVICES / f"{name}.yaml")
    return keys | {"device": keys["device"] | device}


def _unit(polar, azimuth):
    polar, azimuth = np.radians([polar, azimuth])
    return [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]


@numba.njit
def _rates(m, own, matrix, currents):
    """`own` has a row for each magnet: γ, α, a per mA, λ, β, the applied field, the polarizer."""
    fields, rates = matrix @ m, np.empty_like(m)
    for i in range(len(own)):
        one, p = m[3 * i : 3 * i + 3], own[i, 8:11]
        a = own[i, 2] * currents[i] / (1 + own[i, 3] * np.sum(one * p))
        field = fields[3 * i : 3 * i + 3] + own[i, 5:8] + own[i, 4] * a * p
        torque = a * np.cross(one, np.cross(one, p)) - np.cross(one, field)
        damped = torque + own[i, 1] * np.cross(one, torque)
        rates[3 * i : 3 * i + 3] = 1e-9 * own[i, 0] * damped / (1 + own[i, 1] ** 2)
    return rates


class Magnets:
    def __init__(self, device, separation_nm=None):
        self.count, own = device.count, []
        self.matrix = np.zeros((3 * self.count, 3 * self.count))
        factors = np.broadcast_to(np.reshape(device.magnets.own_factors, (3, -1)), (3, self.count))
        for i in range(self.count):
            v = {key: device[key][i] for key in PARAMETERS}
            ms, volume = 1e3 * v["magnetization"], v["length"] * v["width"] * v["thickness"]
            eta, skew, square = v["efficiency"], v["skew"], v["asymmetry"] ** 2
            if np.isnan(eta):
                eta, skew = v["polarization"] * square / (square + 1), (square - 1) / (square + 1)
            a = 1e-3 * constants.hbar * eta / (2 * constants.e * ms * volume * np.pi / 4 * 1e-27)
            gamma = v["g_factor"] * constants.value("Bohr magneton") / constants.hbar
            own.append(
                [v["gyromagnetic_ratio"] if np.isnan(gamma) else gamma, v["damping"], a, skew]
                + [v["field_like"]]
                + [1e-3 * v["field"] * x for x in _unit(v["field_polar"], v["field_azimuth"])]
                + _unit(v["polarizer_polar"], v["polarizer_azimuth"])
            )
            upward = 1e-3 * v["anisotropy_field"] + 2e3 * v["anisotropy"] / ms
            block = slice(3 * i, 3 * i + 3)
            crystal = np.array([1e-3 * v["in_plane_anisotropy_field"], 0, upward])
            self.matrix[block, block] = np.diag(crystal - MU0 * ms * factors[:, i])
            if self.count == 2 and device.law != "none":
                offset = (separation_nm + device["length"].mean()) * (2 * i - 1)
                shapes = device.magnets.shapes
                tensor = np.array(LAWS[device.law](shapes[1 - i], shapes[i], complex(offset))[:3])
                if device.calibration:
                    tensor = dipolar.tensor(device, separation_nm)
                self.matrix[3 - 3 * i : 6 - 3 * i, block] = -MU0 * ms * np.diag(tensor)
        self.own = np.array(own)

    def rates(self, m, currents):
        return _rates(np.ravel(m), self.own, self.matrix, np.resize(currents, self.count) * 1.0)

    def path(self, start, currents, times, rtol=1e-10):
        """m[time, magnet, axis]."""
        currents = np.resize(currents, self.count) * 1.0
        solver = ode(lambda t, m: _rates(m, self.own, self.matrix, currents))
        solver.set_integrator("dop853", rtol=rtol, atol=rtol, nsteps=10**9)
        solver.set_initial_value(np.ravel(start).astype(float))
        path = [solver.integrate(time).copy() if time else solver.y.copy() for time in times]
        return np.reshape(path, (len(times), -1, 3))

    def frequencies(self, start, currents, duration):
        """In GHz, from the tapered winding about each orbit's own axis; and the last state."""
        times = np.linspace(duration / 2, duration, int(60 * duration) + 500)
        path = self.path(start, currents, times, 1e-9)
        axis = np.cross(path[:-1], path[1:]).sum(axis=0)
        axis /= np.linalg.norm(axis, axis=1, keepdims=True)
        flat = path - np.sum(path * axis, axis=2, keepdims=True) * axis
        turned = np.arctan2(
            np.sum(np.cross(flat[:-1], flat[1:]) * axis, axis=2), np.sum(flat[:-1] * flat[1:], 2)
        )
        mean = np.average(turned, axis=0, weights=np.hanning(len(turned)) ** 3)
        return mean / (2 * np.pi * (times[1] - times[0])), path[-1]

    def _chart(self, centre, currents):
        """The flow in two coordinates for each magnet, and the way back to the spheres."""
        bases = np.array([np.linalg.svd(m[None])[2][1:] for m in centre])

        def lifted(x):
            m = centre + np.einsum("ia,iab->ib", x.reshape(-1, 2), bases)
            return m / np.linalg.norm(m, axis=1, keepdims=True)

        def flow(x):
            return np.einsum("ib,iab->ia", self.rates(lifted(x), currents).reshape(-1, 3), bases)

        return lambda x: flow(x).ravel(), lifted

    def rest(self, near, currents):
        """The fixed point within 0.1 of a state, and its largest growth rate; or else None."""
        state = near
        for _ in range(25):
            flow, lifted = self._chart(state, currents)
            steps = 1e-5 * np.eye(2 * self.count)
            jacobian = np.transpose([(flow(h) - flow(-h)) / 2e-5 for h in steps])
            move = np.linalg.solve(jacobian, -flow(0 * steps[0]))
            state = lifted(move)
            if np.abs(state - near).max() > 0.1:
                break
            if np.abs(move).max() < 1e-9:
                return state, np.linalg.eigvals(jacobian).real.max()
        return None, np.inf

    def end_of_rest(self, state, signs, limit):
        """The current at which the rest followed from `state` ends, or None if not by `limit`."""
        current, step = 0.0, limit / 2000
        while abs(current) < abs(limit):
            found, growth = self.rest(state, (current + step) * np.array(signs))
            if growth < 0:
                state, current = found, current + step
                step = np.sign(limit) * min(
                    1.5 * abs(step), max(abs(current) / 20, abs(limit) / 2000)
                )
            elif abs(step) > 1e-6 * abs(current) + 1e-12:
                step /= 6
            else:
                # A tilted rest that merges with the pole goes on there.
                found, growth = self.rest(state, 1.0003 * current * np.array(signs))
                if growth > 0 or current == 0:
                    return current
                state, current = found, 1.0003 * current
        return None
