"""From an analysis' parts to its tables."""

from pathlib import Path

from stnolib.analyses.catalog import request_of
from stnolib.grids.reading import StoredParts
from stnolib.results.files import write_note
from stnolib.results.folder import Folder
from stnolib.results.tables import write_tables
from stnolib.study import Study


def aggregate(folder: Folder, study: Study, stamp: Path) -> None:
    """Writes the tables beside their stamp, where they wait to be published."""
    analysis = request_of(study, stamp.parent.name.partition("-")[0])
    pieces = analysis.pieces(StoredParts(folder))
    write_tables(stamp.parent, analysis.tables, pieces, study.science(analysis.section))
    files = [stamp.with_name(name) for table in analysis.tables for name in table.files]
    write_note(stamp, sizes={path.name: path.stat().st_size for path in files})
