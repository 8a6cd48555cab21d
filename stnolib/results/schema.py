"""What a table holds. Its Parquet schema, its units and its documentation all come from here."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import takewhile

from stnolib.model.parameters import with_column

_UNITS = {
    "_per_ns": "1/ns",
    "_mA": "mA",
    "_nm": "nm",
    "_GHz": "GHz",
    "_MHz": "MHz",
    "_rad": "rad",
    "_ns": "ns",
    "_K": "K",
    "_nW": "nW",
    "_dBm_per_Hz": "dBm/Hz",
}
_SECOND = "(?<=[a-z])2(?=_|$)"


@dataclass(frozen=True)
class Column:
    name: str
    description: str
    type: str = "number"  # or string, integer, boolean
    formerly: str | float = math.nan  # its value in a table from before it existed

    @property
    def unit(self) -> str:
        """Read from the name's ending; empty for text and pure numbers."""
        name = self.name.removesuffix("_error")
        if found := with_column(name):
            return found[0].unit
        return next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    keys: tuple[Column, ...]  # they name a row, and the rows are sorted by them
    values: tuple[Column, ...]
    is_streamed: bool = False  # it may outgrow memory, so its pieces must come in order
    swept_first: bool = False  # the swept parameters come before the model and the connection
    has_csv: bool = True
    only_with: str = ""  # a top-level key, without which a study has no such table
    may_be_missing: bool = False  # the results of an earlier release are whole without it

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.keys + self.values

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def files(self) -> list[str]:
        return [f"{self.name}.parquet", *[f"{self.name}.csv"] * self.has_csv]

    def with_layers(self, count: int) -> "Table":
        """A stack's further layers get the columns that oscillator 2 has."""
        second = [each for each in self.values if re.search(_SECOND, each.name)]
        further = (
            replace(
                each,
                name=re.sub(_SECOND, str(n), each.name),
                description=f"As `{each.name}`, for layer {n}",
            )
            for n in range(3, count + 1)
            for each in second
        )
        return replace(self, values=(*self.values, *further))

    def with_axes(self, columns: Collection[str]) -> "Table":
        """With a key for each swept parameter."""
        added = []
        for column in columns:
            parameter, number = with_column(column) or (None, None)
            meaning = parameter.meaning.removesuffix(" through oscillator 1") if parameter else ""
            added.append(Column(column, meaning + f", for oscillator {number}" * bool(number)))
        cases = tuple(takewhile(lambda key: key.name in ("model", "connection"), self.keys))
        first = 0 if self.swept_first else len(cases)
        keys = (*self.keys[:first], *added, *self.keys[first:])
        return replace(
            self, keys=keys, values=tuple(c for c in self.values if c.name not in columns)
        )


SELF_CONSISTENT = "self-consistent"  # stands among the models in tables of branches
MODEL = Column("model", "The model", "string")
CONNECTION = Column("connection", "How the oscillators are connected", "string")
CURRENT = Column("current_mA", "The current through oscillator 1")
SEPARATION = Column("separation_nm", "The distance between the discs, edge to edge; null for one")
POLARITY = Column("polarity", "The sign of the current, −1 or 1", "integer")
