"""The model `phase-amplitude` in the sections of a pair, beside the full model."""

import numpy as np
import pytest

from stnolib import analyse, load_study, simulate
from stnolib.analyses.catalog import analyses_of

PHASES, NO_ORBIT = "phase-amplitude", "an oscillator has no orbit of its own"
DEVICE = {
    "kind": "universal",
    "base_frequency": "10 GHz",
    "base_linewidth": "400 MHz",
    "threshold_current": "1 mA",
    "nonlinear_shift": "3 GHz",
    "nonlinear_damping": 1,
    "oscillators": [{}, {"nonlinear_shift": "3.25 GHz"}],
}
AXES = {"current": ["0.8 mA", "1.3 mA", "2.5 mA"], "separation": "200 nm"}


def study_of(models=("universal", PHASES), **sections):
    coupling = {"wave_strength": "10 MHz", "wave_phase": "-28 deg"}
    return load_study({"device": DEVICE, "coupling": coupling, "models": list(models)} | sections)


def test_auto_leaves_it_out():
    assert load_study({"device": DEVICE, "coupling": {"law": "none"}}).models == ("universal",)


def test_its_runs_meet_the_full_model_and_are_outside_with_no_orbit():
    point = {"current_mA": [0.8, 1.3, 2.5], "separation_nm": 200, "start": ["aligned", "random-3"]}
    full, own = (simulate(study_of(), model=model, **point) for model in ("universal", PHASES))
    assert own.outcome.tolist() == ["outside"] * 2 + ["PL"] * 2 + ["AS"] * 2
    assert own.reason[0] == NO_ORBIT and full.outcome[2:].equals(own.outcome[2:])
    np.testing.assert_allclose(
        own[["f1_GHz", "f2_GHz"]][2:], full[["f1_GHz", "f2_GHz"]][2:], rtol=2e-4
    )
    np.testing.assert_allclose(own.locked_angle_rad[2:4], full.locked_angle_rad[2:4], atol=0.05)


def test_the_phase_diagram_and_the_basins():
    study = study_of([PHASES], phase_diagram=AXES, basins=AXES | {"initial_conditions": 8})
    cells = analyse(study, "phase_diagram")["phase_diagram"]
    assert cells.state.tolist() == ["outside", "PL", "AS"] and cells.reason[0] == NO_ORBIT
    shares = analyse(study, "basins")["basins"]
    assert shares.query("current_mA == 0.8").outcome.tolist() == ["outside"]
    assert shares.query("outcome == 'PL'").share.tolist() == [1, 0]


def test_its_thresholds_and_their_errors():
    study = study_of(
        model_errors=AXES | {"threshold_separation": "200 nm", "initial_conditions": 0}
    )
    tables = analyse(study, "model_errors")
    rows = tables["threshold_errors"].query("polarity == 1").set_index("threshold")
    assert rows.status[["I_b", "I_c"]].tolist() == ["outside"] * 2
    assert rows.status["I'_c"] == "both" and abs(rows.relative_error["I'_c"]) < 0.02
    assert tables["state_errors"].agreement.tolist() == ["same"] * 2


def test_alone_it_claims_nothing_about_rest():
    study = study_of([PHASES], thresholds={"separation": "200 nm"})
    text = analyses_of(study)[0].findings(analyse(study, "thresholds"))[0].text
    assert "the pair can lock from +1." in text and "applies at no negative current" in text
    assert "history" not in text


@pytest.mark.long
def test_on_the_papers_pair_it_has_the_hysteresis_of_the_macrospin():
    keys = load_study("config/paper.yaml").resolved()
    keys = {name: keys[name] for name in ("device", "coupling")} | {"connections": ["parallel"]}
    search = {"separation": "20 nm", "current": {"from": "-1.6 mA", "to": "0 mA"}}
    study = load_study(keys | {"models": ["macrospin", PHASES], "thresholds": search})
    rows = analyse(study, "thresholds")["thresholds"].query("protocol == 'ramp' and polarity == -1")
    both = rows.pivot(index="threshold", columns="model").current_mA.loc[["I'_b", "I'_c"]]
    np.testing.assert_allclose(both[PHASES], both["macrospin"], rtol=0.01, equal_nan=False)
