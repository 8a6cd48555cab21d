"""Thermal noise: against closed forms, against the noiseless kernel, and against itself."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from devices import IN_FIELD, PAPER, changed
from scipy.integrate import quad
from studies import assert_same_tables, make_tables, study_of, tables_in

from stnolib import simulate
from stnolib.analyses.catalog import request_of
from stnolib.analyses.thermal import worker
from stnolib.analyses.thermal.lines import Spectra
from stnolib.analyses.thermal.means import spectra_of, summary
from stnolib.analyses.thermal.runs import Runs
from stnolib.analyses.thermal.sampling import sampling_of
from stnolib.analyses.thermal.spectra import condensed
from stnolib.grids.boxes import cells_of
from stnolib.model.system import System
from stnolib.pipeline.drawing import draw_all
from stnolib.results.folder import Folder
from stnolib.support.errors import StnoError

FAR_NM = 1e5
DAMPED = changed(IN_FIELD, damping=0.3)  # k = 0.6, and 1 + α² matters
SECTION = {
    "temperature": ["0 K", "1 K", "300 K"],
    "current": ["-3 mA", "-2.3 mA", "-1 mA", "-0.5 mA", "0 mA"],
    "separation": "20 nm",
    "duration": "200 ns",
    "realizations": 8,
}


def prepared(device, place, duration_ns, step_factor=1.0, connection="parallel", order=1):
    point = worker.point_at(System(device, "macrospin", connection), *place, order)
    sampling = sampling_of(point)
    sampling = sampling._replace(step=step_factor * sampling.step)
    return point, sampling, point.timing(sampling, duration_ns * device.rate_per_ns)


def runs_at(device, place, duration_ns, count, seed=0, start=0, **options):
    point, *plan = prepared(device, place, duration_ns, **options)
    streams = worker.streams_of(seed, [], np.arange(count))
    runs = worker.noisy_runs(point, *plan, point.starts[start], streams)
    return runs | dict.fromkeys(("start", "noiseless_outcome", "step_ns"), np.zeros(count))


def means_at(device, place, duration_ns, count, **options):
    runs = runs_at(device, place, duration_ns, count, **options)
    return summary(runs, spectra_of(runs), duration_ns, place[0] > 0)


def diffusion(device, kelvin, current):
    """The rate at which each lone oscillator's phase variance grows."""
    alpha, k, _ = device.discs.layer
    p0, _, damping = device.discs.orbit("parallel", current)
    stability = damping / (alpha * (1 - p0**2))
    return 2 * device.magnets.theta(kelvin) * k**2 / (alpha * (1 - p0**2) * stability**2)


def small_study(**keys):
    return study_of(thermal=SECTION | keys)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    where = tmp_path_factory.mktemp("thermal")
    make_tables(small_study(), where)
    return where


def row_of(where, kelvin, current, table="thermal"):
    return tables_in(where)[table].set_index(["temperature_K", "current_mA"]).loc[kelvin, current]


def test_theta_at_room_temperature():
    assert PAPER.magnets.theta(300) == pytest.approx(5.1814e-4, rel=1e-4)


@pytest.mark.parametrize(
    "device", [PAPER, DAMPED, changed(DAMPED, diameter_nm=5, anisotropy_kJ_per_m3=0)]
)
def test_a_lone_disc_is_distributed_as_boltzmann_says(device):
    _, k, h_z = device.discs.layer

    def moment(n):
        def weighted(z):
            return z**n * np.exp(-k * (z - h_z / k) ** 2 / (2 * device.magnets.theta(300)))

        return quad(weighted, -1, 1, points=[h_z / k])[0]

    mean = moment(1) / moment(0)
    runs = runs_at(device, (300, 0, FAR_NM), 20 / device.discs.damping, 16)
    for i in "12":
        variance = runs[f"mz{i}_squared"].mean() - runs[f"mz{i}"].mean() ** 2
        assert variance == pytest.approx(moment(2) / moment(0) - mean**2, rel=0.02)


@pytest.mark.parametrize(("device", "current"), [(PAPER, -0.5), (DAMPED, 4.0)])
def test_a_lone_phase_diffuses_at_the_closed_form(device, current):
    point, sampling, timing = prepared(device, (100, current, FAR_NM), 20 / device.discs.damping)
    timing = replace(timing, segment=int(100 / device.discs.damping / timing.interval), segments=1)
    velocities = []
    for streams in worker.streams_of(0, [], np.arange(4000)).reshape(-1, 8):
        batch = Runs(point, timing, point.starts[0]["state"], streams)
        batch.count_from(point.starts[0], sampling)
        list(batch.segments())
        velocities.append(batch.measured()["velocity"])
    rates = np.hstack(velocities).var(axis=1) * timing.samples * timing.interval
    assert np.mean(rates / diffusion(device, 100, current)) == pytest.approx(1, abs=0.05)


def test_a_cold_line_is_the_lorentzian_of_that_diffusion():
    row = means_at(DAMPED, (300, 4.0, FAR_NM), 4000, 128)
    widths = 1e3 * diffusion(DAMPED, 300, 4.0) * DAMPED.frequency_unit_GHz
    measured = [row["linewidth1_MHz"], row["linewidth2_MHz"]]
    assert np.mean(measured / widths) == pytest.approx(1, abs=0.05)
    assert row["core_share1"] == pytest.approx(0.5, abs=0.05)


def test_the_pair_slips_as_an_independent_integration_found():
    cold, warm, hot = (means_at(PAPER, (t, -0.5, 20), 500, 32) for t in (30, 100, 300))
    for row, name, value, error in [
        (cold, "f1_GHz", 8.663, 0.0015),
        (cold, "f2_GHz", 8.663, 0.0015),
        (warm, "mismatch_MHz", 5.6, 0.8),
        (hot, "f1_GHz", 8.576, 0.005),
        (hot, "f2_GHz", 8.751, 0.005),
    ]:
        assert abs(row[name] - value) < 3 * np.hypot(error, row[f"{name}_error"]), name
    assert (cold["slips_per_ns"], cold["locked_share"]) == (0, 1)
    assert cold["slips_per_ns_error"] == 1 / (32 * 500)
    # Nearly all slips go downhill. A counter without hysteresis would find many more.
    assert 1e3 * hot["slips_per_ns"] == pytest.approx(hot["mismatch_MHz"], rel=0.04)


def test_halving_the_step_changes_nothing():
    full, half = (
        means_at(PAPER, (300, -0.8, 20), 500, 64, step_factor=factor, seed=seed)
        for seed, factor in enumerate((1, 0.5))
    )
    for name in ("f1_GHz", "f2_GHz", "mz1", "slips_per_ns", "locked_share", "linewidth1_MHz"):
        error = np.hypot(full[f"{name}_error"], half[f"{name}_error"])
        assert abs(full[name] - half[name]) < 3 * error, name


def test_the_errors_match_the_scatter_between_seeds():
    rows = pd.DataFrame(means_at(PAPER, (300, -0.5, 20), 150, 16, seed=s) for s in range(32))
    for name in ("f1_GHz", "slips_per_ns", "locked_share", "linewidth1_MHz"):
        assert 0.65 < rows[name].std() / rows[f"{name}_error"].mean() < 1.5, name


def test_no_noise_gives_the_deterministic_result(made):
    for current, start, table in [
        (-0.5, "aligned", "thermal"),
        (-1.0, "locked", "thermal"),
        (-1.0, "orbit-180", "thermal_return"),
        (-2.3, "aligned", "thermal"),
    ]:
        row = row_of(made, 0, current, table)
        case = {"model": "macrospin", "connection": "parallel", "separation_nm": 20}
        run = simulate(small_study(), current_mA=current, start=start, **case).iloc[0]
        for name in ("f1_GHz", "f2_GHz", "mz1", "mz2"):
            assert row[name] == pytest.approx(run[name], rel=2e-4)
        assert row["locked_share"] == (run["outcome"] == "PL")
        assert np.isnan(row["linewidth1_MHz"])
    drifting = row_of(made, 0, -1.0, "thermal_return")
    assert drifting["slips_per_ns"] == pytest.approx(drifting["mismatch_MHz"] / 1e3, abs=1 / 200)


def test_a_serial_pair_locks_while_turning_in_opposite_senses():
    row = means_at(PAPER, (1, -0.3, 20), 50, 8, connection="serial")
    assert (row["slips_per_ns"], row["locked_share"]) == (0, 1)
    assert row["f1_GHz"] == pytest.approx(row["f2_GHz"], rel=1e-4)


def test_rest_and_a_pole_are_stopped_and_never_locked(made):
    for kelvin in (0, 1, 300):
        for current, stopped in ((0, "12"), (-3, "12"), (-2.3, "2")):
            row = row_of(made, kelvin, current)
            assert row["locked_share"] == 0
            assert np.isnan(row["slips_per_ns"])
            for i in stopped:
                assert row[f"line{i}"] == "stopped"
                assert row[f"f{i}_GHz"] < 0.02
                assert np.isnan(row[f"linewidth{i}_MHz"])
    assert row_of(made, 300, -2.3)["line1"] == "resolved"


def test_hysteresis_survives_only_in_the_cold(made):
    verdicts = [row_of(made, *at)["hysteresis"] for at in ((1, -1), (300, -1), (300, -0.5))]
    assert verdicts == ["survives", "lost", "absent"]
    assert row_of(made, 1, -1)["memory"] == pytest.approx(1, abs=0.02)
    assert row_of(made, 1, -0.5)["line1"] == "unresolved"


def test_a_spectrum_holds_the_signals_variance_at_its_frequency(made):
    row, bins = row_of(made, 1, -0.5), row_of(made, 1, -0.5, "thermal_spectra")
    own = bins[bins["signal"] == "1"]
    assert own["power"].sum() == pytest.approx((1 - row["mz1"] ** 2) / 2, rel=0.02)
    middle = np.interp(0.5, own["power"].cumsum() / own["power"].sum(), own["f_high_GHz"])
    assert middle == pytest.approx(row["f1_GHz"], abs=0.002)


def spectra_from(density, runs):
    noise = np.random.default_rng(0).exponential(size=(runs, len(density)))
    return Spectra(*map(np.array, zip(*map(condensed, density * noise), strict=True)))


@pytest.mark.parametrize(("width", "runs"), [(12, 400), (300, 16), (300, 200), (6000, 16)])
def test_the_width_is_that_at_half_maximum_whatever_the_shape(width, runs):
    u = 2 * (np.arange(12 * width) - 6.1 * width) / width
    on_pedestal = 0.8 * 2 ** -(u * u) + 0.2 / (1 + (u / 8) ** 2)
    for density in (1 / (1 + u * u), 2 ** -(u * u), on_pedestal):
        fine = np.linspace(0, 3, 3001)
        expected = width * fine[np.interp(fine, u, density) > 0.5].max()
        line = spectra_from(density, runs).line(1)
        assert line.status == "resolved"
        assert abs(line.width - expected) < 0.02 * expected + 3 * line.width_error
        assert line.width_error < 0.08 * expected


@pytest.mark.parametrize(
    ("peaks", "width", "status"),
    [
        ((2000,), 3, "unresolved"),
        ((20,), 300, "unresolved"),
        ((2000, 2400), 100, "split"),
        ((500, 3500), 40, "split"),
    ],
)
def test_a_line_that_has_no_width_is_flagged(peaks, width, status):
    density = sum(1 / (1 + (2 * (np.arange(4000) - peak) / width) ** 2) for peak in peaks)
    line = spectra_from(density, 200).line(1)
    assert line.status == status
    assert np.isnan(line.width)


def test_batches_and_neighbours_change_no_bit():
    def rows(count, currents=(-1.0,), first=1, seed=0):
        axes = {"temperature_K": [300.0], "current_mA": currents, "separation_nm": [20.0]}
        points = cells_of(axes | {"realization": range(first, first + count)})
        settings = {"connection": "parallel", "tolerance": 1e-4, "duration_ns": 20.0}
        columns = worker.compute(PAPER, points, seed=seed, **settings)
        cell = columns.pop("cell")
        chosen = (points["realization"][cell] == 7) & (points["current_mA"][cell] == -1)
        assert chosen.sum() == 2
        return {name: column[chosen].tobytes() for name, column in columns.items()}

    alone = rows(1, first=7)
    assert alone == rows(7) == rows(65) == rows(7, currents=(-1.2, -1.0), first=4)
    assert alone["f1_GHz"] != rows(1, first=7, seed=1)["f1_GHz"]


def test_one_realization_has_no_errors_and_more_compute_only_the_new(tmp_path):
    keys = {"temperature": "300 K", "current": "-0.5 mA"}
    make_tables(small_study(realizations=1, **keys), tmp_path / "grown")
    lone = tables_in(tmp_path / "grown")["thermal"]
    assert lone.filter(like="_error").isna().all(axis=None)
    assert lone["f1_GHz"].notna().all()
    (added,) = make_tables(small_study(realizations=5, **keys), tmp_path / "grown")
    assert pd.read_parquet(added)["realization"].tolist() == [2, 3, 4, 5]
    make_tables(small_study(realizations=5, **keys), tmp_path / "whole")
    assert_same_tables(tables_in(tmp_path / "grown"), tables_in(tmp_path / "whole"))


@pytest.mark.parametrize("spoilt", [1, 8])
def test_a_run_that_is_not_finite_is_counted_and_left_out(tmp_path, monkeypatch, spoilt):
    def spoiling(runs, start, sampling):
        runs._memory.row("m_x")[0, :spoilt] = np.nan
        count_from(runs, start, sampling)

    count_from = Runs.count_from
    monkeypatch.setattr(Runs, "count_from", spoiling)
    study = small_study(temperature="300 K", current="-1 mA")
    make_tables(study, tmp_path)
    row = row_of(tmp_path, 300, -1)
    assert (row["runs"], row["failed_runs"]) == (8 - spoilt, spoilt)
    assert np.isnan(row["f1_GHz"]) == (row["line1"] == "failed") == (spoilt == 8)
    assert (
        f"{2 * spoilt} noisy runs"
        in list(request_of(study, "thermal").findings(tables_in(tmp_path)))[-1].text
    )


def test_memory_is_bounded_however_long_the_run():
    for kelvin in (0, 300):
        *_, timing = prepared(PAPER, (kelvin, -0.5, 20), 1e7)
        assert timing.segment <= 2**20
        assert timing.samples * timing.interval == pytest.approx(1e7 * PAPER.rate_per_ns)


def test_the_figures_are_drawn(made):
    folder = Folder(made / "results" / "small")
    draw_all(folder, request_of(small_study(), "thermal"))
    assert len(list(folder.figures.glob("thermal_*.png"))) == 3


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [("temperature", "-5 K", "absolute zero"), ("duration", "500", "no unit")],
)
def test_bad_input_is_named(key, value, cause):
    with pytest.raises(StnoError, match=f"(?s)thermal.{key}.*{cause}"):
        small_study(**{key: value})
