"""`python -m stnolib.cli.manual [folder]` rewrites the pages in docs/ that follow from the code."""

import json
import sys
from pathlib import Path

from stnolib.analyses.catalog import FullStudy, every_analysis
from stnolib.results.schema import Table
from stnolib.study.reference import json_schema, reference_page

_TABLES_HEAD = """\
<!-- `make docs` writes this page from the tables' definitions in stnolib/analyses/. -->
# Tables

Each table is `results/<name>/tables/<table>.parquet`, with a `.csv` twin unless noted. Its rows are
sorted by the columns in bold, which together name a row. A column's unit ends its name.
Each [swept parameter](axes.md) adds a column, which also names the row.
[Results](results.md) describes the files and their metadata.
"""


def tables_page() -> str:
    blocks = [_TABLES_HEAD.rstrip()]
    for analysis in every_analysis():
        blocks.append(f"## {analysis.title} (`{analysis.section}`)")
        blocks += map(_table_section, analysis.tables)
    return "\n\n".join(blocks) + "\n"


def _table_section(table: Table) -> str:
    lines = [f"### `{table.name}`", "", table.description + "." + " No CSV." * (not table.has_csv)]
    lines[-1] += f" Only with `{table.only_with}`." * bool(table.only_with)
    lines += ["", "| column | type | meaning |", "|---|---|---|"]
    for column in table.columns:
        name = f"**`{column.name}`**" if column in table.keys else f"`{column.name}`"
        meaning = column.description.replace("|", "\\|")
        lines.append(f"| {name} | {column.type} | {meaning} |")
    return "\n".join(lines)


def pages() -> dict[str, str]:
    return {
        "study-file.md": reference_page(FullStudy),
        "study.schema.json": json.dumps(json_schema(FullStudy), indent=2, ensure_ascii=False)
        + "\n",
        "tables.md": tables_page(),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        Path(sys.argv[1] if len(sys.argv) > 1 else "docs", name).write_text(text, encoding="utf-8")
