"""The main findings as plain text, for the end of a run."""

import textwrap

from stnolib.catalog import analyses_of
from stnolib.results.tables import Tables
from stnolib.study import Study


def summary_text(tables: Tables, study: Study) -> str:
    blocks = []
    for analysis in analyses_of(study):
        findings = [each for each in analysis.findings(tables) if each.in_summary]
        blocks += [f"{analysis.title}\n{'=' * len(analysis.title)}"] * bool(findings)
        for finding in findings:
            blocks.append(textwrap.fill(finding.text, 96))
            if finding.rows is not None and len(finding.rows):
                blocks.append(finding.rows.rename_axis(columns=None).to_string(index=False))
    return "\n\n".join(blocks) + "\n"
