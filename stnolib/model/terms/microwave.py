"""A microwave source: a field B_ac cos(2π f t), and a current I_ac cos(2π f t)."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from stnolib.model.parameters import Parameter, angles, declare
from stnolib.model.vectors import Array, Vector, named, scaled

if TYPE_CHECKING:
    from stnolib.model.device import Device

KEYS = declare(
    Parameter("ac_current", "mA", "The source's current amplitude", 0.2, 0, 1e5, 0, place="source"),
    Parameter("ac_field", "mT", "The source's field amplitude", 1, 0, 1e5, 0, place="source"),
    *angles("ac_field", "the source's field", 90, "source"),
    Parameter(
        "frequency", "GHz", "The source's frequency", 6, 0, 1e4, 0, is_own=False, place="source"
    ),
)


def amplitudes(columns: Iterable[str]) -> list[str]:
    """Those columns that give an amplitude, to all oscillators or to one."""
    return [name for name in columns if re.fullmatch(r"ac_(current\d*_mA|field\d*_mT)", name)]


def switched_off(columns: Iterable[str] = ()) -> dict[str, float]:
    """The columns that take the source away from a device, and from points with these columns."""
    return dict.fromkeys(["ac_current_mA", "ac_field_mT", *amplitudes(columns)], 0.0)


def coefficients(device: "Device") -> dict[str, Array]:
    amplitude = scaled(device.magnets.rate(1e-3 * device["ac_field"]), device.direction("ac_field"))
    return named("ac_field", amplitude)


def field(m: Vector, c: Any) -> Vector:
    return scaled(c.wave, (c.ac_field_x, c.ac_field_y, c.ac_field_z))
