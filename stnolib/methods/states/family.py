"""A family: one system at some points, its members, each with one parameter that may move."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stnolib.engine.scales import scales
from stnolib.model import Array, Device
from stnolib.model.flow import Flow
from stnolib.model.parameters import with_column
from stnolib.model.system import Points, System, chosen

if TYPE_CHECKING:
    from stnolib.engine.shooting import Shooter

# A coefficient that is linear in one of these needs no new device at each step.
_LINEAR = {"current_mA": "direct_current", "frequency_GHz": "omega"}
_SHORTEST = 4.0  # a range's length in positions


@dataclass(frozen=True)
class Family:
    """The parameter's **position** is its logarithm, or near zero the value over `small`.

    So a step is a share of the value, whatever its unit. A short range is stretched.
    """

    system: System
    points: Points  # each one value, or one for each member
    count: int
    column: str = ""  # of the parameter that moves. With none, all positions are 0
    low: Any = 0.0  # of its range. Like the next two, one value or one for each member
    high: Any = 0.0
    small: Any = 1.0
    resolution: float = 2e-5  # of a bifurcation, along its branch
    given: Flow | None = field(default=None, repr=False)  # at the points, if the caller has it

    @cached_property
    def _scaling(self) -> tuple[Array, Array]:
        small = np.broadcast_to(self.small, self.count)
        length = np.arcsinh(self.high / small) - np.arcsinh(self.low / small)
        return small, np.maximum(_SHORTEST / np.where(length > 0, length, np.inf), 1.0)

    def position(self, member: Array, value: Any) -> Array:
        small, stretch = self._scaling
        return stretch[member] * np.arcsinh(value / small[member])

    def value(self, records: Array, shift: Any = 0.0) -> Array:
        """The parameter, in its own unit, at the records' positions or `shift` beyond them."""
        (small, stretch), member = self._scaling, records["member"]
        return small[member] * np.sinh((records["position"] + shift) / stretch[member])

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """Each member's lowest and highest position."""
        every = np.arange(self.count)
        return self.position(every, self.low), self.position(every, self.high)

    def points_of(self, records: Array, shift: Any = 0.0) -> Points:
        moved = {self.column: self.value(records, shift)} if self.column else {}
        own = chosen(self.points, records["member"]) | moved
        return own | {"current_mA": np.broadcast_to(own["current_mA"], len(records))}

    def device(self, records: Array) -> Device:
        return self.system.device_at(self.points_of(records))

    @cached_property
    def _base(self) -> Flow:
        return self.given or self.system.flow({**self.points, **self._moved(0.0)})

    @cached_property
    def _slope(self) -> Array:
        name, flow = _LINEAR[self.column], self.system.flow({**self.points, **self._moved(1.0)})
        slope = flow.coefficients[name] - self._base.coefficients[name]
        return np.broadcast_to(slope, (self.count, self.system.count))

    def _moved(self, value: float) -> dict[str, float]:
        return {self.column: value} if self.column else {}

    def flow(self, records: Array, shift: Any = 0.0) -> Flow:
        """With a run for each record."""
        if self.column and self.column not in _LINEAR:
            return self.system.flow(self.points_of(records, shift))
        flow = self._base.of_runs(records["member"])
        if not self.column:
            return flow
        name, value = _LINEAR[self.column], self.value(records, shift)[:, None]
        return flow.changed(
            **{name: flow.coefficients[name] + self._slope[records["member"]] * value}
        )

    def scales(self, records: Array) -> dict[str, Array]:
        """Those of a run at each record."""
        own = scales(self.system, self.device(records), self.flow(records))
        return {name: np.broadcast_to(values, len(records)) for name, values in own.items()}

    @cached_property
    def is_axial(self) -> Array:
        """For each member, at both ends of its range."""
        ends = [{self.column: end + np.zeros(self.count)} for end in (self.low, self.high)]
        each = [{**self.points, **end} for end in ends] if self.column else [self.points]
        is_axial = [self.system.device_at(points).is_axial for points in each]
        return np.broadcast_to(is_axial[0] & is_axial[-1], self.count)

    @cached_property
    def shooter(self) -> "Shooter":
        """Its kernel follows from the names of the points' columns, and not from their values."""
        from stnolib.engine.shooting import Shooter  # loads numba, which fixed points do not need

        typical = {}
        for name, values in ({**self.points} | self._moved(np.max(self.high))).items():
            if found := with_column(name):
                first, example = float(np.ravel(values)[0]), found[0].example
                typical[name] = 0.987 * first + 0.0123 * example
        return Shooter(self.system, self.system.flow(typical))
