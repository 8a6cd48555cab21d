"""How long a plan takes, and how much disk its results need."""

import math

from stnolib.analyses.array.geometry import MOST_DENSE
from stnolib.grids.costs import TABLE_SECONDS, generality
from stnolib.grids.grid import Grid
from stnolib.methods.oommf import program as oommf
from stnolib.methods.oommf.problem import LONGEST, USUAL
from stnolib.pipeline.plan import Plan

_JOB_START_SECONDS = 0.2
_SNAKEMAKE_SECONDS = 4.0  # and the imports of the processes that do the jobs
_SECONDS_PER_ANALYSIS = 1.0  # starting its tables and its figures
_SECONDS_PER_FIGURE = 1.5
_ARRAY_SPREAD, _GENERAL_SPREAD = 25.0, 4.0
_BYTES_PER_FIGURE = 400_000  # both formats, and the copy in the report
_DIAGRAM_BYTES = 5_000_000  # the plotting library, inside the report


def job_seconds(plan: Plan) -> dict[str, float]:
    """The cost of each job that is left, by the file that it writes last."""
    targets = plan.targets
    jobs = {tile.path: _JOB_START_SECONDS + tile.seconds for tile in plan.to_compute}
    for analysis in targets.analyses:
        cells = sum(grid.cells for grid in targets.grids[analysis.section])
        figures = len(targets.figures(analysis, ("png",)))
        start = _SECONDS_PER_ANALYSIS / 2
        jobs[targets.staged[analysis.section]] = start + TABLE_SECONDS * cells
        jobs[targets.drawn(analysis)] = start + _SECONDS_PER_FIGURE * figures
    jobs[targets.reported] = _SECONDS_PER_ANALYSIS
    return {str(path): seconds for path, seconds in jobs.items() if not path.exists()}


def wall_seconds(plan: Plan) -> float:
    jobs = job_seconds(plan).values()
    return _SNAKEMAKE_SECONDS + max(math.fsum(jobs) / plan.cores, max(jobs, default=0.0))


def longest_seconds(plan: Plan) -> float:
    """The same, if runs are slow to settle: in an array that slips, or beyond the paper's discs."""

    def spread(grid: Grid) -> float:
        if grid.name == oommf.NAME:
            return LONGEST / USUAL
        if grid.name == "array":
            # A large one has a fixed number of steps.
            return _ARRAY_SPREAD if grid.settings["magnets"] <= MOST_DENSE else _GENERAL_SPREAD
        return _GENERAL_SPREAD if generality(grid.device) > 1 and grid.unit != "files" else 1.0

    more = math.fsum(tile.seconds * (spread(tile.grid) - 1) for tile in plan.to_compute)
    return wall_seconds(plan) + more / max(min(plan.cores, len(plan.to_compute)), 1)


def disk_bytes(plan: Plan) -> float:
    """Of the finished results: parts, tables, figures and report."""
    targets = plan.targets
    grids = [grid for grids in targets.grids.values() for grid in grids]
    figures = sum(len(targets.figures(analysis, ("png",))) for analysis in targets.analyses)
    cells = sum(grid.cells * grid.bytes_per_cell for grid in grids)
    return cells + _BYTES_PER_FIGURE * figures + _DIAGRAM_BYTES * ("phase_diagram" in targets.grids)
