"""The stray field of a magnet alongside, B_i = −μ0 Ms_j N_ij m_j."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model.constants import MU0
from stnolib.model.coupling import Coupling, Pairs
from stnolib.model.kind import Felt
from stnolib.model.tensors import LAWS, SIZES, Shape, Tensor, for_each, volume_tensor
from stnolib.model.vectors import Array, Real, Vector

if TYPE_CHECKING:
    from stnolib.model.device import Device


class Dipolar(Coupling):
    kinds = ("macrospin", "vortex")
    laws = tuple(LAWS)

    def acts(self, device: "Device") -> bool:
        return super().acts(device) and not device.is_stack

    def coefficients(self, pairs: Pairs) -> dict[str, Array]:
        device, number = pairs.device, np.arange(pairs.device.count)
        # V_i N_ij = V_j N_ji, so each tensor is computed once, for the first of its two magnets.
        is_first = pairs.own(number) < pairs.other(number)
        both = [(pairs.own(device[key]), pairs.other(device[key])) for key in SIZES]
        sizes = [np.where(is_first, *each[::order]) for order in (1, -1) for each in both]
        offset = np.where(is_first, pairs.offset_nm, -pairs.offset_nm)
        entries = np.moveaxis(_tensors(device, offset, sizes), -1, 0)
        volumes = device.magnets.volumes_m3
        share = np.where(is_first, 1.0, pairs.other(volumes) / pairs.own(volumes))
        scale = _calibration(device)[..., None, None] * share
        size = pairs.rate(-MU0 * 1e3 * pairs.other(device["magnetization"]) * scale)
        return {name: size * entry for name, entry in zip(Tensor._fields, entries, strict=True)}

    def felt(self, own: Vector, other: Vector, k: Any) -> Felt:
        x, y, z = other
        return Felt(field=(k.xx * x + k.xy * y, k.xy * x + k.yy * y, k.zz * z))


def _between(device: "Device", x: float, y: float, *sizes: float) -> Tensor:
    law = LAWS[device.law] if device.kind.has_rim_charge else partial(volume_tensor, device.law)
    return law(Shape(*sizes[:3]), Shape(*sizes[3:]), complex(x, y))


def _tensors(device: "Device", offset_nm: Array, sizes: list[Array]) -> Array:
    """The entries, along a new last axis. The sizes are one magnet's, then the other's."""
    return for_each(partial(_between, device), [offset_nm.real, offset_nm.imag, *sizes], 4)


def _side_by_side(device: "Device", separation_nm: ArrayLike) -> Array:
    sizes = [device[key][..., i] for i in (0, min(1, device.count - 1)) for key in SIZES]
    return _tensors(device, np.asarray(separation_nm + (sizes[0] + sizes[3]) / 2), sizes)


def _calibration(device: "Device") -> Array:
    """The factor that gives the first two magnets the strength that the study states."""
    if device.calibration is None:
        return np.ones(())
    separation, wanted = device.calibration
    return np.asarray(wanted / _strength(_side_by_side(device, separation)))


def _strength(entries: Array) -> Array:
    return (entries[..., 2] - entries[..., 0]) / 3


def tensor(device: "Device", separation_nm: ArrayLike) -> Array:
    """N_xx, N_yy and N_zz of N_12, along a new last axis. Magnet 2 lies along +x."""
    if "dipolar" not in device.couplings:
        return np.zeros((*np.shape(separation_nm), 3))
    return _side_by_side(device, separation_nm)[..., :3] * _calibration(device)[..., None]


def strength(device: "Device", separation_nm: ArrayLike) -> Real:
    """The coupling strength A. It is exact for a tensor of the form (−2A, A, A)."""
    return _strength(tensor(device, separation_nm))[()]
