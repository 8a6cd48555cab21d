# Reads the study and plans its jobs. Every other file here only wires rules.

import math
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

from stnolib.grids.costs import TABLE_SECONDS
from stnolib.methods.oommf.problem import LONGEST, USUAL
from stnolib.support.errors import StnoError, explain
from stnolib.pipeline import cluster, resident_workers

# Aggregating more rows than this is no work for a login node.
MOST_LOCAL_CELLS = int(os.getenv("STNO_LOCAL_CELLS", 5_000_000))
IS_MODULE = not workflow.modifier.is_main_snakefile()


@contextmanager
def without_traceback():
    try:
        yield
    except (StnoError, OSError) as error:
        raise WorkflowError(f"\nError: {explain(error)}") from None


def study_file():
    """Snakemake's own reading of it is never used: that merges files and misreads numbers."""
    if IS_MODULE:
        if not isinstance(config.get("study"), str | Path):
            raise StnoError('Name the module\'s study file, as in `config: {"study": "my.yaml"}`.')
        return Path(config["study"])
    # `stno run` names the study in this variable, since --configfile stops at some encodings.
    files = list(filter(None, [os.getenv("STNO_STUDY"), *workflow.overwrite_configfiles]))
    if len(files) > 1 or workflow.config_settings.config:
        raise StnoError("A study is one file. Put all settings there, and drop --config.")
    return Path(files[0]) if files else Path(workflow.basedir, "config", "paper.yaml")


def read_targets():
    from stnolib.analyses.catalog import load_runnable_study
    from stnolib.pipeline.targets import Targets

    study = load_runnable_study(study_file())
    targets = Targets(study, by_stage=True)
    # `stno run` makes a run of Snakemake for each stage. Any other caller expects one to do all.
    may_compute = workflow.is_main_process and not workflow.output_settings.dryrun
    while targets.awaited and may_compute and not os.getenv("STNO_STUDY"):
        from stnolib.pipeline import launch, ownership, plan

        ownership.check_owner(study_file(), study, targets.folder)
        launch.compute_here(plan.Plan(targets))
        targets = Targets(study, by_stage=True)
    if workflow.modifier.modify_path(str(targets.folder.report)) != str(targets.folder.report):
        raise StnoError(
            f"The results of {study_file()} go to {targets.folder.root}, which no `prefix` or "
            "default storage can move. The study's `name` chooses the folder."
        )
    return targets


def plan_run():
    from stnolib.pipeline.workflow_run import run_of

    study_run = run_of(workflow, study_file(), targets, IS_MODULE)
    if IS_MODULE and (keys := sorted(config.keys() & targets.study.resolved().keys())):
        logger.warning(f"Warning: {study_file()} takes no {', '.join(keys)} from `config`.")
    while study_run.warnings:
        logger.warning(f"Warning: {study_run.warnings.pop(0)}")
    return study_run


def begin_with_first_job():
    """A module's hooks never run. But Snakemake asks for a job's resources before it starts it.

    This one is added last, since an importing workflow may replace those that we declare.
    """

    def begin(wildcards):
        try:
            study_run.begin()
        except (StnoError, OSError) as error:
            logger.error(f"Error: {explain(error)}")
            raise SystemExit(1) from None

    for each in workflow.modifier.rules if study_run else []:
        each.resources["stnolib"] = begin


def print_summary():
    if targets.reported.exists():
        # Indented, so that `stno run` takes no line of it for a warning of its own.
        text = targets.folder.summary.read_text(encoding="utf-8")
        logger.info(f"\n{text}".replace("\n", "\n "))
        logger.info(f"The results are in {targets.folder.root}. Open {targets.folder.report}")
    if targets.fault:
        logger.error(f"Error: {targets.fault}")


def run_job(step, job):
    """`job` is the `locals()` of a rule's `run:`, from which `shell` takes the rule's software."""
    words = [step, job["log"][0], job["output"].stamp if step != "compute" else job["output"][0]]
    words += job["input"] if step == "publish" else []
    with without_traceback():
        if targets and not study_run and step != "compute":
            from stnolib.pipeline.launch import check_unchanged

            check_unchanged(targets)
        if not workflow.deployment_settings.deployment_method:
            return resident_workers.run_job(*map(str, words))
        command = resident_workers.plain_job(*words, in_container=bool(job["container_img"]))
        try:
            shell("{command}", command=command, **job)
        except subprocess.CalledProcessError as error:
            raise StnoError(
                f"A job ended with status {error.returncode}. Its log is {job['log']}"
            ) from None


def tiles_of(wildcards):
    return study_run.plan.tiles_of(wildcards.analysis) if study_run else []


def all_parts(wildcards):
    # A part's name says what it holds, so its date says nothing.
    return [ancient(path) for path in study_run.plan.by_path] if study_run else []


def parts_of(wildcards):
    return [ancient(tile.path) for tile in tiles_of(wildcards)]


def tile_seconds(wildcards):
    name = f"{wildcards.grid}/{wildcards.tile}.parquet"
    tile = study_run and study_run.plan.by_path.get(targets.folder.parts / name)
    return math.ceil(tile.seconds) if tile else 0


def compute_minutes(wildcards, attempt):
    return cluster.job_minutes(tile_seconds(wildcards), attempt)


def oommf_minutes(wildcards, attempt):
    """With room for a run that never becomes steady."""
    return cluster.job_minutes(tile_seconds(wildcards) * LONGEST / USUAL, attempt)


def tables_minutes(wildcards, attempt):
    return cluster.job_minutes(
        TABLE_SECONDS * sum(tile.cells for tile in tiles_of(wildcards)), attempt
    )


def megabytes(wildcards, attempt):
    return cluster.job_megabytes(attempt)


# A job's own Snakemake reads this file too, and plans nothing. On a cluster's node it needs no
# study, unless the rules of an importing workflow refer to ours.
with without_traceback():
    targets = read_targets() if IS_MODULE or not workflow.remote_exec else None
    study_run = plan_run() if workflow.is_main_process else None
is_small = bool(study_run) and study_run.cells < MOST_LOCAL_CELLS
# Two modules' rules must not claim each other's files.
RESULTS = str(targets.folder.root) if IS_MODULE else "results/{study}"
