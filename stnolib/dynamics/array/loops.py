"""Loops over the discs, for formulas that `simd` turns into vector instructions.

A `for` over `Lanes` runs its body once, while the kernel compiles, and leaves a loop in the machine
code. So the kernel is the same for any number of discs.
"""

from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from stnolib.dynamics.array.layout import DISC_SIZE, SHARED_SIZE, TENSOR_ENTRIES
from stnolib.dynamics.layout import LANES
from stnolib.dynamics.simd import Row, Rows

_ROW = ir.VectorType(ir.DoubleType(), LANES)


class Disc(Rows):
    """One disc's rows."""

    def __init__(self, builder: ir.IRBuilder, data: ir.Value, index: ir.Value) -> None:
        super().__init__(builder, data)
        self.index = index


class Lanes:
    """The rows that the discs share, each disc's own, and the tensors between them."""

    def __init__(
        self, builder: ir.IRBuilder, data: ir.Value, tensors: ir.Value, count: ir.Value
    ) -> None:
        self._builder, self._data, self._tensors, self._count = builder, data, tensors, count
        self.shared = Rows(builder, data)

    def __iter__(self) -> Iterator[Disc]:
        with cgutils.for_range(self._builder, self._count) as loop:
            own = self._entry(self._data, loop.index, DISC_SIZE, SHARED_SIZE)
            yield Disc(self._builder, own, loop.index)

    def tensor(self, one: Disc, other: Disc) -> list[Any]:
        """Its entries, each the same in all lanes."""
        builder = self._builder
        pair = builder.add(builder.mul(one.index, self._count), other.index)
        entries = []
        for entry in range(TENSOR_ENTRIES):
            number = builder.load(self._entry(self._tensors, pair, TENSOR_ENTRIES, entry))
            first = builder.insert_element(_ROW(None), number, cgutils.int32_t(0))
            zeros = ir.VectorType(cgutils.int32_t, LANES)(None)
            entries.append(Row(builder, builder.shuffle_vector(first, first, zeros)))
        return entries

    def carried(self, count: int) -> list[Rows]:
        """Numbers that a loop carries from disc to disc, each as `[0]`. They begin at zero."""
        numbers = []
        for _ in range(count):
            place = cgutils.alloca_once(self._builder, _ROW, zfill=True)
            first = self._builder.bitcast(place, ir.DoubleType().as_pointer())
            numbers.append(Rows(self._builder, first))
        return numbers

    def _entry(self, data: ir.Value, index: ir.Value, stride: int, offset: int) -> ir.Value:
        start = self._builder.mul(index, cgutils.intp_t(stride))
        return self._builder.gep(data, [self._builder.add(start, cgutils.intp_t(offset))])


def over_all_discs(formula: Callable[[Lanes], None]) -> Any:
    """Make `formula` callable from a kernel, on the lanes' flat array and the tensors."""

    def typed(typing_context: Any, lanes: Any, tensors: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
            own = context.make_array(lanes)(context, builder, arguments[0])
            between = context.make_array(tensors)(context, builder, arguments[1])
            count = builder.extract_value(between.shape, 0)
            formula(Lanes(builder, own.data, between.data, count))
            return context.get_dummy_value()

        return types.void(lanes, tensors), emit

    return intrinsic(typed)
