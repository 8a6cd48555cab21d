"""Small studies, and two ways to run one: for real, or with the same steps in this process."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path

import pandas as pd

from stnolib.analyses.catalog import FullStudy
from stnolib.pipeline.aggregate import aggregate
from stnolib.pipeline.compute import compute_part
from stnolib.pipeline.launch import discard_damaged, launch
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.publish import publish
from stnolib.pipeline.targets import Targets
from stnolib.study import study_warnings

ROOT = Path(__file__).parents[1]
DEVICE = {
    "diameter": "60 nm",
    "thickness": "3 nm",
    "magnetization": "866 kA/m",
    "damping": 0.02,
    "demagnetization": "thin-film",
    "oscillators": [
        {"polarization": 0.38, "asymmetry": 2.0},
        {"polarization": 0.44, "asymmetry": 1.8},
    ],
}
COUPLING = {"law": "scalar", "calibrate": {"separation": "20 nm", "strength": 0.00181}}


def span(first, last, step, unit):
    return {"from": f"{first} {unit}", "to": f"{last} {unit}", "step": f"{step} {unit}"}


def keys_of(**keys):
    """The paper's pair, in parallel, with these keys on top."""
    base = {"name": "small", "device": DEVICE, "coupling": COUPLING, "figures": {"dpi": 50}}
    return base | {"connections": ["parallel"], "models": ["macrospin"]} | keys


def study_of(**keys):
    return FullStudy.from_resolved(keys_of(**keys))


def other_warnings(study):
    """All but the doubt about a macrospin, which even the paper's discs raise."""
    return [each for each in study_warnings(study) if "a macrospin is doubtful" not in each]


def write_study(path, **keys):
    path.write_text(json.dumps(keys_of(**keys), indent=1), encoding="utf-8")
    return path


def make_tables(study, where, cores=1):
    """Runs the workflow's steps up to the tables. Returns the paths of the parts it computed."""
    where.mkdir(exist_ok=True)
    with chdir(where), redirect_stdout(StringIO()):
        plan = Plan(Targets(study), cores)
        targets = plan.targets
        discard_damaged(plan)
        with launch(plan):
            for tile in plan.to_compute:
                compute_part(targets.folder, tile.path)
            for stamp in targets.staged.values():
                aggregate(targets.folder, study, stamp)
            publish(targets.folder, targets.published, list(targets.staged.values()))
    return [where / tile.path for tile in plan.to_compute]


def tables_in(where, name="small"):
    files = sorted((where / "results" / name / "tables").glob("*.parquet"))
    assert files
    return {path.stem: pd.read_parquet(path) for path in files}


def assert_same_tables(first, second):
    assert first.keys() == second.keys()
    for name in first:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True, obj=name)


def command_line(program, *arguments):
    module = {"stno": "stnolib.cli"}.get(program, program)
    return [sys.executable, "-m", module, *map(str, arguments)]


@contextmanager
def started(program, *arguments, cwd, **environment):
    """`stno` or `snakemake` in a process group of its own, which does not outlive the block."""
    with subprocess.Popen(
        command_line(program, *arguments),
        cwd=cwd,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def command(program, *arguments, cwd, code=0, **environment):
    """Runs it to its end, checks how it ended, and returns all that it printed."""
    with started(program, *arguments, cwd=cwd, **environment) as process:
        printed = process.communicate(timeout=280)[0]
    assert process.returncode == code, printed
    assert "Traceback" not in printed, printed
    return printed


def wait_for(condition, process):
    deadline = time.monotonic() + 200
    while not (found := condition()):
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def parts_in(where):
    """Each part, and the file that stands under its name."""
    return {path: path.stat().st_ino for path in where.glob("results/*/parts/*/*/*.parquet")}
