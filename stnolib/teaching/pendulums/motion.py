"""Time integration of a few pendulums, by LSODA: strong damping makes them stiff."""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from stnolib.model import Array
from stnolib.theory.forced import Rates

_MOST_CALLS = 400_000  # of the rates, for one run that waits for its mean velocities


class Window(NamedTuple):
    """A stretch of a run."""

    states: Array  # one row for each sample
    mean: Array  # the velocity of each angle
    error: float  # how far these means may still move
    duration: float


def adler_rates(a: float, force: float, g: float) -> Rates:
    """a φ̇ = F − g sin φ. Its state is the angle alone."""
    return lambda _time, state: [(force - g * math.sin(state[0])) / a]


def states_at(rates: Rates, start: ArrayLike, times: Array, rate: float) -> Array:
    """One row for each time, from `start` at time 0. `rate` is a typical velocity."""
    try:
        return _solve(rates, start, np.append(0.0, times), rate, 1e-11, 10**6)[0][1:]
    except scipy.integrate.ODEintWarning:
        raise ValueError("times: too far apart to integrate. Ask for a shorter run.") from None


def windows(rates: Rates, start: ArrayLike, rate: float, damping: float) -> Iterator[Window]:
    """Ever longer stretches of one run, until its budget is spent. The caller stops it.

    `rate` is the slowest velocity that matters, and a transient may decay as slowly as `damping`.
    """
    state = np.array(start, dtype=float)
    count = (len(state) + 1) // 2
    now, laps, calls, previous = 0.0, 4.0, 0, np.full(count, np.inf)
    velocity = np.abs(rates(0.0, state)[:count]).max()
    while calls < _MOST_CALLS:
        duration = 2 * np.pi * laps / max(velocity, rate)
        times = now + np.linspace(0, duration, int(24 * laps) + 1)
        try:
            states, used = _solve(rates, state, times, rate, 1e-8, 2000)
        except scipy.integrate.ODEintWarning:
            return
        # A smooth weight cancels the part of a lap that a plain mean would be left with.
        middle = ((times[1:] + times[:-1]) / 2 - now) / duration
        weight = np.exp(-1 / (middle * (1 - middle)))
        mean = np.average(np.diff(states[:, :count], axis=0), 0, weight) / (times[1] - now)
        error = np.abs(mean - previous).max() / -np.expm1(-damping * duration / 2)
        yield Window(states, mean, error, duration)
        state = np.append(states[-1, :count] % (2 * np.pi), states[-1, count:])
        now, laps, previous, velocity = times[-1], 1.5 * laps, mean, np.abs(mean).max()
        calls += used + len(times)


def _solve(
    rates: Rates, start: ArrayLike, times: Array, rate: float, tolerance: float, most_steps: int
) -> tuple[Array, int]:
    """The states, and the number of calls of `rates`. Raises ODEintWarning if LSODA gives up."""
    state = np.asarray(start, dtype=float)
    is_angle = np.arange(len(state)) < (len(state) + 1) // 2

    # Under very strong damping, LSODA's own differences and its own first step both fail.
    def jacobian(time: float, now: Array) -> Array:
        steps = np.where(is_angle, 1e-6, rate + np.abs(now))  # the rates are linear in velocity
        moved = [rates(time, now + step) for step in np.diag(steps)]
        return np.subtract(moved, rates(time, now)).T / steps

    fastest = max(rate, np.abs(jacobian(times[0], state).diagonal()).max())
    # LSODA detects stiffness only in a fast transient. This moves an angle by under `tolerance`.
    nudge = 0.1 * tolerance * fastest * ~is_angle * (fastest > 1000 * rate)
    with warnings.catch_warnings():
        warnings.simplefilter("error", scipy.integrate.ODEintWarning)
        states, about = scipy.integrate.odeint(
            rates,
            state + nudge,
            times,
            Dfun=jacobian,
            tfirst=True,
            h0=1e-5 / max(fastest, *np.abs(state[~is_angle]), 0),
            # An angle's error matters as much in its thousandth lap as in its first.
            rtol=np.where(is_angle, 1e-13, tolerance),
            atol=tolerance * np.where(is_angle, 1, rate),
            mxstep=most_steps,
            full_output=True,
        )
    states[times == times[0]] = state
    return states, int(about["nfe"][-1])
