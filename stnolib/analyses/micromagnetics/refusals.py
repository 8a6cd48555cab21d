"""What OOMMF cannot mirror. A comparison with another device would say nothing."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stnolib.methods.oommf.mesh import FINER, NoMesh, default_cell_nm, rough_size
from stnolib.model import Device
from stnolib.model.circuit import LOADED
from stnolib.study.faults import Fault

_MOST_CELLS, _FEWEST_ACROSS = 250_000, 6
_WIDEST_CELL = 1.5  # in exchange lengths
_FACTOR_ERROR = 0.002


def device_faults(device: Device, connections: Sequence[str]) -> list[Fault]:
    if device.kind_name not in ("macrospin", "vortex"):
        cause = f"the kind `{device.kind_name}` has no shape or material to give to OOMMF"
        return [Fault((), f"{cause}. Remove this section.")]
    causes = []
    if set(connections) & set(LOADED):
        causes.append("OOMMF has no circuit. Give `connections` only parallel or serial.")
    true = replace(device, demagnetization="disc").magnets.own_factors
    if np.abs(device.magnets.own_factors.T - true.T).max() > _FACTOR_ERROR:
        factors = ", ".join(f"{each:.3f}" for each in true[:, 0])
        causes.append(
            f"OOMMF finds the demagnetizing factors from the shape ({factors}), and "
            "`demagnetization` gives others. Remove that key."
        )
    if device.count > 1 and (device.law == "none" or device.calibration):
        name = "calibrate" if device.calibration else "law: none"
        causes.append(f"in OOMMF the magnets feel their true stray fields. Remove `{name}`.")
    given = device.given_keys()
    if "mutual_efficiency" in given:
        causes.append(
            "OOMMF cannot make each layer its neighbour's polarizer beside a fixed one. "
            "Remove `mutual_efficiency`."
        )
    causes += [
        f"OOMMF finds a vortex's motion from its disc, which `{name}` overrules. Remove that key."
        for name in ("gyration_frequency", "damping_factor")
        if name in given
    ]
    if device.kind_name == "vortex" and (np.abs(device.coefficients["tilt"]) >= 1).any():
        causes.append("the disc is saturated, and holds no vortex. Give `kind: macrospin`.")
    return [Fault((), cause) for cause in causes]


def mesh_faults(device: Device, cell: float | None, gaps: Sequence[float]) -> list[Fault]:
    path, cell = ("cell",) * bool(cell), cell or default_cell_nm(device)
    narrowest = min(device["length"].min(), device["width"].min())
    limits = {
        "the exchange length": _WIDEST_CELL * device.magnets.exchange_lengths_nm.min(),
        "the outline": narrowest / _FEWEST_ACROSS,
        "the gap": min(gaps, default=math.inf),
    }
    what = min(limits, key=limits.__getitem__)
    if cell > limits[what]:
        most = math.floor(100 * limits[what]) / 100
        cause = f"cells of {cell:g} nm are too coarse for {what}"
        return [Fault(path, f"{cause}. Give `cell` at most {most:g} nm.")]
    try:
        size = max(rough_size(device, c, max(gaps, default=0.0)) for c in (cell, FINER * cell))
    except NoMesh:
        cause = "OOMMF's cells have one height, and none fits all thicknesses and the spacer"
        return [Fault((), f"{cause}. Round those to multiples of one length, such as 0.5 nm.")]
    if size > _MOST_CELLS:
        cause = f"the finer of its two meshes has {size:,.0f} cells, past the limit of"
        return [Fault(path, f"{cause} {_MOST_CELLS:,}. Give a larger `cell`, or a smaller device.")]
    return []
