"""The walk-through of docs/architecture.md, carried out on a copy of the package."""

import re
import shutil

import numpy as np
from studies import ROOT, command, tables_in, write_study


def test_a_new_analysis_is_one_folder(tmp_path):
    copy = tmp_path / "copy"
    for name in ("stnolib", "workflow", "profiles"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    folder = copy / "stnolib" / "analyses" / "volumes"
    folder.mkdir()
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    files = re.findall(r"^`volumes/(\w+\.py)`.*?```python\n(.*?)```", page, re.S | re.M)
    assert len(files) == 4
    for name, code in [*files, ("__init__.py", "")]:
        (folder / name).write_text(code, encoding="utf-8")

    write_study(tmp_path / "my.yaml", volumes={"copies": [1, 3], "thickness": ["2 nm", "4 nm"]})
    printed = command("stno", "run", "my.yaml", "--cores", "1", cwd=tmp_path, PYTHONPATH=str(copy))

    rows = tables_in(tmp_path)["volumes"]
    assert rows[["thickness_nm", "copies"]].to_numpy().tolist() == [[2, 1], [2, 3], [4, 1], [4, 3]]
    np.testing.assert_allclose(rows.volume_nm3, np.pi * 30**2 * rows.thickness_nm * rows.copies)
    assert "At thickness = 4 nm: The largest volume is 33929 nm³." in printed
    page = (tmp_path / "results" / "small" / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 3  # and the device's
