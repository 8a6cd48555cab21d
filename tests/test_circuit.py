"""Pairs behind a load, against the reference, Kirchhoff's laws and SciPy's DOP853."""

import numpy as np
import pytest
from any_device import Magnets, study_keys
from devices import reference
from numpy.testing import assert_allclose
from running import run
from scipy.integrate import solve_ivp

from stnolib import load_study, simulate, trajectory
from stnolib.model import Device, circuit
from stnolib.model.system import System, at
from stnolib.model.vectors import components
from stnolib.study.faults import StudyError

LOADED = pytest.mark.parametrize("connection", circuit.LOADED)
POINT = {"current_mA": 2.5, "separation_nm": 50}
START = np.array([[0.8, 0, 0.6], [0, -0.6, 0.8]])
LOAD, PARALLEL, RATIOS = 70.0, np.array([100.0, 130.0]), np.array([0.2, 0.9])
ANALYSERS = np.array([[1, 0, 0], [0, 1, 0]])


@pytest.fixture(scope="module")
def unequal():
    """Junctions that differ in everything, and feel each other's field."""
    keys = study_keys("wired-pair", load=f"{LOAD} ohm") | {"coupling": {}}
    second = {"resistance": "130 ohm", "magnetoresistance": "90 %", "analyser_azimuth": "90 deg"}
    keys["device"]["oscillators"][1] |= second
    return load_study(keys)


def resistances(m):
    """Conductance is linear in m·e, from 1/R_AP to 1/R_P."""
    along = (1 + np.sum(m * ANALYSERS, axis=-1)) / 2
    return 1 / (along / PARALLEL + (1 - along) / (PARALLEL * (1 + RATIOS)))


def network(connection, ohms, fed=1.0):
    """The two junctions' currents and the load's, from one node and two loops."""
    one, two = ohms
    series = [[1, 0, 1], [1, -1, 0], [one, two, -LOAD]]
    parallel = [[1, 1, 1], [one, -two, 0], [one, 0, -LOAD]]
    return np.linalg.solve(series if connection == "loaded-series" else parallel, [fed, 0, 0])


def fed_current(connection):
    return POINT["current_mA"] / network(connection, resistances(np.zeros(3)))[0]


def test_the_wired_pair_meets_the_reference():
    wanted = reference("devices/wired")
    study = load_study(study_keys("wired-pair"))
    runs = simulate(study, connection=wanted.connection.tolist(), **POINT)
    assert runs.outcome.tolist() == wanted.outcome.tolist() == ["PL", "PL"]
    for column in ("f1_GHz", "f2_GHz", "mean_current_mA"):
        assert_allclose(runs[column], wanted[column], rtol=1e-4)
    assert_allclose(runs.locked_angle_rad, wanted.locked_angle_rad, atol=0.01)
    assert_allclose(runs.power_nW, wanted.power_nW, rtol=0.03)


def test_with_no_magnetoresistance_a_load_is_an_ideal_source():
    study = load_study(study_keys("wired-pair", magnetoresistance="0 %") | {"coupling": {}})
    runs = simulate(study, connection=["parallel", *circuit.LOADED], **POINT)
    assert runs.outcome.tolist() == ["PL"] * 3
    for column in ("f1_GHz", "mz2", "mean_current_mA"):
        assert_allclose(runs[column], runs[column][0], rtol=1e-6)
    assert runs.power_nW[1:].tolist() == [0, 0]


@LOADED
def test_a_run_obeys_kirchhoff_and_agrees_with_dop853(unequal, connection):
    path = trajectory(
        unequal, connection=connection, start=START, duration_ns=1, samples=41, **POINT
    )
    states = path.drop(columns="time_ns").to_numpy().reshape(-1, 2, 3)
    device, fed = unequal.physics(), fed_current(connection)
    magnets = Magnets(device, POINT["separation_nm"])

    def rates(time, m):
        return magnets.rates(m, network(connection, resistances(m.reshape(2, 3)), fed)[:2])

    exact = solve_ivp(rates, (0, 1), START.ravel(), "DOP853", path.time_ns, rtol=1e-9, atol=1e-9)
    assert_allclose(states.reshape(-1, 6), exact.y.T, atol=1e-6)

    flow = System(device, connection=connection).flow(at(**POINT))
    swing = flow.modulation(states)
    ours = flow.equations.at_instant(flow.c, components(states), swing[:, None]).current
    currents = np.array([network(connection, ohms, fed) for ohms in resistances(states)])
    assert np.ptp(currents, axis=0).min() > 0.05
    assert_allclose(ours, currents[:, :2], rtol=1e-12)
    volts = circuit.volts_per_modulation(device, connection, POINT["current_mA"]) * swing
    steady = network(connection, resistances(np.zeros(3)), fed)[2]
    assert_allclose(volts, 1e-3 * LOAD * (currents[:, 2] - steady), atol=1e-12)


@LOADED
def test_power_and_mean_current_are_those_of_the_network(unequal, connection):
    asked = {"connection": connection, "duration_ns": 20, **POINT}
    run = simulate(unequal, **asked).iloc[0]
    states = trajectory(unequal, samples=801, **asked).to_numpy()[600:, 1:].reshape(-1, 2, 3)
    fed = fed_current(connection)
    currents = np.array([network(connection, ohms, fed) for ohms in resistances(states)])
    weights = (1 - np.linspace(-1, 1, len(currents)) ** 2) ** 6  # as a run's last quarter has
    mean = np.average(currents, axis=0, weights=weights)
    variance = np.average((currents[:, 2] - mean[2]) ** 2, weights=weights)
    assert run.mean_current_mA == pytest.approx(mean[0], rel=1e-4)
    assert run.power_nW == pytest.approx(1e3 * variance * LOAD, rel=0.01)


@pytest.mark.parametrize("name", ["resistance", "magnetoresistance", "load"])
def test_a_circuit_that_lacks_a_part_is_refused_by_name(name):
    keys = study_keys("wired-pair") | {"connections": ["loaded-series"]}
    del keys["device"][name]
    with pytest.raises(StudyError, match=rf"device\.(load: .*`{name}`|{name}: )"):
        load_study(keys)


def test_the_step_does_not_shift_a_weakly_chaotic_frequency():
    both = {"width_nm": 57.6336, "anisotropy_field_mT": 160.867, "field_mT": 188.039}
    both |= {"in_plane_anisotropy_field_mT": 2.37986, "field_like": 0.214104, "load_ohm": 50}
    both |= {"field_polar_deg": 80.8521, "field_azimuth_deg": 53.0868, "efficiency": 0.474658}
    both |= {"polarizer_polar_deg": 92.4181, "polarizer_azimuth_deg": 106.909, "skew": 0.371857}
    both |= {"resistance_ohm": 100, "magnetoresistance_percent": 50}
    both |= {"length_nm": 112.2, "thickness_nm": 3.37885, "magnetization_kA_per_m": 1295.86}
    both |= {"length2_nm": 105.273, "thickness2_nm": 3.42254, "magnetization2_kA_per_m": 1288.57}
    both |= {"damping": 0.00830569, "damping2": 0.00886809}
    device = Device(2).at(**both, g_factor=2.17896, g_factor2=2.2612)
    starts = [f"random-{n}" for n in (2, 6, 12, 14)]
    runs = run(System(device, connection="loaded-series"), starts, 5.50279, 12.5101)
    # From a hundredth of the tolerance. The default step alone often gives 0.2396.
    assert_allclose(np.abs(runs["velocity"]), [[0.23945, 0.119725]] * 4, rtol=3e-4)
