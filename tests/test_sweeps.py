"""The sweeps against the threshold search, reference values and DOP853."""

from contextlib import chdir

import independent
import numpy as np
import pandas as pd
import pytest
from devices import CONNECTIONS, IN_FIELD, PAPER, changed, current_at, reference
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from studies import make_tables, span, study_of, tables_in

from stnolib import draw
from stnolib.analyses.catalog import analyses_of
from stnolib.analyses.shared.workers import states, sweeps
from stnolib.grids.boxes import cells_of
from stnolib.methods.thresholds.extents import Edge, Extent, Interval
from stnolib.methods.thresholds.separations import _outermost, critical_separations
from stnolib.model.couplings import dipolar
from stnolib.pipeline.drawing import draw_all
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables
from stnolib.theory.output_power import power_gains

STEP = 0.01
BOTH = ["parallel", "serial"]
ALONG_CURRENT = ("current_sweep", "locked_angle", "self_consistent")


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    where = tmp_path_factory.mktemp("sweeps")
    axes = {"current": span(-2.2, 0.7, STEP, "mA"), "separation": "20 nm"}
    study = study_of(
        models=["analytic", "macrospin"],
        connections=BOTH,
        separation_sweep={"current": ["-1 mA", "-0.4 mA"], "separation": span(5, 60, 1, "nm")},
        **dict.fromkeys(ALONG_CURRENT, axes),
    )
    make_tables(study, where)
    tables = tables_in(where)
    for table in (table for analysis in analyses_of(study) for table in analysis.tables):
        keys = tables[table.name][[key.name for key in table.keys]]
        assert not keys.duplicated().any() and keys.notna().all(axis=None), table.name
    return tables


def pick(table, **values):
    return table[(table[list(values)] == pd.Series(values)).all(axis=1)]


def swept(device, model, connection, currents, ends):
    axes = {"model": [model], "connection": [connection], "separation_nm": [20.0]}
    points = cells_of(axes | {"current_mA": currents})
    rows = pd.DataFrame(
        sweeps.compute(device, points, along="current_mA", ends=ends, tolerance=1e-4)
    )
    return rows.assign(current=points["current_mA"][rows["cell"]]).set_index(["sweep", "current"])


def test_every_jump_brackets_the_edge_of_the_state_that_is_lost(paper):
    jumps = paper["current_sweep_jumps"]
    at_poles = (jumps.model == "macrospin") & (jumps.from_mA > 0.65)
    jumps = jumps[~at_poles]
    assert_allclose(abs(jumps.to_mA - jumps.from_mA), STEP)
    assert_allclose(jumps.edge_mA, (jumps.from_mA + jumps.to_mA) / 2, atol=STEP / 2 + 5e-4)
    named = jumps.merge(
        pick(reference("thresholds_recomputed"), protocol="ramp"),
        on=["model", "connection", "threshold", "polarity"],
    )
    assert len(named) >= 22
    assert_allclose(named.edge_mA, named.current_mA, atol=0.002)


def test_a_moment_leaves_its_pole_as_soon_as_that_is_unstable(paper):
    jump = pick(paper["current_sweep_jumps"], connection="serial", from_state="solo").squeeze()
    polarization, lam = PAPER.discs.oscillators[1]
    unstable = -2 * PAPER.discs.damping * PAPER.magnets.current_unit_mA / (polarization * lam**2)
    assert jump.from_mA < unstable < jump.to_mA


def test_a_fine_axis_resolves_the_pendulums_jumps():
    near = {"I_b": -0.0716, "I_c": -0.2068, "I'_b": -0.8217, "I'_c": -1.4014}
    currents = sorted(each + side for each in near.values() for side in (-5e-4, 5e-4))
    rows = swept(PAPER, "pendulum", "parallel", currents, [-1.6, 0.0]).sort_index()
    assert " ".join(rows.state["outward"]) == "AS PL PL PL PL S S S"
    assert " ".join(rows.state["back"]) == "AS AS AS PL PL PL PL S"


@pytest.mark.parametrize("model", ["analytic", "pendulum"])
def test_a_point_of_a_sweep_does_not_depend_on_the_others(model):
    many = swept(PAPER, model, "parallel", [-1.5, -1.0, -0.1, 0.3], [-1.5, 0.3])
    one = swept(PAPER, model, "parallel", [-1.0], [-1.5, 0.3])
    assert sorted(one.state) == ["AS", "PL"]
    measures = ["state", "f1_GHz", "f2_GHz"]
    pd.testing.assert_frame_equal(one[measures], many.loc[one.index, measures], check_exact=True)


def test_a_sweep_that_turns_inside_a_loop_comes_back_as_it_went():
    assert set(swept(PAPER, "pendulum", "parallel", [-1.3, -1.0], [-1.3, 0.0]).state) == {"PL"}


def test_branches_that_no_sweep_reaches_are_there(paper):
    rows = pick(paper["current_sweep"], model="macrospin", connection="parallel", sweep="neither")
    assert_allclose(pick(rows, state="AS").current_mA, [0.59, 0.6, 0.61, 0.62, 0.63])
    axes = {"model": ["pendulum"], "connection": ["parallel"], "separation_nm": [20.0]}
    found = states.compute(PAPER, cells_of(axes | {"current_mA": [-2.16, -2.15]}), tolerance=1e-4)
    assert sorted(zip(found["cell"], found["state"], strict=True)) == [
        (0, "AS"),
        (0, "PL"),
        (1, "AS"),
    ]


def test_the_branches_have_the_reference_frequencies_and_angles(paper):
    runs = reference("runs_from_aligned").rename(columns={"outcome": "state"})
    key = ["connection", "current_mA"]
    both = runs.merge(pick(paper["current_sweep"], model="macrospin"), on=[*key, "state"])
    assert len(both) == len(runs)
    assert_allclose(both[["f1_GHz_y", "f2_GHz_y"]], both[["f1_GHz_x", "f2_GHz_x"]], rtol=1e-4)
    both = pick(runs, state="PL").merge(pick(paper["locked_angle"], model="macrospin"), on=key)
    assert_allclose(both.locked_angle_rad_y, both.locked_angle_rad_x, atol=5e-4)


@pytest.mark.parametrize(
    ("model", "connection", "current", "expected", "allowed"),
    [
        ("analytic", "parallel", -1.0, (14.33, 26.96), 0.01),
        ("analytic", "serial", -0.4, (10.91, 43.87), 0.01),
        ("macrospin", "parallel", -1.0, (12.9, 26.96), 0.06),
        ("macrospin", "serial", -0.4, (11.2, 43.5), 0.06),
    ],
)
def test_the_critical_separations(paper, model, connection, current, expected, allowed):
    case = {"model": model, "connection": connection, "current_mA": current}
    row = pick(paper["critical_separations"], **case).squeeze()
    assert (row.d_b_nm, row.d_c_nm) == pytest.approx(expected, abs=allowed)
    rows, loop = pick(paper["separation_sweep"], **case), np.arange(5, 61)
    loop = loop[(loop > row.d_b_nm) & (loop < row.d_c_nm)]
    assert_allclose(pick(rows, sweep="outward", state="PL").separation_nm, loop)
    assert_allclose(pick(rows, sweep="back", state="AS").separation_nm, loop)


@pytest.mark.parametrize("model", ["analytic", "macrospin"])
@pytest.mark.parametrize(
    ("device", "ends", "statuses"),
    [
        (PAPER, (18, 22), ["below", "above"]),
        (PAPER, (20, 20), ["below", "above"]),
        (PAPER, (40, 44), ["below", "absent"]),
        (changed(PAPER, oscillators=((0.4, 2.0),) * 2), (30, 33), ["absent", "above"]),
    ],
)
def test_a_separation_that_is_not_in_the_range_has_no_value(model, device, ends, statuses):
    found = critical_separations(device, model, "parallel", -1.0, ends, 1e-4)
    assert [edge.status for edge in found] == statuses
    assert np.isnan([edge.separation_nm for edge in found]).all()


def test_a_state_that_may_exist_farther_out_leaves_its_edge_unresolved():
    stretch = [Interval(Edge(5.0, is_open=True), Edge(20.0, 0.01))]
    assert _outermost(Extent(stretch), 1).status == "found"
    assert _outermost(Extent(stretch, (30.0,)), 1).status == "unresolved"
    assert _outermost(Extent([], (30.0,)), 1).status == "unresolved"


def gains_in_time(device, connection, current, separation, angle):
    """From the macrospins' m_x and m_y, sampled after they have locked from about this angle."""
    currents = np.array([current, current if connection == "parallel" else -current])
    p = np.array(
        [
            independent.lone_orbit(device, i, *o)[0]
            for i, o in zip(currents, device.discs.oscillators, strict=True)
        ]
    )
    sense = np.sign(currents * current)
    speed = np.mean(sense * (device.discs.stiffness * p + device.discs.field))
    p = (sense * speed - device.discs.field) / device.discs.stiffness
    azimuth = sense * np.pi / 2 + np.array([angle, 0])
    radius = np.sqrt(1 - p**2)
    start = np.transpose([radius * np.cos(azimuth), radius * np.sin(azimuth), -p])
    settled = independent.long_run(
        device, "macrospin", connection, current, separation, start, 4000, 1e-7
    )
    assert settled.outcome == "PL"
    own = np.column_stack(
        [currents / device.magnets.current_unit_mA, device.discs.oscillators]
    ).ravel()
    values = np.array([*device.discs.layer, *dipolar.tensor(device, separation), 1.0, *own])
    times = np.linspace(0, 40 * np.pi / abs(settled.velocity[0]), 1000)
    y = np.append(settled.moments, np.zeros(9))
    y = solve_ivp(
        independent._llgs, times[[0, -1]], y, "DOP853", times, args=(values,), rtol=1e-7, atol=1e-9
    ).y
    one, two, taper = y[0:2], y[3:5], np.hanning(len(times))
    return (one + two) ** 2 @ taper / ((one**2 + two**2) @ taper)


@pytest.mark.parametrize(
    ("connection", "current"),
    [("parallel", -1.2), ("parallel", -0.1), ("serial", -0.6), ("serial", 0.06)],
)
def test_the_gain_in_power_is_that_of_a_time_series(paper, connection, current):
    row = pick(paper["locked_angle"], model="macrospin", connection=connection, current_mA=current)
    expected = gains_in_time(PAPER, connection, current, 20, row.locked_angle_rad.item() + 0.1)
    assert_allclose(row[["gain_along", "gain_across"]].iloc[0], expected, atol=0.004)


@CONNECTIONS
def test_the_gain_allows_for_unequal_amplitudes_in_a_field(connection):
    device = changed(IN_FIELD, field_mT=350)
    current = current_at(device, "serial", 0.5)
    axes = {"model": ["macrospin"], "connection": [connection], "separation_nm": [15.0]}
    rows = pd.DataFrame(
        states.compute(device, cells_of(axes | {"current_mA": [current]}), tolerance=1e-4)
    )
    row = pick(rows, state="PL").squeeze()
    gains = power_gains(connection, row.locked_angle_rad, row.mz1, row.mz2)
    assert_allclose(gains, gains_in_time(device, connection, current, 15, 0.0), atol=0.004)


def test_self_consistent_locking_follows_the_macrospin_to_its_end(paper):
    rows = paper["self_consistent"].dropna(subset="macrospin_f_GHz")
    # Near I'_c and towards the fold it is known to do less well.
    parallel = (rows.connection == "parallel") & rows.current_mA.between(-1.39, 0.61)
    serial = (rows.connection == "serial") & (rows.current_mA >= -0.63)
    rows = rows[(rows.current_mA.abs() >= 0.4) & (parallel | serial)]
    assert len(rows) > 170
    assert_allclose(rows[["f_relative_error", "angle_error_rad"]], 0, atol=0.004)
    edges = paper["self_consistent_edges"]
    assert_allclose(edges.current_mA, [-1.3957, -0.648], atol=1e-4)


def test_in_series_the_locked_frequency_lies_below_the_mean(paper):
    rows = pick(paper["self_consistent"], connection="serial")
    for mean in ("macrospin_AS_mean_GHz", "free_mean_GHz"):
        shift = (rows.macrospin_f_GHz - rows[mean]).dropna()
        assert len(shift) > 40
        assert (shift < 0).all()


def test_currents_outside_the_window_are_named_and_drawn(tmp_path):
    axes = {"current": "5 mA", "separation": "20 nm"}
    sections = dict.fromkeys((*ALONG_CURRENT, "separation_sweep"), axes)
    study = study_of(models=["analytic"], **sections)
    make_tables(study, tmp_path)
    tables = tables_in(tmp_path)
    assert (
        list(tables["current_sweep"].state) == list(tables["separation_sweep"].state) == ["outside"]
    )
    assert list(tables["critical_separations"].d_c_status) == ["outside"]
    assert list(tables["self_consistent"].status) == ["no balance"]
    with chdir(tmp_path):
        folder = Folder.of_study(study.name)
        for analysis in analyses_of(study):
            draw_all(folder, analysis)
            assert list(analysis.findings(Tables(folder.tables)))
        assert [path.stem for path in folder.figures.glob("*.png")] == ["portrait"]
        assert len(draw(folder.root)) == 5  # those of one point too
