# Reads the study and plans its jobs. Every other file here only wires rules.

import math
import os
import shlex
import sys
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from stnolib.costs import TABLE_SECONDS
from stnolib.errors import StnoError, explain
from stnolib.fingerprint import PACKAGE
from stnolib.pipeline import cluster

# Aggregating more rows than this is no work for a login node.
MOST_LOCAL_CELLS = int(os.getenv("STNO_LOCAL_CELLS", 5_000_000))


@contextmanager
def without_traceback():
    try:
        yield
    except (StnoError, OSError) as error:
        raise WorkflowError(f"\nError: {explain(error)}") from None


def study_file():
    """Snakemake's own reading of it is never used: that merges files and misreads numbers."""
    # `stno run` names the study in this variable, since --configfile stops at some encodings.
    files = list(filter(None, [os.getenv("STNO_STUDY"), *workflow.overwrite_configfiles]))
    if len(files) > 1 or workflow.config_settings.config:
        raise StnoError("A study is one file. Put all settings there, and drop --config.")
    return files[0] if files else Path(workflow.basedir, "config", "paper.yaml")


def make_plan():
    from stnolib.pipeline.launch import damage_warnings, discard_damaged
    from stnolib.pipeline.plan import Plan
    from stnolib.pipeline.targets import Targets
    from stnolib.catalog import load_runnable_study
    from stnolib.study import study_warnings

    study = load_runnable_study(study_file())
    plan = Plan(Targets(study), workflow.resource_settings.cores or 1)
    mend = damage_warnings if workflow.output_settings.dryrun else discard_damaged
    for warning in study_warnings(study) + mend(plan):
        logger.warning(f"Warning: {warning}")
    return plan


@cache
def final_plan():
    """Snakemake tells its executor only once it has read the rules. A dry run never does."""
    jobs = workflow.resource_settings.nodes or 0
    if workflow.non_local_exec or (workflow.dryrun and jobs > plan.cores):
        plan.cut(jobs, on_cluster=True)
    return plan


def begin_run():
    from stnolib.pipeline.launch import launch

    with without_traceback():
        if final_plan().on_cluster:
            cluster.check_plain_names(targets.study.name, Path(study_file()))
        # Without accounting sacct never reports a job's end, and the plugin would wait for ever.
        settings = workflow.executor_settings
        if hasattr(settings, "status_command") and not cluster.has_slurm_accounting():
            settings.status_command = "squeue"
        lock.enter_context(launch(final_plan()))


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
    return final_plan().tiles_of(wildcards.analysis) if plan else []


def all_parts(wildcards):
    # A part's name says what it holds, so its date says nothing.
    return [ancient(path) for path in final_plan().by_path]


def parts_of(wildcards):
    return [ancient(tile.path) for tile in tiles_of(wildcards)]


def tile_seconds(wildcards):
    path = Path("results", wildcards.study, "parts", wildcards.grid, f"{wildcards.tile}.parquet")
    tile = plan and final_plan().by_path.get(path)
    return math.ceil(tile.seconds) if tile else 0


def compute_minutes(wildcards, attempt):
    return cluster.job_minutes(tile_seconds(wildcards), attempt)


def tables_minutes(wildcards, attempt):
    return cluster.job_minutes(
        TABLE_SECONDS * sum(tile.cells for tile in tiles_of(wildcards)), attempt
    )


def megabytes(wildcards, attempt):
    return cluster.job_megabytes(attempt)


lock = ExitStack()
with without_traceback():
    plan = make_plan() if workflow.is_main_process else None
targets = plan and plan.targets
is_small = bool(plan) and sum(tile.cells for tile in plan.by_path.values()) < MOST_LOCAL_CELLS
