"""The phase coherence under noise, and the headline that rests on it."""

import numba
import numpy as np
import pandas as pd
import pytest
from any_device import study_keys
from scipy.special import i0, i1
from studies import DEVICE, study_of

from stnolib import analyse, load_study
from stnolib.analyses.catalog import request_of
from stnolib.analyses.thermal.means import coherence
from stnolib.model.couplings import dipolar
from stnolib.pipeline.drawing import drawn

TWINS = DEVICE | {"demagnetization": "disc", "oscillators": DEVICE["oscillators"][:1] * 2}
SECTION = {"temperature": "300 K", "current": "-0.3 mA", "duration": "200 ns", "realizations": 16}


def twins(connection="parallel", **section):
    keys = {"name": "twins", "device": TWINS, "connections": [connection]}
    return load_study(keys | {"thermal": SECTION | {"separation": "60 nm"} | section})


def headline(study, tables):
    (found,) = (each for each in request_of(study, "thermal").findings(tables) if each.is_headline)
    return found.text


@pytest.fixture(scope="module")
def apart():
    study = twins(separation=["60 nm", "400 nm"])
    return study, analyse(study, "thermal")


@numba.njit
def _rate(m, other, noise, torque, alpha, k, tensor):
    x, y, z = m
    hx, hy = noise[0] - tensor[0] * other[0], noise[1] - tensor[1] * other[1]
    hz = noise[2] - tensor[2] * other[2] - k * z
    a = torque / (5 + 3 * z)  # Λ = 2
    u, v = a * x * z - y * hz + z * hy, a * y * z - z * hx + x * hz
    w = a * (z * z - 1) - x * hy + y * hx
    turned = (u + alpha * (y * w - z * v), v + alpha * (z * u - x * w), w + alpha * (x * v - y * u))
    return turned[0] / (1 + alpha**2), turned[1] / (1 + alpha**2), turned[2] / (1 + alpha**2)


@numba.njit
def _moved(m, step, one, two):
    x, y = m[0] + step * (one[0] + two[0]) / 2, m[1] + step * (one[1] + two[1]) / 2
    z = m[2] + step * (one[2] + two[2]) / 2
    size = np.sqrt(x * x + y * y + z * z)
    return x / size, y / size, z / size


@numba.njit
def heun_phasor(random, torque, sign, theta, layer, step=0.1, steps=3_000_000):
    """The mean of exp(iΔφ) along one long run of the stochastic equation, by Heun's method."""
    one = two = (1.0, 0.0, 0.0)
    spread, total = np.sqrt(2 * layer[0] * theta / step), 0j
    for _ in range(steps):
        p = (random.normal(0, spread), random.normal(0, spread), random.normal(0, spread))
        q = (random.normal(0, spread), random.normal(0, spread), random.normal(0, spread))
        a, b = _rate(one, two, p, torque, *layer), _rate(two, one, q, sign * torque, *layer)
        first, second = _moved(one, step, a, a), _moved(two, step, b, b)
        one = _moved(one, step, a, _rate(first, second, p, torque, *layer))
        two = _moved(two, step, b, _rate(second, first, q, sign * torque, *layer))
        phasor = complex(one[0], one[1]) * complex(two[0], -sign * two[1])
        total += phasor / abs(phasor)
    return total / steps


@pytest.mark.parametrize(("connection", "sign", "gap"), [("parallel", 1, 60), ("serial", -1, 40)])
def test_the_coherence_is_that_of_an_independent_integration(connection, sign, gap):
    study = twins(connection, separation=f"{gap} nm")
    (row,), device = analyse(study, "thermal")["thermal"].itertuples(), study.physics()
    layer = (0.02, float(device.discs.stiffness), dipolar.tensor(device, gap))
    torque = -0.3 / device.magnets.current_unit_mA * 0.38 * 4
    expected = abs(
        heun_phasor(np.random.default_rng(0), torque, sign, device.magnets.theta(300), layer)
    )
    assert expected > 0.2
    assert row.coherence == pytest.approx(expected, abs=0.04)
    assert row.uncoupled_coherence < 0.03


def test_short_runs_do_not_bias_it_upwards_and_its_error_is_its_scatter():
    random = np.random.default_rng(0)

    def estimates(concentration):
        runs = np.exp(1j * random.vonmises(1.0, concentration, (1000, 8, 5))).mean(axis=-1)
        return pd.DataFrame(coherence("c", each) for each in runs), np.abs(runs.mean(axis=1))

    found, _ = estimates(1.5)
    assert found.c.mean() == pytest.approx(i1(1.5) / i0(1.5), abs=0.01)
    assert found.c_error.mean() == pytest.approx(found.c.std(), rel=0.15)
    found, plain = estimates(0.0)
    assert found.c.median() == 0
    assert found.c.mean() < 0.5 * plain.mean()


def test_a_pair_that_slips_as_if_uncoupled_is_not_said_to_hold_its_lock(apart):
    near, far = apart[1]["thermal"].itertuples()
    assert near.locked_share > 0.7
    assert near.coherence == pytest.approx(0.23, abs=0.03)
    assert far.coherence < 3 * far.coherence_error < 0.04
    said = headline(*apart)
    assert "at 60 nm, it is 0.2" in said and "with no coupling" in said
    assert "%" not in said and "no gain" not in said


def test_twins_that_stay_in_step_by_themselves_are_said_to_gain_nothing():
    study = twins(temperature="0 K", duration="20 ns", realizations=2)
    said = headline(study, analyse(study, "thermal"))
    assert "is 1.00, against 1.00 with no coupling, so these runs show no gain" in said


def test_magnets_at_rest_have_no_coherence():
    study = twins(current=["-0.3 mA", "0 mA"], temperature="1 K", duration="20 ns")
    tables = analyse(study, "thermal")
    assert tables["thermal"].coherence.tolist() == pytest.approx([1, np.nan], abs=0.01, nan_ok=True)
    assert "At 1 of 2 points an oscillator is stopped" in headline(study, tables)


def test_cutting_a_circuit_ends_the_coherence_that_it_gives():
    section = {"temperature": "10 K", "current": "2.5 mA", "separation": "1000 nm"}
    keys = {"thermal": section | {"duration": "200 ns", "realizations": 8}}
    study = load_study(study_keys("wired-pair") | keys | {"connections": ["loaded-parallel"]})
    (row,) = analyse(study, "thermal")["thermal"].itertuples()
    assert row.noiseless_outcome == "PL"
    assert row.coherence > 0.9 and row.uncoupled_coherence < 0.3


def test_a_flat_orbit_that_a_source_holds_at_half_its_frequency_is_coherent():
    device = {"length": "110 nm", "width": "60 nm", "thickness": "2.5 nm", "field": "60 mT"}
    section = {"current": "0.5 mA", "ac_current": "0.1 mA", "frequency": ["10.5 GHz", "13 GHz"]}
    section |= {"temperature": "0 K", "duration": "100 ns", "realizations": 1, "order": 2}
    keys = study_keys("in-plane", **device, oscillators=[{"efficiency": 0.4}])
    held, free = analyse(load_study(keys | {"thermal": section}), "thermal")["thermal"].coherence
    assert held > 0.95 and free < 0.05


def test_tables_without_the_coherence_are_still_told_and_drawn(apart):
    study, tables = apart
    old = {name: rows.drop(columns=rows.filter(like="coherence")) for name, rows in tables.items()}
    assert "times per ns (these results hold no phase coherence)" in headline(study, old)
    request = request_of(study, "thermal")
    picture = next(each for each in request.every_picture() if "rates" in each.name)
    for own, label in ((tables, "Phase coherence"), (old, "Share of time locked")):
        panel = drawn(request, picture, own).axes[1]
        assert panel.get_ylabel() == label and panel.lines


def test_with_one_temperature_the_coherence_is_drawn_against_the_current():
    section = {"temperature": "30 K", "current": ["-1 mA", "-0.8 mA", "-0.6 mA"]}
    study = study_of(
        thermal=section | {"separation": "20 nm", "duration": "20 ns", "realizations": 8}
    )
    tables, request = analyse(study, "thermal"), request_of(study, "thermal")
    (picture,) = (each for each in request.pictures() if "lines" in each.name)
    (panel,) = (a for a in drawn(request, picture, tables).axes if "coherence" in a.get_ylabel())
    wanted = tables["thermal"][["current_mA", "coherence"]].to_numpy()
    assert panel.lines[0].get_xydata().tolist() == wanted.tolist()
