"""A section may await another's tables, as a fit awaits the peaks of its traces.

The awaited section's parts are then computed first, and the study is completed from them.
"""

from contextlib import suppress

from stnolib.analyses.catalog import FullStudy, awaited_in, completed, request_of
from stnolib.grids.boxes import Coverage
from stnolib.grids.inventory import Inventory
from stnolib.results.files import read_note, write_note
from stnolib.results.folder import Folder
from stnolib.study import Study
from stnolib.support.fingerprint import code_digest, digest


def as_far_as_known(study: Study, folder: Folder) -> Study:
    """Completed from the parts that the folder holds. A note spares the next run the reading."""
    while section := awaited_in(study):
        grids, inventory = request_of(study, section).grids(), Inventory(folder)
        if any(
            Coverage(g.axes).missing(list(inventory.parts(g).values())) for g in grids if g.cells
        ):
            break
        known = digest([study.resolved(), [grid.folder for grid in grids], code_digest("analyses")])
        note = folder.work / f"after-{section}.json"
        with suppress(OSError, ValueError, KeyError):
            if (held := read_note(note))["known"] == known:
                study = FullStudy.from_resolved(held["study"])
                continue
        from stnolib.grids.reading import StoredParts  # loads pandas

        study = FullStudy.from_resolved(completed(study, StoredParts(folder)).resolved())
        with suppress(OSError):
            write_note(note, known=known, study=study.resolved())
    return study
