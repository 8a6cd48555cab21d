"""What a kernel sees while it is built: named rows, and magnets to loop over.

`for magnet in lanes` runs its body once for each of one or two magnets, which then stay in
registers. For an array it runs once, and leaves a loop in the machine code, so that one kernel
serves any number of magnets.
"""

from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import ir

from stnolib.engine.layout import GROWING_ROWS, LANES, OWN_ROWS, SHARED_ROWS, UNROLLED_ROWS
from stnolib.engine.simd import INDEX, ROW, Row, loop, repeated, value_of
from stnolib.model.vectors import ZERO, Real, Vector, named, scaled

SOURCE = "source"  # the name under which a magnet holds the moment that the others feel


class Rows:
    """Memory, read and written a row at a time. A new name gets a new row."""

    def __init__(
        self, builder: ir.IRBuilder, data: ir.Value, names: list[str], is_single: bool = False
    ) -> None:
        self._builder, self._data, self._names, self._is_single = builder, data, names, is_single

    def __getitem__(self, name: str) -> Any:
        row = self.unrounded(name)
        return row.single() if self._is_single and name not in GROWING_ROWS else row

    def unrounded(self, name: str) -> Any:
        return Row(self._builder, self._builder.load(self._address(name), align=8))

    def __setitem__(self, name: str, row: Any) -> None:
        self._builder.store(value_of(row), self._address(name), align=8)

    def vector(self, name: str) -> Vector:
        return self[f"{name}_x"], self[f"{name}_y"], self[f"{name}_z"]

    def store(self, name: str, vector: Vector) -> None:
        for key, part in named(name, vector).items():
            self[key] = part

    def _address(self, name: str) -> ir.Value:
        if name not in self._names:
            self._names.append(name)
        first = self._builder.gep(self._data, [INDEX(LANES * self._names.index(name))])
        return self._builder.bitcast(first, ROW.as_pointer())


class _Spilled:
    """Stands in for a dict of vectors, where they must outlive a loop's body."""

    def __init__(self, rows: Rows, sources: Rows, constants: dict[str, Any]) -> None:
        self._rows, self._sources, self._constants = rows, sources, constants

    def __getitem__(self, name: str) -> Any:
        rows = self._sources if name == SOURCE else self._rows
        parts = enumerate(self._constants[name])
        return tuple(rows[f"{name} {n}"] if part is None else part for n, part in parts)

    def __setitem__(self, name: str, parts: Any) -> None:
        rows = self._sources if name == SOURCE else self._rows
        self._constants[name] = [None if isinstance(part, Row) else part for part in parts]
        for n, part in enumerate(parts):
            if isinstance(part, Row):
                rows[f"{name} {n}"] = part


class Magnet(Rows):
    """One magnet's rows. `held` keeps tuples from one loop of a step to the next."""

    def __init__(self, lanes: "Lanes", index: ir.Value, number: int | None) -> None:
        data = lanes.builder.gep(lanes.own, [lanes.builder.mul(index, lanes.stride)])
        super().__init__(lanes.builder, data, lanes.own_names, lanes.is_single)
        self.index, self.number, self._lanes = index, number, lanes
        self.held: Any = {}
        if number is None:
            data = lanes.builder.gep(lanes.sources, [lanes.builder.mul(index, INDEX(3 * LANES))])
            sources = Rows(lanes.builder, data, [f"{SOURCE} {n}" for n in range(3)])
            self.held = _Spilled(self, sources, lanes.spilled)

    @property
    def c(self) -> Any:
        """Its coefficients."""
        live = {name: self[f"{self._lanes.present} {name}"] for name in self._lanes.coefficients}
        return SimpleNamespace(**self._lanes.constants, **live)


class Lanes:
    """`count` is None for an array. `numbers` differ between lanes, and `constants` do not."""

    def __init__(
        self,
        function: ir.Function,
        count: int | None,
        numbers: tuple[str, ...],
        constants: dict[str, float],
        is_single: bool,
    ) -> None:
        self.builder, self.is_single = ir.IRBuilder(function.append_basic_block()), is_single
        shared, self.own, self._tensors, self._count, self.stride, self.steps = function.args
        self.step_number = INDEX(0)  # within the block
        self.count, self.constants, self.coefficients = count, constants, list(numbers)
        self.present = "c"  # the rows that hold the coefficients of the present block
        self.shared_names = list(SHARED_ROWS)
        self.own_names = [*OWN_ROWS, *(f"{end} {n}" for end in ("from", "to") for n in numbers)]
        self.shared = Rows(self.builder, shared, self.shared_names, is_single)
        self.spilled: dict[str, Any] = {}
        if count:  # A stride that is known tells LLVM that two magnets' rows never overlap.
            self.stride = INDEX(UNROLLED_ROWS * LANES)
        else:  # Each magnet reads all the others' moments, so they lie together, on few pages.
            size = self.builder.mul(self._count, INDEX(3 * LANES))
            self.sources = self.builder.alloca(ir.DoubleType(), size)
            self.sources.align = 64
        self.magnets = [Magnet(self, INDEX(n), n) for n in range(count or 0)]

    def rounded(self, row: Any) -> Any:
        """To the precision of a step."""
        return row.single() if self.is_single else row

    def __iter__(self) -> Iterator[Magnet]:
        yield from self.magnets
        if self.count is None:
            with loop(self.builder, self._count) as index:
                yield Magnet(self, index, None)

    @property
    def first(self) -> Magnet:
        return self.magnets[0] if self.magnets else Magnet(self, INDEX(0), None)

    def fold(self, step: Callable[..., Any], *start: Real) -> Any:
        """`step(magnet, *values)` gives the next values; this gives those after the last magnet."""
        if self.count:
            for magnet in self:
                start = step(magnet, *start)
            return start
        with self.builder.goto_entry_block():
            places = [self.builder.alloca(ROW) for _ in start]

        def store(values: Any) -> None:
            for place, value in zip(places, values, strict=True):
                self.builder.store(value_of(value), place)

        store(start)
        for magnet in self:
            store(step(magnet, *(Row(self.builder, self.builder.load(place)) for place in places)))
        return [Row(self.builder, self.builder.load(place)) for place in places]

    def total(self, each: Callable[[Magnet], Real]) -> Real:
        return self.fold(lambda magnet, total: [total + each(magnet)], 0.0)[0]

    def largest(self, each: Callable[[Magnet], Any], count: int) -> Any:
        """Of each of `count` numbers that are not negative."""
        return self.fold(
            lambda magnet, *most: list(map(np.maximum, most, each(magnet))), *[0.0] * count
        )

    def dipolar(self, magnet: Magnet) -> Vector:
        """The field of all others, from what they hold as SOURCE."""
        c = magnet.c
        if magnet.number is not None:
            x, y, z = self.magnets[1 - magnet.number].held[SOURCE] if self.count == 2 else ZERO
            return c.coupling_x * x, c.coupling_y * y, c.coupling_z * z

        def gathered(other: Magnet, *sums: Real) -> list[Real]:
            # Each product has a sum of its own, so that none waits for another.
            (xx, yy, zz, xy), (x, y, z) = self._tensor(magnet, other), other.held[SOURCE]
            products = (xx * x, xy * y, xy * x, yy * y, zz * z)
            return [total + product for total, product in zip(sums, products, strict=True)]

        sums = self.fold(gathered, *[0.0] * 5)
        return scaled(c.gain, (sums[0] + sums[1], sums[2] + sums[3], sums[4]))

    def _tensor(self, one: Magnet, other: Magnet) -> list[Row]:
        builder = self.builder
        pair = builder.add(builder.mul(one.index, self._count), other.index)
        first = builder.gep(self._tensors, [builder.mul(pair, INDEX(4))])
        return [repeated(builder, builder.load(builder.gep(first, [INDEX(n)]))) for n in range(4)]
