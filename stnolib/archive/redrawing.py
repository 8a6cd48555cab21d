"""`stno report`: figures and report from an archive, with no simulation."""

import shutil
import tempfile
from pathlib import Path

from stnolib.analyses.catalog import analyses_of
from stnolib.archive.opening import unpack
from stnolib.pipeline.publish import clear_results
from stnolib.results.files import nearest_folder
from stnolib.results.folder import Folder
from stnolib.study import Study
from stnolib.support.errors import StnoError


def redraw(archive: Path, folder: Folder) -> None:
    """The folder is left alone unless the whole archive is sound."""
    if folder.work.exists():
        raise StnoError(f"{folder.root} holds a study's own results. Choose another with -o.")
    # On the same disk, as /tmp may be too small for the tables.
    with tempfile.TemporaryDirectory(prefix=".stno-", dir=nearest_folder(folder.root)) as scratch:
        draft = Folder(Path(scratch))
        _draw(draft, unpack(archive, draft))
        clear_results(folder)
        for path in sorted(filter(Path.is_file, draft.root.rglob("*"))):
            place = folder.root / path.relative_to(draft.root)
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, place)


def _draw(folder: Folder, study: Study) -> None:
    # Slow to import, and a damaged archive should be refused at once.
    from stnolib.pipeline.drawing import draw_all
    from stnolib.report.writing import write_report

    for analysis in analyses_of(study):
        draw_all(folder, analysis)
    write_report(folder, study)
