"""The rows that a kernel works on, as NumPy and numba see them."""

from collections.abc import Sequence

import numpy as np

from stnolib.engine.compiling import compiled
from stnolib.engine.kernel import Structure
from stnolib.engine.layout import LANES, OWN_ROWS, SHARED_ROWS, unrolled_rows
from stnolib.model import Array
from stnolib.model.system import System

_ROW_BYTES = 8 * LANES


def _aligned_zeros(*shape: int) -> Array:
    """They begin on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    padded = np.zeros(size + 8)
    offset = (-padded.ctypes.data % 64) // 8
    return padded[offset : offset + size].reshape(shape)


def _lane_records(names: Sequence[str]) -> np.dtype[np.void]:
    """One lane's numbers as a record. Those of the next lane begin one number on."""
    offsets = [_ROW_BYTES * n for n in range(len(names))]
    return np.dtype({"names": names, "formats": [float] * len(names), "offsets": offsets})


_SHARED, _OWN = _lane_records(SHARED_ROWS), _lane_records(OWN_ROWS)


class Memory:
    """`shared[lane]` and `own[lane, oscillator]` are records of the rows that `layout` names.

    They are those of the first of the `banks`, which in double precision is the only one.
    """

    def __init__(self, structure: Structure, system: System) -> None:
        self.kernel = compiled(structure)  # type: ignore[arg-type]
        columns = [system.between(system.links[name]) for name, live in structure.links if live]
        self._table, count = np.stack(columns or [np.zeros(1)], axis=-1), system.count
        # An odd stride spreads an array's oscillators over all sets of the cache.
        rows = unrolled_rows(count) if structure.oscillators else len(self.kernel.own_rows) | 1
        if len(self.kernel.own_rows) > rows:
            raise ValueError("The terms have outgrown `unrolled_rows`. Raise it.")
        banks = structure.banks
        # A second bank follows at the same distance in both. The kernel counts on that.
        shared_count = count * rows if banks > 1 else len(self.kernel.shared_rows)
        shared_rows = _aligned_zeros(banks, shared_count, LANES)
        own_rows = _aligned_zeros(banks, count, rows, LANES)
        strides = (count * rows * _ROW_BYTES, 8, rows * _ROW_BYTES)
        shared: Array = np.ndarray((banks, LANES), _SHARED, shared_rows, strides=strides[:2])
        own: Array = np.ndarray((banks, LANES, count), _OWN, own_rows, strides=strides)
        self.banks = (shared, own, shared_rows, own_rows)
        self.shared, self.own, self.shared_rows, self.own_rows = (each[0] for each in self.banks)
        places = (each.ctypes.data for each in (self.shared_rows, self.own_rows, self._table))
        self.call = (self.kernel.address, *places, count, rows * LANES)

    def row(self, name: str) -> Array:
        """A view of any row of the kernel: [lane] if it is shared, else [oscillator, lane]."""
        if name in self.kernel.shared_rows:
            return self.shared_rows[self.kernel.shared_rows.index(name)]
        return self.own_rows[:, self.kernel.own_rows.index(name)]
