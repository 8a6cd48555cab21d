"""What every peer is asked to solve, and the equations for those that bring none.

From stnolib come the numbers as they were typed, and the demagnetizing and mutual tensors.
Fields are in units of μ0 Ms, and the reduced time τ is γ μ0 Ms t.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.constants import e, hbar, mu_0

from stnolib.model import Array, Device
from stnolib.model.couplings import dipolar

# Currents in mA → each magnet's mean dφ/dτ over the second half, of shape (currents, magnets).
Solver: TypeAlias = Callable[[Array], Array]
# The term −PULL (m² − 1) m draws m back to its sphere, so that a looser tolerance passes.
PULL = 0.1


class Magnet(NamedTuple):
    alpha: float
    factors: Array  # demagnetizing
    anisotropy: Array  # its field along each axis, for m along that axis
    field: Array
    polarizer: Array
    polarization: float  # P and Λ, in the device's convention
    asymmetry: float
    field_like: float

    @property
    def skew(self) -> float:
        return (self.asymmetry**2 - 1) / (self.asymmetry**2 + 1)

    @property
    def stiffness(self) -> Array:
        """Less its part along y, which exerts no torque."""
        both = self.factors - self.anisotropy
        return both - both[1]

    def rest(self) -> Array:
        """Downhill from (1, 0, 1), with no current and no partner."""
        m = np.array([1.0, 0.0, 1.0]) / np.sqrt(2)
        for _ in range(5000):
            field = self.field - self.stiffness * m
            m += 0.5 * (field - (m @ field) * m)
            m /= np.linalg.norm(m)
        return m


@dataclass(frozen=True)
class Problem:
    """Magnets of one size and one Ms, at rest until the current is switched on at once."""

    device: Device
    duration_ns: float
    separation_nm: float | None = None
    connection: str = "parallel"
    # How often a peer that has no phase of its own gives out m, in reduced time. None is never.
    sampling: float | None = 2.0

    def __getitem__(self, key: str) -> float:
        """As typed for oscillator 1."""
        return float(self.device[key][0])

    @property
    def tesla(self) -> float:
        return mu_0 * 1e3 * self["magnetization"]

    @property
    def rate_per_ns(self) -> float:
        return 1e-9 * self["gyromagnetic_ratio"] * self.tesla

    @property
    def duration(self) -> float:
        return self.duration_ns * self.rate_per_ns

    @property
    def area_m2(self) -> float:
        return np.pi / 4 * self["length"] * self["width"] * 1e-18

    @property
    def torque_factor(self) -> float:
        """Over the paper's torque, at the same P and Λ."""
        return -2.0 if self.device.convention == "mumax" else 1.0

    @cached_property
    def tensor(self) -> tuple[float, float, float]:
        return (
            dipolar.tensor(self.device, self.separation_nm)
            if self.separation_nm
            else (0.0, 0.0, 0.0)
        )

    @cached_property
    def magnets(self) -> list[Magnet]:
        def direction(name: str) -> Array:
            polar, azimuth = np.radians([self[f"{name}_polar"], self[f"{name}_azimuth"]])
            in_plane = np.sin(polar) * np.array([np.cos(azimuth), np.sin(azimuth)])
            return np.append(in_plane, np.cos(polar)).round(15)

        device, per_mT = self.device, 1e-3 / self.tesla
        along_z = np.nan_to_num(device["anisotropy_field"])
        return [
            Magnet(
                self["damping"],
                device.magnets.own_factors.reshape(3, -1)[:, 0],
                per_mT * np.array([self["in_plane_anisotropy_field"], 0, along_z[i]]),
                per_mT * self["field"] * direction("field"),
                direction("polarizer"),
                *torque,
                self["field_like"],
            )
            for i, torque in enumerate(device.discs.oscillators)
        ]

    @cached_property
    def start(self) -> Array:
        return np.array([magnet.rest() for magnet in self.magnets])

    @property
    def constants(self) -> tuple[float, ...]:
        """For the paper's pair: α, k, h_z, the tensor and both skews."""
        one, other = self.magnets
        layer = (one.alpha, one.stiffness[2], one.field[2])
        return tuple(map(float, (*layer, *self.tensor, one.skew, other.skew)))

    def drives(self, current_mA: Any) -> Array:
        """ħ I η / (2 e Ms V) of each magnet, along a new last axis."""
        moment = 1e-6 * self["magnetization"] * self.area_m2 * self["thickness"]
        etas = [self.torque_factor * m.polarization * (1 + m.skew) / 2 for m in self.magnets]
        return np.multiply.outer(current_mA, etas) * 1e-3 * hbar / (2 * e * moment * self.tesla)

    def velocities(self, m: Array) -> Array:
        """Mean dφ/dτ, from m at even times through the second half along the first axis.

        If z is no axis of the device, the phase counts about the orbit's own. It then runs
        unevenly, so the run's last two quarters are each averaged under a taper, as in `simulate`.
        """
        one, half = self.magnets[0], self.duration / 2
        if not np.any([one.stiffness[:2], one.field[:2], one.polarizer[:2]]) or not self.sampling:
            return azimuth_gained(m[..., 0], m[..., 1])[-1] / half
        axis = np.cross(m[:-1], m[1:]).sum(axis=0)
        u = np.cross(axis, m[0])
        v = np.cross(axis, u) / np.linalg.norm(axis, axis=-1, keepdims=True)
        gains = np.diff(azimuth_gained((m * u).sum(axis=-1), (m * v).sum(axis=-1)), axis=0)
        place = 4 * (np.arange(len(gains)) + 0.5) / len(gains) % 2 - 1
        return np.average(gains, axis=0, weights=(1 - place**2) ** 6) * len(gains) / half

    def in_GHz(self, velocity: Array) -> Array:
        return np.abs(velocity) * self.rate_per_ns / (2 * np.pi)


def _cross(a: Any, b: Any) -> list[Any]:
    return [a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))]


def _dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _shares(problem: Problem, moments: Any) -> list[Any]:
    """Each junction's current, over what it carries at its mean conductance. They read m_x."""
    if not problem.connection.startswith("loaded"):
        return [1.0] * len(moments)
    ratio = problem["magnetoresistance"] / 100
    q = ratio / (2 + ratio)
    load, count = problem["load"] / (problem["resistance"] * (1 + q)), len(moments)
    conductances = [1 + q * m[0] for m in moments]
    if problem.connection == "loaded-series":
        return [(load + count) / sum((1 / each for each in conductances), load)] * count
    voltage = (1 / load + count) / sum(conductances, 1 / load)
    return [voltage * each for each in conductances]


def general_rates(problem: Problem, moments: Any, current_mA: Any, time: Any, cos: Any) -> Any:
    """dm/dτ of all magnets, as one list. The terms are ordered so that zeros drop out of them."""
    if problem["ac_current"]:
        omega = 2 * np.pi * problem["frequency"] / problem.rate_per_ns
        current_mA = current_mA + problem["ac_current"] * cos(omega * time)
    rates, drives = [], problem.drives(1.0).tolist()
    for m, other, c, share, drive in zip(
        moments, moments[::-1], problem.magnets, _shares(problem, moments), drives, strict=True
    ):
        slow, p = 1 / (1 + c.alpha**2), c.polarizer.tolist()
        a = slow * drive * current_mA * share / (1 + _dot(m, (c.skew * c.polarizer).tolist()))
        h, k, n = (slow * np.array([c.field, -c.stiffness, np.negative(problem.tensor)])).tolist()
        field = [h[i] + k[i] * m[i] + n[i] * other[i] for i in range(3)]
        turning = [field[i] + (c.field_like + c.alpha) * p[i] * a for i in range(3)]
        pushing = [c.alpha * field[i] + (c.alpha * c.field_like - 1) * p[i] * a for i in range(3)]
        along = _dot(m, pushing) + PULL * (m[0] ** 2 + m[1] ** 2 + m[2] ** 2 - 1)
        rates += [each + pushing[i] - along * m[i] for i, each in enumerate(_cross(turning, m))]
    return rates


def cartesian_rate(
    m: Any, other: Any, drive: Any, skew: float, constants: Any, square: Any = 1.0, pull: Any = 0.0
) -> Any:
    """(1 + α²) dm/dτ in the paper's pair.

    A solver that never normalizes m gives either its `square` or a `pull`.
    """
    alpha, k, h_z, n_xx, n_yy, n_zz, _, _ = constants
    x, y, z = m
    hx, hy, hz = -n_xx * other[0], -n_yy * other[1], h_z - k * z - n_zz * other[2]
    torque = drive / (1 + skew * z)
    turn, px, py, pz = hz + alpha * torque, alpha * hx, alpha * hy, alpha * hz - torque
    along = x * px + y * py + z * pz + pull
    return (
        square * px + hy * z - turn * y - along * x,
        square * py + turn * x - hx * z - along * y,
        square * pz + hx * y - hy * x - along * z,
    )


def angular_rates(state: Any, drives: Any, constants: Any, maths: Any) -> list[Any]:
    """The rates of (φ1, φ2, z1, z2), with the sin, cos and sqrt of the module `maths`.

    Adaptive solvers take longer steps in these than in Cartesian ones. They fail on a pole.
    """
    alpha, k, h_z, n_xx, n_yy, n_zz, *skews = constants
    cos, sin = [maths.cos(phi) for phi in state[:2]], [maths.sin(phi) for phi in state[:2]]
    radius = [maths.sqrt(1 - z * z) for z in state[2:]]
    turning, rising = [], []
    for i, j in ((0, 1), (1, 0)):
        z, r = state[2 + i], radius[i]
        hx, hy = -n_xx * radius[j] * cos[j], -n_yy * radius[j] * sin[j]
        outward, around = hx * cos[i] + hy * sin[i], hy * cos[i] - hx * sin[i]
        precession = h_z - k * z - n_zz * state[2 + j] - z * outward / r
        push = drives[i] / (1 + skews[i] * z) + around / r
        turning.append((precession + alpha * push) / (1 + alpha**2))
        rising.append(r * r * (alpha * precession - push) / (1 + alpha**2))
    return turning + rising


def azimuth_gained(x: Array, y: Array) -> Array:
    """Along the first axis, for samples less than half a turn apart."""
    azimuth = np.unwrap(np.arctan2(y, x), axis=0)
    return azimuth - azimuth[0]
