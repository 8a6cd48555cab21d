"""What an archive says about itself: datapackage.json, and a README for people."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from stnolib.results.files import FORMAT_VERSION
from stnolib.results.schema import Table
from stnolib.study import Study

DESCRIPTOR = "datapackage.json"

_README = """\
# Results of a stnolib study

| file | holds |
|---|---|
| `study.yaml` | The study, with every default. `stno run study.yaml` computes the tables again. |
| `datapackage.json` | Checksums, each column's meaning and unit, and the versions. |
| `SHA256SUMS` | The same checksums, for `sha256sum --check`. |
{tables}

The tables need no stnolib: pandas' `read_parquet` and DuckDB read them. A column's unit ends its
name. All but the largest have a CSV twin. `stno report ARCHIVE -o FOLDER` draws the figures.
"""


class Packed(NamedTuple):
    size: int
    sha256: str


def readme(tables: list[Table]) -> str:
    rows = (f"| `tables/{table.name}.parquet` | {table.description}. |" for table in tables)
    return _README.format(tables="\n".join(rows))


def descriptor(
    study: Study, tables: list[Table], files: Mapping[str, Packed], versions: Mapping[str, str]
) -> dict[str, Any]:
    table_of = {f"tables/{name}": table for table in tables for name in table.files}
    return {
        "name": re.sub(r"[^a-z0-9._]+", "-", study.name.lower()).strip("-") or "study",
        "title": study.name,
        "description": "Synchronization of dipolar-coupled spin-torque oscillators, by stnolib.",
        "stnolib": {
            "format_version": FORMAT_VERSION,
            "versions": versions,
            "study": study.resolved(),
        },
        "resources": [_resource(path, file, table_of.get(path)) for path, file in files.items()],
    }


def _resource(path: str, file: Packed, table: Table | None) -> dict[str, Any]:
    name = path.removeprefix("tables/").lower()
    resource: dict[str, Any] = {"name": name.removesuffix(".csv"), "path": path, "type": "file"}
    resource |= {"bytes": file.size, "hash": f"sha256:{file.sha256}"}
    if table is None:
        return resource
    fields = [
        {"name": column.name, "type": column.type, "description": column.description}
        | ({"unit": column.unit} if column.unit else {})
        for column in table.columns
    ]
    resource["description"] = table.description
    if path.endswith(".csv"):
        schema = {"fields": fields, "primaryKey": [key.name for key in table.keys]}
        # Stated, since a guess at the dialect takes the prime of I'_b for a quote.
        dialect = {"csv": {"delimiter": ",", "quoteChar": '"'}}
        return resource | {
            "type": "table",
            "encoding": "utf-8",
            "schema": schema,
            "dialect": dialect,
        }
    # As a plain file, it validates by its checksum, at once and with no Parquet plug-in.
    return resource | {"mediatype": "application/vnd.apache.parquet", "columns": fields}
