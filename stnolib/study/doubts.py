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

# From benchmarks/macrospin_map.py: the frequency leaves 5 % where softness × drive passes
# MOST_BENT, with the drive taken to lie between WEAKEST and STRONGEST.
MOST_BENT, WEAKEST, STRONGEST = 1.2, 0.1, 0.3
THICKEST = 4  # exchange lengths. This is a rule of thumb, since the map has only thin magnets.
# A vortex in a thin disc of radius R has the energy 2πAt (ln(R/exchange length) + CORE).
CORE = 1.57


def macrospin_doubts(study: Study) -> list[str]:
    """Of the device, and of each section whose axes add a further cause."""
    sections = study.analyses()
    currents = {name: each.largest_current_mA() for name, each in sections.items()}
    most = max(currents.values(), default=0.0)
    cases: list[tuple[str, Mapping[str, ArrayLike], float]] = [("device", {}, most)]
    cases += [(name, each.swept, currents[name]) for name, each in sections.items() if each.swept]
    told: set[str] = set()
    lines = []
    for name, box, current_mA in cases:
        device = _at_extremes(study.physics(), box)
        causes = {cause: text for cause, text in _causes(device, current_mA) if cause not in told}
        told |= causes.keys()
        lines += [_line(name, device, causes)] if causes else []
    return lines


def warn_if_doubtful(device: Device, axes: Mapping[str, ArrayLike], current_mA: float) -> None:
    """Warns the caller of the public function that calls this."""
    device = _at_extremes(device, axes)
    if causes := dict(_causes(device, current_mA)):
        warnings.warn(_line("device", device, causes), stacklevel=3)


def bends_from_mA(device: Device) -> Array:
    """The size of each magnet's current beyond which it does not precess as one spin.

    Its softness is the stray field of its rim against exchange. Its drive is the field at which
    damping balances the spin torque, in μ0 Ms.
    """
    n_xx, n_yy, n_zz = replace(device, demagnetization="disc").magnets.own_factors
    size = np.maximum(device["length"], device["width"]) / device.magnets.exchange_lengths_nm
    drive = MOST_BENT / (np.minimum(n_xx, n_yy) * size**2)
    c = device.coefficients
    with np.errstate(divide="ignore", invalid="ignore"):
        current = np.nan_to_num(drive * c["alpha"] / np.abs(c["drive_per_mA"]), nan=np.inf)
    # A field that saturates a magnet along its polarizer and its normal keeps it uniform.
    upward = device["field"] * device.direction("field")[2] / (1e6 * MU0 * device["magnetization"])
    is_held = (np.abs(upward) > n_zz) & (np.abs(device.direction("polarizer")[2]) > 0.999)
    return np.select([drive < WEAKEST, is_held | (drive >= STRONGEST)], [0, np.inf], current)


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


def _causes(device: Device, current_mA: float) -> Iterator[tuple[str, str]]:
    if device.kind_name != "macrospin":
        return
    if (vortex_gain(device) > 0).any():
        where = " at some settings" * (not device.is_one_device)
        yield "vortex", f"the ground state is likely a vortex{where}"
    length_nm = device.magnets.exchange_lengths_nm
    if (thick := (device["thickness"] / length_nm).max()) > THICKEST:
        yield (
            "thick",
            f"a magnet {thick:.0f} exchange lengths thick likely twists from face to face",
        )
    limits, own = bends_from_mA(device), np.abs(device["current"])
    is_bent = np.isfinite(limits) & (np.where(np.isnan(own), current_mA, own) >= limits)
    if is_bent.any():
        wide = (np.maximum(device["length"], device["width"]) / length_nm).max()
        least = np.broadcast_to(limits, is_bent.shape)[is_bent].min()
        when = f"beyond about ±{least:.2g} mA" if least else "at any current"
        yield "wide", f"a magnet {wide:.0f} exchange lengths wide likely precesses unevenly {when}"


def _line(name: str, device: Device, causes: Mapping[str, str]) -> str:
    basis = f"`exchange_stiffness: {device['exchange_stiffness'].min():g} pJ/m`"
    line = f"{name}: {', and '.join(causes.values())} (at {basis}), so a macrospin is doubtful."
    is_disc = not device.is_stack and (device["length"] == device["width"]).all()
    if "vortex" in causes and is_disc:
        return f"{line} Consider `kind: vortex`, or check it with the section `micromagnetics`."
    return f"{line} Its frequency may be off by over 5 %; the section `micromagnetics` checks it."
