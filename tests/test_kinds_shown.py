"""What a user is told and shown of vortices, universal oscillators and stacks."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML
from studies import ROOT, other_warnings

from stnolib import StudyError, load_study
from stnolib.analyses.portrait import figure, tables
from stnolib.report.device import rest_facts
from stnolib.study import study_warnings
from stnolib.study.facts import derived_facts
from stnolib.study.starter import device_template

LAYER = {"thickness": "3 nm", "efficiency": 0.4}
CIRCUIT = {"resistance": "100 ohm", "magnetoresistance": "50 %", "load": "50 ohm"}


@pytest.fixture
def study(tmp_path):
    """One of tests/data/kinds with some keys changed. None removes a key."""

    def changed(name, **sections):
        keys = YAML(typ="safe").load(ROOT / "tests" / "data" / "kinds" / f"{name}.yaml")
        for section in {"device", "coupling"} & sections.keys():
            merged = keys.get(section, {}) | sections.pop(section)
            keys[section] = {key: value for key, value in merged.items() if value is not None}
        file = tmp_path / "study.yaml"
        file.write_text(json.dumps({"name": "shown", "characteristics": {}} | keys | sections))
        return load_study(file)

    return changed


@pytest.mark.parametrize(
    ("name", "changes", "told"),
    [
        ("universal", {"device": {"diameter": "100 nm"}}, "device.diameter: .*no size"),
        ("universal", {"device": {"field": "10 mT"}}, "device.field: .*measured frequency"),
        ("universal", {"device": {"current_shift": "5 MHz"}}, "current_shift: .*per current"),
        ("universal-pair", {"coupling": {"wave_strength": None}}, "wave_strength: missing"),
        ("universal-pair", {"coupling": {"law": "tensor"}}, "law: .*does not couple"),
        (
            "vortex",
            {"device": {"diameter": None, "length": "200 nm", "width": "100 nm"}},
            "device.length: .*not for an ellipse",
        ),
        ("vortex", {"device": {"core_polarity": 0}}, "device.core_polarity: .*direction"),
        ("stack", {"device": CIRCUIT, "connections": ["loaded-series"]}, "load: .*a circuit"),
        ("stack", {"connections": ["serial"]}, "connections: .*one current"),
        ("stack", {"thresholds": {"separation": "20 nm"}}, "separation: .*`spacer` apart"),
        ("stack", {"portrait": {"separation": "20 nm"}}, "portrait.separation: .*side by side"),
        (
            "stack",
            {"device": {"oscillators": [LAYER, LAYER | {"width": "40 nm"}]}},
            "spacer: .*one outline",
        ),
        ("stack", {"device": {"oscillators": [LAYER] * 9}}, "spacer: .*2 to 8 layers.* lists 9"),
        ("stack", {"coupling": {"spacer": None}}, "interlayer_exchange: .*Add `spacer`"),
    ],
)
def test_a_refusal_names_the_key_and_the_reason(study, name, changes, told):
    with pytest.raises(StudyError, match=told):
        study(name, **changes)


def test_other_units_give_the_same_numbers(study):
    stack = study("stack", coupling={"interlayer_exchange": "-0.3 erg/cm^2"}).physics()
    assert stack["interlayer_exchange"] == pytest.approx(-0.3)
    universal = study("universal", device={"current_shift": "-70 MHz/mA"}).physics()
    assert universal["current_shift"] == pytest.approx(-0.07)


def test_check_tells_each_kind_in_its_own_terms(study):
    vortex = study("vortex")
    assert "Demagnetization" not in derived_facts(vortex)
    assert "core at the centre; resonance 0.45473 GHz" in rest_facts(vortex)["At zero current"]
    pair = study("universal-pair", thresholds={"separation": "600 nm"})
    # 30 MHz/e, and 20° − 360° × 600/1500.
    assert "11.04 MHz with the phase -124° at 600 nm" in derived_facts(pair)["Coupling"]
    bare = study("stack", coupling={"mutual_efficiency": None})
    assert "torque" in derived_facts(study("stack"))["Coupling"]
    assert "torque" not in derived_facts(bare)["Coupling"]


def test_a_disc_that_likely_holds_a_vortex_is_pointed_to_that_kind(study):
    (warning,) = study_warnings(study("vortex", device={"kind": None}))
    assert "`kind: vortex`" in warning
    assert study_warnings(study("vortex")) == []


def test_a_constriction_starts_from_the_universal_oscillator_with_no_word_of_torque():
    text = device_template("constriction", "mine")
    assert "kind: universal" in text
    assert "Λ" not in text
    assert "spacer:" in device_template("saf", "mine")


@pytest.mark.parametrize("page", ["vortex", "universal", "stacks"])
def test_the_example_of_each_page_is_a_quiet_study(tmp_path, page):
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    (file := tmp_path / "page.yaml").write_text(re.search(r"(?s)```yaml\n(.*?)```", text)[1])
    assert other_warnings(load_study(file)) == []


def portrait_of(study):
    """Its rows, its sentence and its figure."""
    section = study.portrait
    rows = pd.concat(pd.DataFrame(own) for _, own in tables.reduce(study, section, None))
    (finding,) = tables.findings({"portrait": rows}, study, section)
    return rows, finding.text, figure.draw({"portrait": rows}, study, section)


def test_a_vortex_is_shown_gyrating_inside_its_model(study):
    currents = {"current": ["1.6 mA", "2.4 mA", "2.6 mA", "2.8 mA"]}
    rows, text, drawn = portrait_of(study("vortex", characteristics=currents, portrait={}))
    assert "At 1.6 mA, reached slowly from zero, the oscillator gyrates at 0.500" in text
    assert np.hypot(rows["mx"], rows["my"]).to_numpy() == pytest.approx(0.4617655, abs=1e-3)
    assert drawn.axes[1].get_xlabel() == "$x/R$"


def test_a_current_beyond_the_model_gets_its_reason_and_no_orbit(study):
    rows, text, drawn = portrait_of(study("vortex", portrait={"current": "2.4 mA"}))
    assert "is outside the model, since the core is expelled" in text
    assert rows[["mx", "f_GHz"]].isna().all(axis=None)
    assert len(drawn.axes) == 1


@pytest.mark.long
def test_a_stack_is_followed_as_a_whole(study):
    device = {"oscillators": [LAYER] * 4, "field": "10 mT"}
    rows, text, _ = portrait_of(study("stack", device=device, portrait={"current": "0 mA"}))
    assert "the stack is at rest" in text
    means = rows.groupby("oscillator")["mx"].mean().to_numpy()
    assert len(means) == 4
    assert (means[1:] * means[:-1] < -0.5).all()  # Alone, each would follow the field.
