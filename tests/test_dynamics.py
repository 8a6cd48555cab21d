"""The numerical models against reference runs, DOP853, closed forms and symmetries."""

import numpy as np
import pytest
from devices import (
    CONNECTIONS,
    IN_FIELD,
    MODELS,
    PAPER,
    REAL_DISC,
    SEEDED,
    THIN,
    changed,
    connections,
    current_at,
    devices,
    reference,
    shares,
)
from hypothesis import given
from hypothesis import strategies as st
from independent import lone_orbit, long_run
from numpy.testing import assert_allclose
from running import outcomes, run, run_moments

from stnolib.engine import layout
from stnolib.methods.runs import run as run_states
from stnolib.methods.start_names import named_starts, random_starts
from stnolib.model.kinds.macrospin import llgs
from stnolib.model.surfaces import moments
from stnolib.model.system import System, at

TILTED = moments(np.array([[0.3, -0.2]]), np.array([[0.4, 2.0]]))


@CONNECTIONS
def test_runs_from_aligned_match_the_reference(connection):
    expected = reference("runs_from_aligned").query("connection == @connection")
    runs = run(System(PAPER, "macrospin", connection), "aligned", expected.current_mA, 20)
    assert outcomes(runs) == list(expected.outcome)
    frequency = runs["precesses"] * np.abs(runs["velocity"]) * PAPER.frequency_unit_GHz
    assert_allclose(frequency, expected[["f1_GHz", "f2_GHz"]], rtol=1e-4)
    assert_allclose(runs["mz"], expected[["mz1", "mz2"]], atol=1e-4)
    angle = np.where(runs["outcome"] == layout.PL, runs["angle"], np.nan)
    assert_allclose(angle, expected.locked_angle_rad, atol=0.005)


SYMMETRIC = changed(THIN, oscillators=((0.4, 1.0), (0.5, 1.0)))
TWINS = changed(THIN, oscillators=((0.4, 2.0), (0.4, 2.0)))
# Device, connection, share of the window, separation, outcome.
UNLIKE = {
    "symmetric torque, locked": (SYMMETRIC, "serial", 0.3, 15, "PL"),
    "symmetric torque, apart": (SYMMETRIC, "parallel", -0.7, 30, "AS"),
    "identical": (TWINS, "parallel", 0.6, 25, "PL"),
    "weak damping, locked": (changed(THIN, damping=0.005), "serial", -0.4, 10, "PL"),
    "weak damping, apart": (changed(THIN, damping=0.005), "parallel", -0.4, 90, "AS"),
    "strong damping, at rest": (changed(THIN, damping=0.1), "parallel", -0.01, 20, "S"),
    "strong damping, locked": (changed(THIN, damping=0.1), "serial", 0.3, 10, "PL"),
    "strong damping, apart": (changed(THIN, damping=0.1), "parallel", -0.5, 20, "AS"),
    "almost no coupling": (THIN, "parallel", -0.5, 3000, "AS"),
    "field, locked": (IN_FIELD, "parallel", -0.3, 15, "PL"),
    "field, apart": (IN_FIELD, "serial", 0.7, 80, "AS"),
    "real disc, locked": (REAL_DISC, "serial", -0.5, 12, "PL"),
}


@MODELS
@pytest.mark.parametrize("case", UNLIKE)
def test_unlike_devices_match_dop853(model, case):
    device, connection, share, separation, outcome = UNLIKE[case]
    pair, current = System(device, model, connection), current_at(device, connection, share)
    start = moments(device.discs.orbit(connection, [current])[0], np.array([0.3, -0.2]))
    (found,) = run_moments(pair, start, current, separation)
    duration = max(4000, 60 / (device.discs.damping * device.discs.stiffness))
    exact = long_run(device, model, connection, current, separation, start[0], duration, 1e-9)
    assert layout.OUTCOMES[found["outcome"]] == exact.outcome == outcome
    assert_allclose(found["velocity"], exact.velocity, rtol=1e-4, atol=1e-7)
    assert_allclose(found["mz"], exact.mz, atol=1e-4)


@MODELS
@CONNECTIONS
def test_the_stepper_is_of_fourth_order(model, connection):
    current = current_at(IN_FIELD, connection, -0.6)
    exact = long_run(IN_FIELD, model, connection, current, 10, TILTED[0], 200, rtol=1e-14).moments
    errors = []
    # Each sixteenth of the tolerance halves the step. At long steps the fifth order interferes.
    for tolerance in 1e-4 / 16.0 ** np.arange(3, 6):
        pair = System(IN_FIELD, model, connection, tolerance)
        end = run_moments(pair, TILTED, current, 10, duration=200)["state"]
        azimuth = np.angle((end[0, :, :2] @ [1, 1j]) / (exact[:, :2] @ [1, 1j]))
        errors.append(
            np.linalg.norm([azimuth, pair.heights(end, at(current, 10))[0] - exact[:, 2]])
        )
    order = -np.polyfit(range(len(errors)), np.log2(errors), 1)[0]
    assert 3.7 < order < 4.3, errors
    assert errors[-1] < 1e-9


@MODELS
def test_a_timed_run_gives_the_plain_means_of_its_second_half(model):
    pair, duration = System(PAPER, model, "serial", 1e-6), 123.4
    (found,) = run_moments(pair, TILTED, 0.5, 20, duration=duration)
    exact = long_run(PAPER, model, "serial", 0.5, 20, TILTED[0], duration)
    assert found["time"] == pytest.approx(duration, rel=1e-14)
    assert_allclose(found["velocity"], exact.winding / (duration / 2), rtol=1e-4)
    assert outcomes(found[None]) == ["unresolved"]


@SEEDED
@given(st.floats(-1, 1), st.floats(-4, 4), st.tuples(*[st.floats(-2, 2)] * 3), st.floats(-1, 1))
def test_the_explicit_equation_solves_the_implicit_gilbert_form(p, azimuth, h, torque):
    alpha, m = 0.5, moments(p, azimuth)
    rate = np.array(llgs(m, h, (0, 0, torque), alpha)) / (1 + alpha**2)
    spin = torque * np.cross(m, np.cross(m, [0, 0, 1]))
    assert_allclose(rate, -np.cross(m, h) + alpha * np.cross(m, rate) + spin, atol=1e-12)


@MODELS
@pytest.mark.parametrize("current", [-2.0, -0.3, 0.2, 0.6])
def test_a_lone_oscillator_has_the_closed_form_frequency_and_sign(model, current):
    (found,) = run(System(THIN, model, "parallel"), "aligned", current, 1e5)
    polarization, lam = np.transpose(THIN.discs.oscillators)
    b, c, d = current / 24.28978 * polarization * lam**2 / 0.02, lam**2 + 1, lam**2 - 1
    p0 = 2 * b / (c + np.sqrt(c**2 - 4 * d * b))
    assert_allclose(found["velocity"] * THIN.frequency_unit_GHz, 30.4832 * p0, rtol=1e-4)
    assert_allclose(found["mz"], -p0, rtol=1e-4)
    assert ((found["mz"] > 0) == (current < 0)).all()


@MODELS
@CONNECTIONS
@pytest.mark.parametrize("device", [PAPER, TWINS, IN_FIELD], ids=["paper", "identical", "field"])
def test_rest_is_never_called_locked(model, connection, device):
    # Both phases are constant at rest, and the two frequencies are equal.
    starts = np.array(named_starts("pendulum") + random_starts(8))[:, None, None]
    currents = [[current_at(device, connection, share)] for share in (-0.002, 0, 0.002)]
    runs = run(System(device, model, connection), starts, currents, [5, 20, 60])
    assert set(outcomes(runs)) == {"S"}


@CONNECTIONS
def test_moments_on_their_poles_are_stopped_although_they_wobble(connection):
    runs = run(System(PAPER, "macrospin", connection), random_starts(8), [[-4], [4]], 10)
    assert set(outcomes(runs)) == {"S"}
    assert (np.abs(runs["mz"]) > 0.999).all()


@pytest.mark.parametrize(
    ("other", "allowed"), [(0.40004, {"AS"}), (0.400004, {"AS", "unresolved"})]
)
def test_a_slow_slip_is_measured_and_not_called_locked(other, allowed):
    # Without coupling, the smallest mismatch slips. These are the tolerance and a tenth of it.
    near_twins = changed(THIN, oscillators=((0.4, 2.0), (other, 2.0)))
    runs = run(System(near_twins, "macrospin", "parallel"), ["aligned", "locked"], -0.5, 3e4)
    assert set(outcomes(runs)) <= allowed
    first, second = (lone_orbit(near_twins, -0.5, p, 2.0)[0] for p in (0.4, other))
    beat = near_twins.discs.stiffness * abs(second - first)
    assert_allclose(np.diff(np.abs(runs["velocity"])).ravel(), beat, rtol=0.02)


def test_a_beat_that_two_windows_misjudge_alike_is_averaged_out():
    device = changed(THIN, oscillators=((0.4, 0.7), (0.45, 0.5)), field_mT=-100)
    pair, current, separation = System(device, "pendulum", "serial"), 0.2901664, 197.597
    state = np.array([[[0.11468575, 0.99340182, 0.70959566], [-0.99772522, 0.06741201, -0.586652]]])
    (found,) = run_states(pair, state, at(current, separation))
    exact = long_run(device, "pendulum", "serial", current, separation, state[0], 12000)
    assert_allclose(found["velocity"], exact.velocity, rtol=1e-4)


@pytest.mark.parametrize(("current", "separation"), [(-0.1, 9), (-0.04, 48)])
def test_a_lingering_phase_gets_its_finer_step_however_late_it_settles(current, separation):
    pair = System(PAPER, "pendulum", "parallel")
    runs = run(pair, ["orbit-0", "sweep-in", *random_starts(8)], current, separation)
    locked = runs[runs["outcome"] == layout.PL]
    end = locked["state"][:1]
    start = moments(-pair.heights(end, at(current, separation)), np.arctan2(*end.T[1::-1]).T)[0]
    exact = long_run(PAPER, "pendulum", "parallel", current, separation, start, 40000)
    assert len(locked) > 3 and exact.outcome == "PL"
    assert np.abs(locked["velocity"] / exact.velocity - 1).max() < 1e-4


def test_a_run_that_is_cut_short_is_unresolved():
    # Twins 1 µm apart take some 10⁵ time units to fall into phase.
    pair = System(changed(TWINS, damping=0.1), "macrospin", "parallel")
    assert outcomes(run(pair, "orbit-90", -2, 1000, limit_factor=1e-6)) == ["unresolved"]
    settled = run(pair, "orbit-90", -2, 1000)
    assert outcomes(settled) == ["PL"]
    assert abs(settled["angle"]) < 1e-4  # it has not stopped while still creeping


@MODELS
@pytest.mark.parametrize("duration", [0, 700])
def test_a_run_does_not_depend_on_its_batch(model, duration):
    pair, random = System(PAPER, model, "parallel"), np.random.default_rng(0)
    starts = random.choice(named_starts(model) + random_starts(9), 65)
    points = starts, random.uniform(-2.1, 0.6, 65), random.uniform(5, 60, 65)
    together = run(pair, *points, duration=duration)
    assert len(np.unique(together["steps"])) > 10
    for size in (1, 7):
        batches = [[axis[first : first + size] for axis in points] for first in range(0, 65, size)]
        apart = np.concatenate([run(pair, *batch, duration=duration) for batch in batches])
        assert apart.tobytes() == together.tobytes()


@MODELS
@pytest.mark.parametrize("duration", [0, 700])
@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e200])
def test_a_run_that_is_not_finite_is_marked_and_spoils_no_other(model, duration, poison):
    pair, current = System(PAPER, model, "parallel"), np.linspace(-2, 0.6, 40)
    state = pair.state(np.repeat(TILTED, 40, axis=0), at(current, 20))
    clean = run_states(pair, state, at(current, 20), duration=duration)
    is_bad = np.isin(np.arange(40), [0, 5, 39])
    state[0, 0, 0] = state[5, 1, 2] = state[39] = poison
    runs = run_states(pair, state, at(current, 20), duration=duration)
    assert list(runs["outcome"] == layout.FAILED) == list(is_bad)
    assert set(outcomes(runs[is_bad])) == {"unresolved"}
    assert runs[~is_bad].tobytes() == clean[~is_bad].tobytes()


models = st.sampled_from(["macrospin", "pendulum"])


def short_run(device, model, connection, start, current):
    pair = System(device, model, connection, tolerance=9e-5)  # so in double precision
    return run_moments(pair, start, current, 15, duration=300)[0]


@SEEDED
@given(devices, models, connections, shares)
def test_swapping_the_discs_swaps_the_results(device, model, connection, share):
    current = current_at(device, connection, share)
    one = short_run(device, model, connection, TILTED, current)
    swapped = changed(device, oscillators=device.discs.oscillators[::-1])
    other_current = current if connection == "parallel" else -current
    other = short_run(swapped, model, connection, TILTED[:, ::-1], other_current)
    assert_allclose(other["state"][::-1], one["state"], atol=1e-8)
    assert_allclose(other["velocity"][::-1], one["velocity"], atol=1e-8)


@SEEDED
@given(devices, models, connections, shares)
def test_turning_the_device_over_reverses_the_precession(device, model, connection, share):
    current = current_at(device, connection, share)
    one = short_run(device, model, connection, TILTED, current)
    # Half a turn about x reverses field and polarizer. (P, Λ) → (PΛ², 1/Λ) undoes the latter.
    mirrored = tuple((p * lam**2, 1 / lam) for p, lam in device.discs.oscillators)
    over = changed(device, oscillators=mirrored, field_mT=-device["field"][0])
    other = short_run(over, model, connection, TILTED * [1, -1, -1], -current)
    assert_allclose(other["state"] * [1, -1, -1], one["state"], atol=1e-8)
    assert_allclose(-other["velocity"], one["velocity"], atol=1e-8)
    in_plane_only = 2 if model == "pendulum" else 3
    assert_allclose(np.linalg.norm(one["state"][:, :in_plane_only], axis=1), 1, atol=1e-6)
