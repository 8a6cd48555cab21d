"""Shape and crystal anisotropy: B = −μ0 Ms N m + B_k m_z ẑ + B_x m_x x̂."""

from typing import TYPE_CHECKING, Any

from stnolib.model.constants import MU0
from stnolib.model.parameters import Parameter, declare
from stnolib.model.vectors import Array, Vector

if TYPE_CHECKING:
    from stnolib.model.device import Device

KEYS = declare(
    Parameter(
        "anisotropy",
        "kJ/m^3",
        "Perpendicular anisotropy K; also in erg/cm^3",
        150,
        -1e5,
        1e5,
        0,
        rivals=("anisotropy_field",),
    ),
    Parameter(
        "anisotropy_field",
        "mT",
        "The same as a field, B_k = 2K/Ms; the shape's is not in it",
        300,
        -1e5,
        1e5,
        0,
        rivals=("anisotropy",),
    ),
    Parameter("in_plane_anisotropy_field", "mT", "Anisotropy field along x", 5, -1e5, 1e5, 0),
)


def upward_T(device: "Device") -> Array:
    """B_k."""
    return 2 * device["anisotropy"] / device["magnetization"] + 1e-3 * device["anisotropy_field"]


def stiffnesses_T(device: "Device") -> tuple[Array, Array]:
    """How much harder x and z are than y. A field along m exerts no torque, so y needs no term."""
    n_xx, n_yy, n_zz = device.magnets.own_factors
    saturation = MU0 * 1e3 * device["magnetization"]
    along = 1e-3 * device["in_plane_anisotropy_field"]
    return saturation * (n_xx - n_yy) - along, saturation * (n_zz - n_yy) - upward_T(device)


def coefficients(device: "Device") -> dict[str, Array]:
    along, upward = stiffnesses_T(device)
    return {"stiffness_x": device.magnets.rate(along), "stiffness_z": device.magnets.rate(upward)}


def field(m: Vector, c: Any) -> Vector:
    return (-c.stiffness_x * m[0], 0.0, -c.stiffness_z * m[2])
