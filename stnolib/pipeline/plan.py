"""Which parts a study needs, which of them exist, and how the rest is cut into jobs."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from stnolib.errors import StnoError
from stnolib.pipeline.boxes import Box, Coverage, size_of, split
from stnolib.pipeline.grid import Grid
from stnolib.pipeline.inventory import Inventory, part_path
from stnolib.pipeline.targets import Targets
from stnolib.results.files import read_note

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


class Plan:
    """Reads the results folder, and changes nothing in it.

    Only the cells that no part holds are cut into tiles. So a part serves whatever the cores, the
    executor or the ranges of the study that wrote it.
    """

    def __init__(self, targets: Targets, cores: int = 1) -> None:
        self.targets = targets
        self.inventory = Inventory(targets.folder)
        self._held: dict[str, list[Tile]] = {section: [] for section in targets.grids}
        self._gaps: list[tuple[str, Grid, Box]] = []
        for section, grids in targets.grids.items():
            for grid in (grid for grid in grids if grid.cells):
                coverage = Coverage(grid.axes)
                parts = self.inventory.parts(grid)
                held = {path: box for path, box in parts.items() if coverage.touches(box)}
                self._held[section] += [Tile(grid, box, path, True) for path, box in held.items()]
                self._gaps += [(section, grid, box) for box in coverage.missing(held.values())]
        # These must go, so that they are made again.
        self.damaged = [*self.inventory.damaged, *self._damaged_tables()]
        self.cut(cores, on_cluster=False)

    def cut(self, cores: int, on_cluster: bool) -> None:
        """Sizes the missing tiles for the machine that will compute them."""
        self.cores, self.on_cluster = cores, on_cluster
        work = sum(size_of(box) * grid.seconds_per_cell for _, grid, box in self._gaps)
        job_seconds = _job_seconds(work, cores, on_cluster)
        self.tiles = {section: list(tiles) for section, tiles in self._held.items()}
        for section, grid, gap in self._gaps:
            for box in split(gap, max(1, int(job_seconds / grid.seconds_per_cell))):
                path = part_path(self.targets.folder, grid, box)
                self.tiles[section].append(Tile(grid, box, path, False))
        self.by_path = {tile.path: tile for tiles in self.tiles.values() for tile in tiles}

    @property
    def to_compute(self) -> list[Tile]:
        return [tile for tile in self.by_path.values() if not tile.exists]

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
