"""The `device` and `coupling` sections. The device's numbers are the declared parameters."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    SerializerFunctionWrapHandler,
    ValidationInfo,
    create_model,
    field_validator,
    model_serializer,
)

from stnolib.model import KINDS, PARAMETERS, Device, Parameter
from stnolib.model.couplings import LAWS
from stnolib.model.kind import Kind
from stnolib.model.terms.spin_torque import CONVENTIONS
from stnolib.study.faults import Fault, KeyPath, nearest
from stnolib.study.limits import MAX_OSCILLATORS
from stnolib.study.parameters import quantity_of
from stnolib.study.quantities import SEPARATION, Quantity
from stnolib.study.section import Rows, Section, key
from stnolib.study.values import Choice, ValueType, read_each

_PARAMETERS = [parameter for parameter in PARAMETERS.values() if parameter.place == "device"]
_OF_COUPLING = [parameter for parameter in PARAMETERS.values() if parameter.place == "coupling"]
KIND = Choice(tuple(KINDS))
_NEEDED = KINDS["macrospin"].needed  # the template shows these
_PARTNERS = {"length": "width", "width": "length", "polarization": "asymmetry"}
_MIXED_TORQUES = {"polarization": "skew", "efficiency": "asymmetry"}
# A resolved study has these keys even at their defaults. Tables carry it, so the set is fixed.
_ALWAYS_RESOLVED = ("demagnetization", "anisotropy", "field")
_OF_MAGNETS = ("demagnetization", "torque_convention")  # beside their parameters
_SUM_TOLERANCE = 0.002  # lets three factors be rounded to three decimals


class Demagnetization(ValueType):
    """A word, or the three factors."""

    _words = Choice(("disc", "thin-film"), (("disk", "disc"), ("shape", "disc")))
    _factor = Quantity("a factor (SI; divide a CGS one by 4π)", "", "0.06", 0, 1)

    def read(self, value: object) -> object:
        if isinstance(value, str) and not re.search(r"\d", value):
            return self._words.read(value)
        factors = list(value) if isinstance(value, list | tuple) else [value]
        if len(factors) < 3:  # written with no brackets, or no spaces
            factors = [part for factor in factors for part in str(factor).split(",")]
        if len(factors) != 3:
            raise ValueError(f"expected a word or three factors. Give {self.describe()}.")
        numbers = tuple(read_each(factors, self._factor.read))
        if abs(sum(numbers) - 1) > _SUM_TOLERANCE:
            raise ValueError(f"the factors sum to {sum(numbers):.4g}. Make them sum to 1.")
        return numbers

    def describe(self) -> str:
        return "`shape` (or `disc`), `thin-film`, or `[N_xx, N_yy, N_zz]` with a sum of 1"

    def json_schema(self) -> dict[str, Any]:
        three = {"type": "array", "items": self._factor.json_schema(), "minItems": 3, "maxItems": 3}
        return {"anyOf": [self._words.json_schema(), three]}


class _Values(Section):
    """A section with a field for each parameter, named as its column."""

    if TYPE_CHECKING:

        def __getattr__(self, column: str) -> Any: ...

    def parameters(self) -> dict[Parameter, float]:
        """The values that differ from the section's defaults."""
        values: dict[Parameter, Any] = {
            one: getattr(self, one.column(), None) for one in (*_PARAMETERS, *_OF_COUPLING)
        }
        return {one: v for one, v in values.items() if v not in (None, self._default(one))}

    def _default(self, parameter: Parameter) -> float | None:
        return None

    @model_serializer(mode="wrap")
    def _without_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        given = self.parameters()
        dropped = {one.key for one in (*_PARAMETERS, *_OF_COUPLING) if one not in given}
        if isinstance(self, _Device):
            dropped |= {"torque_convention"} if self.torque_convention == "paper" else set()
            if self.kind == "macrospin":
                kept = set(_ALWAYS_RESOLVED) - {rival for one in given for rival in one.rivals}
                dropped = dropped - kept | {"kind"}
            elif not KINDS[self.kind].has_shape:
                dropped |= set(_OF_MAGNETS)
        return {name: value for name, value in dump(self).items() if name not in dropped}

    @classmethod
    def layout_faults(cls, given: Mapping[str, Any]) -> list[Fault]:
        faults, earlier = [], []
        for name in (name for name in given if name in PARAMETERS):
            if rival := next((one for one in PARAMETERS[name].rivals if one in earlier), None):
                message = f"`{rival}` says the same in another way. Keep one of the two."
                faults.append(Fault((name,), message))
            earlier.append(name)
        message = (
            "two kinds of torque are mixed. "
            "Give `polarization` and `asymmetry`, or `efficiency` and `skew`."
        )
        mixed = (other for one, other in _MIXED_TORQUES.items() if {one, other} <= given.keys())
        return faults or [Fault((name,), message) for name in mixed]


class _Device(_Values):
    @property
    def magnetization_kA_m(self) -> Any:
        return self.magnetization_kA_per_m

    @property
    def anisotropy_kJ_m3(self) -> Any:
        return self.anisotropy_kJ_per_m3

    def _default(self, parameter: Parameter) -> float | None:
        return parameter.default

    @classmethod
    def layout_faults(cls, given: Mapping[str, Any]) -> list[Fault]:
        entries = given.get("oscillators")
        entries = entries if isinstance(entries, list | tuple) else [entries]
        if len(entries) > MAX_OSCILLATORS:
            message = f"{len(entries)} are past the limit of {MAX_OSCILLATORS}. List fewer."
            return [Fault(("oscillators",), message)]
        faults, kind = super().layout_faults(given), kind_in(given)
        if faults or not kind or not all(isinstance(entry, dict) for entry in entries):
            return faults
        if not kind.has_shape:
            cause = (
                f"the kind `{kind.name}` has no such key: it is described by {kind.described_by}"
            )
            message = f"{cause}. Remove it."
            faults += [Fault((name,), message) for name in _OF_MAGNETS if name in given]
        lacking = [list(_lacking(kind.needed, given, entry)) for entry in entries]
        for index, names in enumerate(lacking):
            for name in names:
                in_entry = _is_torque(name) or any(name not in others for others in lacking)
                path: KeyPath = ("oscillators", index, name) if in_entry else (name,)
                faults.append(Fault(path, _missing(PARAMETERS[name])))
        return faults


def kind_in(given: object) -> Kind | None:
    """That of a `device` section which is not yet validated; None if it names no known one."""
    try:
        return KINDS[str(KIND.read(given.get("kind", "macrospin")))]  # type: ignore[attr-defined]
    except (AttributeError, ValueError):
        return None


def _is_torque(name: str) -> bool:
    return name in ("polarization", "asymmetry")


def _lacking(
    needed: Collection[str], shared: Collection[str], own: Collection[str]
) -> Iterator[str]:
    """The keys that an oscillator needs and has not. A misspelt one is told elsewhere."""
    own, shared = (
        {name if name in PARAMETERS else _meant(str(name)) for name in names}
        for names in (own, shared)
    )
    replaced = {rival for name in own if name for rival in PARAMETERS[name].rivals}
    has = own | (shared - replaced)
    yield from (name for name in needed if not has & {name, *PARAMETERS[name].rivals})
    for name, partner in _PARTNERS.items():
        # An own `skew` or a shared `diameter` stands in for the partner too.
        stand_ins = set(PARAMETERS[partner].rivals) & (own | (shared - {"skew"}))
        if name in has and partner not in own | shared and not stand_ins:
            yield partner


def _meant(name: str) -> str:
    return nearest(name.partition(":")[0], PARAMETERS) or ""


def _missing(parameter: Parameter) -> str:
    rivals = " and ".join(f"`{rival}`" for rival in parameter.rivals)
    instead = f", or {rivals}" if rivals and parameter.key in _NEEDED else ""
    example = quantity_of(parameter).example
    return f"missing key. Add `{parameter.key}:` and its value, like `{example}`{instead}."


def _field(parameter: Parameter, default: float | None) -> tuple[Any, Any]:
    quantity = quantity_of(parameter)
    is_shown = parameter.key in (*_NEEDED, *_ALWAYS_RESOLVED) and not _is_torque(parameter.key)
    return Annotated[float | None, quantity], key(
        parameter.meaning,
        alias=parameter.key,
        default=None if default is None else quantity.write(default),
        example="" if is_shown and default is not None else quantity.example,
        in_template=is_shown,
    )


_OWN: dict[str, Any] = {one.column(): _field(one, None) for one in _PARAMETERS if one.is_own}
# The keys that every device has come first.
_SHARED: dict[str, Any] = dict.fromkeys(
    (
        "kind",
        "diameter_nm",
        "length_nm",
        "width_nm",
        "thickness_nm",
        "magnetization_kA_per_m",
        "damping",
    )
) | {"demagnetization": None}
_SHARED |= {one.column(): _field(one, one.default) for one in _PARAMETERS}
Oscillator = create_model("Oscillator", __base__=_Values, __module__=__name__, **_OWN)
_SHARED |= {
    "kind": (
        Annotated[str, KIND],
        key("What each oscillator is", default="macrospin", in_template=False),
    ),
    "demagnetization": (
        Annotated[str | tuple[float, ...], Demagnetization()],
        key("The shape's own factors, thin-film for (0, 0, 1), or three", default="shape"),
    ),
    "torque_convention": (
        Annotated[str, Choice(tuple(CONVENTIONS), (("mumax3", "mumax"), ("oommf", "mumax")))],
        key(
            "mumax: P and Λ as in mumax3, OOMMF and cmtj, whose torque is −2 times the paper's",
            default="paper",
        ),
    ),
    "oscillators": (
        Annotated[tuple[_Values, ...], Rows(Oscillator)],
        key(
            "One entry for each oscillator, with the numbers above in which it differs",
            example="- {polarization: 0.38, asymmetry: 2.0}\n"
            "- {polarization: 0.44, asymmetry: 1.8}",
        ),
    ),
}
if TYPE_CHECKING:
    DeviceSection = _Device
else:
    DeviceSection = create_model("DeviceSection", __base__=_Device, __module__=__name__, **_SHARED)


class Calibration(Section):
    separation_nm: Annotated[float, SEPARATION] = key(
        "Where the strength is known", alias="separation", example="20 nm"
    )
    strength: Annotated[float, Quantity("a number", "", "0.00181", 0, 1, low_excluded=True)] = key(
        "The coupling strength A there", example="0.00181"
    )


class _Coupling(_Values):
    law: Annotated[str, Choice(tuple(LAWS))] = key(
        "tensor is the exact stray field; scalar and point-dipole have the form (−2A, A, A); "
        "wave is for universal oscillators, and their default",
        default="tensor",
    )
    calibrate: Calibration | None = key("Rescales the law to a known strength", default=None)

    @field_validator("calibrate", mode="before")
    @classmethod
    def _empty_means_none(cls, value: object, info: ValidationInfo) -> object:
        if value in ("", "none", "None"):
            return None
        if info.data.get("law") == "none":
            raise ValueError("`law: none` has no field to rescale. Remove this, or name a law.")
        return value


if TYPE_CHECKING:
    Coupling = _Coupling
else:
    _FIELDS = {one.column(): _field(one, None) for one in _OF_COUPLING}
    Coupling = create_model("Coupling", __base__=_Coupling, __module__=__name__, **_FIELDS)


@lru_cache(maxsize=16)
def built_device(section: DeviceSection, coupling: Coupling) -> Device:
    """What the two sections describe, for the formulas."""
    known = coupling.calibrate
    bare = Device(
        len(section.oscillators),
        section.demagnetization,
        coupling.law,
        (known.separation_nm, known.strength) if known else None,
        section.torque_convention,
        kind_name=section.kind,
    )
    columns = {
        parameter.column(number): value
        for number, values in enumerate((section, *section.oscillators))
        for parameter, value in values.parameters().items()
    }
    return bare.at(**columns, **{one.column(): v for one, v in coupling.parameters().items()})


def first_area_nm2(given: object) -> float:
    """Oscillator 1's area, from a `device` section that is not yet validated."""
    try:
        device = built_device(DeviceSection.model_validate(given), Coupling())
    except ValueError:
        return 1.0  # The device's own faults are told, and refuse the study.
    return float(math.pi / 4 * device["length"][0] * device["width"][0])
