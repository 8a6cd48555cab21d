"""`stno archive`."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet as pq

from stnolib.analyses.catalog import analyses_of, tables_of
from stnolib.archive.descriptor import DESCRIPTOR, Packed, descriptor, readme
from stnolib.archive.provenance import checked_versions
from stnolib.results.files import atomic, blocks_of
from stnolib.results.folder import Folder
from stnolib.results.schema import Table
from stnolib.results.tables import Tables
from stnolib.study import Study
from stnolib.study.loading import yaml_text
from stnolib.support.errors import StnoError


def pack(study: Study, folder: Folder, output: Path) -> None:
    if output.exists() and not zipfile.is_zipfile(output):
        raise StnoError(f"{output} exists, and is no archive. Choose another name with -o.")
    try:
        versions = checked_versions(folder.tables, study)
    except StnoError as error:
        raise StnoError(f"{error} Run the study first.") from None
    stored = Tables(folder.tables)
    tables = [_as_stored(table, folder) for table in tables_of(study) if table.name in stored]
    with atomic(output) as draft, zipfile.ZipFile(draft, "w") as archive:
        files = {}

        def add(name: str, blocks: Iterable[bytes]) -> None:
            files[name] = _add(archive, name, blocks)

        add("README.md", [readme(tables).encode()])
        add("study.yaml", [yaml_text(study.as_file()).encode()])
        for analysis in analyses_of(study):
            for name, text in analysis.texts(Tables(folder.tables)).items():
                add(name, [text.encode()])
        for table in tables:
            path = folder.tables / f"{table.name}.parquet"
            with path.open("rb") as file:
                add(f"tables/{path.name}", blocks_of(file))
            if table.has_csv:
                add(f"tables/{table.name}.csv", _csv(path))
        add("SHA256SUMS", [f"{file.sha256}  {name}\n".encode() for name, file in files.items()])
        text = json.dumps(descriptor(study, tables, files, versions), indent=1)
        add(DESCRIPTOR, [text.encode()])


def _as_stored(table: Table, folder: Folder) -> Table:
    """An older release wrote fewer columns."""
    names = pq.read_schema(folder.tables / f"{table.name}.parquet").names
    return replace(table, values=tuple(column for column in table.values if column.name in names))


def _add(archive: zipfile.ZipFile, name: str, blocks: Iterable[bytes]) -> Packed:
    entry = zipfile.ZipInfo(name)  # It has no date, so equal results give equal archives.
    entry.external_attr = 0o644 << 16
    entry.compress_type = zipfile.ZIP_STORED if name.endswith(".parquet") else zipfile.ZIP_DEFLATED
    total, size = hashlib.sha256(), 0
    with archive.open(entry, "w", force_zip64=True) as member:
        for block in blocks:
            total.update(block)
            size += member.write(block)
    return Packed(size, total.hexdigest())


def _csv(path: Path) -> Iterator[bytes]:
    """From the checked table, since its twin on disk may have been through a spreadsheet."""
    with pq.ParquetFile(path) as file:
        head = io.BytesIO()
        pyarrow.csv.write_csv(file.schema_arrow.empty_table(), head)
        yield head.getvalue()
        for batch in file.iter_batches() if file.num_row_groups else ():  # for old pyarrow
            rows = io.BytesIO()
            pyarrow.csv.write_csv(batch, rows, pyarrow.csv.WriteOptions(include_header=False))
            yield rows.getvalue()
