"""What every peer is asked to solve, and the equation for those that bring none."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from stnolib.model import Array, Device

# Currents in mA → each oscillator's mean dφ/dτ over the second half, of shape (currents, 2).
Solver: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True)
class Problem:
    """A parallel pair that starts along +x, with its current switched on at once."""

    device: Device
    separation_nm: float
    duration: float  # in reduced time

    @property
    def constants(self) -> tuple[float, ...]:
        """α, k, h_z, the tensor and both skews."""
        device = self.device
        return tuple(map(float, (*device.layer, *device.tensor(self.separation_nm), *device.skews)))

    def drives(self, current_mA: Array) -> Array:
        return self.device.drives("parallel", current_mA)


def cartesian_rate(
    m: Any, other: Any, drive: Any, skew: float, constants: Any, square: Any = 1.0
) -> Any:
    """(1 + α²) dm/dτ of the LLGS equation. A solver that never normalizes m gives its `square`."""
    alpha, k, h_z, n_xx, n_yy, n_zz, _, _ = constants
    x, y, z = m
    hx, hy, hz = -n_xx * other[0], -n_yy * other[1], h_z - k * z - n_zz * other[2]
    torque = drive / (1 + skew * z)
    turn, px, py, pz = hz + alpha * torque, alpha * hx, alpha * hy, alpha * hz - torque
    along = x * px + y * py + z * pz
    return (
        square * px + hy * z - turn * y - along * x,
        square * py + turn * x - hx * z - along * y,
        square * pz + hx * y - hy * x - along * z,
    )


def angular_rates(state: Any, drives: Any, constants: Any, maths: Any) -> list[Any]:
    """The rates of (φ1, φ2, z1, z2), with the sin, cos and sqrt of the module `maths`.

    Adaptive solvers take longer steps in these than in Cartesian ones. They fail on a pole.
    """
    alpha, k, h_z, n_xx, n_yy, n_zz, *skews = constants
    cos, sin = [maths.cos(phi) for phi in state[:2]], [maths.sin(phi) for phi in state[:2]]
    radius = [maths.sqrt(1 - z * z) for z in state[2:]]
    turning, rising = [], []
    for i, j in ((0, 1), (1, 0)):
        z, r = state[2 + i], radius[i]
        hx, hy = -n_xx * radius[j] * cos[j], -n_yy * radius[j] * sin[j]
        outward, around = hx * cos[i] + hy * sin[i], hy * cos[i] - hx * sin[i]
        precession = h_z - k * z - n_zz * state[2 + j] - z * outward / r
        push = drives[i] / (1 + skews[i] * z) + around / r
        turning.append((precession + alpha * push) / (1 + alpha**2))
        rising.append(r * r * (alpha * precession - push) / (1 + alpha**2))
    return turning + rising


def azimuth_gained(x: Array, y: Array) -> Array:
    """Along the first axis, for samples less than half a turn apart."""
    azimuth = np.unwrap(np.arctan2(y, x), axis=0)
    return azimuth - azimuth[0]
