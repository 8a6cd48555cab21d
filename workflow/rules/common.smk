# Reads the study and plans its jobs. Every other file here only wires rules.

import math
import os
import shlex
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from stnolib.costs import TABLE_SECONDS
from stnolib.errors import StnoError, explain
from stnolib.fingerprint import PACKAGE

# Aggregating more rows than this is no work for a login node.
MOST_LOCAL_CELLS = 5_000_000


@contextmanager
def without_traceback():
    try:
        yield
    except (StnoError, OSError) as error:
        raise WorkflowError(f"\nError: {explain(error)}") from None


def study_file():
    """Snakemake's own reading of it is never used: that merges files and misreads numbers."""
    files = [os.environ["STNO_STUDY"]] if "STNO_STUDY" in os.environ else []
    files += workflow.overwrite_configfiles
    if len(files) > 1 or workflow.config_settings.config:
        raise StnoError("A study is one file. Put all settings there, and drop --config.")
    return files[0] if files else Path(workflow.basedir, "config", "paper.yaml")


def make_plan():
    from stnolib.pipeline.launch import damage_warnings, discard_damaged
    from stnolib.pipeline.plan import Plan
    from stnolib.pipeline.targets import Targets
    from stnolib.study import load_runnable_study, study_warnings

    study = load_runnable_study(study_file())
    plan = Plan(Targets(study), cores, on_cluster)
    mend = damage_warnings if workflow.output_settings.dryrun else discard_damaged
    for warning in study_warnings(study) + mend(plan):
        logger.warning(f"Warning: {warning}")
    return plan


def begin_run():
    from stnolib.pipeline.launch import launch

    with without_traceback():
        lock.enter_context(launch(plan, cores, on_cluster))


def print_summary():
    if targets.reported.exists():
        logger.info(f"\n{targets.folder.summary.read_text(encoding='utf-8')}")
        logger.info(f"The results are in {targets.folder.root}")


def job_command(wildcards):
    """The Python that runs Snakemake, with the very stnolib that made the plan."""
    command = shlex.join([sys.executable, "-P", "-m", "stnolib.pipeline"])
    if (PACKAGE.parent / "Snakefile").exists():
        return f"PYTHONPATH={shlex.quote(str(PACKAGE.parent))} {command}"
    return command


def tiles_of(wildcards):
    return plan.tiles[wildcards.analysis] if plan else []


def parts_of(wildcards):
    # A part's name says what it holds, so its date says nothing.
    return [ancient(tile.path) for tile in tiles_of(wildcards)]


def minutes(seconds, attempt):
    """Room for a slow node and for compiling, and more on each retry."""
    return math.ceil((5 + 4 * seconds / 60) * 3 ** (attempt - 1))


def compute_minutes(wildcards, attempt):
    path = Path("results", wildcards.study, "parts", wildcards.grid, f"{wildcards.tile}.parquet")
    return minutes(plan.by_path[path].seconds if plan else 0, attempt)


def tables_minutes(wildcards, attempt):
    return minutes(TABLE_SECONDS * sum(tile.cells for tile in tiles_of(wildcards)), attempt)


def megabytes(wildcards, attempt):
    """Jobs work a chunk at a time, so their memory does not grow with their size."""
    return 1000 * 2 ** (attempt - 1)


lock = ExitStack()
on_cluster = workflow.non_local_exec
cores = (workflow.resource_settings.nodes if on_cluster else workflow.resource_settings.cores) or 1
with without_traceback():
    plan = make_plan() if workflow.is_main_process else None
targets = plan and plan.targets
is_small = bool(plan) and sum(tile.cells for tile in plan.by_path.values()) < MOST_LOCAL_CELLS
