"""Continuation, against closed forms, brute force and multipliers that SciPy integrates."""

import numpy as np
import pytest
from any_device import DEVICES, Magnets
from brute_force import compare
from devices import PAPER, THIN

from stnolib import analyse, load_study
from stnolib.methods.states import records
from stnolib.methods.states.events import crossings
from stnolib.methods.states.family import Family
from stnolib.methods.states.lone import every_state, family_at
from stnolib.methods.states.search import every_branch
from stnolib.model.system import System, at

ELLIPSE = {
    "width": "85.19 nm",
    "length": "104.2 nm",
    "thickness": "2.601 nm",
    "magnetization": "816 kA/m",
    "damping": 0.02091,
    "efficiency": 0.4664,
    "skew": 0.1744,
    "field_like": -0.04367,
    "anisotropy_field": "565 mT",
    "field": "425.3 mT",
    "field_polar": "30.69 deg",
    "field_azimuth": "323.7 deg",
    "polarizer_polar": "17.5 deg",
    "polarizer_azimuth": "52.68 deg",
    "oscillators": [{}],
}


def branches_of(device, low, high, separation=np.nan):
    family = Family(System(device), at(0.0, separation), 1, "current_mA", low, high, abs(high) / 10)
    return family, every_branch(family)


def listed(family, points, event):
    return np.sort(family.value(points[points["is_listed"] & (points["event"] == event)]))


def test_a_disc_has_its_fold_its_hopf_points_and_an_unstable_orbit_between():
    disc = THIN.of_oscillators([0])
    family, points = branches_of(disc, -3, 1)
    # The orbit at p needs the current α p (c − d p) I0 / (P Λ²), with c = 5 and d = 3.
    unit = 0.02 * disc.magnets.current_unit_mA / (0.38 * 4)
    assert listed(family, points, records.HOPF) == pytest.approx([-8 * unit, 2 * unit], rel=3e-5)
    assert listed(family, points, records.FOLD) == pytest.approx([25 / 12 * unit], rel=1e-7)
    member = np.zeros(1, int)
    found, _ = crossings(family, points, member, family.position(member, 2.04 * unit))
    orbits = np.sort(found[records.is_orbit(found)], order="unstable")
    assert orbits["unstable"].tolist() == [0, 1]
    assert -orbits["mean"][:, 0, 2] == pytest.approx(np.sort(np.roots([-3, 5, -2.04])), rel=1e-6)


def test_a_saddle_ends_an_orbit_where_dop853_loses_it():
    device = load_study(DEVICES / "perp-ellipse.yaml").physics()
    family, points = branches_of(device, -1, 0.5)
    end, magnets = listed(family, points, records.HOMOCLINIC)[0], Magnets(device)
    nearest = points[records.is_orbit(points) & (family.value(points) < end * 1.01)]
    start = nearest["state"][nearest["position"].argmax()]
    for factor, precesses in ((1.0003, True), (0.9997, False)):
        path = magnets.path(start, [factor * end], np.linspace(0, 30, 3001))[-500:, 0]
        assert (np.ptp(path[:, 0]) > 1.9) == precesses


def test_a_locked_pair_has_the_multipliers_that_dop853_gives():
    family, points = branches_of(PAPER, -1.5, -0.5, 20.0)
    assert listed(family, points, records.FOLD) == pytest.approx([-1.3955], abs=1e-4)
    member, magnets = np.zeros(1, int), Magnets(PAPER, 20.0)
    found, _ = crossings(family, points, member, family.position(member, -1.0))
    locks = found[records.is_orbit(found)]
    assert sorted(locks["unstable"]) == [0, 1]
    for lock in locks:
        times, state = [lock["period"] / PAPER.rate_per_ns], lock["state"]
        assert magnets.path(state, [-1.0], times, 1e-12)[0] == pytest.approx(state, abs=1e-7)
        tangents = np.concatenate([np.linalg.svd(m[None])[2][1:] for m in state])
        basis = np.kron(np.eye(2), np.ones((2, 3))) * np.tile(tangents, 2)

        def end(move, state=state, times=times):
            return magnets.path(state + move.reshape(2, 3), [-1.0], times, 1e-12).ravel()

        slopes = np.array([end(1e-5 * way) - end(-1e-5 * way) for way in basis]) / 2e-5
        exact = np.linalg.eigvals(slopes @ basis.T)
        ours = np.append(np.exp(lock["exponents"][:3]), 1)
        assert np.sort_complex(ours) == pytest.approx(np.sort_complex(exact), abs=1e-4)


def test_a_points_states_do_not_depend_on_the_other_points():
    system, currents = (
        System(load_study(DEVICES / "tilted.yaml").physics()),
        np.array([-0.8, 1.2, 3.2]),
    )
    together = every_state(family_at(system, at(currents)), 0)
    for point, current in enumerate(currents):
        alone, own = every_state(family_at(system, at([current])), 0), together.point == point
        assert "solo" in alone.names
        np.testing.assert_array_equal(alone.rate, together.rate[own])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_state_of_a_random_device_is_missed(seed):
    faults, counts = compare(seed, currents=4, starts=8)
    assert not faults
    assert counts["runs of the independent integrator"][1] < 8
    assert counts["characteristics"][1] == 0


def test_a_hold_range_ends_where_a_multiplier_leaves_the_unit_circle():
    keys = {"device": ELLIPSE, "injection": {"current": "1.185 mA", "ac_current": "0.108 mA"}}
    (row,) = analyse(load_study(keys), "injection")["locking_ranges"].itertuples()
    assert (row.status, row.hold_low_by, row.hold_high_by) == ("found", "fold", "fold")
    assert row.hold_low_GHz == pytest.approx(15.13624, abs=2e-5)
    assert row.hold_low_GHz < row.capture_low_GHz < row.capture_high_GHz < row.hold_high_GHz
