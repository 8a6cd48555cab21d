"""Plain formulas as vector instructions.

A formula is called once, while its kernel compiles, on stand-ins that write down its arithmetic as
LLVM operations on whole rows. LLVM fits a row into the widest registers of any CPU. Unlike a loop
over the lanes, this cannot fail to vectorize, and numba has nothing to infer or to inline.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from stnolib.dynamics.layout import LANES

_ROW = ir.VectorType(ir.DoubleType(), LANES)


class Row:
    """A number in each lane. It takes + − * / < >, abs, and numpy's sqrt, minimum and maximum."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value, factors: Any = None) -> None:
        self.builder, self.value, self.factors = builder, value, factors

    def __add__(self, other: Any) -> "Row":
        # Products are fused here and not by the optimizer, so that all lanes round alike.
        for product, rest in ((other, self), (self, other)):
            if isinstance(product, Row) and product.factors:
                return self._apply("fmuladd", *product.factors, rest)
        return Row(self.builder, self.builder.fadd(self.value, _value(other)))

    def __mul__(self, other: Any) -> "Row":
        if other == 2:  # a step runs out of multipliers, not of adders
            return Row(self.builder, self.builder.fadd(self.value, self.value))
        return Row(self.builder, self.builder.fmul(self.value, _value(other)), (self, other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Row":
        factors = self.factors and (-self.factors[0], self.factors[1])
        return Row(self.builder, self.builder.fneg(self.value), factors)

    def __sub__(self, other: Any) -> "Row":
        return self + -other

    def __rsub__(self, other: Any) -> "Row":
        return -self + other

    def __truediv__(self, other: Any) -> "Row":
        if not isinstance(other, Row):
            return self * (1 / other)
        return Row(self.builder, self.builder.fdiv(self.value, other.value))

    def __rtruediv__(self, other: Any) -> "Row":
        return Row(self.builder, self.builder.fdiv(_value(other), self.value))

    def __abs__(self) -> "Row":
        return self._apply("fabs", self)

    def __lt__(self, other: Any) -> "Row":
        return Row(self.builder, self.builder.fcmp_ordered("<", self.value, _value(other)))

    def __gt__(self, other: Any) -> "Row":
        return Row(self.builder, self.builder.fcmp_ordered(">", self.value, _value(other)))

    def __bool__(self) -> bool:
        raise TypeError("Lanes cannot branch. Use where, np.minimum or np.maximum.")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> Any:
        if ufunc is np.sqrt:
            return self._apply("sqrt", self)
        if ufunc in (np.minimum, np.maximum):
            one, other = operands
            return where(one < other if ufunc is np.minimum else one > other, one, other)
        return NotImplemented

    def _apply(self, name: str, *operands: Any) -> "Row":
        signature = ir.FunctionType(_ROW, [_ROW] * len(operands))
        name = f"llvm.{name}.v{LANES}f64"
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return Row(self.builder, self.builder.call(function, [_value(x) for x in operands]))


def _value(number: Any) -> ir.Value:
    return number.value if isinstance(number, Row) else _ROW([float(number)] * LANES)


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Each lane's own choice. Both sides are computed."""
    builder = condition.builder
    return Row(builder, builder.select(condition.value, _value(if_true), _value(if_false)))


class Rows:
    """A flat array, read and written a row at a time: an index is the offset of a row."""

    def __init__(self, builder: ir.IRBuilder, data: ir.Value) -> None:
        self._builder, self._data = builder, data

    def __getitem__(self, offset: int) -> Any:
        return Row(self._builder, self._builder.load(self._address(offset), align=8))

    def __setitem__(self, offset: int, row: Any) -> None:
        self._builder.store(_value(row), self._address(offset), align=8)

    def _address(self, offset: int) -> ir.Value:
        first = self._builder.gep(self._data, [cgutils.intp_t(offset)])
        return self._builder.bitcast(first, _ROW.as_pointer())


def _repeated(builder: ir.IRBuilder, number: ir.Value) -> Row:
    first = builder.insert_element(_ROW(None), number, cgutils.int32_t(0))
    zeros = ir.VectorType(cgutils.int32_t, LANES)(None)
    return Row(builder, builder.shuffle_vector(first, first, zeros))


def _align_stack(builder: ir.IRBuilder) -> None:
    """Keep spilled registers within cache lines. LLVM does so only for a local that asks for it."""
    with builder.goto_entry_block():
        local = builder.alloca(ir.DoubleType())
        local.align = 64
        # No instruction, but a use that keeps the local.
        builder.asm(ir.FunctionType(ir.VoidType(), [local.type]), "", "r", [local], True)


def in_all_lanes(formula: Callable[[Rows, Any], None]) -> Any:
    """Make `formula(rows, settings)` callable from a kernel, on a flat array and a named tuple.

    The formula sees the tuple's floats as rows, and its other fields as None.
    """

    def typed(typing_context: Any, array: Any, settings: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
            _align_stack(builder)
            fields = zip(settings, cgutils.unpack_tuple(builder, arguments[1]), strict=True)
            shared = [
                _repeated(builder, x) if kind == types.float64 else None for kind, x in fields
            ]
            data = context.make_array(array)(context, builder, arguments[0]).data
            formula(Rows(builder, data), settings.instance_class(*shared))
            return context.get_dummy_value()

        return types.void(array, settings), emit

    return intrinsic(typed)
