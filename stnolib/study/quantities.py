"""Kinds of number, with their canonical unit and bounds. Use as `Annotated[float, Quantity(…)]`."""

import math
import re
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from stnolib.study.faults import shown
from stnolib.study.numerals import EXACT, rounded, split_number, written
from stnolib.study.units import (
    UnknownUnit,
    WrongDimension,
    conversion_factor,
    converts,
    in_other_cases,
)
from stnolib.study.values import ValueType

# While a study is read: gives the area of its first oscillator in nm², for current densities.
AREA_NM2: ContextVar[Callable[[], float]] = ContextVar("area")

_CELSIUS = re.compile(r"(?:° ?|deg(?:rees?)? ?)?(?:C|[Cc]elsius)")
# (the unit wanted, a unit like the one given): what the author has in hand.
_NEAR_MISSES = {
    ("kA/m", "emu/g"): "is a moment per mass. Multiply emu/g by the density in g/cm^3",
    ("kA/m", "emu/cm^2"): "is a moment per area. Divide it by the thickness",
    ("kA/m", "emu"): "is a moment. Divide it by the sample's volume",
    ("kJ/m^3", "J/m^2"): "is an energy per area. Divide it by the thickness",
    ("kJ/m^3", "mT"): "is a field, which belongs under `anisotropy_field`",
    ("mT", "kJ/m^3"): "is an energy density K, which belongs under `anisotropy`, or gives 2K/Ms",
    ("ohm", "ohm m^2"): "is a resistance times an area. Divide it by the junction's area",
}


@dataclass(frozen=True)
class Quantity(ValueType):
    """A real number between `low` and `high`. With no `unit` it is dimensionless."""

    noun: str
    unit: str
    example: str
    low: float = -math.inf
    high: float = math.inf
    low_excluded: bool = False
    too_low: str = ""  # What it means to be below `low`, where that is more than a slip.

    def read(self, value: object) -> float:
        number = rounded(self.convert(value))
        if not self.allows(number):
            cause = self.too_low if number <= self.low and self.too_low else "is out of range"
            same = self.write(number)
            stated = shown(value) + (f" ({same})" if self.unit and same != value else "")
            check = "Check the unit, and give" if self.unit else "Give"
            raise ValueError(f"{stated} {cause}. {check} {self.describe()}.")
        return number

    def allows(self, number: Any) -> Any:
        """Whether a number, or each of an array, lies within the bounds."""
        above = number > self.low if self.low_excluded else number >= self.low
        return above & (number <= self.high)

    def convert(self, value: object, is_step: bool = False) -> Decimal:
        """The value in the canonical unit, neither rounded nor checked against the bounds."""
        number, unit = split_number(value, self.example)
        remedy = f"Write it like `{self.example}`."
        if not self.unit:
            if unit not in ("", "%"):
                raise ValueError(
                    f"{shown(value)} is not a plain number. Write it with no unit, "
                    f"like `{self.example}`."
                )
            return number.scaleb(-2) if unit else number
        if not unit and number != 0:
            raise ValueError(f"{shown(value)} has no unit. {remedy}")
        if self.unit == "K" and _CELSIUS.fullmatch(unit):
            return number if is_step else EXACT.add(number, Decimal("273.15"))
        try:
            return EXACT.multiply(number, self.factor(unit or self.unit))
        except UnknownUnit:
            cause = f"unknown unit {shown(unit)}"
        except WrongDimension:
            cause = f"the unit {shown(unit)} has the wrong dimension for {self.noun}"
        for (wanted, given), miss in _NEAR_MISSES.items():
            if wanted == self.unit and converts(unit, given):
                raise ValueError(f"{shown(value)} {miss}. {remedy}")
        if meant := in_other_cases(unit, self.unit):
            cause += f" (upper and lower case differ: `{meant[0]}`?)"
        raise ValueError(f"{cause}. {remedy}")

    def factor(self, unit: str) -> Decimal:
        """How many of the canonical unit make one `unit`. A current may be given as a density."""
        area = AREA_NM2.get(None)
        if area and self.unit == "mA" != unit and converts(unit, "mA/nm^2"):
            return EXACT.multiply(conversion_factor(unit, "mA/nm^2"), Decimal(area()))
        return conversion_factor(unit, self.unit)

    def write(self, value: float | None) -> str | float | None:
        return f"{written(value)} {self.unit}" if self.unit and value is not None else value

    def describe(self) -> str:
        low, high = written(self.low), f"{written(self.high)} {self.unit}".strip()
        if math.isinf(self.high):
            return self.noun
        span = f"above {low}, up to {high}" if self.low_excluded else f"from {low} to {high}"
        return f"{self.noun} {span}"

    def json_schema(self) -> dict[str, Any]:
        if self.unit:
            pattern = r"[0-9].*[^0-9.\s]"
            return {"type": ["string", "number"], "pattern": pattern, "minimum": 0, "maximum": 0}
        lower = "exclusiveMinimum" if self.low_excluded else "minimum"
        return {"type": "number", lower: self.low, "maximum": self.high}


@dataclass(frozen=True)
class Magnetization(Quantity):
    """Refuses gauss and oersted, in which some authors state Ms and others 4πMs."""

    def factor(self, unit: str) -> Decimal:
        if re.search(r"(G|[Gg]auss|Oe|[Oo]ersted)s?$", unit):
            raise ValueError(
                f"the unit {shown(unit)} is ambiguous: it may give Ms or 4πMs. "
                "Write Ms in emu/cm^3, or 4πMs in tesla (10 kG is 1 T)."
            )
        return super().factor(unit)


@dataclass(frozen=True)
class Count(ValueType):
    """A whole number, both bounds included."""

    low: int
    high: int

    def read(self, value: object) -> int:
        number, unit = split_number(value, str(max(self.low, 8)))
        if unit or number != int(number) or not self.low <= number <= self.high:
            raise ValueError(f"{shown(value)} is not allowed here. Give {self.describe()}.")
        return int(number)

    def describe(self) -> str:
        return f"a whole number from {self.low} to {self.high}"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "integer", "minimum": self.low, "maximum": self.high}


CURRENT = Quantity("a current", "mA", "-0.5 mA", -1e5, 1e5)
TEMPERATURE = Quantity("a temperature", "K", "300 K", 0, 2000, too_low="is below absolute zero")
SEPARATION = Quantity(
    "an edge-to-edge distance",
    "nm",
    "20 nm",
    low=0,
    high=1e7,
    low_excluded=True,
    too_low="makes the magnets touch or overlap",
)
