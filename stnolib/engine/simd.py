"""Plain formulas as vector instructions.

A formula is called once, while its kernel is built, on stand-ins that write down its arithmetic as
LLVM operations on whole rows. LLVM fits a row into the widest registers of any CPU. Unlike a loop
over the lanes, this cannot fail to vectorize. What is multiplied by a plain 0.0 is never written.
Rows in single precision stay so among themselves and with plain numbers; a double one widens them.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from stnolib.engine.layout import LANES

DOUBLE, SINGLE = ir.DoubleType(), ir.FloatType()
ROW = ir.VectorType(DOUBLE, LANES)
INDEX = ir.IntType(64)
_OPERATORS = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "truediv"}
_POINTER = ir.DoubleType().as_pointer()
# A kernel takes the shared rows, the oscillators' rows and an array's couplings; then the count of
# oscillators, of each one's numbers, and of steps.
SIGNATURE = ir.FunctionType(ir.VoidType(), [_POINTER] * 3 + [INDEX] * 3)


def _is(number: Any, value: float) -> bool:
    return not isinstance(number, Row) and number == value


class Row:
    """A number in each lane. It takes + − * / < >, abs, np.sqrt, rint, minimum and maximum."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value, factors: Any = None) -> None:
        self.builder, self.value, self.factors = builder, value, factors

    def __add__(self, other: Any) -> Any:
        if _is(other, 0):
            return self
        # Products are fused here and not by the optimizer, so that all lanes round alike.
        for product, rest in ((other, self), (self, other)):
            if isinstance(product, Row) and product.factors and _widest(product, rest) is product:
                return self._apply("fmuladd", *product.factors, rest)
        return Row(self.builder, self.builder.fadd(*_alike(self, other)))

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Row) and other in (0, 1, -1):
            return 0.0 if other == 0 else self if other == 1 else -self
        if _is(other, 2):  # a step runs out of multipliers, not of adders
            return Row(self.builder, self.builder.fadd(self.value, self.value))
        return Row(self.builder, self.builder.fmul(*_alike(self, other)), (self, other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Row":
        factors = self.factors and (-self.factors[0], self.factors[1])
        return Row(self.builder, self.builder.fneg(self.value), factors)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __pow__(self, power: int) -> Any:
        if power != int(power) or power < 1:
            raise TypeError("Lanes take whole powers from 1. Use np.sqrt or a division.")
        return self if power == 1 else self * self ** (power - 1)

    def __truediv__(self, other: Any) -> Any:
        if not isinstance(other, Row):
            return self * (1 / other)
        return Row(self.builder, self.builder.fdiv(*_alike(self, other)))

    def __rtruediv__(self, other: Any) -> Any:
        if _is(other, 0):
            return 0.0
        return Row(self.builder, self.builder.fdiv(*_alike(other, self)))

    def __abs__(self) -> "Row":
        return self._apply("fabs", self)

    def __lt__(self, other: Any) -> "Row":
        return Row(self.builder, self.builder.fcmp_ordered("<", *_alike(self, other)))

    def __gt__(self, other: Any) -> "Row":
        return Row(self.builder, self.builder.fcmp_ordered(">", *_alike(self, other)))

    def __bool__(self) -> bool:
        raise TypeError("Lanes cannot branch. Use where, np.minimum or np.maximum.")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> Any:
        if ufunc in (np.sqrt, np.rint):
            return self._apply(ufunc.__name__, self)
        if ufunc.__name__ not in (*_OPERATORS, "minimum", "maximum"):
            raise TypeError(f"Lanes have no np.{ufunc.__name__}. Use + − * / and np.sqrt.")
        one, other = (each if isinstance(each, Row) else float(each) for each in operands)
        if ufunc in (np.minimum, np.maximum):
            return where(one < other if ufunc is np.minimum else one > other, one, other)
        # A NumPy scalar stood on the left.
        return getattr(self, f"__r{_OPERATORS[ufunc.__name__]}__")(one)

    def _apply(self, name: str, *operands: Any) -> "Row":
        values, module = _alike(*operands), self.builder.module
        kind = values[0].type
        name = f"llvm.{name}.v{kind.count}f{64 if kind.element == DOUBLE else 32}"
        signature = ir.FunctionType(kind, [kind] * len(values))
        function = module.globals.get(name) or ir.Function(module, signature, name)
        return Row(self.builder, self.builder.call(function, values))

    def single(self) -> "Row":
        return Row(self.builder, value_of(self, ir.VectorType(SINGLE, self.value.type.count)))


def _widest(*numbers: Any) -> Row | None:
    """The first of the rows with the highest precision."""
    rows = [each for each in numbers if isinstance(each, Row)]
    return max(rows, key=lambda row: row.value.type.element == DOUBLE, default=None)


def _alike(*numbers: Any, lanes: int = LANES) -> list[ir.Value]:
    widest = _widest(*numbers)
    kind = ir.VectorType(DOUBLE, lanes) if widest is None else widest.value.type
    return [value_of(each, kind) for each in numbers]


def value_of(number: Any, kind: ir.VectorType = ROW) -> ir.Value:
    if not isinstance(number, Row):
        return _constant(float(number), kind.element == DOUBLE, kind.count)
    convert = number.builder.fpext if kind.element == DOUBLE else number.builder.fptrunc
    return number.value if number.value.type == kind else convert(number.value, kind)


@cache
def _constant(number: float, is_double: bool, lanes: int) -> ir.Value:
    if number and not is_double:  # A tiny constant guards a division, and must not become zero.
        number = math.copysign(max(abs(number), 1e-30), number)
    return ir.VectorType(DOUBLE if is_double else SINGLE, lanes)([number] * lanes)


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Each lane's own choice. Both sides are computed."""
    builder, sides = condition.builder, _alike(if_true, if_false, lanes=condition.value.type.count)
    return Row(builder, builder.select(condition.value, *sides))


def repeated(builder: ir.IRBuilder, number: ir.Value) -> Row:
    """One number in all lanes."""
    first = builder.insert_element(ROW(None), number, ir.IntType(32)(0))
    zeros = ir.VectorType(ir.IntType(32), LANES)(None)
    return Row(builder, builder.shuffle_vector(first, first, zeros))


@contextmanager
def loop(builder: ir.IRBuilder, count: ir.Value) -> Iterator[ir.Value]:
    """Its body is written once, and runs `count` times, which must be at least 1."""
    before, body = builder.block, builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index = builder.phi(INDEX)
    index.add_incoming(INDEX(0), before)
    yield index
    following = builder.add(index, INDEX(1))
    index.add_incoming(following, builder.block)
    after = builder.append_basic_block()
    builder.cbranch(builder.icmp_signed("<", following, count), body, after)
    builder.position_at_end(after)


def every_second(builder: ir.IRBuilder, index: ir.Value) -> Any:
    """A context whose body runs only where a loop's index is odd."""
    return builder.if_then(builder.trunc(index, ir.IntType(1)))
