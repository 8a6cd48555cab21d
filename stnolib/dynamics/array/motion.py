"""An array under one numerical model: states in, one interval's measurements out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stnolib.dynamics.array import layout as at
from stnolib.dynamics.array.kernel import run_interval
from stnolib.dynamics.equations import pendulum
from stnolib.dynamics.layout import LANES
from stnolib.dynamics.pair import aligned_zeros
from stnolib.model import Array
from stnolib.model.geometry import Discs


def measured(count: int) -> np.dtype[np.void]:
    """What an interval shows of one run of `count` discs. Its means are tapered."""
    each = ("velocity", "trend", "mz", "amplitude", "winding")
    return np.dtype(
        [("state", float, (count, 3)), ("order", float), ("steps", float), ("is_whole", bool)]
        + [(name, float, (count,)) for name in each]
    )


@dataclass(frozen=True)
class Motion:
    """States have the shape (runs, discs, 3), and each run has its own current."""

    discs: Discs
    model: str

    def state(self, moments: Array, current_mA: Array) -> Array:
        """The model's state for unit vectors."""
        if self.model == "macrospin":
            return moments
        device = self.discs.device
        azimuth = np.arctan2(moments[..., 1], moments[..., 0])
        x, y, z = np.cos(azimuth), np.sin(azimuth), moments[..., 2]
        p0, _, damping = device.reduced_orbit("parallel", current_mA)
        radius = np.sqrt(1 - p0**2)
        # Summed disc by disc: a matrix product rounds a run differently in another batch.
        h = np.zeros_like(moments)
        for j, tensors in enumerate(self.discs.tensors):
            for axis, source in enumerate((radius * x, radius * y)):
                h -= source[:, j, None, None] * tensors[:, axis]
        # A start fixes φ̇ = h_z − k m_z, so z makes up for the coupling's share of φ̇.
        field = (h[..., 0], h[..., 1], 0.0)
        dx, dy, _ = pendulum((x, y, z), field, p0, radius, p0 / radius, damping, 0.0)  # type: ignore[arg-type]
        return np.stack([x, y, z + (x * dy - y * dx) / device.stiffness], axis=-1)

    def advance(
        self,
        state: Array,
        current_mA: Array,
        length: float,
        fineness: ArrayLike = 1.0,
        most_steps: ArrayLike = np.inf,
    ) -> Array:
        """Integrate for `length`, and return one `measured` record a run.

        Runs advance in groups of LANES, so neighbours should need about as many steps.
        """
        device, runs, count = self.discs.device, len(state), len(self.discs)
        # Spare lanes repeat the last run.
        run = np.minimum(np.arange(-(-runs // LANES) * LANES), runs - 1).reshape(-1, LANES)
        size = at.SHARED_SIZE + count * at.DISC_SIZE
        groups = aligned_zeros(len(run) * size).reshape(-1, size)
        # Both views are indexed as [group, lane, …, row].
        shared = np.moveaxis(groups[:, : at.SHARED_SIZE].reshape(len(run), -1, LANES), -1, 1)
        own = np.moveaxis(groups[:, at.SHARED_SIZE :].reshape(len(run), count, -1, LANES), -1, 1)

        _rows(shared, at.LAYER, 3)[:] = device.layer
        _rows(shared, at.LEFT, 2)[:] = length, 2 / length
        for offset, values in ((at.FINENESS, fineness), (at.MOST_STEPS, most_steps)):
            shared[..., offset // LANES] = np.broadcast_to(values, runs)[run]
        _rows(own, at.MOMENT, 3)[:] = state[run]
        _rows(own, at.COUPLING, 2)[:] = self._summed_coupling
        own[..., at.DRIVE // LANES] = device.drives("parallel", current_mA)[run]
        own[..., at.SKEW // LANES] = device.skews
        for lanes in groups:
            run_interval(lanes, self._field_tensors, self.model == "pendulum")

        shared, own = (rows.reshape(-1, *rows.shape[2:])[:runs] for rows in (shared, own))
        with np.errstate(invalid="ignore", divide="ignore"):
            return self._records(shared, own)

    def _records(self, shared: Array, own: Array) -> Array:
        count = len(self.discs)
        records = np.zeros(len(shared), measured(count))
        weight, late_weight = _rows(shared, at.WEIGHTS, 2).T[..., None]
        velocity, late_velocity, z, square = np.moveaxis(_rows(own, at.SUMS, 4), -1, 0) / weight
        _, k, h_z = self.discs.device.layer
        records["state"] = _rows(own, at.MOMENT, 3)
        records["order"] = shared[:, at.ORDER // LANES] / weight[:, 0] / count
        records["steps"] = shared[:, at.STEPS // LANES]
        records["is_whole"] = records["steps"] < shared[:, at.MOST_STEPS // LANES]
        records["velocity"], records["amplitude"] = velocity, np.sqrt(square)
        # The mean moves by this much if the taper leans towards the interval's end.
        records["trend"] = late_velocity - late_weight / weight * velocity
        records["mz"] = (h_z - velocity) / k if self.model == "pendulum" else z
        records["winding"] = own[..., at.WINDING // LANES]
        return records

    @cached_property
    def _field_tensors(self) -> Array:
        return np.ascontiguousarray(-self.discs.tensors[..., [0, 0, 1, 2], [0, 1, 1, 2]])

    @cached_property
    def _summed_coupling(self) -> Array:
        return self.discs.pair_tensors[..., :2].sum(axis=1)


def _rows(view: Array, offset: int, count: int) -> Array:
    return view[..., offset // LANES : offset // LANES + count]
