"""A finding claims no more than was computed."""

from types import SimpleNamespace

import pandas as pd
import pytest
from studies import make_tables, other_warnings, study_of, tables_in

from stnolib import analyse
from stnolib.analyses.array import tables as array
from stnolib.analyses.catalog import analyses_of, request_of
from stnolib.analyses.fit.tables import _of_correlations
from stnolib.analyses.phase_diagram import tables as phase_diagram
from stnolib.analyses.switch_on import tables as switch_on
from stnolib.analyses.thresholds import answer
from stnolib.pipeline.drawing import drawn


def test_currents_outside_the_precession_range_are_not_said_to_fail_to_lock(tmp_path):
    point = {"current": "20 mA", "separation": "20 nm"}
    chain = {"shape": "chain", "discs": 2, "separation": "20 nm"}
    study = study_of(
        models=["pendulum"],
        array={"layout": chain, "current": "20 mA"},
        **dict.fromkeys(["phase_diagram", "locked_angle", "basins", "switch_on"], point),
    )
    make_tables(study, tmp_path)
    for analysis in analyses_of(study)[:-1]:  # The last is the portrait.
        said = " ".join(each.text for each in analysis.findings(tables_in(tmp_path)))
        assert "outside the lone discs' precession range" in said, analysis.section
        assert "0 of" not in said, analysis.section
    assert "all currents lie outside" in other_warnings(study)[0]


def test_devices_of_which_the_same_is_said_share_one_table_and_one_figure():
    section = {"temperature": "0 K", "current": "-0.5 mA", "separation": "20 nm"}
    section |= {"duration": "5 ns", "realizations": 1, "damping": [0.02, 0.03]}
    study = study_of(connections=["parallel"], thermal=section)
    tables, request = analyse(study, "thermal"), request_of(study, "thermal")
    (means,) = (each.rows for each in request.findings(tables) if each.rows is not None)
    assert means["damping"].tolist() == ["0.02", "0.03"]
    line = drawn(request, request.every_picture()[0], tables).axes[0].lines[0]
    assert line.get_xydata().tolist() == tables["thermal"][["damping", "f1_GHz"]].values.tolist()


def test_a_polarity_that_was_not_searched_is_not_counted_as_unresolved():
    search = {"separation": "20 nm", "current": {"from": "0 mA", "to": "0.3 mA"}}
    study = study_of(models=["analytic"], connections=["parallel"], thresholds=search)
    findings = request_of(study, "thresholds").findings(analyse(study, "thresholds"))
    assert "Unresolved: 0 of" in " ".join(each.text for each in findings)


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
    runs = runs.assign(model="macrospin", connection="parallel", start="rest")
    tables = {"array_runs": runs, "array_layout": [1, 2]}
    small = SimpleNamespace(is_large=False)
    assert next(array.findings(tables, study_of(), small)).text.endswith(": −60 to −30, 30 mA.")


def searched(edges=(), **named):
    """Thresholds at positive currents, and none at negative ones. A p stands for a prime."""
    rows = []
    for name in ("I_b", "I_c", "I'_b", "I'_c", "I''_b", "I''_c"):
        for polarity in (-1, 1):
            value = named.get(name.replace("'", "p"), "absent") if polarity > 0 else "absent"
            current, status = (None, value) if isinstance(value, str) else (value, "found")
            rows.append((name, polarity, current, status))
    rows = pd.DataFrame(rows, columns=["threshold", "polarity", "current_mA", "status"])
    edges = pd.DataFrame(edges, columns=["state", "edge", "current_mA"]).assign(polarity=1)
    rows = rows.assign(searched_from_mA=named.get("low", -3.0), searched_to_mA=3.0)
    return [each.assign(uncertainty_mA=0.002, protocol="ramp") for each in (rows, edges)]


BEGINS = [("PL", "begins", 0.2)]


@pytest.mark.parametrize(
    ("search", "said", "unsaid"),
    [
        (
            searched(BEGINS, I_b=0.1, I_c=0.3, Ip_b=0.8, Ip_c=1.4, Ipp_b=1.1, Ipp_c=2.0),
            "the pair can lock from +0.200 to +1.40 mA, and again past +2.00 mA; the search finds "
            "no locking at negative currents. Whether it locks depends on its history from +0.200 "
            "to +0.300 mA and from +0.800 to +1.10 mA",
            "unresolved",
        ),
        (
            searched(BEGINS, I_b=0.2, I_c=0.201),
            "+0.200 mA to the end of the search (+3 mA)",
            "history",
        ),
        (searched(BEGINS, I_b=0.2, I_c="unresolved", Ip_c=1.0), "+0.200 to +1.00 mA", "history"),
        (searched(BEGINS, I_b=0.2, Ip_c="unresolved"), "unresolved at positive", "can lock"),
        (searched(I_b="unresolved"), "unresolved at positive", "or positive"),
        (searched(BEGINS, I_b=0.2, low=0.1), "can lock", "negative"),
        (searched(I_b="unresolved", Ip_c=1.0), "can lock up to +1.00 mA", "from"),
        (searched(I_b=0.1, I_c=0.1, Ip_b=0.1), "no locking at negative or positive", "can lock"),
    ],
)
def test_a_pairs_answer_claims_only_what_was_resolved(search, said, unsaid):
    assert said in answer.of_pair(*search)
    assert unsaid not in answer.of_pair(*search)


@pytest.mark.parametrize(
    ("search", "said", "unsaid"),
    [
        (searched(I_b=0.4, I_c=0.5), "history from +0.400 to +0.500 mA", "unresolved"),
        (searched([("solo", "ends", 0.9)], I_b=0.5, I_c=0.5), "+0.500 to +0.900 mA", "history"),
        (searched(I_c=0.5), "equilibrium at +0.500 mA, and no precession is found", "can precess"),
        (searched(I_b="unresolved", I_c=0.5), "I_b is unresolved at positive", "no precession"),
        (searched(), "no threshold at positive", "mA"),
    ],
)
def test_a_lone_oscillators_answer_claims_only_what_was_resolved(search, said, unsaid):
    assert said in answer.of_one(*search)
    assert unsaid not in answer.of_one(*search)


@pytest.mark.parametrize("count", [4, 5])
@pytest.mark.parametrize(
    ("section", "keys", "axis"),
    [
        ("thresholds", {"separation": "20 nm"}, "field"),
        ("separation_sweep", {"separation": ["20 nm", "90 nm"]}, "current"),
        ("current_sweep", {"separation": "20 nm", "current": ["-0.4 mA", "-0.3 mA"]}, "field"),
    ],
)
def test_headlines_cover_every_value_or_say_that_they_do_not(section, keys, axis, count):
    values = [f"{n} mT" if axis == "field" else f"0.{20 + n} mA" for n in range(1, count + 1)]
    study = study_of(models=["analytic"], **{section: keys | {axis: values}})
    findings = request_of(study, section).findings(analyse(study, section))
    said = " ".join(each.text for each in findings if each.is_headline)
    assert values[0] in said and values[-1] in said
    assert all(value in said for value in values) == (count == 4)
    assert ("the tables have" in said) == (count == 5)


@pytest.mark.parametrize(
    ("states", "keys", "said"),
    [
        (["PL/AS"], {}, "In parallel at −0.6 mA, 20 nm, the pair can lock, but whether it locks"),
        (["unresolved"], {}, "20 nm, the state is unresolved."),
        (["S", "AS"], {"damping": [0.01, 0.02]}, "no locking is found at any of the 2 values of"),
        (["PL", "AS"], {"damping": [0.01, 0.02]}, "can lock at 1 of the 2 values of damping."),
    ],
)
def test_a_phase_diagrams_headline_names_what_it_counts(states, keys, said):
    point = {"current": "-0.6 mA", "separation": "20 nm"}
    study = study_of(connections=["parallel"], phase_diagram=point | keys)
    cells = pd.DataFrame({"state": states, **keys}).assign(current_mA=-0.6, separation_nm=20.0)
    cells = cells.assign(model="macrospin", connection="parallel")
    section = study.analyses()["phase_diagram"]
    assert said in next(phase_diagram.findings({"phase_diagram": cells}, study, section)).text


def test_only_strong_correlations_are_told():
    pairs = {"parameter": "damping", "other": ["field_mT", "diameter_nm"]}
    (strong,) = _of_correlations(pd.DataFrame(pairs | {"correlation": [0.5, -0.99]}))
    assert "damping and diameter (−0.990)" in strong.text and "field" not in strong.text
    (weak,) = _of_correlations(pd.DataFrame(pairs | {"correlation": [0.5, -0.2]}))
    assert strong.in_summary and not weak.in_summary
