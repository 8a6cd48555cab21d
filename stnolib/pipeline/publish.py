"""Putting a study's new tables in the place of its old ones, all together."""

import shutil
from pathlib import Path

from stnolib.analyses.catalog import every_analysis
from stnolib.results.files import FIGURE_MARK, atomic, read_note, write_note
from stnolib.results.folder import Folder


def publish(folder: Folder, stamp: Path, staged: list[Path]) -> None:
    """All that stems from the old tables goes first, so that old and new never lie together."""
    shutil.rmtree(folder.stamps, ignore_errors=True)
    clear_results(folder)
    for source in staged:
        for name in read_note(source)["sizes"]:
            with atomic(folder.tables / name) as draft:
                try:
                    draft.hardlink_to(source.with_name(name))
                except OSError:  # The file system has no hard links.
                    shutil.copyfile(source.with_name(name), draft)
    for stage in set(folder.staging.iterdir()) - {source.parent for source in staged}:
        shutil.rmtree(stage, ignore_errors=True)
    write_note(stamp)


def clear_results(folder: Folder) -> None:
    """Deletes tables, figures and the report. Files that the user has put among them stay."""
    tables = [table for analysis in every_analysis() for table in analysis.tables]
    ours = [folder.tables / name for table in tables for name in table.files]
    figures = [path for path in folder.figures.glob("*.*") if path.suffix in (".png", ".pdf")]
    ours += [path for path in figures if FIGURE_MARK.encode() in path.read_bytes()]
    ours += [folder.root / name for analysis in every_analysis() for name in analysis.files]
    for pattern in (pattern for analysis in every_analysis() for pattern in analysis.file_sets):
        ours += folder.root.glob(pattern.format("*"))
    for path in [folder.report, folder.summary, *ours]:
        path.unlink(missing_ok=True)
