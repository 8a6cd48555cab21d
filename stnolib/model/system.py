"""A system: a device's magnets under one model and one connection.

Its `numbers` at some points are all that the equations need. The kernel takes them lane by lane,
and `Flow` evaluates the same equations on NumPy arrays.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from types import SimpleNamespace
from typing import Any, Self, TypeAlias

import numpy as np

from stnolib.model import circuit
from stnolib.model.device import Device
from stnolib.model.equations import EQUATIONS, Macrospin, summed
from stnolib.model.parameters import further, united
from stnolib.model.vectors import ZERO, Array, Real, Vector, dot, moved, named

# Columns by name, each one value or one for each run: current_mA, separation_nm for a pair, any
# further parameter, and temperature_K for noise. Other columns are passed over.
Points: TypeAlias = Mapping[str, Any]
REFERENCE_TOLERANCE = 1e-4
HALF_STEP = 16  # a tolerance this much smaller halves the time step


def at(current_mA: Any, separation_nm: Any = np.nan) -> dict[str, Any]:
    return {"current_mA": current_mA, "separation_nm": separation_nm}


def chosen(points: Points, rows: Any) -> dict[str, Any]:
    """Some runs' points."""
    return {name: np.asarray(v)[rows] if np.ndim(v) else v for name, v in points.items()}


def at_instant(c: Any, connection: str, m: Vector, swing: Real, wave: Real) -> Any:
    """A magnet's coefficients with the two signals that move in time: its current and the wave."""
    current = c.direct_current * circuit.share(connection, m, c, swing) + c.ac_current * wave
    return SimpleNamespace(**vars(c), current=current, wave=wave)


@dataclass(frozen=True)
class System:
    device: Device
    model: str = "macrospin"
    connection: str = "parallel"
    tolerance: float = REFERENCE_TOLERANCE
    # An array's, as x + iy in nm. Its sizes and Ms are the device's, and are the same in all runs.
    centres: tuple[complex, ...] | None = None

    @property
    def count(self) -> int:
        return self.device.count

    @property
    def is_pair(self) -> bool:
        return self.count == 2 and self.centres is None

    @property
    def sign(self) -> int:
        """s of the connection."""
        return circuit.SIGN[self.connection]

    def strict(self) -> Self:
        """For searches: a looser run stops while its state still decays, and overshoots an edge."""
        return replace(self, tolerance=min(self.tolerance, REFERENCE_TOLERANCE))

    def at_half_step(self) -> Self:
        return replace(self, tolerance=self.tolerance / HALF_STEP)

    def device_at(self, points: Points) -> Device:
        return self.device.at(**{name: points[name] for name in further(points)})

    @cached_property
    def tensors(self) -> Array:
        """An array's −N_ij Ms_j/Ms_1, as [i, j, (xx, yy, zz, xy)]."""
        centres, strength = self.centres or (), self.device["magnetization"]
        tensors = np.zeros((len(centres), len(centres), 4))
        volumes = self.device.volumes_m3
        for i, j in combinations(range(len(centres)), 2):
            tensors[i, j] = self.device.mutual_tensor(i, j, centres[j] - centres[i])
            tensors[j, i] = tensors[i, j] * (volumes[i] / volumes[j])
        return -tensors * (strength / strength[0])[: len(centres), None]

    def numbers(self, points: Points, device: Device | None = None) -> dict[str, Array]:
        """Each coefficient, with the magnets along a last axis. `device` is that at the points."""
        device = device or self.device_at(points)
        gain = device.rate(np.asarray(device.field_unit_T)[..., None])
        omega = device["frequency"] / np.asarray(device.frequency_unit_GHz)[..., None]
        own = {
            "alpha": device["damping"],
            "direct_current": device.currents(self.connection, points["current_mA"]),
            "omega": omega,
            "noise": device.noise(points.get("temperature_K", 0.0)),
            "gain": gain * (self.centres is not None),
        }
        coupling = named("coupling", self._coupling(device, points, gain))
        numbers = united(device.numbers, circuit.numbers(device, self.connection), coupling, own)
        if self.model == "pendulum":  # It has no 1 + α².
            for name in (
                "stiffness_z",
                "field_z",
                "drive_per_mA",
                "gain",
                *named("coupling", ZERO),
            ):
                numbers[name] = numbers[name] * (1 + device["damping"] ** 2)
        return numbers

    def _coupling(self, device: Device, points: Points, gain: Array) -> Vector:
        """The field that a partner's m_x, m_y and m_z make, along the same axis.

        In an array they only set the pace: sums over the partners, with x along the line to each.
        """
        if self.centres is not None:
            xx, yy, zz, xy = np.moveaxis(self.tensors, -1, 0)
            mean, excess = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
            x, y, z = (gain * each.sum(axis=1) for each in (mean + excess, mean - excess, zz))
            return x, y, z
        if not self.is_pair:
            return 0 * gain, 0 * gain, 0 * gain
        # V_1 N_12 = V_2 N_21.
        strength, volume = device["magnetization"], device.volumes_m3
        own = -gain * (strength[..., ::-1] / strength[..., :1]) * (volume[..., :1] / volume)
        x, y, z = np.moveaxis(device.tensors(points["separation_nm"])[..., None], -2, 0)
        return own * x, own * y, own * z

    def flow(self, points: Points) -> "Flow":
        return Flow(self, self.numbers(points))

    def state(self, moments: Array, points: Points) -> Array:
        """The model's state for unit vectors of shape (runs, magnets, 3)."""
        if self.model == "macrospin":
            return moments
        azimuth = np.arctan2(moments[..., 1], moments[..., 0])
        state = np.stack([np.cos(azimuth), np.sin(azimuth), moments[..., 2]], axis=-1)
        # A start fixes φ̇ = h_z − k m_z, and the state's z differs from that m_z by ∂U/∂p.
        state[..., 2] += state[..., 2] - self.heights(state, points)
        return state

    def heights(self, state: Array, points: Points) -> Array:
        """m_z of a state; for the pendulum, the m_z that its φ̇ stands for."""
        if self.model == "macrospin":
            return state[..., 2]
        flow = self.flow(points)
        rate = flow(state)
        velocity = state[..., 0] * rate[..., 1] - state[..., 1] * rate[..., 0]
        return (flow.numbers["field_z"] - velocity) / flow.numbers["stiffness_z"]


@dataclass(frozen=True)
class Flow:
    """A system's right-hand side on states of shape (…, runs, magnets, 3), real or complex."""

    system: System
    numbers: Mapping[str, Array]
    is_overdamped: bool = False  # in place of its motion, the descent of its energy

    @property
    def equation(self) -> Macrospin:
        return EQUATIONS[self.system.model]

    def of_runs(self, rows: Any) -> Self:
        own = {name: v[rows] if v.ndim > 1 else v for name, v in self.numbers.items()}
        return replace(self, numbers=own)

    @cached_property
    def coefficients(self) -> Any:
        c = SimpleNamespace(**self.numbers)
        return SimpleNamespace(**self.numbers, **self.equation.derived(c))

    def __call__(self, state: Array, wave: Real = 0.0) -> Array:
        """dstate/dτ, with the source's cosine at `wave`."""
        m, c = components(state), self.coefficients
        c = at_instant(c, self.system.connection, m, self.swing(state)[..., None], wave)
        dipolar = self._dipolar(self.equation.source(m, c))
        if self.is_overdamped:
            h = moved(summed("field", m, c), 1.0, dipolar)
            return stacked(moved(h, -dot(m, h), m)) * (1 + c.alpha**2)[..., None]
        return stacked(self.equation.rate(m, c, dipolar, 0.0))

    def swing(self, state: Array) -> Array:
        """The circuit's; 0 with an ideal source."""
        each = circuit.contribution(self.system.connection, components(state), self.coefficients)
        return circuit.swing(np.sum(each + np.zeros(self.system.count), axis=-1))

    def _dipolar(self, sources: Vector) -> Vector:
        c = self.coefficients
        x, y, z = np.broadcast_arrays(*sources)
        if self.system.centres is None:
            x, y, z = x[..., ::-1], y[..., ::-1], z[..., ::-1]
            return c.coupling_x * x, c.coupling_y * y, c.coupling_z * z

        def felt(entry: int, source: Array) -> Array:
            # Not a matrix product, which rounds a run differently in another batch.
            return c.gain * np.einsum("ij,...j->...i", self.system.tensors[..., entry], source)

        return felt(0, x) + felt(3, y), felt(3, x) + felt(1, y), felt(2, z)


def components(state: Array) -> Vector:
    return state[..., 0], state[..., 1], state[..., 2]


def stacked(vector: Vector) -> Array:
    return np.stack(np.broadcast_arrays(*vector), axis=-1)
