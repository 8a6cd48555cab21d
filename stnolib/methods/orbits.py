"""Periodic orbits of one oscillator alone, by shooting, and how they answer a small push.

States have the shape (runs, 1, 3) and times are reduced. On a surface an orbit has one Floquet
multiplier beside 1. Its logarithm is the integral of the flow's divergence over a period.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnolib.engine.judge import TURN
from stnolib.engine.running import Batch, trace
from stnolib.methods import rest
from stnolib.model import Array
from stnolib.model.flow import Flow
from stnolib.model.system import Points, System, chosen
from stnolib.model.vectors import components, stacked

_TOLERANCE = 1e-8  # of the integration. Near an onset one turn changes the orbit very little
_CLOSED, _ROUNDING = 1e-9, 1e-14  # an orbit's distance from the true one, and a turn's noise
_PER_TURN, _BEYOND = 32, 16  # samples in the expected period, and after it
_MOST_SHOTS = 60
AT_ONCE = 1024  # orbits, which bounds the memory
_SMALLEST = 1e-5  # rad: a smaller orbit is its fixed point
_LONGEST = 3e5  # of a period, in the fastest time of precession
_TRANSIENTS = (25.0, 150.0)  # in damping times, before the first shots and before a second try
_SHOVE, _ARRIVED = 0.02, 1e-3  # rad, from an unstable point and from a stable one


class Orbits(NamedTuple):
    state: Array  # a point of the orbit; where none is found, where the search ended
    period: Array  # NaN unless a stable orbit is found

    @property
    def is_found(self) -> Array:
        return np.isfinite(self.period)


class Response(NamedTuple):
    """Orbits at even times over one period, without its end. The phase grows at 2π/period."""

    path: Array  # (samples, runs, 1, 3)
    gradient: Array  # Z, the gradient of the asymptotic phase, in the same shape
    relaxation: Array  # Γ_p. The Floquet multiplier is exp(−2 Γ_p period)
    agility: Array  # dω/dI, per mA
    diffusion: Array  # D, at the temperature: the phase's variance grows as D τ


def _dot(one: Array, other: Array) -> Array:
    return np.sum(one * other, axis=(-2, -1))


def _times(size: Array, vector: Array) -> Array:
    return size[..., None, None] * vector


def _unit(vector: Array) -> Array:
    return _times(1 / np.sqrt(_dot(vector, vector) + 1e-300), vector)


def _fine(system: System) -> System:
    return replace(system, tolerance=min(system.tolerance, _TOLERANCE))


def _divergence(flow: Flow, path: Array) -> Array:
    samples, runs = path.shape[:2]
    linear = rest.linearized(
        flow.of_runs(np.tile(np.arange(runs), samples)), path.reshape(-1, 1, 3)
    )
    return np.trace(linear.jacobian, axis1=1, axis2=2).reshape(samples, runs)


def _first_return(flow: Flow, path: Array, moves: Array) -> tuple[Array, Array]:
    """When, in samples, and where a path is back on the line across its start; NaN if never.

    `moves` is the velocity times the sampling interval. No axis is needed, so a crescent serves.
    """
    ahead = _unit(moves[0])
    height = _dot(path - path[0], ahead)
    before, runs = np.nonzero((height[:-1] < 0) & (height[1:] >= 0))
    first, last, ahead = path[before, runs], path[before + 1, runs], ahead[runs]
    leaving, arriving = moves[before, runs], moves[before + 1, runs]
    # Hermite's cubic. It is exact at a sample, which is where a closed orbit returns.
    square = 3 * (last - first) - 2 * leaving - arriving
    cube = leaving + arriving - 2 * (last - first)
    share = height[before, runs] / (height[before, runs] - height[before + 1, runs])
    for _ in range(4):
        place = first + _times(share, leaving + _times(share, square + _times(share, cube)))
        slope = leaving + _times(share, 2 * square + _times(3 * share, cube))
        miss = _dot(place - path[0, runs], ahead) / np.maximum(_dot(slope, ahead), 1e-300)
        share = np.clip(share - miss, 0, 1)
    # Another arm of the same turn lies beyond a place where the flow runs the other way.
    between = path[0, runs] + _times(np.linspace(0, 1, 9)[:, None], place - path[0, runs])
    is_return = (_dot(flow.of_runs(runs)(flow.surface.nearest(between)), ahead) > 0).all(axis=0)
    is_return &= _dot(*map(flow.surface.normals, (place, path[0, runs]))) > 0
    which, earliest = np.unique(runs[is_return], return_index=True)
    when, where = np.full(path.shape[1], np.nan), np.full(path.shape[1:], np.nan)
    when[which], where[which] = (each[is_return][earliest] for each in (before + share, place))
    return when, where


def shoot(system: System, state: Array, points: Points, period: ArrayLike = np.nan) -> Orbits:
    """The stable orbit near each state. `period` is a guess, or NaN.

    Each shot takes Newton's step for the return map, but always the way that the motion drifts.
    So it leaves an unstable orbit or point, and needs few turns however slow that drift is.
    """
    if len(state) > AT_ONCE:
        guess = np.broadcast_to(period, len(state))
        pieces = (slice(first, first + AT_ONCE) for first in range(0, len(state), AT_ONCE))
        shot = [shoot(system, state[rows], chosen(points, rows), guess[rows]) for rows in pieces]
        return Orbits(*map(np.concatenate, zip(*shot, strict=True)))
    batch, fine, whole = Batch(system, len(state), points), _fine(system), system.flow(points)
    surface, fastest = whole.surface, np.broadcast_to(batch.scales["stiffness"], len(state))
    state, period = state.copy(), np.where(np.isnan(period), 2 * TURN / fastest, period)
    found, trust, last = np.full(len(state), np.nan), np.ones(len(state)), np.zeros(len(state))
    rows, samples = np.flatnonzero(np.isfinite(state).all(axis=(1, 2))), _PER_TURN + _BEYOND
    for _ in range(_MOST_SHOTS):
        if not len(rows):
            break
        flow, start, interval = whole.of_runs(rows), state[rows], period[rows] / _PER_TURN
        path, _ = trace(fine, start, chosen(points, rows), samples * interval, samples + 1)
        moves = _times(interval, flow(path))
        when, where = _first_return(flow, path, moves)
        has_returned, across = np.isfinite(when), np.cross(surface.normals(start), _unit(moves[0]))
        # The trapezoid rule, as far as the return.
        weights = np.clip(when + 0.5 - np.arange(samples + 1)[:, None], 0, 1)
        weights[0] /= 2
        exponent = interval * np.sum(weights * _divergence(flow, path), axis=0)
        drift = _dot(where - start, across)
        newton = np.abs(drift) / (np.abs(np.expm1(np.minimum(exponent, 1))) + 1e-300)
        # An ellipse's smaller radius. It is small near a saddle too, beyond which lies another end.
        lengths = np.sqrt(_dot(moves, moves))
        room = np.minimum(lengths.min(axis=0) * when / TURN, 0.4)
        trust[rows] /= 1 + (drift * last[rows] < 0)
        last[rows] = drift
        step = np.copysign(
            np.maximum(abs(drift), np.minimum(newton, trust[rows] * room / 2)), drift
        )
        moved = start + _times(step, across)
        state[rows] = surface.nearest(np.where(has_returned[:, None, None], moved, path[-1]))
        period[rows] = interval * np.where(has_returned, when, 3 * _PER_TURN)
        size = np.sqrt(_dot(path - start, path - start)).max(axis=0)
        is_closed = (newton < _CLOSED * size) | (abs(drift) < _ROUNDING)
        is_closed &= (abs(when / _PER_TURN - 1) < 1e-5) & (exponent < 0) & (size > _SMALLEST)
        found[rows[is_closed]] = period[rows[is_closed]]
        is_moving = np.where(has_returned, size > _SMALLEST, lengths[-1] > _SMALLEST**2)
        if (is_small := has_returned & (size < _ARRIVED)).any():
            near = rest.rest_near(flow.of_runs(is_small), start[is_small], _ARRIVED)
            is_moving[is_small] &= ~near.is_stable
        rows = rows[~is_closed & is_moving & (period[rows] * fastest[rows] < _LONGEST)]
    return Orbits(state, found)


def settle(system: System, state: Array, points: Points) -> tuple[Orbits, rest.Rest]:
    """Where each state ends: on an orbit that `is_found`, or at a rest that `is_stable`.

    With neither, it is unresolved. A short run picks the basin, and shooting does the remainder.
    """
    flow, count = system.flow(points), len(state)
    relaxation = np.broadcast_to(Batch(system, count, points).scales["relaxation"], count)
    state, period = state.copy(), np.full(count, np.nan)

    def still_open(rows: Array) -> Array:
        return rows[~rest.rest_near(flow.of_runs(rows), state[rows], _ARRIVED).is_stable]

    rows = np.arange(count)
    for transient in _TRANSIENTS:
        if not len(rows := still_open(rows)):
            break
        # On an unstable point the torque may be exactly zero.
        on_point = rows[rest.rest_near(flow.of_runs(rows), state[rows], _ARRIVED).is_found]
        if len(on_point):
            mode = rest.linearized(flow.of_runs(on_point), state[on_point]).fastest_mode()
            state[on_point] = flow.surface.nearest(state[on_point] + _SHOVE * mode.round(6))
        duration = transient / relaxation[rows]
        state[rows] = trace(system, state[rows], chosen(points, rows), duration, 2)[0][-1]
        if len(rows := still_open(rows)):
            state[rows], period[rows] = shoot(system, state[rows], chosen(points, rows))
        rows = rows[np.isnan(period[rows])]
    resting = np.where(np.isnan(period)[:, None, None], state, np.nan)
    return Orbits(state, period), rest.rest_near(flow, resting, _ARRIVED)


def path_of(system: System, orbits: Orbits, points: Points, samples: int) -> Array:
    """Found orbits at even times over one period, without its end."""
    return trace(_fine(system), orbits.state, points, orbits.period, samples + 1)[0][:-1]


def response(
    system: System, orbits: Orbits, points: Points, samples: int = 128, temperature_K: ArrayLike = 0
) -> Response:
    """The phase response of orbits, all of which must be found, and what follows from it."""
    flow, path = system.flow(points), path_of(system, orbits, points, samples)
    velocity, omega, interval = flow(path), TURN / orbits.period, orbits.period / samples
    across, squared = (
        np.cross(flow.surface.normals(path), _unit(velocity)),
        _dot(velocity, velocity),
    )
    # Where a small step across the orbit has gone by the next sample: its lead, and what is left.
    small = 1e-4 * np.clip(np.sqrt(squared.min(axis=0)) / omega, 1e-3, 1)
    starts = flow.surface.nearest(path + _times(np.multiply.outer([[1], [-1]], small), across))
    rows = np.tile(np.arange(len(omega)), 2 * samples)
    ends, _ = trace(
        _fine(system), starts.reshape(-1, 1, 3), chosen(points, rows), interval[rows], 2
    )
    carried = _times(0.5 / small, np.subtract(*ends[-1].reshape(starts.shape)))
    along = _times(omega / squared, velocity)
    lead, left = (_dot(carried, np.roll(each, -1, axis=0)) for each in (along, across))
    relaxation = -_divergence(flow, path).mean(axis=0) / 2
    # Z's part across the orbit obeys z_k = lead_k + left_k z_(k+1), which is stable backwards.
    z = np.zeros((samples + 1, len(omega)))
    for _ in range(2):
        z[-1] = z[0] / -np.expm1(-2 * relaxation * orbits.period)
        for k in reversed(range(samples)):
            z[k] = lead[k] + left[k] * z[k + 1]
    gradient, device = along + _times(z[:-1], across), system.device_at(points)
    nudged = flow.changed(direct_current=flow.coefficients["direct_current"] + 1e-100j)
    agility = _dot(gradient, 1e100 * nudged(path).imag).mean(axis=0)
    kicks = (stacked(system.kind.kick(components(path), flow.c, tuple(axis))) for axis in np.eye(3))
    noise = system.kind.noise(device, np.asarray(temperature_K, dtype=float)[..., None])[..., 0]
    diffusion = noise * np.mean(sum(_dot(gradient, kick) ** 2 for kick in kicks), axis=0)
    return Response(path, gradient, relaxation, agility, diffusion)
