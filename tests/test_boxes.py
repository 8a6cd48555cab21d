"""Tiling and coverage, against plain sets of cells."""

from itertools import product

from devices import SEEDED
from hypothesis import given, settings
from hypothesis import strategies as st

from stnolib.grids.boxes import Coverage, cells_of, size_of, split

axes = st.sets(st.integers(0, 7), min_size=1).map(sorted)
boxes = st.tuples(axes, axes, axes).map(lambda values: dict(zip("abc", values, strict=True)))


def cells(box):
    return list(product(*box.values()))


@SEEDED
@given(boxes, st.integers(1, 100))
def test_pieces_hold_every_cell_once_and_in_order(box, most):
    pieces = list(split(box, most))
    assert [cell for piece in pieces for cell in cells(piece)] == cells(box)
    assert max(map(size_of, pieces)) <= most
    assert list(zip(*cells_of(box).values(), strict=True)) == cells(box)


@SEEDED
@given(boxes)
def test_an_axis_can_be_kept_whole(box):
    assert all(piece["c"] == box["c"] for piece in split(box, 1, whole="c"))


@settings(SEEDED, max_examples=200)
@given(boxes, st.lists(boxes, max_size=6))
def test_exactly_the_cells_that_no_box_holds_are_missing(grid, held):
    coverage = Coverage(grid)
    missing = sorted(cell for box in coverage.missing(held) for cell in cells(box))
    assert missing == sorted(set(cells(grid)).difference(*map(cells, held)))
    for box in held:
        assert coverage.touches(box) == bool(set(cells(box)) & set(cells(grid)))
