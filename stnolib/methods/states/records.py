"""A state as a record. Arrays of them are what all of this package hands about."""

from collections.abc import Callable
from functools import cache

import numpy as np

from stnolib.engine import layout
from stnolib.model import Array
from stnolib.model.kind import Kind

# What happens at a point of a branch: a bifurcation, or else what the comment says.
BIFURCATIONS = ("fold", "hopf", "homoclinic", "period-doubling", "torus", "branch-point")
NOTHING, FOLD, HOPF, HOMOCLINIC, PERIOD_DOUBLING, TORUS, BRANCH_POINT = range(7)
NEW_OUTCOME = 7  # an oscillator begins or ceases to count as precessing
END_OF_RANGE, LOOP, LOST = 8, 9, 10  # the branch ends with the range, closes, or cannot be followed


@cache
def record_of(count: int) -> np.dtype[np.void]:
    """For `count` oscillators. Times are reduced."""
    return np.dtype(
        [
            ("member", int),  # of the family
            ("position", float),  # along the family's parameter
            ("state", float, (count, 3)),  # the fixed point, or a point of the orbit
            ("period", float),  # NaN for a fixed point
            ("laps", int),  # periods of the source in one of the orbit; 0 with no source
            ("steps", int),  # that integrate one period well enough
            ("is_found", bool),
            ("iterations", int),
            # Eigenvalues, or the logarithms of the multipliers, by falling real part. An orbit's
            # own direction counts as a multiplier of 0.
            ("exponents", complex, (2 * count,)),
            ("unstable", int),  # how many of them grow
            ("flips", int),  # 1 if an odd number of those are real, plus 2 if negative multipliers
            ("tangent", float, (3 * count + 2,)),  # of the branch: state, log period and position
            ("outcome", int),
            ("nearness", float),  # to the nearest limit of its model, which lies at 1
            ("limit", int),  # which that is, as an index of `layout.REASONS`
            ("mode", int),  # of a fixed point, by rising frequency from 1; 0 is the least damped
            ("mean", float, (count, 3)),
            ("covariance", float, (count, 3, 3)),  # of each oscillator's state with the next one's
            ("size", float),  # the root of the summed variances
            ("turns", float, (count,)),  # in a period; 0 for one that does not count as precessing
            ("slowness", float),  # its lowest speed, over its highest
            ("branch", int),
            ("event", int),
            ("uncertainty", float),  # of an event's position
            ("is_listed", bool),  # of the two points that bracket a bifurcation, one is
            ("changes_stability", bool),
        ]
    )


def guesses(member: Array, position: Array | float, state: Array) -> Array:
    """Of fixed points. With a period they are guesses of orbits."""
    records = np.zeros(len(state), record_of(state.shape[1]))
    records["member"], records["position"], records["state"] = member, position, state
    records["period"] = records["exponents"] = np.nan
    records["tangent"][:, -1] = 1.0
    return records


def is_orbit(records: Array) -> Array:
    return ~np.isnan(records["period"])


def is_stable(records: Array) -> Array:
    return records["is_found"] & (records["unstable"] == 0)


def passed_limit(kind: Kind, nearness: Array, beyond: float = 1.0) -> Array:
    """The index in `layout.REASONS` of the limit that is passed the farthest, or else 0.

    A state that has run away to no number has passed the first.
    """
    nearness = np.where(np.isnan(nearness), np.finfo(float).max, nearness)
    reasons = layout.REASONS.index(kind.limits[0]) + nearness.argmax(axis=-1)
    return np.where(nearness.max(axis=-1) >= beyond, reasons, 0)


def mark_limits(kind: Kind, records: Array, nearness: Array) -> None:
    """States beyond a limit of their model are outside."""
    records["nearness"] = np.nan_to_num(nearness.max(axis=-1), nan=np.inf)
    records["limit"] = passed_limit(kind, nearness, 0.0)
    records["outcome"][records["nearness"] >= 1] = layout.OUTSIDE


def coordinates(records: Array) -> Array:
    """Those that a tangent is a direction in."""
    place = np.empty(records["tangent"].shape)
    place[:, :-2] = records["state"].reshape(place[:, :-2].shape)
    place[:, -2] = np.where(
        is_orbit(records) & (records["laps"] == 0), np.log(records["period"]), 0
    )
    place[:, -1] = records["position"]
    return place


def norms(vectors: Array) -> Array:
    """Over all axes but the first."""
    return np.sqrt(np.sum(vectors * vectors, axis=tuple(range(1, vectors.ndim))))


def are_same(one: Array, other: Array) -> Array:
    """Whether states at one point are one, wherever on an orbit each is held."""
    slack = 1e-6 + 0.01 * one["size"]
    return (
        (is_orbit(one) == is_orbit(other))
        & ~(np.abs(one["period"] / other["period"] - 1) > 1e-4)
        & (one["unstable"] == other["unstable"])
        & (norms(one["mean"] - other["mean"]) < slack)
        & (norms(one["covariance"] - other["covariance"]) < slack * (one["size"] + 1e-6))
    )


def distinct(
    records: Array, point: Array, alike: Callable[[Array, Array], Array] = are_same
) -> Array:
    """The rows of the first of each set of states that share a `point` and are alike."""
    order = np.argsort(point, kind="stable")
    kept, left = [order[:0]], order
    while len(left):
        is_first = np.diff(point[left], prepend=-1) != 0
        first = left[is_first][np.cumsum(is_first) - 1]
        kept.append(left[is_first])
        left = left[~is_first & ~alike(records[left], records[first])]
    rows = np.sort(np.concatenate(kept))
    return rows[np.argsort(point[rows], kind="stable")]
