"""Arrays in the model `phase-amplitude`, against the full model, the pair and closed forms."""

import numpy as np
import pytest

from stnolib import analyse, load_study, simulate
from stnolib.analyses.array.geometry import SHAPES
from stnolib.analyses.array.phase_worker import linked
from stnolib.analyses.catalog import analyses_of
from stnolib.methods.phases.arrays import reduced
from stnolib.study import StudyError

MODEL = "phase-amplitude"
WAVY = {
    "kind": "universal",
    "base_frequency": "10 GHz",
    "base_linewidth": "400 MHz",
    "threshold_current": "1 mA",
    "nonlinear_shift": "0.4 GHz",
}
WAVES = {"wave_strength": "3 MHz", "wave_phase": "20 deg", "decay_length": "300 nm"}
DISC = {"diameter": "60 nm", "thickness": "3 nm", "magnetization": "866 kA/m", "damping": 0.02}
DISC |= {"asymmetry": 1.9}
VORTEX = {"kind": "vortex", "diameter": "200 nm", "thickness": "10 nm", "damping": 0.01}
VORTEX |= {"magnetization": "800 kA/m", "efficiency": 0.3, "oersted": 0}
LOAD = {"resistance": "100 ohm", "magnetoresistance": "2 %", "load": "50 ohm"}
LOAD |= {"drive_1f": "1 GHz/mA"}


def three(device, key, *values):
    return device | {"oscillators": [{key: value} for value in values]}


def triangle(size):
    return [[f"{size * x} nm", f"{size * y} nm"] for x, y in ((0, 0), (0.6, 0.8), (1.3, -0.1))]


def study_of(device, models=(MODEL,), coupling=None, connections=("parallel",), **array):
    keys = {"device": device, "models": list(models), "connections": list(connections)}
    keys |= {"coupling": coupling} if coupling else {}
    return load_study(keys | {"array": {"current": "2 mA"} | array})


def said(study, tables):
    (request,) = (each for each in analyses_of(study) if each.section == "array")
    return " ".join(each.text for each in request.findings(tables))


UNEQUAL = three(WAVY, "base_frequency", "10 GHz", "10.001 GHz", "10.03 GHz")
DISCS = three(DISC, "polarization", 0.38, 0.3802, 0.44)
CASES = {
    "waves": (UNEQUAL, 200, "2 mA", {"coupling": WAVES}),
    "load": (
        UNEQUAL | LOAD,
        200,
        "2 mA",
        {"coupling": {"law": "none"}, "connections": ["loaded-series"]},
    ),
    "discs": (DISCS, 500, "-0.5 mA", {}),
    "vortices": (three(VORTEX, "diameter", "200 nm", "200.05 nm", "206 nm"), 1000, "1.7 mA", {}),
}


@pytest.mark.parametrize(
    "name", ["waves", *(pytest.param(n, marks=pytest.mark.long) for n in list(CASES)[1:])]
)
def test_three_weakly_coupled_agree_with_the_full_model(name):
    device, size, current, keys = CASES[name]
    full = device.get("kind", "macrospin")
    array = {"positions": triangle(size), "current": current, "initial_conditions": 0}
    rows = analyse(study_of(device, (full, MODEL), **keys, **array), "array")["array"]
    ours, theirs = (rows[rows.model == model] for model in (MODEL, full))
    assert set(rows.outcome) == {"AS"}
    assert list(ours.cluster) == list(theirs.cluster)
    assert ours.cluster.iloc[0] == ours.cluster.iloc[1]
    np.testing.assert_allclose(ours.f_GHz, theirs.f_GHz, atol=0.01 * np.ptp(theirs.f_GHz), rtol=0)


def test_an_array_of_two_is_the_pair():
    device = three(WAVY, "base_frequency", "10 GHz", "10.005 GHz")
    layout = {"shape": "chain", "discs": 2, "separation": "200 nm"}
    study = study_of(device, coupling=WAVES, layout=layout, initial_conditions=0)
    rows = analyse(study, "array")["array"]
    pair = simulate(study, model=MODEL, current_mA=2.0, separation_nm=200.0).iloc[0]
    assert set(rows.outcome) == {pair.outcome} == {"AS"}
    np.testing.assert_allclose(rows.f_GHz, [pair.f1_GHz, pair.f2_GHz], atol=2e-5, rtol=0)


@pytest.mark.parametrize("twists", [0, 100])
def test_a_twisted_ring_of_a_thousand_has_its_exact_frequency(twists):
    layout = {"shape": "ring", "discs": 1000, "separation": "200 nm", "types": "alternate"}
    study = study_of(WAVY | {"oscillators": [{}]}, coupling=WAVES, layout=layout)
    device, centres = study.array.whole(study), study.array.centres_nm(study)
    (array,) = reduced(device, "parallel", centres, linked(centres, "ring", None), np.inf, [2.0])
    step = 2 * np.pi * twists / 1000
    ends = array.run(step * np.arange(1000)[None], 1e-4, 2000)
    # Both neighbours add 2 Ω cos(step) c. Its real part moves the power, and Γ/2π is 0.2 GHz.
    push = 2 * 3e-3 * np.exp(-2 / 3 + 1j * np.radians(20)) * np.cos(step)
    exact = 10 + 0.4 * (0.2 + push.real) / 0.4 + push.imag
    np.testing.assert_allclose(ends.velocity / (2 * np.pi), exact, atol=0.01 * abs(push), rtol=0)
    assert array.holds(ends).all()


def test_a_large_chessboard_has_a_cluster_for_each_colour():
    layout = {"shape": "grid", "discs": 289, "separation": "200 nm", "types": "alternate"}
    device = three(WAVY, "base_frequency", "10 GHz", "10.1 GHz") | {"nonlinear_shift": "0 GHz"}
    study = study_of(device, coupling=WAVES | {"wave_phase": "0 deg"}, layout=layout)
    tables = analyse(study, "array")
    assert len(tables["array_runs"]) == 1
    assert tables["array_runs"].largest_domain[0] == 145
    is_fast = tables["array"].f_GHz > tables["array"].f_GHz.mean()
    assert list(is_fast) == list(SHAPES["grid"](289).sum(axis=1) % 2 == 1)
    assert "nearest neighbours and the diagonal ones" in said(study, tables)


def test_no_orbit_and_a_strong_push_are_outside():
    strong = WAVES | {"wave_strength": "300 MHz"}
    array = {"positions": triangle(200), "current": ["0.5 mA", "1.3 mA"], "initial_conditions": 0}
    study = study_of(UNEQUAL, coupling=strong, **array)
    tables = analyse(study, "array")
    assert set(tables["array"].outcome) == {"outside"}
    assert tables["array"].f_GHz.isna().all()
    assert "no orbit of its own, or the push is too strong" in said(study, tables)


def test_a_lock_that_the_model_would_miss_is_outside():
    device = three(WAVY, "base_frequency", "10 GHz", "10.01 GHz", "10.06 GHz")
    keys = {"coupling": WAVES | {"wave_strength": "65 MHz"}, "initial_conditions": 0}
    study = study_of(device, ("universal", MODEL), positions=triangle(200), **keys)
    assert list(analyse(study, "array")["array_runs"].outcome) == ["outside", "PL"]


LARGE = {"shape": "grid", "discs": 10000, "separation": "200 nm", "types": "random"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"models": ["universal"]}, r"Give `models: \[phase-amplitude\]`"),
        ({"device": UNEQUAL | LOAD, "connections": ["loaded-series"]}, "no load"),
        ({"device": WAVY | {"oscillators": [{}] * 33}}, "at most 32 types"),
        ({"spread": {}}, "Remove one of the two"),
        ({"reach": "150 nm"}, "200 nm apart"),
        ({"reach": "9000 nm"}, "past the limit"),
        ({"layout": LARGE | {"discs": 10**6}}, "layout.discs"),
        ({"layout": LARGE | {"discs": 4}, "models": ["universal"], "reach": "300 nm"}, "only the"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(StudyError, match=message):
        study_of(**{"device": UNEQUAL, "coupling": WAVES, "layout": LARGE} | keys)
