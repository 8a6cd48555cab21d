"""A vortex in a disc, under Thiele's equation. Its state is the core's place over the radius.

With z = x + iy and s = |z|:

    (d (1 + ξ s²) + i p) dz/dt = −[w ω0 (1 + ζ s²) + u ω_Oe (1 − s²/2) − i w (γ/2) a p_z] z
                                 + i C u (γ/3) B
"""

from functools import cache
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.model.constants import BOLTZMANN, MU0
from stnolib.model.kind import Felt, Kind, Rates
from stnolib.model.magnets import first
from stnolib.model.parameters import MAGNET_KEYS, NONLINEAR_DAMPING, Parameter, declare, united
from stnolib.model.tensors import for_each
from stnolib.model.terms import anisotropy, applied_field, microwave, spin_torque
from stnolib.model.vectors import Array, Real, Vector, dot, plus, turned

if TYPE_CHECKING:
    from stnolib.model.device import Device

FARTHEST = 0.8  # of the radius: a core beyond it is expelled
_REVERSING = 1.66  # the speed at which the core reverses, in γ √(μ0 A/4π)
_OERSTED = 0.85
_TERMS = (applied_field, microwave, spin_torque)
_SIGNS = declare(
    Parameter("core_polarity", "", "p: 1 if the core points along +z, or −1", 1, -1, 1, 1),
    Parameter("chirality", "", "C: 1 if the vortex curls counterclockwise, or −1", 1, -1, 1, 1),
)
_OWN = declare(
    Parameter("gyration_frequency", "GHz", "ω0/2π, in place of the disc's own", 0.5, 1e-4, 100),
    Parameter("damping_factor", "", "d/α, in place of the disc's own", 1.6, 1e-3, 100),
    Parameter("stiffening", "", "ζ: the core's stiffness rises as 1 + ζ s²", 0.25, -1, 100, 0.25),
    Parameter("oersted", "", "A factor on the current's own field", 1, -100, 100, 1),
)


@cache
def _charge_spectrum() -> tuple[Array, Array]:
    """Nodes q, and the weights of ∫ (dq/q) I(q)² on them, where I(q) = ∫₀¹ x J₁(q x) dx."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    shares, edges = (nodes + 1) / 2, np.append([0, 1 / 64, 1 / 8], np.arange(1, 401, 1.5))
    q = (edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel()
    sines = np.sin((np.arange(128) + 0.5) * np.pi / 256)  # for Bessel's integral of J₁
    a = np.outer(q, sines)
    charge = (sines * (np.sin(a) - a * np.cos(a)) / a**2).mean(axis=1)
    near = np.outer(np.diff(edges), weights / 2).ravel() * charge**2 / q
    # Farther out, I(q)² has the mean 1/(π q³).
    far = weights / 2 * shares**2 / (np.pi * edges[-1] ** 3)
    return np.append(q, edges[-1] / shares), np.append(near, far)


def _stiffness(aspect: float) -> float:
    """ω0 in γ μ0 Ms, for a thickness of `aspect` radii."""
    q, weights = _charge_spectrum()
    return float(2 * np.sum(weights * (1 + np.expm1(-q * aspect) / (q * aspect))))


def _gyrations_per_s(device: "Device") -> Array:
    """ω0."""
    own = for_each(_stiffness, [2 * device["thickness"] / device["length"]], 1)[..., 0]
    own = own * device.magnets.gyromagnetic_ratios * MU0 * 1e3 * device["magnetization"]
    given = 2e9 * np.pi * device["gyration_frequency"]
    return np.where(np.isnan(given), own, given)


def _damping_factors(device: "Device") -> Array:
    own = np.log(device["length"] / (2 * device.magnets.exchange_lengths_nm)) / 2 + 1 / 8
    return np.where(np.isnan(device["damping_factor"]), own, device["damping_factor"])


def _tilts(device: "Device") -> Array:
    """cos θ, by which the field along z lifts the whole disc; ±1 once that is saturated."""
    hard_T = MU0 * 1e3 * device["magnetization"] * device.magnets.own_factors[2]
    hard_T = hard_T - anisotropy.upward_T(device)
    along_z = 1e-3 * device["field"] * device.direction("field")[2]
    return np.where(hard_T > 0, along_z / np.where(hard_T > 0, hard_T, 1.0), 1.0).clip(-1, 1)


def _formal(tilt: Array) -> Array:
    """A saturated disc is outside the model. It gets an equation that stays finite."""
    return np.where(np.abs(tilt) < 1, tilt, 0.0)


class Vortex(Kind):
    name = "vortex"
    keys = (
        *(*MAGNET_KEYS, *_SIGNS, *_OWN, NONLINEAR_DAMPING, "anisotropy", "anisotropy_field"),
        *(key for term in _TERMS for key in term.KEYS),
    )
    needed = ("diameter", "thickness", "magnetization", "damping", "polarization")
    defaults = MappingProxyType({NONLINEAR_DAMPING: 0.6})
    described_by = "Thiele's equation for a round disc with no anisotropy in its plane"
    motion = "gyrates"
    law = "tensor"
    has_rim_charge = False
    limits = ("the core is expelled", "the core reverses", "the disc is saturated")

    def faults(self, device: "Device") -> list[tuple[str, str]]:
        cause = "it is a direction, and has no size. Give 1 or -1."
        faults = [(key, cause) for key in _SIGNS if (np.abs(device[key]) != 1).any()]
        if (device["length"] != device["width"]).any():
            cause = "Thiele's equation here holds for a round disc, not for an ellipse"
            faults.append(("length", f"{cause}. Give `diameter`."))
        if (device["length"] < 2 * device.magnets.exchange_lengths_nm).any():
            cause = "the disc is narrower than a vortex core, which is two exchange lengths wide"
            faults.append(("diameter", f"{cause}. Check it, or give `kind: macrospin`."))
        return faults

    def rate_per_ns(self, device: "Device") -> Real:
        return 1e-9 * first(_gyrations_per_s(device))

    def rate_per_tesla(self, device: "Device") -> Array:
        return device.magnets.gyromagnetic_ratios / (
            1e9 * np.asarray(device.rate_per_ns)[..., None]
        )

    def coefficients(self, device: "Device") -> dict[str, Array]:
        polarity, chirality, tilt = device["core_polarity"], device["chirality"], _tilts(device)
        sine, radius_m = np.sqrt(1 - _formal(tilt) ** 2), 0.5e-9 * device["length"]
        w, u = 1 + polarity * _formal(tilt), sine / (1 - polarity * _formal(tilt))
        rate, d = device.magnets.rate, device["damping"] * _damping_factors(device)
        spring = w * rate(_gyrations_per_s(device) / device.magnets.gyromagnetic_ratios)
        oersted_T = _OERSTED * MU0 * chirality * 1e-3 / (2 * np.pi**2 * radius_m)
        reversing_T = _REVERSING * np.sqrt(1e-19 * device["exchange_stiffness"]) / radius_m
        own = {
            "polarity": polarity,
            "drag": d,
            "drag_rise": d * device[NONLINEAR_DAMPING],
            "spring": spring,
            "spring_rise": spring * device["stiffening"],
            "oersted_per_mA": u * device["oersted"] * rate(oersted_T),
            "by_torque": w / 2,
            "by_field": chirality * u / 3,
            "in_plane": chirality * sine * 2 / 3,
            "tilt": tilt,
            "reversing": rate(reversing_T),
        }
        return united(own, *(term.coefficients(device) for term in _TERMS))

    def moment(self, state: Vector, c: Any) -> Vector:
        return (c.in_plane * state[1], -c.in_plane * state[0], c.tilt)

    def _mobility(self, state: Vector, c: Any) -> tuple[Real, Real]:
        """1/(d (1 + ξ s²) + i p)."""
        drag = c.drag + c.drag_rise * dot(state, state)
        size = 1 / (1 + drag * drag)
        return drag * size, -c.polarity * size

    def _force_per_offset(self, state: Vector, c: Any) -> tuple[Real, Real]:
        square, torque = dot(state, state), spin_torque.torque(self.moment(state, c), c)
        oersted = c.oersted_per_mA * c.current
        stiffness = (c.spring + oersted) + (c.spring_rise - 0.5 * oersted) * square
        return -stiffness, c.by_torque * torque[2]

    def precession(self, state: Vector, c: Any) -> Real:
        return -c.polarity * self._force_per_offset(state, c)[0]

    def rate(self, state: Vector, c: Any, felt: Felt) -> Vector:
        m, field = self.moment(state, c), felt.field
        for term in _TERMS:
            field = plus(field, term.field(m, c))
        pushed = turned((field[0], field[1], 0.0), 0.0, c.by_field)
        force = plus(turned(state, *self._force_per_offset(state, c)), pushed)
        return plus(turned(force, *self._mobility(state, c)), turned(state, 0.0, -c.frame))

    def descent(self, state: Vector, c: Any, felt: Felt) -> Vector:
        """The force on the core."""
        drag = c.drag + c.drag_rise * dot(state, state)
        return turned(self.rate(state, c, felt), drag, c.polarity)

    def nearness(self, state: Vector, rate: Vector, c: Any) -> tuple[Real, ...]:
        offset, speed = np.sqrt(dot(state, state)), np.sqrt(dot(rate, rate))
        return offset / FARTHEST, speed / c.reversing, np.where(np.abs(c.tilt) < 1, 0.0, np.inf)

    def rates(self, device: "Device", c: Any) -> Rates:
        oersted = c.oersted_per_mA * c.direct_current
        rise = c.spring_rise - oersted / 2
        fastest = np.maximum(c.spring, np.abs(c.spring + oersted) + FARTHEST**2 * np.abs(rise))
        per_mA = c.by_torque * np.abs(c.drive_per_mA)
        source = np.abs(c.by_field) * np.hypot(c.ac_field_x, c.ac_field_y)
        return Rates(
            fastest,
            c.drag * c.spring / (1 + c.drag**2),
            np.abs(rise) + c.drag,
            per_mA,
            source,
            ripple=per_mA + np.abs(c.oersted_per_mA),
            saturation=c.drag_rise * c.spring + c.drag * np.abs(rise),
        )

    def noise(self, device: "Device", temperature_K: Array) -> Array:
        """At the centre, where it is 2 d k_B T/(G R²)."""
        c, moment = device.coefficients, 1e3 * device["magnetization"] * device.magnets.volumes_m3
        lift = 1 - c["polarity"] * _formal(c["tilt"])
        return c["drag"] * device.magnets.rate(BOLTZMANN * temperature_K / (moment * lift))

    def kick(self, state: Vector, c: Any, force: Vector) -> Vector:
        size = np.sqrt(1 + c.drag_rise / c.drag * dot(state, state))
        return turned((size * force[0], size * force[1], 0.0), *self._mobility(state, c))

    def sense(self, device: "Device", connection: str, current_mA: Real) -> Real:
        return device["core_polarity"][..., :2].prod(axis=-1)[()]

    def exciting_signs(self, device: "Device") -> Array:
        c = device.coefficients
        return np.sign(c["polarity"] * c["polarizer_z"] * c["drive_per_mA"])

    def spread(self, share: Real, azimuth: Real) -> Array:
        return FARTHEST * super().spread(share, azimuth)

    def facts(self, device: "Device") -> dict[str, Array]:
        reversing = device.coefficients["reversing"] * device.rate_per_ns * device["length"] / 2
        return {
            "Core polarity p": device["core_polarity"],
            "Chirality C": device["chirality"],
            "Gyration frequency ω0/2π (GHz)": _gyrations_per_s(device) / (2e9 * np.pi),
            "Damping factor d/α": _damping_factors(device),
            "Tilt by the field, cos θ": _tilts(device),
            "The core reverses at (m/s)": reversing,
        }
