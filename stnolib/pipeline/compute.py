"""One fan-out job: from an order to a part."""

import time
from collections.abc import Iterator
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa

from stnolib.errors import StnoError
from stnolib.fingerprint import module_digest
from stnolib.grids.boxes import cells_of, size_of, split
from stnolib.model import Device
from stnolib.results import parquet
from stnolib.results.arrays import to_arrow
from stnolib.results.files import read_note
from stnolib.results.folder import Folder

# Computed and written at a time, so that a job's memory does not depend on its size.
_CHUNK_CELLS = 2**16


def compute_part(folder: Folder, part: Path) -> None:
    order = read_note(folder.order_for(part))
    recipe, box = order["recipe"], order["box"]
    print(f"{size_of(box)} cells of {recipe['worker']} with {recipe['settings']}", flush=True)
    chunks = _chunks(recipe, box)
    first = next(chunks)
    with parquet.writing(part, first.schema, {"recipe": recipe, "box": box}) as out:
        for chunk in chain([first], chunks):
            out.write_table(chunk)


def _chunks(recipe: dict[str, Any], box: dict[str, Any]) -> Iterator[pa.Table]:
    module = recipe["worker"]
    if module_digest(module) != recipe["code"]:
        raise StnoError("stnolib's code has changed since this run began. Run the study again.")
    began = time.process_time()
    worker = import_module(module)
    print(f"start-up: {time.process_time() - began:.2f} s of CPU time", flush=True)
    device = Device.from_recipe(recipe["device"])
    for chunk in split(box, _CHUNK_CELLS):
        points = cells_of(chunk)
        results = worker.compute(device, points, **recipe["settings"])
        cell = results.pop("cell")
        columns = {axis: values[cell] for axis, values in points.items()} | results
        yield pa.Table.from_arrays([to_arrow(values) for values in columns.values()], list(columns))
