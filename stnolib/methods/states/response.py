"""How a stable orbit answers a small push: its phase response, and what follows from that."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import TURN, directions, local
from stnolib.methods.states.paths import path_of
from stnolib.model import Array
from stnolib.model.vectors import components, stacked


class Response(NamedTuple):
    """Of one oscillator, at even times over one period. The phase grows at 2π/period."""

    path: Array  # (samples, orbits, 1, 3)
    gradient: Array  # Z, the gradient of the asymptotic phase, in the same shape
    relaxation: Array  # Γ_p. The Floquet multiplier is exp(−2 Γ_p period)
    agility: Array  # dω/dI, per mA
    diffusion: Array  # D, at the temperature: the phase's variance grows as D τ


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
    # On a surface, the one multiplier beside 1 is the determinant.
    relaxation = -np.log(np.abs(np.linalg.det(each))).sum(axis=0) / (2 * orbits["period"])

    # Z obeys the adjoint equation, which is stable backwards. Its part along the orbit is known.
    speed = np.linalg.norm(velocity, axis=-1, keepdims=True)
    along, across = omega[:, None] * velocity / speed**2, velocity[..., ::-1] * (-1, 1) / speed
    carried = np.sum(each * across[..., None, :], axis=-1)
    lead, left = (np.sum(carried * np.roll(way, -1, axis=0), axis=-1) for way in (along, across))
    z = np.zeros((samples + 1, len(orbits)))
    for _ in range(2):
        z[-1] = z[0] / -np.expm1(-2 * relaxation * orbits["period"])
        for k in reversed(range(samples)):
            z[k] = lead[k] + left[k] * z[k + 1]
    gradient = np.sum((along + z[:-1, :, None] * across)[..., None, :, None] * basis, axis=-2)

    nudged = flow.changed(direct_current=flow.coefficients["direct_current"] + 1e-100j)
    agility = _dot(gradient, 1e100 * nudged(path).imag).mean(axis=0)
    kind, heat = family.system.kind, np.asarray(temperature_K, dtype=float)[..., None]
    kicks = (stacked(kind.kick(components(path), flow.c, tuple(axis))) for axis in np.eye(3))
    noise = kind.noise(family.device(orbits), heat)[..., 0]
    diffusion = noise * np.mean(sum(_dot(gradient, kick) ** 2 for kick in kicks), axis=0)
    return Response(path, gradient, relaxation, agility, diffusion)
