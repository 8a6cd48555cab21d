"""Simulations of one forced pendulum, and of Adler's equation."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from stnolib.analyses.shared.workers import Columns
from stnolib.model import Array, Device
from stnolib.teaching.pendulums import cases
from stnolib.teaching.pendulums.classes import ForcedPendulum, slow_rate
from stnolib.teaching.pendulums.motion import adler_rates, states_at, windows
from stnolib.teaching.pendulums.rows import TOLERANCE, Row, gather
from stnolib.theory.forced import forced_rates

_BLANK = dict.fromkeys(("force", "strength", "time", "angle_rad", "velocity"), np.nan)


def compute(
    device: Device, points: Columns, *, damping: float, force: float, strength: float
) -> Columns:
    pendulum = ForcedPendulum(damping=damping, force=force, strength=strength)
    kinds: dict[str, Callable[..., Iterator[Row]]] = {
        "loop": _loop,
        "basins": _basins,
        "path": _path,
        "swing": _swing,
    }
    return gather(
        points, lambda kind, *rest: kinds[kind](pendulum, *rest), _BLANK | {"outcome": ""}
    )


def end_state(
    pendulum: ForcedPendulum, start: tuple[float, ...], needs_velocity: bool = True
) -> tuple[str, float]:
    """PL, AS or unresolved, and the mean velocity. A start with no velocity is Adler's."""
    a, force, g = pendulum.damping, pendulum.force, pendulum.strength
    has_inertia, rate = len(start) == 2, slow_rate(a, g)
    if has_inertia:
        run = windows(forced_rates(a, force, g), start, rate, a)
    else:
        run = windows(adler_rates(a, force, g), start, g / a, np.inf)
    outcome = "unresolved"
    for states, (mean,), error, duration in run:
        if _is_trapped(pendulum, states[-1]):
            return "PL", 0.0
        if abs(states[-1, 0] - states[0, 0]) < 4 * np.pi:
            # At |F| = g the well has no depth, and the pendulum creeps towards it for ever.
            if abs(force) == g and duration * rate > 300 and np.ptp(states[:, 0]) < 0.1:
                return "PL", 0.0
            continue
        if error < TOLERANCE * abs(mean):
            return "AS", mean
        # A whole lap slower than F/a gains energy, and so will every later one up to the limit.
        if has_inertia and (np.abs(2 * a * states[:, 1] - force) < abs(force)).all():
            outcome = "AS"
            if not needs_velocity:
                break
    return outcome, np.nan


def _is_trapped(pendulum: ForcedPendulum, state: Array) -> bool:
    """Whether it lacks the energy to cross the lower saddle of the well that it is in."""
    force, g, sign = abs(pendulum.force), pendulum.strength, math.copysign(1, pendulum.force)
    if force >= g:
        return False
    saddle = np.pi - math.asin(force / g)
    before = (saddle - sign * state[0]) % (2 * np.pi)
    barrier = g * (math.cos(saddle - before) - math.cos(saddle)) - force * before
    return np.sum(state[1:] ** 2) / 2 < barrier


def _loop(pendulum: ForcedPendulum, equation: str, sweep: str, start: str) -> Iterator[Row]:
    for force, strength in zip(*cases.swept(pendulum, sweep, 36), strict=True):
        one = replace(pendulum, force=force, strength=strength)
        state = cases.STARTS[start](one)
        outcome, velocity = end_state(one, state[:1] if equation == "adler" else state)
        yield {"force": force, "strength": strength, "outcome": outcome, "velocity": velocity}


def _basins(pendulum: ForcedPendulum) -> Iterator[Row]:
    velocities = cases.centres(*cases.portrait_velocities(pendulum), 12)
    for angle, velocity in product(cases.centres(-np.pi, np.pi, 12), velocities):
        outcome, _ = end_state(pendulum, (angle, velocity), needs_velocity=False)
        yield {"angle_rad": angle, "velocity": velocity, "outcome": outcome}


def _path(pendulum: ForcedPendulum, start: str) -> Iterator[Row]:
    """A few laps from the fast start, or from rest just past the saddle."""
    angle, velocity = cases.fast_start(pendulum)
    if start == "saddle":
        angle, velocity = -np.pi - angle + 0.05, 0.0
    outcome, _ = end_state(pendulum, (angle, velocity), needs_velocity=False)
    rate = slow_rate(pendulum.damping, max(pendulum.strength, pendulum.force))
    time, last = 0.0, angle + 8 * np.pi
    # Steps of about equal length in the picture, whatever the speed.
    for _ in range(600):
        yield {"time": time, "angle_rad": angle, "velocity": velocity, "outcome": outcome}
        if angle > last:
            return
        step = 0.1 / max(abs(velocity), rate)
        moved = pendulum.integrate([step], angle=angle, velocity=velocity)
        time, angle, velocity = time + step, moved.angle[0], moved.velocity[0]


def _swing(pendulum: ForcedPendulum, case: str) -> Iterator[Row]:
    """The return to rest. The angles count from there."""
    one = cases.swings(pendulum)[case]
    natural, rest = one.natural_frequency(), one.rest_angle()
    duration = 25 / natural
    if case in ("given", "adler"):
        duration = 5 / max(one.decay_rate(), one.ringing_frequency() / 12)
    times, angle = np.linspace(0, duration, 301), rest + cases.swing_offset(one)
    if case == "adler":
        rates = adler_rates(one.damping, one.force, one.strength)
        angles = states_at(rates, [angle], times, natural)[:, 0]
    else:
        angles = one.integrate(times, angle=angle).angle
    for time, offset in zip(times, angles - rest, strict=True):
        yield {"time": time, "angle_rad": offset}
