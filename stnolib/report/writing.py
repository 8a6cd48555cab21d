"""What a person reads: the summary and the report."""

from stnolib.catalog import analyses_of
from stnolib.report.page import page_text
from stnolib.report.summary import summary_text
from stnolib.results.files import write_text
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables
from stnolib.study import Study


def write_report(folder: Folder, study: Study) -> None:
    """Reads only the folder's tables and PNG figures."""
    tables = Tables(folder.tables)
    for analysis in analyses_of(study):
        for name, text in analysis.texts(tables).items():
            write_text(folder.root / name, text)
    write_text(folder.summary, summary_text(tables, study))
    write_text(folder.report, page_text(folder, tables, study))
