"""Kinds of number, with their canonical unit and bounds. Use as `Annotated[float, Quantity(…)]`."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from stnolib.study.faults import shown
from stnolib.study.kinds import Kind
from stnolib.study.numerals import EXACT, rounded, split_number, written
from stnolib.study.units import UnknownUnit, WrongDimension, conversion_factor


@dataclass(frozen=True)
class Quantity(Kind):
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
        too_low = number < self.low or (self.low_excluded and number == self.low)
        if too_low or number > self.high:
            cause = self.too_low if too_low and self.too_low else "is out of range"
            same = self.write(number)
            stated = shown(value) + (f" ({same})" if self.unit and same != value else "")
            check = "Check the unit, and give" if self.unit else "Give"
            raise ValueError(f"{stated} {cause}. {check} {self.describe()}.")
        return number

    def convert(self, value: object) -> Decimal:
        """The value in the canonical unit, neither rounded nor checked against the bounds."""
        number, unit = split_number(value, self.example)
        if not self.unit:
            if unit:
                raise ValueError(
                    f"{shown(value)} is not a plain number. Write it with no unit, "
                    f"like `{self.example}`."
                )
            return number
        remedy = f"Write it like `{self.example}`."
        if not unit:
            raise ValueError(f"{shown(value)} has no unit. {remedy}")
        try:
            return EXACT.multiply(number, conversion_factor(unit, self.unit))
        except UnknownUnit:
            cause = f"unknown unit {shown(unit)} (upper and lower case differ)"
        except WrongDimension:
            cause = f"the unit {shown(unit)} has the wrong dimension for {self.noun}"
        raise ValueError(f"{cause}. {remedy}")

    def write(self, value: float) -> str | float:
        return f"{written(value)} {self.unit}" if self.unit else value

    def describe(self) -> str:
        low, high = written(self.low), f"{written(self.high)} {self.unit}".strip()
        if math.isinf(self.high):
            return self.noun
        span = f"above {low}, up to {high}" if self.low_excluded else f"from {low} to {high}"
        return f"{self.noun} {span}"

    def json_schema(self) -> dict[str, Any]:
        if self.unit:
            return {"type": "string", "pattern": r"[0-9].*[^0-9.\s]"}
        lower = "exclusiveMinimum" if self.low_excluded else "minimum"
        return {"type": "number", lower: self.low, "maximum": self.high}


@dataclass(frozen=True)
class Magnetization(Quantity):
    """Refuses gauss and oersted, in which some authors state Ms and others 4πMs."""

    def convert(self, value: object) -> Decimal:
        _, unit = split_number(value, self.example)
        if re.search(r"(G|gauss|Oe|oersted)s?$", unit):
            raise ValueError(
                f"{shown(value)} is ambiguous: it may be Ms or 4πMs. "
                "Write Ms in emu/cm^3, or 4πMs in tesla (10 kG is 1 T)."
            )
        return super().convert(value)


@dataclass(frozen=True)
class Count(Kind):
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
SEPARATION = Quantity(
    "an edge-to-edge distance",
    "nm",
    "20 nm",
    low=0,
    high=1e7,
    low_excluded=True,
    too_low="makes the discs touch or overlap",
)
