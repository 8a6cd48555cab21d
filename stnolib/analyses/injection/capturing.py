"""The capture range. The unlocked precession has no period, so runs follow it in from outside."""

from dataclasses import dataclass, replace

import numpy as np

from stnolib.analyses.injection.holding import End, Hold
from stnolib.engine import layout
from stnolib.engine.running import integrate
from stnolib.methods.thresholds.brackets import Bracket
from stnolib.methods.thresholds.extents import Edge
from stnolib.methods.thresholds.following import Probe, RunEnds, find_edges, narrow
from stnolib.model import Array

NO_CAPTURE = "a sweep from one side passes through the whole hold range without locking"
_UNLOCKED = ("AS", "S")
_RELAXATIONS, _RINGINGS = 24.0, 160.0  # that a short run lasts, whichever is longer
_HELD, _SLIPPED = 0.5, 1.5  # turns gained on the source in its second half
_WIDEST = 0.02  # of a found end's uncertainty, in hold ranges


@dataclass(frozen=True)
class FrequencyProbe(Probe):
    """Its positions are frequencies, and a bracket is this `share` of them.

    With a `duration`, its runs last that long, and tell only whether the phase slips. Below
    `least_amplitude` nothing counts as locked: that is a fixed point, which the source shakes.
    """

    share: float = 0.0
    duration: float = 0.0
    least_amplitude: float = 0.0

    @property
    def resolution(self) -> float:
        return self.share

    def run_ends(self, position: Array, records: Array) -> RunEnds:
        ends = super().run_ends(position, records)
        if self.duration:
            omega = position[:, None] / (self.harmonic * self.system.device.frequency_unit_GHz)
            moves = (records["amplitude"] > layout.POLE_AMPLITUDE) & (records["precesses"] != 0)
            beats = np.abs(np.abs(records["velocity"]) - omega) * moves
            slips = beats.max(axis=1) * self.duration / (4 * np.pi)
            kinds = [~moves.any(axis=1), slips < _HELD, slips > _SLIPPED]
            ends.outcome[:] = np.select(kinds, ["S", "PL", "AS"], "unresolved")
        is_small = records["amplitude"].max(axis=1) < self.least_amplitude
        ends.outcome[is_small & (ends.outcome == "PL")] = "S"
        return ends

    def ramp_to(self, state: Array, origin: Array, target: Array) -> RunEnds:
        if not self.duration:
            return super().ramp_to(state, origin, target)
        ramp = {"origin": self.path(origin), "ramp_time": self.duration / 4, "ends_at_crest": True}
        points, options = self.path(target), {"duration": self.duration, "harmonic": self.harmonic}
        return self.run_ends(target, integrate(self.system, state, points, **ramp, **options))


def capture_ends(
    probe: FrequencyProbe, hold: Hold, starts: dict[int, tuple[float, Array]]
) -> dict[int, End]:
    """For the low side (0) and the high one (1), from a frequency and an unlocked state there.

    Short runs close in on each end. Where full runs do not bear that out, those search anew.
    """
    low, high = hold.low.position, hold.high.position

    def bracket(side: int) -> Bracket:
        frequency, state = starts[side]
        stride = abs(frequency - (low + high) / 2)
        return Bracket.setting_out(_UNLOCKED, frequency, state, (high, low)[side], stride)

    brackets = {side: bracket(side) for side in starts}
    duration = max(_RELAXATIONS / hold.relaxation, _RINGINGS / hold.ringing)
    narrow(replace(probe, duration=duration), list(brackets.values()))
    edges = _confirmed(probe, hold, brackets)
    again = [side for side in starts if side not in edges]
    edges |= zip(again, find_edges(probe, [bracket(side) for side in again])[0], strict=True)
    ends = {}
    for side, edge in edges.items():
        # What is captured is held.
        ends[side] = End(float(np.clip(edge.position, low, high)), edge.uncertainty)
        if edge.is_open:
            ends[side] = End(cause=NO_CAPTURE)
        elif not edge.is_seen or edge.uncertainty > _WIDEST * (high - low):
            ends[side] = End(doubt="runs do not settle at an end of the capture range")
    return ends


def _confirmed(probe: FrequencyProbe, hold: Hold, brackets: dict[int, Bracket]) -> dict[int, Edge]:
    """The edges that hold in full runs at half the step: it slips just before, and not just after.

    Outside the hold range it must slip, so an edge that reaches there needs no run before it.
    """
    edges, tight = {}, replace(probe, system=probe.system.at_half_step())
    for side, bracket in brackets.items():
        if bracket.lost_at is None:
            continue
        inward, end = 1 - 2 * side, (hold.low, hold.high)[side].position
        margin = probe.share * bracket.position / 2
        before, after = bracket.position - inward * margin, bracket.lost_at + inward * margin
        if inward * (before - end) <= 0:
            before, after = end, end + inward * max(inward * (after - end), 2 * margin)
        targets = np.array([after] + [before] * (before != end))
        states = np.repeat(bracket.trail[-1][1][None], len(targets), axis=0)
        outcomes = tight.ramp_to(states, np.full(len(targets), bracket.position), targets).outcome
        if outcomes[0] == "PL" and np.isin(outcomes[1:], _UNLOCKED).all():
            gap = abs(after - before)
            edges[side] = Edge(end, gap) if before == end else Edge((before + after) / 2, gap / 2)
    return edges
