"""Newton's method for fixed points and orbits alike."""

import numpy as np

from stnolib.engine import layout
from stnolib.methods.states import linear as functions
from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import GROWTH, SHIFT, Linear, local
from stnolib.methods.states.paths import described
from stnolib.methods.states.records import guesses, is_orbit, mark_limits, norms
from stnolib.model import Array

_CLOSED, _ORBIT_GROWTH = 3e-7, 1e-9  # an orbit's last step, and its multipliers' excess over 1
_LONGEST_STEP = 0.2  # in each coordinate; for an orbit's state, also half of its room
SMALLEST = 1e-5  # an orbit with less room is its fixed point
_FEWEST_STEPS, _MOST_STEPS = 8, 40_000  # in a period
_ENTRIES_AT_ONCE = 2**18


def solve(
    family: Family,
    records: Array,
    *,
    across: bool = False,
    attracting: bool = False,
    iterations: int = 30,
    reach: float = np.inf,
) -> Array:
    """The state that is found from each guess, or else the last iterate.

    across      lets the parameter move, and steps only across each guess's `tangent`. The result
                then has the tangent of its branch, on the same side.
    attracting  steps the way that the motion drifts, and so leaves an unstable orbit. Runs would
                do the same, but near an onset they take a million periods.
    reach       gives up on a state that has moved farther than this.
    """
    records = records.copy()
    records["is_found"], records["exponents"] = False, np.nan
    is_finite, size = np.isfinite(records["state"]).all(axis=(1, 2)), records["tangent"].shape[1]
    for is_own in (is_orbit(records), ~is_orbit(records)):
        rows, most = np.flatnonzero(is_own & is_finite), max(_ENTRIES_AT_ONCE // size**2, 1)
        for some in (rows[first : first + most] for first in range(0, len(rows), most)):
            with np.errstate(all="ignore"):  # A guess may run off, and is then not found.
                records[some] = _iterated(
                    family, records[some], across, attracting, iterations, reach
                )
    return records


def fixed_points(family: Family, state: Array, member: Array, reach: float = np.inf) -> Array:
    """Near states of shape (runs, oscillators, 3), in a family with no parameter that moves."""
    return solve(family, guesses(member, 0.0, state), reach=reach)


def _iterated(
    family: Family, records: Array, across: bool, attracting: bool, iterations: int, reach: float
) -> Array:
    are_orbits, surface = bool(is_orbit(records)[0]), family.system.kind.surface
    function = functions.of_orbits if are_orbits else functions.of_fixed_points
    rows, start = np.arange(len(records)), records["state"].copy()
    for iteration in range(1, iterations + 1):
        if not len(own := records[rows]):
            break
        linear = function(family, own, across)
        is_sound = np.isfinite(linear.slopes.sum(axis=(1, 2)) + linear.residual.sum(axis=1))
        linear.slopes[~is_sound], linear.residual[~is_sound] = 0.0, 0.0
        step, tangent = _step(linear, own["tangent"] if across else None, attracting and are_orbits)
        move, rest = linear.in_space(step[:, :-2]), np.abs(step[:, -2:]).max(axis=1)
        length = np.abs(step[:, :-2]).max(axis=1) / linear.room
        if are_orbits:
            is_done = (np.maximum(length, rest) < _CLOSED) & (linear.error < 1)
            is_done &= norms(linear.residual) < 1e-4 * linear.room
            is_sound &= linear.room > SMALLEST
            is_sound = _adapt_steps(own, linear.error, is_sound)
            share = 1 / np.maximum(np.maximum(length * np.maximum(2, 5 * linear.room), 5 * rest), 1)
        else:
            is_done = linear.is_fixed
            share = 1 / np.maximum(np.maximum(length, rest) / _LONGEST_STEP, 1)
            # On a circle of fixed points the matrix may be singular, and its step NaN.
            share[is_done] = step[is_done] = move[is_done] = 0
        # The error of too few steps is no guide.
        share = np.where(linear.error < 1e6, share, 0.0)
        own["state"] = surface.nearest(own["state"] + share[:, None, None] * move)
        own["period"] *= np.exp(share * step[:, -2])
        own["position"] += share * step[:, -1]
        own["iterations"], own["is_found"] = iteration, is_done & is_sound
        # An orbit that has grown or shrunk needs its copies at another distance.
        if attracting and are_orbits and (has_moved := is_sound & (share * length > 0.1)).any():
            own[has_moved] = described(family, own[has_moved])
        if (is_found := own["is_found"]).any():
            if across:
                in_space = linear.in_space(tangent[:, :-2]).reshape(len(own), -1)
                own["tangent"][is_found] = np.hstack([in_space, tangent[:, -2:]])[is_found]
            _set_stability(own, linear, is_found, are_orbits)
        records[rows] = own
        is_near = np.linalg.norm(own["state"] - start[rows], axis=-1).max(axis=-1) < reach
        rows = rows[is_sound & ~is_done & is_near & np.isfinite(own["position"])]
    if are_orbits and (is_found := records["is_found"]).any():
        records[is_found] = described(family, records[is_found])
    elif not are_orbits:
        records["mean"], records["outcome"] = records["state"], layout.S
        if family.system.kind.limits:
            nearness = family.flow(records).nearness(records["state"])
            mark_limits(family.system.kind, records, nearness)
    return records


def _step(linear: Linear, across: Array | None, attracting: bool) -> tuple[Array, Array]:
    """Newton's step, and the branch's unit tangent. Two conditions complete the equations.

    One holds the phase along an orbit, or else the period. The other holds the position, or the
    way along a tangent.
    """
    count, width = linear.residual.shape
    matrix, sides = np.zeros((count, width + 2, width + 2)), np.zeros((count, width + 2, 2))
    matrix[:, :width], shift = linear.slopes, SHIFT * linear.size
    if attracting:
        shift = shift + 2 * np.maximum(np.abs(_multipliers(linear)).max(axis=1) - 1, 0)
    matrix[:, range(width), range(width)] -= shift[:, None]
    if len(linear.along):
        matrix[:, width, :width] = np.nan_to_num(linear.along)
    matrix[:, width, width] = ~matrix[:, width].any(axis=1) | ~matrix[:, :width, width].any(axis=1)
    matrix[:, -1, -1] = 1.0
    if across is not None:
        matrix[:, -1, :width] = local(across[:, :-2].reshape(count, -1, 3), linear.basis)
        matrix[:, -1, width:] = across[:, -2:]
    sides[:, :width, 0], sides[:, -1, 1] = -linear.residual, 1.0
    try:
        step, tangent = np.moveaxis(np.linalg.solve(matrix, sides), -1, 0)
    except np.linalg.LinAlgError:  # One that is singular to the last bit takes no step.
        matrix[np.linalg.slogdet(matrix)[0] == 0] = np.nan
        step, tangent = np.moveaxis(np.linalg.solve(matrix, sides), -1, 0)
    return step, tangent / norms(tangent)[:, None]


def _adapt_steps(own: Array, error: Array, is_sound: Array) -> Array:
    """Change the number of steps where their error is too large, or needlessly small."""
    factor = np.clip((np.nan_to_num(error, nan=np.inf) / 0.3) ** 0.125, 0.6, 4.0)
    factor = np.where((error < 1) & (error > 0.02), 1.0, factor)
    steps = np.maximum(np.ceil(own["steps"] * factor), _FEWEST_STEPS)
    own["steps"] = np.minimum(steps, _MOST_STEPS)
    return is_sound & (steps <= _MOST_STEPS)


def _multipliers(linear: Linear) -> Array:
    """With 0 in place of the 1 that belongs to an orbit's own direction."""
    along, width = np.nan_to_num(linear.along), linear.residual.shape[1]
    monodromy = linear.jacobian + np.eye(width)
    lengthwise = np.sum(along[:, :, None] * monodromy, axis=1)
    return np.linalg.eigvals(monodromy - along[:, :, None] * lengthwise[:, None]).astype(complex)


def _set_stability(own: Array, linear: Linear, rows: Array, are_orbits: bool) -> None:
    linear = linear.rows(rows)
    if are_orbits:
        values, least = _multipliers(linear), np.array([_ORBIT_GROWTH])
        exponents, is_negative = np.log(np.where(values == 0, 1e-300, values)), values.real < 0
    else:
        exponents = values = np.linalg.eigvals(linear.jacobian).astype(complex)
        least, is_negative = GROWTH * linear.size, np.zeros(values.shape, bool)
    grows = exponents.real > least[:, None]
    real, negative = (
        (grows & (values.imag == 0) & (is_negative == each)).sum(1) for each in (0, 1)
    )
    own["exponents"][rows] = np.sort_complex(exponents)[:, ::-1]
    own["unstable"][rows], own["flips"][rows] = grows.sum(axis=1), real % 2 + 2 * (negative % 2)
