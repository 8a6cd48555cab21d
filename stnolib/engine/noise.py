"""Random numbers in all lanes at once, from a counter in each (SplitMix64).

A lane's numbers follow from its first count alone. The counter's 64 bits live in a row of floats.
"""

import math
from typing import Any

from llvmlite import ir

from stnolib.engine.lanes import Rows
from stnolib.engine.layout import LANES
from stnolib.engine.simd import ROW, Row
from stnolib.model.vectors import Real, Vector

_WORDS = ir.VectorType(ir.IntType(64), LANES)
_STRIDE = 0x9E3779B97F4A7C15
_MIXERS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_BITS = 21  # for each of a word's three numbers
_TWO = 0x4000000000000000  # as a float; with any mantissa, it lies in [2, 4)

# For u uniform in (−1, 1), u (a + b u²) shares its first five moments with a unit Gaussian.
# A weak scheme of second order needs no more.
_CUBIC = 2.9095674098607636  # b/a, at which the kurtosis is 3
_LINEAR = 1 / math.sqrt(1 / 3 + 2 * _CUBIC / 5 + _CUBIC**2 / 7)


def _words(value: int) -> ir.Constant:
    return _WORDS([value] * LANES)


def _next_word(shared: Rows) -> tuple[ir.IRBuilder, ir.Value]:
    row = shared["counter"]
    emit = row.builder
    word = emit.add(emit.bitcast(row.value, _WORDS), _words(_STRIDE))
    shared["counter"] = Row(emit, emit.bitcast(word, ROW))
    for shift, factor in _MIXERS:
        word = emit.mul(emit.xor(word, emit.lshr(word, _words(shift))), _words(factor))
    return emit, emit.xor(word, emit.lshr(word, _words(31)))


def random_vector(shared: Rows, size: Real) -> Vector:
    """Three independent numbers of standard deviation `size`. Advances the counter's row."""
    emit, word = _next_word(shared)
    linear, cubic = size * _LINEAR, size * (_LINEAR * _CUBIC)

    def number(place: int) -> Any:
        bits = emit.and_(emit.lshr(word, _words(place * _BITS)), _words(2**_BITS - 1))
        bits = emit.or_(emit.shl(bits, _words(52 - _BITS)), _words(_TWO))
        u = Row(emit, emit.bitcast(bits, ROW)) - (3 - 2.0**-_BITS)
        return u * (linear + cubic * (u * u))

    return (number(0), number(1), number(2))
