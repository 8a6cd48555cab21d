"""The fit of vortices, universal oscillators, stacks and pairs, on data from closed forms."""

import numpy as np
import pytest
from any_device import MU0
from ruamel.yaml import YAML
from scipy import constants
from scipy.integrate import quad
from studies import ROOT

from stnolib import analyse, load_study
from stnolib.analyses.catalog import request_of
from stnolib.analyses.fit.power import model_power
from stnolib.analyses.fit.tables import fitted_study
from stnolib.study.faults import Faults
from stnolib.study.measurements import read_measurements
from stnolib.support.errors import StnoError

CURRENT_MA = np.array([0.1, 0.25, 0.4, 0.55, 0.7, 1.3, 1.5, 1.7, 2, 2.3, 2.6, 3, 3.5, 4])
TRUTH = {
    "base_frequency_GHz": 10,
    "base_linewidth_MHz": 400,
    "threshold_current_mA": 1,
    "nonlinear_shift_GHz": 3,
    "nonlinear_damping": 1,
    "thermal_power": 5e-4,
}
GUESS = {
    "base_frequency": "7 GHz",
    "base_linewidth": "1200 MHz",
    "threshold_current": "1.6 mA",
    "nonlinear_shift": "1 GHz",
    "nonlinear_damping": 2,
    "thermal_power": 1.5e-3,
}


def study_of(name, data, vary, device=None, coupling=None, **fit):
    keys = YAML(typ="safe").load(ROOT / "tests/data/kinds" / f"{name}.yaml")
    keys["device"] |= device or {}
    if coupling:
        keys["coupling"] |= coupling
    points = {name: np.asarray(each, float).tolist() for name, each in data.items()}
    section = {"data": "synthetic", "points": points, "vary": list(vary), "starts": 1}
    return load_study(keys | {"fit": section | fit})


def fit_of(study):
    """The rows of `fit`, all tables, the headlines, and the fitted study."""
    tables = analyse(study, "fit")
    said = " ".join(f.text for f in request_of(study, "fit").findings(tables) if f.is_headline)
    again = load_study(YAML(typ="safe").load(fitted_study(tables, study)))
    return tables["fit"].set_index("parameter"), tables, said, again.physics()


def assert_within_errors(rows, truth, close):
    for name, value in truth.items():
        assert abs(rows.value[name] - value) < 3.5 * rows.error[name], name
        assert rows.error[name] < close * abs(value), name


def thermal_mean(j):
    def moment(n):
        return quad(lambda p: p**n * np.exp(-((1 - j) * p + (j + 1) * p * p / 2) / 5e-4), 0, 0.2)[0]

    return moment(1) / moment(0)


def universal():
    j, noise = CURRENT_MA, np.random.default_rng(1).normal(size=(3, len(CURRENT_MA)))
    p = np.array([(each - 1) / (each + 1) if each > 1 else thermal_mean(each) for each in j])
    width = np.where(j > 1, (1 + (15 / (j + 1)) ** 2) * 200 * 5e-4 / p, 400 * (1 - j))
    return {
        "current_mA": j,
        "frequency_GHz": 10 - 0.05 * j + 3 * p * (j > 1) + 0.003 * noise[0],
        "linewidth_MHz": width * np.exp(0.03 * noise[1]),
        "power_nW": 40 * p * np.exp(0.03 * noise[2]),
    }


@pytest.mark.parametrize("threshold", ["1.6 mA", pytest.param("-0.4 mA", marks=pytest.mark.long)])
def test_frequencies_widths_and_powers_give_a_universal_oscillator_back(threshold):
    study = study_of("universal", universal(), GUESS, GUESS | {"threshold_current": threshold})
    rows, tables, _, again = fit_of(study)
    assert list(rows.index.sort_values()) == sorted(TRUTH)
    assert_within_errors(rows, TRUTH, 0.1)
    quality, points = tables["fit_quality"].iloc[0], tables["fit_points"]
    assert abs(quality.power_scale - 40) < 3.5 * quality.power_scale_error < 4
    assert list(points.state) == ["S"] * 5 + ["solo"] * 9
    np.testing.assert_allclose(points.model_power_nW.astype(float), universal()["power_nW"], 0.1)
    assert again["threshold_current"][0] == pytest.approx(rows.value["threshold_current_mA"])


def test_frequencies_alone_do_not_tell_the_linewidth():
    data = {name: universal()[name] for name in ("current_mA", "frequency_GHz")}
    guess = {"base_linewidth": "600 MHz", "nonlinear_shift": "2 GHz"}
    rows, _, said, _ = fit_of(study_of("universal", data, guess, guess))
    assert_within_errors(rows, {"nonlinear_shift_GHz": 3}, 0.01)
    assert "base_linewidth is undetermined (the data cannot tell it)" in said


def test_the_power_in_a_load_is_that_of_a_current_divider():
    wired = {"resistance": "100 ohm", "magnetoresistance": "1 %", "load": "50 ohm"}
    device = study_of("universal", universal(), ["base_frequency"], wired).physics()
    volts = 2e-3 * 0.5 * np.sqrt(1 / 3) * 50 / 150.5  # I ΔR/2 √p, divided
    found = model_power(device, np.array([2.0]), 300)
    assert found == pytest.approx([1e9 * volts**2 / 2 / 50], rel=1e-3)


def gyration(current_mA):
    """In GHz, for ω0/2π = 0.46 GHz, d = 0.016 and no Oersted field; and the core's s²."""
    torque = constants.hbar * 0.3e-3 * current_mA / (2 * constants.e * 8e5 * np.pi * 1e-22)
    turning = 1.76e11 * torque / 2 / 0.016 / (2e9 * np.pi)  # It equals f (1 + ξ s²).
    square = np.maximum((np.sqrt(0.85**2 + 0.6 * (turning / 0.46 - 1)) - 0.85) / 0.3, 0)
    return 0.46 * (1 + 0.25 * square), square


@pytest.mark.parametrize("most", [2.1, pytest.param(2.7, marks=pytest.mark.long)])
def test_a_vortex_is_fitted_from_its_own_values_and_says_where_it_is_outside(most):
    current = np.linspace(1, most, 10)
    frequency, square = gyration(current)
    data = {"current_mA": current, "frequency_GHz": frequency}
    study = study_of("vortex", data, ["gyration_frequency", "damping_factor"], {"oersted": 0})
    rows, tables, said, again = fit_of(study)
    assert list(rows.status) == ["determined"] * 2
    assert again["gyration_frequency"][0] == pytest.approx(0.46, rel=1e-3)
    assert again["damping_factor"][0] == pytest.approx(1.6, rel=3e-3)
    assert list(tables["fit_points"].state == "outside") == list(square > 0.64)
    assert ("outside its model" in said) == (most > 2.5)


@pytest.mark.long
def test_a_vortex_tells_its_damping_only_over_its_efficiency():
    current = np.linspace(1, 2.1, 10)
    data = {
        "current_mA": current,
        "frequency_GHz": gyration(current)[0] + 2e-4 * np.sin(np.arange(10) ** 2),
    }
    device = {"oersted": 0, "damping": 0.013, "damping_factor": 1.6}
    vary = ["magnetization", "damping", "efficiency"]
    rows, _, said, _ = fit_of(study_of("vortex", data, vary, device, starts=3))
    assert rows.value["magnetization_kA_per_m"] == pytest.approx(800, rel=0.02)
    assert rows.value["damping"] / rows.value["efficiency"] == pytest.approx(0.01 / 0.3, rel=0.04)
    assert "The data does tell damping / efficiency" in said


def film_modes(field_mT):
    """Two thin films of 3 and 2 nm, 900 and 700 kA/m, J1 = −0.1 mJ/m², along the field."""
    tesla, pull = MU0 * np.array([9e5, 7e5]), -1e-4 / np.array([9e5 * 3e-9, 7e5 * 2e-9])
    soft = 1e-3 * field_mT * np.eye(2) + pull[:, None] * np.array([[1, -1], [-1, 1]])
    return 28.01127 * np.sort(np.sqrt(np.linalg.eigvals(soft @ (soft + np.diag(tesla)))))


def test_points_of_both_modes_give_a_stack_its_exchange_and_magnetization():
    field, mode = np.linspace(200, 500, 10), np.arange(10) % 2
    frequency = np.array([film_modes(h)[n] for h, n in zip(field, mode, strict=True)])
    data = {"field_mT": field, "frequency_GHz": frequency + 0.003 * np.sin(np.arange(10) ** 2)}
    device = {"demagnetization": "thin-film", "damping": 0.005}
    coupling = {"law": "none", "biquadratic_exchange": "0 mJ/m^2"}
    coupling["interlayer_exchange"] = "-0.07 mJ/m^2"
    vary = ["interlayer_exchange", "magnetization1", "magnetization2"]
    study = study_of("stack", data, vary, device, coupling)
    rows, tables, _, again = fit_of(type(study).from_resolved(study.resolved()))  # as in a job
    truth = dict(zip(rows.index.sort_values(), (-0.1, 900, 700), strict=True))
    assert_within_errors(rows, truth, 0.03)
    assert list(tables["fit_points"]["mode"]) == list(mode + 1)
    np.testing.assert_allclose(again["magnetization"], [900, 700], 0.03)
    np.testing.assert_allclose(again["interlayer_exchange"], -0.1, 0.03)


def test_the_modes_of_a_pair_against_separation_give_its_coupling():
    gap = np.linspace(100, 800, 8)
    wave = 0.2 * np.exp(-gap / 600 + 1j * (np.radians(90) - 2 * np.pi * gap / 15000))
    frequency = 10.03 + (-1) ** np.arange(8) * abs(np.sqrt(wave**2 - 0.03**2).imag)
    coupling = {"wave_strength": "100 MHz", "wave_phase": "90 deg", "wavelength": "15000 nm"}
    data = {"separation_nm": gap, "frequency_GHz": frequency}
    rows, _, _, again = fit_of(study_of("universal-pair", data, ["wave_strength"], {}, coupling))
    assert rows.status["wave_strength_MHz"] == "determined"
    np.testing.assert_allclose(again["wave_strength"], 200, 1e-4)


def test_the_locked_frequency_of_two_alike_gives_their_coupling():
    current = np.linspace(1.5, 3, 5)  # In phase, a real Ω adds to the gain.
    power = (current - 1 + 30 / 200) / (current + 1)
    data = {"current_mA": current, "frequency_GHz": 10 - 0.05 * current + 3 * power}
    coupling = {"wave_strength": "45 MHz", "wave_phase": "0 deg"}
    coupling |= dict.fromkeys(("wavelength", "decay_length"), "1e9 nm")
    twins = {"oscillators": [{}, {}]}
    study = study_of("universal-pair", data, ["wave_strength"], twins, coupling, separation="9 nm")
    rows, tables, _, _ = fit_of(study)
    assert rows.value["wave_strength_MHz"] == pytest.approx(30, rel=1e-3)
    assert set(tables["fit_points"].state) == {"PL"}


@pytest.mark.parametrize(
    ("name", "vary", "column", "words"),
    [
        ("universal", "damping", "current_mA", "no parameter of the kind `universal`"),
        ("universal", "base_frequency", "field_mT", "columns: {field: none}"),
        ("universal", "wave_strength", "current_mA", "no effect on one oscillator"),
        ("universal-pair", "wave_strength", "current_mA", "Add `separation:`"),
        ("vortex", "chirality", "current_mA", "is 1 or −1"),
        ("vortex", "length", "current_mA", "round disc"),
        ("vortex-pair", "interlayer_exchange", "current_mA", "this device's coupling"),
        ("stack", "exchange_stiffness", "field_mT", "changes no result"),
        ("stack", "length2", "field_mT", "share one outline"),
        ("stack", "damping3", "field_mT", "the device has 2"),
        ("vortex", "damping", "power_nW", "only for one oscillator of the kind"),
    ],
)
def test_what_makes_no_sense_for_a_device_is_refused(name, vary, column, words):
    with pytest.raises(StnoError) as caught:
        study_of(name, {column: [1, 2, 3], "frequency_GHz": [4, 5, 6]}, [vary])
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("headings", "cells", "power", "error"),
    [
        ("P (pW),error", "200,20", 0.2, 0.02),
        ("Integrated power (dBm),P err (dB)", "-70,0.1", 0.1, 0.0023026),
        ("power (a.u.),power_error", "3,1", 3, 1),
        ("power_nW,power_error_nW", "3,1", 3, 1),
        ("P,sigma P", "3e-9 W,2 pW", 3, 0.002),
    ],
)
def test_a_power_is_read_only_if_asked_for(tmp_path, headings, cells, power, error):
    (path := tmp_path / "data.csv").write_text(f"I (mA),f (GHz),{headings}\n1,5,{cells}\n2,6,,\n")
    found = read_measurements(path, with_power=True).columns
    np.testing.assert_allclose(found["power_nW"], [power, np.nan])
    np.testing.assert_allclose(found["power_error_nW"], [error, np.nan], 1e-4)
    assert len(read_measurements(path).unused) == 2


def test_a_spectral_density_is_no_power(tmp_path):
    (path := tmp_path / "data.csv").write_text("I (mA),f (GHz),P (nW/GHz)\n1,5,3\n2,6,4\n")
    with pytest.raises(Faults, match="no unit of an integrated power"):
        read_measurements(path, with_power=True)
