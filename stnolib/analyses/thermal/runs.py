"""Noisy runs at a fixed step, LANES at a time, and what each has measured."""

from collections.abc import Iterator

import numpy as np

from stnolib.analyses.thermal import counting
from stnolib.analyses.thermal.point import Point, Sampling, Timing
from stnolib.engine.circular import TURN, wrapped
from stnolib.engine.layout import LANES, POLE_AMPLITUDE
from stnolib.model import Array
from stnolib.model.vectors import named

_LOOKS = 64  # in each segment, at whether noise has carried a run past a limit of its model


class Runs:
    """One for each of up to LANES `streams`: 64-bit numbers that fix their noise.

    Without streams there is no noise. `states` holds one state for all, or one for each lane.
    """

    def __init__(
        self, point: Point, timing: Timing, states: Array, streams: Array | None = None
    ) -> None:
        self._point, self._timing = point, timing
        states = np.broadcast_to(states, (LANES, point.system.count, 3))
        self._memory = point.batch.loaded(*point.group, states)
        self._names = {*self._memory.kernel.shared_rows, *self._memory.kernel.own_rows}
        self._memory.own_rows[:, :3] = states.transpose(1, 2, 0)
        self._is_past_limit: list[Array] = []
        self._count = LANES if streams is None else len(streams)
        self._set(step=timing.step, memory=np.inf, axis_z=1.0)
        if streams is None:
            self._set(**{"from noise": 0.0, "to noise": 0.0})
        elif "counter" in self._names:
            self._memory.row("counter").view(np.uint64)[: len(streams)] = streams

    def _set(self, **rows: object) -> None:
        """Each to one value, or to one for each magnet. Not every kernel has every row."""
        for name, value in rows.items():
            if name in self._names:
                self._memory.row(name).T[:] = value

    def _sum(self, name: str) -> Array:
        return self._memory.row(f"sum {name}")[..., : self._count]

    def _advance(self, samples: int, signals: Array) -> None:
        own = self._memory.row("signal")
        load = self._memory.row("load")[None] if "load" in self._names else own[:0]
        counting.advance(self._memory.call, self._timing.stride, samples, own, load, signals)

    def advanced(self) -> Array:
        """The states after one more sample."""
        self._advance(1, np.empty((0, 0, LANES), np.float32))
        return self._states()

    def _states(self) -> Array:
        return self._memory.own_rows[:, :3].transpose(2, 0, 1).copy()

    def count_from(self, start: Array, sampling: Sampling) -> None:
        """Set the counters for runs that begin in the state of this noiseless record."""
        point, interval = self._point, self._timing.interval
        (lap, dwell), sense = point.hold_times, point.senses[:2].prod()
        m, precesses = start["state"], start["precesses"] == 1
        angle, floors = np.arctan2(m[:, 1], m[:, 0]), np.broadcast_to(sampling.floors, (2, len(m)))
        self._floors = floors[0]
        self._set(lap=lap / interval, dwell=dwell / interval, sense=sense, floor=floors[0])
        self._set(angle=angle, brisk=precesses, turns_offset=angle)
        self._set(source_gain=point.senses * point.scales["omega"] * interval / point.order)
        # Discs that lock do so about a multiple of 2π. Any other phase begins in its own well.
        if point.batch.has_formulas:
            self._set(slips_offset=wrapped(angle[0] - sense * angle[-1]))
        if point.batch.tracks_axes:
            axis = start["axis"] * np.where(start["velocity"] < 0, -1, 1)[:, None]
            spread = precesses * start["amplitude"] ** 2
            centre = axis * np.sum(axis * m, axis=1)[:, None]
            if point.system.kind.surface.is_flat:
                centre = np.stack([start["mx"], start["my"], m[:, 2]], axis=1)
            vectors = {
                "axis": axis,
                "area": axis * (spread * np.abs(start["velocity"]) * sampling.memory)[:, None],
                "centre": np.where(precesses[:, None], centre, m),
                "side": np.broadcast_to(sampling.sides, m.shape),
            }
            for name, vector in vectors.items():
                self._set(**named(name, tuple(vector.T)))
            self._set(memory=sampling.memory / interval, spread=spread, far_floor=floors[1])

    def segments(self) -> Iterator[Array]:
        """Integrates. Yields [sample, signal, run], each time in the same memory.

        The signals are each magnet's, and then the circuit's modulation if there is one.
        """
        timing, count = self._timing, self._point.system.count + ("load" in self._names)
        signals = np.empty((timing.segment, count, LANES), np.float32)
        self._advance(timing.transient, signals[:0])
        self._set(**{name: 0.0 for name in self._names if name.startswith("sum ")})
        for _ in range(timing.segments):
            if self._point.system.kind.limits:
                self._advance_looking(signals)
            else:
                self._advance(timing.segment, signals)
            yield signals[..., : self._count]

    def _advance_looking(self, signals: Array) -> None:
        states = []
        for part in np.array_split(signals, _LOOKS):
            self._advance(len(part), part)
            states.append(self._states()[: self._count])
        nearness = self._point.batch.flow.nearness(np.array(states))
        self._is_past_limit.extend(nearness.max(axis=-1) >= 1)

    def measured(self) -> dict[str, Array]:
        """Means over the segments, with runs along the last axis. A failed run's are all NaN."""
        timing, is_tracked = self._timing, self._point.batch.tracks_axes
        duration, steps = timing.samples * timing.interval, timing.samples * timing.stride
        phases, turning = self._sum("phase"), self._sum("turning")
        none, flow = np.full(phases.shape, np.nan), self._point.batch.flow
        if flow.surface.is_flat:
            squares = self._sum("square") / (2 * steps)
            height = flow.moments(np.zeros((len(phases), 3)))[:, 2:] + 0 * phases
            own = {"mz": height, "mz_squared": height**2, "squared_amplitude": squares}
        else:
            height, squares = (self._sum(name) / (2 * steps) for name in ("z", "z squared"))
            own = {"mz": height, "mz_squared": squares, "squared_amplitude": none}
        radii = np.inf if is_tracked else self._sum("radius squared") / timing.samples
        moves = radii > np.maximum(self._floors[:, None], POLE_AMPLITUDE**2) + 0 * phases
        moves &= (np.abs(phases) > TURN) | (turning > 0)
        source = self._sum("source_slips") if "source_gain" in self._names else none
        means = {
            "velocity": np.where(moves, phases / duration, 0.0),
            "turn_rate": self._sum("turns") / duration,
            "hop_rate": self._sum("hops") / duration if is_tracked else 0 * phases,
            "turning": np.where(moves, turning / timing.samples, 0.0),
            **own,
            "slip_rate": (self._sum("slips") if len(phases) > 1 else source[0]) / duration,
            "source_slip_rate": source.mean(axis=0) / duration,
            "locked": none[0],
            "modulation_variance": none[0],
            "past_limit": np.mean(self._is_past_limit or none, axis=0),
        }
        if "dwell" in self._names:
            # The last stay may yet become long enough to count as locking.
            decided = timing.samples - self._sum("pending")
            locked = np.where(decided > timing.samples / 2, self._sum("locked"), np.nan)
            means["locked"] = np.where(moves[:2].all(axis=0), locked / np.maximum(decided, 1), 0.0)
        if "load" in self._names:
            mean, square = (self._sum(n) / timing.samples for n in ("load", "load squared"))
            means["modulation_variance"] = np.maximum(square - mean**2, 0.0)
        is_finite = np.isfinite(phases + squares).all(axis=0)
        return {name: np.where(is_finite, mean, np.nan) for name, mean in means.items()}
