"""A steady orbit, with the coefficients of its pendulum."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import Array
from stnolib.teaching.arguments import numbers


class Outline:
    """An orbit's point x, ∂x/∂φ and ∂x/∂p, as Fourier series in the phase."""

    def __init__(self, points: Array, by_action: Array) -> None:
        series = np.fft.rfft([points, by_action], norm="forward")[..., :-1]
        series[..., 1:] *= 2
        weight = np.abs(series[0]).max(axis=0)
        count = np.flatnonzero(weight > 1e-11 * weight[1:].max())[-1] + 1
        self._rates = 1j * np.arange(count)
        place, slope = series[..., :count]
        self._series = np.array([place, place * self._rates, slope])

    def __call__(self, phase: float) -> Array:
        return (self._series @ np.exp(self._rates * phase)).real


@dataclass(frozen=True, eq=False)
class Orbit:
    """A stationary point of H_N. Its phase obeys φ̈ + damping φ̇ = force."""

    action: float
    energy: float
    velocity: float  # H_O', signed
    shift: float  # H_O''
    stability: float  # H_N''
    damping: float  # α_eff = α S H_N''
    force: float  # F = H_N'' a
    perturbation: float  # rms of damping plus drive, over that of the conservative flow
    _outline: Outline = field(repr=False)

    @property
    def stable(self) -> bool:
        return self.stability > 0

    @property
    def period(self) -> float:
        return 2 * np.pi / abs(self.velocity) if self.velocity else np.inf

    def point(self, phase: ArrayLike) -> Array:
        """The coordinates at one phase or many, along the first axis."""
        phases = numbers("phase", phase)
        points = np.array([self._outline(one)[0] for one in phases.ravel()])
        return points.T.reshape(-1, *phases.shape)
