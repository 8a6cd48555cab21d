"""95 % intervals for the share of a scrambled Sobol sequence that falls into a set.

Sobol points are more even than random ones, by a margin that depends on the set. Each block of 2^m
consecutive points is itself an even sample, so the scatter between blocks measures that margin.
benchmarks/basin_coverage.py measures how often the intervals hold the truth.
"""

import numpy as np

from stnolib.model import Array

_FEWEST_BLOCKS = 16
_TAIL = 0.025
# Blocks that all hold the same count still leave the total in doubt by half a start.
_LEAST_VARIANCE = 0.25


def binomial_interval(count: Array, total: int) -> tuple[Array, Array]:
    """Clopper and Pearson's, for independent starts."""
    from scipy.special import betaincinv

    low = betaincinv(np.maximum(count, 1), total - count + 1, _TAIL)
    high = betaincinv(count + 1, np.maximum(total - count, 1), 1 - _TAIL)
    return np.where(count > 0, low, 0.0), np.where(count < total, high, 1.0)


def share_interval(is_in: Array) -> tuple[Array, Array]:
    """The lower and upper bound for each row, which lists the points in the sequence's order."""
    from scipy.special import betaincinv, ndtri, stdtrit

    total, count = is_in.shape[1], is_in.sum(axis=1)
    low, high = binomial_interval(count, total)
    # With few starts, or none on one side, the blocks say nothing about the margin.
    mixed = (count > 0) & (count < total)
    if total < 2 * _FEWEST_BLOCKS or not mixed.any():
        return low, high

    size = 2 ** ((total // _FEWEST_BLOCKS).bit_length() - 1)
    blocks = total // size
    counts = is_in[mixed, : blocks * size].reshape(-1, blocks, size).sum(axis=2)
    student = stdtrit(blocks - 1, _TAIL) / ndtri(_TAIL)
    # What is left over after the last block scatters about as much as a whole one.
    variance = counts.var(axis=1, ddof=1) * np.ceil(total / size) * student**2 + _LEAST_VARIANCE
    # Jeffreys' interval, for as many independent starts as would scatter that much.
    share = count[mixed] / total
    effective = total**2 * share * (1 - share) / variance
    shape = (share * effective + 0.5, (1 - share) * effective + 0.5)
    low[mixed], high[mixed] = betaincinv(*shape, _TAIL), betaincinv(*shape, 1 - _TAIL)
    return low, high


def interval_in_doubt(is_in: Array, is_unresolved: Array) -> tuple[Array, Array]:
    """The same where some runs are unresolved. They might be in, so they raise the upper bound."""
    low, high = share_interval(is_in)
    rows = is_unresolved.any(axis=1)
    high[rows] = np.maximum(high[rows], share_interval((is_in | is_unresolved)[rows])[1])
    return low, high
