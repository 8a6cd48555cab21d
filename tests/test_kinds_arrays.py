"""Arrays and circuits of vortices and of universal oscillators, against SciPy's DOP853."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from ruamel.yaml import YAML
from scipy import constants, special
from scipy.integrate import solve_ivp, trapezoid
from studies import make_tables, tables_in

from stnolib import StudyError, analyse, load_study, simulate
from stnolib.analyses.catalog import request_of
from stnolib.pipeline.drawing import draw_all
from stnolib.results.folder import Folder

KINDS = Path(__file__).parent / "data" / "kinds"
GAMMA = 176.0  # per ns and tesla
MU0_MS, RADIUS, THICKNESS, ALPHA = 4e-7 * np.pi * 8e5, 100.0, 10.0, 0.05
WIRED = {"resistance": "100 ohm", "magnetoresistance": "80 %", "load": "50 ohm"}
FAST = {"base_frequency": "2 GHz", "drive_1f": "60 MHz/mA", "nonlinear_shift": "1 GHz"}


def keys_of(name, **device):
    keys = YAML(typ="safe").load(KINDS / f"{name}.yaml")
    return keys | {"device": keys["device"] | device, "name": "small", "figures": {"dpi": 50}}


def placed(keys, centres, currents, **section):
    positions = [[f"{z.real} nm", f"{z.imag} nm"] for z in centres]
    asked = {"positions": positions, "current": [f"{each} mA" for each in currents]}
    return load_study(keys | {"array": asked | {"initial_conditions": 0} | section})


@cache
def charges():
    """Wave numbers q, and I(q)² g(q t/R)/q there."""
    q, x = np.arange(0.01, 60, 0.01), np.linspace(0, 1, 401)
    own = trapezoid(x * special.j1(np.outer(q, x)), x)
    return q, own**2 * (1 + np.expm1(-q * THICKNESS / RADIUS) / (q * THICKNESS / RADIUS)) / q


def tensor(distance):
    """Half the sum and half the difference of N_xx and N_yy."""
    q, weight = charges()
    return [
        9 * s * trapezoid(weight * special.jv(n, q * distance / RADIUS), q)
        for n, s in ((0, 1), (2, -1))
    ]


def vortices(efficiency, polarity, centres=()):
    """The rate of the cores at given currents, and the signal m_x. Each polarizer lies along p."""
    efficiency, p = np.array(efficiency), np.array(polarity)
    omega = 2 * GAMMA * MU0_MS * trapezoid(charges()[1], charges()[0])
    exchange_nm = 1e9 * np.sqrt(2 * 13e-12 / (MU0_MS * 8e5))
    drag = ALPHA * (np.log(RADIUS / exchange_nm) / 2 + 1 / 8)
    volume = 1e-27 * np.pi * RADIUS**2 * THICKNESS
    torque = 1e-3 * constants.hbar * efficiency / (2 * constants.e * 8e5 * volume)
    oersted = 0.85 * GAMMA * 4e-7 * np.pi * 1e-3 / (2 * np.pi**2 * 1e-9 * RADIUS)
    even, odd = np.zeros((2, len(p), len(p)), complex)
    for i, j in np.argwhere(~np.eye(len(centres), dtype=bool)):
        offset = centres[j] - centres[i]
        even[i, j], odd[i, j] = tensor(abs(offset)) * np.array([1, offset / np.conj(offset)])

    def rate(z, current, _):
        square, m = abs(z) ** 2, -2j / 3 * z
        spring = omega * (1 + square / 4) + oersted * current * (1 - square / 2)
        field = -MU0_MS * (even @ m + odd @ m.conj())
        force = (0.5j * GAMMA * torque * current * p - spring) * z + 1j * GAMMA / 3 * field
        return force / (drag * (1 + 0.6 * square) + 1j * p)

    return rate, lambda z: 2 / 3 * z.imag


def universals(frequencies, centres=()):
    """The same for `universal-pair` with the keys of FAST."""
    base, loss, waves = np.array(frequencies), 0.4 * np.pi, np.zeros((len(frequencies),) * 2)
    if len(centres):
        r = abs(np.subtract.outer(centres, centres))
        phase = np.radians(20) - 2 * np.pi * r / 1500
        waves = 2 * np.pi * 0.03 * np.exp(1j * phase - r / 600) * (r > 0)

    def rate(c, current, ripple):
        p = abs(c) ** 2
        own = 2j * np.pi * (base + p - 0.05 * current) - loss * (1 + p) + loss * current * (1 - p)
        return own * c + 2j * np.pi * (0.06 + 0.15 * c.conj()) * ripple + waves @ c

    return rate, np.real


def settled(device, count, direct, duration, connection=""):
    """Frequencies in GHz, amplitudes and the load's power in nW, over the second half."""
    rate, signal = device
    depth = 0.8 / 2.8
    mean = 100 * (1 + depth)

    def circuit(z):
        ohms = mean / (1 + depth * signal(z))
        if connection == "loaded-series":
            current = direct * (50 + count * mean) / (50 + ohms.sum(axis=0))
            return current, current * ohms.sum(axis=0)
        volts = direct * mean * (1 / 50 + count / mean) / (1 / 50 + (1 / ohms).sum(axis=0))
        return (volts / ohms if connection else direct), volts

    def whole(_, z):
        current = circuit(z)[0]
        return rate(z, current, current - direct)

    times = np.linspace(duration / 2, duration, 4001)
    start = 0.5 * np.exp(0.3j * np.arange(count))
    z = solve_ivp(whole, (0, duration), start, "DOP853", times, rtol=1e-7, atol=1e-9).y
    taper = np.hanning(len(times)) ** 2 / np.sum(np.hanning(len(times)) ** 2)
    speeds = np.gradient(np.unwrap(np.angle(z)), times, axis=1) @ taper
    volts = circuit(z)[1]
    power = 1e3 * ((volts - volts @ taper) ** 2 @ taper) / 50
    return abs(speeds) / (2 * np.pi), np.sqrt(abs(z) ** 2 @ taper), power


def test_the_tests_own_tensor_is_the_known_one():
    even, odd = tensor(250)
    assert_allclose([even + odd, even - odd], [-0.00381981, 0.00173871], rtol=1e-3)


@pytest.mark.parametrize(("name", "length"), [("vortex-pair", 202), ("universal-pair", 0)])
def test_an_array_of_two_is_the_pair(name, length):
    wanted = pd.read_csv(KINDS / "runs.csv").query("device == @name")
    assert {*wanted.outcome} == {"PL", "AS"}
    for pair in wanted.itertuples():
        centres = [0j, (pair.separation_nm + length) * np.exp(0.7j)]
        rows = analyse(placed(keys_of(name), centres, [pair.current_mA]), "array")["array"]
        assert rows.outcome.tolist() == [pair.outcome] * 2
        assert_allclose(rows.f_GHz, [pair.f1_GHz, pair.f2_GHz], rtol=1e-4)
        assert_allclose(rows.amplitude, [pair.amplitude1, pair.amplitude2], rtol=1e-3)


@pytest.mark.long
def test_three_vortices_with_one_core_down_follow_thieles_equation():
    centres, efficiencies, polarities = [0j, 250 + 0j, 500 + 60j], [0.3, 0.305, 0.31], [1, -1, 1]
    each = [
        {"efficiency": eta, "core_polarity": p, "polarizer_polar": f"{90 - 90 * p} deg"}
        for eta, p in zip(efficiencies, polarities, strict=True)
    ]
    study = placed(keys_of("vortex", damping=ALPHA, oscillators=each), centres, [10])
    rows = analyse(study, "array")["array"]
    f, amplitude, _ = settled(vortices(efficiencies, polarities, centres), 3, 10, 400)
    assert rows.outcome.tolist() == ["PL"] * 3
    assert_allclose(rows.f_GHz, f, rtol=2e-4)
    assert_allclose(rows.amplitude, amplitude, rtol=2e-3)


def test_a_chain_of_constrictions_follows_its_equation():
    frequencies = [2, 2.01, 2.03, 2.02]
    each = [{"base_frequency": f"{f} GHz"} for f in frequencies]
    section = {"layout": {"shape": "chain", "discs": 4, "separation": "100 nm"}}
    section |= {"current": "1.5 mA", "initial_conditions": 0}
    study = load_study(keys_of("universal-pair", **FAST, oscillators=each) | {"array": section})
    tables = analyse(study, "array")
    f, amplitude, _ = settled(universals(frequencies, 100.0 * np.arange(4)), 4, 1.5, 80)
    assert tables["array_layout"].x_nm.tolist() == [0, 100, 200, 300]
    assert tables["array"].outcome.tolist() == ["PL"] * 4
    assert_allclose(tables["array"].f_GHz, f, rtol=1e-4)
    assert_allclose(tables["array"].amplitude, amplitude, rtol=1e-3)


@pytest.mark.parametrize("count", [1, pytest.param(2, marks=pytest.mark.long)])
@pytest.mark.parametrize("connection", ["loaded-series", "loaded-parallel"])
@pytest.mark.parametrize("kind", ["vortex", "universal"])
def test_a_circuit_obeys_kirchhoffs_laws(kind, connection, count):
    if kind == "vortex":
        values, current, duration = [0.3, 0.33][:count], 10, 300 * count**2
        own = {"damping": ALPHA, "oscillators": [{"efficiency": eta} for eta in values]}
        device = vortices(values, [1] * count)
    else:
        values, current, duration = [2, 2.4][:count], 1.5, 80
        own = FAST | {"oscillators": [{"base_frequency": f"{f} GHz"} for f in values]}
        device = universals(values)
    study = load_study(keys_of(kind, **own, **WIRED) | {"coupling": {"law": "none"}})
    gap = {"separation_nm": 100} if count == 2 else {}
    row = simulate(study, connection=connection, current_mA=current, **gap).iloc[0]
    f, _, power = settled(device, count, current, duration, connection)
    assert_allclose(row[["f1_GHz", "f2_GHz"][:count]].astype(float), f, rtol=1e-4)
    assert row.power_nW == pytest.approx(power, rel=5e-3)


def test_an_expelled_core_is_outside_and_gives_no_numbers(tmp_path):
    keys = keys_of("vortex", field="100 mT")
    study = placed(keys, [0j, 250 + 0j], [0.5, 1.8, 3], spread={}, initial_conditions=2)
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    rows = tables["array"].query("start == 'rest'").set_index("current_mA")
    assert rows.outcome.tolist() == ["S", "S", "PL", "PL", "outside", "outside"]
    assert rows.loc[3, ["f_GHz", "mz", "cluster", "amplitude"]].isna().all(axis=None)
    assert_allclose(rows.mz[1.8], tables["array_layout"].rest_mz)
    assert 0.1 < rows.mz.min() < 0.12
    locking = tables["array_locking"]
    assert_allclose(locking[["share", "outside_runs"]], [[0, 0], [1, 0], [np.nan, 2]])
    request = request_of(study, "array")
    text = " ".join(finding.text for finding in request.findings(tables))
    assert "leaves the model at 3 mA (1 of 3 currents): the core" in text
    assert "precession range" not in text
    draw_all(folder := Folder(tmp_path / "results" / "small"), request)
    assert len(list(folder.figures.glob("array_*.png"))) == 3


@pytest.mark.parametrize(
    ("name", "centres", "section", "message"),
    [
        ("universal", [0, 1], {"spread": {}}, "`wave_strength`: missing key"),
        ("universal", [0], {"spread": {"asymmetry": 0.1}}, "asymmetry.*has no such parameter"),
        ("universal-pair", [5, 5], {}, "oscillator 1 stands there too"),
        ("stack", [0, 200], {}, "`spacer` makes a stack"),
    ],
)
def test_what_makes_no_array_is_refused(name, centres, section, message):
    with pytest.raises(StudyError, match=message):
        placed(keys_of(name), centres, [1], **section)
