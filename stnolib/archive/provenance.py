"""Whether a folder's tables are whole, and are those of a given study."""

from pathlib import Path

from stnolib.analyses.catalog import analyses_of
from stnolib.results import parquet
from stnolib.study import Study
from stnolib.support.errors import StnoError


def checked_versions(tables: Path, study: Study) -> dict[str, str]:
    """The versions of the packages that wrote the tables, once all have passed."""
    versions = {}
    for name, table in ((a.section, table) for a in analyses_of(study) for table in a.tables):
        path = tables / f"{table.name}.parquet"
        if not path.is_file():
            if table.may_be_missing:
                continue
            raise StnoError(f"{path} is missing.")
        about = parquet.about(path)
        # Read anew, so that it gains the defaults of keys that are younger than the table.
        if study.from_resolved(about["study"]).science(name) != study.science(name):
            raise StnoError(f"{path} belongs to another version of the study.")
        versions = about["versions"]
    return versions
