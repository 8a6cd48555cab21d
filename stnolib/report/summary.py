"""The answers as plain text on one screen, for the end of a run."""

import re
import textwrap
from collections.abc import Mapping, Sequence

from stnolib.analyses.shared.analysis import Finding
from stnolib.report.tables import as_lines

MOST_LINES, _WIDTH = 48, 100
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:%|mA|nm|mT|K|[GM]Hz)(?!\w))")


def summary_text(findings: Mapping[str, list[Finding]], doubts: Sequence[str] = ()) -> str:
    """From each analysis' title and findings. The last tables give way where it grows too long."""
    shown = {
        title: [each for each in own if each.in_summary or each.is_headline]
        for title, own in findings.items()
    }
    with_rows = [each for own in shown.values() for each in own if _has_rows(each)]
    first = [line for doubt in doubts for line in (*_wrapped(f"Warning: {doubt}"), "")]
    while len(lines := first + _lines(shown, with_rows)) > MOST_LINES and with_rows:
        with_rows.pop()
    return "\n".join(lines) + "\n"


def _has_rows(finding: Finding) -> bool:
    return finding.rows is not None and not finding.rows.empty


def _lines(findings: Mapping[str, list[Finding]], with_rows: list[Finding]) -> list[str]:
    lines = []
    for title, own in findings.items():
        texts = [each.text for each in own if not _has_rows(each)]
        tables = [each for each in own if any(each is kept for kept in with_rows)]
        lines += ["", f"{title}:"] * bool(texts or tables)
        for text in texts:
            fits = len(lines[-1]) + len(text) < _WIDTH or lines[-1] == f"{title}:"
            lines += _wrapped(f"{lines.pop() if fits else ' '} {text}")
        for table in tables:
            assert table.rows is not None
            lines += _wrapped(f"  {table.text}") + [f"    {row}" for row in as_lines(table.rows)]
    return lines[1:]


def _wrapped(text: str) -> list[str]:
    """A number stays on one line with its unit."""
    tied = _BEFORE_UNIT.sub("\0", text)
    lines = textwrap.wrap(tied, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]
