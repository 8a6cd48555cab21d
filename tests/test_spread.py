"""Devices drawn at random: the draws, the intervals and the yield."""

import re

import numpy as np
import pytest
from scipy import special, stats
from studies import DEVICE, make_tables, study_of

from stnolib import analyse
from stnolib.analyses.catalog import FullStudy
from stnolib.grids.draws import DRAW
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.results.folder import Folder
from stnolib.study import StudyError

ONE = {
    "kind": "universal",
    "base_frequency": "10 GHz",
    "base_linewidth": "400 MHz",
    "threshold_current": "1 mA",
    "nonlinear_shift": "0 GHz",
    "nonlinear_damping": 1,
    "oscillators": [{}],
}
AT_2_MA = {"current": "2 mA"}


def lone(**spread):
    return FullStudy.from_resolved(
        {"name": "small", "device": ONE, "characteristics": AT_2_MA, "spread": spread}
    )


def draws_of(study, numbers):
    return study.spread.nominal_draws(study, np.asarray(numbers))


def test_the_yield_of_a_pair_is_an_error_function_and_names_its_cause():
    k, sigma = 10, 15
    study = study_of(
        models=["universal"],
        device=ONE | {"oscillators": [{}, {}]},
        coupling={"wave_strength": f"{k} MHz", "wave_phase": "0 deg"},
        phase_diagram=AT_2_MA | {"separation": "100 nm", "initial_conditions": 1},
        spread={
            "devices": 512,
            "each": {"base_frequency": f"{sigma} MHz", "base_linewidth": "2 %"},
        },
    )
    row = analyse(study, "spread")["yield"].query("outcome == 'PL'").iloc[0]
    assert row["share"] == pytest.approx(special.erf(k / sigma), abs=0.025)
    assert row["share_low"] < special.erf(k / sigma) < row["share_high"] < row["share_low"] + 0.1
    assert row["cause"] == "base_frequency_GHz"


def test_an_interval_is_that_of_a_closed_form_and_counts_devices_without_the_state():
    study = lone(devices=256, each={"base_frequency": "50 MHz", "threshold_current": "0.6 mA"})
    rows = analyse(study, "spread")["characteristics_spread"]
    f = rows.query("quantity == 'f_GHz' and state == 'solo'").iloc[0]
    assert [f["low"], f["median"], f["high"]] == pytest.approx([9.902, 10, 10.098], abs=0.012)
    # A threshold above 2 mA, or of the other sign, leaves the oscillator at rest.
    assert f["share"] == pytest.approx(special.erf(1 / 0.6 / 2**0.5), abs=0.01)
    assert rows.query("state == 'S'")["share"].max() == pytest.approx(1 - f["share"], abs=0.01)


@pytest.mark.parametrize(
    ("deviation", "law"),
    [
        ("10 %", stats.norm(400, 40)),
        ({"uniform": "40 MHz"}, stats.uniform(400 - 40 * 3**0.5, 80 * 3**0.5)),
        ({"lognormal": "50 %"}, stats.lognorm(0.5, scale=400)),
    ],
)
def test_draws_have_their_distribution(deviation, law):
    columns, _ = draws_of(lone(each={"base_linewidth": deviation}), range(1, 1025))
    # Independent draws would stray by about 0.03.
    assert stats.kstest(columns["base_linewidth_MHz"], law.cdf).statistic < 0.005


def test_each_differs_between_oscillators_and_common_does_not():
    spread = {
        "each": {"diameter": "5 %", "damping": "10 %"},
        "common": {"thickness": "0.1 nm"},
        "correlations": {"diameter": {"damping": -0.7}},
    }
    study = study_of(thresholds={"separation": "30 nm"}, spread=spread)
    columns, _ = draws_of(study, range(1, 1025))
    assert (columns["thickness1_nm"] == columns["thickness2_nm"]).all()
    assert columns["thickness1_nm"].std() == pytest.approx(0.1, rel=0.02)
    found = np.corrcoef([columns[name] for name in ("diameter1_nm", "damping1", "diameter2_nm")])
    assert found[0, 1:] == pytest.approx([-0.7, 0], abs=0.02)


def test_a_draw_is_the_same_whichever_others_are_drawn():
    study = lone(each={"base_linewidth": "400 MHz"})
    every, was_cut = draws_of(study, range(1, 201))
    some, _ = draws_of(study, [77, 150, 199])
    assert was_cut.mean() == pytest.approx(stats.norm.cdf(-1), abs=0.02)
    assert (every["base_linewidth_MHz"][[76, 149, 198]] == some["base_linewidth_MHz"]).all()
    assert every["base_linewidth_MHz"].min() > 0


def test_more_devices_compute_only_the_new_ones(tmp_path):
    make_tables(lone(devices=8, each={"base_frequency": "1 %"}), tmp_path)
    more = lone(devices=12, each={"base_frequency": "1 %"})
    plan = Plan(Targets(more, Folder(tmp_path / "results" / "small")))
    assert {draw for tile in plan.to_compute for draw in tile.box[DRAW]} == {9, 10, 11, 12}


def test_unequal_discs_in_the_rotating_frame_match_the_general_method():
    """A field of 1 nT across the axis takes the same pair to Dormand and Prince's steps."""

    def runs(**more):
        pair = [{"polarization": 0.38, "asymmetry": 2}, {"diameter": "63 nm", "asymmetry": 1.8}]
        device = {key: value for key, value in DEVICE.items() if key != "demagnetization"}
        device |= {"polarization": 0.44, "oscillators": pair} | more
        grid = {"current": ["-0.2 mA", "-0.5 mA", "-0.9 mA"], "separation": ["10 nm", "90 nm"]}
        study = study_of(
            device=device,
            coupling={"law": "tensor"},
            phase_diagram=grid | {"initial_conditions": 1},
        )
        return study.physics().discs.are_similar, analyse(study, "phase_diagram")["runs"]

    (is_quick, quick), (is_too, general) = runs(), runs(field="1e-6 mT", field_polar="90 deg")
    assert is_quick
    assert not is_too
    assert list(quick["outcome"]) == list(general["outcome"])
    assert {"PL", "AS"} <= set(quick["outcome"])
    for column in ("f1_GHz", "f2_GHz"):
        assert quick[column].to_numpy() == pytest.approx(general[column].to_numpy(), rel=3e-4)


@pytest.mark.parametrize(
    ("spread", "said"),
    [
        ({}, "nothing is drawn"),
        ({"each": {"base_frequncy": "1 %"}}, "Did you mean `base_frequency`"),
        ({"each": {"base_frequency": "3 nm"}}, "spread.each.base_frequency"),
        ({"each": {"base_frequency": "-1 %"}}, "spread.each.base_frequency"),
        ({"each": {"nonlinear_shift": "5 %"}}, "its value is 0"),
        ({"each": {"diameter": "5 %"}}, "spread.each.diameter"),
        ({"common": {"separation": "5 nm"}}, "no separation"),
        ({"each": {"base_frequency2": "1 %"}}, "no oscillator 2"),
        (
            {"each": {"base_frequency": "1 %"}, "correlations": {"base_frequency": {"damping": 1}}},
            "not both under",
        ),
    ],
)
def test_faults_name_their_key(spread, said):
    with pytest.raises(StudyError, match=re.escape(said)):
        lone(**spread)
