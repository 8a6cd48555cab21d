"""A finding claims no more than was computed."""

import pandas as pd
from studies import make_tables, study_of, tables_in

from stnolib.analyses.array import tables as array
from stnolib.analyses.switch_on import tables as switch_on
from stnolib.catalog import analyses_of
from stnolib.study import study_warnings


def test_currents_outside_the_window_are_not_said_to_fail_to_lock(tmp_path):
    point = {"current": "20 mA", "separation": "20 nm"}
    chain = {"shape": "chain", "discs": 2, "separation": "20 nm"}
    study = study_of(
        models=["pendulum"],
        array={"layout": chain, "current": "20 mA"},
        **dict.fromkeys(["phase_diagram", "locked_angle", "basins", "switch_on"], point),
    )
    make_tables(study, tmp_path)
    for analysis in analyses_of(study):
        said = " ".join(each.text for each in analysis.findings(tables_in(tmp_path)))
        assert "outside the window" in said, analysis.section
        assert "0 of" not in said, analysis.section
    assert "all currents lie outside" in study_warnings(study)[0]


def test_each_model_has_its_own_rise_time():
    rows = {
        "model": ["macrospin", "pendulum"],
        "connection": "parallel",
        "status": "rise locks",
        "shortest_rise_ns": [0.5, 3.0],
        "safe_rise_ns": [0.5, 8.0],
    }
    macrospin, pendulum, _ = switch_on.findings({"switch_on": pd.DataFrame(rows)}, study_of(), None)
    assert macrospin.text.endswith("up to 0.5 ns.")
    assert "up to 3 ns. At 1 of those points a slower rise fails again." in pendulum.text


def test_a_range_of_locking_does_not_span_zero_current():
    runs = pd.DataFrame({"current_mA": [-60.0, -30.0, 30.0], "outcome": "PL", "reason": None})
    tables = {"array_runs": runs.assign(model="macrospin", start="rest"), "array_layout": [1, 2]}
    assert next(array.findings(tables, study_of(), None)).text.endswith(": −60 to −30, 30 mA.")
