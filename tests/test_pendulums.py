"""The public pendulums, the exact running state, and their two analyses."""

import doctest
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from matplotlib.path import Path
from scipy.integrate import solve_ivp
from studies import ROOT, make_tables, study_of, tables_in

from stnolib import DrivenPendulum, ForcedPendulum, PendulumPair, StudyError
from stnolib.analyses.catalog import analyses_of
from stnolib.results.tables import Tables
from stnolib.teaching.driven_pendulums.worker import driven_end
from stnolib.teaching.forced_pendulum.worker import end_state
from stnolib.teaching.pendulums.classes import adler_velocity
from stnolib.theory import forced
from stnolib.theory.running import exact_critical_damping, exact_running_threshold, exact_velocity

PAPER = ForcedPendulum(damping=0.02, force=0.0055, strength=0.01)


def dop853(rates, start, end, **options):
    return solve_ivp(rates, (0, end), start, "DOP853", rtol=1e-11, atol=1e-13, **options)


def lap_velocity(a, force, g):
    """Lap after lap from a fast start, until the speed repeats. NaN if it turns back."""

    def lap(_, y):
        return y[0] - 2 * np.pi

    def stall(_, y):
        return y[1]

    lap.terminal = stall.terminal = True
    speed, before = force / a + 2 * np.sqrt(g), 0
    while abs(speed / (before or 1e-9) - 1) > 1e-10:
        run = dop853(
            lambda _, y: [y[1], force - a * y[1] - g * np.sin(y[0])],
            [0, speed],
            1e6,
            events=[lap, stall],
        )
        if not len(run.t_events[0]):
            return np.nan
        speed, before = run.y[1, -1], speed
    return 2 * np.pi / run.t[-1]


def test_the_examples_in_the_manual():
    result = doctest.testfile(
        str(ROOT / "docs/pendulums.md"), module_relative=False, encoding="utf-8"
    )
    assert result.attempted > 20
    assert not result.failed


def test_the_homoclinic_threshold():
    a = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 1.0, 1.1, 1.2, 50])
    expected = np.array([0.06362, 0.12701, 0.31339, 0.59738, 0.8233, 0.96433, 0.99153, 1, 1])
    g = np.array([[1], [0.01]])
    np.testing.assert_allclose(
        exact_running_threshold(a * np.sqrt(g), g) / g, [expected] * 2, atol=1e-5
    )
    assert exact_critical_damping(4) == pytest.approx(2 * 1.193, abs=2e-4)
    threshold = exact_running_threshold(0.6, 1)
    assert np.isnan(lap_velocity(0.6, threshold * (1 - 1e-8), 1))
    assert lap_velocity(0.6, threshold * (1 + 1e-8), 1) > 0


def test_the_exact_velocity_matches_dop853():
    # Far from the threshold, close to it, and close to it at the critical damping.
    beta, excess = np.array(
        [
            (0.2, 1),
            (0.7, 0.01),
            (1.1, 0.3),
            (1.3, 0.01),
            (3, 2),
            (0.4, 1e-5),
            (1.5, 1e-4),
            (1.19, 1e-6),
        ]
    ).T
    a, g = 0.3 * beta, 0.09
    force = exact_running_threshold(a, g) * (1 + excess)
    expected = np.vectorize(lap_velocity)(a, force, g)
    found = -exact_velocity(a, -force, g)
    np.testing.assert_allclose(found[:-1], expected[:-1], rtol=1e-5)
    assert found[-1] == pytest.approx(expected[-1], rel=2e-4)  # the manual's bound there


def test_the_exact_velocity_at_its_limits():
    force = np.geomspace(1.01, 1000, 9)
    weak = 4e-3 / np.pi * force
    np.testing.assert_allclose(
        exact_velocity(1e-3, weak, 1), forced.mean_velocity(1e-3, weak, 1), rtol=1e-5
    )
    np.testing.assert_allclose(
        exact_velocity(1e3, force, 1), np.sqrt(force**2 - 1) / 1e3, rtol=1e-5
    )
    assert exact_velocity(1.2, 1 + 1e-10, 1) == pytest.approx(np.sqrt(2e-10) / 1.2, rel=1e-3)
    assert exact_velocity(2, -3, 0) == pytest.approx(-1.5)
    assert np.isnan(
        exact_velocity([1, 1, 2, np.nan, 1], [0, 0.9, 1, 1, 1], [1, 1, 1, 1, np.nan])
    ).all()


def test_the_papers_pendulum():
    assert PAPER.running_threshold(exact=False) == pytest.approx(0.0025, abs=5e-5)
    assert PAPER.critical_damping(exact=False) == pytest.approx(0.0785, abs=5e-5)
    # Its 0.0466 is the strength that stops the running state, and no threshold of the force.
    assert PAPER.rest_threshold() == 0.01
    states = [replace(PAPER, strength=g).state(exact=False) for g in (0.0054, 0.0466, 0.0467)]
    assert states == ["AS", "PL/AS", "PL"]


@pytest.mark.parametrize(
    ("share", "regime"), [(0.3, "underdamped"), (1, "critical"), (4, "overdamped")]
)
def test_small_swings_follow_the_full_equation(share, regime):
    a = share * 2 * (1 - 0.6**2) ** 0.25
    pendulum, times = ForcedPendulum(damping=a, force=-0.6, strength=1), np.linspace(0, 20, 41)
    assert pendulum.damping_regime() == regime
    assert (pendulum.ringing_frequency() > 0) == (regime == "underdamped")
    rest = np.arcsin(-0.6)
    full = dop853(
        lambda _, y: [y[1], -0.6 - a * y[1] - np.sin(y[0])], [rest + 1e-4, 2e-4], 20, t_eval=times
    )
    linear = pendulum.small_swing(times, offset=1e-4, velocity=2e-4)
    np.testing.assert_allclose(linear, full.y[0] - rest, atol=3e-8)
    run = pendulum.integrate(times, angle=rest + 1e-4, velocity=2e-4)
    np.testing.assert_allclose([run.angle, run.velocity], full.y, atol=1e-9)


def test_a_vanishing_frequency_shift_gives_adlers_equation():
    """An oscillator with the shift N: δṗ = −a δp − ε sin φ and φ̇ = detuning + N δp."""
    a, coupling, errors = 1.0, 1.0, []
    for shift in (0.3, 0.1, 0.03):
        detuning = 1.5 * shift * coupling / a

        def rates(_, y, shift=shift, detuning=detuning):
            return [detuning + shift * y[1], -a * y[1] - coupling * np.sin(y[0])]

        passes = dop853(rates, [0.1, 0], 25 / shift, events=lambda _, y: np.sin(y[0] / 2))
        velocity = 2 * np.pi / np.diff(passes.t_events[0])[-1]
        pendulum = ForcedPendulum(damping=a, force=a * detuning, strength=shift * coupling)
        assert pendulum.mean_velocity() == pytest.approx(velocity, rel=1e-5)
        assert pendulum.running_threshold() == pendulum.rest_threshold()
        errors.append(velocity / adler_velocity(a, pendulum.force, pendulum.strength) - 1)
    assert errors[0] > 5 * errors[1] > 25 * errors[2] > 0
    assert errors[2] < 1e-3
    assert replace(pendulum, force=0).damping_regime() == "overdamped"


def test_the_series_matches_dop853_and_locks_at_its_resonance():
    pendulum = DrivenPendulum(
        damping=0.5, force=0.3, frequency=1, strengths=[0.1, 0.2, 0.3], phases=[1, 2, 3]
    )

    def rates(t, y):
        drive = 0.1 * np.sin(-t - 1) + 0.2 * np.sin(y[0] - t - 2) + 0.3 * np.sin(2 * y[0] - t - 3)
        return [y[1], 0.3 - 0.5 * y[1] - drive]

    assert pendulum.integrate([20], angle=1).angle == pytest.approx(
        dop853(rates, [1, 0], 20).y[0, -1]
    )
    alone = replace(pendulum, strengths=[0, 0, 0.3])
    angle = alone.integrate([100], velocity=0.5).angle[0]
    assert (2 * angle - 100 - 3) % (2 * np.pi) == pytest.approx(alone.resonance(2).rest_angle())


def test_an_ac_force_leaves_the_mean_velocity_at_force_over_damping():
    pendulum = DrivenPendulum(damping=0.5, force=0.51, frequency=1, strengths=[0.3])
    angle = pendulum.integrate([60, 60 + 2 * np.pi]).angle
    assert np.diff(angle) / (2 * np.pi) == pytest.approx(1.02)


def test_the_pairs_difference_has_twice_the_strength():
    pair = PendulumPair(dampings=[0.6, 0.4], forces=[0.9, 0.1], strength=0.5)

    def rates(_, y):
        pull = 0.5 * np.sin(y[0] - y[1])
        return [y[2], y[3], 0.9 - 0.6 * y[2] - pull, 0.1 - 0.4 * y[3] + pull]

    end, run = dop853(rates, [0] * 4, 100).y[:, -1], pair.integrate([100])
    np.testing.assert_allclose([*run.angle[0], *run.velocity[0]], end, rtol=1e-8)
    assert end[0] - end[1] == pytest.approx(pair.difference().rest_angle())
    assert end[2] == pytest.approx(pair.locked_velocity())
    assert pair.difference().damping == pytest.approx((1 - 0.2**2 / 1) / 2)
    equal = replace(pair, dampings=[0.5, 0.5])
    slip = lap_velocity(0.5, 0.8, 1)
    assert equal.running_velocities() == pytest.approx((1 + slip / 2, 1 - slip / 2))


def test_extreme_damping_creeps_as_adlers_equation_says():
    times = np.linspace(0, 3e8, 7)
    run = ForcedPendulum(damping=100, force=0, strength=1e-6).integrate(times, angle=2)
    np.testing.assert_allclose(run.angle, 2 * np.arctan(np.tan(1) * np.exp(-1e-8 * times)), 1e-7)
    balanced = ForcedPendulum(damping=100, force=1e-6, strength=1e-6)
    assert balanced.integrate([1e9], angle=np.pi / 2).angle == pytest.approx(np.pi / 2)


def test_a_slow_slip_is_not_taken_for_locking():
    slipping = ForcedPendulum(damping=3, force=1 + 1e-4, strength=1)
    assert end_state(slipping, (np.pi / 2, 0)) == (
        "AS",
        pytest.approx(lap_velocity(3, 1 + 1e-4, 1), rel=1e-3),
    )
    assert end_state(replace(slipping, force=1), (0, 0)) == ("PL", 0)
    driven = DrivenPendulum(damping=1, force=1 + 2e-3, frequency=1, strengths=[0, 1e-3])
    end = driven_end(driven, (np.pi / 2, 1))
    assert end["outcome"] == "AS"
    assert end["velocity"] - 1 == pytest.approx(np.sqrt(3) * 1e-3, rel=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(PAPER, damping=0), "damping: must be positive"),
        (lambda: replace(PAPER, force=np.nan), "force: expected one finite"),
        (lambda: replace(PAPER, strength="1"), "strength: expected one finite"),
        (lambda: replace(PAPER, force=[1, 2]), "force: expected one"),
        (lambda: PAPER.integrate([2, 1]), "times: they must ascend"),
        (lambda: PAPER.integrate(5), "times: expected a list"),
        (lambda: PendulumPair(dampings=[1], forces=[1, 1], strength=1), "dampings: expected 2"),
        (
            lambda: DrivenPendulum(damping=1, force=1, frequency=1, strengths=[1]).resonance(0),
            "lock",
        ),
        (
            lambda: DrivenPendulum(damping=1, force=1, frequency=1, strengths=[1]).resonance(1),
            "no term",
        ),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_series_that_cannot_lock_is_refused():
    with pytest.raises(StudyError, match="harmonics"):
        study_of(driven_pendulums={"series": {"harmonics": [0, 0]}})


def test_the_analyses_agree_with_their_theory(tmp_path):
    study = study_of(
        forced_pendulum={"damping": 0.5, "strength": 1, "force": 0.7},
        driven_pendulums={
            "series": {"damping": 0.5, "ac_force": 0.1, "harmonics": [0.1]},
            "pair": {"damping1": 0.6, "damping2": 0.5, "strength": 0.5},
        },
    )
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    loops = tables["pendulum_loops"]
    np.testing.assert_allclose(loops.velocity, loops.theory, rtol=2e-4)
    ends = loops.query("equation == 'pendulum'").groupby(["force", "strength"]).outcome.nunique()
    assert (ends == 2).any()
    assert set(tables["pendulum_paths"].outcome) == {"AS"}
    swings = tables["pendulum_swings"]
    np.testing.assert_allclose(swings.simulated_rad, swings.linear_rad, atol=3e-3)

    starts = tables["pendulum_basins"]
    outline = Path(tables["pendulum_basin_outline"][["angle_rad", "velocity"]])
    copies = (
        starts[["angle_rad", "velocity"]].to_numpy() + np.array([2 * np.pi * n, 0])
        for n in range(-2, 5)
    )
    is_inside = np.any([outline.contains_points(copy) for copy in copies], axis=0)
    assert starts.outcome.tolist() == np.where(is_inside, "PL", "AS").tolist()

    ac, rotating = (tables["drive_runs"].query(f"drive == '{d}'") for d in ("ac", "rotating"))
    np.testing.assert_allclose(ac.velocity, ac.force / 0.5, rtol=1e-4)
    assert (rotating.outcome == "PL").tolist() == ((rotating.force - 0.5).abs() < 0.1).tolist()
    phases = tables["drive_phases"].query("drive == 'ac'")
    np.testing.assert_allclose(phases.simulated_rad, phases.theory_rad, atol=1e-7)
    pair = tables["pendulum_pair_runs"]
    np.testing.assert_allclose(
        pair.velocity1 - pair.velocity2, pair.theory_slip, rtol=0.02, atol=1e-4
    )

    frames = Tables(tmp_path / "results/small/tables")
    for analysis in (each for each in analyses_of(study) if each.section != "portrait"):
        assert "nan" not in " ".join(found.text for found in analysis.findings(frames))
        for picture in analysis.pictures():
            module = import_module(f"{analysis.analysis.package}.figure")
            figure = getattr(module, picture.drawn_by)(frames, study, *picture.arguments)
            assert all(axes.lines and axes.get_xlabel() for axes in figure.axes)
