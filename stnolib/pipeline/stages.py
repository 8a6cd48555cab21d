"""A section may await another's tables, as a fit awaits the peaks of its traces.

The awaited section's parts are then computed first, and the study is completed from them.
"""

from contextlib import suppress
from typing import Any

from stnolib.analyses.catalog import FullStudy, awaited_by, awaited_in, completed, request_of
from stnolib.grids.boxes import Coverage
from stnolib.grids.inventory import Inventory
from stnolib.results.files import read_note, write_note
from stnolib.results.folder import Folder
from stnolib.study import Study, StudyError
from stnolib.support.fingerprint import code_digest, digest


def as_far_as_known(study: Study, folder: Folder) -> tuple[Study, str]:
    """Completed from the parts that the folder holds, and the fault if those do not serve.

    The study then lacks the sections that waited, so that the others still give their results.
    """
    while section := awaited_in(study):
        grids, inventory = request_of(study, section).grids(), Inventory(folder)
        if any(
            Coverage(g.axes).missing(list(inventory.parts(g).values())) for g in grids if g.cells
        ):
            break
        further = _next_stage(study, folder, section, [grid.folder for grid in grids])
        if "fault" in further:
            return _without_those_awaiting(study, section), further["fault"]
        # Only the loaded sections know where their files lie.
        keys, sections = study.resolved(), study.analyses().items()
        ready = {name: each for name, each in sections if keys[name] == further["study"][name]}
        study = FullStudy.from_resolved(further["study"]).model_copy(update=ready)
    return study, ""


def _next_stage(study: Study, folder: Folder, section: str, grids: list[str]) -> dict[str, Any]:
    """Its resolved `study`, or its `fault`. A note spares the next run the reading."""
    known = digest([study.resolved(), grids, code_digest("analyses")])
    note = folder.work / f"after-{section}.json"
    with suppress(OSError, ValueError, KeyError):
        if (held := read_note(note))["known"] == known:
            return held
    from stnolib.grids.reading import StoredParts  # loads pandas

    further: dict[str, Any]
    try:
        further = {"study": completed(study, StoredParts(folder)).resolved()}
    except StudyError as error:
        further = {"fault": str(error)}
    with suppress(OSError):
        write_note(note, known=known, **further)
    return further


def _without_those_awaiting(study: Study, section: str) -> Study:
    lost = {section}
    for _ in study.analyses():
        lost |= {name for name in study.analyses() if awaited_by(study, name) in lost}
    kept = {section: study.analyses()[section].leading_nothing()}
    return study.model_copy(update=dict.fromkeys(lost) | kept)
