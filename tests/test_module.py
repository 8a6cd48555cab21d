"""The workflow inside another one, without hooks, and under Snakemake's other flags."""

import re

import pytest
from studies import (
    DEVICE,
    ROOT,
    assert_same_tables,
    command,
    make_tables,
    span,
    study_of,
    tables_in,
    write_study,
)

from stnolib.analyses.catalog import load_runnable_study
from stnolib.pipeline.lock import locked
from stnolib.results.folder import Folder
from stnolib.support.errors import StnoError

AXES = {"current": span(-1.5, 0.5, 0.5, "mA"), "separation": "20 nm"}
THEORY = {"phase_diagram": AXES, "models": ["analytic"]}
DAMPED = THEORY | {"device": DEVICE | {"damping": 0.03}}
FAST = ["--cores", "2", "--force-use-threads"]


def module(name, config, *more):
    lines = [f"snakefile: {str(ROOT / 'Snakefile')!r}", f"config: {config!r}", *more]
    return f"module {name}:\n" + "".join(f"    {line}\n" for line in lines)


def host(folder, *blocks):
    (folder / "Snakefile").write_text("\n".join(blocks) + "\n", encoding="utf-8")


def assert_computed(folder, keys, name="small"):
    make_tables(study_of(**keys), folder / "alone")
    assert_same_tables(tables_in(folder, name), tables_in(folder / "alone"))


@pytest.mark.long
def test_a_module_runs_its_study_with_no_flag_of_ours(tmp_path):
    """Snakemake then starts itself again for each job, through a shell."""
    name = "it's $(touch read), a=b"
    write_study(tmp_path / "my.yaml", **THEORY, name=name)
    host(tmp_path, module("stno", {"study": "my.yaml"}), "use rule * from stno")
    command("snakemake", "--cores", "2", cwd=tmp_path)
    assert_computed(tmp_path, THEORY, name)
    assert (tmp_path / "results" / name / "report.html").exists()
    assert not (tmp_path / "read").exists()
    assert "Nothing to be done" in command("snakemake", "--cores", "1", cwd=tmp_path)


@pytest.mark.long
def test_two_studies_are_two_modules_beside_the_hosts_own_rules(tmp_path):
    write_study(tmp_path / "a.yaml", **THEORY, name="a")
    write_study(tmp_path / "b.yaml", **DAMPED, name="b")
    host(
        tmp_path,
        'rule mine:\n    input: expand("results/{s}/tables/phase_diagram.csv", s=["a", "b"])',
        '    output: "both.csv"\n    shell: "cat {input} > {output}"',
        module("a", {"study": "a.yaml"}),
        module("b", {"study": "b.yaml", "seed": 3}),
        "use rule * from a as a_*",
        "use rule * from b as b_*",
        "use rule compute from b as b_compute with:\n    resources: mem_mb=123",
    )
    printed = command("snakemake", *FAST, cwd=tmp_path)
    assert "b.yaml takes no seed" in printed
    assert "mem_mb=123" in printed
    assert (tmp_path / "both.csv").read_text(encoding="utf-8").count("analytic") == 10
    assert not list(tmp_path.glob("results/*/report.html"))  # The host's default target holds.
    assert_computed(tmp_path, THEORY, "a")
    assert_computed(tmp_path, DAMPED, "b")


@pytest.mark.long
def test_the_example_in_the_docs_runs(tmp_path):
    page = (ROOT / "docs" / "interface.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(module .*?)```", page, re.DOTALL)[1]
    host(tmp_path, example.replace("path/to/stnolib", str(ROOT)))
    write_study(tmp_path / "my.yaml", **THEORY, name="my")
    command("snakemake", *FAST, cwd=tmp_path)
    assert (tmp_path / "results" / "my" / "report.html").exists()
    assert (tmp_path / "states.csv").exists()


@pytest.mark.long
def test_a_module_that_cannot_run_says_why(tmp_path):
    write_study(tmp_path / "a.yaml", **THEORY)
    write_study(tmp_path / "b.yaml", **DAMPED)
    first, use = module("a", {"study": "a.yaml"}), "use rule * from a"
    second = [module("b", {"study": "b.yaml"}), "use rule * from b as b_*"]
    for blocks, cause in (
        ([module("a", {}), use], "Name the module's study file"),
        ([module("a", {"study": "a.yaml"}, "prefix: 'far'"), use], "no `prefix`"),
        ([first, use, *second], "both have the name `small`"),
        ([first, use], "already running"),
    ):
        host(tmp_path, *blocks)
        with locked(Folder(tmp_path / "results" / "small")):
            assert cause in command("snakemake", *FAST, cwd=tmp_path, code=1)
    assert not list(tmp_path.rglob("*.parquet"))


@pytest.mark.long
def test_it_needs_no_hooks_and_no_plain_paths(tmp_path):
    work, name = tmp_path / "<logs> {study} $HOME", "1<2>0 [a]* ~$HOME %s"
    work.mkdir()
    study = write_study(work / "<old> {x}.yaml", **THEORY, name=name)
    assert "The results are in" in command("stno", "run", study, "--no-hooks", cwd=work)
    assert [path.name for path in (work / "results").iterdir()] == [name]
    assert_computed(work, THEORY, name)


@pytest.mark.long
def test_with_sdm_each_job_runs_in_its_rules_software(tmp_path):
    write_study(tmp_path / "my.yaml", **THEORY)
    names = ("compute", "tables", "publish")
    uses = [f"use rule {name} from stno with:\n    envmodules: 'solver'" for name in names]
    host(tmp_path, module("stno", {"study": "my.yaml"}), "use rule * from stno", *uses)
    # A stand-in for the cluster's `module` command, whose effect only the job itself can show.
    (tmp_path / "modules.sh").write_text(
        'module() { echo "$@" >> loaded; export XDG_CACHE_HOME=$PWD/from-module; }'
    )
    flags = [*FAST, "--sdm", "env-modules", "--until", "publish"]
    command("snakemake", *flags, cwd=tmp_path, BASH_ENV=str(tmp_path / "modules.sh"))
    logs = list((tmp_path / "results" / "small" / "logs").rglob("*.log"))
    assert (tmp_path / "loaded").read_text().count("load solver") == len(logs) > 2
    assert list((tmp_path / "from-module").glob("stnolib/sources-*"))
    assert_computed(tmp_path, THEORY)


@pytest.mark.parametrize("name", ["run <old>", "run <logs>", "<<results>>"])
def test_a_name_that_snakemake_would_expand_is_refused(tmp_path, name):
    with pytest.raises(StnoError, match=r"my\.yaml: name: .* Snakemake would replace"):
        load_runnable_study(write_study(tmp_path / "my.yaml", **THEORY, name=name))


def test_the_help_of_run_names_the_cores(tmp_path):
    assert "--cores N" in command("stno", "run", "--help", cwd=tmp_path)
