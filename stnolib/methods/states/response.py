"""How a stable orbit answers a small push: its phase response, and what follows from that."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import TURN, directions, local
from stnolib.methods.states.paths import path_of
from stnolib.model import Array
from stnolib.model.vectors import components, stacked


class Response(NamedTuple):
    """At even times over one period. The phase grows at 2π/period."""

    path: Array  # (samples, orbits, oscillators, 3)
    gradient: Array  # Z, the gradient of the asymptotic phase, in the same shape
    relaxation: Array  # Γ_p. The largest Floquet multiplier is exp(−2 Γ_p period)
    agility: Array  # dω/dI, per mA
    diffusion: Array  # D, at the temperature: the phase's variance grows as D τ
    widening: Array  # (samples, orbits): how a thin tube about the orbit grows up to the next


def _dot(one: Array, other: Array) -> Array:
    return np.sum(one * other, axis=(-2, -1))


def _propagators(family: Family, orbits: Array, path: Array, basis: Array) -> Array:
    """[sample, orbit]: the matrix that takes a small deviation to the next sample."""
    samples, flow = len(path), family.flow(orbits)
    apart = 5e-5 * np.minimum(orbits["size"], 1.0) * np.sqrt(orbits["slowness"])
    offsets = directions(basis.reshape(-1, *basis.shape[2:])).reshape(-1, *path.shape)
    starts = flow.surface.nearest(path + np.multiply.outer([1, -1], apart[:, None, None] * offsets))
    which = np.broadcast_to(np.arange(len(orbits)), starts.shape[:-2]).ravel()
    durations, steps = orbits["period"] / samples, orbits["steps"] // samples + 1
    jobs = (which, starts.reshape(-1, *path.shape[2:]), durations[which], steps[which])
    ends = family.shooter.paths(flow, *jobs, 1).reshape(starts.shape)
    slopes = local(ends[0] - ends[1], np.roll(basis, -1, axis=0))
    slopes /= np.linalg.norm(local(starts[0] - starts[1], basis), axis=-1, keepdims=True)
    return np.moveaxis(slopes, 0, -1)


def response(
    family: Family, orbits: Array, samples: int = 128, temperature_K: ArrayLike = 0
) -> Response:
    flow, path = family.flow(orbits), path_of(family, orbits, samples).swapaxes(0, 1)
    basis, omega = flow.surface.tangents(path), TURN / orbits["period"]
    velocity, each = local(flow(path), basis), _propagators(family, orbits, path, basis)
    # Z obeys the adjoint equation, which is stable backwards. Its part along the orbit is known.
    along = omega[:, None] * velocity / np.sum(velocity**2, axis=-1, keepdims=True)
    across = np.linalg.svd(np.nan_to_num(velocity)[..., None, :])[2][..., 1:, :]
    carried = across @ each.swapaxes(-1, -2)
    lead = carried @ np.roll(along, -1, axis=0)[..., None]
    left = carried @ np.roll(across, -1, axis=0).swapaxes(-1, -2)
    z, whole = np.zeros((samples + 1, *lead.shape[1:])), reduce(np.matmul, left)
    for _ in range(2):
        z[-1] = np.linalg.solve(np.eye(whole.shape[-1]) - whole, z[0])
        for k in reversed(range(samples)):
            z[k] = lead[k] + left[k] @ z[k + 1]
    multiplier = np.abs(np.linalg.eigvals(np.nan_to_num(whole))).max(axis=1)
    relaxation = -np.log(multiplier + 1e-300) / (2 * orbits["period"])
    gradient = (along + np.sum(z[:-1] * across, axis=-2)).reshape(basis.shape[:-1])
    gradient = np.sum(gradient[..., None] * basis, axis=-2)

    nudged = flow.changed(direct_current=flow.coefficients["direct_current"] + 1e-100j)
    agility = _dot(gradient, 1e100 * nudged(path).imag).mean(axis=0)
    kind, heat = family.system.kind, np.asarray(temperature_K, dtype=float)[..., None]
    kicks = (stacked(kind.kick(components(path), flow.c, tuple(axis))) for axis in np.eye(3))
    squares = sum(np.sum(gradient * kick, axis=-1) ** 2 for kick in kicks)
    diffusion = np.sum(kind.noise(family.device(orbits), heat) * np.mean(squares, axis=0), axis=-1)
    return Response(path, gradient, relaxation, agility, diffusion, np.abs(np.linalg.det(left)))
