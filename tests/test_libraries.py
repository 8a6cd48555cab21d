"""What an upgraded library, or one of numba's variables, does to a run."""

import json
import os
import platform
import subprocess
import sys
from contextlib import chdir

import pytest
from studies import ROOT, keys_of, make_tables, study_of

from stnolib import load_study, simulate
from stnolib.pipeline.compute import compute_part
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.support import fingerprint
from stnolib.support.errors import StnoError

THEORY = {"phase_diagram": {"current": "-1 mA", "separation": "20 nm"}, "models": ["analytic"]}
POINT = {"current_mA": -1, "separation_nm": 20, "start": "aligned"}


@pytest.mark.parametrize("library", ["llvmlite", "numba", "numpy", "scipy"])
def test_an_upgraded_library_makes_new_parts_and_stops_a_run(tmp_path, monkeypatch, library):
    parts = make_tables(study_of(**THEORY), tmp_path)
    with chdir(tmp_path):
        before = Plan(Targets(study_of(**THEORY)))
        assert not before.to_compute
        monkeypatch.setitem(fingerprint.library_versions(), library, "99")
        after = Plan(Targets(study_of(**THEORY)))
        assert len(after.to_compute) == len(parts) > 0
        assert not any(stamp.exists() for stamp in after.targets.staged.values())
        with pytest.raises(StnoError, match=f"began with {library} .* has 99"):
            compute_part(before.targets.folder, parts[0])


def printed_by(code, folder, **variables):
    variables |= {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(ROOT)}
    (folder / "script.py").write_text(code, encoding="utf-8")
    line = [sys.executable, "script.py"]
    done = subprocess.run(line, cwd=folder, env=os.environ | variables, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout)


@pytest.mark.long
def test_numbas_variables_change_no_result_and_hold_for_the_users_code(tmp_path):
    code = f"""
import json, numba, stnolib
runs = stnolib.simulate(stnolib.load_study({keys_of()!r}), **{POINT!r})
def theirs(): pass
print(json.dumps([runs.f1_GHz[0], numba.njit(theirs) is theirs]))
"""
    variables = {"NUMBA_DISABLE_JIT": "1", "NUMBA_ENABLE_AVX": "0"}
    variables["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserProvidedCacheLocator"
    expected = simulate(load_study(keys_of()), **POINT).f1_GHz[0]
    for _ in ("compiled", "loaded"):
        assert printed_by(code, tmp_path, **variables) == [pytest.approx(expected, rel=1e-3), True]
    # numba's locators would have put them beside `stnolib`, in a folder named after the source's.
    assert list(tmp_path.glob("cache/stnolib/*/*/*.nbi"))
    assert [path.name for path in (tmp_path / "cache").iterdir()] == ["stnolib"]


@pytest.mark.long
@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX belongs to x86")
def test_without_avx_a_kernel_has_none(tmp_path):
    code = """
import json
from llvmlite import binding
from stnolib.engine.compiling import _machine
machine = _machine()
square = "define void @f(ptr %p) { %x = load <8 x double>, ptr %p\\n"
square += "%y = fmul <8 x double> %x, %x\\n store <8 x double> %y, ptr %p\\n ret void }"
print(json.dumps(machine.emit_assembly(binding.parse_assembly(square)).split()))
"""
    assert "mulpd" in printed_by(code, tmp_path, NUMBA_ENABLE_AVX="0")  # AVX's is vmulpd.
