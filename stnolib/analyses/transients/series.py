"""Time series of a pair, from chains of short runs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stnolib.dynamics.pair import Pair
from stnolib.model import Array

# A phase gathers error with time, so a series needs finer steps than a mean frequency does.
_TOLERANCE = 1e-9


class Series(NamedTuple):
    time: Array  # (samples,), evenly spaced from 0
    states: Array  # (samples, runs, 2, 3)
    locking: Array  # (samples, runs): φ1 − s φ2, unwrapped
    excitation: Array  # φ1 + s φ2


def trace(
    pair: Pair, state: Array, current_mA: float, separation_nm: float, duration: float, steps: int
) -> Series:
    """Follow states of shape (runs, 2, 3) for `duration`, in at least `steps` equal intervals."""
    pair, side = replace(pair, tolerance=_TOLERANCE), math.ceil(math.sqrt(steps))

    def chain(start: Array, phase: Array, interval: float, links: int) -> tuple[Array, Array]:
        states, phases = [start], [phase]
        for _ in range(links):
            records = pair.run(states[-1], current_mA, separation_nm, duration=interval)
            is_whole = records["time"] > interval * (1 - 1e-9)
            states.append(records["state"])
            phases.append(phases[-1] + np.where(is_whole[:, None], records["phase"], np.nan))
        return np.array(states), np.array(phases)

    # Calls cost more than steps. So a coarse chain comes first, and its links are filled at once.
    knots, angles = chain(state, np.arctan2(state[..., 1], state[..., 0]), duration / side, side)
    starts = knots[:-1].reshape(-1, 2, 3), angles[:-1].reshape(-1, 2)
    states, phases = (
        np.concatenate([*fine.reshape(side, *coarse[:-1].shape).swapaxes(0, 1), coarse[-1:]])
        for fine, coarse in zip(
            chain(*starts, duration / side**2, side - 1), (knots, angles), strict=True
        )
    )
    first, second = phases[..., 0], pair.sign * phases[..., 1]
    return Series(np.linspace(0, duration, len(states)), states, first - second, first + second)
