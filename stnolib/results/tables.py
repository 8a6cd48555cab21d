"""Writing tables, each with its CSV twin, and reading them back."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from stnolib.results import parquet
from stnolib.results.files import atomic
from stnolib.results.schema import Table

# Rows of a table: Arrow, pandas, or a dict of columns in which one value stands for a whole column.
Piece: TypeAlias = pa.Table | pd.DataFrame | Mapping[str, Any]

_TYPES = {
    "string": pa.string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
}
_CATEGORICAL_FROM_ROWS = 200_000


def write_tables(
    folder: Path,
    tables: Iterable[Table],
    pieces: Iterable[tuple[Table, pa.Table]],
    study: Mapping[str, Any],
) -> None:
    """Writes each table from its conformed pieces, empty if it has none."""
    with ExitStack() as stack:
        writers = {table: _open(stack, folder, table, study) for table in tables}
        for table, rows in _in_order(pieces):
            for writer in writers[table]:
                writer.write_table(rows)


def frames_of(
    tables: Iterable[Table], pieces: Iterable[tuple[Table, pa.Table]]
) -> dict[str, pd.DataFrame]:
    """The same tables in memory."""
    held = {table: [_schema(table).empty_table()] for table in tables}
    for table, rows in _in_order(pieces):
        held[table].append(rows)
    return {table.name: pa.concat_tables(rows).to_pandas() for table, rows in held.items()}


def _in_order(pieces: Iterable[tuple[Table, pa.Table]]) -> Iterator[tuple[Table, pa.Table]]:
    held: dict[Table, list[pa.Table]] = {}
    for table, rows in pieces:
        if not table.is_streamed:
            held.setdefault(table, []).append(rows)
        elif len(rows):
            yield table, rows
    for table, parts in held.items():
        yield table, pa.concat_tables(parts).sort_by([(k.name, "ascending") for k in table.keys])


def _schema(table: Table) -> pa.Schema:
    return pa.schema((column.name, _TYPES[column.type]) for column in table.columns)


def _open(stack: ExitStack, folder: Path, table: Table, study: Mapping[str, Any]) -> list[Any]:
    about = {
        "table": table.name,
        "description": table.description,
        "units": {column.name: column.unit for column in table.columns if column.unit},
        "columns": {column.name: column.description for column in table.columns},
        "study": study,
    }
    path = folder / f"{table.name}.parquet"
    writers = [stack.enter_context(parquet.writing(path, _schema(table), about))]
    if table.has_csv:
        draft = stack.enter_context(atomic(path.with_suffix(".csv")))
        writers.append(stack.enter_context(pyarrow.csv.CSVWriter(draft, _schema(table))))
    return writers


def conformed(piece: Piece, table: Table, constants: Mapping[str, Any]) -> pa.Table:
    """Just the table's columns. `constants` overrule the piece's; one that both lack is null."""
    given = piece.column_names if isinstance(piece, pa.Table) else piece
    columns = {name: piece[name] for name in table.names if name in given}
    lengths = [len(c) for c in columns.values() if isinstance(c, pa.ChunkedArray) or np.ndim(c)]
    count = min(lengths, default=1)

    def array(values: Any) -> Any:
        if isinstance(values, pa.ChunkedArray):
            return values
        if np.ndim(values):
            return pa.array(values, from_pandas=True)
        return pa.repeat(pa.scalar(values, from_pandas=True), count)

    if not count:
        return _schema(table).empty_table()
    arrays = [array(constants.get(name, columns.get(name))) for name in table.names]
    return pa.table(arrays, names=table.names).cast(_schema(table))


class Results(dict[str, pd.DataFrame]):
    """Tables by name. They keep their resolved study, so that they can be drawn."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], study: Mapping[str, Any]) -> None:
        super().__init__(tables)
        self.study = study


class Tables(Mapping[str, pd.DataFrame]):
    """The tables of a folder by name, each checked and read on first use."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            if name not in self:
                raise KeyError(name)
            path = self.folder / f"{name}.parquet"
            parquet.about(path)
            is_large = pq.read_metadata(path).num_rows >= _CATEGORICAL_FROM_ROWS
            text = [field.name for field in pq.read_schema(path) if field.type == pa.string()]
            with pq.ParquetFile(path, read_dictionary=text if is_large else None) as file:
                # A column at a time, so that no table is ever in memory twice.
                columns = {c: file.read([c]).to_pandas()[c] for c in file.schema_arrow.names}
            self._read[name] = pd.DataFrame(columns, copy=False)
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return (self.folder / f"{name}.parquet").is_file()

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(path.stem for path in self.folder.glob("*.parquet")))

    def __len__(self) -> int:
        return sum(1 for _ in self)
