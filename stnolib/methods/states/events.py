"""Where something changes along a branch: narrowing it down, and naming it."""

from collections.abc import Iterator

import numpy as np

from stnolib.methods.states import records as at
from stnolib.methods.states.family import Family
from stnolib.methods.states.following import between
from stnolib.methods.states.newton import solve
from stnolib.methods.states.records import coordinates, is_orbit, is_stable, norms
from stnolib.model import Array

_CUTS, _MOST_ROUNDS = 3, 12  # each round puts so many points into a bracket
# At a fold the branch turns as a real exponent crosses. Rounding may part the two by this much.
_TOGETHER = 0.01


def is_limit(points: Array) -> Array:
    """The end of an orbit's branch that is extrapolated, and so no state."""
    return np.isinf(points["period"]) | (is_orbit(points) & (points["size"] == 0))


def _changes(points: Array) -> Array:
    """The points after which the stability, the direction or the outcome is another."""
    marks = [points[name] for name in ("unstable", "flips", "outcome")]
    differs = np.diff([*marks, points["tangent"][:, -1] > 0], axis=1).any(axis=0)
    return np.flatnonzero(differs & (np.diff(points["branch"]) == 0))


def _gaps(points: Array, first: Array, last: Array) -> Array:
    return norms(coordinates(points[last]) - coordinates(points[first]))


def with_events(family: Family, points: Array) -> Array:
    """Branches with further points, two of which bracket each event and are marked with it."""
    is_stuck = np.zeros(len(points), bool)
    for _ in range(_MOST_ROUNDS):
        rows = _changes(points)
        rows = rows[(_gaps(points, rows, rows + 1) > family.resolution) & ~is_stuck[rows]]
        if not len(rows):
            break
        before, shares = (
            rows.repeat(_CUTS),
            np.tile(np.arange(1, _CUTS + 1) / (_CUTS + 1), len(rows)),
        )
        guess = between(family, points[before], points[before + 1], shares)
        found = solve(family, guess, across=True, iterations=6)
        # Next to a branch point, Newton's method may fall onto the other branch.
        strayed = norms(coordinates(found) - coordinates(guess)) / _gaps(points, before, before + 1)
        is_good = found["is_found"] & (strayed < 0.1)
        is_good &= np.sum(found["tangent"] * guess["tangent"], axis=1) > 0.9
        is_stuck[rows] = ~is_good.reshape(-1, _CUTS).any(axis=1)
        points = np.insert(points, before[is_good] + 1, found[is_good])
        is_stuck = np.insert(is_stuck, before[is_good] + 1, False)
    for first, last in _brackets(points):
        _mark(points[first : last + 1])
    return points


def _brackets(points: Array) -> Iterator[tuple[int, int]]:
    """The first and the last point of each change. A fold's two halves count as one."""
    rows = _changes(points)
    turns = (points["tangent"][rows, -1] > 0) != (points["tangent"][rows + 1, -1] > 0)
    crosses = ((points["flips"][rows] ^ points["flips"][rows + 1]) & 1).astype(bool)
    is_half, gaps = turns != crosses, _gaps(points, rows[:-1], rows[1:])
    joins = (gaps < _TOGETHER) & is_half[:-1] & is_half[1:] & (np.diff(points["branch"][rows]) == 0)
    for group in np.split(rows, np.flatnonzero(~joins) + 1) if len(rows) else ():
        yield int(group[0]), int(group[-1]) + 1


def _mark(bracket: Array) -> None:
    one, other = bracket[0], bracket[-1]
    flips, turns = one["flips"] ^ other["flips"], one["tangent"][-1] * other["tangent"][-1] < 0
    crossing = other["exponents"][np.abs(other["exponents"].real).argmin()]
    if flips & 1 or turns:
        event = at.FOLD if flips & 1 and turns else at.BRANCH_POINT
    elif flips & 2:
        event = at.PERIOD_DOUBLING
    elif one["unstable"] == other["unstable"]:
        event = at.NEW_OUTCOME
    elif crossing.imag == 0:
        event = at.BRANCH_POINT
    else:
        event = at.HOPF if np.isnan(one["period"]) else at.TORUS
    stable = is_stable(bracket[[0, -1]])
    bracket["event"], bracket["changes_stability"] = event, stable[0] != stable[1]
    bracket["uncertainty"] = np.ptp(bracket["position"])
    if one["unstable"] != other["unstable"] and not turns:  # Its exponent tells just where.
        rank = min(one["unstable"], other["unstable"])
        before, after = (each["exponents"][rank].real for each in (one, other))
        share = np.clip(before / (before - after), 0, 1)
        bracket["position"] = one["position"] + share * (other["position"] - one["position"])
    # The tip of a pitchfork is listed on the branch that runs through it.
    is_tip = turns and not flips & 1
    bracket["is_listed"][-int(stable[1])] = event != at.NEW_OUTCOME and not is_tip


def crossings(family: Family, points: Array, member: Array, position: Array) -> tuple[Array, Array]:
    """The states of the branches at some positions of some members, and whose each state is."""
    is_state = ~is_limit(points)
    rows = np.flatnonzero((np.diff(points["branch"]) == 0) & is_state[:-1] & is_state[1:])
    rows = rows[points["position"][rows] != points["position"][rows + 1]]
    ends = np.sort([points["position"][rows], points["position"][rows + 1]], axis=0)
    # Complex numbers sort by their real part first.
    order = np.argsort(wanted := member + 1j * position, kind="stable")
    low, high = points["member"][rows] + 1j * (ends + np.array([[-1e-12], [1e-12]]))
    first, last = np.searchsorted(wanted[order], low), np.searchsorted(wanted[order], high, "right")
    counts = last - first
    rows = rows.repeat(counts)
    whose = order[np.arange(len(rows)) + (first - np.cumsum(counts) + counts).repeat(counts)]
    one, other = points[rows], points[rows + 1]
    share = (position[whose] - one["position"]) / (other["position"] - one["position"])
    for _ in range(2):  # On the cubic, the position is not linear in the share.
        miss = position[whose] - between(family, one, other, share)["position"]
        share = np.clip(share + miss / (other["position"] - one["position"]), 0, 1)
    guess = between(family, one, other, share)
    guess["position"] = position[whose]
    found = solve(family, guess, iterations=12, reach=0.2)
    return found[found["is_found"]], whose[found["is_found"]]


def stable_stretches(points: Array) -> Iterator[Array]:
    """The points of each piece of a branch that is stable, and has one outcome."""
    marks = np.diff([points["branch"], points["outcome"], is_stable(points)], axis=1)
    for piece in np.split(points, np.flatnonzero(marks.any(axis=0)) + 1) if len(points) else ():
        if is_stable(piece[:1])[0]:
            yield piece
