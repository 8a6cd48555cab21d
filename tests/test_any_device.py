"""Any macrospin device: reference values, other solvers' cases, DOP853 and symmetries."""

import numpy as np
import pandas as pd
import pytest
from any_device import DEVICES, MU0, Magnets, study_keys
from devices import PAPER
from numpy.testing import assert_allclose
from random_devices import any_lone, any_magnet, any_pair
from running import outcomes, run, run_moments
from scipy.spatial.transform import Rotation
from studies import study_of

from stnolib import load_study, simulate, trajectory
from stnolib.engine import compiling
from stnolib.engine.running import trace
from stnolib.methods.thresholds import find_thresholds
from stnolib.model import KINDS, PARAMETERS, Device, circuit, tensors
from stnolib.model.system import System, at

RUNS = pd.read_csv(DEVICES / "runs.csv")
THRESHOLDS = pd.read_csv(DEVICES / "thresholds.csv")


def study(name, **device):
    return load_study(study_keys(name, **device))


def vectors(path):
    return path.drop(columns="time_ns").to_numpy().reshape(len(path), -1, 3)


@pytest.mark.parametrize("name", RUNS.device.unique())
def test_the_reference_runs(name):
    expected = RUNS[RUNS.device == name]
    gap = expected.separation_nm.iloc[0] if "pair" in name else None
    runs = simulate(study(name), current_mA=expected.current_mA, separation_nm=gap)
    assert runs.outcome.tolist() == expected.outcome.tolist()
    assert_allclose(runs[["f1_GHz", "f2_GHz"]], expected[["f1_GHz", "f2_GHz"]], rtol=1e-4)
    # The in-plane device has two mirror orbits.
    signs = np.sign(runs.mz1.to_numpy() * expected.mz1) if name == "in-plane" else 1
    assert_allclose(signs * runs.mz1.to_numpy(), expected.mz1, atol=1e-4)
    assert runs.separation_nm.isna().all() == (gap is None)


@pytest.mark.parametrize("name", THRESHOLDS.device.unique())
def test_the_reference_thresholds(name):
    expected = THRESHOLDS[THRESHOLDS.device == name]
    reach = 1.2 * expected.current_mA.iloc[0]
    search = find_thresholds(System(study(name).physics()), np.nan, (reach, reach))
    rows = {row[:2]: row for row in search.thresholds if row.protocol == "ramp"}
    assert {name for name, _ in rows} == {"I_b", "I_c"}
    for each in expected.itertuples():
        allowed = 2e-6 if each.threshold == "I_c" else 2e-4
        assert rows[each.threshold, each.polarity].current_mA == pytest.approx(
            each.current_mA, abs=allowed
        )
    if name in ("perpendicular", "in-plane"):  # Their onset is soft.
        assert rows["I_b", 1].current_mA == rows["I_c", 1].current_mA


def test_a_wide_orbit_beside_a_soft_onset_ends_where_dop853_loses_it():
    device = study("tilted").physics()
    rows = find_thresholds(System(device), np.nan, (0.0, 1.1)).thresholds
    (edge,) = [row.current_mA for row in rows if row[:3] == ("I_b", 1, "ramp")]
    magnets, m, swings = Magnets(device), np.array([-0.8143, -0.5152, -0.2675]), []
    for current in edge + np.array([0.2, 0.1, 0.03, 0.01, 0.003, 0.0005, -0.0005]):
        path = magnets.path(m / np.linalg.norm(m), current, np.linspace(98, 100, 100))
        m, swings = path[-1], [*swings, np.ptp(path, axis=0).max()]
    assert min(swings[:-1]) > 1
    assert swings[-1] < 1e-3


def test_a_lone_disc_turns_at_the_least_current():
    search = find_thresholds(System(study("perp-disc").physics()), np.nan)
    assert [row[3] for row in search.thresholds] == [0] * 6
    assert {row.status for row in search.thresholds} == {"found"}
    (stop,) = [edge for edge in search.edges if edge[:3] == ("solo", 1, "ends")]
    assert abs(stop.current_mA - 0.66584) < stop.uncertainty_mA  # the fold of its orbit


def test_a_chaotic_pair_is_asynchronous_within_an_honest_error():
    oscillators = [{"efficiency": 0.5, "skew": 0}, {"efficiency": 0.45, "skew": 0}]
    pillars = {"length": "100 nm", "width": "50 nm", "thickness": "3 nm", "damping": 0.02}
    along_x = {"field": "100 mT", "field_polar": "90 deg", "polarizer_polar": "90 deg"}
    device = pillars | along_x | {"magnetization": "800 kA/m", "oscillators": oscillators}
    pair = load_study({"name": "chaos", "device": device})
    (found,) = simulate(pair, current_mA=1.35, separation_nm=20).itertuples()
    start = vectors(trajectory(pair, current_mA=1.35, separation_nm=20, duration_ns=50))[-1]
    magnets = Magnets(pair.physics(), 20)
    ends = [magnets.path(start + shift, 1.35, [40])[0] for shift in (0, 1e-9)]
    assert np.abs(ends[0] - ends[1]).max() > 0.01
    exact, _ = magnets.frequencies(start, 1.35, 300)
    assert found.outcome == "AS"
    assert 1e-3 < found.f_error_GHz < 0.1
    # The check's own 150 ns are far shorter than the copies' runs together.
    assert_allclose([found.f1_GHz, found.f2_GHz], exact, atol=3 * found.f_error_GHz)


def test_a_clamshell_orbit_is_counted_about_its_own_axis():
    (found,) = simulate(study("in-plane"), current_mA=0.25).itertuples()
    path = trajectory(
        study("in-plane"), current_mA=0.25, duration_ns=20, start="sweep-out", samples=4001
    )
    assert np.ptp(np.unwrap(np.arctan2(path.my1, path.mx1))) < 2 * np.pi
    peaks = [np.abs(np.fft.rfft(path[m] - path[m].mean())).argmax() / 20 for m in ("my1", "mx1")]
    assert_allclose(peaks, [found.f1_GHz, 2 * found.f1_GHz], atol=0.05)


def test_rest_in_another_direction_is_rest():
    # With no field to hold it, the pillar switches from +x to −x.
    pillar = study("in-plane", field="0 mT")
    assert simulate(pillar, current_mA=0.3).loc[0, ["outcome", "f1_GHz"]].tolist() == ["S", 0]
    end = trajectory(pillar, current_mA=0.3, start=(1, 0.1, 0), duration_ns=20).iloc[-1]
    assert end.mx1 == pytest.approx(-1)


def test_with_no_field_the_junction_turns_only_if_the_field_like_torque_is_negative():
    junction = study("perpendicular", field="0 mT")
    runs = simulate(junction, current_mA=1, field_like=[-0.1, 0, 0.1])
    assert runs.outcome.tolist() == ["solo", "S", "S"]
    assert runs.f1_GHz[0] == pytest.approx(0.2904, abs=5e-5)


def test_oommfs_single_spin():
    keys = study_keys("perp-disc", magnetization="860 kA/m", damping=0.014, field="10 mT")
    keys["device"]["demagnetization"] = [0.0503972, 0.0503972, 0.8992056]
    keys["device"]["gyromagnetic_ratio"] = f"{2.211e5 / MU0} rad/s/T"
    path = trajectory(load_study(keys), current_mA=0, start=[(1, 0, 0)], duration_ns=8.0109418e-3)
    assert_allclose(vectors(path)[-1, 0], [0.999902466, 0.013964947, 0.000195516], atol=5e-8)


def test_the_mumax_convention_has_twice_the_torque_with_the_other_sign():
    theirs = study_of(device=study_of().resolved()["device"] | {"torque_convention": "mumax"})
    for model in ("macrospin", "pendulum", "analytic", "refined"):
        common = {"model": model, "separation_nm": 20, "start": ["aligned", "locked"]}
        ours = simulate(study_of(), current_mA=[-0.1, -1.6, 0.4], **common)
        converted = simulate(theirs, current_mA=[0.05, 0.8, -0.2], **common)
        assert (
            converted.outcome.tolist()
            == ours.outcome.tolist()
            == ["S", "PL", "AS", "AS", "PL", "PL"]
        )
        assert_allclose(converted[["f1_GHz", "mz2"]], ours[["f1_GHz", "mz2"]], atol=1e-6)


@pytest.mark.parametrize(
    ("length", "width", "thickness", "factors"),
    [
        (100, 50, 2, (0.0234855, 0.0617114, 0.9148031)),
        (70, 60, 3, (0.0523516, 0.0647048, 0.8829437)),
    ],
)
def test_an_ellipses_own_factors(length, width, thickness, factors):
    assert_allclose(
        tensors.own_factors(tensors.Shape(length, width, thickness)), factors, atol=1e-6
    )


def volume_integral(one, other, offset):
    """N_ij as a sum over the point dipoles of both volumes."""

    def cells(shape):
        (r, w_r), (z, w_z) = (np.polynomial.legendre.leggauss(n) for n in (10, 3))
        radius, angle, z = np.meshgrid((r + 1) / 2, np.arange(24) * np.pi / 12, z, indexing="ij")
        weight = radius * w_r[:, None, None] * w_z
        x, y = shape.length * radius * np.cos(angle), shape.width * radius * np.sin(angle)
        return np.stack([x, y, shape.thickness * z], -1).reshape(
            -1, 3
        ) / 2, weight.ravel() / weight.sum()

    (here, w_here), (there, w_there) = cells(one), cells(other)
    d = there + np.array([offset.real, offset.imag, 0]) - here[:, None]
    r = np.linalg.norm(d, axis=-1)[..., None, None]
    each = (np.eye(3) - 3 * d[..., :, None] * d[..., None, :] / r**2) / r**3
    return np.einsum("i,j,ijab->ab", w_here, w_there, each) * other.volume / (4 * np.pi)


def test_the_mutual_tensor_of_unequal_ellipses_is_exact_and_reciprocal():
    random = np.random.default_rng(0)
    for _ in range(4):
        one, other = (tensors.Shape(*random.uniform([40, 40, 1], [100, 100, 8])) for _ in "12")
        offset = 150 * np.exp(1j * random.uniform(0, 7))
        tensor = np.array(tensors.exact_tensor(one, other, offset))
        expected = volume_integral(one, other, offset)[[0, 1, 2, 0], [0, 1, 2, 1]]
        assert_allclose(tensor, expected, atol=1e-5 * np.abs(expected).max())
        close = offset * (1 - (tensors.facing(one, other, offset)[0] - 0.5) / 150)
        there, back = (
            tensors.exact_tensor(one, other, close),
            tensors.exact_tensor(other, one, -close),
        )
        assert_allclose(one.volume * np.array(there), other.volume * np.array(back), rtol=1e-6)


@pytest.mark.parametrize("draw", [any_lone, any_pair])
def test_paths_of_random_devices_match_dop853(draw):
    random = np.random.default_rng(5)
    for _ in range(4):
        (system, gap), current = draw(random), random.uniform(-2, 2)
        start = Rotation.random(system.count, rng=random).apply([0, 0, 1])
        fine = System(system.device, tolerance=1e-9)
        path, _ = trace(fine, start[None], at(current, gap), system.device.rate_per_ns, 5)
        exact = Magnets(system.device, gap).path(start, current, np.linspace(0, 1, 5), 1e-12)
        assert_allclose(path[:, 0], exact, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        ({"damping2": 0.024}, "PL"),
        ({"damping2": 0.035}, "AS"),
        ({"current2_mA": -0.25}, "AS"),
        ({"current2_mA": 0.33}, "PL"),
    ],
)
def test_unequal_damping_and_unequal_currents_match_dop853(changes, outcome):
    models = ["macrospin", "pendulum", "analytic", "refined"]
    point = {"current_mA": -0.5, "separation_nm": 20, "start": "locked"}
    runs = simulate(study_of(), model=models, **point, **changes)
    assert runs.outcome.tolist() == [outcome] * 4
    device, currents = PAPER.at(**changes), [-0.5, changes.get("current2_mA", -0.5)]
    (end,) = run(System(device), "locked", -0.5, 20)
    exact, _ = Magnets(device, 20).frequencies(end["state"], currents, 20)
    found = runs[["f1_GHz", "f2_GHz"]].to_numpy()
    assert_allclose(found[0], exact, rtol=1e-4)
    assert_allclose(found[1:], [exact] * 3, rtol=0.03)


def swept_values(parameter):
    own = {"skew": 0.5, "anisotropy_field": 100, "field_polar": 10, "polarizer_polar": 10}
    return own.get(parameter.key, parameter.example) * np.array([1.0, 0.9])


@pytest.mark.parametrize(
    "parameter",
    [
        p
        for p in PARAMETERS.values()
        if p.place == "device" and p.key in (*KINDS["macrospin"].keys, *circuit.KEYS)
    ],
    ids=lambda p: p.key,
)
def test_a_swept_value_gives_what_a_device_with_that_value_gives(parameter):
    # Every term is present, so that all these devices share two kernels.
    keys = study_keys("tilted", resistance="100 ohm", magnetoresistance="20 %", load="50 ohm")
    keys["device"] |= {"analyser_polar": "70 deg", "analyser_azimuth": "10 deg"}
    torque = {"polarization": 0.6, "asymmetry": 1.2}
    own = torque if parameter.key in torque else {"efficiency": 0.35, "skew": 0.2}
    keys["device"]["oscillators"] = [own, own]
    point = {
        "current_mA": 1.2,
        "separation_nm": 30,
        "duration_ns": 1,
        "connection": "loaded-series",
    }
    values, measured = swept_values(parameter), ["f1_GHz", "mz1", "mz2", "power_nW"]
    for number in (None, 2) if parameter.is_own else (None,):
        swept = simulate(load_study(keys), **point, **{parameter.column(number): values})
        assert swept[parameter.column(number)].tolist() == values.tolist()
        shared = {k: v for k, v in keys["device"].items() if number or k not in parameter.rivals}
        written = {parameter.key: f"{values[1]} {parameter.unit}"}
        entries = (
            [own if number else own | written, own | written] if parameter.is_own else [own] * 2
        )
        device = shared | {"oscillators": entries} | ({} if parameter.is_own else written)
        given = simulate(load_study(keys | {"device": device}), **point)
        assert given[measured].notna().all(axis=None)
        assert_allclose(swept[measured][1:], given[measured], rtol=1e-7)
        assert (swept.power_nW[0] != swept.power_nW[1]) == (parameter.key != "exchange_stiffness")


def test_a_sweep_over_any_parameter_of_the_papers_pair_compiles_nothing_and_keeps_the_bits():
    paper, point = study_of(), {"current_mA": -0.9, "separation_nm": 20, "start": "locked"}
    models = ["macrospin", "pendulum", "analytic", "refined"]
    simulate(paper, model=models, **point)
    kernels = compiling.compiled.cache_info().misses
    axes = {"damping": [0.015, 0.03], "field_mT": [0, 30], "polarization2": [0.42, 0.55]}
    axes |= {"thickness_nm": [3, 3.5], "magnetization_kA_per_m": [800, 900]}
    swept = simulate(paper, model=models, **point, **axes)
    assert compiling.compiled.cache_info().misses == kernels
    assert set(swept.outcome) == {"PL", "AS"}
    for row in range(0, len(swept), 7):
        own = swept.iloc[[row]].reset_index(drop=True)
        alone = simulate(paper, model=own.model[0], **point, **{n: own[n][0] for n in axes})
        pd.testing.assert_frame_equal(alone, own, check_exact=True)


def test_a_general_run_does_not_depend_on_its_batch():
    point = {"start": ["aligned", "orbit-90", "sweep-in"], "field_like": [0, 0.2]}
    together = simulate(study("tilted"), current_mA=[0.3, 1.0, 1.3, 1.7], **point)
    assert set(together.outcome) == {"S", "solo"}
    for row in together.iloc[::5].itertuples():
        own = {"current_mA": row.current_mA, "start": row.start, "field_like": row.field_like}
        assert simulate(study("tilted"), **own).iloc[0].equals(together.iloc[row.Index])


def test_turning_the_whole_device_turns_the_answer():
    tilted, turn = study("tilted").physics(), 77.0
    disc = tilted.at(
        diameter_nm=70,
        in_plane_anisotropy_field_mT=0,
        field_polar_deg=60,
        polarizer_polar_deg=80,
        polarizer_azimuth_deg=50,
    )
    turned = disc.at(field_azimuth_deg=70 + turn, polarizer_azimuth_deg=50 + turn)
    # A quarter turn about z swaps an ellipse's axes, and the sign of its anisotropy along x.
    quarter = tilted.at(length_nm=60, width_nm=80, field_azimuth_deg=160, polarizer_azimuth_deg=110)
    quarter = quarter.at(in_plane_anisotropy_field_mT=-5, anisotropy_field_mT=295)
    start = np.array([[[0.6, 0.0, 0.8]]] * 2)
    for one, other, angle, currents in (
        (disc, turned, turn, [0.2, 1.5]),
        (tilted, quarter, 90, [0.2, 1.2]),
    ):
        rotation = Rotation.from_euler("z", angle, degrees=True).as_matrix()
        first = run_moments(System(one), start, currents)
        second = run_moments(System(other), start @ rotation.T, currents)
        assert outcomes(first) == outcomes(second) == ["S", "solo"]
        assert_allclose(abs(second["velocity"][1]), abs(first["velocity"][1]), rtol=1e-4)
        assert_allclose(
            abs(np.sum(second["axis"] * (first["axis"] @ rotation.T), axis=-1)), 1, atol=1e-3
        )


def test_reversing_polarizer_and_current_together_changes_nothing_without_skew():
    random = np.random.default_rng(1)
    for _ in range(3):
        own = any_magnet(random) | {"skew": 0.0}
        device, start = Device(1).at(**own), np.array([[[0.6, 0.0, 0.8]]])
        reversed_ = device.at(polarizer_polar_deg=own["polarizer_polar_deg"] + 180)
        one, other = (
            trace(System(d), start, at(i), 300, 4)[0] for d, i in ((device, 1.0), (reversed_, -1.0))
        )
        assert np.ptp(one, axis=0).max() > 0.1
        assert_allclose(other, one, atol=1e-8)


def test_energy_is_kept_without_damping():
    random = np.random.default_rng(2)
    for _ in range(3):
        system, gap = any_pair(random)
        device = system.device.at(damping=1e-14)
        start = Rotation.random(2, rng=random).apply([0, 0, 1])
        path = trace(System(device, tolerance=1e-6), start[None], at(0.0, gap), 300, 9)[0][:, 0]
        magnets, m = Magnets(device, gap), path.reshape(9, 6)
        moment = np.repeat(device["magnetization"] * device.magnets.volumes_m3, 3)
        energy = -np.sum(
            moment * m * (m @ magnets.matrix.T / 2 + magnets.own[:, 5:8].ravel()), axis=1
        )
        assert np.ptp(path, axis=0).max() > 0.1
        assert np.ptp(energy) < 1e-8 * moment.max()


def test_a_trajectory_has_its_times_its_start_and_dop853s_path():
    start = [(2, 0, 0), (0, 1, 0)]
    path = trajectory(
        study_of(), current_mA=-0.5, separation_nm=20, start=start, duration_ns=5, samples=501
    )
    assert list(path) == ["time_ns", "mx1", "my1", "mz1", "mx2", "my2", "mz2"]
    assert_allclose(path.time_ns, np.linspace(0, 5, 501))
    exact = Magnets(PAPER, 20).path(np.eye(3)[:2], -0.5, path.time_ns)
    assert_allclose(vectors(path), exact, atol=1e-4)


def test_noise_follows_its_seed_vanishes_with_the_temperature_and_gives_boltzmanns_spread():
    disc, point = study("perp-disc"), {"current_mA": -0.5, "duration_ns": 2}
    one, same, other = (trajectory(disc, **point, temperature_K=300, seed=n) for n in (1, 1, 2))
    assert one.equals(same) and (one.mx1 - other.mx1).abs().max() > 0.1
    assert_allclose(
        trajectory(disc, **point, temperature_K=1e-9), trajectory(disc, **point), atol=1e-4
    )
    warm = trajectory(disc, current_mA=0, duration_ns=1000, temperature_K=300, samples=20001)
    assert np.mean(warm.mz1**2) == pytest.approx(5.1814e-4, rel=0.06)


@pytest.mark.parametrize(
    "bad",
    [
        {"separation_nm": 20},
        {"start": [(1, 0, 0), (0, 1, 0)]},
        {"start": (0, 0, 0)},
        {"start": "upward"},
        {"samples": 1},
        {"duration_ns": -1},
        {"temperature_K": -1},
        {"damping": [0.01, 0.02]},
        {"damping2": 0.01},
        {"fieldmT": 3},
    ],
)
def test_a_bad_argument_of_a_trajectory_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}: "):
        trajectory(study("tilted"), **{"current_mA": 1.0, "duration_ns": 1} | bad)
