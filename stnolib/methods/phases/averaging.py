"""A partner's or a source's push, averaged over the fast phase at a fixed phase difference ψ.

The averages are of first order in the push. Put back into the full equation, the motion that they
imply leaves a remainder of second order. Its mean effect on the frequency foretells their error.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from stnolib.methods.phases.orbits import SAMPLES, Orbits
from stnolib.methods.states.linear import TURN
from stnolib.model import Array
from stnolib.model.flow import Flow

HARMONICS = 17  # of ψ, from 0. A source at order n acts through the nth
MOST_ERROR = 0.07  # of the locking range. benchmarks/phase_amplitude.py shows what this keeps out
ANGLES = TURN * np.arange(512) / 512
_SMOOTH, _COARSE = 1e-4, 4  # an orbit without higher harmonics takes fewer samples
_SAMPLES_AT_ONCE = 2**16


class Pushes(NamedTuple):
    """What one oscillator feels at each point. A function of ψ is Re Σ_k f_k exp(i k ψ)."""

    phase: Array  # A, as (points, harmonics)
    amplitude: Array  # B
    pull: Array  # A + N B/(2 Γ_p): the shift of its frequency once r has settled
    remainder: Array  # the second order of that shift
    excursion: Array  # the largest |r|, with its ripple
    ripple: Array  # the largest fast part of r
    nearness: Array  # to the limits of the full model, as (points, limits)

    def rows(self, rows: Array | slice) -> Self:
        return type(self)(*(each[rows] for each in self))


def at_angles(harmonics: Array, angles: Array = ANGLES, derivative: int = 0) -> Array:
    """Functions of shape (points, harmonics), at angles of shape (angles) or (points, angles)."""
    k = np.arange(harmonics.shape[-1])
    waves = np.exp(1j * np.asarray(angles)[..., None] * k) * (1j * k) ** derivative
    return np.einsum("...k,...ak->...a", harmonics, waves).real


def foretold_error(pull: Array, remainder: Array) -> tuple[Array, Array]:
    """How far the second order moves the worse end of the locking range; and that range."""
    first, second = at_angles(pull), at_angles(pull + remainder)
    moves = [np.abs(end(second, axis=-1) - end(first, axis=-1)) for end in (np.min, np.max)]
    return np.maximum(*moves), np.ptp(first, axis=-1)


def too_strong(share: Array) -> Array:
    """The reason, for each foretold error as a share of the locking range; empty if it is small."""
    percent = np.clip(np.nan_to_num(100 * share, nan=100), 0, 100).round().astype(int).tolist()
    sizes = [f"{each} % or more" if each == 100 else f"{each} %" for each in percent]
    words = [
        f"the push is too strong: its next order moves the locking range by {s}" for s in sizes
    ]
    return np.where(share <= MOST_ERROR, "", words)


def of_source(flow: Flow, orbits: Orbits, order: int) -> Pushes:
    """ψ is the oscillator's phase less the source's over the order."""
    angle = TURN * np.arange(SAMPLES) / SAMPLES
    wave = np.cos(order * (angle - angle[:, None]))[..., None, None]
    (pushes,) = _averaged(lambda state: flow(state, wave), flow, [orbits], angle, 0 * orbits.origin)
    return pushes


def of_pair(flow: Flow, orbits: Sequence[Orbits]) -> list[Pushes]:
    """For both oscillators ψ is φ1 − φ2."""
    is_smooth = np.all(
        [each.roughness(SAMPLES // _COARSE // 3) < _SMOOTH for each in orbits], axis=0
    )
    pieces, order = [], []
    for stride, rows in ((_COARSE, np.flatnonzero(is_smooth)), (1, np.flatnonzero(~is_smooth))):
        shifts = SAMPLES // stride // 2
        most = max(_SAMPLES_AT_ONCE // (2 * shifts**2), 1)
        for some in (rows[first : first + most] for first in range(0, len(rows), most)):
            own, both = flow.of_runs(some), [each.rows(some).thinned(stride) for each in orbits]
            angles = TURN * np.arange(shifts) / shifts
            pieces.append(_averaged(own, own, both, angles, both[1].origin))
            order.append(some)
    back = np.argsort(np.concatenate(order))
    return [
        Pushes(*map(np.concatenate, zip(*each, strict=True))).rows(back)
        for each in zip(*pieces, strict=True)
    ]


def _averaged(
    rate: Callable[[Array], Array], flow: Flow, orbits: Sequence[Orbits], lags: Array, origin: Array
) -> list[Pushes]:
    """The partner lags by each of the `lags`. The axes are (lag, time, point, oscillator)."""
    samples = orbits[0].path.shape[1]
    steps = np.rint(lags * samples / TURN).astype(int)[:, None]
    places = [(np.arange(samples) - n * steps) % samples for n in range(len(orbits))]
    path, along, across, z, phase_dual, amplitude_dual = (
        np.stack(
            [one[n].swapaxes(0, 1)[at] for one, at in zip(orbits, places, strict=True)], axis=3
        )
        for n in range(6)
    )
    omega, damping, shift = (
        np.stack([getattr(one, name) for one in orbits], axis=-1)
        for name in ("omega", "damping", "shift")
    )
    push = rate(path) - omega[..., None] * along
    a, b = (
        np.fft.rfft(np.sum(dual * push, axis=-1), axis=1) for dual in (phase_dual, amplitude_dual)
    )
    k = np.arange(samples // 2 + 1)[:, None, None]
    r = b / (damping + 1j * k * omega)
    speed = a + shift * r
    phase = np.fft.irfft(speed / (1j * np.maximum(k, 1) * omega) * (k > 0), axis=1)
    deviation, pull = np.fft.irfft(r, axis=1), speed[:, 0].real / samples

    with np.errstate(all="ignore"):
        moved = flow.surface.nearest(
            path + phase[..., None] * along + deviation[..., None] * across
        )
        slope = np.fft.irfft(1j * k[..., None] * np.fft.rfft(moved, axis=1), axis=1)
        left = rate(moved) - (omega + pull)[:, None, ..., None] * slope
        remainder = np.sum(z * left, axis=-1).mean(axis=1)
        nearness = np.zeros((len(omega), 0))
        if flow.equations.kind.limits:
            nearness = flow.nearness(moved).max(axis=(0, 1))
    ripple = np.abs(deviation - deviation.mean(axis=1, keepdims=True)).max(axis=(0, 1))

    def harmonics(values: Array) -> Array:
        """As (oscillator, point, harmonic), with each phase counted from its own origin."""
        found = np.fft.rfft(values, axis=0)[: min(HARMONICS, len(lags) // 2)].T / len(lags)
        found = np.pad(found, [(0, 0), (0, 0), (0, HARMONICS - found.shape[-1])])
        k = np.arange(HARMONICS)
        return (
            found * np.where(k > 0, 2, 1) * np.exp(-1j * k * (orbits[0].origin - origin)[:, None])
        )

    functions = map(harmonics, (a[:, 0].real / samples, b[:, 0].real / samples, pull, remainder))
    sizes = np.abs(deviation).max(axis=(0, 1)).T, ripple.T
    return [Pushes(*own, nearness) for own in zip(*functions, *sizes, strict=True)]  # type: ignore[call-arg]
