"""Vortices, universal oscillators and stacks under noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import constants
from studies import make_tables, tables_in
from test_kinds_arrays import FAST, WIRED, keys_of

from stnolib import analyse, load_study, simulate, trajectory
from stnolib.analyses.catalog import request_of
from stnolib.pipeline.drawing import draw_all
from stnolib.results.folder import Folder


def warm(keys, **section):
    section = {"temperature": "300 K", "realizations": 8} | section
    return load_study(keys | {"thermal": section})


def means(keys, **section):
    return analyse(warm(keys, **section), "thermal")["thermal"]


@pytest.mark.long
def test_the_universal_line_has_the_closed_forms_width():
    keys = keys_of("universal", **FAST, thermal_power=0.008)
    section = {"current": "3 mA", "temperature": "150 K", "duration": "5000 ns"}
    row = means(keys, **section, realizations=192).iloc[0]
    loss, power = 0.4 * np.pi, 0.5
    nonlinearity = 2 * np.pi / (loss * 4)
    width = (1 + nonlinearity**2) * loss * 0.004 / (2 * np.pi * power)
    assert row.linewidth1_MHz == pytest.approx(1e3 * width, rel=0.08)
    assert row.f1_GHz == pytest.approx(2 + power - 0.15, rel=2e-3)
    assert row.squared_amplitude1 == pytest.approx(power, rel=0.01)


@pytest.mark.parametrize("eta", [0.0005, 0.0025, 0.02])
def test_the_power_at_zero_current_is_the_thermal_one_and_no_oscillation(eta):
    keys = keys_of("universal", **FAST, thermal_power=eta, nonlinear_damping=0)
    rows = means(keys, current="0 mA", temperature=["150 K", "300 K"], duration="2000 ns")
    assert_allclose(rows.squared_amplitude1, [eta / 2, eta], rtol=0.03)
    assert rows[["line1", "f1_GHz"]].to_numpy().tolist() == [["stopped", 0]] * 2


@pytest.mark.parametrize(("field_mT", "polarity"), [(0, 1), (300, 1), (300, -1)])
def test_a_vortex_at_rest_obeys_equipartition(field_mT, polarity):
    keys = keys_of("vortex", damping=0.1, field=f"{field_mT} mT", core_polarity=polarity)
    asked = {"current_mA": 0, "duration_ns": 20_000, "samples": 20_001, "temperature_K": 300}
    path = trajectory(load_study(keys), **asked)
    tilt = path.mz1[0]
    assert tilt == pytest.approx(field_mT / 890, rel=0.03)
    # The field changes G and the frequency, each by a factor 1 ∓ p cos θ.
    gyration = 2 * np.pi * 8e5 * 1e-8 / 1.76e11
    stiffness = gyration * 2 * np.pi * 0.45484e9 * (1 - tilt**2) * 1e-14
    square = (path.x1**2 + path.y1**2).mean()
    assert square == pytest.approx(2 * constants.k * 300 / stiffness, rel=0.04)


@pytest.mark.parametrize(
    ("name", "connection", "gap", "locked", "beat"),
    [
        ("vortex-pair", "parallel", 50, 0.5069602, 0.0133158),
        ("vortex-opposed", "serial", 100, 0.5050996, 0.0132109),
    ],
)
def test_vortices_lock_or_slip_whichever_way_they_gyrate(name, connection, gap, locked, beat):
    keys = keys_of(name) | {"connections": [connection]}
    section = {"current": "1.8 mA", "separation": [f"{gap} nm", "900 nm"], "duration": "2000 ns"}
    near, far = means(keys, **section, temperature="3 K").itertuples()
    assert_allclose([near.f1_GHz, near.f2_GHz], locked, rtol=2e-4)
    assert (near.slips_per_ns, near.locked_share) == (0, 1)
    assert near.coherence > 0.99 > 0.1 > near.uncoupled_coherence
    assert far.slips_per_ns == pytest.approx(beat, rel=0.03)
    assert far.coherence < 0.2


@pytest.mark.long
def test_a_vortex_that_a_field_has_pushed_aside_keeps_its_frequency():
    keys = keys_of("vortex", field="5 mT", field_polar="90 deg", core_polarity=-1, chirality=-1)
    quiet = simulate(load_study(keys), current_mA=-1.6).iloc[0]
    rest, row = means(keys, current=["-1.6 mA", "0 mA"], temperature="10 K").iloc[::-1].itertuples()
    assert (quiet.outcome, rest.line1) == ("solo", "stopped")
    assert row.f1_GHz == pytest.approx(quiet.f1_GHz, rel=1e-3)
    assert (row.turning_share1, row.hops_per_ns) == (1, 0)


@pytest.mark.long
def test_a_source_holds_a_universal_oscillator_and_a_load_takes_its_power():
    keys = keys_of("universal", **FAST)
    source = {"ac_current": "0.3 mA", "frequency": ["4.25 GHz", "5.5 GHz"], "order": 2}
    held, free = means(keys, current="1.5 mA", temperature="30 K", **source).itertuples()
    assert held.f1_GHz == pytest.approx(2.125, rel=1e-4)
    assert held.slips_per_ns == 0
    assert held.coherence > 0.95 > 0.2 > free.coherence
    assert free.slips_per_ns == pytest.approx(2.75 - free.f1_GHz, rel=0.01)
    keys = keys_of("universal", **FAST, **WIRED) | {"connections": ["loaded-series"]}
    row = means(keys, current="1.5 mA", temperature="30 K").iloc[0]
    quiet = simulate(load_study(keys), current_mA=1.5).iloc[0]
    assert row.power_nW == pytest.approx(quiet.power_nW, rel=0.01)


def test_a_start_outside_the_model_gives_no_numbers_and_narrow_lines_get_advice(tmp_path):
    study = warm(keys_of("vortex"), current=["1.6 mA", "2.05 mA", "3 mA"])
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    inside, close, outside = (row for _, row in tables["thermal"].iterrows())
    assert outside[["noiseless_outcome", "line1", "hysteresis"]].tolist() == ["outside"] * 3
    assert outside.reason.startswith("the core")
    assert outside[["f1_GHz", "mz1", "step_ns"]].isna().all()
    assert (outside.runs, outside.failed_runs) == (0, 0)
    assert inside.past_limit_share == 0 < close.past_limit_share < 0.5
    request = request_of(study, "thermal")
    text = " ".join(finding.text for finding in request.findings(tables))
    assert f"1 point outside the model even without noise ({outside.reason})" in text
    assert "try `duration:" in text
    assert "not finite" not in text


@pytest.mark.long
@pytest.mark.parametrize("count", [2, 8])
def test_each_layer_of_a_stack_has_its_own_frequency_and_line(count, tmp_path):
    device = {"diameter": "60 nm", "thickness": "3 nm", "magnetization": "866 kA/m"}
    device |= {
        "damping": 0.02,
        "oscillators": [{"efficiency": 0.2 + 0.04 * n} for n in range(count)],
    }
    keys = {"device": device, "coupling": {"spacer": "900 nm"}, "name": "small"}
    section = {"current": "-0.5 mA", "temperature": "60 K", "duration": "300 ns"}
    study = warm(keys | {"figures": {"dpi": 50}}, **section)
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    row, layers = tables["thermal"].iloc[0], [str(n + 1) for n in range(count)]
    # So far apart, the last layer is as good as alone.
    lone = means({"device": device | {"oscillators": device["oscillators"][-1:]}}, **section).iloc[
        0
    ]
    assert row[f"f{count}_GHz"] == pytest.approx(lone.f1_GHz, rel=3e-3)
    assert row[f"linewidth{count}_MHz"] == pytest.approx(lone.linewidth1_MHz, rel=0.3)
    assert [row[f"line{n}"] for n in layers] == ["resolved"] * count
    assert row.slips_per_ns == pytest.approx(row.f2_GHz - row.f1_GHz, rel=0.1)
    assert np.isnan(row.separation_nm)
    assert {*tables["thermal_spectra"].signal} == {*layers, "sum"}
    draw_all(folder := Folder(tmp_path / "results" / "small"), request_of(study, "thermal"))
    assert [path.stem for path in folder.figures.glob("*.png")] == ["thermal_spectra_parallel"]
