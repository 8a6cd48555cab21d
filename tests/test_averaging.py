"""Averaging against closed forms, and against the full equations integrated by DOP853."""

import math
import re

import numpy as np
import pytest
from devices import IN_FIELD, PAPER, current_at
from independent import lone_orbit
from ruamel.yaml import YAML
from scipy.integrate import ode, odeint
from scipy.special import ellipe, ellipk
from studies import ROOT, make_tables, study_of, tables_in

from stnolib.analyses.catalog import request_of
from stnolib.methods import runs
from stnolib.model.couplings import dipolar
from stnolib.model.system import System, at
from stnolib.pipeline.drawing import draw_all
from stnolib.results.folder import Folder
from stnolib.teaching.auto_oscillators.tables import ANALYSIS
from stnolib.teaching.averaging import AutoOscillator, CoupledOscillators, magnets

PAGE = (ROOT / "docs" / "auto-oscillators.md").read_text(encoding="utf-8")
PMA = {"skew": 0.38, "alpha": 0.005, "kappa": 0.02, "h_z": 0.1}
DUFFING = {
    "energy": lambda x, y: y * y / 2 + x * x / 2 + (x * x) ** 2 / 4,
    "alpha": 0.02,
    "damping": lambda x, y: (0, -x * x * y),
    "drive": lambda x, y: (0, 0.02 * y),
    "inner": (0, 0),
    "outer": (3, 0),
}


@pytest.fixture(scope="module")
def cycle():
    (orbit,) = AutoOscillator.in_plane(**DUFFING).orbits()
    return orbit


def integrate(rates, start, times):
    solver = ode(lambda t, state: rates(*state.tolist()))
    solver.set_integrator("dop853", rtol=1e-8, atol=1e-8, nsteps=10**7).set_initial_value(start)
    return np.array([solver.integrate(time).copy() for time in times])


def upward_crossings(times, values):
    n = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    return times[n] - values[n] * (times[n + 1] - times[n]) / (values[n + 1] - values[n])


def perp(device, current_mA, index):
    drive = device.discs.drives("parallel", current_mA)[index]
    return magnets.perp(drive, device.discs.skews[index], *device.discs.layer)


def pma_llgs(x, y, z, ratio, skew, alpha, kappa, h_z, h_x=0.0, h_y=0.0):
    a, h = ratio * 2 * alpha * (h_z + kappa) / skew / (1 + skew * x), h_z + kappa * z
    u = z * h_y - y * h - a * (y * y + z * z)
    v = x * h - z * h_x + a * x * y
    w = y * h_x - x * h_y + a * x * z
    rates = u + alpha * (y * w - z * v), v + alpha * (z * u - x * w), w + alpha * (x * v - y * u)
    return [rate / (1 + alpha * alpha) for rate in rates]


def pma_balance(mz, skew, alpha, kappa, h_z):
    """The torque that the orbit at m_z needs, over the threshold."""
    squared = skew**2 * (1 - mz**2)
    return squared * (h_z + kappa * mz) / (mz * ((1 - squared) ** -0.5 - 1) * 2 * (h_z + kappa))


@pytest.mark.parametrize(("device", "share"), [(PAPER, -0.6), (IN_FIELD, 0.7), (IN_FIELD, -0.97)])
def test_perp_gives_its_closed_forms(device, share):
    (alpha, k, h_z), (polarization, lam) = device.discs.layer, device.discs.oscillators[1]
    current = current_at(device, "parallel", share)
    oscillator = perp(device, current, 1)
    (orbit,) = oscillator.orbits()
    p, damping, force = lone_orbit(device, current, polarization, lam)
    found = orbit.action, orbit.velocity, orbit.shift, orbit.damping, orbit.force
    assert found == pytest.approx((p, k * p + h_z, k, damping, force), rel=1e-6)
    radius = math.sqrt(1 - p * p)
    assert orbit.point(1.0) == pytest.approx([radius * math.cos(1), radius * math.sin(1), -p])

    curves = oscillator.averages()
    p, c, d = curves["action"], lam**2 + 1, lam**2 - 1
    b, energy = (
        current / device.magnets.current_unit_mA * polarization * lam**2 / alpha,
        k * p**2 / 2,
    )
    expected = {
        "action": np.linspace(-1, 1, len(p)),
        "velocity": k * p + h_z,
        "S": 1 - p**2,
        "a": alpha * (1 - p**2) * b / (c - d * p),
        "H_O": energy + h_z * p,
        "H_N": energy + h_z * p + b / d * np.log(1 - d * p / c),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(curves[name], values, rtol=1e-6, atol=1e-9, err_msg=name)


def test_a_fold_has_two_orbits_before_it_none_after_and_is_itself_unresolved():
    fold = PAPER.discs.precession_range("parallel")[1]
    assert [orbit.stable for orbit in perp(PAPER, 0.99999 * fold, 0).orbits()] == [True, False]
    assert perp(PAPER, 1.00001 * fold, 0).orbits() == []
    with pytest.raises(ValueError, match=r"^drive: .* unresolved"):
        perp(PAPER, fold, 0).orbits()


def test_a_ring_of_rest_points_may_lie_on_a_node():
    node = math.cos(math.pi * (1 + math.cos(12.5 * math.pi / 32)) / 2)
    (ring,) = magnets.perp(0, 0.5, 0.02, 1, node).orbits()
    assert (ring.action, ring.velocity, ring.period) == (pytest.approx(-node), 0, math.inf)


def test_pma_balance_and_stability():
    assert magnets.pma(0.999, **PMA).orbits() == []
    for ratio in (1.001, 1.2, 4):
        (orbit,) = magnets.pma(ratio, **PMA).orbits()
        assert pma_balance(-orbit.action, **PMA) == pytest.approx(ratio, rel=1e-6)
        assert orbit.stable
        assert orbit.shift == pytest.approx(-PMA["kappa"], rel=1e-5)


def test_pma_settles_on_its_orbit_at_its_rate():
    (orbit,) = magnets.pma(1.2, **PMA).orbits()
    # Means over four periods, a decay time apart, and then at the end.
    window = np.arange(64) * orbit.period / 16
    times = np.add.outer(np.array([0.2, 1.2, 8]) / orbit.damping, window)
    path = integrate(lambda *m: pma_llgs(*m, 1.2, **PMA), orbit.point(math.pi), times.ravel())
    assert path[-64:, 2].mean() == pytest.approx(0.763, abs=5e-4)
    assert -orbit.action == pytest.approx(0.763, abs=orbit.perturbation**2)
    first, second, last = path[:, 2].reshape(3, -1).mean(axis=1)
    assert math.log((first - last) / (second - last)) == pytest.approx(1, abs=0.1)


def test_pma_has_no_stable_orbit_without_a_field():
    layer = PMA | {"h_z": 0, "alpha": 0.02}
    assert [magnets.pma(ratio, **layer).orbits() for ratio in (0.8, 1, 1.2)] == [[], [], []]
    (orbit,) = magnets.pma(0.95, **layer | {"alpha": 0.005}).orbits()
    assert not orbit.stable
    assert pma_balance(-orbit.action, **layer) == pytest.approx(0.95, rel=1e-6)
    end = integrate(lambda *m: pma_llgs(*m, 1.2, **layer), [0.1, 0, math.sqrt(0.99)], [1e5])
    assert abs(end[0, 2]) < 0.01


def test_a_pendulum_written_with_scalars_gives_its_elliptic_integrals():
    swing = {"energy": lambda x, y: y * y / 2 - math.cos(x), "damping": lambda x, y: (0, -y)}
    curves = AutoOscillator.in_plane(**DUFFING | swing | {"outer": (1.5, 0)}).averages(
        [0.1, 0.5, 0.9]
    )
    m = (1 + curves["H_O"]) / 2
    assert curves["action"] == pytest.approx(8 / np.pi * (ellipe(m) - (1 - m) * ellipk(m)))
    assert curves["period"] == pytest.approx(4 * ellipk(m))
    assert curves["S"] * curves["velocity"] == pytest.approx(curves["action"])


def test_the_result_does_not_depend_on_the_path_or_on_canonical_coordinates(cycle):
    def bent(function):
        def rates(u, v):
            du, dv = function(u, v - u * u)
            return du, dv + 2 * u * du

        return rates

    terms = {name: bent(DUFFING[name]) for name in ("damping", "drive")}
    terms["energy"] = lambda u, v: DUFFING["energy"](u, v - u * u)
    (dented,) = AutoOscillator.in_plane(
        **DUFFING | terms | {"inner": (0, -1), "outer": (0, -5)}
    ).orbits()
    for name in ("action", "velocity", "shift", "damping", "force"):
        assert getattr(dented, name) == pytest.approx(getattr(cycle, name), rel=1e-6)


def test_an_in_plane_magnet_has_its_periods_about_both_axes():
    def magnet(inner, outer):
        terms = {"energy": lambda x, y, z: (z * z - 0.2 * x * x) / 2, "drive": lambda *m: (0, 0, 0)}
        return AutoOscillator.on_sphere(**terms, alpha=0.01, inner=inner, outer=outer).averages()

    clamshell, out_of_plane = magnet((1, 0, 0), (1, 1, 0)), magnet((0, 0, 1), (0, 1, 1))
    twice = 2 * clamshell["H_O"]
    m = (0.2 + twice) / (0.2 * (1 - twice))
    assert clamshell["period"] == pytest.approx(4 * ellipk(m) / np.sqrt(0.2 * (1 - twice)))
    assert out_of_plane["velocity"][0] == pytest.approx(-math.sqrt(1.2))


def test_duffing_van_der_pol_settles_on_its_orbit_at_its_rate(cycle):
    def rates(x, y):
        return y, -x - x**3 + 0.02 * (1 - x * x) * y

    times = np.arange(1, 22501) / 50
    x, y = odeint(
        lambda state, t: rates(*state), 1.001 * cycle.point(0), times, rtol=1e-10, atol=1e-10
    ).T
    turns = upward_crossings(times, x)
    assert turns[-1] - turns[-2] == pytest.approx(cycle.period, rel=2e-4)
    assert x[-200:].max() == pytest.approx(cycle.point(0)[0], rel=5e-4)
    energies = np.interp(turns, times, DUFFING["energy"](x, y))
    gaps = energies[[0, 15]] - energies[-1]
    decay = math.log(gaps[0] / gaps[1]) / (turns[15] - turns[0])
    assert decay == pytest.approx(cycle.damping, rel=0.03)


def test_van_der_pol_has_its_closed_forms_though_h_n_diverges_at_its_centre():
    oscillator = AutoOscillator.in_plane(**DUFFING | {"energy": lambda x, y: (x * x + y * y) / 2})
    (orbit,) = oscillator.orbits()
    assert (orbit.action, orbit.damping, orbit.stability) == pytest.approx((2, 0.02, 0.5))
    assert orbit.shift == pytest.approx(0, abs=1e-8)
    p = np.array([0, 0.001, 1, 2.25, 4.5])
    expected = [np.nan, *p[1:] - 2 * np.log(p[1:] / 2.25)]
    np.testing.assert_allclose(oscillator.averages(p)["H_N"], expected, rtol=1e-6)


def test_three_duffing_oscillators_swing_as_their_full_equations_do():
    def rates(*state):
        x, y = state[:3], state[3:]
        pulls = (x[1], x[0] + x[2], x[1])
        own = [-q - q**3 + 0.002 * (1 - q * q) * p for q, p in zip(x, y, strict=True)]
        return [*y, *(force + 5e-4 * pull for force, pull in zip(own, pulls, strict=True))]

    weak = {"alpha": 0.002, "drive": lambda x, y: (0, 0.002 * y)}
    (orbit,) = AutoOscillator.in_plane(**DUFFING | weak).orbits()
    chain = CoupledOscillators([orbit] * 3, lambda a, b, c: -5e-4 * b[0] * (a[0] + c[0]))
    phases, times = [0.0, 1.0, 0.5], [100, 200]
    motion = chain.run(times, phases)
    full = integrate(rates, orbit.point(phases).ravel(), times)
    assert np.abs(motion.phases[:, 1] - motion.phases[:, 0] - 1).max() > 1
    # Averaging leaves a ripple in the energy, so the common phase drifts. Differences do not.
    grid = np.linspace(0, 2 * np.pi, 4000)
    distance = np.linalg.norm(full.reshape(2, 2, 3, 1) - orbit.point(grid)[:, None], axis=1)
    miss = np.diff(grid[distance.argmin(axis=-1)] - motion.phases)
    assert np.abs(np.angle(np.exp(1j * miss))).max() < 0.05


@pytest.mark.parametrize(("device", "sign"), [(PAPER, 1), (IN_FIELD, -1)])
def test_two_perp_oscillators_are_the_pendulum_model(device, sign):
    connection = {1: "parallel", -1: "serial"}[sign]
    current, phases, actions = current_at(device, connection, -0.4), [0.3, 2.0], [-0.3, 0.2]
    orbits = [perp(device, current * sign**n, n).orbits()[0] for n in range(2)]
    in_plane = np.array(dipolar.tensor(device, 15)) * [1, 1, 0]
    pair = CoupledOscillators(orbits, lambda m1, m2: m1 @ (in_plane * m2))
    motion = pair.run([100, 200], phases, actions)
    state = np.array([[np.cos(phases), np.sin(phases), np.negative(actions)]]).mT
    system = System(device, "pendulum", connection, 1e-8)
    (record,) = runs.run(system, state, at(current, 15), duration=200)
    assert np.diff(motion.phases, axis=0)[0] / 100 == pytest.approx(record["velocity"], rel=1e-6)
    assert -motion.actions[-1] == pytest.approx(record["state"][:, 2], abs=1e-6)


@pytest.mark.parametrize(("kappa", "angle"), [(0.04, math.pi), (-0.04, 0)])
def test_red_shift_locks_at_the_maximum_of_the_coupling_and_blue_at_its_minimum(kappa, angle):
    layer, g, duration = PMA | {"alpha": 0.01, "kappa": kappa}, 1e-4, 15000

    def rates(x1, y1, z1, x2, y2, z2):
        first = pma_llgs(x1, y1, z1, 1.6, **layer, h_x=g * x2, h_y=g * y2)
        return first + pma_llgs(x2, y2, z2, 1.6, **layer, h_x=g * x1, h_y=g * y1)

    (orbit,) = magnets.pma(1.6, **layer).orbits()
    assert orbit.shift == pytest.approx(-kappa)
    pair = CoupledOscillators([orbit, orbit], lambda m1, m2: -g * (m1[:2] @ m2[:2]))
    assert pair.energy([0, 0]) < pair.energy([1, 0]) < pair.energy([math.pi, 0])
    # Start near the other extremum, so that staying put cannot pass.
    phases = [math.pi - angle + 0.5, 0]
    reduced = pair.run(duration, phases).phases[0] @ [1, -1]
    times = duration + np.arange(32) * orbit.period / 32
    path = integrate(rates, orbit.point(phases).T.ravel(), times)
    full = np.angle(np.mean((path[:, 0] + 1j * path[:, 1]) * (path[:, 3] - 1j * path[:, 4])))
    assert np.cos(np.array([reduced, full]) - angle) == pytest.approx(1, abs=0.002)


def double_well(x, y):
    return y * y / 2 - x * x / 2 + (x * x) ** 2 / 4


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"energy": lambda x, y: y * y - x * x}, "energy: .* does not close"),
        ({"energy": lambda x, y: y * y / 2 - np.cos(x), "outer": (0, 2.2)}, "energy: .* not close"),
        ({"energy": lambda x, y: 0}, "energy: it is flat"),
        ({"energy": lambda x, y: y * y - np.log(4 - x * x)}, "energy: not finite at"),
        ({"energy": lambda x, y: y * y - math.log(4 - x * x)}, "energy: fails at"),
        ({"energy": lambda x, y: 1j * x}, "energy: it must return one finite number"),
        ({"energy": double_well, "inner": (1, 0)}, "inner, outer: .* separatrix"),
        ({"inner": (-1, 0)}, "inner, outer: .* centre"),
        ({"inner": (3, 0), "outer": (1, 0)}, "inner, outer: .* outward"),
        ({"outer": (0, 0)}, "outer: it equals"),
        ({"outer": (0, math.nan)}, "outer: expected 2 finite numbers"),
        ({"damping": lambda x, y: (0, (1 - x * x) * y)}, "damping: it takes no energy"),
        ({"damping": lambda x, y: (0, x)}, "damping: it takes no energy"),
        ({"drive": lambda x, y: y}, "drive: it must return 2"),
        ({"alpha": 0}, "alpha: "),
    ],
)
def test_a_bad_oscillator_is_refused(fault, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        AutoOscillator.in_plane(**DUFFING | fault)


def test_bad_coupling_and_ranges_are_refused():
    oscillator = perp(PAPER, 0.65, 0)
    stable, unstable = oscillator.orbits()
    pair = CoupledOscillators([stable] * 2, lambda a, b: np.sqrt(a[0] * b[0]))
    for name, call in [
        ("actions", lambda: oscillator.averages(1.01)),
        ("orbits", lambda: CoupledOscillators([stable, unstable], np.dot)),
        ("coupling", lambda: CoupledOscillators([stable] * 2, np.multiply)),
        ("coupling", lambda: pair.run(100, [0, 0.5])),
        ("times", lambda: pair.run([2, 1], [0, 0])),
        ("phases", lambda: pair.run(1, [0])),
    ]:
        with pytest.raises(ValueError, match=f"^{name}: "):
            call()


def test_the_examples_print_what_the_page_says(capsys):
    examples = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) == PAGE.count("```python") > 0
    names = {}
    for code, output in examples:
        exec(code, names)
        assert capsys.readouterr().out == output


def test_the_analysis(tmp_path):
    keys = YAML(typ="safe", pure=True).load(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    keys["auto_oscillators"]["current"] += ["0 mA"]
    study = study_of(**keys)
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    first = tables["perp_orbits"].query("oscillator == 1")
    assert first.status.tolist() == ["stable", "rest", "stable", "unstable"]
    second = tables["perp_orbits"].query("oscillator == 2").iloc[0]
    expected = lone_orbit(PAPER, -0.5, 0.44, 1.8)
    assert (second.action, second.damping, second.force) == pytest.approx(expected)
    assert second.f_GHz == pytest.approx(-30.4832 * expected[0], rel=1e-5)
    assert tables["pma_orbits"].status.tolist() == ["none", "stable"]
    assert pma_balance(-tables["pma_orbits"].action[1], **PMA) == pytest.approx(1.2)
    for table in ANALYSIS.tables:
        names = [key.name for key in table.keys]
        assert not tables[table.name].duplicated(names).any()
    assert (
        "4 stable and 1 unstable" in request_of(study, "auto_oscillators").findings(tables)[0].text
    )
    draw_all(Folder(tmp_path / "results" / "small"), request_of(study, "auto_oscillators"))
    assert (tmp_path / "results" / "small" / "figures" / "auto_oscillators.png").is_file()
