"""Rest, for any right-hand side: a fixed point whose Jacobian lets nothing grow.

A run alone cannot tell it. On an unstable point the torque may be exactly zero, and near a soft
onset the growth takes microseconds. States have the shape (runs, magnets, 3).
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stnolib.model import Array
from stnolib.model.couplings import dipolar
from stnolib.model.flow import Flow
from stnolib.model.parameters import is_of_source
from stnolib.model.system import Points, System, at, chosen

REACH = 0.1  # rad: a fixed point farther from a state than this is another one
# Relative to the Jacobian's largest entry: rates that count as none, and a shift that keeps
# Newton's method finite along a circle of fixed points.
_RESIDUAL, _GROWTH, _SHIFT = 1e-13, 1e-11, 1e-14
_MOST_NEWTON_STEPS, _MOST_DESCENTS = 30, 2000
_ENTRIES_AT_ONCE = 2**18
_TARGETS = 32
_RESOLUTION = 1e-6  # of the place where rest ends
_SLOWEST_STRIDE = (0.02, 1e-4)  # between two looks, of the way come and of the whole way


class Linear(NamedTuple):
    """The flow near a state, in two directions for each magnet."""

    rate: Array  # (runs, 2n)
    jacobian: Array  # (runs, 2n, 2n)
    basis: Array  # (runs, n, 2, 3)

    @property
    def size(self) -> Array:
        return np.abs(self.jacobian).max(axis=(1, 2)) + 1e-3

    @property
    def is_fixed(self) -> Array:
        return np.abs(self.rate).max(axis=1) < _RESIDUAL * self.size

    def step(self, shift: Array) -> Array:
        """Newton's, or with a `shift` the implicit Euler step of length 1/shift."""
        shifted = (shift + _SHIFT * self.size)[:, None, None] * np.eye(self.rate.shape[1])
        return np.linalg.solve(shifted - self.jacobian, self.rate[..., None])[..., 0]

    def in_space(self, move: Array) -> Array:
        return np.sum(move.reshape(len(move), -1, 2, 1) * self.basis, axis=2)

    def fastest_mode(self) -> Array:
        """The direction that grows fastest, with its largest entry 1."""
        values, vectors = np.linalg.eig(self.jacobian)
        runs = np.arange(len(values))
        mode = vectors[runs, :, values.real.argmax(axis=1)]
        largest = np.abs(mode).round(6).argmax(axis=1)
        return self.in_space((mode / mode[runs, largest, None]).real)


class Rest(NamedTuple):
    state: Array  # the fixed point, where one is found
    is_found: Array
    is_stable: Array
    eigenvalues: Array  # (runs, 2n), by falling real part; NaN unless found


def linearized(flow: Flow, state: Array) -> Linear:
    basis, count = flow.surface.tangents(state), state.shape[1]
    # An imaginary step gives the derivatives to rounding, however weak the coupling.
    probes = np.repeat(state[None], 2 * count, axis=0).astype(complex)
    for column in range(2 * count):
        probes[column, :, column // 2] += 1e-100j * basis[:, column // 2, column % 2]
    answers = np.sum(flow(probes)[..., None, :] * basis, axis=-1).reshape(2 * count, len(state), -1)
    return Linear(answers[0].real, 1e100 * answers.imag.transpose(1, 2, 0), basis)


def distance(one: Array, other: Array) -> Array:
    """That of the magnet which is farthest from itself."""
    return np.linalg.norm(one - other, axis=-1).max(axis=-1)


def rest_near(flow: Flow, state: Array, reach: float = REACH) -> Rest:
    """The fixed point that Newton's method finds within `reach` of each state."""
    size = max(1, _ENTRIES_AT_ONCE // (2 * state.shape[1]) ** 2)
    if len(state) > size:
        pieces = (slice(first, first + size) for first in range(0, len(state), size))
        found = [rest_near(flow.of_runs(rows), state[rows], reach) for rows in pieces]
        return Rest(*map(np.concatenate, zip(*found, strict=True)))
    fixed, is_stable = state.copy(), np.zeros(len(state), bool)
    eigenvalues = np.full((len(state), 2 * state.shape[1]), np.nan, complex)
    rows = np.flatnonzero(np.isfinite(state).all(axis=(1, 2)))
    for _ in range(_MOST_NEWTON_STEPS):
        if not len(rows):
            break
        linear = linearized(flow.of_runs(rows), fixed[rows])
        is_fixed = linear.is_fixed
        values = np.sort_complex(np.linalg.eigvals(linear.jacobian[is_fixed]))[:, ::-1]
        eigenvalues[rows[is_fixed]] = values
        is_stable[rows[is_fixed]] = values[:, 0].real < _GROWTH * linear.size[is_fixed]
        goes_on = ~is_fixed & np.isfinite(linear.jacobian).all(axis=(1, 2))
        rows, linear = rows[goes_on], Linear(*(each[goes_on] for each in linear))
        if len(rows):
            step = linear.step(np.zeros(len(rows)))
            step *= np.minimum(1, 2 * REACH / np.abs(step).max(axis=1, keepdims=True))
            fixed[rows] = flow.surface.nearest(fixed[rows] + linear.in_space(step))
            rows = rows[distance(fixed[rows], state[rows]) < reach]
    return Rest(fixed, np.isfinite(eigenvalues[:, 0]), is_stable, eigenvalues)


def without_current(flow: Flow) -> Flow:
    return flow.changed(direct_current=np.zeros(flow.coefficients["direct_current"].shape[-1]))


def relaxed(flow: Flow, state: Array) -> Array:
    """The energy minimum that overdamped relaxation reaches at zero current."""
    flow, state = replace(without_current(flow), is_descent=True), state.copy()
    rows = np.arange(len(state))
    for _ in range(_MOST_DESCENTS):
        linear = linearized(flow.of_runs(rows), state[rows])
        growth = np.linalg.eigvals(linear.jacobian).real.max(axis=1)
        growth = np.where(growth > _GROWTH * linear.size, growth, 0.0)
        speed = np.abs(linear.rate).max(axis=1)
        move = linear.in_space(linear.step(2 * growth + speed / REACH))
        # Symmetry can lead onto a saddle, from which no force leads off.
        if (is_stuck := speed < 1e-4 * growth).any():
            move[is_stuck] += REACH * Linear(*(each[is_stuck] for each in linear)).fastest_mode()
        goes_on = ~linear.is_fixed | (growth > 0)
        if not len(rows := rows[goes_on]):
            break
        state[rows] = flow.surface.nearest(state[rows] + move[goes_on])
    # Complex products may round differently in another batch.
    return flow.surface.nearest(state.round(11))


def aligned(system: System, points: Points) -> Array:
    """The rest at zero current to which the kind's `released_from` leads, for each point."""
    points = {name: values for name, values in points.items() if not is_of_source(name)}
    device, count = system.device_at(points), np.size(points["current_mA"])
    separation = np.broadcast_to(points.get("separation_nm", np.nan), count)
    state = np.zeros((count, system.count, 3))
    has_formula = np.broadcast_to(device.is_reducible & (system.centres is None), count)
    if has_formula.any():  # along +x, tilted by the field
        n_xx, _, n_zz = dipolar.tensor(device, separation).T if system.is_pair else (0.0,) * 3
        with np.errstate(divide="ignore", invalid="ignore"):
            state[..., 2] = np.reshape(
                device.discs.field / (device.discs.stiffness + n_zz - n_xx), (-1, 1)
            )
            state[..., 0] = np.sqrt(1 - state[..., 2] ** 2)
    if has_formula.all():
        return state
    system = replace(system, model=device.kind_name)
    if device.is_one_device:
        distinct, which = np.unique(separation, return_inverse=True)
        return _aligned_at(replace(system, device=device), distinct.tobytes())[which]
    state[~has_formula] = _descended(system, chosen(points, ~has_formula), (~has_formula).sum())
    return state


@lru_cache(maxsize=64)
def _aligned_at(system: System, separations: bytes) -> Array:
    return _descended(system, at(0.0, np.frombuffer(separations)), len(separations) // 8)


def _descended(system: System, points: Points, count: int) -> Array:
    return relaxed(
        system.flow(points), np.tile(system.kind.released_from, (count, system.count, 1))
    )


class End(NamedTuple):
    """Where a followed rest ends: a share of the way, or 1 if it lasts."""

    share: float
    uncertainty: float
    state: Array  # the last that is stable
    lasts: bool


def follow(origin: Flow, target: Flow, state: Array) -> End:
    """Follow one stable rest, of shape (magnets, 3), as the numbers move from origin to target.

    It ends where its fixed point folds or an eigenvalue crosses, whichever comes first.
    """

    def rests_at(shares: Array) -> Rest:
        numbers = {
            name: first + shares[:, None] * (target.coefficients[name] - first)
            for name, first in origin.coefficients.items()
        }
        return rest_near(origin.changed(**numbers), np.repeat(state[None], len(shares), 0))

    share, stride = 0.0, _SLOWEST_STRIDE[1]
    while share < 1:
        targets = np.minimum(share + stride * np.arange(1, _TARGETS + 1), 1.0)
        found = rests_at(targets)
        if held := int(np.argmin(np.append(found.is_stable, False))):
            share, state = float(targets[held - 1]), found.state[held - 1]
        if held == _TARGETS:
            stride = min(4 * stride, max(_SLOWEST_STRIDE[0] * share, _SLOWEST_STRIDE[1]))
        elif stride > _RESOLUTION * share + 1e-13:
            # One that is merely out of reach is no reason to close in.
            stride /= _TARGETS if found.is_found[held] or held < 4 else 2
        else:
            # Where a tilted rest merges with the pole, an eigenvalue only touches zero.
            beyond = np.array([min(1.0, share * (1 + 1e-4))])
            if share < 1e-9 or not (found := rests_at(beyond)).is_stable[0]:
                return End(share + stride / 2, stride + 1e-11, state, False)
            share, state = float(beyond[0]), found.state[0]
    return End(1.0, 0.0, state, True)
