"""Which parts a study needs, which of them exist, and how the rest is cut into jobs."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from stnolib.grids.boxes import Box, Coverage, size_of, split
from stnolib.grids.grid import Grid
from stnolib.grids.inventory import Inventory, part_path
from stnolib.methods.oommf import program as oommf
from stnolib.pipeline.targets import Targets
from stnolib.results.files import read_note
from stnolib.support.errors import StnoError

# A job must be long against its start-up, and short enough that a kill loses little.
_LOCAL_JOB_SECONDS = (4.0, 30.0)
_CLUSTER_JOB_SECONDS = 300.0
_JOBS_PER_CORE = 6


@dataclass(frozen=True)
class Tile:
    """The cells of one part."""

    grid: Grid
    box: Box
    path: Path
    exists: bool

    @property
    def cells(self) -> int:
        return size_of(self.box)

    @property
    def seconds(self) -> float:
        return self.cells * self.grid.seconds_per_cell


class Gap(NamedTuple):
    """Cells that no part holds, and the analysis that computes them."""

    section: str
    grid: Grid
    box: Box


class Plan:
    """Reads the results folder, and changes nothing in it.

    Only the cells that no part holds are cut into tiles. So a part serves whatever the cores, the
    executor or the ranges of the study that wrote it.
    """

    def __init__(self, targets: Targets, cores: int = 1) -> None:
        self.targets = targets
        self.inventory = Inventory(targets.folder)
        self.gaps: list[Gap] = []
        self._held: dict[Path, Tile] = {}
        self._needs: list[tuple[str, Grid, Coverage]] = []
        for section, grids in targets.grids.items():
            for grid in (grid for grid in grids if grid.cells):
                self._survey(section, grid)
        # These must go, so that they are made again.
        self.damaged = list(dict.fromkeys([*self.inventory.damaged, *self._damaged_tables()]))
        self.cut(cores, on_cluster=False)

    def _survey(self, section: str, grid: Grid) -> None:
        coverage, parts = Coverage(grid.axes), self.inventory.parts(grid)
        held = {path: box for path, box in parts.items() if coverage.touches(box)}
        self._held |= {path: Tile(grid, box, path, True) for path, box in held.items()}
        # Analyses may share cells. The first to need one computes it.
        promised = [other.axes for _, other, _ in self._needs if other.folder == grid.folder]
        missing = coverage.missing([*promised, *held.values()])
        self.gaps += [Gap(section, grid, box) for box in missing]
        self._needs.append((section, grid, coverage))

    def cut(self, cores: int, on_cluster: bool) -> None:
        """Sizes the missing tiles for the machine that will compute them."""
        self.cores, self.on_cluster = cores, on_cluster
        work = sum(size_of(box) * grid.seconds_per_cell for _, grid, box in self.gaps)
        job_seconds = _job_seconds(work, cores, on_cluster)
        self.by_path = dict(self._held)
        for _, grid, gap in self.gaps:
            cells = max(grid.fewest_cells, int(job_seconds / grid.seconds_per_cell))
            for box in split(gap, min(cells, grid.most_cells)):
                path = part_path(self.targets.folder, grid, box)
                self.by_path[path] = Tile(grid, box, path, False)

    def tiles_of(self, section: str) -> list[Tile]:
        """Those that hold any of an analysis' cells."""
        needs = [(grid.folder, cover) for name, grid, cover in self._needs if name == section]
        return [
            tile
            for tile in self.by_path.values()
            if any(
                tile.grid.folder == folder and cover.touches(tile.box) for folder, cover in needs
            )
        ]

    @property
    def to_compute(self) -> list[Tile]:
        return [tile for tile in self.by_path.values() if not tile.exists]

    def check_programs(self) -> None:
        """Raises if a job that is left needs a program that is not on PATH."""
        if any(gap.grid.name == oommf.NAME for gap in self.gaps):
            oommf.found()

    def is_done(self) -> bool:
        """Whether no file is missing or older than its source, so Snakemake would do nothing.

        The steps are those of `workflow/rules/present.smk`.
        """
        targets = self.targets
        published, drawn = [targets.published], [targets.drawn(each) for each in targets.analyses]
        steps = [(list(targets.staged.values()), published + targets.tables())]
        for each, stamp in zip(targets.analyses, drawn, strict=True):
            steps.append((published + targets.tables(each), [stamp, *targets.figures(each)]))
        steps.append((published + drawn, [targets.reported, *targets.written()]))
        try:
            return not (self.gaps or self.damaged or targets.awaited) and all(
                max(map(os.path.getmtime, sources)) <= min(map(os.path.getmtime, made))
                for sources, made in steps
            )
        except OSError:
            return False

    def _damaged_tables(self) -> Iterator[Path]:
        for stamp in filter(Path.exists, self.targets.staged.values()):
            try:
                sizes = read_note(stamp)["sizes"]
            except (ValueError, KeyError):
                yield stamp
                continue
            if not all(self._is_whole(stamp.with_name(name), sizes) for name in sizes):
                yield stamp
            if self.targets.published.exists():
                tables = filter(Path.exists, (self.targets.folder.tables / name for name in sizes))
                yield from (table for table in tables if not self._is_whole(table, sizes))

    def _is_whole(self, table: Path, sizes: dict[str, int]) -> bool:
        # A CSV file has no room for a checksum, so only its length is known.
        is_as_long = table.exists() and table.stat().st_size == sizes[table.name]
        return is_as_long and (table.suffix == ".csv" or self.inventory.is_whole(table))


def _job_seconds(work: float, cores: int, on_cluster: bool) -> float:
    if given := os.environ.get("STNO_JOB_SECONDS"):
        try:
            if 0 < float(given) < 1e7:
                return float(given)
        except ValueError:
            pass
        raise StnoError(f"STNO_JOB_SECONDS: {given!r} is not a number of seconds above 0.")
    if on_cluster:
        return _CLUSTER_JOB_SECONDS
    shortest, longest = _LOCAL_JOB_SECONDS
    return min(max(work / (_JOBS_PER_CORE * cores), shortest), longest)
