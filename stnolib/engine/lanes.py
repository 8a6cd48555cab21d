"""What a kernel sees while it is built: named rows, and oscillators to loop over.

`for oscillator in lanes` runs its body once for each of a few oscillators, which then stay in
registers. For an array it runs once, and leaves a loop in the machine code, so that one kernel
serves any number of oscillators.
"""

from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import ir

from stnolib.engine.layout import GROWING_ROWS, LANES, OWN_ROWS, SHARED_ROWS, unrolled_rows
from stnolib.engine.simd import DOUBLE, INDEX, ROW, SINGLE, Row, loop, repeated, value_of
from stnolib.model.equations import MOMENT, of_partner
from stnolib.model.vectors import Real, Vector, named


class Rows:
    """Memory, read and written a row at a time. A new name gets a new row.

    `banks` holds the row at which each bank of lanes begins.
    """

    def __init__(
        self,
        builder: ir.IRBuilder,
        data: ir.Value,
        names: list[str],
        is_single_precision: bool = False,
        banks: Sequence[int] = (0,),
    ) -> None:
        self._builder, self._data, self._names = builder, data, names
        self._is_single, self._banks = is_single_precision, banks
        self._single = ir.VectorType(SINGLE, LANES * len(banks))
        self._copies: dict[str, ir.Value] = {}

    def __getitem__(self, name: str) -> Any:
        copy = self._copy(name)
        return Row(self._builder, self._builder.load(copy)) if copy else self.unrounded(name)

    def unrounded(self, name: str) -> Any:
        parts = [self._builder.load(self._address(name, bank), align=8) for bank in self._banks]
        return Row(self._builder, self._picked(parts, range(LANES * len(parts))))

    def __setitem__(self, name: str, row: Any) -> None:
        if copy := self._copy(name):
            self._builder.store(value_of(row, self._single), copy)
            if name not in self._names:  # No one reads it after the block.
                return
        value = value_of(row, ir.VectorType(DOUBLE, LANES * len(self._banks)))
        for n, bank in enumerate(self._banks):
            part = self._picked([value], range(n * LANES, (n + 1) * LANES))
            self._builder.store(part, self._address(name, bank), align=8)

    def vector(self, name: str) -> Vector:
        return self[f"{name}_x"], self[f"{name}_y"], self[f"{name}_z"]

    def store(self, name: str, vector: Vector) -> None:
        for key, part in named(name, vector).items():
            self[key] = part

    def _copy(self, name: str) -> ir.Value | None:
        """The row in single precision, so that the steps need not round it again and again."""
        if self._is_single and name not in GROWING_ROWS and name not in self._copies:
            with self._builder.goto_entry_block():
                self._copies[name] = self._builder.alloca(self._single)
                first = self.unrounded(name) if name in self._names else 0.0
                self._builder.store(value_of(first, self._single), self._copies[name])
        return self._copies.get(name)

    def _picked(self, parts: list[ir.Value], lanes: range) -> ir.Value:
        """Of one vector, or of two in a line."""
        if len(self._banks) == 1:
            return parts[0]
        mask = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
        return self._builder.shuffle_vector(parts[0], parts[-1], mask)

    def _address(self, name: str, bank: int) -> ir.Value:
        if name not in self._names:
            self._names.append(name)
        first = self._builder.gep(self._data, [INDEX(LANES * (bank + self._names.index(name)))])
        return self._builder.bitcast(first, ROW.as_pointer())


class _Spilled:
    """Stands in for a dict of vectors, where they must outlive a loop's body."""

    def __init__(self, rows: Rows, moments: Rows, constants: dict[str, Any]) -> None:
        self._rows, self._moments, self._constants = rows, moments, constants

    def __getitem__(self, name: str) -> Any:
        rows = self._moments if name == MOMENT else self._rows
        parts = enumerate(self._constants[name])
        return tuple(rows[f"{name} {n}"] if part is None else part for n, part in parts)

    def __setitem__(self, name: str, parts: Any) -> None:
        rows = self._moments if name == MOMENT else self._rows
        self._constants[name] = [None if isinstance(part, Row) else part for part in parts]
        for n, part in enumerate(parts):
            if isinstance(part, Row):
                rows[f"{name} {n}"] = part


class Oscillator(Rows):
    """One oscillator's rows. `held` keeps tuples from one loop of a step to the next."""

    def __init__(self, lanes: "Lanes", index: ir.Value, number: int | None) -> None:
        data = lanes.builder.gep(lanes.own, [lanes.builder.mul(index, lanes.stride)])
        super().__init__(
            lanes.builder, data, lanes.own_names, lanes.is_single_precision, lanes.banks
        )
        self.index, self.number, self._lanes = index, number, lanes
        self.held: Any = {}
        if number is None:
            data = lanes.builder.gep(lanes.moments, [lanes.builder.mul(index, INDEX(3 * LANES))])
            moments = Rows(lanes.builder, data, [f"{MOMENT} {n}" for n in range(3)])
            self.held = _Spilled(self, moments, lanes.spilled)

    @property
    def c(self) -> Any:
        """Its coefficients."""
        live = {name: self[f"{self._lanes.present} {name}"] for name in self._lanes.coefficients}
        return SimpleNamespace(**self._lanes.constants, **live)


class Lanes:
    """`count` is None for an array. `coefficients` differ between lanes, and `constants` do not.

    An array's couplings stand in a table. `links` says which have a column; the others are zero.
    """

    def __init__(
        self,
        function: ir.Function,
        count: int | None,
        coefficients: tuple[str, ...],
        constants: dict[str, float],
        links: dict[str, bool],
        is_single_precision: bool,
        banks: int,
    ) -> None:
        self.builder, self.is_single_precision = (
            ir.IRBuilder(function.append_basic_block()),
            is_single_precision,
        )
        shared, self.own, self._table, self._count, self.stride, self.steps = function.args
        self.step_number = INDEX(0)  # within the block
        self.count, self.constants, self.coefficients = count, constants, list(coefficients)
        self._links = links
        self.present = "c"  # the rows that hold the coefficients of the present block
        self.shared_names = list(SHARED_ROWS)
        self.own_names = [
            *OWN_ROWS,
            *(f"{end} {n}" for end in ("from", "to") for n in coefficients),
        ]
        self.banks = [n * (count or 0) * unrolled_rows(count or 0) for n in range(banks)]
        self.shared = Rows(self.builder, shared, self.shared_names, is_single_precision, self.banks)
        self.spilled: dict[str, Any] = {}
        if count:  # A stride that is known tells LLVM that two oscillators' rows never overlap.
            self.stride = INDEX(unrolled_rows(count) * LANES)
        else:  # Each oscillator reads all the others' moments, so they lie together, on few pages.
            size = self.builder.mul(self._count, INDEX(3 * LANES))
            self.moments = self.builder.alloca(ir.DoubleType(), size)
            self.moments.align = 64
        self.oscillators = [Oscillator(self, INDEX(n), n) for n in range(count or 0)]

    def rounded(self, row: Any) -> Any:
        """To the precision of a step."""
        return row.single() if self.is_single_precision else row

    def __iter__(self) -> Iterator[Oscillator]:
        yield from self.oscillators
        if self.count is None:
            with loop(self.builder, self._count) as index:
                yield Oscillator(self, index, None)

    @property
    def first(self) -> Oscillator:
        return self.oscillators[0] if self.oscillators else Oscillator(self, INDEX(0), None)

    def fold(self, step: Callable[..., Any], *start: Real) -> Any:
        """`step(oscillator, *values)` gives the next values, and this gives the last."""
        if self.count:
            for oscillator in self:
                start = step(oscillator, *start)
            return start
        with self.builder.goto_entry_block():
            places = [self.builder.alloca(ROW) for _ in start]

        def store(values: Any) -> None:
            for place, value in zip(places, values, strict=True):
                self.builder.store(value_of(value), place)

        store(start)
        for oscillator in self:
            store(
                step(oscillator, *(Row(self.builder, self.builder.load(place)) for place in places))
            )
        return [Row(self.builder, self.builder.load(place)) for place in places]

    def total(self, each: Callable[[Oscillator], Real]) -> Real:
        return self._totals(lambda oscillator: [each(oscillator)])[0]

    def _totals(self, each: Callable[[Oscillator], Sequence[Real]]) -> list[Real]:
        """A part that is a plain zero stays one, and costs nothing."""
        if self.count:
            return [sum(parts) for parts in zip(*map(each, self), strict=True)]
        builder, before, places = self.builder, self.builder.block, {}
        for oscillator in self:
            parts = each(oscillator)
            for n in (n for n, part in enumerate(parts) if isinstance(part, Row)):
                with builder.goto_entry_block():
                    places[n] = builder.alloca(ROW)
                with builder.goto_block(before):
                    builder.store(value_of(0.0), places[n])
                builder.store(value_of(Row(builder, builder.load(places[n])) + parts[n]), places[n])
        sums = {n: Row(builder, builder.load(place)) for n, place in places.items()}
        return [sums.get(n, 0.0) for n in range(len(parts))]

    def largest(self, each: Callable[[Oscillator], Any], count: int) -> Any:
        """Of each of `count` numbers that are not negative."""
        return self.fold(
            lambda oscillator, *most: list(map(np.maximum, most, each(oscillator))), *[0.0] * count
        )

    def from_partners(self, one: Oscillator, each: Callable[[Vector, Any], Sequence[Real]]) -> Any:
        """The sums of `each(moment, coefficients)` over the partners of one."""
        if one.number is None:
            return self._totals(lambda other: each(other.held[MOMENT], self._link(one, other)))
        partners, c = (
            self.oscillators[one.number + 1 :] + self.oscillators[: one.number],
            vars(one.c),
        )
        felt = (each(other.held[MOMENT], of_partner(c, n)) for n, other in enumerate(partners))
        return [sum(parts) for parts in zip(*felt, strict=True)]

    def _link(self, one: Oscillator, other: Oscillator) -> Any:
        builder, columns = self.builder, [name for name, is_live in self._links.items() if is_live]
        pair = builder.add(builder.mul(one.index, self._count), other.index)
        first = builder.gep(self._table, [builder.mul(pair, INDEX(len(columns)))])
        live = {
            name: repeated(builder, builder.load(builder.gep(first, [INDEX(n)])))
            for n, name in enumerate(columns)
        }
        return SimpleNamespace(**dict.fromkeys(self._links, 0.0) | live)
