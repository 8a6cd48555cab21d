"""A parameter is one number with one name everywhere.

Its declaration gives the study key, the axis, the Python keyword, the table column, the figure
label and the line in the reference. A term declares those that only it uses.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

T = TypeVar("T")

_ENDINGS = {"%": "percent", "kJ/m^3": "kJ_per_m3", "mJ/m^2": "mJ_per_m2", "rad/s/T": "rad_per_s_T"}

# Keys and columns that stand beside the parameters, in `device`, a section or a table.
_TAKEN = {"kind", "law", "calibrate", "oscillators", "demagnetization", "torque_convention"}
_TAKEN |= {
    "temperature",
    "duration",
    "model",
    "connection",
    "start",
    "oscillator",
    "order",
    "state",
    "cell",
    "mode",
}

_SIGNALS = ("current", "ripple", "wave", "frame")  # they stand beside the coefficients


@dataclass(frozen=True)
class Parameter:
    key: str
    unit: str  # as a study file writes it; empty for a pure number
    meaning: str
    example: float
    low: float
    high: float
    default: float | None = None
    low_excluded: bool = False
    is_own: bool = True  # each oscillator may have its own value
    # Where a study gives it: under `device` or `coupling`, only as an axis, or with a source.
    place: Literal["device", "coupling", "axis", "source"] = "device"
    rivals: tuple[str, ...] = ()  # keys that say the same in another way

    def column(self, oscillator: int | None = None) -> str:
        """Its name in tables and in Python, for all oscillators or for one, counted from 1."""
        ending = _ENDINGS.get(self.unit, self.unit.replace("/", "_per_"))
        return f"{self.key}{oscillator or ''}_{ending}".removesuffix("_")

    def label(self, oscillator: int | None = None) -> str:
        """For an axis of a figure."""
        words = self.key.replace("_", " ").capitalize().replace("Ac ", "AC ")
        words += f" {oscillator}" * bool(oscillator)
        return words + f" ({self.typeset_unit})" * bool(self.unit)

    @property
    def typeset_unit(self) -> str:
        return self.unit.replace("^3", "³").replace("^2", "²")


PARAMETERS: dict[str, Parameter] = {}


def declare(*parameters: Parameter) -> tuple[str, ...]:
    """Make them known, and return their keys. A name that could be mistaken is refused."""
    for parameter in parameters:
        key = parameter.key
        if not re.fullmatch(r"[a-z]([a-z0-9_]*[a-z])?", key):
            remedy = "Use small letters, digits and _, and end with a letter"
            raise ValueError(f"{key}: a last digit would name an oscillator. {remedy}.")
        if key in PARAMETERS or key in _TAKEN or with_column(parameter.column()):
            raise ValueError(f"{key}: this key or its column is taken. Choose another.")
        PARAMETERS[key] = parameter
    return tuple(parameter.key for parameter in parameters)


def united(*sets: Mapping[str, T]) -> dict[str, T]:
    """Coefficients from several places. One must not hide another of its name."""
    names = [name for each in sets for name in each]
    if twice := {name for name in names if names.count(name) > 1 or name in _SIGNALS}:
        raise ValueError(f"{min(twice)}: a coefficient has this name already. Choose another.")
    return {name: value for each in sets for name, value in each.items()}


def angles(
    name: str, what: str, polar: float, place: Literal["device", "source"] = "device"
) -> tuple[Parameter, Parameter]:
    """`name_polar` and `name_azimuth`, the direction of something."""
    from_z, from_x = f"Angle of {what} from z", f"Angle of {what} in the plane, from x"
    return (
        Parameter(f"{name}_polar", "deg", from_z, 90, -720, 720, polar, place=place),
        Parameter(f"{name}_azimuth", "deg", from_x, 30, -720, 720, 0, place=place),
    )


def with_key(key: str) -> tuple[Parameter, int | None] | None:
    """What a key such as `damping` or `diameter2` stands for: a parameter, and whose it is."""
    if key in PARAMETERS:
        return PARAMETERS[key], None
    match = re.fullmatch(r"(.*[a-z])([1-9][0-9]{0,2})", key)
    parameter = PARAMETERS.get(match[1]) if match else None
    # `current` is oscillator 1's already.
    if match and parameter and parameter.is_own and key != "current1":
        return parameter, int(match[2])
    return None


def with_column(column: str) -> tuple[Parameter, int | None] | None:
    """The same for a column such as `diameter2_nm`."""
    words = column.split("_")
    for count in range(len(words), 0, -1):
        found = with_key("_".join(words[:count]))
        if found and found[0].column(found[1]) == column:
            return found
    return None


def is_of_source(column: str) -> bool:
    found = with_column(column)
    return found is not None and found[0].place == "source"


def swept(columns: Iterable[str]) -> list[str]:
    """Those that change the device itself: all parameters but its current and separation."""
    return [c for c in columns if c not in ("current_mA", "separation_nm") and with_column(c)]


declare(
    Parameter("current", "mA", "The current through oscillator 1", -0.5, -1e5, 1e5, place="axis"),
    Parameter(
        "separation",
        "nm",
        "The gap between the magnets, edge to edge",
        20,
        0,
        1e7,
        low_excluded=True,
        is_own=False,
        place="axis",
    ),
)
MAGNET_KEYS = declare(
    Parameter("diameter", "nm", "Diameter of a disc", 60, 1, 1e5, rivals=("length", "width")),
    Parameter("length", "nm", "An ellipse's size along x", 100, 1, 1e5, rivals=("diameter",)),
    Parameter("width", "nm", "An ellipse's size along y", 50, 1, 1e5, rivals=("diameter",)),
    Parameter("thickness", "nm", "Thickness of the free layer", 3, 0.05, 1000),
    # Every magnet's Ms lies inside these bounds, and a thousand times more or less lies outside.
    Parameter("magnetization", "kA/m", "Ms; also in emu/cm^3, or as μ0·Ms in T", 866, 5, 4000),
    Parameter("damping", "", "Gilbert damping α", 0.02, 1e-5, 1),
    Parameter(
        "gyromagnetic_ratio", "rad/s/T", "γ", 1.76e11, 4e10, 2e12, 1.76e11, rivals=("g_factor",)
    ),
    Parameter("g_factor", "", "g, for γ = g μ_B/ħ", 2.1, 0.5, 20, rivals=("gyromagnetic_ratio",)),
    Parameter(
        "exchange_stiffness",
        "pJ/m",
        "A. It sets a vortex's core, and warns where a macrospin is doubtful",
        20,
        0.01,
        1000,
        15,
    ),
)
(NONLINEAR_DAMPING,) = declare(
    Parameter(
        "nonlinear_damping",
        "",
        "Q of a universal oscillator, by default 0; ξ of a vortex, by default 0.6",
        1,
        0,
        1000,
    )
)
