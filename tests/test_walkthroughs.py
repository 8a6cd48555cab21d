"""The walk-throughs of docs/architecture.md, carried out on a copy of the package."""

import re
import shutil

import numpy as np
import pytest
from scipy.constants import mu_0
from scipy.integrate import solve_ivp
from studies import DEVICE, ROOT, command, tables_in, write_study

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
GAMMA, MS, ALPHA = 176.0, 866e3, 0.02  # rad/ns/T, A/m


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Where a study has run with all three additions, and what it printed."""
    where = tmp_path_factory.mktemp("walkthroughs")
    copy = where / "copy"
    for name in ("stnolib", "workflow", "profiles"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    term = re.findall(r"cubic\.py`[^`]*```python\n(.*?)```", PAGE, re.S)
    files = re.findall(r"^`volumes/(\w+\.py)`.*?```python\n(.*?)```", PAGE, re.S | re.M)
    assert (len(term), len(files)) == (2, 4)
    (copy / "stnolib/model/terms/cubic.py").write_text("\n".join(term), encoding="utf-8")
    (folder := copy / "stnolib/analyses/volumes").mkdir()
    for name, code in [*files, ("__init__.py", "")]:
        (folder / name).write_text(code, encoding="utf-8")

    write_study(
        where / "my.yaml",
        device=DEVICE | {"oscillators": DEVICE["oscillators"][:1], "cubic": "4.8e5 erg/cm^3"},
        coupling={"law": "none"},
        volumes={"copies": [1, 3], "thickness": ["2 nm", "4 nm"]},
        characteristics={"current": "0 mA", "cubic": ["10 kJ/m^3", "30 kJ/m^3"]},
        portrait={"current": "0 mA"},
    )
    return where, command("stno", "run", "my.yaml", "--cores", 1, cwd=where, PYTHONPATH=str(copy))


def test_a_new_parameter_is_one_declaration(extended):
    rows = tables_in(extended[0])["characteristics"]
    assert rows.cubic_kJ_per_m3.tolist() == [10, 30]
    field = 2e3 * rows.cubic_kJ_per_m3 / MS
    kittel = GAMMA / (2 * np.pi) * np.sqrt(field * (field + mu_0 * MS))
    np.testing.assert_allclose(rows.resonance_GHz, kittel, rtol=3e-3)  # damping lowers it a little


def test_a_new_term_is_one_file(extended):
    def rate(_, m):
        field = -2 * 48e3 / MS * m * (1 - m * m) - [0, 0, mu_0 * MS * m[2]]
        turn = np.cross(m, field)
        return -GAMMA / (1 + ALPHA**2) * (turn + ALPHA * np.cross(m, turn))

    ringing = tables_in(extended[0])["portrait"]
    m, time = ringing[["mx", "my", "mz"]].to_numpy(), ringing.time_ns
    exact = solve_ivp(rate, (0, time.max()), m[0], "DOP853", time, rtol=1e-10, atol=1e-12).y.T
    assert np.ptp(m[:, 1]) > 0.3
    np.testing.assert_allclose(m, exact, atol=1e-4)


def test_a_new_analysis_is_one_folder(extended):
    where, printed = extended
    rows = tables_in(where)["volumes"]
    assert rows[["thickness_nm", "copies"]].to_numpy().tolist() == [[2, 1], [2, 3], [4, 1], [4, 3]]
    np.testing.assert_allclose(rows.volume_nm3, np.pi * 30**2 * rows.thickness_nm * rows.copies)
    assert "At thickness = 4 nm: The largest volume is 33929 nm³." in printed
    assert len(list(where.glob("results/small/figures/volumes*.png"))) == 2
