"""`python -m stnolib.study [folder]` rewrites the reference page and the JSON Schema in docs/."""

import json
import sys
from pathlib import Path

from stnolib.study import json_schema, reference_page


def write_docs(folder: Path) -> None:
    schema = json.dumps(json_schema(), indent=2, ensure_ascii=False) + "\n"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study-file.md").write_text(reference_page(), encoding="utf-8")
    (folder / "study.schema.json").write_text(schema, encoding="utf-8")


if __name__ == "__main__":
    write_docs(Path(sys.argv[1] if len(sys.argv) > 1 else "docs"))
