"""What all noisy runs at one point share: their starts, their step and their time scales."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from stnolib.analyses.thermal.counting import Counting
from stnolib.engine import layout
from stnolib.engine.circular import TURN
from stnolib.engine.kernel import Structure
from stnolib.engine.running import Batch
from stnolib.model import Array, Device
from stnolib.model.circuit import LOADED
from stnolib.model.system import Points, System
from stnolib.model.vectors import ZERO

BINS_PER_WIDTH = 64  # for the narrowest line to be expected
SEGMENT_SAMPLES = (2**14, 2**20)  # the least that is quick, and the most that is held in memory
PERIODS = 2.0  # a phase is held if it stays put for this many of its own periods
PROBE = 40.0  # in damping times


class Sampling(NamedTuple):
    """What noise will do at a point, as far as that is known before the runs."""

    step: float
    bandwidth: float  # the highest angular frequency that the spectrum must hold
    narrowest: float  # of the lines
    damping: float  # the slowest rate at which an amplitude settles
    # The squared distance up to which a magnet at rest is shaken, on its `side` and opposite.
    floors: Any = layout.POLE_AMPLITUDE**2  # [2, magnet]
    sides: Any = 0.0  # [magnet, 3]
    memory: float = math.inf  # the time over which an orbit's centre and axis are taken


@dataclass(frozen=True)
class Timing:
    """A run is a transient and then equal segments, all counted in samples of `stride` steps."""

    step: float
    stride: int
    transient: int = 0
    segment: int = 1
    segments: int = 1

    @property
    def interval(self) -> float:
        return self.step * self.stride

    @property
    def samples(self) -> int:
        return self.segment * self.segments


@dataclass(frozen=True)
class Point:
    system: System
    place: Points  # one temperature, current and separation
    starts: Array  # the `layout.measured` records of the noiseless states that runs begin in
    order: int = 1  # of locking to a source
    pulled: Any = ()  # the free motion once a source has grown: it may slip where the starts lock

    @property
    def device(self) -> Device:
        return self.system.device

    @cached_property
    def batch(self) -> Batch:
        return Batch(self.system, 1, self.place)

    @cached_property
    def group(self) -> tuple[Structure, Array]:
        return next(self.batch.groups(Counting, is_steady=True))

    @cached_property
    def scales(self) -> dict[str, float]:
        return {name: float(np.ravel(value)[0]) for name, value in self.batch.scales.items()}

    @property
    def quiet_place(self) -> Points:
        return {**self.place, "temperature_K": 0.0}

    def uncoupled(self) -> "Point":
        """In the same starts, with no coupling, and each on an ideal source of its current."""
        system, place = replace(self.system, device=self.device.uncoupled()), dict(self.place)
        if system.connection in LOADED:
            first, second = self.device.currents(system.connection, place["current_mA"])
            device = system.device.at(current2_mA=second)
            system = replace(system, device=device, connection="parallel")
            place["current_mA"] = first
        return replace(self, system=system, place=place)

    @property
    def speeds(self) -> Array:
        """Of all magnets that precess in a start."""
        return np.abs(self.starts["velocity"][self.starts["precesses"] == 1])

    @cached_property
    def senses(self) -> Array:
        """Which way each phase runs. In a field, that need not follow the current."""
        if self.batch.tracks_axes:  # Each axis is taken so that its phase grows.
            return np.ones(self.system.count)
        all_turn = self.starts[(self.starts["precesses"] == 1).all(axis=1)]
        c, kind = self.batch.flow.c, self.system.kind
        if kind.surface.is_flat:
            driven = kind.precession(ZERO, self.batch.flow.equations.at_instant(c, ZERO))
        else:
            driven = c.drive_per_mA * c.direct_current * c.polarizer_z
        senses = np.sign(all_turn["velocity"][0] if len(all_turn) else driven + 0 * c.omega)
        return np.where(senses == 0, self.system.sign ** np.arange(len(senses)), senses)

    @cached_property
    def hold_times(self) -> tuple[float, float]:
        """The longest period of a precessing oscillator, and the shortest stay that is locking."""
        scales, is_pair = self.scales, self.system.count > 1
        is_opposed = self.senses.prod() < 0 and self.batch.has_formulas
        if self.system.kind.surface.is_flat:
            is_opposed = self.starts["velocity"][0].prod() < 0
        locking = scales["source_link" if not is_pair else "sum_link" if is_opposed else "link"]
        radii = np.nan_to_num(self.starts["amplitude"][:, :2].prod(axis=1)).max()
        lap, dwell = (
            min(math.sqrt(g), g / scales["relaxation"]) + 1e-100
            for g in (scales["link"], locking * max(radii, layout.POLE_AMPLITUDE))
        )
        # Just past a threshold, a noiseless phase runs more slowly than it would oscillate.
        for start in (
            each for each in (*self.starts, *self.pulled) if (each["precesses"][:2] == 1).all()
        ):
            speeds = [*np.abs(start["velocity"]), scales["omega"] / self.order]
            slips = start["outcome"] == layout.AS if is_pair else start["entrained"] != 1
            # In a stack, it may be other layers that slip.
            if slips and (self.system.count < 3 or start["leader"][1] != start["leader"][0]):
                dwell = min(dwell, abs(speeds[0] - speeds[1]) + 1e-100)
        return PERIODS * TURN / min([lap, *self.speeds]), PERIODS * TURN / dwell

    def timing(self, sampling: Sampling, duration: float) -> Timing:
        step, narrowest = sampling.step, sampling.narrowest
        stride = max(1, int(math.pi / (sampling.bandwidth * step)))
        needed = duration / (step * stride)
        wanted = TURN * BINS_PER_WIDTH / (narrowest * step * stride + 1e-100)
        segments = math.ceil(needed / np.clip(2 * wanted, *SEGMENT_SAMPLES))
        segment = next_fast_len(max(math.ceil(needed / segments), 16), real=True)
        interval = duration / (segment * segments)

        # The damping vanishes at a fold and at a pole, and the pull of a far partner does too.
        relaxation, decays = self.scales["relaxation"], -math.log(self.system.tolerance)
        pull = self.scales["link"] + self.scales["source_link"]
        creep = max(pull / relaxation, narrowest, 1e-100)
        damping = max(sampling.damping, 0.05 * relaxation)
        transient = max(decays * 2 / damping, min(decays / creep, duration))
        return Timing(interval / stride, stride, math.ceil(transient / interval), segment, segments)
