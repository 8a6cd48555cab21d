"""A pair of oscillators under one numerical model: arrays of runs in, measurements out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stnolib.dynamics import layout
from stnolib.dynamics.kernel import run_queue
from stnolib.model import SIGN, Array, Device

REFERENCE_TOLERANCE = 1e-4
SLOW_RAMP = 40.0  # in the pair's slowest time of response


def fineness(tolerance: float) -> float:
    """Steps relative to the reference tolerance: fourth order, and never past the alias limit."""
    return max(1.0, (REFERENCE_TOLERANCE / tolerance) ** 0.25)


def aligned_zeros(size: int) -> Array:
    """Zeros that begin on a cache line, so that no vector load straddles two."""
    padded = np.zeros(size + 8)
    offset = (-padded.ctypes.data % 64) // 8
    return padded[offset : offset + size]


@dataclass(frozen=True)
class Pair:
    """Currents, separations and states broadcast against each other, one run for each entry."""

    device: Device
    model: str
    connection: str
    tolerance: float = REFERENCE_TOLERANCE

    @property
    def sign(self) -> int:
        return SIGN[self.connection]

    def state(self, moments: Array, current_mA: ArrayLike, separation_nm: ArrayLike) -> Array:
        """The model's state for unit vectors of shape (runs, 2, 3)."""
        if self.model == "macrospin":
            return moments
        azimuth = np.arctan2(moments[..., 1], moments[..., 0])
        state = np.stack([np.cos(azimuth), np.sin(azimuth), moments[..., 2]], axis=-1)
        # A start fixes φ̇ = h_z − k m_z, and the state's z differs from that m_z by ∂U/∂p.
        state[..., 2] += self._shift(state, current_mA, separation_nm)
        return state

    def heights(self, state: Array, current_mA: ArrayLike, separation_nm: ArrayLike) -> Array:
        """m_z of a state; for the pendulum, the m_z that its φ̇ stands for."""
        if self.model == "macrospin":
            return state[..., 2]
        return state[..., 2] - self._shift(state, current_mA, separation_nm)

    def _shift(self, state: Array, current_mA: ArrayLike, separation_nm: ArrayLike) -> Array:
        p0, _, _ = self.device.reduced_orbit(self.connection, current_mA)
        radius = np.sqrt(1 - p0**2)
        in_plane = self.device.tensors(separation_nm)[..., :2]
        energy = np.sum(state[..., 0, :2] * in_plane * state[..., 1, :2], axis=-1)[..., None]
        return -p0 / radius * radius[..., ::-1] * energy / self.device.stiffness

    def locked_angle(self, records: Array) -> Array:
        """The mean of φ1 − s φ2 in (−π, π]; NaN unless PL.

        NaN too where one oscillator drags the other against its current, as that phase then runs.
        """
        sense = np.sign(records["velocity"]).prod(axis=-1)
        angle = np.where(records["angle"] > -np.pi, records["angle"], np.pi)
        return np.where((records["outcome"] == layout.PL) & (sense == self.sign), angle, np.nan)

    def slow_ramp(self, separation_nm: ArrayLike) -> Array:
        """A ramp time long against damping and against the swing of the locking phase."""
        alpha, k, _ = self.device.layer
        swing = np.sqrt(k * np.abs(self.device.tensors(separation_nm)[..., 2]))
        # An overdamped phase has no inertia to be thrown by, so the swing counts only so far.
        return SLOW_RAMP / np.clip(swing, alpha * k / 10, alpha * k)

    def run(
        self,
        state: Array,
        current_mA: ArrayLike,
        separation_nm: ArrayLike,
        *,
        origin: tuple[ArrayLike, ArrayLike] | None = None,
        ramp_time: ArrayLike = 0.0,
        smooth: bool = True,
        duration: float = 0.0,
        patience: float = 1.0,
    ) -> Array:
        """Integrate, and return one `layout.MEASURED` record a run.

        Current and separation move from `origin` to their values within `ramp_time`. A run with a
        `duration` lasts exactly that long, and gives plain means over its second half.
        """
        device, count = self.device, len(state)
        records = np.zeros(count, layout.MEASURED)
        if count == 0:
            return records
        records["state"] = state
        ramps = np.empty((count, 12))
        ramps[:, 0], ramps[:, 1] = ramp_time, smooth
        ramps[:, 7:9] = device.drives(self.connection, current_mA)
        ramps[:, 9:] = device.tensors(separation_nm)
        if origin is None:
            ramps[:, 2:7] = ramps[:, 7:]
        else:
            ramps[:, 2:4] = device.drives(self.connection, origin[0])
            ramps[:, 4:7] = device.tensors(origin[1])
        alpha, k, h_z = (float(value) for value in device.layer)
        settings = layout.Settings(
            self.model == "pendulum",
            float(self.sign),
            alpha,
            k,
            h_z,
            float(device.skews[0]),
            float(device.skews[1]),
            float(self.tolerance),
            fineness(self.tolerance),
            float(duration),
            float(patience),
        )
        halfway = np.zeros((count, 4))
        queue = np.zeros((layout.LANES, 2), np.int64)
        run_queue(records, ramps, halfway, aligned_zeros(layout.SIZE), queue, settings)
        if duration > 0:
            records["velocity"], records["mz"] = np.hsplit(halfway / (duration / 2), 2)
        if self.model == "pendulum":
            records["mz"] = (h_z - records["velocity"]) / k
        return records
