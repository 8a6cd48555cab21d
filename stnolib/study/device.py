"""The `device` and `coupling` sections."""

import re
from typing import Annotated, Any

from pydantic import ValidationInfo, field_validator

from stnolib.model import Device
from stnolib.model.coupling import LAWS
from stnolib.study.kinds import Choice
from stnolib.study.quantities import SEPARATION, Magnetization, Quantity
from stnolib.study.section import Rows, Section, key

# Every magnet's Ms lies inside these bounds, and a thousand times more or less lies outside.
_MAGNETIZATION = Magnetization("a magnetization", "kA/m", "866 kA/m", 5, 4000)
_SHAPE_KEYS = ("diameter_nm", "thickness_nm", "magnetization_kA_m", "demagnetization")
POLARIZATION = Quantity("a number", "", "0.38", 0, 1, low_excluded=True)
ASYMMETRY = Quantity("a number", "", "2.0", 0.01, 100)


class Oscillator(Section):
    polarization: Annotated[float, POLARIZATION] = key("Spin polarization P", example="0.38")
    asymmetry: Annotated[float, ASYMMETRY] = key(
        "Slonczewski's asymmetry Λ; 1 is a symmetric torque", example="2.0"
    )


class DeviceSection(Section):
    diameter_nm: Annotated[float, Quantity("a length", "nm", "60 nm", 1, 1e5)] = key(
        "Diameter of each disc", alias="diameter", example="60 nm"
    )
    thickness_nm: Annotated[float, Quantity("a length", "nm", "3 nm", 0.05, 1000)] = key(
        "Thickness of the free layer", alias="thickness", example="3 nm"
    )
    magnetization_kA_m: Annotated[float, _MAGNETIZATION] = key(
        "Ms; also in emu/cm^3, or as μ0·Ms in T", alias="magnetization", example="866 kA/m"
    )
    damping: Annotated[float, Quantity("a number", "", "0.02", 1e-5, 1)] = key(
        "Gilbert damping α", example="0.02"
    )
    demagnetization: Annotated[str, Choice(("disc", "thin-film"), (("disk", "disc"),))] = key(
        "The disc's own factors, or thin-film for N_zz − N_xx = 1", default="disc"
    )
    anisotropy_kJ_m3: Annotated[
        float, Quantity("an energy density", "kJ/m^3", "150 kJ/m^3", -1e5, 1e5)
    ] = key("Perpendicular anisotropy K; also in erg/cm^3", alias="anisotropy", default="0 kJ/m^3")
    field_mT: Annotated[float, Quantity("a magnetic field", "mT", "20 mT")] = key(
        "Applied field along z; also in Oe or A/m", alias="field", default="0 mT"
    )
    oscillators: Annotated[tuple[Oscillator, ...], Rows(Oscillator)] = key(
        "One entry for each disc; a pair has two",
        example="- {polarization: 0.38, asymmetry: 2.0}\n- {polarization: 0.44, asymmetry: 1.8}",
    )

    @field_validator("anisotropy_kJ_m3")
    @classmethod
    def _keeps_easy_plane(cls, anisotropy: float, info: ValidationInfo) -> float:
        layer = _free_layer(info.data | {"anisotropy_kJ_m3": anisotropy})
        if layer is None or layer.stiffness > 0:
            return anisotropy
        # The anisotropy that would bring k to zero: k falls by 1 for every μ0 Ms²/2.
        largest = (
            anisotropy + layer.stiffness * layer.field_unit_T * info.data["magnetization_kA_m"] / 2
        )
        remedy = f"Keep the anisotropy below {largest:.4g} kJ/m^3"
        if largest <= 0:
            remedy = "Make the thickness smaller than about 0.9 diameters"
        cause = f"the disc has no easy plane (k = {layer.stiffness:.3g}, and must be above 0)"
        raise ValueError(f"{cause}. {remedy}.")

    @field_validator("field_mT")
    @classmethod
    def _leaves_a_window(cls, field: float, info: ValidationInfo) -> float:
        layer = _free_layer(info.data | {"field_mT": field})
        if layer is None or abs(layer.field) < layer.stiffness:
            return field
        saturation = layer.stiffness * layer.field_unit_T * 1e3
        raise ValueError(
            f"{field:g} mT saturates the disc along z, so no current gives a window of orbits. "
            f"Keep the field's size below {saturation:.4g} mT."
        )


class Calibration(Section):
    separation_nm: Annotated[float, SEPARATION] = key(
        "Where the strength is known", alias="separation", example="20 nm"
    )
    strength: Annotated[float, Quantity("a number", "", "0.00181", 0, 1, low_excluded=True)] = key(
        "The coupling strength A there", example="0.00181"
    )


class Coupling(Section):
    law: Annotated[str, Choice(tuple(LAWS))] = key(
        "tensor is exact; scalar and point-dipole have the form (−2A, A, A)", default="tensor"
    )
    calibrate: Calibration | None = key("Rescales the law to a known strength", default=None)

    @field_validator("calibrate", mode="before")
    @classmethod
    def _empty_means_none(cls, value: object) -> object:
        return None if value in ("", "none", "None") else value


def _free_layer(valid: dict[str, Any]) -> Device | None:
    """Enough of a device for k and h_z, as soon as the keys that those need are valid."""
    if any(name not in valid for name in (*_SHAPE_KEYS, "anisotropy_kJ_m3")):
        return None
    return Device(1, valid["demagnetization"]).at(**columns_of(valid))


def columns_of(values: dict[str, Any]) -> dict[str, float]:
    numbers = {name: value for name, value in values.items() if isinstance(value, float)}
    return {re.sub("_(m|m3)$", r"_per_\1", name): value for name, value in numbers.items()}
