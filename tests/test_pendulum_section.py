"""The section `pendulum`, against closed forms, the paper's pendulum and a ring-down."""

from functools import cache

import numpy as np
import pytest
from any_device import study_keys
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import curve_fit
from studies import ROOT

from stnolib import analyse, draw, load_study, trajectory
from stnolib.analyses.catalog import request_of
from stnolib.study.faults import StudyError
from stnolib.theory.running import exact_running_threshold

UNIVERSAL = {
    "kind": "universal",
    "base_linewidth": "400 MHz",
    "threshold_current": "1 mA",
    "nonlinear_shift": "3 GHz",
    "nonlinear_damping": 1,
}


def universal_pair(**section):
    oscillators = [{"base_frequency": "10.004 GHz"}, {"base_frequency": "10 GHz"}]
    keys = {"device": UNIVERSAL | {"oscillators": oscillators}, "connections": "parallel"}
    keys["coupling"] = {"wave_strength": "2 MHz"}
    return load_study(keys | {"pendulum": {"current": "2 mA", "separation": "100 nm"} | section})


def headlines(study, tables):
    findings = request_of(study, "pendulum").findings(tables)
    return " ".join(each.text for each in findings if each.is_headline)


@cache
def disc():
    section = {"current": "-0.5 mA", "ac_field": "2 mT"}
    section["frequency"] = ["8.211 GHz", "9.35 GHz", "10 GHz"]
    study = load_study(study_keys("perp-disc") | {"pendulum": section})
    return study, analyse(study, "pendulum")


def test_a_universal_pair_has_its_closed_forms():
    rows = analyse(universal_pair(wave_phase=["-60 deg", "60 deg"]), "pendulum")["pendulum"]
    beta, relaxation, nu = np.radians([-60, 60]), 200, 5
    pull = 2 * 2 * (np.cos(beta) - nu * np.sin(beta))
    angle = np.where(pull > 0, np.arcsin(4 / pull), -np.pi - np.arcsin(4 / pull))
    assert_allclose(rows[["f1_MHz", "f2_MHz"]], [[11004, 11000]] * 2, rtol=1e-6)
    assert_allclose(rows[["relaxation1_MHz", "nonlinearity2"]], [[relaxation, nu]] * 2, rtol=1e-3)
    assert_allclose(rows[["pull_MHz", "hold_high_MHz"]].T, [np.abs(pull)] * 2, rtol=2e-3)
    assert_allclose(rows.locked_angle_rad, angle, atol=2e-3)
    assert_allclose(rows.damping_MHz - 2 * relaxation, 4 * np.cos(beta) * np.cos(angle), atol=0.1)
    assert rows.locks_in.tolist() == ["phase", "antiphase"]
    assert rows.locks.all()
    assert not (rows.ringing_MHz.any() or rows.can_slip.any() or rows.has_hysteresis.any())


def test_the_papers_disc_is_the_papers_pendulum():
    study, tables = disc()
    rows, device = tables["pendulum"], study.physics()
    p, _, a = (each.item() for each in device.discs.orbit("parallel", -0.5))
    g = device.discs.stiffness * 2e-3 / device.magnets.field_unit_T * np.sqrt(1 - p * p) / 2
    MHz = 1e3 * device.frequency_unit_GHz
    wanted = MHz * np.array([g / a, exact_running_threshold(a, g) / a, a, np.sqrt(g - a * a / 4)])
    found = rows[["pull_MHz", "capture_high_MHz", "damping_MHz", "ringing_MHz"]].iloc[0]
    assert_allclose(found, wanted, rtol=0.01)
    assert rows.locks.tolist() == [True, True, False]
    assert rows.can_slip.tolist() == [False, True, True]
    assert rows.ringing_MHz.isna().tolist() == [False, False, True]
    assert "with hysteresis" in headlines(study, tables)


def test_the_lock_rings_as_the_full_equation_does():
    study = universal_pair(current="1.2 mA", wave_phase="-90 deg", wave_strength="3 MHz")
    (row,) = analyse(study, "pendulum")["pendulum"].itertuples()

    def rates(_, c):  # Per ns, in a frame that turns at 10 GHz.
        p = np.abs(c) ** 2
        own = 1j * (np.array([0.004, 0]) + 3 * p) - 0.2 * (1 + p) + 0.2 * 1.2 * (1 - p)
        return 2 * np.pi * (own * c - 0.003j * c[::-1])

    times = np.linspace(0, 30, 3001)
    start = np.sqrt(0.2 / 2.2) * np.exp([1j * row.locked_angle_rad + 0.05j, 0])
    c = solve_ivp(rates, (0, 30), start, "DOP853", times, rtol=1e-11, atol=1e-13).y
    speed = np.diff(np.angle(c[0] / c[1]))
    turns = times[np.flatnonzero(speed[1:] * speed[:-1] < 0)]
    assert row.ringing_MHz == pytest.approx(500 / (turns[2] - turns[1]), rel=0.02)


@pytest.mark.long
def test_two_ellipses_ring_down_as_their_pendulum():
    study = load_study(ROOT / "config" / "pendulum.yaml")
    row = analyse(study, "pendulum")["pendulum"].iloc[0]
    path = trajectory(study, current_mA=-0.8, separation_nm=30, duration_ns=10)
    angle = np.unwrap(np.arctan2(path.my2, path.mx2) - np.arctan2(path.my1, path.mx1))
    late = path.time_ns.between(2.4, 9).to_numpy()
    time, angle = path.time_ns[late].to_numpy() - 2, gaussian_filter1d(angle, 10)[late]

    def ringing(t, a, b, lock, f, width):
        turn = 2 * np.pi * f * t
        return lock + np.exp(-np.pi * width * t) * (a * np.cos(turn) + b * np.sin(turn))

    lock, f, width = curve_fit(ringing, time, angle, [0.01, 0.01, angle[-1], 0.6, 0.4])[0][2:]
    found = [np.angle(np.exp(1j * lock)), 1e3 * f, 1e3 * width]
    assert_allclose(
        row[["locked_angle_rad", "ringing_MHz", "damping_MHz"]].tolist(), found, rtol=0.01
    )


def test_the_lock_lies_in_a_well_and_the_response_gives_the_pull():
    _, tables = disc()
    row, board = tables["pendulum"].iloc[1], tables["washboard"]
    board = board[board.frequency_GHz == row.frequency_GHz]
    near = board[(board.angle_rad - row.locked_angle_rad).abs() < 0.4]
    bottom = near.angle_rad[near.potential_MHz.idxmin()]
    assert bottom == pytest.approx(row.locked_angle_rad, abs=0.03)
    # Half of a field of 2 mT turns with the magnet.
    assert tables["phase_response"].shift_x_MHz.max() == pytest.approx(row.pull_MHz, rel=2e-3)
    assert {"washboard", "phase_response"} <= set(draw(tables))


def test_outside_the_model_nothing_is_said_of_the_lock():
    study = universal_pair(
        current=["0.5 mA", "1.2 mA"], wave_strength="200 MHz", wave_phase="-60 deg"
    )
    tables = analyse(study, "pendulum")
    rows = tables["pendulum"]
    assert rows.status.tolist() == ["outside"] * 2
    assert "no orbit" in rows.reason[0]
    assert "too strong" in rows.reason[1]
    assert rows[["pull_MHz", "locks", "can_slip", "hold_low_MHz", "locks_in"]].isna().all(axis=None)
    assert "does not describe the pair" in headlines(study, tables)
    assert tables["washboard"].empty


def test_a_pair_takes_no_source_and_a_stack_no_third_layer():
    with pytest.raises(StudyError, match=r"pendulum\.ac_current: a pair's pendulum has no source"):
        universal_pair(ac_current="0.1 mA")
    device = study_keys("perp-disc")["device"]
    keys = {"device": device | {"oscillators": device["oscillators"] * 3}}
    with pytest.raises(StudyError, match="3 layers have 2"):
        load_study(keys | {"coupling": {"spacer": "5 nm"}, "pendulum": {"current": "1 mA"}})
