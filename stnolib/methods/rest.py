"""Where a device rests with no current. States have the shape (runs, oscillators, 3)."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from stnolib.methods.states.linear import GROWTH, SHIFT, linearized
from stnolib.model import Array
from stnolib.model.couplings import dipolar
from stnolib.model.flow import Flow
from stnolib.model.parameters import is_of_source
from stnolib.model.system import Points, System, at, chosen

REACH = 0.1  # a fixed point farther from a state than this is another one
_MOST_DESCENTS = 2000


def distance(one: Array, other: Array) -> Array:
    """That of the magnet which is farthest from itself."""
    return np.linalg.norm(one - other, axis=-1).max(axis=-1)


def without_current(flow: Flow) -> Flow:
    return flow.changed(direct_current=np.zeros(flow.coefficients["direct_current"].shape[-1]))


def relaxed(flow: Flow, state: Array) -> Array:
    """The energy minimum that overdamped relaxation reaches at zero current."""
    flow, state = replace(without_current(flow), is_descent=True), state.copy()
    rows = np.arange(len(state))
    for _ in range(_MOST_DESCENTS):
        linear = linearized(flow.of_runs(rows), state[rows])
        growth = np.linalg.eigvals(linear.jacobian).real.max(axis=1)
        growth = np.where(growth > GROWTH * linear.size, growth, 0.0)
        speed, width = np.abs(linear.residual).max(axis=1), linear.residual.shape[1]
        # An implicit Euler step, which becomes Newton's near the minimum.
        shift = (2 * growth + speed / REACH + SHIFT * linear.size)[:, None, None] * np.eye(width)
        move = np.linalg.solve(shift - linear.jacobian, linear.residual[..., None])[..., 0]
        move = linear.in_space(move)
        # Symmetry can lead onto a saddle, from which no force leads off.
        if (is_stuck := speed < 1e-4 * growth).any():
            move[is_stuck] += REACH * linear.rows(is_stuck).fastest_mode()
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
