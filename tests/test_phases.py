"""The model `phase-amplitude`, against closed forms, DOP853 and the full model."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import random_locks
from devices import reference
from scipy.integrate import solve_ivp

from stnolib import load_study
from stnolib.engine import layout
from stnolib.methods.phases.averaging import at_angles
from stnolib.methods.phases.orbits import NO_ORBIT, own_orbits
from stnolib.methods.phases.pair import Pair
from stnolib.methods.phases.source import NO_GRIP, driven, locking_ranges
from stnolib.model.system import System, at

FIELD, CURRENT = "ac_field_mT", "ac_current_mA"


@cache
def device(name):
    (path,) = (Path(__file__).parent / "data").glob(f"*/{name}.yaml")
    return load_study(path).physics()


def case(name, current, order, **source):
    system = System(device(name).at(**source))
    return random_locks.Case("", "source", system, at(np.array([current])), order)


def ranges(own):
    return locking_ranges(own.system, own.point, own.order)


def assert_ends(own, expected_GHz):
    found = ranges(own)
    assert found.reason == ""
    ends = own.order * own.system.device.frequency_unit_GHz * np.append(found.hold, found.capture)
    assert ends == pytest.approx(expected_GHz, abs=0.02 * (expected_GHz[1] - expected_GHz[0]))


@pytest.mark.parametrize(
    ("name", "current", "source", "order", "ends"),
    [
        ("perp-disc", -0.5, {FIELD: 2}, 1, [6.9342, 9.4876, 7.1977, 9.2213]),
        ("perp-ellipse", -0.5, {FIELD: 1}, 1, [6.3634, 7.6246, 6.4082, 7.5791]),
        ("perp-ellipse", -0.5, {CURRENT: 0.05}, 2, [13.9645, 14.0115] * 2),
        ("perpendicular", 2.5, {CURRENT: 0.2}, 2, [12.4193, 12.5406, 12.4291, 12.5293]),
        ("in-plane", 0.5, {CURRENT: 0.05}, 2, [9.9616, 11.6319, 10.1017, 11.4765]),
    ],
)
def test_macrospins_lock_where_an_independent_solver_of_this_model_has_them(
    name, current, source, order, ends
):
    assert_ends(case(name, current, order, **source), ends)


@pytest.mark.parametrize("row", range(3))
def test_so_do_the_other_kinds(row):
    own = reference("kinds/locking_ranges").query("by == 'phase-amplitude'").iloc[row]
    source = {key: own[key] for key in (FIELD, CURRENT)}
    ends = own["hold_low_GHz":].to_numpy(float)
    assert_ends(case(own.device, own.current_mA, int(own.order), **source), ends)


@pytest.mark.parametrize(
    ("name", "current", "source"),
    [("perpendicular", 2.5, {CURRENT: 0.2}), ("tilted", 1.2, {FIELD: 0.5})],
)
def test_it_warns_where_it_would_miss_by_a_fifth_and_by_a_half(name, current, source):
    found = ranges(case(name, current, 1, **source))
    assert "too strong" in found.reason
    assert np.isnan(found.hold).all()


def test_its_error_is_foretold_and_falls_in_proportion_to_the_push():
    cases = [case("perpendicular", 2.5, 2, ac_current_mA=each) for each in (0.2, 0.1, 0.05)]
    misses = np.array([random_locks.compare(c, random_locks.full_ranges(c)).miss for c in cases])
    assert misses / misses[0] == pytest.approx([1, 1 / 2, 1 / 4], rel=0.1)
    assert [ranges(each).error for each in cases] == pytest.approx(misses, rel=0.1)


def test_the_universal_oscillator_has_its_closed_forms():
    own, j = case("universal", 1.5, 1, ac_current_mA=0.2), 1.5
    pair, rate = driven(own.system, own.point, 1), own.system.device.rate_per_ns
    loss, power = np.pi * 0.4, (j - 1) / (j + 1)
    nu = 2 * np.pi * 3 / (loss * (j + 1))
    assert pair.omega[0, 0] * rate == pytest.approx(2 * np.pi * (10 + 3 * power - 0.05 * j))
    assert pair.damping[0, 0] * rate == pytest.approx(2 * (j - 1) * loss, rel=1e-4)
    # r is the change of |c|, so N is dω/d|c|. Its sign follows from which way r is counted.
    outward = np.sum(pair.orbits[0].across[0, 0] * pair.orbits[0].path[0, 0]) / np.sqrt(power)
    slope = 2 * np.pi * 3 * 2 * np.sqrt(power)
    assert pair.shift[0, 0] * rate / outward == pytest.approx(slope, rel=1e-4)
    pull = np.pi * 0.02 * 0.2 * np.sqrt((1 + nu**2) / power)
    assert pair.width[0] / 2 * rate == pytest.approx(pull, rel=2e-3)


@pytest.mark.parametrize(("name", "current"), [("in-plane", 0.5), ("tilted", 1.2), ("vortex", 1.8)])
def test_the_vectors_are_dual_and_u_is_a_floquet_vector(name, current):
    system, point = System(device(name)), at(np.array([current]))
    o = own_orbits(system, point, 0).rows(0)
    duals, vectors = [o.phase_dual, o.amplitude_dual], [o.along, o.across]
    assert np.abs(np.einsum("isx,jsx->sij", duals, vectors) - np.eye(2)).max() < 1e-5
    u = o.across - o.shift / o.damping * o.along
    assert np.abs(np.sum(o.response * u, axis=-1)).max() < 1e-5 * np.abs(u).max()

    flow, time = system.flow(point), 3 / 8 * 2 * np.pi / o.omega
    ends = [
        solve_ivp(
            lambda _, x: flow(x.reshape(1, 1, 3)).ravel(),
            (0, time),
            o.path[0] + sign * 1e-6 * u[0],
            "DOP853",
            rtol=1e-12,
            atol=1e-13,
        ).y[:, -1]
        for sign in (1, -1)
    ]
    expected = np.exp(-o.damping * time) * u[3 * len(u) // 8]
    assert np.subtract(*ends) / 2e-6 == pytest.approx(expected, abs=1e-3 * np.abs(u).max())


def discs(currents2, separation=150.0, **columns):
    twins = replace(device("perp-disc").of_oscillators([0, 0]), law=device("unequal-pair").law)
    points = at(np.full(len(currents2), -0.5), separation) | {"current2_mA": np.array(currents2)}
    return Pair.of(System(twins.at(**columns)), points)


def beat_by_dop853(pair, row, angle, deviation):
    """The mean dψ/dt, over whole turns of ψ; 0 for a lock."""
    a, b = (np.array([one[n][row] for one in pair.pushes]) for n in (0, 1))

    def rate(_, y):
        speed = pair.omega[row] + pair.shift[row] * y[1:] + at_angles(a, y[:1])[:, 0]
        return [speed[0] - speed[1], *(at_angles(b, y[:1])[:, 0] - pair.damping[row] * y[1:])]

    def turns(_, y):
        return np.sin(y[0] / 2 - 1.5)

    end = 60 / pair.damping[row].min()
    run = solve_ivp(
        rate, (0, end), [angle, *deviation], "DOP853", events=turns, rtol=1e-7, atol=1e-9
    )
    times = run.t_events[0][run.t_events[0] > end / 2]
    return np.sign(run.y[0, -1]) * 2 * np.pi / np.diff(times).mean() if len(times) > 1 else 0.0


def test_a_pairs_runs_and_its_hysteresis_agree_with_dop853():
    pair, rows = discs([-0.505, -0.53, -0.568, -0.64, -0.4], 40.0), np.arange(5)
    assert (pair.reason == "").all()
    ends = pair.run(rows, np.ones(5))
    beats = [beat_by_dop853(pair, row, 1.0, [0, 0]) for row in rows]
    assert ends.outcome.tolist() == [layout.AS if each else layout.PL for each in beats]
    assert np.subtract(*ends.velocity.T) == pytest.approx(beats, rel=2e-3, abs=1e-6)
    kicks = 10 * np.sign(pair.force[:, :1].real) * pair.width[:, None] / pair.shift * (1, -1)
    slips = [beat_by_dop853(pair, row, 0.0, kicks[row]) != 0 for row in rows]
    assert pair.can_slip().tolist() == slips
    assert set(zip(pair.can_lock(), slips, strict=True)) == {(1, 0), (1, 1), (0, 1)}


def test_equal_partners_lock_and_uncoupled_ones_do_not():
    pair = discs([-0.5])
    assert (pair.reason[0], pair.can_lock()[0]) == ("", True)
    assert np.sin(pair.locks.angle[0]) == pytest.approx(0, abs=1e-4)
    apart = System(device("perp-disc").of_oscillators([0, 0]).uncoupled())
    pair = Pair.of(apart, at(np.full(2, -0.5), 50.0) | {"current2_mA": np.array([-0.5, -0.52])})
    assert not pair.can_lock().any()
    assert pair.reason[1] == ""


def test_it_says_nothing_without_an_orbit_or_a_grip_of_first_order():
    assert ranges(case("universal", 0.5, 1, ac_current_mA=0.2)).reason == NO_ORBIT
    assert ranges(case("perp-disc", -0.5, 2, ac_field_mT=2)).reason == NO_GRIP
    assert ranges(case("perp-disc", -0.5, 1)).reason == NO_GRIP


def test_a_pair_warns_if_only_the_second_order_has_a_grip():
    pair = discs([-0.5])
    pushes = [one._replace(pull=0 * one.pull) for one in pair.pushes]
    assert "100 % or more" in Pair(pair.orbits, pushes).reason[0]


def test_equal_partners_warn_though_their_second_orders_cancel():
    twins = device("universal-pair").at(base_frequency2_GHz=10.0, wave_phase_deg=24.0)
    pair = Pair.of(System(twins), at(np.array([1.5, 1.15]), 100.0))
    pushes = [one._replace(remainder=0 * one.remainder) for one in pair.pushes]
    weak, strong = Pair(pair.orbits, pushes).reason
    assert weak == ""
    assert "too strong" in strong


# Under a source: 22, 33. Pairs: 7, 39, in a circuit 45, a stack 46. Both: 49, and 549 with a gap.
@pytest.mark.parametrize(
    "seed", [39, 549, *(pytest.param(n, marks=pytest.mark.long) for n in (7, 22, 33, 45, 46, 49))]
)
def test_random_devices_lock_where_the_full_model_does(seed):
    own = random_locks.draw(seed)
    found = random_locks.compare(own, random_locks.full_ranges(own))
    assert found.reason == ""
    assert found.miss <= 0.02


def test_it_warns_where_source_and_partner_are_too_strong_only_together():
    """The full model's range lies 16 % higher, and each push alone foretells 0.1 %."""
    assert "too strong" in ranges(random_locks.draw(399)).reason
