"""Further points on branches, until straight lines between them give frequency and means."""

import numpy as np

from stnolib.methods.states import records as at
from stnolib.methods.states.events import is_limit, with_events
from stnolib.methods.states.family import Family
from stnolib.methods.states.following import between
from stnolib.methods.states.linear import TURN
from stnolib.methods.states.newton import solve
from stnolib.methods.states.records import coordinates, is_orbit, norms
from stnolib.model import Array

# A step is halved while its middle is this far off the straight line. Its halves are then closer.
_FREQUENCY, _MEAN = 1e-3, 2e-3
_MOST_ROUNDS = 10


def frequencies_GHz(family: Family, points: Array) -> Array:
    """An orbit's, or at rest the least damped mode's. At a Hopf point, the undamped one's."""
    rates = points["exponents"]
    mode = np.where(points["event"] == at.HOPF, np.abs(rates.real).argmin(axis=1), 0)
    turns = np.maximum(np.abs(points["turns"]).max(axis=1), 1)
    resonance = np.abs(rates[np.arange(len(points)), mode].imag)
    omega = np.where(is_orbit(points), TURN * turns / points["period"], resonance)
    return omega * family.device(points).frequency_unit_GHz


def densified(family: Family, points: Array) -> Array:
    """Every new point is solved for."""
    is_open, has_news = np.ones(len(points), bool), False  # of the step after each point
    for _ in range(_MOST_ROUNDS):
        rows = np.flatnonzero(is_open[:-1] & _can_be_halved(family, points))
        if not len(rows):
            break
        one, other = points[rows], points[rows + 1]
        guess = between(family, one, other, np.full(len(rows), 0.5))
        middle = solve(family, guess, across=True, iterations=7)
        # Next to a branch point, Newton's method may fall onto the other branch.
        strayed = norms(coordinates(middle) - coordinates(guess))
        is_good = strayed < 0.1 * norms(coordinates(other) - coordinates(one))
        is_good &= middle["is_found"] & (np.sum(middle["tangent"] * guess["tangent"], axis=1) > 0.9)
        is_good &= (middle["unstable"] == one["unstable"]) | ~_is_blurred(middle)
        rows, one, middle, other = rows[is_good], one[is_good], middle[is_good], other[is_good]
        is_open[:] = False
        if len(rows):
            is_open[rows] = _is_bent(family, one, middle, other)
        has_news |= bool((middle["unstable"] != one["unstable"]).any())
        points, is_open = (
            np.insert(points, rows + 1, middle),
            np.insert(is_open, rows + 1, is_open[rows]),
        )
    # A new point may lie between two bifurcations that one step had passed.
    return with_events(family, points) if has_news else points


def _is_blurred(points: Array) -> Array:
    """Beside so large a multiplier, the others are lost in rounding."""
    return is_orbit(points) & (points["exponents"][:, 0].real > np.log(1e3))


def _can_be_halved(family: Family, points: Array) -> Array:
    """The steps between two states of one branch that pass no bifurcation."""
    is_state = ~is_limit(points)
    is_alike = ~np.diff([points[name] for name in ("branch", "unstable", "flips")]).any(axis=0)
    is_long = np.abs(np.diff(points["position"])) > family.resolution
    return is_state[:-1] & is_state[1:] & is_alike & is_long


def _is_bent(family: Family, one: Array, middle: Array, other: Array) -> Array:
    low, value, high = map(family.value, (one, middle, other))
    share = (value - low) / (high - low)
    first, frequency, last = (frequencies_GHz(family, each) for each in (one, middle, other))
    is_bent = np.abs(first + share * (last - first) - frequency) > _FREQUENCY * frequency
    is_bent &= is_orbit(middle) | (middle["unstable"] == 0)
    for name in ("mean", "size"):
        line = one[name] + (share * (other[name] - one[name]).T).T
        is_bent |= norms(line - middle[name]) > _MEAN
    return is_bent
