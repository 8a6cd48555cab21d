"""The forced pendulum against its integration; the pair's theories against the macrospin."""

import numpy as np
import pytest
from devices import (
    CONNECTIONS,
    IN_FIELD,
    PAPER,
    SEEDED,
    changed,
    connections,
    current_at,
    devices,
    reference,
    shares,
)
from hypothesis import given
from hypothesis import strategies as st
from independent import long_run
from numpy.testing import assert_allclose
from scipy.integrate import odeint, quad

from stnolib.model import SIGN
from stnolib.theory import forced
from stnolib.theory.reduction import reduce_pair
from stnolib.theory.roots import bisect
from stnolib.theory.self_consistent import self_consistent_locking


def swing(a, force, g, angle, velocity):
    """Times and angles of a forced pendulum, once its transient has died."""
    times = np.linspace(15 / a, 30 / a, 4000)

    def rate(y, _):
        return y[1], force - a * y[1] - g * np.sin(y[0])

    path = odeint(rate, [angle, velocity], [0, *times], rtol=1e-9, atol=1e-9, mxstep=10**6)
    return times, path[1:, 0]


def test_bisection_finds_each_root_from_either_side():
    roots = bisect(lambda x: x * x < np.array([2, 9]), 0, [10, -10])
    assert_allclose(roots, [np.sqrt(2), -3], rtol=1e-15)


@pytest.mark.parametrize(("a", "force", "g"), [(0.05, 0.08, 1), (0.01, -0.006, 0.04), (0.1, 3, 2)])
def test_the_running_velocity_matches_integration(a, force, g):
    times, angle = swing(a, force, g, np.pi, force / a)
    gained = np.abs(angle - angle[0])
    whole_turns = 2 * np.pi * (gained[-1] // (2 * np.pi))
    measured = np.sign(angle[-1]) * whole_turns / (np.interp(whole_turns, gained, times) - times[0])
    # The energy balance is exact to first order in the damping.
    assert forced.mean_velocity(a, force, g) == pytest.approx(measured, rel=a * a / g)


@pytest.mark.parametrize(("a", "g"), [(0.05, 1), (0.01, 0.01)])
@pytest.mark.parametrize("share", [0.99, 1.01])
def test_a_running_pendulum_stops_below_the_threshold_at_the_rest_angle(a, g, share):
    force = share * forced.running_threshold(a, g)
    _, angle = swing(a, force, g, np.pi, force / a)
    assert (np.ptp(angle) > 2 * np.pi) == (share > 1)
    assert np.isnan(forced.mean_velocity(a, force, g)) == (share < 1)
    if share < 1:
        assert angle[-1] % (2 * np.pi) == pytest.approx(forced.rest_angle(force, g), abs=1e-3)


def test_the_limits_of_the_forced_pendulum():
    assert forced.running_threshold(0.05, 1) == pytest.approx(0.06362, rel=1e-3)  # homoclinic
    critical = forced.critical_damping(4)
    assert_allclose(forced.running_threshold(critical * np.array([0.5, 1, 3]), 4), [2, 4, 4])
    assert_allclose(forced.mean_velocity(0.02, [-0.01, 0.01], [0, 1e-9]), [-0.5, 0.5])
    assert np.isnan(forced.rest_angle([1.01, -1.01, 1], [1, 1, 0])).all()


@SEEDED
@given(st.floats(1e-6, 10), st.floats(1.001, 1e4), st.floats(1e-3, 1))
def test_the_running_velocity_is_that_of_the_orbit_whose_loss_the_force_repays(g, energy, a):
    def mean_speed(power):
        speed = lambda angle: np.sqrt(2 * g * (energy + np.cos(angle)))  # noqa: E731
        return quad(lambda angle: speed(angle) ** power, 0, np.pi, epsabs=0)[0] / np.pi

    assert forced.mean_velocity(a, a * mean_speed(1), g) == pytest.approx(1 / mean_speed(-1))


@pytest.mark.parametrize(
    ("connection", "current", "swing_rate", "decay"),
    [("parallel", -1.3, 0.0197, 0.0075), ("serial", 0.6, 0.0598, 0.0049)],
)
def test_the_locking_phase_has_the_reference_coefficients(connection, current, swing_rate, decay):
    phase = reduce_pair(PAPER, connection, current, 20).locking
    assert (phase.g**2 - phase.force**2) ** 0.25 == pytest.approx(swing_rate, abs=5e-5)
    assert phase.a / 2 == pytest.approx(decay, abs=5e-5)


def test_the_reduction_changes_at_the_reference_thresholds():
    for row in reference("thresholds_recomputed").query("model == 'analytic'").itertuples():
        pair = reduce_pair(PAPER, row.connection, row.current_mA + np.array([-2e-5, 2e-5]), 20)
        state = {"I_b": "PL", "I_c": "S"}.get(row.threshold, "AS" if "b" in row.threshold else "PL")
        assert pair.exists(state).sum() == 1, row


@pytest.mark.parametrize(
    ("connection", "share", "separation", "state"),
    [
        ("parallel", -0.3, 25, "PL"),
        ("parallel", -0.6, 90, "AS"),
        ("serial", 0.4, 40, "PL"),
        ("serial", -0.5, 120, "AS"),
    ],
)
def test_the_reduction_follows_the_pendulum_model(connection, share, separation, state):
    device = changed(IN_FIELD, field_mT=20)
    current = current_at(device, connection, share)
    pair = reduce_pair(device, connection, current, separation)
    p0 = device.discs.orbit(connection, current)[0]
    start = np.stack([np.ones(2), np.zeros(2), -p0], axis=1)
    run = long_run(device, "pendulum", connection, current, separation, start, 8000, rtol=1e-7)
    assert run.outcome == state
    assert pair.exists(state)
    assert_allclose(pair.velocities(state), run.velocity, rtol=2e-3)


@SEEDED
@given(devices, connections, shares)
def test_without_coupling_the_reduction_gives_the_lone_orbits(device, connection, share):
    current = current_at(device, connection, share)
    pair = reduce_pair(device, connection, current, 1e7)
    lone = device.discs.orbit(connection, current)[1]
    assert not pair.exists("S")
    if abs(abs(lone[0]) - abs(lone[1])) > 1e-4:
        assert pair.exists("AS")
        assert not pair.exists("PL")
        assert_allclose(pair.velocities("AS"), lone, rtol=1e-8)


@CONNECTIONS
def test_self_consistent_locking_matches_the_macrospin(connection):
    runs = reference("runs_from_aligned").query("outcome == 'PL' and abs(current_mA) >= 0.4")
    runs = runs[runs.connection == connection]
    assert len(runs) >= 4
    locking = self_consistent_locking(PAPER, connection, runs.current_mA, 20)
    assert_allclose(abs(locking.velocity) * PAPER.frequency_unit_GHz, runs.f1_GHz, rtol=4e-3)
    assert_allclose(locking.angle, runs.locked_angle_rad, atol=4e-3)
    assert_allclose(-locking.p, runs[["mz1", "mz2"]], atol=4e-3)


@pytest.mark.parametrize(
    ("connection", "end", "digit"), [("parallel", -1.3957, 1e-4), ("serial", -0.648, 1e-3)]
)
def test_self_consistent_locking_ends_where_the_macrospin_does(connection, end, digit):
    angle = self_consistent_locking(PAPER, connection, [end + digit, end - digit], 20).angle
    assert list(np.isnan(angle)) == [False, True]


@SEEDED
@given(devices, shares)
def test_identical_oscillators_lock_in_phase_on_their_own_orbit(device, share):
    twins = changed(device, oscillators=device.discs.oscillators[:1] * 2)
    current = current_at(twins, "parallel", share)
    locking = self_consistent_locking(twins, "parallel", current, 30)
    assert locking.velocity == pytest.approx(twins.discs.orbit("parallel", current)[1][0])
    assert locking.angle == pytest.approx(0, abs=1e-9)


@SEEDED
@given(devices, connections, st.floats(0.02, 0.3) | st.floats(-0.3, -0.02))
def test_the_locked_velocity_lies_between_the_lone_ones(device, connection, share):
    current = current_at(device, connection, share)
    lone = device.discs.orbit(connection, current)[1] * [1, SIGN[connection]]
    velocity = self_consistent_locking(device, connection, current, 30).velocity
    assert lone.min() - 1e-12 <= velocity <= lone.max() + 1e-12
