"""Each start does what its name says."""

import numpy as np
import pytest
from devices import CONNECTIONS, IN_FIELD, MODELS, PAPER, changed, current_at, reference
from independent import long_run
from numpy.testing import assert_allclose
from running import outcomes, run

from stnolib.methods.rest import aligned
from stnolib.methods.start_names import named_starts, random_starts
from stnolib.methods.starts import applies, random_states
from stnolib.model.system import System, at

INSTANT = 1e-9


def beginning(pair, start, current):
    """(φ1 − s φ2, both m_z) with which a run at 20 nm begins."""
    state = run(pair, start, current, 20, duration=INSTANT)["state"]
    one, two = np.arctan2(state[0, :, 1], state[0, :, 0])
    return np.exp(1j * (one - pair.sign * two)), pair.heights(state, at(current, 20))[0]


def test_aligned_is_the_rest_state_in_a_field():
    (start,) = aligned(System(IN_FIELD), at(0.0, 10.0))
    assert (start[:, 0] > 0).all() and (start[:, 1] == 0).all() and (start[:, 2] > 0.1).all()
    later = long_run(IN_FIELD, "macrospin", "parallel", 0, 10, start, 100).moments
    assert_allclose(later, start, atol=1e-9)


@MODELS
def test_a_sweep_outward_keeps_the_state_that_a_step_loses(model):
    pair = System(PAPER, model, "parallel")
    # Between the step and the ramp value of I_c, then beyond both.
    assert outcomes(run(pair, ["aligned", "sweep-out"], -0.2, 20)) == ["PL", "S"]
    assert outcomes(run(pair, "sweep-out", [-0.21, -1.39, -1.41], 20)) == ["PL", "PL", "AS"]


@MODELS
def test_a_sweep_inward_keeps_the_outer_state_down_to_its_threshold(model):
    # I'_b is −0.822 mA and I_b is −0.072 mA. An outward sweep gives PL, PL, S, S.
    runs = run(System(PAPER, model, "parallel"), "sweep-in", [-0.83, -0.81, -0.075, -0.068], 20)
    assert outcomes(runs) == ["AS", "PL", "PL", "S"]


@pytest.mark.parametrize("start", ["sweep-out", "sweep-in"])
def test_a_timed_sweep_has_arrived_before_it_is_measured(start):
    # The slow ramp alone would take 2000 time units.
    pair = System(PAPER, "macrospin", "parallel")
    timed, settled = (run(pair, start, -0.5, 100, duration=time) for time in (1600, 0))
    assert_allclose(timed["velocity"], settled["velocity"], rtol=0.01)


@MODELS
def test_the_locked_start_finds_locking_wherever_it_exists(model):
    # PL exists from I_b = −0.072 mA to I'_c = −1.40 mA.
    currents = np.linspace(-0.08, -1.39, 30)
    runs = run(System(PAPER, model, "parallel"), "locked", [*currents, -1.41], 20)
    assert outcomes(runs) == ["PL"] * 30 + ["AS"]


def test_the_locked_start_begins_in_the_locked_state():
    phasor, mz = beginning(System(PAPER, "macrospin", "serial"), "locked", -0.6)
    assert np.angle(phasor) == pytest.approx(1.0251, abs=0.005)
    assert_allclose(mz, [0.41658, -0.41658], atol=0.003)


@MODELS
@CONNECTIONS
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_an_orbit_start_begins_on_the_lone_orbits_at_its_offset(model, connection, degrees):
    current = current_at(IN_FIELD, connection, 0.5)
    phasor, mz = beginning(System(IN_FIELD, model, connection), f"orbit-{degrees}", current)
    assert phasor == pytest.approx(np.exp(1j * np.radians(degrees)), abs=1e-7)
    assert_allclose(mz, -IN_FIELD.discs.orbit(connection, current)[0], atol=1e-7)


@MODELS
def test_orbit_starts_find_the_island_that_no_sweep_from_zero_reaches(model):
    pair, orbits = System(PAPER, model, "parallel"), [f"orbit-{n}" for n in (0, 90, 180, 270)]
    assert set(outcomes(run(pair, orbits, 0.61, 20))) == {"PL", "AS"}
    assert outcomes(run(pair, "sweep-out", 0.61, 20)) == ["PL"]


def test_pole_starts_stay_on_the_poles_that_they_name():
    # With so large a Λ, a stable pole and an orbit coexist over a wide range.
    device = changed(PAPER, oscillators=((0.38, 3.0), (0.4, 3.0)))
    pair, current = System(device, "macrospin", "parallel"), current_at(device, "parallel", 0.8)
    runs = run(pair, ["pole-1", "pole-2", "poles"], current, 40)
    assert outcomes(runs) == ["solo", "solo", "S"]
    assert (runs["mz"] < -0.999).tolist() == [[True, False], [False, True], [True, True]]


def test_a_pole_start_applies_only_where_its_pole_is_stable():
    # Poles are stable beyond −2.557 and 0.639 mA for the first, −2.208 and 0.682 mA for the second.
    pair = System(PAPER, "macrospin", "parallel")
    current = np.array([-2.6, -2.3, -2.2, 0.63, 0.65, 0.69])
    where = {
        name: applies(pair, name, at(current, 20)).tolist() for name in named_starts("macrospin")
    }
    assert where.pop("pole-1") == [1, 0, 0, 0, 1, 1]
    assert where.pop("pole-2") == [1, 1, 0, 0, 0, 1]
    assert where.pop("poles") == [1, 0, 0, 0, 0, 1]
    assert np.all(list(where.values()))


def test_a_moment_leaves_an_unstable_pole():
    runs = run(System(PAPER, "macrospin", "parallel"), "poles", [0.62, -2.19], 60)
    assert outcomes(runs) == ["AS", "AS"]


def test_a_random_start_depends_on_its_number_and_seed_alone():
    many = random_states(System(PAPER), np.arange(100), seed=3)
    assert np.array_equal(random_states(System(PAPER), np.array([5, 0]), seed=3), many[[5, 0]])
    assert not np.allclose(random_states(System(PAPER), np.arange(100), seed=4), many)


def test_random_starts_give_the_reference_basins():
    for row in reference("basins").itertuples():
        pair = System(PAPER, "macrospin", row.connection)
        found = np.array(outcomes(run(pair, random_starts(2048), row.current_mA, 20)))
        measured = [np.mean(found == outcome) for outcome in ("S", "PL", "AS")]
        assert sum(measured) == 1
        # Three sigma of the two samples together.
        assert_allclose(measured, [row.S, row.PL, row.AS], atol=0.04)
