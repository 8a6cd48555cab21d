"""What the study says about its trace files, and the lines that would tell it more."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from stnolib.study.faults import shown
from stnolib.study.measurements.cells import DataError
from stnolib.study.measurements.columns import mapping_line
from stnolib.study.measurements.headings import factor_of, quantity_of_key


class Request(NamedTuple):
    is_spectrum: bool
    units: Mapping[str, str]
    columns: Mapping[str, str]
    bias_from: str

    @property
    def axes(self) -> tuple[str, ...]:
        """The keys of what may be swept."""
        return ("frequency",) if self.is_spectrum else ("field", "frequency")

    def units_line(self, key: str, unit: str = "") -> str:
        quantity = quantity_of_key(key)
        return mapping_line("units", {**self.units, key: unit or getattr(quantity, "unit", "")})

    def columns_line(self, key: str, label: object) -> str:
        return mapping_line("columns", {**self.columns, key: str(label)})

    def check(self) -> None:
        for key in (*self.units, *self.columns):
            if key != "signal" and not quantity_of_key(key):
                raise DataError(
                    f"{shown(key)} is unknown. Use `signal`, `frequency` or a parameter."
                )
        for key, unit in self.units.items():
            if key != "signal" and factor(unit, key) is None:
                raise DataError(f"{shown(unit)} is no unit of the {key}. Correct it in `units:`.")


@lru_cache(maxsize=4096)
def factor(unit: str, key: str) -> float | None:
    """From `unit` to that of the key's column, or None if it is no unit of it."""
    quantity = quantity_of_key(key)
    if key == "frequency" and unit.casefold() in ("hz", "khz", "mhz", "ghz"):
        return {"h": 1e-9, "k": 1e-6, "m": 1e-3, "g": 1.0}[unit[0].casefold()]
    found = factor_of(unit, quantity, None) if quantity else None
    return None if found is None else float(found)
