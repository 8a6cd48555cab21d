"""Runs of any number of phases and amplitudes. A step's cost grows as the number of links."""

import math
from typing import Any, NamedTuple

import numpy as np

from stnolib.engine import layout
from stnolib.engine.jit import entry_point, strict
from stnolib.methods.states.linear import TURN
from stnolib.model import Array

_STEP = 0.4  # in the fastest rate
_SETTLING, _GROWTH = 12.0, 1.5  # the first interval, in decay times; and each next one
_STIFFEST = 50.0  # an amplitude that settles so much faster than all else need not be any faster
_FAINTEST = 1e-6  # of a link's largest harmonic
_CREEP = 2e-5  # of the pull: a slower drift is a lock


class Networks(NamedTuple):
    """Several with the same links. Rates have the shape (networks, oscillators)."""

    omega: Array
    damping: Array  # 2 Γ_p
    shift: Array  # N
    own: Array  # for each link, the oscillator that feels it
    other: Array  # and the one that pushes
    table: Array  # (networks, links): each link's row in the next two
    phase: Array  # A(φ_own − φ_other), as (rows, harmonics)
    amplitude: Array  # B

    def summed(self, each: Array) -> Array:
        """From (networks, links), over the links that each oscillator feels."""
        sums = np.zeros(self.omega.shape)
        np.add.at(sums.T, self.own, each.T)
        return sums


class Ends(NamedTuple):
    """Of runs. `outcome` is PL, AS or UNRESOLVED, and means are over the last interval."""

    outcome: Array
    time: Array
    order: Array  # the mean size of the mean of exp(iφ)
    phase: Array  # (runs, oscillators), like the next four
    deviation: Array  # r
    velocity: Array
    error: Array  # how far the velocity has moved since the interval before
    excursion: Array  # the largest |r|
    slips: Array  # (runs, links): the turns that each has gained


def settled(
    networks: Networks,
    which: Array,
    phase: Array,
    deviation: Array,
    tolerance: float,
    most_steps: float = 3e6,
    needs_means: bool = True,
) -> Ends:
    """A run of the network `which` from each start, until its outcome is clear.

    Without `needs_means`, a run ends as soon as it is known to slip.
    """
    n = networks
    sizes = np.abs(n.phase), np.abs(n.amplitude)
    is_live = np.any(
        [each > _FAINTEST * each[:, 1:].max(axis=1)[:, None] for each in sizes], axis=0
    )
    counts = 1 + (is_live * np.arange(is_live.shape[1])).max(axis=1)
    k = np.arange(is_live.shape[1])
    a, b = (n.summed((each @ k)[n.table]) for each in sizes)
    spring = np.abs(n.shift) * b
    pull = (a + spring / n.damping).max(axis=1)
    free = n.omega + n.summed(n.phase[n.table, 0].real)
    free += n.shift / n.damping * n.summed(n.amplitude[n.table, 0].real)
    detuning = np.abs(free[:, n.own] - free[:, n.other]).max(axis=1, initial=0.0)
    # Only N/Γ_p then matters, and a slower decay saves steps.
    damping = np.minimum(
        n.damping, _STIFFEST * np.maximum(pull, detuning)[:, None] + 1e-9 * n.damping
    )
    easing = damping / n.damping
    # The harmonic up to which a beat must be resolved.
    weights = (sizes[0] + sizes[1] * np.abs(n.shift / n.damping).max()) * (k > 0)
    highest = (weights @ k**4 / (weights.sum(axis=1) + 1e-300)) ** 0.25
    highest = np.maximum(highest[n.table].max(axis=1, initial=1.0), 1.0)
    slow = np.maximum(damping / 2, 2 * a) + np.sqrt(2 * spring * easing)
    kick = np.ptp(n.shift[which] * deviation, axis=1)
    pace = np.hypot(slow.max(axis=1)[which], highest[which] * np.maximum(detuning[which], kick / 2))
    step = _STEP / pace * min((tolerance / 1e-4) ** 0.25, 1.0)
    limits = np.column_stack(
        [
            step,
            _SETTLING / damping.min(axis=1)[which],
            np.maximum(_CREEP * pull, 1e-13 * np.abs(n.omega).max(axis=1))[which],
            0.3 * tolerance * np.abs(n.omega).min(axis=1)[which]
            if needs_means
            else np.inf + 0 * step,
        ]
    )
    centre = n.omega.mean(axis=1, keepdims=True)
    rates = np.stack([n.omega - centre, damping, n.shift, easing], axis=-1)
    state = np.stack([phase, deviation, *np.zeros((3, *phase.shape))], axis=1)
    whole, slips = np.zeros((len(which), 3)), np.zeros((len(which), len(n.own)))
    links = np.ascontiguousarray(np.transpose([n.own, n.other]), np.int64).reshape(-1, 2)
    tables = np.stack([n.phase, n.amplitude], axis=-1)
    work = np.zeros((phase.shape[1], 12))
    given = (
        rates,
        links,
        np.ascontiguousarray(n.table, np.int64),
        tables,
        counts,
        which.astype(np.int64),
    )
    _run_all(*given, limits, float(most_steps), state, whole, slips, work)
    state[:, 2] += centre[which]
    return Ends(whole[:, 0].astype(int), *whole.T[1:], *state.swapaxes(0, 1), slips)  # type: ignore[call-arg]


# The columns of the working space: a stage's point, exp(iφ) there, its rates, and their sums.
_PHASE, _DEVIATION, _COS, _SIN, _SPEED, _RISE, _SPEEDS, _RISES, _MEAN, _FIRST = range(10)


@strict
def _rates(rates: Any, links: Any, table: Any, tables: Any, counts: Any, work: Any) -> None:
    for i in range(len(work)):
        row = work[i]
        row[_COS], row[_SIN] = math.cos(row[_PHASE]), math.sin(row[_PHASE])
        row[_SPEED] = rates[i, 0] + rates[i, 2] * row[_DEVIATION]
        row[_RISE] = -rates[i, 1] * row[_DEVIATION]
    for link in range(len(links)):
        i, j, row = links[link, 0], links[link, 1], table[link]
        wave = complex(work[i, _COS], work[i, _SIN]) * complex(work[j, _COS], -work[j, _SIN])
        a, b = tables[row, counts[row] - 1, 0], tables[row, counts[row] - 1, 1]
        for k in range(counts[row] - 2, -1, -1):
            a, b = a * wave + tables[row, k, 0], b * wave + tables[row, k, 1]
        work[i, _SPEED] += a.real
        work[i, _RISE] += rates[i, 3] * b.real


@strict
def _interval(given: Any, h: float, steps: int, state: Any, work: Any) -> float:
    """Runge–Kutta steps. Leaves the tapered mean velocities, and gives the mean order."""
    count, weights, order = len(work), 0.0, 0.0
    for i in range(count):
        work[i, _MEAN], work[i, _FIRST], state[4, i] = 0.0, state[0, i], 0.0
    for step in range(steps):
        weight = (1 - ((2 * step + 1) / steps - 1) ** 2) ** 4
        for stage in range(4):
            ahead, share = (0.0, 0.5, 0.5, 1.0)[stage] * h, (1.0, 2.0, 2.0, 1.0)[stage] / 6
            for i in range(count):
                work[i, _PHASE] = state[0, i] + ahead * work[i, _SPEED]
                work[i, _DEVIATION] = state[1, i] + ahead * work[i, _RISE]
            _rates(given[0], given[1], given[2], given[3], given[4], work)
            for i in range(count):
                work[i, _SPEEDS] = (stage > 0) * work[i, _SPEEDS] + share * work[i, _SPEED]
                work[i, _RISES] = (stage > 0) * work[i, _RISES] + share * work[i, _RISE]
        x = y = 0.0
        for i in range(count):
            state[0, i] += h * work[i, _SPEEDS]
            state[1, i] += h * work[i, _RISES]
            state[4, i] = max(state[4, i], abs(state[1, i]))
            work[i, _MEAN] += weight * work[i, _SPEEDS]
            x, y = x + work[i, _COS], y + work[i, _SIN]
        weights, order = weights + weight, order + weight * math.hypot(x, y) / count
    for i in range(count):
        velocity = work[i, _MEAN] / weights
        state[3, i], state[2, i] = abs(velocity - state[2, i]), velocity
    return order / weights


@strict
def _verdict(links: Any, state: Any, work: Any, slips: Any, creep: float, is_steady: bool) -> int:
    """All links must be clear: each at rest in two intervals running, or slipping in both."""
    is_clear, is_slipping = is_steady, False
    for link in range(len(links)):
        i, j, before = links[link, 0], links[link, 1], abs(slips[link])
        slips[link] = (state[0, i] - work[i, _FIRST] - state[0, j] + work[j, _FIRST]) / TURN
        does_slip = abs(slips[link]) > 2 and before > 1
        is_slipping |= does_slip
        is_held = max(abs(slips[link]), before) < 1 and abs(state[2, i] - state[2, j]) < creep
        is_clear &= does_slip or is_held
    return (layout.AS if is_slipping else layout.PL) if is_clear else layout.UNRESOLVED


@entry_point
def _run_all(
    rates: Any,
    links: Any,
    table: Any,
    tables: Any,
    counts: Any,
    which: Any,
    limits: Any,
    most_steps: float,
    state: Any,
    whole: Any,
    slips: Any,
    work: Any,
) -> None:
    for run in range(len(which)):
        given = (rates[which[run]], links, table[which[run]], tables, counts)
        h, length, creep, allowed = limits[run, 0], limits[run, 1], limits[run, 2], limits[run, 3]
        steps, taken, intervals = max(min(length / h, most_steps / 5), 32.0), 0.0, 0
        for i in range(len(work)):
            work[i, _SPEED] = work[i, _RISE] = 0.0
        while whole[run, 0] == layout.UNRESOLVED and taken + steps <= most_steps:
            whole[run, 2] = _interval(given, h, int(steps), state[run], work)
            taken, intervals, change = taken + int(steps), intervals + 1, 0.0
            for i in range(len(work)):
                change = max(change, state[run, 3, i])
            # The first interval holds the transient.
            is_steady = intervals > 2 and taken * h > 2 * length and change < allowed
            whole[run, 0] = _verdict(links, state[run], work, slips[run], creep, is_steady)
            steps *= _GROWTH
        whole[run, 1] = taken * h
