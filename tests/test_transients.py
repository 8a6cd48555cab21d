"""Time series against DOP853, fitted decays against Floquet exponents, and the paper's figures."""

import numpy as np
import pytest
from devices import IN_FIELD, MODELS, PAPER, changed, current_at
from independent import long_run
from running import outcomes, run
from studies import make_tables, study_of, tables_in

from stnolib.analyses.catalog import request_of
from stnolib.analyses.transients.figure import draw
from stnolib.analyses.transients.ringdown import fit_swing, ring_down
from stnolib.analyses.transients.series import trace
from stnolib.model.surfaces import moments
from stnolib.model.system import System, at
from stnolib.support.errors import StnoError

TIME = np.linspace(0, 40, 2000)
CASES = {
    "ringing": ("parallel", -1.3),
    "no AS": ("serial", 0.4),
    "unequal dampings": ("serial", 0.6),
    "step slips": ("parallel", -1.36),
    "no PL": ("parallel", -1.6),
    "rest": ("parallel", 0.0),
    "outside": ("serial", 0.9),
}


def section(*cases):
    rows = [{"connection": c, "current": f"{i} mA", "separation": "20 nm"} for c, i in cases]
    return {"cases": rows}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    where = tmp_path_factory.mktemp("transients")
    study = study_of(
        connections=["parallel", "serial"],
        models=["pendulum", "macrospin"],
        transients=section(*CASES.values()),
    )
    make_tables(study, where)
    return study, tables_in(where)


def rows_of(results, table, case):
    rows = results[1][table]
    return rows[(rows["connection"] == CASES[case][0]) & (rows["current_mA"] == CASES[case][1])]


def floquet_exponents(pair, record, current, separation):
    """Of a locked state, from DOP853 over one turn of the excitation phase; the 0 is left out."""
    period = np.pi / abs(record["velocity"][0])
    state = record["state"]
    height = pair.heights(state, at(current, separation))
    start = np.concatenate([-height, np.arctan2(state[:, 1], state[:, 0])])

    def flow(x):
        where = (pair.device, pair.model, pair.connection, current, separation)
        end = long_run(*where, moments(x[:2], x[2:]), period, rtol=1e-12).moments
        return end[:, 2], end[:, 0] + 1j * end[:, 1]

    columns = []
    for nudge in 1e-5 * np.eye(4):
        (z1, w1), (z2, w2) = flow(start + nudge), flow(start - nudge)
        columns.append(np.concatenate([z2 - z1, np.angle(w1 / w2)]) / 2e-5)
    exponents = np.log(np.linalg.eigvals(np.transpose(columns)) + 0j) / period
    return exponents[np.argsort(np.abs(exponents))][1:]


@MODELS
@pytest.mark.parametrize(("device", "connection"), [(PAPER, "parallel"), (IN_FIELD, "serial")])
def test_a_series_follows_dop853(model, device, connection):
    pair, current = System(device, model, connection), current_at(device, connection, -0.55)
    start = moments(np.array([[0.1, -0.2], [0.3, 0.0]]), np.array([[0.4, 2.0], [-1.0, 0.3]]))
    series = trace(pair, pair.state(start, at(current, 20)), current, 20, 900.0, 900)
    for which, sample in ((0, 34), (1, 502), (0, 900)):
        exact = long_run(device, model, connection, current, 20, start[which], series.time[sample])
        height = pair.heights(series.states[sample, which], at(current, 20))
        assert height == pytest.approx(exact.moments[:, 2], abs=1e-5)
        gained = series.locking[sample, which] - series.locking[sample // 2, which]
        assert gained == pytest.approx(exact.winding @ [1, -pair.sign], abs=1e-4)


@MODELS
@pytest.mark.parametrize(
    ("device", "connection", "share", "rings"),
    [
        (PAPER, "serial", 0.9, True),
        (IN_FIELD, "parallel", -0.2, True),
        (changed(PAPER, damping=0.25), "parallel", -0.03, False),
    ],
)
def test_the_fit_gives_the_floquet_exponent(model, device, connection, share, rings):
    pair, current = System(device, model, connection, 1e-6), current_at(device, connection, share)
    records = run(pair, "locked", current, 20)
    assert outcomes(records) == ["PL"]
    fit = ring_down(pair, records["state"][0], current, 20)
    exponents = floquet_exponents(pair, records[0], current, 20)
    exact = exponents[np.argmax(exponents.imag if rings else exponents.real)]
    assert fit.decay == pytest.approx(-exact.real, rel=0.01)
    assert fit.ringing == pytest.approx(exact.imag, rel=0.01)


@pytest.mark.parametrize(
    "answer",
    [
        np.exp(-((TIME / 4) ** 2)) * np.cos(3 * TIME),
        np.exp(-TIME / 4) * (np.cos(3 * TIME) + np.cos(4 * TIME)) / 2,
        0.994 * np.exp(-3 * TIME) + 0.006 * np.exp(-TIME / 10),
    ],
    ids=["no exponential", "two swings", "a faint slow mode"],
)
def test_what_is_no_damped_swing_gets_no_number(answer):
    fit = fit_swing(TIME, answer)
    assert fit.status == "no fit"
    assert np.isnan([fit.decay, fit.ringing]).all()


@pytest.mark.parametrize(
    ("case", "published"),
    [
        ("ringing", (0.0197, 0.0076, 1.6, 0.555)),
        ("unequal dampings", (0.0598, 0.0049, 2.453, 1.817)),
    ],
)
def test_the_prediction_matches_the_paper(results, case, published):
    row = rows_of(results, "transients", case).set_index("source").loc["predicted"]
    ours = row[["omega0", "decay_rate", "t_r_ns", "ringing_GHz"]].tolist()
    assert ours == pytest.approx(published, rel=0.01)
    assert row["settling_ns"] == pytest.approx(2 * row["t_r_ns"])


def test_the_envelope_falls_at_half_the_damping(results):
    rows = rows_of(results, "transients", "ringing").set_index("source")
    for column in ("omega0", "decay_rate_per_ns", "ringing_GHz", "settling_ns"):
        assert rows[column].tolist() == pytest.approx([rows.loc["predicted", column]] * 3, rel=0.02)


def test_each_case_shows_the_states_that_exist(results):
    def shown(case):
        rows = rows_of(results, "transient_series", case).query("model == 'macrospin'")
        return dict(zip(rows["outcome"], rows["start"], strict=True))

    assert shown("ringing").keys() == {"PL", "AS"}
    assert shown("no AS") == {"PL": "aligned"}
    assert shown("step slips").keys() == {"PL", "AS"}
    assert shown("step slips")["AS"] == shown("no PL")["AS"] == "aligned"
    assert shown("rest") == {"S": "aligned"}
    runs = results[1]["transient_series"].query("outcome == 'PL'")
    last = runs.groupby(["connection", "current_mA", "model"]).last()
    assert last["phase_rad"].tolist() == pytest.approx(last["locked_angle_rad"].tolist(), abs=0.03)


def test_a_missing_state_is_named_and_has_no_numbers(results):
    assert set(rows_of(results, "transients", "no PL")["status"]) == {"no locking"}
    outside = rows_of(results, "transients", "outside").set_index("source")["status"]
    assert outside["predicted"] == outside["pendulum"] == "outside" != outside["macrospin"]
    study, tables = results
    missing = tables["transients"].query("status != 'found'")
    assert missing[["regime", "omega0", "decay_rate", "settling_ns"]].isna().all(axis=None)
    for case, note in (("no AS", "ends in AS"), ("outside", "pendulum model does not apply")):
        assert note in draw(tables, study, *CASES[case], 20).get_supxlabel()
    assert "none found" in set(
        request_of(study, "transients").findings(tables)[0].rows["start to AS"]
    )


def test_a_study_may_lack_a_connection_and_numerical_models(tmp_path):
    study = study_of(models=["analytic"], transients=section(CASES["ringing"], CASES["no AS"]))
    assert make_tables(study, tmp_path) == []
    tables = tables_in(tmp_path)
    assert tables["transients"][["connection", "source"]].values.tolist() == [
        ["parallel", "predicted"]
    ]
    assert "skipped" in list(request_of(study, "transients").findings(tables))[-1].text
    assert draw(tables, study, *CASES["ringing"], 20).axes[0].lines


def test_too_many_cases_are_refused():
    with pytest.raises(StnoError, match=r"transients\.cases.*51 cases"):
        study_of(transients=section(*(("parallel", n) for n in range(51))))
