"""Rest and its end, against eigenvalues that SciPy finds on a right-hand side of its own."""

import numpy as np
import pytest
from any_device import DEVICES, Magnets
from devices import PAPER, changed, equal_discs
from random_devices import any_pair, axial_pair
from running import outcomes, run, run_moments

from stnolib import load_study
from stnolib.engine import layout
from stnolib.methods import rest
from stnolib.methods.thresholds import find_thresholds
from stnolib.methods.thresholds.onsets import rest_end
from stnolib.model.system import System, at

DISCS = equal_discs(60, 3, 866, 0.02, PAPER.discs.oscillators)


def lone(name):
    return System(load_study(DEVICES / f"{name}.yaml").physics())


@pytest.mark.parametrize(
    ("changes", "separation", "expected"),
    [
        ({"damping": 0.004, "field_mT": 600}, 20, 0.120444),
        ({"thickness_nm": 6, "field_mT": 500}, 5, 1.18900),
        ({"field_mT": 800}, 20, 0.199639),
    ],
)
def test_in_a_strong_field_rest_ends_through_an_eigenvalue(changes, separation, expected):
    edge = rest_end(System(changed(DISCS, **changes)), separation, 1)
    assert not edge.is_open
    assert edge.position == pytest.approx(expected, rel=1e-4)


def test_the_search_reports_that_end_as_the_threshold_and_as_the_edge_of_rest():
    search = find_thresholds(System(changed(DISCS, field_mT=800)), 20.0, (0.0, 0.25))
    (row,) = [row for row in search.thresholds if row[:3] == ("I_c", 1, "ramp")]
    (edge,) = [edge for edge in search.edges if edge[:3] == ("S", 1, "ends")]
    assert row.status == "found" and edge.current_mA == row.current_mA
    assert abs(row.current_mA - 0.199639) < row.uncertainty_mA < 1e-5
    assert search.searched_mA == (0, 0.25)
    assert {row.reason for row in search.thresholds if row.polarity < 0} == {
        "this polarity was not searched"
    }


def ends_of_rest(system, separation, polarity):
    """Our edge, and the size of the current that SciPy finds; None if rest lasts that far."""
    edge = rest_end(system, separation, polarity)
    start = rest.aligned(system, at(0.0, separation))[0]
    limit = polarity * edge.position * (1 if edge.is_open else 1.5)
    exact = Magnets(system.device, separation).end_of_rest(start, [1, system.sign], limit)
    return edge, exact and abs(exact)


@pytest.mark.parametrize("draw", [axial_pair, any_pair])
def test_random_devices_lose_their_rest_where_their_eigenvalues_say(draw):
    random, found = np.random.default_rng(11), 0
    for _ in range(8):
        system, separation = draw(random)
        edge, exact = ends_of_rest(system, separation, random.choice([-1, 1]))
        assert edge.is_open == (exact is None), system
        if exact:
            assert abs(edge.position - exact) < edge.uncertainty < 1e-4 * exact, system
            found += 1
    assert found >= 5


def test_a_run_that_sits_on_an_unstable_point_is_not_at_rest():
    # The polarizer lies along the rest direction, so the torque there is exactly zero.
    system, on_the_point = lone("in-plane"), np.array([[[1.0, 0, 0]]] * 2)
    assert outcomes(run_moments(system, on_the_point, [0.197, 0.2])) == ["S", "solo"]
    timed = run_moments(system, on_the_point, [0.197, 0.2], duration=3000)
    assert outcomes(timed) == ["S", "unresolved"]


def test_just_past_a_soft_onset_a_small_orbit_is_neither_rest_nor_turning():
    ends = run(lone("tilted"), "aligned", 0.8692085 * np.array([0.999, 1.00005]))
    assert outcomes(ends) == ["S", "unresolved"]
    assert ends["reason"][1] == layout.SMALL_ORBIT


def test_one_of_two_unrelated_magnets_does_not_stay_on_its_unstable_point():
    device = lone("in-plane").device.of_oscillators([0, 0]).at(efficiency2=0.25)
    system = System(changed(device, law="none"))
    assert outcomes(run(system, "aligned", [0.3, 0.41], 50)) == ["solo", "AS"]


def test_the_aligned_state_is_the_minimum_that_overdamped_relaxation_reaches():
    random = np.random.default_rng(3)
    for _ in range(4):
        system, separation = any_pair(random)
        creeping = Magnets(system.device, separation)
        # Under this damping a magnet no longer precesses.
        creeping.own[:, 0], creeping.own[:, 1] = 1e6 * creeping.own[:, 0], 1e6
        expected = creeping.path([[0.5**0.5, 0, 0.5**0.5]] * 2, 0, [30], 1e-8)[0]
        np.testing.assert_allclose(
            rest.aligned(system, at(0.0, separation))[0], expected, atol=1e-4
        )


def test_relaxation_does_not_stop_on_a_saddle_that_symmetry_leads_to():
    # This ellipse's long axis is y, and nothing pulls m out of the plane of x and z.
    device = lone("perp-ellipse").device.at(length_nm=60, width_nm=70)
    np.testing.assert_allclose(
        np.abs(rest.aligned(System(device), at(0.0))), [[[0, 1, 0]]], atol=1e-9
    )
