"""The tutorial, as written, with the built wheel and far from the checkout."""

import os
import re
import subprocess
import sys
import sysconfig
import venv

import pytest
from studies import ROOT, tables_in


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

    run.work, installed = work, files()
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
    for expected in ("Window, parallel", "left", "I'_c", "results/my/report.html", " PL ", " AS "):
        assert expected in printed
    assert "Warning" not in printed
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
