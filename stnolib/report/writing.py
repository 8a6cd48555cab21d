"""What a person reads: the summary and the report."""

from stnolib.analyses.catalog import analyses_of
from stnolib.report.page import page_text
from stnolib.report.summary import summary_text
from stnolib.report.tables import presented
from stnolib.results.files import write_text
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables
from stnolib.study import Study
from stnolib.study.doubts import macrospin_doubts


def write_report(folder: Folder, study: Study) -> None:
    """Reads only the folder's tables and PNG figures."""
    tables, analyses = Tables(folder.tables), analyses_of(study)
    for analysis in analyses:
        for name, text in analysis.texts(tables).items():
            write_text(folder.root / name, text)
    findings = {
        analysis.title: [presented(each, study) for each in analysis.findings(tables)]
        for analysis in analyses
    }
    write_text(folder.summary, summary_text(findings, macrospin_doubts(study)))
    write_text(folder.report, page_text(folder, tables, study, findings))
