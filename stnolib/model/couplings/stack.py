"""Macrospins of one outline on a common axis, from the bottom up, with one current through all.

Each feels the stray field of every other layer, and the exchange and torque of its neighbours.
"""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.model.constants import MU0
from stnolib.model.coupling import Coupling, Pairs, of_coupling
from stnolib.model.kind import Felt
from stnolib.model.parameters import declare
from stnolib.model.tensors import SIZES, Shape, coaxial_dipole_tensor, coaxial_tensor, for_each
from stnolib.model.terms.spin_torque import tesla_per_mA
from stnolib.model.vectors import Array, Vector, dot, scaled

if TYPE_CHECKING:
    from stnolib.model.device import Device

MOST_LAYERS = 8
_J1 = "J1 between neighbouring layers; below 0 it is antiferromagnetic"
_J2 = "J2, of the energy −J1 m1·m2 − J2 (m1·m2)² per area"


def _between(law: str, length: float, width: float, own: float, other: float, gap: float) -> Any:
    tensor = coaxial_tensor if law == "tensor" else coaxial_dipole_tensor
    return (0.0,) * 3 if law == "none" else tensor(Shape(length, width, own), other, gap)[:3]


class Stack(Coupling):
    kinds = ("macrospin",)
    keys = declare(
        of_coupling("spacer", "nm", "Makes a stack, with this gap between layers", 0.9, 0, 1e5),
        of_coupling("interlayer_exchange", "mJ/m^2", _J1, -0.2, -100, 100, 0),
        of_coupling("biquadratic_exchange", "mJ/m^2", _J2, -0.02, -100, 100, 0),
        of_coupling(
            "mutual_efficiency", "", "η of a layer as its neighbour's polarizer", 0.1, -100, 100, 0
        ),
    )

    def faults(self, device: "Device") -> list[tuple[str, str]]:
        if not device.is_stack:
            cause = "it acts between the layers of a stack. Add `spacer` under `coupling`."
            return [(key, cause) for key in device.given_keys() if key in self.keys]
        faults = []
        if not 2 <= device.count <= MOST_LAYERS:
            cause = f"a stack has 2 to {MOST_LAYERS} layers, and `oscillators` lists {device.count}"
            faults.append(("spacer", f"{cause}. List one entry for each layer."))
        if any(np.ptp(device[key], axis=-1).any() for key in SIZES[:2]):
            cause = "the layers of a stack share one outline"
            faults.append(("spacer", f"{cause}. Give the diameter, or the length and width, once."))
        if not np.isnan(device["current"]).all():
            faults.append(("current2", "one current runs through a whole stack. Remove this."))
        if device.law == "scalar" or device.calibration:
            cause = (
                "it is for magnets side by side. A stack takes `tensor`, `point-dipole` or `none`."
            )
            faults.append(("calibrate" if device.calibration else "law", cause))
        return faults

    def coefficients(self, pairs: Pairs) -> dict[str, Array]:
        device, number = pairs.device, np.arange(pairs.device.count)
        thickness, above = device["thickness"], pairs.other(number) - pairs.own(number)
        heights = np.cumsum(thickness + device["spacer"], axis=-1) - thickness / 2
        sizes = [*(pairs.own(device[key]) for key in SIZES), pairs.other(thickness)]
        gap = np.abs(pairs.other(heights) - pairs.own(heights)) - (sizes[2] + sizes[3]) / 2
        tensor = for_each(partial(_between, device.law), [*sizes, np.maximum(gap, 0)], 3)
        stray = pairs.rate(-MU0 * 1e3 * pairs.other(device["magnetization"]))

        def of_neighbours(field_T: Array) -> Array:
            return pairs.rate(pairs.own(field_T)) * (np.abs(above) == 1)

        tesla_per_exchange = 1e3 / (device["magnetization"] * thickness)
        return {f"stray_{axis}": stray * tensor[..., n] for n, axis in enumerate("xyz")} | {
            "bilinear": of_neighbours(tesla_per_exchange * device["interlayer_exchange"]),
            "biquadratic": of_neighbours(2 * tesla_per_exchange * device["biquadratic_exchange"]),
            # A positive current pushes the upper layer away, and pulls the lower one closer.
            "mutual": -above * of_neighbours(tesla_per_mA(device, device["mutual_efficiency"])),
        }

    def felt(self, own: Vector, other: Vector, k: Any) -> Felt:
        exchange, (x, y, z) = k.bilinear + k.biquadratic * dot(own, other), other
        field = ((k.stray_x + exchange) * x, (k.stray_y + exchange) * y, (k.stray_z + exchange) * z)
        return Felt(field, torque_per_mA=scaled(k.mutual, other))
