"""Simulations of a pendulum under periodic drives, and of an unequal pair."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.model import Device
from stnolib.teaching.pendulums import cases
from stnolib.teaching.pendulums.classes import (
    DrivenPendulum,
    PendulumPair,
    driven_rates,
    pair_rates,
    pair_velocities,
    slow_rate,
)
from stnolib.teaching.pendulums.motion import windows
from stnolib.teaching.pendulums.rows import TOLERANCE, Row, gather

_BLANK = dict.fromkeys(("force", "time", "angle_rad", "start_rad", "velocity", "velocity2"), np.nan)


def compute(
    device: Device, points: Columns, *, series: dict[str, Any], pair: dict[str, Any]
) -> Columns:
    pendulum, both = DrivenPendulum(**series), PendulumPair(**pair)
    kinds: dict[str, Callable[..., Iterator[Row]]] = {
        "series": lambda harmonic: _series(pendulum, int(harmonic)),
        "single": lambda drive: _single(cases.single_drives(pendulum), drive),
        "phase": lambda drive: _phases(cases.single_drives(pendulum), drive),
        "pair": lambda start: _pair(both, start),
    }
    return gather(points, lambda kind, which: kinds[kind](which), _BLANK | {"outcome": ""})


def driven_end(pendulum: DrivenPendulum, start: Sequence[float]) -> Row:
    """PL is a mean velocity that one of the terms dictates."""
    a, frequency = pendulum.damping, pendulum.frequency
    harmonics = np.array(cases.locking_harmonics(pendulum))
    slowest = min(frequency, *(slow_rate(a, g) for g in pendulum.strengths if g))
    resolution = 10 * TOLERANCE * slowest
    for _, (mean,), error, duration in windows(driven_rates(pendulum), start, frequency, a):
        slip = np.abs(harmonics * mean - frequency).min(initial=np.inf)
        is_locked = slip < 3 * resolution
        # Within one slow slip, the mean can look settled.
        if error < resolution and duration * (slowest if is_locked else slip) > 4 * np.pi:
            outcome = "PL" if is_locked else "AS"
            return {"force": pendulum.force, "velocity": mean, "outcome": outcome}
    return {"force": pendulum.force, "outcome": "unresolved"}


def _series(pendulum: DrivenPendulum, harmonic: int) -> Iterator[Row]:
    """Starts on the step of a harmonic; for 0, at the velocity that the steady force gives."""
    if not harmonic:
        for force in cases.centres(*cases.series_forces(pendulum), 24):
            yield driven_end(replace(pendulum, force=force), (0, force / pendulum.damping))
        return
    for force in cases.centres(*cases.step_forces(pendulum, harmonic, 1.5), 12):
        one = replace(pendulum, force=force)
        angle, _ = cases.rest_start(one.resonance(harmonic))
        yield driven_end(one, (angle / harmonic, pendulum.frequency / harmonic))


def _single(drives: dict[str, DrivenPendulum], drive: str) -> Iterator[Row]:
    """Both drives get the start that suits the rotating one best."""
    for force in cases.centres(*cases.step_forces(drives["rotating"], 1, 1.5), 12):
        angle, _ = cases.rest_start(replace(drives["rotating"], force=force).resonance(1))
        one = replace(drives[drive], force=force)
        yield driven_end(one, (angle, one.frequency))


def _phases(drives: dict[str, DrivenPendulum], drive: str) -> Iterator[Row]:
    """The angle relative to the drive, from several starts."""
    one, locking = drives[drive], drives["rotating"].resonance(1)
    duration = 7 / max(locking.decay_rate(), locking.ringing_frequency() / 10)
    times = np.linspace(0, min(duration, 2 * np.pi * 300 / one.frequency), 501)
    for start in cases.centres(-np.pi, np.pi, 6):
        run = one.integrate(times, angle=start, velocity=one.frequency)
        for time, angle in zip(times, run.angle - one.frequency * times, strict=True):
            yield {"start_rad": start, "time": time, "angle_rad": angle}


def _pair(pair: PendulumPair, start: str) -> Iterator[Row]:
    for force in cases.centres(0, cases.force_limit(pair.difference()), 18):
        one = cases.at_force(pair, force)
        angle, slip = cases.STARTS[start](one.difference())
        row: Row = {"force": one.forces[0], "outcome": "unresolved"}
        rate, state = (
            slow_rate(max(one.dampings), one.strength),
            (angle, 0, *pair_velocities(one, slip)),
        )
        for states, (first, second), error, _ in windows(
            pair_rates(one), state, rate, min(one.dampings)
        ):
            travel = np.ptp(states[:, 0] - states[:, 1])
            is_locked = travel < np.pi and abs(first - second) < TOLERANCE * rate
            if error < TOLERANCE * max(rate, abs(first)) and (is_locked or travel > 4 * np.pi):
                row |= {
                    "outcome": "PL" if is_locked else "AS",
                    "velocity": first,
                    "velocity2": second,
                }
                break
        yield row
