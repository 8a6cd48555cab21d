"""A doubtful macrospin is said to be so, beside its numbers."""

import numpy as np
import pytest
from scipy.optimize import minimize
from studies import make_tables

from stnolib import analyse, load_study, simulate, trajectory
from stnolib.analyses.catalog import analyses_of
from stnolib.pipeline.drawing import draw_all
from stnolib.report.writing import write_report
from stnolib.results.folder import Folder
from stnolib.study import study_warnings
from stnolib.study.doubts import CORE

IN_PLANE = {"field_polar": "90 deg"}


def permalloy(diameter=180, thickness=20, section=None, **keys):
    device = {"diameter": f"{diameter} nm", "thickness": f"{thickness} nm", "damping": 0.01}
    device |= {"magnetization": "800 kA/m", "oscillators": [{"efficiency": 0.4}]} | keys
    section = {"current": "0 mA"} | (section or {})
    keys = {"name": "small", "figures": {"dpi": 50}, "characteristics": section}
    return load_study(keys | {"device": device})


@pytest.mark.parametrize(
    ("diameter", "thickness", "keys", "is_vortex"),
    [
        (180, 20, {}, True),
        (100, 15, {}, True),
        (100, 5, {}, False),
        (30, 20, {}, False),
        (180, 2, {}, False),
        (180, 20, {"demagnetization": "thin-film"}, True),
        (180, 20, {"exchange_stiffness": "100 pJ/m"}, False),
        (180, 20, {"field": "10 mT"} | IN_PLANE, True),
        (180, 20, {"field": "-150 mT"} | IN_PLANE, False),
        (180, 20, {"field": "150 mT"}, True),
        (180, 20, {"field": "1200 mT"}, False),
        (180, 20, {"anisotropy_field": "1200 mT"}, False),
    ],
)
def test_a_vortex_needs_size_and_a_weak_field(diameter, thickness, keys, is_vortex):
    said = " ".join(study_warnings(permalloy(diameter, thickness, **keys)))
    assert ("vortex" in said) == is_vortex


def test_the_cores_energy_is_the_least_of_any_profile():
    edges = np.linspace(0, 8, 81)  # in exchange lengths
    radii, step = (edges[1:] + edges[:-1]) / 2, edges[1]

    def energy(inner):
        polar = np.r_[0, inner, np.pi / 2]
        mean = (polar[1:] + polar[:-1]) / 2
        density = (np.diff(polar) / step) ** 2 + (np.sin(mean) / radii) ** 2 + np.cos(mean) ** 2
        return step * density @ radii

    least = minimize(energy, np.arctan(edges[1:-1]), method="L-BFGS-B", options={"maxfun": 10**5})
    assert least.fun - np.log(8) == pytest.approx(CORE, abs=0.01)


def test_an_axis_that_passes_through_a_vortex_is_named():
    fields = {"field": ["-200 mT", "0 mT", "200 mT"]}
    study = permalloy(section=fields, field="200 mT", **IN_PLANE)
    (warning,) = study_warnings(study)
    assert warning.startswith("characteristics: the ground state is likely a vortex at some")
    with pytest.warns(UserWarning, match="vortex"):
        analyse(study, "characteristics")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("run", [simulate, trajectory])
def test_a_run_warns_its_caller_of_the_device_that_it_ran(run):
    asked = {"current_mA": 0, "duration_ns": 0.1}
    run(permalloy(), thickness_nm=2, **asked)
    for study, keys, word in (
        (permalloy(), {}, "vortex"),
        (permalloy(thickness=2), {"thickness_nm": 20}, "vortex"),
        (permalloy(400, 1), {}, "exchange lengths wide"),
    ):
        with pytest.warns(UserWarning, match=word) as caught:
            run(study, **asked, **keys)
        assert [each.filename for each in caught] == [__file__]


def test_the_doubt_comes_before_the_answer(tmp_path):
    study, folder = permalloy(), Folder(tmp_path / "results" / "small")
    make_tables(study, tmp_path)
    for analysis in analyses_of(study):
        draw_all(folder, analysis)
    write_report(folder, study)
    page = folder.report.read_text(encoding="utf-8")
    assert page.count("likely a vortex") == 1
    assert page.index("likely a vortex") < page.index('class="lead"') < page.index("<img")
    assert "vortex" in folder.summary.read_text(encoding="utf-8").splitlines()[0]
