"""What a run does to its folder before its first job."""

import os
import time
from contextlib import ExitStack
from pathlib import Path

from stnolib.pipeline.estimate import job_seconds, wall_seconds
from stnolib.pipeline.lock import locked
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.results.files import DRAFT_SUFFIX, read_note, write_note
from stnolib.results.folder import Folder
from stnolib.support.errors import StnoError
from stnolib.support.fingerprint import digest

# A cluster's jobs can outlive the run that sent them, and may still be writing.
_CLUSTER_DRAFT_SECONDS = 24 * 3600


def discard_damaged(plan: Plan) -> list[str]:
    """Deletes damaged files, so that they are made again. Returns a warning for each."""
    for path in plan.damaged:
        path.unlink(missing_ok=True)
    plan.inventory.remember()
    return damage_warnings(plan)


def damage_warnings(plan: Plan) -> list[str]:
    shown = (path for path in plan.damaged if plan.targets.folder.work not in path.parents)
    return [f"{path} is damaged, and will be computed again." for path in shown]


def launch(plan: Plan) -> ExitStack:
    """Takes the lock, which lasts as long as the returned stack, and briefs the jobs."""
    folder = plan.targets.folder
    stack = ExitStack()
    stack.enter_context(locked(folder))
    for draft in drafts(folder, _CLUSTER_DRAFT_SECONDS * plan.on_cluster):
        draft.unlink(missing_ok=True)
    write_note(folder.study, study=plan.targets.study.resolved())
    # Finished parts get their orders too, since the user may force their jobs to run.
    for tile in plan.by_path.values():
        order, grid = folder.order_for(tile.path), tile.grid
        if grid.whereabouts or not (tile.exists and order.exists()):
            write_note(order, recipe=grid.recipe, box=tile.box, whereabouts=grid.whereabouts)
    seconds, jobs = wall_seconds(plan), job_seconds(plan)
    write_note(folder.jobs, process=os.getpid(), began=time.time(), seconds=seconds, jobs=jobs)
    return stack


def compute_here(plan: Plan) -> None:
    """Its parts, one after another in this process."""
    from stnolib.pipeline.compute import compute_part

    discard_damaged(plan)
    with launch(plan):
        for tile in plan.to_compute:
            compute_part(plan.targets.folder, tile.path)


def check_unchanged(targets: Targets) -> None:
    """For a job that has read the study file again, and takes its outputs' names from it."""
    if digest(read_note(targets.folder.study)["study"]) != digest(targets.study.resolved()):
        raise StnoError("The study has changed since this run began. Run it again.")


def drafts(folder: Folder, age_seconds: float = 0.0) -> list[Path]:
    """What killed jobs have left half written."""
    found = folder.root.rglob(f".*{DRAFT_SUFFIX}")
    return [path for path in found if not age_seconds or _age(path) > age_seconds]


def _age(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except FileNotFoundError:
        return 0.0
