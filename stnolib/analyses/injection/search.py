"""Hold and capture ranges: close in on a lock from the free frequency, then follow it to its ends.

Frequencies are the source's, in GHz.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stnolib.analyses.injection.free import Free, is_phase_neutral
from stnolib.analyses.injection.periodic import driven, narrow_range
from stnolib.engine import layout
from stnolib.engine.running import Batch
from stnolib.methods.runs import run
from stnolib.methods.stretches import stretches
from stnolib.methods.thresholds.brackets import TARGETS, Bracket
from stnolib.methods.thresholds.extents import Edge
from stnolib.methods.thresholds.following import Probe, RunEnds, find_edges
from stnolib.model import Array
from stnolib.model.system import Points, System
from stnolib.model.terms.microwave import switched_off

REACH = (0.1, 4.0)  # of the free frequency times the order: where a search ends
NARROWEST = 1e-4  # of that frequency: runs do not look for a narrower range
RESOLUTION = 2e-3  # of an edge's distance from the middle, at the default tolerance
_TOLERANCE_PER_WIDTH = 0.05
_BEATS = 100.0  # that a run may last, at a detuning of one width
_LARGEST_LIMIT_FACTOR = 8.0
_SHARP = 20.0  # a range must be so many uncertainties wide
_OUTSIDE = np.array([1.05, 1.15, 1.4, 2.0])  # of a hold edge: where a sweep inward may set out


class Ranges(NamedTuple):
    status: str
    reason: str = ""
    hold_low_GHz: float = np.nan
    hold_high_GHz: float = np.nan
    capture_low_GHz: float = np.nan
    capture_high_GHz: float = np.nan
    uncertainty_GHz: float = np.nan


class _End(NamedTuple):
    """Of a range, counted from its middle; or why it is not known."""

    position: float = np.nan
    uncertainty: float = np.nan
    doubt: str = ""


class Unresolved(Exception):
    """Its text is the reason."""


def _too_narrow(width: float) -> Unresolved:
    return Unresolved(f"any lock is narrower than {1e3 * width:.2g} MHz")


@dataclass(frozen=True)
class _Probe(Probe):
    """Its positions count from the middle of a lock, so a bracket is a share of the range."""

    share: float = RESOLUTION

    @property
    def resolution(self) -> float:
        return self.share

    def ramp_to(self, state: Array, origin: Array, target: Array) -> RunEnds:
        ramp = {"origin": self.path(origin), "limit_factor": self.limit_factor}
        records = driven(self.system, state, self.path(target), self.harmonic, **ramp)
        return self._run_ends(target, records)


@dataclass(frozen=True)
class _Search:
    system: System  # its device has the source's amplitudes
    point: Points
    order: int
    free: Free

    @property
    def unit(self) -> float:
        return float(self.system.device.frequency_unit_GHz)

    def resonant(self, records: Array) -> Array:
        """The source's frequency that would suit each magnet that turns freely."""
        return self.order * self.unit * np.abs(records["velocity"][..., self.free.turning])

    @property
    def centre(self) -> float:
        return float(self.resonant(self.free.record).mean())

    def points(self, frequency: Array) -> Points:
        current = np.full(len(frequency), self.point["current_mA"])
        return {**self.point, "current_mA": current, "frequency_GHz": frequency}

    def scale(self, name: str) -> float:
        return float(Batch(self.system, 1, self.points(np.ones(1))).scales[name].item())

    def probe(self, middle: float, width: float) -> _Probe:
        """A narrow range needs finer steps, and more time for its slow beats."""
        tolerance = min(self.system.tolerance, _TOLERANCE_PER_WIDTH * width / self.centre)
        needed = _BEATS * 2 * np.pi * self.order * self.unit / width
        return _Probe(
            replace(self.system, tolerance=tolerance),
            lambda position: self.points(middle + position),
            limit_factor=min(max(1.0, needed / self.scale("time_limit")), _LARGEST_LIMIT_FACTOR),
            harmonic=self.order,
            share=max(RESOLUTION * self.system.tolerance / 1e-4, RESOLUTION / 10),
        )

    def switched_on(self, probe: Probe, position: Array) -> Array:
        """Runs in which the source grows slowly upon the free motion."""
        state = np.repeat(self.free.record["state"][None], len(position), axis=0)
        ramp = {"origin": switched_off(), "limit_factor": probe.limit_factor}
        return driven(probe.system, state, probe.path(position), self.order, **ramp)

    def locks(self) -> tuple[Array, Array]:
        """Two frequencies within one lock, and their states.

        Below a lock the magnets outrun the source, and above it they lag. So the beat's change of
        sign leads to it, however far the source has shifted it.
        """
        free = self.resonant(self.free.record)
        swing = self.order * self.unit * np.sqrt(self.scale("source_link"))
        reach = min(max(2 * swing + np.ptp(free), 10 * NARROWEST * self.centre), self.centre / 4)
        low, high = self.centre - reach, self.centre + reach
        ends, may_move = self.centre * np.array(REACH), 3
        while True:
            frequency, step = np.linspace(low, high, TARGETS + 2, retstep=True)
            frequency = frequency[1:-1]
            records = self.switched_on(self.probe(0.0, high - low), frequency)
            own = self.resonant(records)
            held = stretches(records["entrained"] == 1)
            turns = (records["precesses"][:, self.free.turning] != 0).all(axis=1)
            lags = own.mean(axis=1) < frequency
            if len(held):
                first, last = held[np.argmax(held[:, 1] - held[:, 0])]
                if last > first:
                    return frequency[[first, last]], records["state"][[first, last]]
                low, high = frequency[first] - step, frequency[first] + step
            elif not turns.any():
                raise Unresolved("the source stops the motion")
            elif (lags[turns].all() or not lags[turns].any()) and may_move:
                # A strong source has moved the lock, perhaps out of the bracket.
                aim, may_move = own[turns].mean(axis=1)[0 if lags[turns][0] else -1], may_move - 1
                low, high = np.clip([min(aim, high) - 2 * step, max(aim, low) + 2 * step], *ends)
            else:
                first = np.argmax(np.append(lags & turns, True))
                low, high = low + first * step, low + (first + 1) * step
                if np.ptp(own[max(first - 1, 0) : first + 1], axis=1).min() > 4 * step:
                    raise Unresolved("the source does not bring both oscillators to one frequency")
            if high - low < NARROWEST * self.centre:
                raise _too_narrow(NARROWEST * self.centre)

    def by_shooting(self) -> Ranges | None:
        """For a weak source, whose beats are too slow for runs."""
        state, off = self.free.record["state"], {**self.point, **switched_off()}
        is_periodic = self.free.outcome != "AS"
        narrow = is_periodic and narrow_range(self.system, state, off, self.order, self.centre)
        if not narrow:
            return None
        low, high, uncertainty = narrow
        if high - low < _SHARP * uncertainty:
            raise _too_narrow(high - low + 2 * uncertainty)
        return Ranges("found", "", low, high, low, high, uncertainty)

    def by_runs(self) -> Ranges:
        frequency, states = self.locks()
        middle, width = float(frequency.mean()), float(np.ptp(frequency))
        probe, limits = self.probe(middle, width), self.centre * np.array(REACH) - middle
        brackets = [
            Bracket.setting_out(("PL",), side * width / 2, state, limit, width)
            for side, state, limit in zip((-1, 1), states, limits.tolist(), strict=True)
        ]
        holds, _ = find_edges(probe, brackets)
        ends = [self._hold(probe, *both) for both in zip(brackets, holds, strict=True)]
        for side, limit in enumerate(limits.tolist()):
            end, far = ends[side], holds[1 - side].position
            ends.append(end if end.doubt else self._capture(probe, end, far, limit))
        if ends[2].position > ends[3].position:
            ends[2:] = [_End(doubt="an unlocked state exists throughout the hold range")] * 2
        reason = next((end.doubt for end in ends if end.doubt), "")
        uncertainty = max((end.uncertainty for end in ends if not end.doubt), default=np.nan)
        found = [*(middle + end.position for end in ends), uncertainty]
        return Ranges("unresolved" if reason else "found", reason, *found)

    def _hold(self, probe: _Probe, bracket: Bracket, edge: Edge) -> _End:
        if edge.is_open:
            return _End(doubt="the lock outlasts the search")
        if not edge.is_resolved:
            return _End(doubt="runs do not settle at an end of the hold range")
        # Where rest is stable too, a lock can fall to it, and still be shaken in time.
        off = {**self.points(np.zeros(1)), **switched_off()}
        if run(probe.system, bracket.trail[-1][1][None], off)["outcome"][0] == layout.S:
            return _End(doubt="the lock passes into a rest that the source shakes")
        return _End(edge.position, edge.uncertainty)

    def _capture(self, probe: _Probe, hold: _End, far: float, limit: float) -> _End:
        """Where a sweep locks on its way from outside one end of the hold to the `far` one."""
        position = hold.position * np.minimum(_OUTSIDE, limit / hold.position)
        records = self.switched_on(probe, position)
        slips = (records["entrained"] == 0) & (records["outcome"] != layout.S)
        if not slips.any():
            return _End(doubt="no unlocked motion is found beside the hold range")
        start, state = float(position[slips][0]), records["state"][slips][0]
        # A bracket's sharpness is relative to its position, which must therefore stay clear of 0.
        zero = far - hold.position
        share = probe.share * abs(hold.position / (hold.position - zero))
        inward = replace(probe, path=lambda position: probe.path(position + zero), share=share)
        bracket = Bracket.setting_out(("AS",), start - zero, state, far - zero, abs(start))
        (edge,), seen = find_edges(inward, [bracket])
        if edge.is_open:
            return _End(doubt="an unlocked state exists throughout the hold range")
        if not edge.is_resolved:
            return _End(doubt="runs do not settle at an end of the capture range")
        ends = RunEnds.joined(seen)
        if "PL" not in ends.outcome[ends.position == bracket.lost_at]:
            return _End(doubt="a sweep from outside stops the motion before it locks")
        excess = (edge.position + zero - hold.position) * np.sign(hold.position)
        if excess > edge.uncertainty + hold.uncertainty:
            return _End(doubt="a second locked state lies beyond the hold range")
        # What is captured is held.
        return _End(hold.position if excess > 0 else edge.position + zero, edge.uncertainty)


def find_ranges(system: System, point: Points, order: int, free: Free) -> Ranges:
    """The system's device carries the source, and `point` has one current and one separation."""
    if free.outcome == "S":
        return Ranges("absent", "nothing turns at this current with the source off")
    if not free.start:
        return Ranges("unresolved", "the motion with the source off does not settle")
    if not any(system.device[key].any() for key in ("ac_current", "ac_field")):
        return Ranges("absent", "the source has no amplitude")
    if is_phase_neutral(system, point, free):
        return Ranges("absent", "device and source are symmetric about the orbit's axis")
    search = _Search(system.strict(), point, order, free)
    try:
        return search.by_shooting() or search.by_runs()
    except Unresolved as reason:
        return Ranges("unresolved", str(reason))
