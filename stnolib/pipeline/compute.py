"""One fan-out job: from an order to a part."""

from itertools import chain
from pathlib import Path

from stnolib.grids.boxes import size_of
from stnolib.grids.grid import worker_digest
from stnolib.grids.running import computed
from stnolib.results import parquet
from stnolib.results.files import read_note
from stnolib.results.folder import Folder
from stnolib.support.errors import StnoError
from stnolib.support.fingerprint import library_versions


def compute_part(folder: Folder, part: Path) -> None:
    order = read_note(folder.order_for(part))
    recipe, box = order["recipe"], order["box"]
    print(f"{size_of(box)} cells of {recipe['worker']} with {recipe['settings']}", flush=True)
    if worker_digest(recipe["worker"]) != recipe["code"]:
        raise StnoError("stnolib's code has changed since this run began. Run the study again.")
    for name, found in library_versions().items():
        if (planned := recipe["libraries"][name]) != found:
            raise StnoError(
                f"This run began with {name} {planned}, but its job has {found}. "
                "Give both the same version, and run the study again."
            )
    chunks = computed(recipe, box, **order.get("whereabouts", {}))
    first = next(chunks)
    with parquet.writing(part, first.schema, {"recipe": recipe, "box": box}) as out:
        for chunk in chain([first], chunks):
            out.write_table(chunk)
