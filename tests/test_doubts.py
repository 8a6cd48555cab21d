"""A doubtful macrospin is said to be so, beside its numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from studies import ROOT, make_tables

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


def test_the_warning_covers_every_miss_of_the_micromagnetic_map_and_few_hits():
    """The map is OOMMF's, from benchmarks/macrospin_map.py."""
    rows = pd.read_csv(ROOT / "tests" / "data" / "macrospin-map.csv").query(
        "outcome != 'unresolved'"
    )
    material = {"magnetization": "866 kA/m", "exchange_stiffness": "13 pJ/m", "damping": 0.04}
    devices = {
        "perpendicular polarizer": (1, 2, {}),
        "in-plane": (1.5, 1, {"field": "80 mT", "polarizer_polar": "90 deg"} | IN_PLANE),
        "perpendicular field": (1, 1, {"field": "1300 mT"}),
    }

    def is_warned(row):
        oblong, asymmetry, keys = devices[row.device]
        sizes = {"length": row.length_nm, "width": row.length_nm / oblong}
        device = {key: f"{size} nm" for key, size in sizes.items()} | material | keys
        device |= {"thickness": f"{row.thickness_nm} nm"}
        device |= {"oscillators": [{"polarization": 0.38, "asymmetry": asymmetry}]}
        section = {"current": f"{row.current_mA} mA"}
        study = load_study({"device": device, "characteristics": section})
        return "precesses unevenly" in " ".join(study_warnings(study))

    warned = np.array([is_warned(row) for row in rows.itertuples()])
    is_off = (abs(rows.model_GHz - rows.f_GHz) > 0.05 * rows.f_GHz).to_numpy()
    assert is_off.sum() > 10
    assert warned[is_off].all()
    assert warned[~is_off].mean() < 0.3


@pytest.mark.parametrize(
    ("diameter", "thickness", "current", "is_warned"),
    [(20, 2, 0.03, 0), (36, 2, 0.2, 0), (60, 3, 0.2, 0), (60, 3, 0.4, 1), (60, 3, 0.6, 1)],
)
def test_the_warning_holds_at_another_damping(diameter, thickness, current, is_warned):
    """OOMMF's frequency is within 3 % of the first three, and over 15 % from the others."""
    keys = {"magnetization": "866 kA/m", "exchange_stiffness": "13 pJ/m", "damping": 0.02}
    keys |= {"oscillators": [{"polarization": 0.38, "asymmetry": 2}]}
    study = permalloy(diameter, thickness, {"current": f"-{current} mA"}, **keys)
    assert ("`micromagnetics`" in " ".join(study_warnings(study))) == is_warned


def test_an_axis_that_passes_through_a_vortex_is_named():
    fields = {"field": ["-200 mT", "0 mT", "200 mT"]}
    study = permalloy(section=fields, field="200 mT", **IN_PLANE)
    _, warning = study_warnings(study)
    assert warning.startswith("characteristics: the ground state is likely a vortex at some")
    with pytest.warns(UserWarning, match="vortex"):
        analyse(study, "characteristics")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("run", [simulate, trajectory])
def test_a_run_warns_its_caller_of_the_device_that_it_ran(run):
    asked = {"current_mA": 0, "duration_ns": 0.1}
    run(permalloy(), diameter_nm=40, thickness_nm=2, **asked)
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
