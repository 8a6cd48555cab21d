"""The template, the JSON Schema and the reference pages follow the code. So does the manual."""

import inspect
import pkgutil
import re
import shutil
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML
from studies import other_warnings
from typer.testing import CliRunner

import stnolib
from stnolib import StudyError
from stnolib.analyses.catalog import FullStudy, load_study, template
from stnolib.cli.app import app
from stnolib.cli.manual import pages
from stnolib.model.parameters import PARAMETERS
from stnolib.report.device import rest_facts
from stnolib.study.reference import json_schema
from stnolib.study.starter import DEVICES

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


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
    assert other_warnings(study) == []


def test_the_template_loads_with_its_options_switched_on(tmp_path):
    (tmp_path / "measured.csv").write_text("I (mA),f (GHz)\n0.2,3\n0.3,5\n0.4,7\n")
    (tmp_path / "spectra").mkdir()
    rows = "".join(f"{5 + n},{n % 3 - 90}\n" for n in range(20))
    (tmp_path / "spectra" / "I=1mA.csv").write_text(f"f (GHz),P (dBm)\n{rows}")
    text = re.sub(r"(?m)^( *)# (?=\w+: +#|\w+:$|  )", r"\1", template("mine"))
    # These two options exclude each other.
    with pytest.raises(StudyError, match=r"micromagnetics: .* Remove `calibrate`"):
        load(tmp_path, text)
    study = load(tmp_path, re.sub(r"(?m)^micromagnetics:.*\n(  .*\n)+", "", text))
    assert study.coupling.calibrate
    assert study.published


@pytest.mark.parametrize("device", DEVICES.options)
def test_each_device_to_start_from_is_quiet_and_its_currents_span_its_threshold(tmp_path, device):
    file = tmp_path / "mine.yaml"
    assert CliRunner().invoke(app, ["init", str(file), "--device", device]).exit_code == 0
    study = load_study(file)
    assert (study.name, other_warnings(study)) == ("mine", [])
    threshold = float(re.search(r"threshold (\S+) mA", next(iter(rest_facts(study).values())))[1])
    assert study.phase_diagram.current_mA[0] < threshold < study.phase_diagram.current_mA[-1] / 2


def test_the_json_schema_takes_real_studies_and_finds_a_typo(tmp_path):
    Draft202012Validator.check_schema(json_schema(FullStudy))
    validator, yaml = Draft202012Validator(json_schema(FullStudy)), YAML(typ="safe", pure=True)
    shutil.copytree(ROOT / "config", tmp_path, dirs_exist_ok=True)  # for their data files
    shipped = [path.read_text(encoding="utf-8") for path in ROOT.glob("config/*.yaml")]
    for text in (template("mine"), *shipped):
        validator.validate(yaml.load(text))
        validator.validate(load(tmp_path, text).resolved())
    assert not validator.is_valid(yaml.load(template("mine").replace("seed:", "sed:")))


def test_the_documents_are_up_to_date():
    for name, fresh in pages().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == fresh, "Run `make docs`."


@pytest.mark.parametrize("name", stnolib.__all__)
def test_each_export_is_in_the_reference_with_its_arguments_and_an_example(name):
    export = getattr(stnolib, name)
    assert f"::: stnolib.{name}\n" in page("docs/python.md")
    assert ">>>" in export.__doc__
    methods = [m for n, m in inspect.getmembers(export, inspect.isroutine) if n[0] != "_"]
    is_built_otherwise = name in ("AutoOscillator", "StudyError")
    for each in methods if is_built_otherwise else [export, *methods]:
        if getattr(each, "__module__", "").startswith("stnolib"):
            for argument in inspect.signature(each).parameters.keys() - {"self", "exact"}:
                assert re.search(rf"(?m)^ +\**{argument}: ", each.__doc__), (each, argument)


def test_the_python_page_names_every_parameter():
    table = page("docs/python.md").split("| unit | names |")[1].split("\n\n")[0]
    assert set(re.findall(r"`(\w+)`", table)) == {each.column() for each in PARAMETERS.values()}


def test_the_papers_equations_are_where_its_page_says():
    names = re.findall(r"`((?:model|theory)\.[\w.]+)`", page("docs/paper.md"))
    assert len(names) > 10
    for name in names:
        pkgutil.resolve_name(f"stnolib.{name}")


def test_the_device_from_mumax_has_the_threshold_of_its_formula(tmp_path):
    study = load(tmp_path, re.search(r"(?s)```yaml\n(.*?)```", page("docs/other-programs.md"))[1])
    assert other_warnings(study) == []
    # ħ J P/(2 e Ms d) against α times the mean stiffness; a positive J pulls m towards p there.
    stiffness_T = 0.06 + 1.00531 * ((0.0617114 + 0.9148031) / 2 - 0.0234855)
    density = -0.01 * stiffness_T * 2 * 800e3 * 2e-9 / (6.58212e-16 * 0.4)
    threshold = re.search(r"(-[\d.]+) mA", next(iter(rest_facts(study).values())))[1]
    assert float(threshold) == pytest.approx(1e3 * density * 3.92699e-15, rel=1e-3)


def test_the_release_has_one_version():
    version = tomllib.loads(page("pyproject.toml"))["project"]["version"]
    assert YAML(typ="safe", pure=True).load(page("CITATION.cff"))["version"] == version
    assert re.search(r"(?m)^## (\d.*)", page("CHANGELOG.md"))[1] == version
