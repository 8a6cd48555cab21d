"""`stno check`: what a study means, and what it will cost."""

import os
import sys
from functools import partial
from pathlib import Path

from stnolib.analyses.catalog import load_runnable_study
from stnolib.analyses.shared.wording import counted
from stnolib.grids.boxes import size_of
from stnolib.pipeline.estimate import disk_bytes, longest_seconds, wall_seconds
from stnolib.pipeline.launch import damage_warnings
from stnolib.pipeline.ownership import check_owner
from stnolib.pipeline.plan import Plan
from stnolib.pipeline.targets import Targets
from stnolib.report.device import rest_facts
from stnolib.report.wording import duration, file_size
from stnolib.study import study_warnings
from stnolib.study.facts import derived_facts
from stnolib.study.loading import snakemake_warnings
from stnolib.support.errors import StnoError


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_study(file: Path) -> None:
    study = load_runnable_study(file)
    cores = available_cores()
    plan = Plan(Targets(study), cores)
    print(f"{file} is valid. Its results go to {plan.targets.folder.root}\n")
    _print_rows(derived_facts(study) | (rest_facts(study) if study.has_device else {}))
    for name, section in study.analyses().items():
        if section.facts():
            print(f"\nRead for `{name}`")
            _print_rows(section.facts())
    print("\nWork still to do (what sections share counts under the first)")
    _print_rows({section: _work_left(plan, section) for section in plan.targets.grids})
    if plan.targets.awaited:
        print(f"What builds on `{plan.targets.awaited}` is planned once that is computed.")
    if plan.to_compute or not plan.targets.reported.exists():
        usual, longest = wall_seconds(plan), longest_seconds(plan)
        print(
            f"\nEstimate: {counted(len(plan.to_compute), 'job')}, then tables and figures, "
            f"in about {duration(usual)} on {cores} {'core' if cores == 1 else 'cores'}"
            f", and about {file_size(disk_bytes(plan))} on disk."
        )
        if longest > 1.5 * usual:
            print(f"Runs that slip or settle slowly can stretch that to {duration(longest)}.")
    else:
        print("\nNothing to do: the results are up to date.")
    sys.stdout.flush()
    for warning in study_warnings(study) + snakemake_warnings(file) + damage_warnings(plan):
        print(f"Warning: {warning}", file=sys.stderr)
    if plan.targets.fault:
        print(f"Warning: {plan.targets.fault}", file=sys.stderr)
    for check in (plan.check_programs, partial(check_owner, file, study, plan.targets.folder)):
        try:
            check()
        except StnoError as fault:
            print(f"Warning: {fault}", file=sys.stderr)


def _work_left(plan: Plan, section: str) -> str:
    counts = []
    for unit in dict.fromkeys(grid.unit for grid in plan.targets.grids[section]):
        total = sum(grid.cells for grid in plan.targets.grids[section] if grid.unit == unit)
        gaps = (gap for gap in plan.gaps if gap.section == section and gap.grid.unit == unit)
        counts.append(f"{sum(size_of(gap.box) for gap in gaps):,} of {total:,} {unit}")
    return ", ".join(counts) or "tables only"


def _print_rows(rows: dict[str, str]) -> None:
    width = max(map(len, rows))
    for label, value in rows.items():
        print(f"  {label:<{width}}  {value}")
