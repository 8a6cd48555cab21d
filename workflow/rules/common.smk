# Reads the study and plans its jobs. Every other file here only wires rules.

import math
import os
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from stnolib.costs import TABLE_SECONDS
from stnolib.errors import StnoError, explain
from stnolib.pipeline import cluster, crew, stopping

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
    return Path(files[0]) if files else Path(workflow.basedir, "config", "paper.yaml")


def make_plan():
    from stnolib.pipeline.launch import damage_warnings, discard_damaged
    from stnolib.pipeline.ownership import check_owner, record_owner
    from stnolib.pipeline.plan import Plan
    from stnolib.pipeline.targets import Targets
    from stnolib.catalog import load_runnable_study
    from stnolib.study import study_warnings

    study = load_runnable_study(study_file())
    targets = Targets(study)
    check_owner(study_file(), study, targets.folder)
    plan = Plan(targets, workflow.resource_settings.cores or 1)
    # With nothing to do, `begin_run` is never called.
    if not workflow.output_settings.dryrun and targets.reported.exists():
        record_owner(study_file(), study, targets.folder)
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
    from stnolib.pipeline.ownership import record_owner

    stopping.stop_on_signals()  # The scheduler has just taken SIGTERM for itself.
    remote, local = workflow.scheduler._executor, workflow.scheduler._local_executor
    # A rule only hands its job to the crew, which needs no second Snakemake for each.
    (local or remote).use_threads = True
    with without_traceback():
        if final_plan().on_cluster:
            cluster.check_plain_names(targets.study.name, study_file())
            cluster.supervise(remote)
        lock.enter_context(launch(final_plan()))
        record_owner(study_file(), targets.study, targets.folder)


def print_summary():
    if targets.reported.exists():
        logger.info(f"\n{targets.folder.summary.read_text(encoding='utf-8')}")
        logger.info(f"The results are in {targets.folder.root}. Open {targets.folder.report}")


def run_job(step, log, output, inputs=()):
    with without_traceback():
        crew.run_job(step, str(log), str(output), map(str, inputs))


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
