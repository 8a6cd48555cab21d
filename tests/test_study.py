"""Reading a study file: what is accepted, what is refused, and how the refusal is worded."""

import json
import math
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import other_warnings

from stnolib.analyses.catalog import FullStudy, load_study
from stnolib.study import StudyError, limits
from stnolib.study.loading import snakemake_warnings

STUDY = """\
name: trial
device:
  diameter: 60 nm
  thickness: 3 nm
  magnetization: 866 kA/m
  damping: 0.02
  anisotropy: 150 kJ/m^3
  field: 20 mT
  oscillators:
    - {polarization: 0.38, asymmetry: 2.0}
    - {polarization: 0.44, asymmetry: 1.8}
connections: [parallel, serial]
models: [analytic, macrospin]
thresholds:
  separation: [20 nm, 30 nm]
phase_diagram:
  current: {from: -0.2 mA, to: 0.1 mA, step: 0.1 mA}
  separation: 40 nm
  initial_conditions: 8
"""
RANGE = "{from: -0.2 mA, to: 0.1 mA, step: 0.1 mA}"
PUBLISHED = (
    "  - {model: analytic, connection: serial, separation: 20 nm, threshold: I'_b, "
    "polarity: -1, current: %s}\n"
)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("studies") / "my study.yaml"


def load(file, content):
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_study(file)


def edited(old, new):
    assert old in STUDY
    return STUDY.replace(old, new, 1)


def refusal(file, content):
    with pytest.raises(StudyError) as caught:
        load(file, content)
    return str(caught.value).splitlines()


def test_values_and_defaults(file):
    study = load(file, edited("name: trial\n", ""))
    device = study.physics()
    assert study.name == "my study"
    assert (device["length"][0], device["thickness"][0], device["magnetization"][0]) == (60, 3, 866)
    assert (device.discs.damping, device["anisotropy"][0], device["field"][0]) == (0.02, 150, 20)
    assert device.discs.oscillators == ((0.38, 2.0), (0.44, 1.8))
    assert (device.law, device.demagnetization, device.calibration) == ("tensor", "disc", None)
    assert study.phase_diagram.current_mA == (-0.2, -0.1, 0.0, 0.1)


SPELLINGS = {
    "60 nm": ["60nm", "0.06 µm", "0.06 μm", "0.06 um", "600 Å", "6e-8 m", "'60 nm'", "60\xa0nm"],
    "866 kA/m": ["866 emu/cm^3", "866 emu/cc", "866 emu/cm³", "866 emu/cm3", "8.66×10^5 A/m"],
    "150 kJ/m^3": ["1.5e6 erg/cm^3", "1.5 Merg/cc", "1.5×10⁵ J m⁻³", "0.15 MJ/m**3"],
    "20 mT": ["200 Oe", "0.2 kOe", "200 G", "0.02 T", "+20 mT", "15.91549430919 kA/m"],
    "866": ["8.66 x 10^2", "8.66·10^(2)"],
    "magnetization: 866 kA/m": [f"magnetization: 866{gap}000 A/m" for gap in "\u2009\u202f\xa0 '"],
    "trial": ["trial # a comment", "trial  #3", "'trial' #3"],
    "0.1 mA, step": ["0.1 mA, scale: linear, step"],
    "step: 0.1 mA": ["points: 4"],
    "0.02": ["2 × 10−2", "2 %", "2e-2", ".02", "2E−2", "0.020  # Gilbert"],
    "-0.2 mA": ["−0.2 mA", "–0.2 mA", "-200 µA", "-200 μA", "-200uA", "-2e-4 A"],
    "[parallel, serial]": ["[Series, Parallel]", "parallel, serial", "[serial, parallel, series]"],
    "thresholds:\n  separation: [20 nm, 30 nm]": ["thresholds:\n  separation: 20 nm, 30 nm"],
    "[20 nm, 30 nm]": ["[30 nm, 20 nm, 0.02 um]", "{from: 30 nm, to: 20 nm, step: -10 nm}"],
    RANGE: ["{from: 0.1 mA, to: -0.2 mA, step: 100 uA}", "[0.1 mA, -0, -0.1 mA, -0.2 mA]"],
    "40 nm": ["[40 nm]", "{from: 40 nm, to: 40 nm, step: 1 nm}"],
    "name: trial": ["---\nname: trial", "name: trial\nseed: 0\ncoupling: {law: Tensor}\nfigures:"],
    "  damping: 0.02": ["  <<: {damping: 0.02, thickness: 9 nm}"],
}


@pytest.mark.parametrize(("old", "new"), [(old, n) for old, new in SPELLINGS.items() for n in new])
def test_spellings_give_the_same_study(file, old, new):
    plain, other = load(file, STUDY), load(file, edited(old, new))
    assert other == plain
    assert json.dumps(other.resolved()) == json.dumps(plain.resolved())


def test_a_magnetization_in_tesla_is_mu0_ms(file):
    study = load(file, edited("866 kA/m", "1.088 T"))
    assert study.device.magnetization_kA_m == pytest.approx(865.803, abs=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_give_the_same_study(file, encoding, newline):
    text = edited("-0.2 mA", "–200 µA").replace("\n", newline)
    assert load(file, text.encode(encoding)) == load(file, STUDY)


@pytest.mark.parametrize(
    "name",
    ["Müller", "Größe 2", "Søren Ørsted", "année à 27 °C", "ação", "l’été", "5 µm – 45°", "60×40",
     "“best” run", "ÉTÉ", "1.5×10³ J·m³", "600 Å", "Jääskeläinen"],
)  # fmt: skip
def test_western_names_are_read_from_windows_1252(file, name):
    assert load(file, edited("trial", name).encode("cp1252")).name == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("測試", "big5"), ("樣品A", "big5"), ("实验", "gbk"), ("模式", "gbk"), ("тест", "cp1251"),
     ("run-да", "cp1251"), ("실험", "cp949"), ("テスト", "cp932"), ("山田", "cp932"),
     ("Dvořák", "cp1250"), ("mały", "cp1250"), ("Müller", "mac_roman"), ("Göttingen", "cp850")],
)  # fmt: skip
def test_a_name_in_another_code_page_is_refused_and_a_comment_is_not(file, name, encoding):
    (message,) = refusal(file, edited("trial", name).encode(encoding))
    assert message.startswith(f"{file}:1: ")
    assert "Save it as UTF-8" in message
    assert load(file, f"# {name}\n{STUDY}".encode(encoding)) == load(file, STUDY)


def test_a_stray_byte_in_utf_8_garbles_no_name(file):
    (message,) = refusal(file, edited("trial", "Müller").encode() + b"# \xb5\n")
    assert message.startswith(f"{file}:20: ")


def test_a_log_range_has_equal_ratios_and_is_written_back_as_a_range(file):
    study = load(file, edited("40 nm", "{from: 1 um, to: 1 nm, points: 61, scale: log}"))
    assert study.phase_diagram.separation_nm[::20] == (1, 10, 100, 1000)
    assert study.phase_diagram.separation_nm[10] == pytest.approx(10**0.5, rel=1e-11)
    assert study.resolved()["phase_diagram"]["separation"]["points"] == 61
    assert load_study(study.resolved()) == study


def test_celsius_shifts_a_temperature_but_not_a_step(file):
    axis = "{from: 7 °C, to: 27℃, step: 10 degC}"
    text = f"thermal: {{temperature: {axis}, current: 0, separation: 20 nm}}\n"
    assert load(file, STUDY + text).thermal.temperature_K == (280.15, 290.15, 300.15)


def test_a_current_density_takes_the_area_of_the_first_oscillator(file):
    text = edited(RANGE, "[1e7 A/cm^2, -2e11 A/m², 5 MA/cm2]").replace("2.0}", "2, width: 30 nm}")
    one = 1e7 * math.pi / 4 * 60e-7 * 30e-7 * 1e3
    assert load(file, text).phase_diagram.current_mA == pytest.approx((-2 * one, one / 2, one))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (edited("damping: ", "damping:\t").encode(), "line 6.*tab"),
        (edited("trial", "2026-13-01").encode(), "month.*quotes"),
        (STUDY.encode("utf-16"), "UTF-8"),
    ],
)
def test_what_only_snakemake_refuses_is_a_warning(file, content, words):
    load(file, STUDY)
    assert snakemake_warnings(file) == []
    load(file, content)
    (warning,) = snakemake_warnings(file)
    assert re.search(f"will refuse this file: .*{words}", warning)


def test_a_range_keeps_an_end_that_its_step_misses(file):
    study = load(file, edited("40 nm", "{from: 10 nm, to: 35 nm, step: 10 nm}"))
    assert study.phase_diagram.separation_nm == (10, 20, 30, 35)


@pytest.mark.parametrize(
    ("old", "new", "line", "key", "words"),
    [
        ("diameter", "diamter", 3, "device.diamter", "Did you mean `diameter`"),
        ("  damping: 0.02\n", "", 2, "device.damping", "missing key. Add"),
        ("  field", "  damping: 0.1\n  field", 8, "device.damping", "line 6. Keep one"),
        ("3 nm", "3", 4, "device.thickness", "no unit. Write it like `3 nm`"),
        ("3 nm", "3 mA", 4, "device.thickness", "wrong dimension.*Write"),
        ("3 nm", "", 4, "device.thickness", "no value.*Write"),
        ("3 nm", "-3 nm", 4, "device.thickness", "out of range.*give"),
        ("20 mT", "20 mt", 8, "device.field", "unit `mt`.*Write"),
        ("0.02", "0,02", 6, "device.damping", "decimal comma.*point"),
        ("0.44", "0,44", 11, "device.oscillators[2].polarization", "decimal comma.*point"),
        ("20 nm,", "20,5 nm,", 15, "thresholds.separation[1]", "decimal comma.*point"),
        ("  damping", "\tdamping", 6, "damping", "tab.*spaces"),
        ("0.02", ".nan", 6, "device.damping", "not a finite number. Write"),
        ("0.02", "true", 6, "device.damping", "not a number. Write"),
        ("0.38", "0", 10, "device.oscillators[1].polarization", "above 0, up to 1"),
        ("0.38", "38", 10, "device.oscillators[1].polarization", "above 0, up to 1"),
        ("866 kA/m", "8.66 × 105 A/m", 5, "device.magnetization", "an exponent seems lost"),
        ("866 kA/m", "866 emu/g", 5, "device.magnetization", "per mass.*density"),
        ("866 kA/m", "866 ± 5 kA/m", 5, "device.magnetization", "uncertainty"),
        ("866 kA/m", "866 KA/m", 5, "device.magnetization", "case differ: `kA/m`"),
        ("60 nm", "60 x 40 nm", 3, "device.diameter", "several sizes.*`length` and `width`"),
        ("60 nm", "60 nm × 100 nm", 3, "device.diameter", "several sizes"),
        ("60 nm", "60 furlong", 3, "device.diameter", "unknown unit `furlong`. Write"),
        ("150 kJ/m^3", "1 mJ/m^2", 7, "device.anisotropy", "per area.*thickness"),
        ("150 kJ/m^3", "300 mT", 7, "device.anisotropy", "`anisotropy_field`"),
        ("40 nm", "[10, 20, 30] nm", 18, "phase_diagram.separation", r"\[10 nm, 20 nm, 30 nm\]"),
        ("40 nm", "10, 20 nm", 18, "phase_diagram.separation", r"Write `\[10 nm, 20 nm\]`"),
        ("40 nm", "100 200 nm", 18, "phase_diagram.separation", "several numbers"),
        ("40 nm", "10-30 nm", 18, "phase_diagram.separation", "a range `{from"),
        (RANGE, "{from: 0, to: 1, points: 3} mA", 17, "phase_diagram.current", "1 mA, points: 3}"),
        ("step: 0.1 mA", "step: 1 mA, points: 3", 17, "phase_diagram.current.points", "one of"),
        ("step: 0.1 mA", "points: 1", 17, "phase_diagram.current.points", "both ends"),
        ("step: 0.1 mA", "points: 4, scale: log", 17, "phase_diagram.current.scale", "zero"),
        ("step: 0.1 mA", "step: 1 mA, scale: log", 17, "phase_diagram.current.scale", "`points`"),
        ("trial", "run #3", 1, "name", 'starts a comment.*"run #3"'),
        ("trial", "sample #B  # cold", 1, "name", 'starts a comment.*"sample #B"'),
        ("866 kA/m", "866 A/m", 5, "device.magnetization", "Check the unit"),
        ("866 kA/m", "866000 kA/m", 5, "device.magnetization", "Check the unit"),
        ("866 kA/m", "10.9 kG", 5, "device.magnetization", "ambiguous.*Write"),
        ("1.8}\n", "1.8}\n    - {efficiency: 0.3}\n", 9, "device.oscillators", "two"),
        ("[analytic, macrospin]", "[]", 13, "models", "empty. Give"),
        ("macrospin", "macrospn", 13, "models[2]", "Did you mean `macrospin`"),
        ("step: 0.1 mA", "step: 0 mA", 17, "phase_diagram.current.step", "zero. Give"),
        (", step: 0.1 mA", "", 17, "phase_diagram.current.step", "missing key. Add"),
        ("step: 0.1", "step: 1e-12", 17, "phase_diagram.current.step", "limit.*larger step"),
        ("40 nm", "-5 nm", 18, "phase_diagram.separation", "overlap.*give"),
        ("conditions: 8", "conditions: 2.5", 19, "phase_diagram.initial_conditions", "whole"),
        ("conditions: 8", "conditions: 1e9", 19, "phase_diagram.initial_conditions", "Give"),
        ("0.1 mA}\n  separation: 40 nm", "10 nA}\n  separation: {from: 1 nm, to: 9 um, step: 1 nm}",
         16, "phase_diagram", "runs, past the limit.*coarser"),
        ("trial", "../trial", 1, "name", "out of results/. Set"),
        ("trial", "/trial", 1, "name", "out of results/. Set"),
        ("trial", "'{trial}'", 1, "name", "brace. Set"),
        ("trial", "!tagged trial", 1, "name", "tags. Remove"),
        ("thickness: 3 nm", "thickness: 3 nm: 4", 4, "device", "not valid YAML.*Check"),
        ("thresholds:", "published:\n" + PUBLISHED % "1 mA" + "thresholds:", 15,
         "published[1].current", "polarity. Give"),
    ],
)  # fmt: skip
def test_a_fault_is_told_once_with_file_line_key_and_remedy(file, old, new, line, key, words):
    (message,) = refusal(file, edited(old, new))
    assert message.startswith(f"{file}:{line}: {key}: ")
    assert re.search(words, message.removeprefix(str(file)))


def test_all_faults_are_told_at_once_in_the_order_of_the_file(file):
    text = edited("3 nm", "3").replace("  field", "\tfield").replace("0.44", "2")
    text = text.replace("models", "modles").replace("step: 0.1", "step: 0") + "name: again\n"
    lines = [message.removeprefix(str(file)).split(":")[1] for message in refusal(file, text)]
    assert lines == ["4", "8", "11", "13", "17", "20"]


NESTED_ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)
)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        pytest.param("# nothing\n", "is empty", id="empty"),
        pytest.param("- 1\n- 2\n", "expected keys", id="list"),
        pytest.param(b"\x89PNG\r\n\x1a\n\x00\x00", "plain text", id="binary"),
        pytest.param(f"{STUDY}---\n{STUDY}", "second YAML document", id="two studies"),
        pytest.param(STUDY + "#" * limits.MAX_FILE_BYTES, "larger than the limit", id="size"),
        pytest.param("a: " + "[" * 500 + "]" * 500, "nested deeper", id="depth"),
        pytest.param(NESTED_ALIASES, "aliases expanded", id="aliases"),
        pytest.param("a: &a [*a]", "no finished anchor", id="cycle"),
    ],
)
def test_a_file_that_is_no_study_is_refused(file, content, words):
    (message,) = refusal(file, content)
    assert message.startswith(f"{file}:")
    assert words in message


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    with pytest.raises(StudyError, match="does not exist"):
        load_study(tmp_path / "none.yaml")
    with pytest.raises(StudyError, match="is a folder"):
        load_study(tmp_path)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, len(STUDY)),
    st.integers(0, 8),
    st.text(" \n\t:,-[]{}&*!#'\"|.09eµ^/", max_size=4),
)
def test_a_slip_of_the_pen_gives_a_study_or_a_study_error(file, place, dropped, typed):
    with suppress(StudyError):
        other_warnings(load(file, STUDY[:place] + typed + STUDY[place + dropped :]))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.floats(-50, 50), st.floats(-50, 50), st.floats(0.3, 20))
def test_the_resolved_study_reads_back_the_same(file, low, high, step):
    text = edited(RANGE, f"{{from: {low:.15f} mA, to: {high:.15f} mA, step: {step} mA}}")
    text = text.replace("866 kA/m", "1.088 T") + "published:\n" + PUBLISHED % "none"
    study = load(file, text + "coupling: {calibrate: {separation: 20 nm, strength: 0.002}}\n")
    resolved = json.dumps(study.resolved())
    assert FullStudy.from_resolved(json.loads(resolved)) == study
    assert load(file, resolved) == study


def test_warnings_name_the_window_and_strong_coupling(file):
    assert other_warnings(load(file, STUDY)) == []
    wide = other_warnings(load(file, edited(RANGE, "[0 mA, 50 mA]")))
    assert len(wide) == 2
    assert wide[1].startswith("phase_diagram.current: some currents lie outside the serial")
    tight = "array: {positions: [[0 nm, 0 nm], [0 nm, 61 nm]], current: 0 mA}\n"
    assert other_warnings(load(file, STUDY + tight))[0].startswith("array: at 1 nm the coupling")
    close = edited("40 nm", "1 nm")
    (strong,) = other_warnings(load(file, close))
    assert strong.startswith("phase_diagram.separation: at 1 nm the coupling is too strong")
    assert other_warnings(load(file, close.replace("analytic, ", ""))) == []
