"""One study's share in a run of Snakemake, whether the workflow is ours or imports ours."""

import atexit
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

from stnolib.pipeline import cluster, stopping
from stnolib.pipeline.launch import damage_warnings, discard_damaged, launch
from stnolib.pipeline.ownership import check_owner, record_owner
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.study import study_warnings
from stnolib.support.errors import StnoError


class WorkflowRun:
    """Lives in Snakemake's main process. `workflow` is the object of that name in a Snakefile."""

    def __init__(self, workflow: Any, file: Path, targets: Targets, is_module: bool) -> None:
        self.workflow, self.file, self.targets, self.is_module = workflow, file, targets, is_module
        self._lock: ExitStack | None = None
        check_owner(file, targets.given, targets.folder)
        self._plan = Plan(targets, workflow.resource_settings.cores or 1)
        self.cells = sum(tile.cells for tile in self._plan.by_path.values())
        is_dry = workflow.output_settings.dryrun
        if not is_dry and targets.reported.exists():  # With nothing to do, it never begins.
            record_owner(file, targets.given, targets.folder)
        mend = damage_warnings if is_dry else discard_damaged
        self.warnings = study_warnings(targets.study) + mend(self._plan)

    @cached_property
    def plan(self) -> Plan:
        """Snakemake tells its executor only once it has read the rules. A dry run never does."""
        jobs = self.workflow.resource_settings.nodes or 0
        if self.workflow.non_local_exec or (self.workflow.dryrun and jobs > self._plan.cores):
            self._plan.cut(jobs, on_cluster=True)
        return self._plan

    def begin(self) -> None:
        """Takes the lock and briefs the jobs, once Snakemake is about to start the first."""
        workflow, study = self.workflow, self.targets.given
        if self._lock or not workflow.scheduler or workflow.dryrun:
            return
        if self.plan.on_cluster or not (self.is_module or workflow.execution_settings.use_threads):
            cluster.check_plain_names(study.name, self.file)
        if not workflow.deployment_settings.deployment_method:
            self.plan.check_programs()
        # A workflow that imports ours keeps its own signals and its own executor.
        if not self.is_module:
            stopping.stop_on_signals()  # The scheduler has just taken SIGTERM for itself.
            if self.plan.on_cluster:
                cluster.supervise(workflow.scheduler._executor)
        self._lock = launch(self.plan)
        atexit.register(self._lock.close)
        record_owner(self.file, study, self.targets.folder)

    def end(self) -> None:
        """Gives up the lock before the process ends, which would do so too."""
        if self._lock:
            self._lock.close()


_runs: dict[str, WorkflowRun] = {}


def run_of(workflow: Any, file: Path, targets: Targets, is_module: bool) -> WorkflowRun:
    """Snakemake reads a module again for each `use rule`, and all must share one plan and lock."""
    for name in [name for name, run in _runs.items() if run.workflow is not workflow]:
        _runs.pop(name).end()
    name = targets.study.name
    if name not in _runs:
        _runs[name] = WorkflowRun(workflow, file, targets, is_module)
    elif _runs[name].targets.study != targets.study:
        raise StnoError(
            f"{_runs[name].file} and {file} both have the name `{name}`, so they would write the "
            "same results. Give one of them another `name`."
        )
    return _runs[name]
