"""Locking to a source, against the reference, SciPy's DOP853, the phase response and symmetry."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from any_device import Magnets, study_keys
from devices import reference
from numpy.testing import assert_allclose
from scipy.integrate import ode, solve_ivp
from scipy.optimize import fsolve

from stnolib import analyse, load_study, simulate, trajectory
from stnolib.analyses.catalog import analyses_of
from stnolib.analyses.injection.figure import draw_tongues
from stnolib.analyses.injection.free import free_motion
from stnolib.methods.rest import aligned
from stnolib.methods.runs import run
from stnolib.methods.states.lone import family_at
from stnolib.methods.states.records import guesses
from stnolib.methods.states.response import response as response_of
from stnolib.methods.states.settling import settled
from stnolib.model.system import System, at
from stnolib.study.faults import StudyError

ENDS = ["hold_low_GHz", "hold_high_GHz", "capture_low_GHz", "capture_high_GHz"]


def study_of(name, **section):
    return load_study(study_keys(name) | {"injection": section})


def ranges_of(name, **section):
    return analyse(study_of(name, **section), "injection")["locking_ranges"]


@cache
def disc():
    frequency = {"from": "6.5 GHz", "to": "10 GHz", "step": "0.2 GHz"}
    fields = ["0 mT", "0.5 mT", "2 mT"]
    study = study_of("perp-disc", current="-0.5 mA", ac_field=fields, frequency=frequency)
    return study, analyse(study, "injection")


@cache
def perpendicular():
    return ranges_of("perpendicular", current="2.5 mA", ac_current="0.2 mA").iloc[0]


def follower(name, current_mA, ac_current_mA=0.0, ac_field_mT=0.0):
    """DOP853 for a round magnet in a field along z: m after some periods of the source."""
    magnets = Magnets(load_study(study_keys(name)).physics())
    gamma, alpha, per_mA, skew, _, _, _, field, px, _, pz = magnets.own[0].tolist()
    stiffness, scale = magnets.matrix[2, 2].item(), 1e-9 * gamma / (1 + alpha**2)

    def rates(time, m, frequency):
        (x, y, z), wave = m.tolist(), np.cos(2 * np.pi * frequency * time).item()
        bx, bz, along = 1e-3 * ac_field_mT * wave, field + stiffness * z, x * px + z * pz
        a = per_mA * (current_mA + ac_current_mA * wave) / (1 + skew * along)
        u = a * (x * along - px) - y * bz
        v = a * y * along - z * bx + x * bz
        w = a * (z * along - pz) + y * bx
        damped = (u + alpha * (y * w - z * v), v + alpha * (z * u - x * w))
        return [scale * each for each in (*damped, w + alpha * (x * v - y * u))]

    def follow(m, frequency, periods, tolerance=1e-7):
        solver = ode(rates).set_integrator("dop853", rtol=tolerance, atol=tolerance, nsteps=10**8)
        solver.set_initial_value(m / np.linalg.norm(m)).set_f_params(frequency)
        return solver.integrate(periods / frequency)

    return follow


def test_the_ranges_meet_the_reference():
    wanted = reference("devices/locking_ranges")
    second = ranges_of("perpendicular", current="2.5 mA", ac_current="0.5 mA", orders=2)
    on_disc = disc()[1]["locking_ranges"]
    found = pd.DataFrame([on_disc.iloc[2], on_disc.iloc[1], perpendicular(), second.iloc[0]])
    assert found.status.tolist() == ["found"] * 4
    width = (wanted.hold_high_GHz - wanted.hold_low_GHz).to_numpy()
    miss = np.abs(found[ENDS].to_numpy() - wanted[ENDS].to_numpy()) / width[:, None]
    # That reference lies 3.5 % too far out, where the lock is unstable: see the next test.
    assert miss[2, 1] == pytest.approx(0.035, abs=0.005)
    miss[2, 1] = 0
    assert miss.max() < 0.003
    assert (found.uncertainty_GHz < 0.005 * width).all()


def test_a_hold_range_ends_where_its_swing_begins_to_grow():
    row, follow = perpendicular(), follower("perpendicular", 2.5, ac_current_mA=0.2)

    def multiplier(frequency):
        def mapped(u):
            radius = np.sqrt(1 - u[1] ** 2)
            m = np.array([radius * np.cos(u[0]), radius * np.sin(u[0]), u[1]])
            x, y, z = follow(m, frequency, 1, 1e-12)
            return np.array([np.arctan2(y, x), z])

        fixed = fsolve(lambda u: mapped(u) - u, [1.0, 0.74])
        slopes = [(mapped(fixed + h) - mapped(fixed - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
        return np.abs(np.linalg.eigvals(slopes)).max()

    inside, outside = row.hold_high_GHz + row.uncertainty_GHz * np.array([-1, 1])
    assert multiplier(inside) < 1 < multiplier(outside)


def test_dop853_holds_and_captures_just_inside_the_ranges_and_not_outside():
    row = disc()[1]["locking_ranges"].iloc[2]
    follow = follower("perp-disc", -0.5, ac_field_mT=2)

    def locks(m, frequency):
        m = follow(m, frequency, 150)
        return np.linalg.norm(follow(m, frequency, 1) - m) < 1e-3

    def swept(first, last):
        m = follow(np.array([1.0, 0, 0.3]), first, 30)
        for frequency in last + (first - last) * np.geomspace(1, 1e-3, 20):
            m = follow(m, frequency, 5)
        return m

    margin = 0.005 * (row.hold_high_GHz - row.hold_low_GHz)
    for first, end in ((row.free_GHz, row.hold_high_GHz), (10.0, row.capture_high_GHz)):
        m = swept(first, end + np.sign(first - end) * margin)
        assert [locks(m, end - margin), locks(m, end + margin)] == [True, False]


def test_a_driven_trajectory_agrees_with_dop853():
    study, start = load_study(study_keys("tilted")), [0.6, 0, 0.8]
    source = {"ac_current_mA": 0.4, "ac_field_mT": 5, "frequency_GHz": 4.4}
    source |= {"ac_field_polar_deg": 60, "ac_field_azimuth_deg": 90}
    path = trajectory(study, current_mA=1.2, start=[start], duration_ns=2, samples=21, **source)
    magnets = Magnets(study.physics())
    steady = magnets.own[0, 5:8].copy()

    def rates(time, m):
        wave = np.cos(2 * np.pi * 4.4 * time)
        magnets.own[0, 5:8] = steady + 5e-3 * wave * np.array([0, 0.75**0.5, 0.5])
        return magnets.rates(m, 1.2 + 0.4 * wave)

    exact = solve_ivp(rates, (0, 2), start, "DOP853", path.time_ns, rtol=1e-10, atol=1e-10)
    assert_allclose(path[["mx1", "my1", "mz1"]], exact.y.T, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "current", "order", "source"),
    [
        ("perp-disc", -0.5, 1, {"ac_field": "0.01 mT"}),
        ("perpendicular", 2.5, 2, {"ac_current": "0.002 mA"}),
        ("tilted", 1.2, 1, {"ac_current": "0.001 mA", "ac_field": "0.002 mT"}),
    ],
)
def test_a_weak_source_gives_the_width_of_the_phase_response(name, current, order, source):
    row = ranges_of(name, current=f"{current} mA", orders=order, **source).iloc[0]
    device, point = load_study(study_keys(name)).physics(), at(np.array([current]))
    family = family_at(System(device), point)
    orbit = settled(family, guesses(np.zeros(1, int), 0.0, aligned(System(device), point)))
    response = response_of(family, orbit)
    flow = System(device.at(**row[["ac_current_mA", "ac_field_mT"]])).flow(point)
    push = np.sum(response.gradient * (flow(response.path, 1.0) - flow(response.path)), (1, 2, 3))
    width = 2 * order * np.abs(np.fft.fft(push)[order]) / len(push) * device.frequency_unit_GHz
    assert row.free_GHz == pytest.approx(device.rate_per_ns / orbit["period"][0], rel=1e-4)
    assert row.hold_high_GHz - row.hold_low_GHz == pytest.approx(width, rel=2e-3)
    assert row.free_GHz * order == pytest.approx(row[ENDS].mean(), abs=0.02 * width + 1e-4)


def test_runs_lock_just_inside_a_weak_sources_range_and_slip_just_outside():
    row = ranges_of("perp-disc", current="-0.5 mA", ac_field="0.2 mT").iloc[0]
    assert (row.capture_low_GHz, row.capture_high_GHz) == (row.hold_low_GHz, row.hold_high_GHz)
    system = System(load_study(study_keys("perp-disc")).physics().at(ac_field_mT=0.2))
    shares = np.array([-0.002, 0.002, 0.998, 1.002])
    frequency = row.hold_low_GHz + shares * (row.hold_high_GHz - row.hold_low_GHz)
    state = np.repeat(free_motion(system, at(-0.5)).record["state"][None], 4, axis=0)
    ends = run(system, state, at(-0.5) | {"frequency_GHz": frequency})
    assert ends["entrained"].tolist() == [0, 1, 1, 0]


def test_a_lock_that_the_phase_response_lacks_is_found_and_grows_as_its_power():
    rows = ranges_of("perp-disc", current="-0.5 mA", ac_field=["1 mT", "2 mT"], orders=3)
    narrow, wide = rows.hold_high_GHz - rows.hold_low_GHz
    assert wide / narrow == pytest.approx(2**3, rel=0.01)


@pytest.mark.parametrize(
    ("name", "section", "reason"),
    [
        ("perp-disc", {"current": "-0.5 mA", "ac_current": "0.2 mA"}, "symmetric"),
        ("perp-disc", {"current": "0.3 mA", "ac_field": "9 mT", "ac_field_polar": "0 deg"}, "symm"),
        ("in-plane", {"current": "0.1 mA", "ac_field": "30 mT", "ac_field_azimuth": "90°"}, "noth"),
    ],
)
def test_absent_has_a_reason(name, section, reason):
    rows = ranges_of(name, orders=[1, 2], **section)
    assert rows.status.tolist() == ["absent"] * 2
    assert rows.reason.str.contains(reason).all()
    assert rows[ENDS].isna().all(axis=None)


def test_a_pair_has_no_such_symmetry_and_locks_as_a_whole():
    section = {"current": "-0.8 mA", "separation": "20 nm", "ac_current": "0.1 mA", "orders": 2}
    keys = study_keys("unequal-pair") | {"connections": "parallel", "injection": section}
    row = analyse(load_study(keys), "injection")["locking_ranges"].iloc[0]
    assert (row.status, row.free_state) == ("found", "PL")
    assert row.hold_low_GHz < row.hold_high_GHz == pytest.approx(2 * 11.68444, rel=1e-3)


def test_an_end_that_is_not_found_is_null_and_has_a_reason():
    row = ranges_of("perp-disc", current="-0.05 mA", ac_field="2 mT").iloc[0]
    assert (row.status, row.reason) == ("unresolved", "the lock outlasts the search")
    assert row[ENDS].isna().tolist() == [True, False, True, False]


def test_sweeps_lock_between_one_capture_end_and_the_other_hold_end():
    _, tables = disc()
    row, sweeps = tables["locking_ranges"].iloc[2], tables["injection_sweeps"]
    ends = {"up": (row.capture_low_GHz, row.hold_high_GHz)}
    ends["down"] = (row.hold_low_GHz, row.capture_high_GHz)
    for direction, (low, high) in ends.items():
        own = sweeps[(sweeps.direction == direction) & (sweeps.ac_field_mT == 2)]
        inside = own.frequency_GHz.between(low, high)
        assert own.state.tolist() == np.where(inside, "locked", "unlocked").tolist()
        assert_allclose(own.f1_GHz[inside], own.frequency_GHz[inside], rtol=1e-4)
    assert_allclose(sweeps.f1_GHz[sweeps.ac_field_mT == 0], row.free_GHz, rtol=1e-4)


def test_only_the_pendulum_has_the_macrospins_hysteresis_and_the_findings_say_so():
    study, tables = disc()
    rows = tables["locking_predictions"].query("ac_field_mT == 2").set_index("theory")
    assert rows.hold_error_percent.max() < 1
    assert rows.capture_error_percent["pendulum"] < 1 < 9 < rows.capture_error_percent["Adler"]
    request = analyses_of(study)[0]
    assert "Adler's equation misses" in request.findings(tables)[-1].text


def test_every_range_has_the_phase_amplitude_model_and_one_row_of_adlers():
    rows = disc()[1]["locking_predictions"]
    driven = rows[rows.ac_field_mT == 2].set_index("theory")
    assert sorted(driven.index) == ["Adler", "pendulum", "phase-amplitude"]
    assert_allclose(
        driven.loc["phase-amplitude", ENDS].tolist(), [6.9342, 9.4876, 7.1977, 9.2213], atol=5e-3
    )
    idle = rows[rows.ac_field_mT == 0]
    assert idle.status.tolist() == ["outside"] * 2
    assert idle[ENDS].isna().all(axis=None)


def test_predictions_from_before_they_had_an_order_are_still_drawn():
    study, tables = disc()
    rows = tables["locking_predictions"].query("theory != 'phase-amplitude' and ac_field_mT > 0")
    old = rows.drop(columns=["order", "status", "reason", "foretold_error_percent"])
    seen, _ = analyses_of(study)[0].seen_at({}, {**tables, "locking_predictions": old})
    (legend,) = draw_tongues(seen, study, "ac_field_mT").legends
    assert {"Adler", "Pendulum, capture"} <= {text.get_text() for text in legend.texts}


def test_the_model_serves_any_order():
    study = study_of("perp-ellipse", current="-0.5 mA", ac_current="0.05 mA", orders=2)
    rows = analyse(study, "injection")["locking_predictions"]
    assert rows.order.tolist() == [2, 2]
    assert_allclose(rows[ENDS], [[13.9645, 14.0115] * 2] * 2, atol=5e-4)
    assert (rows.capture_error_percent < 1).all()


@pytest.mark.parametrize(
    ("section", "fault"),
    [
        ({}, "injection.ac_current: the source has no amplitude"),
        ({"ac_field": "0 mT"}, "injection.ac_field: the source has no amplitude"),
        ({"ac_field": "1 mT", "orders": [1, 0.5]}, r"injection.orders\[2\]"),
        ({"ac_field": "1 mT", "frequency": "0 GHz"}, "injection.frequency"),
    ],
)
def test_a_faulty_source_is_refused_by_name(section, fault):
    with pytest.raises(StudyError, match=fault):
        study_of("perp-disc", current="-0.5 mA", **section)


def test_a_source_that_exerts_no_torque_does_not_hide_an_unstable_rest():
    pillar = load_study(study_keys("in-plane"))
    (free,) = simulate(pillar, current_mA=0.25).f1_GHz
    driven = {"current_mA": [0.1, 0.25], "ac_current_mA": 1e-3, "frequency_GHz": 19}
    assert_allclose(simulate(pillar, **driven).f1_GHz, [0, free], rtol=2e-4)
    assert simulate(pillar, **driven, duration_ns=20).outcome.tolist() == ["S", "unresolved"]


def test_a_field_along_the_rest_pumps_it_at_twice_its_resonance():
    pillar = load_study(study_keys("in-plane"))
    runs = simulate(pillar, current_mA=0.1, ac_field_mT=[0.5, 20], frequency_GHz=16.2)
    assert runs.outcome.tolist() == ["S", "solo"]
    assert runs.f1_GHz[1] == pytest.approx(8.1, rel=1e-4)
