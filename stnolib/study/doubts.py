"""Where a magnet is unlikely to move as one spin. Every result then carries the doubt."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import Array, Device
from stnolib.model.constants import MU0
from stnolib.model.parameters import is_of_source, swept
from stnolib.study.schema import Study

# Rules of thumb, in exchange lengths: beyond them a thin magnet holds a vortex or a wall easily.
WIDEST, THICKEST = 30, 4
# A vortex in a thin disc of radius R has the energy 2πAt (ln(R/exchange length) + CORE).
CORE = 1.57


def macrospin_doubts(study: Study) -> list[str]:
    """Of the device, and of each section whose axes add a further cause."""
    boxes: dict[str, Mapping[str, ArrayLike]] = {"device": {}}
    boxes |= {name: each.swept for name, each in study.analyses().items()}
    told: set[str] = set()
    lines = []
    for name, box in boxes.items():
        if box or name == "device":
            device = _at_extremes(study.physics(), box)
            causes = {cause: text for cause, text in _causes(device) if cause not in told}
            told |= causes.keys()
            lines += [_line(name, device, causes)] if causes else []
    return lines


def warn_if_doubtful(device: Device, axes: Mapping[str, ArrayLike]) -> None:
    """Warns the caller of the public function that calls this."""
    device = _at_extremes(device, axes)
    if causes := dict(_causes(device)):
        warnings.warn(_line("device", device, causes), stacklevel=3)


def vortex_gain(device: Device) -> Array:
    """By how much a vortex lies below the uniform state, in μ0 Ms² V. It is an estimate.

    The vortex saves the stray field of the rim and pays in exchange. A field in the plane moves its
    core, with a susceptibility of 1/N, and one along z closes both states to a cone.
    """
    n_xx, n_yy, n_zz = replace(device, demagnetization="disc").magnets.own_factors
    saturation_mT = 1e6 * MU0 * device["magnetization"]
    upward_mT = 2e3 * device["anisotropy"] / device["magnetization"] + device["anisotropy_field"]
    hardness = np.maximum(n_zz - upward_mT / saturation_mT, 1e-9)
    x, y, z = (device["field"] * part / saturation_mT for part in device.direction("field"))
    cone = np.sqrt(np.maximum(1 - (z / hardness) ** 2, 0))
    rim = np.minimum(np.minimum(n_xx, n_yy), hardness)
    saved = np.maximum(rim * cone - np.hypot(x, y), 0) ** 2 / (2 * rim)
    length, width = (
        device[key] / device.magnets.exchange_lengths_nm for key in ("length", "width")
    )
    radius, oblong = np.sqrt(length * width) / 2, (length / width + width / length) / 2
    exchange = oblong * (np.log(np.maximum(radius * np.sqrt(hardness), 1)) + CORE) / radius**2
    along = np.abs(device["in_plane_anisotropy_field"]) / (4 * saturation_mT)
    return saved - cone**2 * (exchange + along)


def _at_extremes(device: Device, axes: Mapping[str, ArrayLike]) -> Device:
    """At every combination of each axis' ends and its value nearest to zero."""
    picks = {}
    for column in (column for column in swept(axes) if not is_of_source(column)):
        values = np.ravel(axes[column])
        picks[column] = np.unique([values.min(), values.max(), values[np.abs(values).argmin()]])
    grids = np.meshgrid(*picks.values())
    return device.at(**{column: grid.ravel() for column, grid in zip(picks, grids, strict=True)})


def _causes(device: Device) -> Iterator[tuple[str, str]]:
    if device.kind_name != "macrospin":
        return
    for word, size, most in (
        ("wide", np.maximum(device["length"], device["width"]), WIDEST),
        ("thick", device["thickness"], THICKEST),
    ):
        if (ratio := (size / device.magnets.exchange_lengths_nm).max()) > most:
            yield word, f"{ratio:.0f} exchange lengths {word}"
    if (vortex_gain(device) > 0).any():
        yield (
            "vortex",
            "the ground state is likely a vortex"
            + " at some settings" * (not device.is_one_device),
        )


def _line(name: str, device: Device, causes: Mapping[str, str]) -> str:
    basis = f"`exchange_stiffness: {device['exchange_stiffness'].min():g} pJ/m`"
    line = f"{name}: {', and '.join(causes.values())} (at {basis}), so a macrospin is doubtful."
    is_disc = not device.is_stack and (device["length"] == device["width"]).all()
    return line + " Consider `kind: vortex`." * bool("vortex" in causes and is_disc)
