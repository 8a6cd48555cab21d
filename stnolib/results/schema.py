"""What a table holds. Its Parquet schema, its units and its documentation all come from here."""

from dataclasses import dataclass

_UNITS = {
    "_per_ns": "1/ns",
    "_mA": "mA",
    "_nm": "nm",
    "_GHz": "GHz",
    "_MHz": "MHz",
    "_rad": "rad",
    "_ns": "ns",
    "_K": "K",
}


@dataclass(frozen=True)
class Column:
    name: str
    description: str
    type: str = "number"  # or string, integer, boolean

    @property
    def unit(self) -> str:
        """Read from the name's ending; empty for text and pure numbers."""
        name = self.name.removesuffix("_error")
        return next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    keys: tuple[Column, ...]  # they name a row, and the rows are sorted by them
    values: tuple[Column, ...]
    is_streamed: bool = False  # it may outgrow memory, so its pieces must come in order
    has_csv: bool = True

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.keys + self.values

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def files(self) -> list[str]:
        return [f"{self.name}.parquet", *[f"{self.name}.csv"] * self.has_csv]


SELF_CONSISTENT = "self-consistent"  # stands among the models in tables of branches
MODEL = Column("model", "The model", "string")
CONNECTION = Column("connection", "parallel or serial", "string")
CURRENT = Column("current_mA", "The current through oscillator 1")
SEPARATION = Column("separation_nm", "The distance between the discs, edge to edge")
POLARITY = Column("polarity", "The sign of the current, −1 or 1", "integer")
