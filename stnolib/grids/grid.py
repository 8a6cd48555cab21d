"""A grid: the cells that one worker computes with one set of settings."""

import json
import sys
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from stnolib.grids.boxes import Box, size_of
from stnolib.grids.draws import Scatter
from stnolib.grids.validity import narrowed
from stnolib.model import Device
from stnolib.support.fingerprint import digest, library_versions, module_digest


def worker_digest(worker: str) -> str:
    return digest([module_digest(worker), module_digest("stnolib.grids.running")])


@dataclass(frozen=True)
class Grid:
    name: str  # its folder under parts/
    worker: str  # the full name of its module
    device: Device
    settings: dict[str, Any]  # the worker's keyword arguments, as JSON
    axes: Box = field(repr=False)  # each sorted; parts and tables keep this order
    seconds_per_cell: float  # on one core; it sizes the jobs and the estimates, and no result
    bytes_per_cell: float  # in its part and in the tables
    unit: str = "runs"  # what its cells are called
    fewest_cells: int = 1  # in a tile: fewer would leave SIMD lanes idle
    most_cells: int = sys.maxsize
    scatter: Scatter | None = None  # how the devices along its axis `draw` are drawn
    # Further arguments, which say where the worker's input lies. No part or table records them.
    whereabouts: dict[str, str] = field(default_factory=dict)

    @property
    def cells(self) -> int:
        return size_of(self.axes)

    def narrowed(self) -> "Grid":
        """What jobs compute of it: no slice in which every cell is outside."""
        if self.scatter:  # Each device has a range of its own.
            return self
        return replace(self, axes=narrowed(self.device, self.settings, self.axes))

    @property
    def labels(self) -> dict[str, str]:
        """The columns that are the same in all of its rows."""
        return {key: self.settings[key] for key in ("model", "connection") if key in self.settings}

    @cached_property
    def recipe(self) -> dict[str, Any]:
        """All that decides a cell's numbers, and nothing else."""
        return {
            "worker": self.worker,
            "code": worker_digest(self.worker),
            "libraries": library_versions(),
            "device": self.device.recipe,
            "settings": self.settings,
            "axes": list(self.axes),
        } | ({"scatter": json.loads(json.dumps(self.scatter))} if self.scatter else {})

    @cached_property
    def folder(self) -> str:
        return f"{self.name}/{'-'.join([*self.labels.values(), digest(self.recipe)])}"
