"""Shares of the outcomes with their intervals, and maps over a plane of starts."""

from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from devices import CONNECTIONS, IN_FIELD, PAPER, changed, reference
from independent import long_run
from scipy.stats import qmc
from studies import make_tables, span, study_of, tables_in

from stnolib import simulate
from stnolib.analyses.basin_maps.worker import largest_mismatch, plane
from stnolib.analyses.basins import tables as basins
from stnolib.analyses.catalog import analyses_of
from stnolib.analyses.shared.shares import share_interval
from stnolib.grids import reading
from stnolib.model.system import System
from stnolib.pipeline.drawing import draw_all
from stnolib.results.folder import Folder
from stnolib.study import StudyError

BOTH = ["pendulum", "macrospin"]


def section(currents, starts, separation="20 nm"):
    currents = [f"{current} mA" for current in currents]
    return {"current": currents, "separation": separation, "initial_conditions": starts}


def case(current, connection="parallel"):
    return {"connection": connection, "current": f"{current} mA", "separation": "20 nm"}


def computed(where, **keys):
    make_tables(study_of(**keys), where)
    return tables_in(where)


@pytest.fixture(scope="module")
def sets():
    """Which points of 300 Sobol sequences lie in each set, and its measure."""
    points = np.stack([qmc.Sobol(4, rng=seed).random(1024) for seed in range(300)])
    x, y, z, w = np.moveaxis(points, -1, 0)
    noise = (1e5 * (x + 1.3 * z + 0.7 * w) ** 2 + y) % 1
    return {
        "smooth": (np.sum((points - 0.5) ** 2, axis=-1) < 0.25, np.pi**2 / 32),
        "riddled": (noise < 0.3, 0.3),
        "mixed": ((x < 0.5) & (z < 0.6) | (x > 0.8) & (noise < 0.5), 0.4),
        "rare": (noise < 0.003, 0.003),
        "nearly all": (noise < 0.997, 0.997),
    }


def coverage(is_in, measure):
    low, high = share_interval(is_in)
    assert np.all((low <= is_in.mean(axis=1)) & (is_in.mean(axis=1) <= high))
    return np.mean((low <= measure) & (measure <= high))


@pytest.mark.parametrize("count", [1, 5, 32, 100, 777, 1024])
def test_intervals_are_not_too_narrow(sets, count):
    for name, (is_in, measure) in sets.items():
        assert coverage(is_in[:, :count], measure) > 0.91, name


@pytest.mark.parametrize("name", ["smooth", "riddled", "mixed"])
def test_intervals_are_not_too_wide(sets, name):
    assert coverage(*sets[name]) < 0.99


def test_an_outcome_that_was_never_seen_gets_the_exact_bound():
    low, high = share_interval(np.repeat([[False], [True]], 64, axis=1))
    bound = 0.025 ** (1 / 64)
    assert [*low, *high] == pytest.approx([0, bound, 1 - bound, 1])


@CONNECTIONS
def test_shares_match_the_reference(tmp_path, connection):
    known = reference("basins").query("connection == @connection").set_index("current_mA")
    rows = computed(tmp_path, connections=[connection], basins=section(known.index, 4096))["basins"]
    shares = rows.pivot(index="current_mA", columns="outcome", values="share")
    assert list(shares) == ["AS", "PL", "S", "solo", "unresolved"]
    assert (rows["runs"] == 4096).all()
    assert shares.sum(axis=1).tolist() == pytest.approx([1] * len(known))
    assert np.abs((shares - known)[["S", "PL", "AS"]].to_numpy()).max() < 0.025


def test_more_starts_add_only_the_new_runs_in_the_sequence_order(tmp_path, monkeypatch):
    currents = [-1.2, -1.0]
    make_tables(study_of(basins=section(currents, 100)), tmp_path)
    monkeypatch.setattr(reading, "_SLAB_CELLS", 50)
    study = study_of(basins=section(currents, 256))
    assert sum(len(pd.read_parquet(part)) for part in make_tables(study, tmp_path)) == 2 * 156

    locked = tables_in(tmp_path)["basins"].query("outcome == 'PL'")
    starts = [f"random-{number}" for number in range(1, 257)]
    runs = simulate(
        study,
        model="macrospin",
        connection="parallel",
        current_mA=currents,
        separation_nm=20,
        start=starts,
    )
    is_in = (runs.pivot(index="current_mA", columns="start", values="outcome") == "PL")[starts]
    expected = [is_in.mean(axis=1), *share_interval(is_in.to_numpy())]
    assert np.array_equal(locked[["share", "share_low", "share_high"]].T, expected)


def test_unresolved_runs_are_counted_and_widen_the_other_intervals():
    outcomes = ["PL"] * 96 + ["unresolved"] * 32
    np.random.default_rng(0).shuffle(outcomes)
    box = {"current_mA": [1.0], "separation_nm": [20.0], "start": range(128)}
    slab = reading.Slab(box, pa.table({"outcome": outcomes}), np.arange(128))
    rows = pd.DataFrame(basins._shares(slab, np.arange(128))).set_index("outcome")
    assert rows["share"].to_dict() == {"AS": 0, "PL": 0.75, "S": 0, "solo": 0, "unresolved": 0.25}
    assert rows.at["PL", "share_high"] == 1
    assert rows.at["AS", "share_high"] > 0.25


@CONNECTIONS
def test_the_plane_passes_through_the_rest_state_along_its_two_coordinates(connection):
    pair, k = System(IN_FIELD, "macrospin", connection), IN_FIELD.discs.stiffness
    rest, moved = plane(pair, 20.0, np.array([0.0, 0.7]), np.array([0.0, 0.05]))
    after = long_run(IN_FIELD, "macrospin", connection, 0.0, 20.0, rest, 200)
    assert after.moments == pytest.approx(rest, abs=1e-9)
    phase, gain = np.arctan2(moved[:, 1], moved[:, 0]), -k * (moved - rest)[:, 2]
    locking, excitation = np.array([[1, -pair.sign], [1, pair.sign]])
    assert [phase @ locking, gain @ locking] == pytest.approx([0.7, 0.05])
    assert [phase @ excitation, gain @ excitation] == pytest.approx([0, 0], abs=1e-12)


@CONNECTIONS
@pytest.mark.parametrize("field", [-150, 150])
def test_a_wide_plane_stays_on_the_spheres(connection, field):
    pair = System(changed(IN_FIELD, field_mT=field), "macrospin", connection)
    ends = np.array([-1, 1]) * largest_mismatch(pair, 20.0, 1000)
    assert 0.999 < np.abs(plane(pair, 20.0, np.zeros(2), ends)[..., 2]).max() < 1


def test_a_map_matches_dop853_and_has_the_aligned_start_at_its_centre(tmp_path):
    keys = {"models": BOTH, "basin_maps": {"cases": [case(-1.35)], "resolution": 8}}
    rows = computed(tmp_path, **keys)["basin_maps"]
    assert len(rows) == 2 * 9 * 9
    centre = rows.query("mismatch_GHz == 0 and locking_phase_rad == 0")
    assert centre[["model", "outcome"]].to_numpy().tolist() == [
        ["macrospin", "AS"],
        ["pendulum", "PL"],
    ]
    for row in rows.query("model == 'macrospin'").groupby("outcome").tail(2).itertuples():
        mz = np.array([-1, 1]) * row.mismatch_GHz / PAPER.frequency_unit_GHz / 2
        azimuth, radius = np.array([1, -1]) * row.locking_phase_rad / 2, np.sqrt(1 - mz**2)
        start = np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), mz], axis=1)
        run = long_run(PAPER, "macrospin", "parallel", -1.35, 20.0, start, 4000, rtol=1e-8)
        assert run.outcome == row.outcome


def test_too_many_mapped_starts_are_refused():
    with pytest.raises(StudyError, match=r"basin_maps: .* lower the resolution"):
        study_of(basin_maps={"cases": [case(-1), case(-1.1)], "resolution": 1501})


@pytest.mark.parametrize("separation", ["20 nm", span(10, 50, 10, "nm")])
def test_points_outside_the_window_are_named_and_drawn(tmp_path, separation):
    currents = [-3, -1, -0.5, 0, 1]
    study = study_of(
        models=["analytic", "pendulum"],
        basins=section(currents, 4, separation),
        basin_maps={"cases": [case(-3), case(-1), case(0.5, "serial")], "resolution": 3},
    )
    make_tables(study, tmp_path)
    tables, folder = tables_in(tmp_path), Folder(tmp_path / "results" / "small")
    rows = tables["basins"]
    assert pd.MultiIndex.from_frame(rows.iloc[:, :5]).is_monotonic_increasing
    outside = rows.query("outcome == 'outside'")
    points = product([-3, 1], study.basins.separation_nm)
    assert outside[["current_mA", "separation_nm"]].to_numpy().tolist() == [*map(list, points)]
    assert outside["share"].isna().all()

    said = ""
    for analysis in analyses_of(study):
        draw_all(folder, analysis)
        said += " ".join(finding.text for finding in analysis.findings(tables))
    drawn = {path.stem for path in folder.figures.iterdir()}
    assert drawn == {"basins", "basin_map_1", "portrait"}
    assert "outside the lone discs' precession range" in said
    assert "lacks that connection" in said


def test_a_study_of_theories_is_told_what_it_lacks(tmp_path):
    study = study_of(
        models=["analytic"],
        basins=section([-1], 4),
        basin_maps={"cases": [case(-1)]},
        switch_on={"current": "-1 mA", "separation": "20 nm"},
    )
    assert make_tables(study, tmp_path) == []
    for analysis in analyses_of(study)[:-1]:  # The last is the portrait.
        (finding,) = analysis.findings(tables_in(tmp_path))
        assert "Add pendulum or macrospin" in finding.text
        assert not list(analysis.pictures())
