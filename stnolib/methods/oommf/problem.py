"""One point on one mesh: the device, its start, and the time scales of a run."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stnolib.methods.oommf.mesh import Mesh, default_cell_nm, mesh_of
from stnolib.model import Array, Device
from stnolib.model.constants import MU0
from stnolib.model.system import System, at

SHORTEST, USUAL, LONGEST = 8, 15, 120  # runs, in damping times
_LOOKS_PER_TURN = 10  # of the fastest motion
# On one core: what one evaluation of the fields costs, and how far a stable step can reach.
_SECONDS_PER_CELL, _EVALUATIONS_PER_RADIAN = 2.5e-7, 3.0


@dataclass(frozen=True)
class Problem:
    device: Device  # with one value of each parameter
    current_mA: float
    cell_nm: float | None = None  # by default from the exchange length
    separation_nm: float = math.nan
    connection: str = "parallel"
    longest_ns: float | None = None  # by default `LONGEST` damping times

    @cached_property
    def system(self) -> System:
        return System(self.device, connection=self.connection)

    @property
    def point(self) -> dict[str, Array]:
        return at(np.array([self.current_mA]), np.array([self.separation_nm]))

    @property
    def is_vortex(self) -> bool:
        return self.device.kind_name == "vortex"

    @property
    def currents_mA(self) -> Array:
        return self.device.currents(self.connection, self.current_mA)

    @cached_property
    def mesh(self) -> Mesh:
        cell = self.cell_nm or default_cell_nm(self.device)
        return mesh_of(self.device, cell, self.separation_nm)

    @cached_property
    def _rates_per_ns(self) -> tuple[float, float]:
        """The fastest angular frequency of a mean moment, and the slowest ringing down."""
        device, c = self.device, self.system.flow(self.point).c
        rates = device.kind.rates(device, c)
        others = c.pull_with + c.pull_against + rates.per_mA * np.abs(c.direct_current)
        if not self.is_vortex:
            others = others + device.magnets.rate(1e-3 * np.abs(device["field"]))
        fastest = np.max(rates.fastest + others) * (2 if self.is_vortex else 1)
        return fastest * device.rate_per_ns, np.min(rates.relaxation) * device.rate_per_ns

    @property
    def fastest_GHz(self) -> float:
        return self._rates_per_ns[0] / (2 * math.pi)

    @property
    def interval_ns(self) -> float:
        """Between two looks at the mean moments."""
        return float(f"{1 / self.fastest_GHz / _LOOKS_PER_TURN:.2g}")

    @property
    def damping_time_ns(self) -> float:
        return float(1 / self._rates_per_ns[1])

    @property
    def limit_ns(self) -> float:
        return self.longest_ns or LONGEST * self.damping_time_ns

    @property
    def seconds(self) -> float:
        """Of a run that settles at the usual pace."""
        return self.seconds_per_ns * min(USUAL * self.damping_time_ns, self.limit_ns)

    @property
    def seconds_per_ns(self) -> float:
        """Roughly. The shortest spin wave of the mesh sets the time step."""
        device, mesh = self.device, self.mesh
        sheets = max(len(body.sheets) for body in mesh.bodies)
        waves = 8 / mesh.cell**2 + (2 - 2 * math.cos(math.pi * (1 - 1 / sheets))) / mesh.height**2
        stiffest_T = MU0 * 1e3 * device["magnetization"]
        stiffest_T = stiffest_T * (1 + waves * device.magnets.exchange_lengths_nm**2)
        radians = 1e-9 * np.max(device.magnets.gyromagnetic_ratios * stiffest_T)
        return float(radians * _EVALUATIONS_PER_RADIAN * _SECONDS_PER_CELL * (mesh.size + 50))
