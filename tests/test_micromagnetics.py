"""What the micromagnetic check does without OOMMF: its mesh, its judge, and its refusals."""

from types import SimpleNamespace

import numpy as np
import pytest
from studies import command, write_study

from stnolib import StudyError, load_study
from stnolib.analyses.micromagnetics.verdict import verdicts
from stnolib.methods.oommf.mesh import Body, Mesh, mesh_of
from stnolib.methods.oommf.motion import motion_of
from stnolib.model import Device
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.results.folder import Folder

MAGNET = {"diameter": "60 nm", "thickness": "3 nm", "magnetization": "866 kA/m", "damping": 0.02}
ONE, TWO = ({"oscillators": [{"efficiency": 0.3}] * count} for count in (1, 2))
GAP = {"separation": "20 nm"}
UNEVEN = {"oscillators": [{"efficiency": 0.3, "thickness": f"{t} nm"} for t in (0.1, 30)]}
WIRED = {"resistance": "100 ohm", "magnetoresistance": "20 %", "load": "50 ohm"}


def study_of(device=ONE, section=None, **keys):
    section = {"current": ["-0.2 mA", "-0.4 mA"]} | (section or {})
    return load_study({"device": MAGNET | device, "micromagnetics": section} | keys)


@pytest.mark.parametrize(
    ("device", "section", "keys", "cause"),
    [
        (ONE | {"demagnetization": "thin-film"}, {}, {}, "factors from the shape"),
        (ONE | WIRED, {}, {"connections": ["loaded-series"]}, "no circuit"),
        (TWO, GAP, {"coupling": {"law": "none"}}, "true stray fields"),
        (TWO, {}, {"coupling": {"spacer": "1 nm", "mutual_efficiency": 0.1}}, "mutual_efficiency"),
        (UNEVEN, {}, {"coupling": {"spacer": "1 nm"}}, "one height"),
        (ONE | {"kind": "vortex", "gyration_frequency": "1 GHz"}, {}, {}, "overrules"),
        (ONE | {"kind": "vortex", "field": "2 T"}, {}, {}, "saturated"),
        (ONE, {"cell": "9 nm"}, {}, "too coarse for the exchange length"),
        (TWO, {"separation": "1 nm"}, {}, "too coarse for the gap"),
        (ONE, {"diameter": ["60 nm", "3000 nm"]}, {}, "past the limit"),
    ],
)
def test_what_oommf_cannot_mirror_is_refused(device, section, keys, cause):
    with pytest.raises(StudyError, match=cause):
        study_of(device, section, **keys)


def test_a_universal_oscillator_is_refused():
    device = {"kind": "universal", "base_frequency": "10 GHz", "base_linewidth": "200 MHz"}
    device |= {"nonlinear_shift": "1 GHz", "threshold_current": "1 mA", "oscillators": [{}]}
    with pytest.raises(StudyError, match="no shape or material"):
        load_study({"device": device, "micromagnetics": {"current": "2 mA"}})


def test_each_point_and_mesh_is_a_job_that_depends_on_the_exchange(tmp_path, monkeypatch):
    monkeypatch.setenv("STNO_JOB_SECONDS", "1e6")
    soft, stiff = (
        {tile.path for tile in Plan(Targets(study_of(device), Folder(tmp_path))).to_compute}
        for device in (ONE, ONE | {"exchange_stiffness": "20 pJ/m"})
    )
    assert len(soft) == len(stiff) == 4
    assert not soft & stiff


@pytest.mark.long
def test_without_oommf_a_run_fails_before_any_job(tmp_path):
    keys = {"device": MAGNET | ONE, "coupling": {}, "micromagnetics": {"current": "-0.2 mA"}}
    write_study(tmp_path / "my.yaml", **keys)
    printed = command("stno", "run", "my.yaml", cwd=tmp_path, code=1, PATH="/usr/bin:/bin")
    assert "-c conda-forge oommf" in printed
    assert not list(tmp_path.rglob("*.parquet"))


def test_a_staircase_has_the_area_and_nearly_the_factors_of_its_ellipse():
    device = Device(1).at(length_nm=100, width_nm=50, thickness_nm=2)
    mesh = mesh_of(device, 1.0)
    assert mesh.bodies[0].mask.sum() == pytest.approx(np.pi / 4 * 5000, rel=2e-3)
    assert mesh.factors(mesh.bodies[0]) == pytest.approx([0.02349, 0.06171, 0.9148], abs=2e-3)
    cube = Body(0, range(2), (1.4, 1.4))
    assert Mesh(1.0, 1.0, (cube,)).factors(cube) == pytest.approx([1 / 3] * 3)


TIME = 0.005 * np.arange(1500)


def cone(f_GHz, radius=0.8):
    phase, radius = 2 * np.pi * f_GHz * TIME, radius + 0 * TIME
    return np.column_stack([radius * np.cos(phase), radius * np.sin(phase), (1 - radius**2) ** 0.5])


@pytest.mark.parametrize(
    ("magnets", "outcome", "f_GHz"),
    [
        ([cone(7)], "solo", [7]),
        ([cone(7)[:, [2, 0, 1]]], "solo", [7]),
        ([cone(7), cone(-7)], "PL", [7, 7]),
        ([cone(7), cone(8)], "AS", [7, 8]),
        ([cone(7), cone(7, 0.02)], "solo", [7, 0]),
        ([cone(7, 0.01 * np.exp(-TIME))], "S", [0]),
        ([cone(7, 1e-4 * np.exp(TIME / 4))], "unresolved", None),
        ([cone(7, 0.8 * np.exp(-TIME / 50))], "unresolved", None),
        ([cone(7 + TIME / 100)], "unresolved", None),
        ([cone(7), cone(7.001)], "unresolved", None),
    ],
)
def test_only_a_steady_motion_gets_an_outcome(magnets, outcome, f_GHz):
    motion = motion_of(np.stack(magnets, axis=1), 0.005)
    assert motion.outcome == outcome
    assert f_GHz is None or motion.f_GHz == pytest.approx(f_GHz, rel=1e-4)


REST = {"outcome": "S", "f_GHz": 0.0}
BOTH_REST = REST | {"model_outcome": "S", "model_GHz": 0.0}


@pytest.mark.parametrize(
    ("asked", "finer", "verdict", "reason"),
    [
        ({"model_GHz": 7.3}, {"f_GHz": 7.3}, "agrees", ""),
        ({"model_GHz": 9.1}, {}, "differs", "30.0 % too high"),
        ({}, {"f_GHz": 6.6}, "unresolved", "moves from 7 to 6.6 GHz"),
        ({}, REST, "unresolved", "turns, but with cells of 2 nm it rests"),
        ({}, {"outcome": "unresolved"}, "unresolved", "not steady"),
        (REST, {}, "differs", "OOMMF rests, but the model turns"),
        (BOTH_REST, {}, "agrees", ""),
        (BOTH_REST | {"apart": 1.0, "winding": 1, "uniformity": 0.1}, {}, "differs", "a vortex"),
        ({"outcome": "AS", "model_outcome": "PL"}, {}, "differs", "but the model locks"),
        ({"model_outcome": "unresolved"}, {}, "unresolved", "model's own run"),
        ({"missed_GHz": 0.1}, {}, "unresolved", "field-like"),
    ],
)
def test_a_verdict_needs_both_meshes(asked, finer, verdict, reason):
    row = {"outcome": "solo", "f_GHz": 7.0, "model_outcome": "solo", "model_GHz": 7.0}
    row |= {"why": "", "model_why": "", "cell_nm": 2, "time_ns": 5, "uniformity": 1, "winding": 0}
    row |= {"apart": 0, "missed_GHz": 0, "fastest_GHz": 20} | asked
    ((word, why),) = verdicts([SimpleNamespace(**row)], [SimpleNamespace(**row | finer)], False)
    assert word == verdict
    assert reason in why
