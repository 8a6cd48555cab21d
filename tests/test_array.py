"""Arrays: against the pair, against DOP853, and under the symmetries that they must keep."""

import json
from contextlib import chdir

import numba
import numpy as np
import pandas as pd
import pytest
from devices import IN_FIELD, MODELS, PAPER, THIN, changed, current_at, reference
from independent import bessel_tensor, lone_orbit
from scipy.integrate import ode
from scipy.spatial.transform import Rotation
from studies import DEVICE, assert_same_tables, keys_of, make_tables, study_of, tables_in

from stnolib import load_study, simulate
from stnolib.analyses.array import rest
from stnolib.analyses.array import tables as analysis
from stnolib.analyses.array.geometry import SHAPES, Frame, distances
from stnolib.analyses.array.worker import runs as array_runs
from stnolib.analyses.array.worker import settled
from stnolib.analyses.catalog import FullStudy, request_of
from stnolib.engine import running, scales
from stnolib.grids.boxes import cells_of
from stnolib.methods.rest import aligned
from stnolib.methods.starts import random_states
from stnolib.model.couplings import dipolar
from stnolib.model.surfaces import moments
from stnolib.model.system import System, at
from stnolib.pipeline.drawing import draw_all
from stnolib.pipeline.targets import Targets
from stnolib.study import StudyError

FIVE = changed(
    IN_FIELD, oscillators=((0.30, 1.5), (0.31, 1.45), (0.40, 1.3), (0.29, 1.6), (0.42, 1.25))
)
SCATTERED = np.array([[0, 0], [95, 20], [30, 105], [-70, -65], [130, 125]], dtype=float)
ONE_OSCILLATOR = DEVICE | {"oscillators": [{"polarization": 0.41, "asymmetry": 1.9}]}


def run(device, positions, currents, starts=("rest",), model="macrospin"):
    points = cells_of({"current_mA": currents, "start": starts})
    return array_runs(device, points, model=model, positions=positions, tolerance=1e-4, seed=0)


def system_of(device, positions, model="macrospin", tolerance=1e-4):
    return System(device, model, "parallel", tolerance, Frame.given(device, positions).centres)


def rest_of(device, positions):
    rest.rest_state.cache_clear()
    frame = Frame.own(device, positions)
    return frame.as_given(rest.rest_state(frame))


def turned(points, angle):
    return np.asarray(points) @ Rotation.from_rotvec([0, 0, angle]).as_matrix()[:2, :2].T


def first_discs(count):
    return changed(FIVE, oscillators=FIVE.discs.oscillators[:count]), SCATTERED[:count]


def assert_same_runs(first, second, rows=slice(None), discs=slice(None)):
    for name in first.keys() - {"cell"}:
        values = first[name][rows]
        np.testing.assert_array_equal(values[:, discs] if values.ndim > 1 else values, second[name])


# The independent integration, in angles. A state has each disc's φ, then its m_z or φ̇, then its
# tapered ∫ φ̇. The integrals of the taper and of the order parameter come last.


def tensors_of(device, positions, is_own=False):
    tensors = np.zeros((len(positions), len(positions), 3, 3))
    for i, j in zip(*np.triu_indices(len(positions), 1), strict=True):
        dx, dy = positions[j] - positions[i]
        own = np.diag(bessel_tensor(device["length"][0], device["thickness"][0], np.hypot(dx, dy)))
        if is_own:
            own = np.diag(dipolar.tensor(device, np.hypot(dx, dy) - device["length"][0]))
        turn = Rotation.from_rotvec([0, 0, np.arctan2(dy, dx)]).as_matrix()
        tensors[i, j] = tensors[j, i] = turn @ own @ turn.T
    return tensors


@numba.njit
def rates(t, y, out, is_pendulum, own, tensors, alpha, k, h_z, duration):
    n, s = len(own), 2 * t / duration - 1
    taper = np.exp(4 - 1 / (s * (1 - s))) if 0 < s < 1 else 0.0
    for i in range(n):
        z = -own[i, 0] if is_pendulum else y[n + i]
        cos, sin, r = np.cos(y[i]), np.sin(y[i]), np.sqrt(1 - z * z)
        by_phi = by_z = mixed = 0.0  # derivatives of the coupling's energy
        for j in range(n):
            z_j = -own[j, 0] if is_pendulum else y[n + j]
            r_j, between = np.sqrt(1 - z_j * z_j), tensors[i, j]
            x_j, y_j = r_j * np.cos(y[j]), r_j * np.sin(y[j])
            xx, xy, yy = between[0, 0], between[0, 1], between[1, 1]
            fx, fy = xx * x_j + xy * y_j, xy * x_j + yy * y_j
            gx, gy = xy * x_j - xx * y_j, yy * x_j - xy * y_j  # their derivatives by φ_j
            by_phi += r * (cos * fy - sin * fx)
            by_z -= z / r * (cos * fx + sin * fy) - (0.0 if is_pendulum else between[2, 2] * z_j)
            mixed += z / r * ((cos * fy - sin * fx) * y[n + i] + (cos * gx + sin * gy) * y[n + j])
        if is_pendulum:
            out[i] = y[n + i]
            out[n + i] = own[i, 2] - own[i, 1] * (y[n + i] + by_z) - k * by_phi + mixed
        else:
            lam2 = own[i, 2] ** 2
            a = own[i, 0] * own[i, 1] * lam2 / (lam2 + 1 + (lam2 - 1) * z)
            # Without damping, φ̇ = −∂E/∂m_z and ṁ_z = ∂E/∂φ − a (1 − m_z²).
            turn, rise = h_z - k * z - by_z, by_phi - a * r * r
            out[i] = (turn - alpha * rise / (r * r)) / (1 + alpha**2)
            out[n + i] = (rise + alpha * r * r * turn) / (1 + alpha**2)
        out[2 * n + i] = taper * out[i]
    out[3 * n] = taper
    phasor = 0j
    for i in range(n):
        phasor += np.exp(1j * y[i])
    out[3 * n + 1] = taper * abs(phasor) / n


def dop853(device, tensors, model, current, start, duration):
    """Azimuths at the end; the mean velocities and order parameter of the second half."""
    n, is_pendulum, (_, k, h_z) = len(start), model == "pendulum", device.discs.layer
    own = [
        lone_orbit(device, current, *one)
        if is_pendulum
        else (current / device.magnets.current_unit_mA, *one)
        for one in device.discs.oscillators
    ]
    second = h_z - k * start[:, 2] if is_pendulum else start[:, 2]
    y = np.concatenate([np.arctan2(start[:, 1], start[:, 0]), second, np.zeros(n + 2)])
    out = np.zeros_like(y)
    fixed = (out, is_pendulum, np.array(own), tensors, *device.discs.layer)
    solver = ode(lambda t, y: rates(t, y, *fixed, float(duration)) or out)
    solver.set_integrator("dop853", rtol=1e-11, atol=1e-10, nsteps=10**8).set_initial_value(y)
    y = solver.integrate(duration)
    assert solver.successful()
    return y[:n], y[2 * n : 3 * n] / y[3 * n], y[-1] / y[3 * n]


@pytest.mark.parametrize("angle", [0, 0.6, np.pi / 2, 4.0])
def test_two_discs_along_any_direction_are_the_pair(angle):
    rows = reference("runs_from_aligned").query("connection == 'parallel'")
    found = run(PAPER, turned([[0, 0], [80, 0]], angle) + 500, rows["current_mA"])
    assert found["outcome"].tolist() == rows["outcome"].tolist()
    np.testing.assert_allclose(found["f_GHz"], rows[["f1_GHz", "f2_GHz"]], rtol=1e-5)
    np.testing.assert_allclose(found["mz"], rows[["mz1", "mz2"]], atol=1e-4)
    clusters = {"S": [np.nan, np.nan], "PL": [1, 1], "AS": [1, 2]}
    np.testing.assert_array_equal(found["cluster"], [clusters[name] for name in rows["outcome"]])


def test_two_pendulums_are_the_pair():
    currents = [-2.0, -1.6, -1.0, -0.19, -0.15, 0.1, 0.3, 0.61]
    pair = simulate(study_of(), model="pendulum", current_mA=currents, separation_nm=20)
    found = run(PAPER, turned([[0, 0], [80, 0]], 2.0), currents, model="pendulum")
    assert set(pair["outcome"]) == {"S", "PL", "AS"}
    assert found["outcome"].tolist() == pair["outcome"].tolist()
    np.testing.assert_allclose(found["f_GHz"], pair[["f1_GHz", "f2_GHz"]], rtol=1e-4)


def test_one_disc_keeps_its_own_orbit_or_stops():
    device = changed(IN_FIELD, oscillators=IN_FIELD.discs.oscillators[:1])
    currents = [current_at(device, "parallel", share) for share in (-1.5, -0.5, 0.0, 0.02)]
    found = run(device, [[5, 5]], currents)
    assert found["outcome"].tolist() == ["S", "solo", "S", "solo"]
    orbits = [
        lone_orbit(device, current, *device.discs.oscillators[0]) for current in currents[1::2]
    ]
    turning = [abs(force / damping) * device.frequency_unit_GHz for _, damping, force in orbits]
    np.testing.assert_allclose(found["f_GHz"][:, 0], [0, turning[0], 0, turning[1]], rtol=1e-4)
    assert found["mz"][0, 0] == pytest.approx(1)


@MODELS
@pytest.mark.parametrize("count", [3, 5])
def test_a_trajectory_converges_to_dop853_at_fourth_order(model, count):
    frame = Frame.own(*first_discs(count))
    device, positions = frame.device, np.array(frame.centres).view(float).reshape(-1, 2)
    start = moments(np.linspace(-0.5, 0.2, count), np.arange(count) * 2.0)
    current = np.array([current_at(FIVE, "parallel", -0.3)])
    # The Bessel integrals are too coarse to show the order. The next test uses them.
    azimuth, _, _ = dop853(
        device, tensors_of(device, positions, True), model, current[0], start, 300
    )
    errors = []
    for refinement in (1, 2):
        system = system_of(device, positions, model, 1e-4 / refinement**4)
        _, phases = running.trace(
            system, system.state(start[None], at(current)), at(current), 300, 2
        )
        errors.append(np.abs(phases[-1, 0] - azimuth).max())
    assert errors[1] < min(5e-6, errors[0] / 12)


@MODELS
@pytest.mark.parametrize(
    ("count", "share", "outcome"),
    [(3, -0.3, "PL"), (3, -0.5, "AS"), (5, -0.4, "PL"), (5, -0.6, "AS"), (5, -0.3, "solo")],
)
def test_frequencies_and_clusters_from_rest_agree_with_dop853(model, count, share, outcome):
    device, positions = first_discs(count)
    current, start = current_at(device, "parallel", share), rest_of(device, positions)
    _, velocity, order = dop853(device, tensors_of(device, positions), model, current, start, 16000)
    expected = np.abs(velocity) * device.frequency_unit_GHz
    found = {name: rows[0] for name, rows in run(device, positions, [current], model=model).items()}
    assert found["outcome"] == outcome
    assert np.all(np.abs(found["f_GHz"] - expected) < np.maximum(found["f_error_GHz"], 1e-6))
    assert np.all(found["f_error_GHz"] < 1.01e-4 * expected)
    order = np.nan if outcome == "solo" else order
    assert found["order_parameter"] == pytest.approx(order, abs=2e-3, nan_ok=True)
    clusters = np.cumsum(np.diff(np.sort(expected), prepend=0) > 1e-3)
    assert np.nan_to_num(found["cluster"])[np.argsort(expected)].tolist() == clusters.tolist()


@pytest.mark.parametrize("shape", ["scattered", "grid", "ring"])
def test_labels_origin_and_orientation_change_nothing(shape):
    device, positions = FIVE, SCATTERED
    if shape != "scattered":  # these have several rest states of one energy
        oscillators = tuple((0.3 + 0.004 * (n * 4 % 9), 1.5) for n in range(9))
        device, positions = changed(FIVE, oscillators=oscillators), 100 * SHAPES[shape](9)
    currents = [current_at(device, "parallel", share) for share in (-0.8, 0.2)]
    order = np.random.default_rng(1).permutation(len(positions))
    other = changed(device, oscillators=tuple(device.discs.oscillators[n] for n in order))
    moved = run(other, turned(positions[order], 1.1) - 300, currents, ["rest", "random-1"])
    assert_same_runs(run(device, positions, currents, ["rest", "random-1"]), moved, discs=order)


@MODELS
def test_a_run_has_the_same_bits_in_any_batch(model):
    device, positions = first_discs(3)
    currents = [current_at(device, "parallel", share) for share in (-0.8, -0.3, 0.01, 0.5)]
    batch = run(device, positions, currents, ["random-1", "rest", "random-7"], model)
    for row, current, start in ((4, currents[1], "rest"), (11, currents[3], "random-7")):
        assert_same_runs(batch, run(device, positions, [current], [start], model), rows=[row])


def test_a_lane_that_waits_for_another_keeps_its_bits():
    system = system_of(FIVE, SCATTERED)
    state = random_states(system, np.arange(8), 0)
    beside_equals, beside_a_slow_one = (
        running.trace(system, state, at(np.array([-1.0] * 7 + [last])), 50, 3)[0][:, :7]
        for last in (-1.0, -300.0)
    )
    assert beside_equals.tobytes() == beside_a_slow_one.tobytes()


def test_two_discs_rest_in_the_aligned_state():
    state = rest.rest_state(Frame.own(IN_FIELD, [[0, 0], [60, 80]]))
    state = state * [np.sign(state[0, 0]), 1, 1]
    np.testing.assert_allclose(state, aligned(System(IN_FIELD), at([0.0], 20.0))[0], atol=1e-7)


@pytest.mark.parametrize("from_a_saddle", [False, True])
@pytest.mark.parametrize(("shape", "count"), [("grid", 4), ("grid", 9), ("ring", 6)])
def test_the_rest_state_is_a_minimum(monkeypatch, shape, count, from_a_saddle):
    device, centres = changed(THIN, oscillators=((0.4, 2.0),) * count), 80 * SHAPES[shape](count)
    if from_a_saddle:  # all along a mirror line, which the forces never leave
        monkeypatch.setattr(rest, "_guesses", lambda landscape: [np.zeros(2 * count)])
    tensors, state = tensors_of(THIN, centres), rest_of(device, centres)

    def energy(m):
        m = m / np.linalg.norm(m, axis=1, keepdims=True)
        return (np.einsum("ia,ijab,jb", m, tensors, m) + np.sum(m[:, 2] ** 2)) / 2

    # Its curvature in every direction along the spheres, by differences.
    moves = 1e-3 * np.eye(3 * count).reshape(-1, count, 3)
    moves -= np.sum(moves * state, axis=2, keepdims=True) * state
    hessian = [
        [
            energy(state + a + b)
            + energy(state - a - b)
            - energy(state + a - b)
            - energy(state - a + b)
            for a in moves
        ]
        for b in moves
    ]
    assert np.linalg.eigvalsh(np.array(hessian) / 4e-6)[count] > 1e-5
    assert max(abs(energy(state + a) - energy(state - a)) for a in moves) < 1e-11
    if shape == "ring" and not from_a_saddle:  # the flux closes
        assert np.abs(np.sum(state[:, :2] * (centres - centres.mean(axis=0)), axis=1)).max() < 1e-4


def test_symmetry_does_not_hold_an_unstable_state():
    device = changed(THIN, oscillators=((0.4, 2.0),) * 2)
    opposed = np.array([[[0.8, 0, 0.6], [-0.8, 0, 0.6]]])
    ended = settled(system_of(device, [[0, 0], [80, 0]]), opposed, np.array([-1.0]))
    assert ended["outcome"] == "PL"
    assert ended["order_parameter"] > 0.99


@pytest.mark.parametrize(
    ("detuning", "limit_factor", "outcome"),
    [(0.97, 1, "PL"), (1.03, 1, "AS"), (1.03, 0.01, "unresolved")],
)
def test_one_slow_slip_is_not_locking(detuning, limit_factor, outcome):
    """Weak coupling and strong damping give Adler's equation, with the beat √(Δω² − range²)."""
    base, current = changed(THIN, damping=0.2, oscillators=((0.4, 1.0),)), -3.0
    p, damping, force = lone_orbit(base, current, 0.4, 1.0)
    n_xx, n_yy, _ = bessel_tensor(60, 3, 200)
    locking_range = abs(n_xx + n_yy) * (1 - p * p) / damping
    mismatch = detuning * locking_range / abs(force / damping)
    device = changed(base, oscillators=((0.4 - 0.2 * mismatch, 1.0), (0.4 + 0.2 * mismatch, 1.0)))
    system = system_of(device, [[0, 0], [200, 0]], "pendulum")
    start = moments(np.full((1, 2), p), np.zeros(2))
    ended = settled(system, start, np.array([current]), limit_factor)
    assert ended["outcome"] == outcome
    beat = device.frequency_unit_GHz * locking_range * np.sqrt(max(detuning**2 - 1, 0))
    if outcome == "unresolved":
        assert np.isnan(ended["cluster"]).all()
        assert np.all(ended["f_error_GHz"] > beat / 2)
    else:
        assert np.ptp(ended["f_GHz"]) == pytest.approx(beat, rel=0.03, abs=1e-7)


def test_chaos_gets_no_clusters_and_errors_that_cover_its_scatter():
    oscillators = tuple((p, 1.9) for p in (0.36, 0.40, 0.44, 0.38, 0.42, 0.46))
    device = changed(THIN, damping=0.05, oscillators=oscillators)
    system = system_of(device, 80 * SHAPES["chain"](6))
    ended = settled(system, random_states(system, np.arange(8), 0), np.full(8, -2.5))
    assert set(ended["reason"]) == {"keeps slipping"}
    assert set(ended["outcome"]) == {"unresolved"}
    assert np.isnan(ended["cluster"]).all()
    scatter = np.abs(ended["f_GHz"] - ended["f_GHz"].mean(axis=0))
    assert np.all(scatter < ended["f_error_GHz"])
    assert scatter.max() > 1e-3 * ended["f_GHz"].mean()


def test_a_run_whose_step_collapses_gives_no_frequency(monkeypatch):
    monkeypatch.setattr(running, "STEP_LIMIT", 2e4)
    found = run(PAPER, [[0, 0], [80, 0]], [-1e5, -1.0])
    assert found["outcome"].tolist() == ["unresolved", "PL"]
    assert found["reason"].tolist() == ["step too short", ""]
    assert np.isnan(found["f_GHz"][0]).all()


@pytest.mark.parametrize(("shape", "neighbours"), [("chain", 8), ("ring", 9), ("grid", 12)])
def test_neighbours_in_a_layout_have_its_separation(shape, neighbours):
    layout = {"shape": shape, "discs": 9, "separation": "15 nm"}
    study = study_of(
        device=ONE_OSCILLATOR, array={"layout": layout, "spread": {}, "current": "1 mA"}
    )
    between = distances(study.array.centres_nm(study))
    assert between.min() == pytest.approx(75)
    assert np.sum(between < 75.001) == 2 * neighbours
    assert study.array.physics(study).discs.oscillators == ((0.41, 1.9),) * 9
    assert FullStudy.from_resolved(study.resolved()) == study


def test_drawn_oscillators_have_the_spread_stay_valid_and_survive_growth():
    def drawn(discs, seed=0, **spread):
        layout = {"shape": "chain", "discs": discs, "separation": "20 nm"}
        section = {"layout": layout, "spread": spread, "current": "1 mA"}
        study = study_of(device=ONE_OSCILLATOR, array=section, seed=seed)
        return np.array(study.array.physics(study).discs.oscillators)

    narrow = drawn(256, polarization=0.02, asymmetry=0.1)
    np.testing.assert_allclose(narrow.mean(axis=0), [0.41, 1.9], rtol=0.01)
    np.testing.assert_allclose(narrow.std(axis=0), [0.02, 0.1], rtol=0.15)
    np.testing.assert_array_equal(drawn(5, polarization=0.02, asymmetry=0.1), narrow[:5])
    assert not np.any(drawn(5, seed=1, polarization=0.02, asymmetry=0.1) == narrow[:5])
    p, lam = drawn(256, polarization=0.5, asymmetry=10).T
    assert np.all((p > 0) & (p < 1) & (lam > 0.01) & (lam < 100))


TWO = [["0 nm", "0 nm"], ["80 nm", "0 nm"]]
CHAIN = {"shape": "chain", "discs": 2, "separation": "20 nm"}


@pytest.mark.parametrize(
    ("section", "others", "line", "message"),
    [
        (
            {"positions": [TWO[0], ["36 nm", "48 nm"]]},
            {},
            '"36 nm"',
            r"positions\[2\]: .*overlaps disc 1.*Keep",
        ),
        ({"positions": TWO[:1]}, {}, '"positions"', "positions: 1 given, .* lists 2. List"),
        ({"positions": [TWO[0], ["80 nm"]]}, {}, '"80 nm"', r"positions\[2\]: expected x and y"),
        ({"positions": [TWO[0], ["80 nm", 7]]}, {}, "7", r"positions\[2\]\[2\]: .*no unit"),
        ({"positions": TWO * 129}, {}, '"positions"', "positions: 258 discs are past the limit"),
        ({"layout": CHAIN | {"discs": 3}}, {}, '"discs"', "layout.discs: 3 given"),
        ({"layout": CHAIN | {"shape": "grid"}}, {}, '"discs"', "layout.discs: .*Give 1 or 4"),
        ({"positions": TWO, "layout": CHAIN}, {}, '"layout"', "layout: .*Remove one"),
        ({"layout": CHAIN, "spread": {}}, {}, '"spread"', "spread: .*lists 2. List only"),
        ({}, {}, '"array"', "nothing places the discs. Add"),
        ({"positions": TWO}, {"models": ["analytic"]}, '"array"', "Add macrospin or pendulum"),
    ],
)
def test_a_faulty_array_is_refused_at_its_line(tmp_path, section, others, line, message):
    text = json.dumps(keys_of(array=section | {"current": "-1 mA"}, **others), indent=1)
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(StudyError, match=message) as caught:
        load_study(tmp_path / "study.yaml")
    _, number, key = str(caught.value).split(":")[:3]
    assert key.startswith(" array")
    assert line in "".join(text.splitlines()[int(number) - 1 :][:2])


def test_tables_figures_and_added_starts(tmp_path, monkeypatch):
    def study(starts):
        currents = ["-1.6 mA", "-0.5 mA", "0 mA", "0.9 mA"]
        positions = [["10 nm", "0 nm"], ["10 nm", "80 nm"]]
        section = {"positions": positions, "current": currents, "initial_conditions": starts}
        return study_of(array=section, models=["analytic", "pendulum", "macrospin"])

    make_tables(study(4), tmp_path)
    added = pd.concat(map(pd.read_parquet, make_tables(study(12), tmp_path)))
    assert set(added["start"]) == {f"random-{n}" for n in range(5, 13)}
    tables = tables_in(tmp_path)
    monkeypatch.setattr(analysis, "_ROWS_AT_ONCE", 2)
    make_tables(study(12), tmp_path / "at once")
    assert_same_tables(tables, tables_in(tmp_path / "at once"))
    for table in analysis.ANALYSIS.tables:
        index = tables[table.name].set_index([key.name for key in table.keys]).index
        assert index.is_unique
        assert index.is_monotonic_increasing

    rows = tables["array"].query("model == 'macrospin' and start == 'rest'")
    assert rows["oscillator"].tolist() == [1, 2] * 4
    expected = [21.47755, 23.87479, 8.66175, 8.66175, 0, 0, 0, 0]
    np.testing.assert_allclose(rows["f_GHz"], expected, rtol=1e-5)
    np.testing.assert_array_equal(rows["cluster"], [1, 2, 1, 1] + [np.nan] * 4)
    whole = tables["array_runs"].query("model == 'macrospin' and start == 'rest'")
    assert whole[["clusters", "largest_cluster"]].to_numpy().tolist() == [
        [2, 1],
        [1, 2],
        [0, 0],
        [0, 0],
    ]
    assert whole["order_parameter"].iloc[1] == pytest.approx(np.cos(0.3801 / 2), abs=2e-3)
    outside = tables["array"].query("model == 'pendulum' and current_mA == 0.9")
    assert outside["outcome"].tolist() == ["outside"] * 2
    assert outside["f_GHz"].isna().all()
    np.testing.assert_allclose(np.abs(tables["array_layout"]["rest_azimuth_rad"]), np.pi / 2, 1e-6)

    locking = tables["array_locking"].query("model == 'macrospin'").set_index("current_mA")
    random = tables["array_runs"].query("model == 'macrospin' and start != 'rest'")
    shares = (random["outcome"] == "PL").groupby(random["current_mA"]).mean()
    assert locking["share"].tolist() == shares.tolist()
    assert locking.loc[-0.5, "share"] > 0
    # Clopper and Pearson's bound for none in twelve.
    assert locking.loc[0.0, ["share", "share_high"]].tolist() == pytest.approx(
        [0, 1 - 0.025 ** (1 / 12)]
    )

    text = " ".join(finding.text for finding in request_of(study(12), "array").findings(tables))
    assert "locks at 1 of 4 currents in the macrospin model: −0.5 mA." in text
    with chdir(tmp_path):
        draw_all(Targets(study(12)).folder, request_of(study(12), "array"))
    assert len(list(tmp_path.glob("results/small/figures/array_*.png"))) == 3


def test_unresolved_runs_widen_the_probability_of_locking(tmp_path, monkeypatch):
    monkeypatch.setattr(scales, "TIME_LIMIT", 0.0)
    monkeypatch.setattr(scales, "SPREADING_TIMES", 0.0)
    section = {"positions": [["0 nm", "0 nm"], ["5 um", "0 nm"]], "current": "-0.5 mA"}
    oscillators = [{"polarization": p, "asymmetry": 2} for p in (0.4, 0.4001)]
    make_tables(study_of(array=section, device=DEVICE | {"oscillators": oscillators}), tmp_path)
    tables = tables_in(tmp_path)
    (row,) = tables["array_locking"].itertuples()
    assert (row.share, row.share_high, row.runs, row.unresolved_runs) == (0, 1, 8, 8)
    assert tables["array"]["cluster"].isna().all()
    assert tables["array_runs"]["clusters"].isna().all()
