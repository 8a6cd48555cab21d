"""Boxes: products of axes. A study's grid is one, and so is each tile of it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from stnolib.model import Array

Box: TypeAlias = Mapping[str, Any]  # each axis' values, as a sequence
# A box within a grid: for each axis, a bit for each of the grid's values.
Masks: TypeAlias = tuple[int, ...]


def size_of(box: Box) -> int:
    return math.prod(map(len, box.values()))


def cells_of(box: Box) -> dict[str, Array]:
    """Every combination, with the last axis running fastest."""
    mesh = np.meshgrid(*(np.asarray(values) for values in box.values()), indexing="ij")
    return {axis: values.ravel() for axis, values in zip(box, mesh, strict=True)}


def split(box: Box, most_cells: int, whole: str | None = None) -> Iterator[Box]:
    """Even pieces of about `most_cells` at most, in the cells' order. `whole` is never cut."""
    axis = next((name for name in box if len(box[name]) > 1 and name != whole), None)
    if axis is None or size_of(box) <= most_cells:
        yield box
        return
    values = box[axis]
    per_piece = max(1, most_cells * len(values) // size_of(box))
    pieces = math.ceil(len(values) / per_piece)
    for piece in range(pieces):
        share = values[piece * len(values) // pieces : (piece + 1) * len(values) // pieces]
        yield from split({**box, axis: share}, most_cells, whole)


class Coverage:
    """Which cells of a grid some boxes hold, without ever listing the cells."""

    def __init__(self, grid: Box) -> None:
        self._grid = grid
        self._places = {axis: {v: n for n, v in enumerate(grid[axis])} for axis in grid}

    def touches(self, box: Box) -> bool:
        return all(not places.keys().isdisjoint(box[axis]) for axis, places in self._places.items())

    def missing(self, boxes: Iterable[Box]) -> list[Box]:
        """Disjoint boxes that hold the cells which `boxes` do not."""
        left = [self._masks(self._grid)]
        for cover in _merged(self._masks(box) for box in boxes):
            left = [piece for masks in left for piece in _without(masks, cover)]
        return [self._box(masks) for masks in _merged(left)]

    def _masks(self, box: Box) -> Masks:
        masks = []
        for axis, places in self._places.items():
            bits = np.zeros(len(places), dtype=bool)
            bits[[places[value] for value in box[axis] if value in places]] = True
            masks.append(int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little"))
        return tuple(masks)

    def _box(self, masks: Masks) -> Box:
        return {
            axis: [v for v, bit in zip(values, f"{mask:b}"[::-1], strict=False) if bit == "1"]
            for (axis, values), mask in zip(self._grid.items(), masks, strict=True)
        }


def _without(masks: Masks, cover: Masks) -> Iterator[Masks]:
    shared = tuple(mine & theirs for mine, theirs in zip(masks, cover, strict=True))
    if not all(shared):
        yield masks
        return
    for n, (mine, theirs) in enumerate(zip(masks, cover, strict=True)):
        if mine & ~theirs:
            yield (*shared[:n], mine & ~theirs, *masks[n + 1 :])


def _merged(boxes: Iterable[Masks]) -> list[Masks]:
    """Joins boxes that differ along one axis only."""
    merged = [masks for masks in boxes if all(masks)]
    for n in reversed(range(len(merged[0]) if merged else 0)):
        joined: dict[Masks, int] = {}
        for masks in merged:
            rest = masks[:n] + masks[n + 1 :]
            joined[rest] = joined.get(rest, 0) | masks[n]
        merged = [(*rest[:n], mask, *rest[n:]) for rest, mask in joined.items()]
    return merged
