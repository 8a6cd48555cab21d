"""From one value for each device to an interval, and to the parameters that cause its width."""

from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement

import numpy as np

from stnolib.model import Array
from stnolib.model.parameters import with_column

_DEVICES_PER_TERM, _HIGHEST_DEGREE, MOST_DEVICES = 8, 4, 2**14


def intervals(values: Array) -> dict[str, Array]:
    """From (devices, results), with NaN where a device lacks a result."""
    count, ordered = np.isfinite(values).sum(axis=0), np.sort(values, axis=0)
    columns = {"share": count / len(values)}
    for name, share in {"median": 0.5, "low": 0.025, "high": 0.975}.items():
        # Each of n even draws stands in the middle of its nth of the distribution.
        place = np.clip(share * count - 0.5, 0, np.maximum(count - 1, 0))
        below, above = (
            np.take_along_axis(ordered, rounded(place).astype(int)[None], axis=0)[0]
            for rounded in (np.floor, np.ceil)
        )
        columns[name] = below + (place % 1) * (above - below)
    return columns


def causes(draws: Mapping[str, Array], values: Array) -> Iterator[tuple[str, Array]]:
    """For each parameter, the share of each result's variance that it explains by itself.

    That is the fit of a polynomial in all oscillators' values of it, since their difference is
    often what matters. What chance would explain is taken off.
    """
    values = values[:MOST_DEVICES]
    is_known = np.isfinite(values)
    mean = np.where(is_known, values, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    centred = np.where(is_known, values - mean, 0.0)
    total = np.sum(centred**2, axis=0)
    total = np.where(total > 1e-18 * len(values) * mean**2, total, np.nan)
    groups: dict[str, list[Array]] = {}
    for column, own in draws.items():
        if (found := with_column(column)) and np.ptp(own := own[: len(values)]):
            groups.setdefault(found[0].column(), []).append((own - own.mean()) / own.std())
    for column, scores in groups.items():
        basis = _polynomials(np.array(scores))
        explained = np.sum((basis.T @ centred) ** 2, axis=0) / total
        chance = (basis.shape[1] - 1) / (len(values) - 1)
        yield column, np.clip((explained - chance) / (1 - chance), 0, 1)


def _polynomials(scores: Array) -> Array:
    """An orthonormal basis, of as high a degree as the number of devices allows."""
    terms = [np.ones(scores.shape[1])]
    for degree in range(1, _HIGHEST_DEGREE + 1):
        powers = list(combinations_with_replacement(range(len(scores)), degree))
        if degree > 1 and _DEVICES_PER_TERM * (len(terms) + len(powers)) > scores.shape[1]:
            break
        terms += [np.prod(scores[list(each)], axis=0) for each in powers]
    basis, sizes, _ = np.linalg.svd(np.transpose(terms), full_matrices=False)
    return basis[:, sizes > 1e-8 * sizes[0]][:, : scores.shape[1] - 2]
