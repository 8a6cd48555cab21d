"""The tutorial and the examples, as written, with the built wheel and far from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from studies import ROOT, tables_in

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    """Runs a command where only the wheel's stnolib is seen. The install cannot be written to."""
    base = tmp_path_factory.mktemp("installed") / "a folder with spaces"
    environment, work = base / "an env", base / "my work"
    work.mkdir(parents=True)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", base, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(environment, symlinks=True)
    python = environment / "bin" / "python"
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
    ]
    subprocess.run([*install, *base.glob("*.whl")], check=True, capture_output=True)
    # A plain path lends our dependencies, but not the editable stnolib that a .pth file adds.
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    variables = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}
    variables["PATH"] = f"{python.parent}{os.pathsep}{os.defpath}"

    def files():
        return {path: path.stat().st_mtime_ns for path in environment.rglob("*")}

    def run(*command):
        done = subprocess.run(command, cwd=work, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    run.work, run.packages, installed = work, packages, files()
    assert str(packages) in run("python", "-c", "import stnolib; print(stnolib.__file__)")
    yield run
    assert files() == installed  # Tests may run as root, whom no permission stops.


@pytest.fixture(scope="module")
def printed(shell):
    printed = ""
    tutorial = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for language, text in re.findall(r"```(\w+)\n(.*?)```", tutorial, re.DOTALL):
        if language == "yaml":
            assert "is valid" in shell("stno", "check", "my.yaml")
            (shell.work / "my.yaml").write_text(text, encoding="utf-8")
        elif language in ("sh", "python"):
            printed += shell(language, *["-e"] * (language == "sh"), "-c", text)
    return printed


def test_the_tutorial_ends_in_thresholds_a_report_and_an_archive(shell, printed):
    for expected in (
        "Precession range, parallel",
        "left",
        "I'_c",
        "results/my/report.html",
        " PL ",
        " AS ",
    ):
        assert expected in printed
    assert printed.count("Warning") == printed.count("Warning: device: a magnet")
    assert printed.count("\nWarning") == 3  # once for each of two checks and one run
    assert "Finished jobid" not in printed
    statuses = set(tables_in(shell.work, "my")["thresholds"].status)
    assert "found" in statuses
    assert "unresolved" not in statuses
    figures = list((shell.work / "results" / "my" / "figures").iterdir())
    assert len(figures) >= 4
    for figure in figures:
        assert (
            figure.read_bytes() == (shell.work / "redrawn" / "figures" / figure.name).read_bytes()
        )
    assert (shell.work / "redrawn" / "report.html").exists()


def test_comments_and_the_core_count_start_no_job(shell, printed):
    study = shell.work / "my.yaml"
    study.write_text(f"# A comment\n{study.read_text(encoding='utf-8')}", encoding="utf-16")
    assert "up to date" in shell("stno", "run", "my.yaml", "--cores", "1")


def test_snakemakes_own_lint_and_report_work(shell, printed):
    assert "in a good condition" in shell("stno", "run", "my.yaml", "--lint")
    shell("stno", "run", "my.yaml", "--report", "snakemake.html")
    assert "phase_diagram.png" in (shell.work / "snakemake.html").read_text(encoding="utf-8")


def test_the_examples_in_the_docstrings(shell, printed):
    script = """if True:
        import doctest, stnolib
        exports = {name: getattr(stnolib, name) for name in stnolib.__all__}
        runner = doctest.DocTestRunner()
        for name, export in exports.items():
            for example in doctest.DocTestFinder().find(export, name, globs=exports):
                runner.run(example)
        assert runner.tries > 2 * len(exports) and not runner.failures
    """
    shell("python", "-c", script)


def test_every_example_is_planned_with_the_wheel_alone(shell):
    """Running them takes minutes. benchmarks/gallery.py does that, outside the checkout too."""
    shutil.copytree(ROOT / "config", shell.work / "config")
    script = """if True:
        import importlib, pathlib, pkgutil, stnolib
        from stnolib.cli.check import check_study
        for module in pkgutil.walk_packages(stnolib.__path__, "stnolib."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
        for study in pathlib.Path("config").glob("*.yaml"):
            check_study(study)
    """
    checked = shell("python", "-c", script)
    assert checked.count("Estimate") == len(list(ROOT.glob("config/*.yaml"))) > 0


def test_a_git_url_installs_what_the_wheel_does_and_that_is_the_whole_package(shell, tmp_path):
    def contents(package):
        paths = (p for p in package.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
        return {path.relative_to(package): path.read_bytes() for path in paths}

    # A repository of its own, so that the test also sees what is not yet committed.
    clone = tmp_path / "clone"
    for name in ("stnolib", "workflow", "profiles"):
        shutil.copytree(ROOT / name, clone / name)
    for path in filter(Path.is_file, ROOT.iterdir()):
        if path.name != ".git":
            shutil.copy(path, clone)
    git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        subprocess.run([*git, *step], check=True, capture_output=True)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile"]
    options = ["--no-build-isolation", "--target", tmp_path / "target", f"git+{clone.as_uri()}"]
    subprocess.run([*pip, *options], check=True, capture_output=True)
    from_wheel = contents(shell.packages / "stnolib")
    assert contents(tmp_path / "target" / "stnolib") == from_wheel
    assert contents(ROOT / "stnolib").keys() <= from_wheel.keys()
