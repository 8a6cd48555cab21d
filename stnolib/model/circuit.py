"""How the oscillators are connected: to ideal sources, or together across a load.

A junction conducts (1 + q m·e)/r. Behind a load, what all junctions do shows in one number, their
`modulation`: it is 0 while each stands at its r, and the load's voltage moves in proportion to it.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.model.parameters import Parameter, angles, declare
from stnolib.model.vectors import Array, Real, Vector, dot, named, scaled

if TYPE_CHECKING:
    from stnolib.model.device import Device

# I2 = s·I1.
SIGN = {"parallel": 1, "serial": -1, "loaded-series": 1, "loaded-parallel": 1}
LOADED = ("loaded-series", "loaded-parallel")

KEYS = declare(
    Parameter("resistance", "ohm", "A junction's resistance R_P", 100, 1e-3, 1e9),
    Parameter("magnetoresistance", "%", "(R_AP − R_P)/R_P", 20, -99, 1e4),
    *angles("analyser", "the layer that reads a junction", 90),
    Parameter("load", "ohm", "The load R_L across the junctions", 50, 1e-3, 1e12, is_own=False),
)


def _junctions(device: "Device") -> tuple[Array, Array]:
    """q and r."""
    depth = device["magnetoresistance"] / (200 + device["magnetoresistance"])
    return depth, device["resistance"] * (1 + depth)


def division(device: "Device", connection: str) -> Array:
    """Each oscillator's current over the first one's, while all junctions stand at their r."""
    if connection != "loaded-parallel":
        return SIGN[connection] ** np.arange(device.count) * 1.0
    _, r = _junctions(device)
    return r[..., :1] / r


def coefficients(device: "Device", connection: str) -> dict[str, Array]:
    if connection not in LOADED:
        return {}
    depth, r = _junctions(device)
    own, load = (r, device["load"]) if connection == LOADED[0] else (1 / r, 1 / device["load"])
    weight = own / (load + own.sum(axis=-1, keepdims=True))
    return named("analyser", scaled(depth, device.direction("analyser"))) | {"weight": weight}


def load_beside(device: "Device", connection: str, kept: list[int]) -> Array:
    """The load that some junctions see, while all others stand at their r."""
    others, load = np.delete(_junctions(device)[1], kept, axis=-1), device["load"][..., 0]
    if connection == LOADED[0]:
        return load + others.sum(axis=-1)
    return 1 / (1 / load + (1 / others).sum(axis=-1))


def _excess(m: Vector, c: Any) -> Real:
    return dot(m, (c.analyser_x, c.analyser_y, c.analyser_z))


def contribution(connection: str, m: Vector, c: Any) -> Real:
    """How far one junction moves the circuit's total resistance (series) or conductance."""
    if connection not in LOADED:
        return 0.0
    excess = _excess(m, c)
    return c.weight * (-excess / (1 + excess) if connection == LOADED[0] else excess)


def modulation(contributions: Real) -> Real:
    """From the sum over all junctions."""
    return -contributions / (1 + contributions)


def share(connection: str, m: Vector, c: Any, modulated: Real) -> Real:
    """A junction's present current, over what it carries while all stand at their r."""
    if connection not in LOADED:
        return 1.0
    return (1 + modulated) * (1 + _excess(m, c) if connection == LOADED[1] else 1.0)


def volts_per_modulation(device: "Device", connection: str, current_mA: Array) -> Array:
    """NaN for an ideal source, which has no load."""
    ohms = {LOADED[0]: -device["load"], LOADED[1]: _junctions(device)[1]}.get(connection)
    return 1e-3 * current_mA * (np.nan if ohms is None else ohms[..., 0])


def power_nW(device: "Device", connection: str, current_mA: Array, variance: Array) -> Array:
    """What the load takes, from the variance of the modulation."""
    volts = volts_per_modulation(device, connection, current_mA)
    return 1e9 * volts**2 * variance / device["load"][..., 0]
