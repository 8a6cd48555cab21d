"""Slavin and Tiberkevich's auto-oscillator. Its state is the amplitude c = x + iy, and p = |c|².

dc/dt = [2πi (f0 + N p + k I) − Γ (1 + Q p) + Γ (I/I_th)(1 − p)] c + 2πi (k1 + k2 c̄) δI
"""

from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.model.kind import Felt, Kind, Rates
from stnolib.model.magnets import first
from stnolib.model.parameters import NONLINEAR_DAMPING, Parameter, declare
from stnolib.model.vectors import Array, Real, Vector, plus, turned

if TYPE_CHECKING:
    from stnolib.model.device import Device

_ROOM_K = 300.0
_NEEDED = declare(
    Parameter("base_frequency", "GHz", "f0, at no current and no power", 10, 1e-3, 1e4),
    Parameter("base_linewidth", "MHz", "Γ/π, the full width at zero current", 400, 1e-3, 1e6),
    Parameter("threshold_current", "mA", "I_th, with its sign", 1, -1e5, 1e5),
    Parameter("nonlinear_shift", "GHz", "N: the frequency rises by N p", 3, -1e4, 1e4),
)
_OTHERS = declare(
    Parameter("current_shift", "GHz/mA", "k: the frequency rises by k I", 0.05, -1e4, 1e4, 0),
    Parameter("drive_1f", "MHz/mA", "k1: how a microwave current drives it", 20, -1e7, 1e7, 0),
    Parameter("drive_2f", "MHz/mA", "k2: the same at twice its frequency", 150, -1e7, 1e7, 0),
    Parameter("thermal_power", "", "η, the mean p at zero current and 300 K", 1e-3, 0, 0.1, 1e-3),
)


class Universal(Kind):
    name = "universal"
    keys = (*_NEEDED, *_OTHERS, NONLINEAR_DAMPING)
    needed = _NEEDED
    defaults = MappingProxyType({NONLINEAR_DAMPING: 0.0})
    described_by = "its measured frequency, linewidth and threshold, and has no size or material"
    motion = "oscillates"
    law = "wave"

    def faults(self, device: "Device") -> list[tuple[str, str]]:
        faults = [
            (key, "a circuit reads this kind as Re c, with no analyser to point. Remove it.")
            for key in device.given_keys()
            if key.startswith("analyser")
        ]
        if (device["threshold_current"] == 0).any():
            faults.append(("threshold_current", "it cannot be zero. Give it with its sign."))
        return faults

    def rate_per_ns(self, device: "Device") -> Real:
        return 2 * np.pi * first(device["base_frequency"])

    def coefficients(self, device: "Device") -> dict[str, Array]:
        unit_GHz = device["base_frequency"][..., :1]
        loss = 1e-3 * device["base_linewidth"] / (2 * unit_GHz)
        return {
            "resonance": device["base_frequency"] / unit_GHz,
            "shift": device["nonlinear_shift"] / unit_GHz,
            "tuning": device["current_shift"] / unit_GHz,
            "loss": loss,
            "loss_rise": loss * device[NONLINEAR_DAMPING],
            "drive_per_mA": loss / device["threshold_current"],
            "forcing": 1e-3 * device["drive_1f"] / unit_GHz,
            "pumping": 1e-3 * device["drive_2f"] / unit_GHz,
        }

    def precession(self, state: Vector, c: Any) -> Real:
        x, y, _ = state
        return c.resonance + c.tuning * c.current + c.shift * (x * x + y * y)

    def rate(self, state: Vector, c: Any, felt: Felt) -> Vector:
        x, y, _ = state
        gain = c.drive_per_mA * c.current
        growth = (gain - c.loss) - (gain + c.loss_rise) * (x * x + y * y)
        driven = (c.ripple * (c.pumping * y), c.ripple * (c.forcing + c.pumping * x), 0.0)
        return plus(turned(state, growth, self.precession(state, c) - c.frame), driven)

    def rates(self, device: "Device", c: Any) -> Rates:
        resonance = c.resonance + c.tuning * c.direct_current
        fastest = np.maximum(np.abs(resonance), np.abs(resonance + c.shift))
        per_mA = np.abs(c.drive_per_mA)
        return Rates(
            np.maximum(fastest, c.loss),
            c.loss,
            np.maximum(np.abs(c.shift), c.loss),
            per_mA,
            ripple=per_mA + np.abs(c.forcing) + np.abs(c.pumping) + np.abs(c.tuning),
            saturation=c.loss_rise,
        )

    def noise(self, device: "Device", temperature_K: Array) -> Array:
        return device.coefficients["loss"] * device["thermal_power"] * temperature_K / _ROOM_K

    def sense(self, device: "Device", connection: str, current_mA: Real) -> Real:
        return 1

    def exciting_signs(self, device: "Device") -> Array:
        return np.sign(device["threshold_current"])

    def facts(self, device: "Device") -> dict[str, Array]:
        per_linewidth = 2e3 * device["nonlinear_shift"] / device["base_linewidth"]
        return {"Nonlinearity ν at threshold": per_linewidth / (1 + device[NONLINEAR_DAMPING])}
