"""A system: a device's oscillators under one model and one connection.

Its `coefficients` at some points are all that the equations need. The kernel takes them lane by
lane, and a `Flow` evaluates the same equations on NumPy arrays.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any, Self, TypeAlias

import numpy as np

from stnolib.model import circuit
from stnolib.model.coupling import Pairs, partners_of
from stnolib.model.couplings import COUPLINGS
from stnolib.model.device import Device
from stnolib.model.equations import MODELS, Equations
from stnolib.model.flow import Flow
from stnolib.model.kind import Kind
from stnolib.model.parameters import swept, united
from stnolib.model.vectors import Array

# Columns by name, each one value or one for each run: current_mA, separation_nm for a pair, any
# swept parameter, and temperature_K for noise. Other columns are passed over.
Points: TypeAlias = Mapping[str, Any]
REFERENCE_TOLERANCE = 1e-4
HALF_STEP = 16  # a tolerance this much smaller halves the time step


def at(current_mA: Any, separation_nm: Any = np.nan) -> dict[str, Any]:
    return {"current_mA": current_mA, "separation_nm": separation_nm}


def chosen(points: Points, rows: Any) -> dict[str, Any]:
    """Some runs' points."""
    return {name: np.asarray(v)[rows] if np.ndim(v) else v for name, v in points.items()}


@dataclass(frozen=True)
class System:
    device: Device
    model: str = ""  # by default the full model of the device's kind
    connection: str = "parallel"
    tolerance: float = REFERENCE_TOLERANCE
    # An array's, as x + iy in nm. Its couplings are those of `device`, and the same in all runs.
    centres: tuple[complex, ...] | None = None

    def __post_init__(self) -> None:
        vars(self)["model"] = self.model or self.device.kind_name

    @property
    def kind(self) -> Kind:
        """That of its model."""
        return MODELS[self.model]

    @property
    def is_full(self) -> bool:
        return self.model == self.device.kind_name

    @property
    def count(self) -> int:
        return self.device.count

    @property
    def is_pair(self) -> bool:
        return self.count == 2 and not self.is_array

    @property
    def is_array(self) -> bool:
        return self.centres is not None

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
        return self.device.at(**{name: points[name] for name in swept(points)})

    def flow(self, points: Points, device: Device | None = None) -> Flow:
        """`device` is that at the points, where the caller has it already."""
        device = device or self.device_at(points)
        names = device.couplings if self.count > 1 else ()
        equations = Equations(
            self.model, names, self.connection * (self.connection in circuit.LOADED)
        )
        links = self.links or self.links_at(device, self._in_a_row(device, points))
        with_it, against = self.pulls if self.links else _pulls(equations, links, self.count)
        temperature = np.asarray(points.get("temperature_K", 0.0), dtype=float)[..., None]
        shared = {
            "direct_current": device.currents(self.connection, points["current_mA"]),
            "ac_current": device["ac_current"],
            "omega": device["frequency"] / np.asarray(device.frequency_unit_GHz)[..., None],
            "noise": self.kind.noise(device, temperature),
            "pull_with": with_it.sum(axis=-2),
            "pull_against": against.sum(axis=-2),
        }
        partners = range(0 if self.links else self.count - 1)
        each = {f"{name} {n}": links[name][..., n, :] for name in links for n in partners}
        own = device.coefficients if self.is_full else self.kind.coefficients(device)
        coefficients = united(own, circuit.coefficients(device, self.connection), shared, each)
        return Flow(equations, coefficients, self.links)

    def _in_a_row(self, device: Device, points: Points) -> Array:
        """The centres along x, with the separation between each two rims."""
        lengths = self.kind.lengths_nm(device)
        gap = np.asarray(points.get("separation_nm", np.nan), dtype=float)[..., None]
        steps = np.cumsum(gap + (lengths[..., 1:] + lengths[..., :-1]) / 2, axis=-1)
        return np.insert(steps, 0, 0.0, axis=-1)

    def links_at(self, device: Device, centres: Array) -> dict[str, Array]:
        """The coefficients of all couplings, as (…, partner, oscillator)."""
        if self.count == 1:
            return {}
        offsets = centres[..., partners_of(self.count)] - centres[..., None, :]
        pairs = Pairs(device, offsets, self.kind.rate_per_tesla(device))
        links = united(*(COUPLINGS[name].coefficients(pairs) for name in device.couplings))
        return {name: values + np.zeros(offsets.shape[-2:]) for name, values in links.items()}

    @cached_property
    def links(self) -> dict[str, Array]:
        """An array's coefficients of all couplings, as [partner, oscillator]."""
        return {} if self.centres is None else self.links_at(self.device, np.array(self.centres))

    @cached_property
    def pulls(self) -> tuple[Array, Array]:
        """How hard each partner in an array pulls, if it precesses the same way or the other."""
        return _pulls(Equations(self.model, self.device.couplings, ""), self.links, self.count)

    def between(self, values: Array) -> Array:
        """From [partner, oscillator] to [oscillator, other], with zeros on the diagonal."""
        matrix = np.zeros((self.count, self.count))
        matrix[np.arange(self.count), partners_of(self.count)] = values
        return matrix

    def state(self, starts: Array, points: Points) -> Array:
        """The model's state for states of the full model, of shape (runs, oscillators, 3)."""
        if self.is_full:
            return starts
        azimuth = np.arctan2(starts[..., 1], starts[..., 0])
        state = np.stack([np.cos(azimuth), np.sin(azimuth), starts[..., 2]], axis=-1)
        # A start fixes φ̇ = h_z − k m_z, and the pendulum's z differs from that m_z by ∂U/∂p.
        state[..., 2] += state[..., 2] - self.heights(state, points)
        return state

    def heights(self, state: Array, points: Points) -> Array:
        """m_z of a state; for the pendulum, the m_z that its φ̇ stands for."""
        if self.is_full:
            return state[..., 2]
        flow = self.flow(points)
        rate = flow(state)
        velocity = state[..., 0] * rate[..., 1] - state[..., 1] * rate[..., 0]
        return (flow.c.field_z - velocity) / flow.c.stiffness_z


def _pulls(equations: Equations, links: Mapping[str, Array], count: int) -> tuple[Array, Array]:
    """The parts of a coupling that rotate with the partner's moment about z, and against it."""
    with_it = against = np.zeros((count - 1, count))
    if links:
        k, axes = SimpleNamespace(**links), ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
        x, y, z = (equations.felt(axes[2], other, k) for other in axes)
        for n in (0, 3, 6):
            along = np.maximum(np.hypot(x[n] + y[n + 1], x[n + 1] - y[n]), np.abs(z[n + 2]))
            with_it, against = with_it + along, against + np.hypot(x[n] - y[n + 1], x[n + 1] + y[n])
    return with_it, against
