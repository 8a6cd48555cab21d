"""What all noisy runs at one point share: their starts, their step and their time scales."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from stnolib.dynamics.layout import AS
from stnolib.dynamics.outcomes import POLE_AMPLITUDE
from stnolib.dynamics.pace import STEPS_PER_RADIAN
from stnolib.dynamics.pair import Pair, fineness
from stnolib.dynamics.starts import own_heights
from stnolib.model import Array
from stnolib.model.oscillator import spin_torque

REACH = 12.0  # in k_B T: the step suits every state up to this far above a start
LARGEST_KICK = 0.002  # its variance
HIGHEST_FREQUENCY = 1.15  # of the spectrum, relative to the fastest precession within reach
BINS_PER_WIDTH = 64  # for the narrowest line to be expected
SEGMENT_SAMPLES = (2**14, 2**20)  # the least that is quick, and the most that is held in memory
PERIODS = 2.0  # a phase is held if it stays put for this many of its own periods
_PROBE = 40.0  # in damping times
_HEIGHTS = np.linspace(-1, 1, 2001)


@dataclass(frozen=True)
class Timing:
    """A run is a transient and then equal segments, all counted in samples of `stride` steps."""

    step: float
    stride: int
    transient: int
    segment: int
    segments: int

    @property
    def interval(self) -> float:
        return self.step * self.stride

    @property
    def samples(self) -> int:
        return self.segment * self.segments


@dataclass(frozen=True)
class Point:
    pair: Pair
    theta: float
    current_mA: float
    separation_nm: float
    starts: Array  # the `layout.MEASURED` records of the noiseless states that runs begin in

    @property
    def drives(self) -> Array:
        return self.pair.device.drives(self.pair.connection, self.current_mA)

    @property
    def tensor(self) -> tuple[float, float, float]:
        return self.pair.device.tensor(self.separation_nm)

    @property
    def own_heights(self) -> Array:
        return own_heights(self.pair.device, self.pair.connection, np.array([self.current_mA]))[0]

    @property
    def sense(self) -> float:
        """Whether the two turn the same way. In a field, that need not follow the connection."""
        _, k, h_z = self.pair.device.layer
        both_turn = self.starts[(self.starts["turns"] == 1).all(axis=1)]
        velocities = both_turn["velocity"][0] if len(both_turn) else k * self.own_heights + h_z
        return float(np.sign(np.prod(velocities)) or self.pair.sign)

    def slopes(self, p: Array) -> Array:
        """W′ of each lone oscillator, along the last axis. Its p is distributed as exp(−W/θ)."""
        alpha, k, h_z = self.pair.device.layer
        return k * p + h_z - spin_torque(self.drives, self.pair.device.skews, p) / alpha

    def floors(self) -> Array:
        """The 1 − z² up to which noise and partner shake a moment about a stable pole, else 0."""
        pole = np.sign(self.drives)
        hold = -pole * self.slopes(pole)
        # Three times the thermal mean, which stays finite where the pole only just holds.
        most = 4 * math.sqrt(self.theta / self.pair.device.stiffness)
        shaken = np.minimum(6 * self.theta / np.maximum(hold, 1e-100), most)
        return np.where(hold > 0, POLE_AMPLITUDE**2 + shaken, 0.0)

    def hold_times(self) -> tuple[float, float]:
        """The longest turn of an oscillator that turns, and the shortest stay that is locking."""
        alpha, k, _ = self.pair.device.layer
        n_xx, n_yy, _ = self.tensor
        radii = max(float(np.sqrt(np.prod(1 - self.own_heights**2))), POLE_AMPLITUDE)
        weaker = abs(n_xx + n_yy)
        locking = weaker if self.sense > 0 else abs(n_yy - n_xx)
        lap, dwell = (
            min(math.sqrt(g), g / (alpha * k)) + 1e-100 for g in (k * weaker, k * locking * radii)
        )
        # Just past a threshold, a noiseless phase runs more slowly than it would swing.
        for start in self.starts:
            speeds = np.abs(start["velocity"])
            lap = min([lap, *speeds[start["turns"] == 1]])
            if start["outcome"] == AS:
                dwell = min(dwell, abs(speeds[0] - speeds[1]))
        return PERIODS * 2 * math.pi / lap, PERIODS * 2 * math.pi / dwell

    def top_speeds(self) -> Array:
        """Each oscillator's fastest precession within reach of noise and coupling."""
        _, k, h_z = self.pair.device.layer
        wells = np.cumsum(self.slopes(_HEIGHTS[:, None]), axis=0) * (_HEIGHTS[1] - _HEIGHTS[0])
        reach = REACH * self.theta + 2 * float(np.abs(self.tensor).max())
        tops = np.zeros(2)
        for start in self.starts:
            for i, well in enumerate(wells.T):
                place = int(np.abs(_HEIGHTS + start["state"][i, 2]).argmin())
                walls = np.flatnonzero(well > well[place] + reach)
                ends = [
                    walls[walls < place].max(initial=0),
                    walls[walls > place].min(initial=len(well) - 1),
                ]
                tops[i] = max(tops[i], np.abs(k * _HEIGHTS[ends] + h_z).max())
        return tops

    def pace(self, top_speeds: Array) -> float:
        """Steps per unit time: what the noiseless states take, and more for what noise adds."""
        alpha, k, _ = self.pair.device.layer
        probe = _PROBE / (alpha * k)
        quiet = self.pair.run(
            self.starts["state"], self.current_mA, self.separation_nm, duration=probe
        )
        faster = np.fmax(top_speeds - np.abs(quiet["velocity"]), 0).sum(axis=1)
        added = STEPS_PER_RADIAN * faster + 2 * alpha * self.theta / (1 + alpha**2) / LARGEST_KICK
        return float(np.max(quiet["steps"] / probe + fineness(self.pair.tolerance) * added))

    def timing(self, duration: float, step_factor: float = 1.0) -> Timing:
        """`step_factor` lengthens or shortens the step, to check it."""
        alpha, k, _ = self.pair.device.layer
        top_speeds, p = self.top_speeds(), self.own_heights
        step = step_factor / self.pace(top_speeds)
        swing = math.sqrt(k * float(np.abs(self.tensor).max()))
        stride = max(1, int(math.pi / (HIGHEST_FREQUENCY * (top_speeds.max() + swing) * step)))
        needed = duration / (step * stride)

        stability = (self.slopes(p + 1e-6) - self.slopes(p - 1e-6)) / 2e-6
        # Half of a lone oscillator's width, as in a locked pair.
        narrowest = self.theta / alpha * (k / max(k, stability.max())) ** 2
        wanted = 2 * math.pi * BINS_PER_WIDTH / (narrowest * step * stride + 1e-100)
        segments = math.ceil(needed / np.clip(2 * wanted, *SEGMENT_SAMPLES))
        segment = next_fast_len(max(math.ceil(needed / segments), 16), real=True)
        interval = duration / (segment * segments)

        # The damping vanishes at a fold and at a pole, and the pull of a far partner does too.
        damping = max((alpha * (1 - p * p) * stability).min(), 0.05 * alpha * k) / (1 + alpha**2)
        creep = max(swing**2 / (alpha * k), narrowest, 1e-100)
        decays = -math.log(self.pair.tolerance)
        transient = max(decays * 2 / damping, min(decays / creep, duration))
        return Timing(interval / stride, stride, math.ceil(transient / interval), segment, segments)
