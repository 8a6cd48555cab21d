"""The template, the JSON Schema and the reference page all follow the one schema."""

import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML
from typer.testing import CliRunner

from stnolib.catalog import FullStudy, load_study, template
from stnolib.cli.app import app
from stnolib.manual import pages
from stnolib.report.device import rest_facts
from stnolib.study import study_warnings
from stnolib.study.reference import json_schema
from stnolib.study.starter import DEVICES

ROOT = Path(__file__).parents[1]


def load(folder, text):
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return load_study(folder / "study.yaml")


@pytest.mark.parametrize(
    ("asked", "name"),
    [("mine", "mine"), ("1.10", "1.10"), ("null", "null"), ("µ: #2", "µ: #2"), ("../{a}", "a")],
)
def test_the_template_loads_without_warnings(tmp_path, asked, name):
    study = load(tmp_path, template(asked))
    assert study.name == name
    assert study.analyses()
    assert study_warnings(study) == []


def test_the_template_loads_with_its_options_switched_on(tmp_path):
    study = load(tmp_path, re.sub(r"(?m)^( *)# (?=\w+: +#|\w+:$|  )", r"\1", template("mine")))
    assert study.coupling.calibrate
    assert study.published


@pytest.mark.parametrize("device", DEVICES.options)
def test_each_device_to_start_from_is_quiet_and_its_currents_span_its_threshold(tmp_path, device):
    file = tmp_path / "mine.yaml"
    assert CliRunner().invoke(app, ["init", str(file), "--device", device]).exit_code == 0
    study = load_study(file)
    assert (study.name, study_warnings(study)) == ("mine", [])
    threshold = float(re.search(r"threshold (\S+) mA", next(iter(rest_facts(study).values())))[1])
    assert study.phase_diagram.current_mA[0] < threshold < study.phase_diagram.current_mA[-1] / 2


def test_the_json_schema_takes_real_studies_and_finds_a_typo(tmp_path):
    Draft202012Validator.check_schema(json_schema(FullStudy))
    validator, yaml = Draft202012Validator(json_schema(FullStudy)), YAML(typ="safe", pure=True)
    shipped = [path.read_text(encoding="utf-8") for path in ROOT.glob("config/*.yaml")]
    for text in (template("mine"), *shipped):
        validator.validate(yaml.load(text))
        validator.validate(load(tmp_path, text).resolved())
    assert not validator.is_valid(yaml.load(template("mine").replace("seed:", "sed:")))


def test_the_documents_are_up_to_date():
    for name, fresh in pages().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == fresh, "Run `make docs`."
