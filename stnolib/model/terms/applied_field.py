"""A steady field, in any direction."""

from typing import TYPE_CHECKING, Any

from stnolib.model.parameters import Parameter, angles, declare
from stnolib.model.vectors import Array, Vector, named, scaled

if TYPE_CHECKING:
    from stnolib.model.device import Device

KEYS = declare(
    Parameter("field", "mT", "Applied field; also in Oe or A/m", 20, -1e5, 1e5, 0),
    *angles("field", "the field", 0),
)


def coefficients(device: "Device") -> dict[str, Array]:
    return named(
        "field", scaled(device.magnets.rate(1e-3 * device["field"]), device.direction("field"))
    )


def field(m: Vector, c: Any) -> Vector:
    return (c.field_x, c.field_y, c.field_z)
