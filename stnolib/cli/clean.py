"""`stno clean`."""

from pathlib import Path

from stnolib.analyses.catalog import load_runnable_study
from stnolib.pipeline.cleaning import delete, leftovers
from stnolib.pipeline.lock import locked
from stnolib.pipeline.ownership import check_owner
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.report.wording import file_size


def clean_study(file: Path, is_dry_run: bool) -> None:
    targets = Targets(load_runnable_study(file))
    if not targets.folder.root.exists():
        print(f"{targets.folder.root} does not exist, so there is nothing to delete.")
        return
    check_owner(file, targets.given, targets.folder)
    with locked(targets.folder):
        paths = leftovers(Plan(targets))
        size = file_size(sum(path.stat().st_size for path in paths))
        if not is_dry_run:
            delete(paths)
    parts = sum(path.suffix == ".parquet" for path in paths)
    verb = "Would delete" if is_dry_run else "Deleted"
    print(f"{verb} {parts:,} parts that {file} no longer needs, {size} with their logs.")
