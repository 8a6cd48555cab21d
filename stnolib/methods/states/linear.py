"""The function whose zeros are states, and its slopes, in two directions for each oscillator.

For a fixed point it is the rate. For an orbit it is the way from a state to where one period takes
that state. The unknowns are the state's 2n numbers, the period's logarithm and the position.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stnolib.methods.states.family import Family
from stnolib.methods.states.records import norms
from stnolib.model import Array
from stnolib.model.flow import Flow

TURN = 2 * np.pi
ACCURACY = 1e-10  # of one period's integration, relative to the orbit's size
# Relative to the Jacobian's largest entry: a rate and a growth that count as none, and a shift that
# keeps a step finite along a circle of fixed points.
_RESIDUAL, GROWTH, SHIFT = 1e-13, 1e-11, 1e-14
_COARSER = 0.75  # a further copy takes this share of the steps, which shows their error


class Linear(NamedTuple):
    residual: Array  # (states, 2n)
    slopes: Array  # (states, 2n, 2n + 2)
    basis: Array  # (states, n, 2, 3)
    # Only for orbits:
    along: Array = np.empty(0)  # the flow's direction; 0 under a source, which fixes the phase
    room: Array = np.ones(1)  # the distance within which the slopes hold
    error: Array = np.zeros(1)  # of the integration, over what is allowed

    @property
    def jacobian(self) -> Array:
        return self.slopes[..., :-2]

    @property
    def size(self) -> Array:
        return np.abs(self.jacobian).max(axis=(1, 2)) + 1e-3

    @property
    def is_fixed(self) -> Array:
        return np.abs(self.residual).max(axis=1) < _RESIDUAL * self.size

    def rows(self, mask: Array) -> "Linear":
        return Linear(*(each[mask] if len(each) == len(mask) else each for each in self))

    def in_space(self, move: Array) -> Array:
        return np.sum(move.reshape(len(move), -1, 2, 1) * self.basis, axis=2)

    def mode(self, rank: Callable[[Array], Array]) -> Array:
        """The complex mode of the eigenvalue that `rank` puts first. Its largest entry is 1."""
        values, vectors = np.linalg.eig(self.jacobian)
        runs = np.arange(len(values))
        mode = vectors[runs, :, rank(values).argmin(axis=1)]
        return self.in_space(mode / mode[runs, np.abs(mode).round(6).argmax(axis=1), None])

    def fastest_mode(self) -> Array:
        """The direction that grows fastest."""
        return self.mode(lambda values: -values.real).real


def local(vectors: Array, basis: Array) -> Array:
    """From (…, states, n, 3) to (…, states, 2n)."""
    return np.sum(vectors[..., None, :] * basis, axis=-1).reshape(*vectors.shape[:-2], -1)


def directions(basis: Array) -> Array:
    """Each of the 2n in space, as (2n, states, n, 3)."""
    count = basis.shape[1]
    each = np.zeros((2 * count, len(basis), count, 3))
    for column in range(2 * count):
        each[column, :, column // 2] = basis[:, column // 2, column % 2]
    return each


def linearized(flow: Flow, state: Array) -> Linear:
    """The rate near any states, at a fixed position."""
    basis = flow.surface.tangents(state)
    # An imaginary step gives the derivatives to rounding, however weak the coupling.
    answers = local(flow(state + 1e-100j * directions(basis)), basis)
    slopes = np.zeros((len(state), len(answers), len(answers) + 2))
    slopes[..., :-2] = 1e100 * answers.imag.transpose(1, 2, 0)
    return Linear(answers[0].real, slopes, basis)


def of_fixed_points(family: Family, records: Array, moves: bool) -> Linear:
    """`moves` asks for the slope along the parameter."""
    count, shift = len(records), 1e-7
    if not moves:
        return linearized(family.flow(records), records["state"])
    twice = np.tile(records, 2)
    both = linearized(family.flow(twice, np.repeat([0, shift], count)), twice["state"])
    both.slopes[:count, :, -1] = (both.residual[count:] - both.residual[:count]) / shift
    return Linear(*(each[:count] for each in both[:3]))


def periods(records: Array, flow: Flow) -> Array:
    """Under a source, they follow from its frequency."""
    if not records["laps"].any():
        return records["period"]
    return records["laps"] * TURN / flow.coefficients["omega"][..., 0]


def of_orbits(family: Family, records: Array, moves: bool) -> Linear:
    """By close copies of each, which run side by side in the kernel."""
    count, state, slowness = len(records), records["state"], records["slowness"]
    surface, size = family.system.kind.surface, np.minimum(records["size"], 1.0)
    # Next to a saddle, a copy must be closer than the orbit comes to that.
    apart, later, shift = 2e-5 * size * slowness, 1e-5, np.maximum(1e-6 * slowness**2, 1e-11)
    twice = np.tile(records, 1 + moves)
    flow = family.flow(twice, np.concatenate([0 * shift, shift][: 1 + moves]))
    period = np.broadcast_to(periods(twice, flow), len(twice))
    basis = surface.tangents(state)
    offsets, width = apart[:, None, None] * directions(basis), 2 * state.shape[1]

    # The copies: ahead and behind in each direction and in time, itself, coarser, and shifted.
    copies = 2 * width + 4 + moves
    starts, which = np.tile(state, (copies, 1, 1, 1)), np.tile(np.arange(count), (copies, 1))
    starts[: 2 * width] = surface.nearest(state + np.concatenate([offsets, -offsets]))
    which[2 * width + 4 :] += count
    durations, steps = period[which], np.tile(records["steps"], (copies, 1))
    durations[2 * width : 2 * width + 2] *= [[1 + later], [1 - later]]
    steps[2 * width + 3] = _COARSER * steps[0]
    jobs = (which.ravel(), starts.reshape(-1, *state.shape[1:]), durations.ravel(), steps.ravel())
    ends = family.shooter.paths(flow, *jobs, 1).reshape(starts.shape) - state
    ways = local(ends, basis).transpose(1, 2, 0)

    longer, shorter, residual, coarser = np.moveaxis(ways[..., 2 * width : 2 * width + 4], -1, 0)
    slopes, along = np.zeros((count, width, width + 2)), (longer - shorter) / (2 * later)
    slopes[..., :-2] = (ways[..., :width] - ways[..., width : 2 * width]) / (
        2 * apart[:, None, None]
    )
    slopes[..., :-2] -= np.eye(width)
    is_free, speed = (records["laps"] == 0)[:, None], norms(along) + 1e-300
    slopes[..., -2] = is_free * along
    if moves:
        slopes[..., -1] = (ways[..., -1] - residual) / shift[:, None]
    error = norms(coarser - residual) / ((steps[0] / steps[2 * width + 3]) ** 8 - 1)
    # The far side of a sphere has the same coordinates.
    is_near = norms(ends[2 * width + 2]) < 2 * norms(residual) + 1e-9
    return Linear(
        np.where(is_near[:, None], residual, np.nan),
        slopes,
        basis,
        is_free * along / speed[:, None],
        np.where(is_free[:, 0], np.minimum(speed / TURN, 1.0), size),
        error * slowness / (ACCURACY * size),
    )
