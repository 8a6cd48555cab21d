"""What a person reads: the summary."""

from stnolib.report.summary import summary_text
from stnolib.results.files import write_text
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables
from stnolib.study import Study


def write_report(folder: Folder, study: Study) -> None:
    write_text(folder.summary, summary_text(Tables(folder.tables), study))
