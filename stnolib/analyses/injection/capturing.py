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

NO_CAPTURE = "an unlocked state exists throughout the hold range"
_RELAXATIONS, _RINGINGS = 24.0, 160.0  # that a short run lasts, whichever is longer
_HELD, _SLIPPED = 0.5, 1.5  # turns gained on the source in its second half
_WIDEST = 0.02  # of a found end's uncertainty, in hold ranges


@dataclass(frozen=True)
class FrequencyProbe(Probe):
    """Its positions are frequencies, and a bracket is this `share` of them.

    With a `duration`, its runs last that long, and tell only whether the phase slips.
    """

    share: float = 0.0
    duration: float = 0.0

    @property
    def resolution(self) -> float:
        return self.share

    def ramp_to(self, state: Array, origin: Array, target: Array) -> RunEnds:
        if not self.duration:
            return super().ramp_to(state, origin, target)
        # Whole periods of the source, so that another run can go on from the end.
        omega = target / self.system.device.frequency_unit_GHz
        duration = np.ceil(self.duration * omega / (2 * np.pi)) * 2 * np.pi / omega
        ramp = {"origin": self.path(origin), "ramp_time": duration / 4, "harmonic": self.harmonic}
        records = integrate(self.system, state, self.path(target), duration=duration, **ramp)
        beats = np.abs(np.abs(records["velocity"]) - omega[:, None] / self.harmonic)
        beats *= (records["amplitude"] > layout.POLE_AMPLITUDE) & (records["precesses"] != 0)
        slips = beats.max(axis=1) * duration / (4 * np.pi)
        outcome = np.select([slips < _HELD, slips > _SLIPPED], ["PL", "AS"], "unresolved")
        return RunEnds(target, outcome, records["state"], duration)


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
        return Bracket.setting_out(("AS",), frequency, state, (high, low)[side], stride)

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
            ends[side] = End(doubt=NO_CAPTURE)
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
        if outcomes[0] not in ("AS", "unresolved") and (outcomes[1:] == "AS").all():
            gap = abs(after - before)
            edges[side] = Edge(end, gap) if before == end else Edge((before + after) / 2, gap / 2)
    return edges
