"""Hold and capture ranges. Frequencies are the source's, in GHz.

The hold range is that of a periodic orbit. The unlocked motion has no period, so runs follow it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stnolib.analyses.injection.capturing import FrequencyProbe, capture_ends
from stnolib.analyses.injection.free import Free, is_phase_neutral
from stnolib.analyses.injection.holding import (
    REACH,
    End,
    Hold,
    along_frequency,
    hold_range,
    lock_guesses,
    locks_from_orbit,
)
from stnolib.engine.layout import LIMITS, OUTSIDE, REASONS
from stnolib.engine.running import Batch
from stnolib.methods.runs import run
from stnolib.methods.states.family import Family
from stnolib.methods.states.newton import solve
from stnolib.methods.states.records import guesses
from stnolib.methods.states.settling import orbits_near
from stnolib.methods.thresholds.brackets import TARGETS
from stnolib.methods.thresholds.following import Probe
from stnolib.model import Array
from stnolib.model.system import Points, System
from stnolib.model.terms.microwave import switched_off

NARROWEST = 1e-4  # of the free frequency times the order: runs do not look for a narrower range
RESOLUTION = 1e-3  # of a capture end, in hold ranges, at the default tolerance
_TOLERANCE_PER_WIDTH = 0.05
_BEATS = 100.0  # that a run may last, at a detuning of one width
_LARGEST_LIMIT_FACTOR = 8.0
_FAINTEST = 5e-8  # of the frequency: the orbit's own error could fake a narrower range
_BESIDE = np.array([0.025, 0.075, 0.2, 0.5])  # in hold ranges: where a sweep inward may set out


class Ranges(NamedTuple):
    status: str
    reason: str = ""
    hold_low_GHz: float = np.nan
    hold_high_GHz: float = np.nan
    capture_low_GHz: float = np.nan
    capture_high_GHz: float = np.nan
    uncertainty_GHz: float = np.nan
    hold_low_by: str = ""
    hold_high_by: str = ""


class Unresolved(Exception):
    """Its text is the reason."""


def _too_narrow(width: float) -> Unresolved:
    return Unresolved(f"any lock is narrower than {1e3 * width:.2g} MHz")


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
        """The source's frequency that would suit each oscillator that precesses freely."""
        return self.order * self.unit * np.abs(records["velocity"][..., self.free.precessing])

    @property
    def centre(self) -> float:
        return float(self.resonant(self.free.record).mean())

    def points(self, frequency: Array) -> Points:
        current = np.full(len(frequency), self.point["current_mA"])
        return {**self.point, "current_mA": current, "frequency_GHz": frequency}

    def scale(self, name: str) -> float:
        return float(Batch(self.system, 1, self.points(np.ones(1))).scales[name].item())

    def probe(self, width: float) -> FrequencyProbe:
        """A narrow range needs finer steps, and more time for its slow beats."""
        tolerance = min(self.system.tolerance, _TOLERANCE_PER_WIDTH * width / self.centre)
        needed = _BEATS * 2 * np.pi * self.order * self.unit / width
        share = max(RESOLUTION * self.system.tolerance / 1e-4, RESOLUTION / 10)
        return FrequencyProbe(
            replace(self.system, tolerance=tolerance),
            self.points,
            limit_factor=min(max(1.0, needed / self.scale("time_limit")), _LARGEST_LIMIT_FACTOR),
            harmonic=self.order,
            share=share * width / self.centre,
        )

    def switched_on(self, probe: Probe, frequency: Array) -> Array:
        """Runs in which the source grows slowly upon the free motion."""
        state = np.repeat(self.free.record["state"][None], len(frequency), axis=0)
        ramp = {"origin": switched_off(), "ramp_time": None, "limit_factor": probe.limit_factor}
        return run(
            probe.system,
            state,
            self.points(frequency),
            harmonic=self.order,
            needs_means=False,
            **ramp,
        )

    @cached_property
    def family(self) -> Family:
        return along_frequency(self.system, self.point, self.centre)

    def hold(self) -> Hold:
        """From the free orbit. If that gives no lock, or there is none, runs look for one."""
        found = None
        if self.free.outcome != "AS":
            quiet = replace(self.system, device=self.system.device.at(**switched_off()))
            free, guess = (
                Family(quiet, self.point, 1),
                guesses(np.zeros(1, int), 0.0, self.free.record["state"][None]),
            )
            guess["period"] = 2 * np.pi * self.order * self.unit / self.centre
            if (orbit := orbits_near(free, guess))["is_found"][0]:
                locks = locks_from_orbit(self.family, free, orbit, self.centre, self.order)
                values = self.family.value(locks)
                if locks["is_found"].all() and np.ptp(values) < _FAINTEST * self.centre:
                    raise _too_narrow(2 * _FAINTEST * self.centre)
                found = hold_range(self.family, locks, self.order, self.free.precessing)
        if not found:
            guess = lock_guesses(self.family, *self.locked_runs(), self.order)
            found = hold_range(
                self.family, solve(self.family, guess), self.order, self.free.precessing
            )
        if not found:
            raise Unresolved("runs lock, but on no stable periodic orbit")
        return found

    def locked_runs(self) -> tuple[Array, Array]:
        """The states and the frequencies of some runs that have locked.

        Below a lock the oscillators outrun the source, and above it they lag. So the beat's change
        of sign leads to it, however far the source has shifted it.
        """
        free = self.resonant(self.free.record)
        libration = self.order * self.unit * np.sqrt(self.scale("source_link"))
        reach = min(
            max(2 * libration + np.ptp(free), 10 * NARROWEST * self.centre), self.centre / 4
        )
        low, high = self.centre - reach, self.centre + reach
        ends, may_move = self.centre * np.array(REACH), 3
        while high - low >= NARROWEST * self.centre:
            frequency, step = np.linspace(low, high, TARGETS + 2, retstep=True)
            frequency = frequency[1:-1]
            records = self.switched_on(self.probe(high - low), frequency)
            own, is_held = self.resonant(records), records["entrained"] == 1
            moves = (records["precesses"][:, self.free.precessing] != 0).all(axis=1)
            lags = own.mean(axis=1) < frequency
            if len(beyond := records["reason"][records["outcome"] == OUTSIDE]):
                is_held &= records["outcome"] != OUTSIDE
                if not is_held.any():
                    raise Unresolved(REASONS[beyond[0]])
            if is_held.any():
                return records["state"][is_held], frequency[is_held]
            if not moves.any():
                raise Unresolved("the source stops the motion")
            if (lags[moves].all() or not lags[moves].any()) and may_move:
                # A strong source has moved the lock, perhaps out of the bracket.
                aim, may_move = own[moves].mean(axis=1)[0 if lags[moves][0] else -1], may_move - 1
                low, high = np.clip([min(aim, high) - 2 * step, max(aim, low) + 2 * step], *ends)
            else:
                first = np.argmax(np.append(lags & moves, True))
                low, high = low + first * step, low + (first + 1) * step
                if np.ptp(own[max(first - 1, 0) : first + 1], axis=1).min() > 4 * step:
                    raise Unresolved("the source does not bring both oscillators to one frequency")
        raise _too_narrow(NARROWEST * self.centre)

    def ranges(self) -> Ranges:
        hold = self.hold()
        ends = [hold.low, hold.high]
        ends += (
            [end._replace(cause="") for end in ends] if hold.is_overdamped else self.captures(hold)
        )
        if ends[2].position > ends[3].position:
            ends[2:] = [End(cause="an unlocked state exists throughout the hold range")] * 2
        doubt = next((end.doubt for end in ends if end.doubt), "")
        reason = doubt or ends[2].cause or ends[3].cause
        known = [end.uncertainty for end in ends if not (end.doubt or np.isnan(end.position))]
        low, high, first, last = (np.nan if end.doubt else end.position for end in ends)
        numbers = (low, high, first, last, max(known, default=np.nan))
        status = "outside" if doubt in LIMITS else "unresolved" if doubt else "found"
        return Ranges(status, reason, *numbers, hold.low.cause, hold.high.cause)

    def captures(self, hold: Hold) -> list[End]:
        """Where a sweep locks, on its way in from either side of the hold range."""
        low, high = hold.low.position, hold.high.position
        probe, limits = (
            replace(self.probe(high - low), least_amplitude=hold.least_amplitude / 2),
            self.centre * np.array(REACH),
        )
        outside = np.clip([low - _BESIDE * (high - low), high + _BESIDE * (high - low)], *limits)
        records = self.switched_on(probe, outside.ravel()).reshape(outside.shape)
        outcomes = probe.run_ends(outside.ravel(), records.ravel()).outcome.reshape(outside.shape)
        # Unlocked precession where there is any, and else the rest to which the source has led.
        slips = np.where((outcomes == "AS").any(axis=1)[:, None], outcomes == "AS", outcomes == "S")
        starts = {
            side: (float(outside[side, first]), records["state"][side, first])
            for side, first in enumerate(slips.argmax(axis=1).tolist())
            if slips[side, first]
        }
        ends = capture_ends(probe, hold, starts)
        none = "no unlocked motion is found beside the hold range"
        whys = [next((each for each in own if each in LIMITS), none) for own in outcomes.tolist()]
        return [ends.get(side, End(doubt=why)) for side, why in enumerate(whys)]


def find_ranges(system: System, point: Points, order: int, free: Free) -> Ranges:
    """The system's device carries the source, and `point` has one current and one separation."""
    if free.outcome == "S":
        return Ranges("absent", "nothing precesses at this current with the source off")
    if free.outcome == "outside":
        return Ranges("outside", f"with the source off, {REASONS[free.record['reason']]}")
    if not free.start:
        return Ranges("unresolved", "the motion with the source off does not settle")
    if not any(system.device[key].any() for key in ("ac_current", "ac_field")):
        return Ranges("absent", "the source has no amplitude")
    if is_phase_neutral(system, point, free):
        return Ranges("absent", "device and source are symmetric about the orbit's axis")
    search = _Search(system.strict(), point, order, free)
    try:
        return search.ranges()
    except Unresolved as reason:
        return Ranges("outside" if str(reason) in LIMITS else "unresolved", str(reason))
