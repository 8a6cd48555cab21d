"""Any device, from a study or from Python's keywords: what is read, refused and warned of."""

import json
import math
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML
from scipy import constants

from stnolib import StudyError, load_study
from stnolib.analyses.catalog import FullStudy
from stnolib.model import KINDS, PARAMETERS
from stnolib.report.device import rest_facts
from stnolib.study import study_warnings
from stnolib.study.facts import derived_facts
from stnolib.study.parameters import checked_keywords, quantity_of

TORQUE = {"polarization": 0.38, "asymmetry": 2}
DISC = {
    "diameter": "60 nm",
    "thickness": "3 nm",
    "magnetization": "866 kA/m",
    "damping": 0.02,
    "oscillators": [TORQUE, TORQUE],
}
WIRED = {"resistance": "0.1 kΩ", "magnetoresistance": "20 %", "load": "50 ohm"}
REDUCED = ("analytic", "pendulum", "macrospin")


def study_of(device=None, **sections):
    keys = {name: value for name, value in (DISC | (device or {})).items() if value is not None}
    return load_study({"device": keys} | sections)


OF_DEVICE = [name for name, one in PARAMETERS.items() if one.place == "device"]
OF_OTHER_KINDS = [
    (kind.name, name)
    for kind in KINDS.values()
    for name in kind.keys
    if name not in KINDS["macrospin"].keys
]


@pytest.mark.parametrize(("kind", "name"), OF_OTHER_KINDS)
def test_each_parameter_of_another_kind_reaches_its_device(kind, name):
    keys = YAML(typ="safe").load(Path(__file__).parent / "data" / "kinds" / f"{kind}.yaml")
    value = (-1 if name in ("core_polarity", "chirality") else 0.9) * PARAMETERS[name].example
    keys["device"][name] = quantity_of(PARAMETERS[name]).write(value)
    study = load_study(keys)
    assert study.physics()[name] == pytest.approx([value])
    assert FullStudy.from_resolved(json.loads(json.dumps(study.resolved()))) == study


@pytest.mark.parametrize("name", [n for n in OF_DEVICE if n not in {k for _, k in OF_OTHER_KINDS}])
def test_each_parameter_reaches_the_device_and_the_resolved_study(name):
    parameter = PARAMETERS[name]
    value = {name: quantity_of(parameter).write(0.9 * parameter.example)}
    shared = WIRED | ({} if parameter.is_own else value)
    own = {"efficiency": 0.3} if name in ("efficiency", "skew") else TORQUE
    study = study_of(shared | {"oscillators": [TORQUE, own | value if parameter.is_own else own]})
    first, second = study.physics()["length" if name == "diameter" else name]
    assert second == pytest.approx(0.9 * parameter.example)
    assert (first != second) == parameter.is_own
    assert FullStudy.from_resolved(json.loads(json.dumps(study.resolved()))) == study


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("field_polar", "90°", 90),
        ("field_polar", "0.5 rad", math.degrees(0.5)),
        ("resistance", "1.2 kΩ", 1200),
        ("exchange_stiffness", "1.3e-6 erg/cm", 13),
        ("gyromagnetic_ratio", "28 GHz/T", 2 * math.pi * 28e9),
        ("gyromagnetic_ratio", "1.764e7 rad/(s Oe)", 1.764e11),
        ("gyromagnetic_ratio", "2.211e5 m/(A s)", 2.211e5 / (4e-7 * math.pi)),
        ("gyromagnetic_ratio", "2.211e5 m/As", 2.211e5 / (4e-7 * math.pi)),
        ("gyromagnetic_ratio", "1.764e7 rad/s·Oe", 1.764e11),
        ("frequency", "500 MHz", 0.5),
    ],
)
def test_units(name, text, value):
    assert quantity_of(PARAMETERS[name]).read(text) == pytest.approx(value, rel=1e-11)


def test_a_device_may_give_all_and_an_oscillator_replaces_a_rival():
    shared = TORQUE | {"anisotropy": "100 kJ/m^3", "demagnetization": "0.02,0.06,0.92"}
    study = study_of(shared | {"oscillators": [{}, {"anisotropy_field": "50 mT"}]})
    device = study.physics()
    assert (device["anisotropy"].tolist(), device["anisotropy_field"][1]) == ([100, 0], 50)
    assert device.demagnetization == (0.02, 0.06, 0.92)
    assert load_study(study.resolved()) == study


def test_defaults_spelt_out_change_nothing():
    spelt = {"demagnetization": "shape", "field_polar": 0, "torque_convention": "paper"}
    assert study_of(spelt, models="auto", seed=np.int64(0)).science() == study_of().science()


def test_the_mumax_convention_doubles_and_reverses_the_torque():
    ours, theirs = study_of().physics(), study_of({"torque_convention": "mumax"}).physics()
    assert theirs.discs.drives_per_mA("parallel") == pytest.approx(
        -2 * ours.discs.drives_per_mA("parallel")
    )


def test_a_study_of_the_first_format_resolves_to_itself():
    with zipfile.ZipFile(Path(__file__).parent / "data" / "format-1.zip") as archive:
        stored = YAML(typ="safe").load(archive.read("study.yaml"))
    assert json.dumps(load_study(stored).resolved()) == json.dumps(stored)


@pytest.mark.parametrize(
    ("device", "connections", "models"),
    [
        ({}, ("parallel", "serial"), REDUCED),
        ({"oscillators": [TORQUE]}, ("parallel",), ("macrospin",)),
        ({"field_like": 0.1}, ("parallel", "serial"), ("macrospin",)),
        ({"field": "2 T"}, ("parallel", "serial"), ("macrospin",)),
        (WIRED, ("loaded-series", "loaded-parallel"), ("macrospin",)),
    ],
)
def test_connections_and_models_follow_the_device(device, connections, models):
    study = study_of(device)
    assert (study.connections, study.models) == (connections, models)


def test_an_array_drawn_from_one_oscillator_keeps_the_pendulum_model():
    layout = {"shape": "chain", "discs": 3, "separation": "20 nm"}
    array = {"layout": layout, "spread": {}, "current": np.array(["1 mA"])}
    assert study_of({"oscillators": [TORQUE]}, array=array).models == REDUCED


@pytest.mark.parametrize(
    ("device", "sections", "message"),
    [
        ({"demagnetization": [0.1, 0.1, 0.9]}, {}, "demagnetization: .*sum to 1.1"),
        ({"demagnetization": [0, 0, 12.57]}, {}, r"demagnetization\[3\]: .*4π"),
        ({"demagnetization": [0.5, 0.5]}, {}, "demagnetization: .*three factors"),
        ({"anisotropy": 0, "anisotropy_field": "1 T"}, {}, "anisotropy_field: `anisotropy` says"),
        ({"g_factor": 2, "gyromagnetic_ratio": "28 GHz/T"}, {}, "ratio: `g_factor` says"),
        ({"length": "90 nm"}, {}, "device.length: `diameter` says"),
        ({"diameter": None, "length": "90 nm"}, {}, "device.width: missing"),
        ({"diameter": None}, {}, "device.diameter: missing.*`length` and `width`"),
        ({"oscillators": [TORQUE | {"efficiency": 0.3}]}, {}, r"\[1\].efficiency: `polarization`"),
        ({"oscillators": [{"polarization": 0.3, "skew": 0}]}, {}, r"\[1\].skew: two kinds"),
        ({"oscillators": [TORQUE, {"polarization": 0.3}]}, {}, r"\[2\].asymmetry: missing"),
        ({"oscillators": [{}]}, {}, r"\[1\].polarization: missing.*`efficiency`"),
        ({"oscillators": [{"polarisation": 0.3, "asymmetry": 1}]}, {}, "mean `polarization`"),
        ({"damping": None, "oscillators": [TORQUE | {"damping": 0.1}, TORQUE]}, {},
         r"\[2\].damping: missing"),
        ({"field_polar": 90}, {}, "field_polar: `90` has no unit"),
        ({"thickness": "3e-9 nm"}, {}, "thickness: .*Check the unit"),
        ({"load": "50 ohm"}, {}, "device.load: .*`resistance`"),
        (WIRED | {"load": None}, {"connections": "loaded-series"}, "device.load: loaded-series"),
        (WIRED | {"magnetoresistance": None}, {}, "device.magnetoresistance: loaded-series"),
        ({}, {"basins": {"current": "1e7 A/cm^2", "separation": "9 nm", "width": "9 nm, 20 nm"}},
         "basins.current: a density"),
        ({}, {"coupling": {"law": "none", "calibrate": {}}}, "calibrate: `law: none`"),
    ],
)  # fmt: skip
def test_an_impossible_device_is_refused_once_by_name(device, sections, message):
    with pytest.raises(StudyError) as caught:
        study_of(device, **sections)
    (line,) = str(caught.value).splitlines()
    assert re.search(message, line)


@pytest.mark.parametrize(
    ("device", "sections", "start"),
    [
        ({}, {"thresholds": {"separation": "2e-8 nm"}, "models": "macrospin"},
         "thresholds.separation: 2e-08 nm is less than an atom"),
        ({"field_polar": "1.571 deg"}, {}, "device.field_polar: 1.571 deg is a simple fraction"),
        ({"gyromagnetic_ratio": "176 GHz/T"}, {}, "device.gyromagnetic_ratio: "),
        # √(2 × 15 pJ/m / μ0)/Ms is 5.64 nm.
        ({"diameter": "564 nm"}, {}, "a magnet 100 exchange lengths wide"),
        ({"exchange_stiffness": "0.6 pJ/m"}, {}, "a magnet 27 exchange lengths wide"),
        ({}, {"thresholds": {"separation": "90 nm", "diameter2": ["30 nm", "282 nm"]}},
         "thresholds: the ground state is likely a vortex at some settings, and a magnet 50 exch"),
        ({"field_like": 0.1}, {"models": "pendulum"}, "models: pendulum: only for equal"),
    ],
)  # fmt: skip
def test_a_doubtful_value_gets_one_warning(device, sections, start):
    (warning,) = study_warnings(study_of({"diameter": "30 nm"} | device, **sections))
    assert start in warning


def test_the_facts_tell_the_conventions_and_suit_the_device():
    paper, rod = derived_facts(study_of()), derived_facts(study_of({"thickness": "100 nm"}))
    assert "half the torque of mumax3" in paper["Torque convention"]
    assert "I2 = −I1, with no electrical coupling" in paper["Connections"]
    assert "Precession range, serial" in paper
    assert "no easy plane" not in paper["Stiffness k"]
    assert "no easy plane" in rod["Stiffness k"]
    assert not any(label.startswith("Precession range") for label in rod)


def test_the_rest_of_an_in_plane_film_has_kittels_frequency_and_slonczewskis_threshold():
    along_x = {"field": "100 mT", "field_polar": "90 deg", "polarizer_polar": "90 deg"}
    film = {"demagnetization": "thin-film", "damping": 1e-3, "oscillators": [{"efficiency": 0.5}]}
    (text,) = rest_facts(study_of(along_x | film)).values()
    found = re.fullmatch(
        r"at rest along \+x; resonance (\S+) GHz; linear threshold (\S+) mA, none from .*", text
    )
    saturation, moment = 4e-7 * math.pi * 866e3, 866e3 * math.pi * 30e-9**2 * 3e-9
    kittel = 176 / (2 * math.pi) * math.sqrt(0.1 * (0.1 + saturation))
    threshold = (
        1e3 * 2 * constants.e / constants.hbar * moment * 1e-3 * (0.1 + saturation / 2) / 0.5
    )
    assert (float(found[1]), float(found[2])) == pytest.approx((kittel, threshold), rel=1e-4)


def test_keywords_become_arrays_and_metres_are_warned_of():
    checked = checked_keywords({"field_mT": range(2), "damping2": 0.03}, 2)
    assert {name: one.tolist() for name, one in checked.items()} == {
        "field_mT": [0.0, 1.0],
        "damping2": [0.03],
    }
    with pytest.warns(UserWarning, match="separation_nm: .*metres"):
        checked_keywords({"separation_nm": 20e-9}, 2)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"field": 1}, "field: unknown argument. Did you mean field_mT"),
        ({"diameter2_m": 1}, "Did you mean diameter2_nm"),
        ({"dampng2": 1}, "Did you mean damping2"),
        ({"ac_field_mT": 1}, "unknown argument"),
        ({"damping3": 0.1}, "no oscillator 3"),
        ({"damping": [0.1, math.nan]}, "damping: nan is not allowed"),
        ({"thickness_nm": 3e-9}, "thickness_nm: 3e-09 is not allowed. Check the unit"),
        ({"field_mT": "20 mT"}, "plain numbers, in mT"),
        ({"field_mT": []}, "empty"),
        ({"efficiency": 0.3, "polarization": 0.3}, "Give only one"),
    ],
)
def test_a_keyword_has_the_bounds_of_its_key(keywords, message):
    with pytest.raises(ValueError, match=message):
        checked_keywords(keywords, 2)
