"""Noise on devices unlike the paper's: alone, under a source and behind a load."""

import numpy as np
import pytest
from any_device import study_keys
from devices import reference
from studies import make_tables, tables_in

from stnolib import StudyError, analyse, load_study, simulate, trajectory
from stnolib.analyses.catalog import request_of
from stnolib.pipeline.drawing import draw_all
from stnolib.results.folder import Folder


def warm(name, **section):
    return analyse(load_study(study_keys(name) | {"thermal": section}), "thermal")


def test_mumax3s_thermal_switching():
    side = 2 * np.sqrt(100 / np.pi)  # of a cylinder with the volume of a cube of 10 nm
    device = {"diameter": f"{side} nm", "thickness": "10 nm", "magnetization": "1000 kA/m"}
    device |= {"damping": 0.1, "anisotropy": "2.5 kJ/m^3", "oscillators": [{"efficiency": 0.5}]}
    study = load_study({"device": device | {"demagnetization": [1 / 3] * 3}})
    asked = {"current_mA": 0, "start": [(0, 0, 1)], "duration_ns": 5, "samples": 2}
    ends = [
        trajectory(study, temperature_K=100, seed=seed, **asked).mz1.iloc[-1] for seed in range(300)
    ]
    assert np.mean(ends) == pytest.approx(0.8366, abs=0.025)  # three standard errors


@pytest.mark.parametrize(("name", "current"), [("perp-ellipse", -0.7), ("in-plane", 1.0)])
def test_a_cold_line_has_the_orbits_frequency_and_width(name, current):
    exact = reference("devices/characteristics").set_index(["device", "current_mA"]).loc[name]
    exact = exact.loc[current]
    kelvin = 300 * 0.1 * exact.relaxation_MHz / exact.linewidth_MHz
    width = exact.linewidth_MHz * kelvin / 300
    section = {"temperature": f"{kelvin} K", "current": f"{current} mA", "realizations": 16}
    (row,) = warm(name, duration=f"{6e4 / width} ns", **section)["thermal"].itertuples()
    assert row.f1_GHz == pytest.approx(exact.f_GHz, rel=2e-3)
    assert row.linewidth1_MHz == pytest.approx(width, rel=0.2)
    assert np.isnan([row.f2_GHz, row.separation_nm, row.slips_per_ns]).all()


def test_a_magnet_that_noise_shakes_at_rest_does_not_turn():
    rows = warm("in-plane", temperature="300 K", current="0.05 mA", duration="100 ns")["thermal"]
    assert rows[["noiseless_outcome", "line1"]].to_numpy().tolist() == [["S", "stopped"]]


def test_a_source_holds_the_phase_inside_its_range_until_noise_makes_it_slip():
    section = {"current": "-0.5 mA", "ac_field": "0.5 mT", "frequency": ["8.3 GHz", "9 GHz"]}
    section |= {"temperature": ["0 K", "3 K", "300 K"], "duration": "200 ns", "realizations": 8}
    rows = warm("perp-disc", **section)["thermal"].set_index(["frequency_GHz", "temperature_K"])
    inside, outside = rows.loc[8.3], rows.loc[9.0]
    assert inside.f1_GHz[[0, 3]].tolist() == pytest.approx([8.3, 8.3], rel=1e-4)
    assert inside.slips_per_ns[[0, 3]].tolist() == [0, 0]
    assert inside.locked_share[3] == 1
    assert inside.coherence[0] == pytest.approx(1, abs=1e-3)
    assert inside.coherence[3] > 0.98 > inside.coherence[300] > outside.coherence[300]
    assert inside.slips_per_ns[300] > 0.05
    # Adler's beat, from the free frequency and half of the hold range.
    beat = np.sqrt((9 - 8.210862) ** 2 - 0.3193**2)
    assert outside.slips_per_ns[0] == pytest.approx(9 - outside.f1_GHz[0], abs=1 / 200)
    assert outside.slips_per_ns[0] == pytest.approx(beat, rel=0.1)


def test_a_clamshell_that_slips_beside_its_capture_range_is_not_counted_as_locked():
    """It turns freely at 5.28 GHz, and the source holds it from 9.3 but captures it from 10.15."""
    device = {"length": "110 nm", "width": "60 nm", "thickness": "2.5 nm", "field": "60 mT"}
    section = {"current": "0.5 mA", "ac_current": "0.1 mA", "frequency": "10 GHz", "order": 2}
    section |= {"temperature": ["0 K", "50 K"], "duration": "100 ns", "realizations": 8}
    keys = study_keys("in-plane", **device, oscillators=[{"efficiency": 0.4}])
    study = load_study(keys | {"thermal": section})
    quiet, noisy = analyse(study, "thermal")["thermal"].itertuples()
    assert quiet.noiseless_outcome == "solo"
    # The mean frequency is that of the lock for one share of the time, and about free for the rest.
    # A stay that counts as locked also holds the slip that ends it.
    held = (quiet.f1_GHz - noisy.f1_GHz) / (quiet.f1_GHz - 5)
    assert quiet.locked_share == 0
    assert 0.1 < held < noisy.locked_share < held + 0.3


def test_the_voltage_spectrum_integrates_to_the_power(tmp_path):
    section = {"temperature": ["0.01 K", "300 K"], "current": "2.5 mA", "separation": "100 nm"}
    keys = {"thermal": section | {"duration": "300 ns", "realizations": 8}, "name": "small"}
    keys |= {"connections": ["loaded-parallel"], "figures": {"dpi": 50}}
    study = load_study(study_keys("wired-pair") | keys)
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    power = tables["thermal"].power_nW.to_numpy()
    assert power[0] == pytest.approx(741.88, rel=0.01)
    load = tables["thermal_spectra"].query("signal == 'load'")
    hertz = 1e9 * (load.f_high_GHz - load.f_low_GHz)
    nanowatts = 1e6 * 10 ** (load.density_dBm_per_Hz / 10) * hertz
    assert nanowatts.groupby(load.temperature_K).sum().tolist() == pytest.approx(power, rel=0.03)
    folder = Folder(tmp_path / "results" / "small")
    draw_all(folder, request_of(study, "thermal"))
    assert list(folder.figures.glob("thermal_voltage_loaded-parallel*.png"))


def test_without_noise_an_unequal_pair_gives_its_run():
    point = {"current": "-0.8 mA", "separation": "20 nm", "duration": "100 ns"}
    row = warm("unequal-pair", temperature="0 K", **point)["thermal"].iloc[0]
    run = simulate(load_study(study_keys("unequal-pair")), current_mA=-0.8, separation_nm=20)
    assert [row.f1_GHz, row.f2_GHz] == pytest.approx(2 * run.f1_GHz.tolist(), rel=1e-4)
    assert (row.slips_per_ns, row.locked_share) == (0, 1)


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"frequency": "8 GHz"}, "frequency: .*the source has no amplitude"),
        ({"ac_field": "1 mT"}, "ac_field: .*the source has no frequency"),
        ({"order": 2}, "order: there is no source"),
    ],
)
def test_half_a_source_is_refused_by_name(keys, fault):
    with pytest.raises(StudyError, match=f"thermal.{fault}"):
        warm("perp-disc", temperature="1 K", current="-0.5 mA", **keys)
