"""Vortices, universal oscillators and stacks, against independent values and closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from planar import path, random_pair, universals, vortex_tensor, vortices

from stnolib import analyse, load_study, simulate, trajectory
from stnolib.analyses.catalog import analyses_of
from stnolib.methods.thresholds.onsets import rest_end
from stnolib.model.couplings import dipolar
from stnolib.model.system import System
from stnolib.model.tensors import Shape, coaxial_tensor, own_factors

DATA = Path(__file__).parent / "data" / "kinds"
EXPELLED, REVERSES, SATURATED = "the core is expelled", "the core reverses", "the disc is saturated"


def study_of(name, device=(), **sections):
    keys = yaml.safe_load((DATA / f"{name}.yaml").read_text())
    return load_study(keys | {"device": keys["device"] | dict(device)} | sections)


def rows_of(name):
    return list(pd.read_csv(DATA / f"{name}.csv").itertuples(index=False))


def headlines(study, section, tables):
    (request,) = (each for each in analyses_of(study) if each.section == section)
    return " ".join(each.text for each in request.findings(tables) if each.is_headline)


@pytest.mark.parametrize("row", rows_of("runs"), ids=lambda row: f"{row[0]}-{row[3]}")
def test_the_reference_runs(row):
    point = {"current_mA": row.current_mA, "separation_nm": row.separation_nm}
    starts = ["aligned", "random-1", "random-2"]
    runs = simulate(study_of(row.device), connection=row.connection, start=starts, **point)
    assert set(runs.outcome) == {row.outcome}
    for name in ("f1_GHz", "f2_GHz", "amplitude1", "amplitude2"):
        np.testing.assert_allclose(runs[name], getattr(row, name), rtol=1e-4)
    np.testing.assert_allclose(runs.locked_angle_rad, row.locked_angle_rad, atol=0.005)


@pytest.mark.parametrize("name", ["vortex", "universal"])
def test_the_reference_characteristics_and_onsets(name):
    exact = pd.read_csv(DATA / "characteristics.csv").query("device == @name")
    study = study_of(name, characteristics={"current": [f"{i} mA" for i in exact.current_mA]})
    found = analyse(study, "characteristics")["characteristics"]
    assert found.state.tolist() == exact.state.tolist()
    for column in exact.columns[3:]:
        np.testing.assert_allclose(found[column], exact[column], rtol=1e-4)


@pytest.mark.parametrize("row", rows_of("onsets"), ids=lambda row: row.device)
def test_the_reference_onsets(row):
    end = rest_end(System(study_of(row.device).physics()), np.nan, row.polarity)
    assert end.position == pytest.approx(row.current_mA, rel=1e-5)


@pytest.mark.parametrize("row", [row for row in rows_of("locking_ranges") if row.by == "full"])
def test_the_reference_locking_ranges(row):
    source = {"ac_current": f"{row.ac_current_mA} mA", "ac_field": f"{row.ac_field_mT} mT"}
    keys = source | {"current": f"{row.current_mA} mA", "orders": row.order}
    found = analyse(study_of(row.device, injection=keys), "injection")["locking_ranges"]
    ends = [name for name in row._fields if name.endswith("_GHz")]
    exact, width = [getattr(row, name) for name in ends], row.hold_high_GHz - row.hold_low_GHz
    np.testing.assert_allclose(found[ends].to_numpy()[0], exact, atol=0.002 * width, rtol=0)


def test_the_modes_of_each_rest_of_a_stack():
    exact = pd.read_csv(DATA / "stack_modes.csv")
    study = study_of("stack", characteristics={"field": [f"{b} mT" for b in exact.field_mT]})
    found = analyse(study, "characteristics")["characteristics"]
    aligned = found[found.from_aligned].pivot(index="field_mT", columns="mode").resonance_GHz
    np.testing.assert_allclose(aligned, exact[["low_GHz", "high_GHz"]], rtol=1e-6)
    other = found.query("field_mT == 40 and mx < -0.99")
    np.testing.assert_allclose(other.resonance_GHz, [3.4868, 15.3673], atol=1e-4)


def test_the_path_of_a_stack():
    exact = pd.read_csv(DATA / "stack_path.csv")
    start = exact.iloc[0, 2:].to_numpy().reshape(2, 3)
    found = trajectory(study_of("stack"), current_mA=0.5, start=start, duration_ns=0.5, samples=3)
    np.testing.assert_allclose(found, exact[found.columns], atol=1e-5)


def chen(count=4, **sections):
    """J. Appl. Phys. 115, 134306 (2014)."""
    ks = [(1 + p) ** 3 / (4 * p**1.5) for p in (0.36, 0.38, 0.40, 0.42)][:count]
    device = {"length": "70 nm", "width": "60 nm", "thickness": "3 nm", "magnetization": "866 kA/m"}
    device |= {"damping": 0.02, "demagnetization": "thin-film"}
    device["in_plane_anisotropy_field"] = "8.706 mT"
    device["oscillators"] = [{"efficiency": 1 / (3 * k - 4), "skew": k / (3 * k - 4)} for k in ks]
    coupling = {"spacer": "39.9 nm", "law": sections.pop("law", "point-dipole")}
    return load_study({"device": device, "coupling": coupling} | sections)


def test_four_stacked_layers_lock_as_chen_found():
    columns = [f"f{n}_GHz" for n in (1, 2, 3, 4)]
    alone, together = (simulate(chen(law=law), current_mA=-1) for law in ("none", "point-dipole"))
    assert (alone.outcome[0], together.outcome[0]) == ("AS", "PL")
    np.testing.assert_allclose(alone[columns].iloc[0], [9.532, 10.074, 10.598, 11.102], atol=1e-3)
    np.testing.assert_allclose(together[columns].iloc[0], 10.304, atol=1e-3)


def test_a_stack_is_locked_if_all_layers_that_precess_are():
    """The top layer is held by its anisotropy, and has no torque."""
    keys = chen(3).resolved()
    keys["device"]["oscillators"][2] |= {"efficiency": 0, "in_plane_anisotropy_field": "2 T"}
    run = simulate(load_study(keys), current_mA=-1).iloc[0]
    assert (run.outcome, run.f3_GHz) == ("PL", 0) and run.f1_GHz > 9


def test_a_stacks_orbit_has_the_agility_of_its_runs():
    row = analyse(chen(2, characteristics={"current": "-1 mA"}), "characteristics")[
        "characteristics"
    ]
    row = row[row.state == "PL"].iloc[0]
    study = load_study(chen(2).resolved() | {"tolerance": 1e-7})
    f = simulate(study, current_mA=[-1.002, -1, -0.998], start="locked").f1_GHz
    assert row.f_GHz == pytest.approx(f[1], rel=1e-6)
    assert row.agility_GHz_per_mA == pytest.approx((f[2] - f[0]) / 0.004, rel=1e-3)


def test_the_tensors():
    device = study_of("vortex", {"oscillators": [{}, {}]}).physics()
    np.testing.assert_allclose(dipolar.tensor(device, 50)[:2], [-0.00381981, 0.00173871], rtol=1e-5)
    close = dipolar.tensor(device.at(diameter2_nm=140), 8)[:2]
    np.testing.assert_allclose(close, vortex_tensor(100, 70, 10, 178), rtol=1e-3)
    layer = coaxial_tensor(Shape(100, 50, 3), 2, 0.9)[:3]
    np.testing.assert_allclose(layer, [0.0134123, 0.0331416, -0.0465540], rtol=1e-5)
    halves = np.add(own_factors(Shape(100, 50, 2)), coaxial_tensor(Shape(100, 50, 2), 2, 0)[:3])
    np.testing.assert_allclose(halves, own_factors(Shape(100, 50, 4)), rtol=1e-12)
    near, far = (np.multiply(coaxial_tensor(Shape(9, 9, 2), 2, g - 2), g**3) for g in (1799, 1801))
    np.testing.assert_allclose(near, far, rtol=1e-3)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["vortex", "universal"])
def test_a_random_pair_follows_dop853(kind, seed):
    keys, gap, current = random_pair(kind, seed)
    if kind == "vortex" and seed:  # A field in the plane takes the other stepper.
        keys["device"] |= {"field_polar": "3 deg", "field_azimuth": "40 deg"}
    study, start, current = load_study(keys), [(0.3, 0.1), (-0.2, 0.4)], current or 2.0
    device = study.physics()
    times = np.linspace(0, 30 / device.frequency_unit_GHz, 4)
    point = {"current_mA": current, "separation_nm": gap, "duration_ns": times[-1]}
    found = trajectory(study, start=start, samples=4, **point)[["x1", "y1", "x2", "y2"]]
    rate = (vortices if kind == "vortex" else universals)(device, gap)
    np.testing.assert_allclose(
        found, path(rate, start, [current] * 2, times).reshape(4, 4), atol=3e-4
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_closed_forms_of_a_universal_oscillator(seed):
    keys, _, current = random_pair("universal", seed)
    keys["device"] |= {"oscillators": [{}], "threshold_current": "-2 mA"}
    study = load_study({"device": keys["device"], "characteristics": {"current": f"{-current} mA"}})
    (row,) = analyse(study, "characteristics")["characteristics"].itertuples()
    one = {key: study.physics()[key][0] for key in study.physics().kind.keys}
    j, q, loss = current / 2, one["nonlinear_damping"], np.pi * one["base_linewidth"]
    power, nu = (j - 1) / (j + q), 2e3 * np.pi * one["nonlinear_shift"] / (loss * (j + q))
    f = one["base_frequency"] + one["nonlinear_shift"] * power - one["current_shift"] * current
    width = (1 + nu**2) * loss * 1e-3 / (2 * np.pi * power)
    found = row.f_GHz, row.amplitude**2, row.relaxation_MHz, row.linewidth_MHz
    np.testing.assert_allclose(found, (f, power, (j - 1) * loss / (2 * np.pi), width), rtol=1e-5)


def test_a_vortex_is_outside_beyond_each_limit():
    study = study_of("vortex")
    runs = simulate(study, current_mA=[2.15, 2.17, 40], field_mT=[0, 1500])
    assert runs.outcome.tolist() == ["solo"] + ["outside"] * 5
    assert runs.reason[1:].tolist() == [SATURATED, EXPELLED, SATURATED, EXPELLED, SATURATED]
    assert 0.79 < runs.amplitude1[0] < 0.8 and runs.f1_GHz[1:].isna().all()
    fast = simulate(study, current_mA=[1.92, 1.94], field_mT=400)
    speed = 2 * np.pi * fast.f1_GHz[0] * 100 * fast.amplitude1[0]
    assert 0.98 < speed / (1.66 * 1.76e11 * np.sqrt(1e-7 * 13e-12)) < 1
    assert fast.reason.fillna("").tolist() == ["", REVERSES]


def test_an_orbit_beside_the_centre_is_outside_once_its_far_side_is():
    study = study_of("vortex", {"field": "8 mT", "field_polar": "90 deg"})
    currents, rate = np.arange(1.7, 2.1, 0.02), vortices(study.physics(), 0.0)
    first = (simulate(study, current_mA=currents).outcome == "outside").argmax()
    point = {"duration_ns": 1500, "samples": 2, "start": [(0.5, 0)]}
    farthest = []
    for current in currents[first - 1 : first + 1]:
        end = trajectory(study, current_mA=current, **point)[["x1", "y1"]].iloc[-1]
        farthest.append(
            np.hypot(*path(rate, end, [current], np.linspace(0, 2.5, 400))[:, 0].T).max()
        )
    assert farthest[0] < 0.8 < farthest[1]


def test_every_section_says_where_the_core_is_expelled():
    currents = {"current": ["2 mA", "3 mA"]}
    sections = {"thresholds": {}, "phase_diagram": currents, "characteristics": currents}
    sections["branches"] = {"current": {"from": "0 mA", "to": "3 mA"}}
    study = study_of("vortex", **sections)
    tables = {name: analyse(study, name) for name in sections}
    for name, own in tables.items():
        assert EXPELLED in headlines(study, name, own), name
    for name in ("phase_diagram", "characteristics"):
        assert tables[name][name].state.tolist() == ["solo", "outside"]
    last = tables["branches"]["branches"].iloc[-1]
    assert (last.end, last.amplitude1) == ("outside", pytest.approx(0.8, abs=1e-4))
    edge = tables["thresholds"]["state_edges"].query("reason == @EXPELLED")
    assert edge.current_mA.tolist() == pytest.approx([last.current_mA], rel=1e-4)


@pytest.mark.long
def test_a_lock_that_lasts_until_a_core_is_expelled_has_no_threshold():
    rows = analyse(study_of("vortex-pair", thresholds={"separation": "300 nm"}), "thresholds")
    rows = rows["thresholds"].query("polarity == 1 and protocol == 'ramp'").set_index("threshold")
    assert rows.status["I_c"] == "found" and rows.status["I'_c"] == "outside"
    assert rows.reason["I'_c"].startswith(EXPELLED) and np.isnan(rows.current_mA["I'_c"])


def test_a_pair_is_connected_so_that_both_are_excited():
    assert study_of("vortex-pair").connections == study_of("stack").connections == ("parallel",)
    assert study_of("vortex-opposed").connections == ("serial",)
