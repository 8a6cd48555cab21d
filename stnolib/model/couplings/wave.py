"""Spin waves between two universal oscillators. They add Ω c_j to dc_i/dt."""

from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.model.coupling import Coupling, Pairs, of_coupling
from stnolib.model.kind import Felt
from stnolib.model.parameters import declare
from stnolib.model.vectors import Array, Vector, turned

if TYPE_CHECKING:
    from stnolib.model.device import Device


class Wave(Coupling):
    kinds = ("universal",)
    laws = ("wave",)
    keys = declare(
        of_coupling("wave_strength", "MHz", "|Ω|/2π at no distance", 30, 0, 1e6),
        of_coupling("wave_phase", "deg", "The phase of Ω at no distance", 20, -720, 720, 0),
        of_coupling("wavelength", "nm", "Of the spin wave; infinite if left out", 500, 1, 1e9),
        of_coupling("decay_length", "nm", "Of its amplitude; infinite if left out", 600, 1, 1e9),
    )

    def faults(self, device: "Device") -> list[tuple[str, str]]:
        if device.count == 1 or not np.isnan(device["wave_strength"]).any():
            return []
        remedy = "Add `wave_strength:` and its value, like `30 MHz`, or give `law: none`."
        return [("wave_strength", f"missing key. {remedy}")]

    def coefficients(self, pairs: Pairs) -> dict[str, Array]:
        device, distance = pairs.device, np.abs(pairs.offset_nm)
        decays, waves = (
            np.nan_to_num(distance / pairs.own(device[key]))
            for key in ("decay_length", "wavelength")
        )
        phase = pairs.own(np.radians(device["wave_phase"])) - 2 * np.pi * waves
        unit_MHz = 1e3 * np.asarray(device.frequency_unit_GHz)[..., None]
        size = pairs.own(device["wave_strength"] / unit_MHz) * np.exp(-decays)
        return {"wave_real": size * np.cos(phase), "wave_imaginary": size * np.sin(phase)}

    def felt(self, own: Vector, other: Vector, k: Any) -> Felt:
        return Felt(push=turned((other[0], other[1], 0.0), k.wave_real, k.wave_imaginary))
