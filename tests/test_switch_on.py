"""Switching the current on from rest, against the thresholds and against DOP853."""

import independent
import numpy as np
import pandas as pd
import pytest
from devices import IN_FIELD, PAPER, reference
from scipy.integrate import ode
from studies import make_tables, span, study_of, tables_in

from stnolib.analyses.catalog import request_of
from stnolib.analyses.switch_on import worker as switch_on
from stnolib.engine import layout
from stnolib.grids.boxes import cells_of
from stnolib.methods.rest import aligned
from stnolib.methods.thresholds import rises
from stnolib.model.couplings import dipolar
from stnolib.model.system import System, at
from stnolib.pipeline.drawing import draw_all
from stnolib.results.folder import Folder


def searched(device, currents, separation=20.0, connection="parallel", longest=100.0):
    box = {"model": ["macrospin"], "connection": [connection], "current_mA": currents}
    points = cells_of(box | {"separation_nm": [separation]})
    rows = switch_on.compute(device, points, longest_rise_ns=longest, tolerance=1e-4)
    return pd.DataFrame(rows, index=currents).drop(columns="cell")


def outcome_by_dop853(device, connection, current, separation, rise_ns):
    rise, sign = rise_ns * device.rate_per_ns, 1 if connection == "parallel" else -1
    layer = [
        device.discs.damping,
        device.discs.stiffness,
        device.discs.field,
        *dipolar.tensor(device, separation),
        rise,
    ]
    values = np.array([*layer, 0, *device.discs.oscillators[0], 0, *device.discs.oscillators[1]])

    def rates(t, y):
        values[7] = t / rise * current / device.magnets.current_unit_mA
        values[10] = sign * values[7]
        return independent._llgs(t, y, values)

    start = np.append(aligned(System(device), at(0.0, separation)), np.zeros(9))
    solver = ode(rates).set_integrator("dop853", rtol=1e-9, atol=1e-9, nsteps=10**7)
    moments = solver.set_initial_value(start).integrate(rise)[:6].reshape(2, 3)
    point = (connection, current, separation)
    return independent.long_run(device, "macrospin", *point, moments, 6000, 1e-9).outcome


@pytest.mark.parametrize(
    ("device", "connection", "current", "separation"),
    [
        (PAPER, "parallel", -1.34, 20.0),
        (PAPER, "parallel", -1.39, 20.0),
        (IN_FIELD, "parallel", -0.5, 70.0),
        (IN_FIELD, "serial", -0.7, 50.0),
    ],
)
def test_dop853_changes_outcome_within_the_uncertainty(device, connection, current, separation):
    row = searched(device, [current], separation, connection).iloc[0]
    assert row.status == "rise locks"
    assert row.shortest_uncertainty_ns < 0.03 * row.shortest_rise_ns
    both = row.shortest_rise_ns + np.array([-1, 1]) * row.shortest_uncertainty_ns
    outcomes = [outcome_by_dop853(device, connection, current, separation, rise) for rise in both]
    assert outcomes == ["AS", "PL"]


@pytest.fixture(scope="module")
def limits(tmp_path_factory):
    """The threshold table's I'_c at negative currents, by protocol."""
    where = tmp_path_factory.mktemp("thresholds")
    make_tables(study_of(thresholds={"separation": "20 nm"}), where)
    rows = tables_in(where)["thresholds"]
    return rows[(rows["threshold"] == "I'_c") & (rows["polarity"] == -1)].set_index("protocol")


@pytest.mark.parametrize(
    ("protocol", "statuses"),
    [("step", ["rise locks", "step locks"]), ("ramp", ["no PL", "rise locks"])],
)
def test_the_status_changes_at_the_thresholds(limits, protocol, statuses):
    limit = limits.at[protocol, "current_mA"]
    assert searched(PAPER, [limit - 3e-4, limit + 3e-4])["status"].tolist() == statuses


def test_a_slow_rise_locks_wherever_the_ramp_does():
    known = reference("thresholds_recomputed").set_index(["model", "connection", "protocol"])
    known = known.sort_index().loc["macrospin", "parallel", "ramp"].query("polarity == -1")
    first, last = known.set_index("threshold").loc[["I_c", "I'_c"], "current_mA"]
    rows = searched(PAPER, np.linspace(first - 0.01, last + 0.001, 12).tolist())
    assert (rows["slowest_outcome"] == "PL").all()
    assert (rows["safe_rise_ns"] < 100).all()


def test_locking_that_no_rise_reaches_is_told_from_none():
    rows = searched(PAPER, [-0.2, -0.1, -0.03])
    assert rows["status"].tolist() == ["step locks", "unreached", "no PL"]
    # Between the step's I_c and the ramp's, only a fast rise throws the pair out of rest.
    assert rows.loc[-0.2, ["shortest_rise_ns", "slowest_outcome"]].tolist() == [0, "S"]
    assert rows["safe_rise_ns"].isna().all()
    assert searched(PAPER, [-1.39], longest=0.5)["status"].tolist() == ["unreached"]


def test_a_point_does_not_depend_on_its_neighbours():
    together = searched(PAPER, [-1.5, -1.36, -1.0, -0.2])
    alone = pd.concat(searched(PAPER, [current]) for current in together.index)
    pd.testing.assert_frame_equal(together, alone, check_exact=True)


def with_outcomes(monkeypatch, edges_ns, codes):
    def outcomes(pair, current, separation, rise):
        rise = np.broadcast_arrays(current, rise)[1] / PAPER.rate_per_ns
        return np.array(codes)[np.searchsorted(edges_ns, rise)]

    monkeypatch.setattr(rises, "rise_outcomes", outcomes)
    return searched(PAPER, [-1.0]).iloc[0]


def test_bands_of_locking_give_two_times(monkeypatch):
    row = with_outcomes(monkeypatch, [0.3, 0.33, 2.0], [layout.AS, layout.PL] * 2)
    assert [row.shortest_rise_ns, row.safe_rise_ns] == pytest.approx([0.3, 2.0], rel=1e-3)


def test_unresolved_runs_widen_the_bracket_or_leave_the_point_unresolved(monkeypatch):
    row = with_outcomes(monkeypatch, [1.0, 2.0], [layout.AS, layout.UNRESOLVED, layout.PL])
    assert row.status == "rise locks"
    assert row.unresolved_rises > 0
    assert [row.shortest_rise_ns, row.shortest_uncertainty_ns] == pytest.approx([2, 1], rel=0.1)
    for codes in ([layout.AS, layout.UNRESOLVED], [layout.UNRESOLVED, layout.PL]):
        row = with_outcomes(monkeypatch, [1.0], codes)
        assert row.status == "unresolved"
        assert np.isnan(row.shortest_rise_ns)


def test_a_step_that_is_not_the_limit_of_fast_rises_gives_no_rise_time(monkeypatch):
    row = with_outcomes(monkeypatch, [0.0], [layout.AS, layout.PL])
    assert (row.status, row.step_outcome) == ("unresolved", "AS")
    assert np.isnan(row.shortest_rise_ns)


@pytest.mark.parametrize("separation", ["20 nm", span(19, 21, 1, "nm")])
def test_the_analysis_counts_and_draws_its_points(tmp_path, separation):
    section = {"current": ["-3 mA", "-1.35 mA", "-1 mA"], "separation": separation}
    study = study_of(models=["analytic", "pendulum", "macrospin"], switch_on=section)
    make_tables(study, tmp_path)
    tables, folder = tables_in(tmp_path), Folder(tmp_path / "results" / "small")
    assert tables["switch_on"].query("separation_nm == 20")["status"].tolist() == [
        *("no PL", "rise locks", "step locks"),
        *("outside", "step locks", "step locks"),
    ]
    draw_all(folder, request_of(study, "switch_on"))
    assert (folder.figures / "switch_on.png").is_file()
    *_, counts = request_of(study, "switch_on").findings(tables)
    assert counts.rows.select_dtypes("number").to_numpy().sum() == len(tables["switch_on"])
