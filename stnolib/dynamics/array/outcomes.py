"""Reading clusters from two successive intervals, by the pair's rules for each two discs."""

from typing import NamedTuple

import numpy as np

from stnolib.dynamics.outcomes import POLE_AMPLITUDE, TURN
from stnolib.model import Array
from stnolib.model.geometry import Discs

_ROUNDING = 1e-14  # of a velocity, in k


class Verdict(NamedTuple):
    """The first two have an entry for each run, the others for each of its discs."""

    is_clear: Array
    is_slipping: Array  # some two discs have slipped by several turns
    turns: Array
    is_stopped: Array
    at_pole: Array
    cluster: Array  # from 1, by rising frequency; 0 for a disc that does not turn
    error: Array  # of the velocity


def locking_strengths(discs: Discs) -> Array:
    """g− of each two discs, with both moments in the plane."""
    return discs.device.stiffness * np.abs(discs.pair_tensors[..., :2].sum(axis=-1))


def weakest_links(discs: Discs) -> Array:
    """What holds two discs together: the weakest g− on the best path between them."""
    links = locking_strengths(discs)
    for via in range(len(links)):
        links = np.maximum(links, np.minimum(links[:, via, None], links[via]))
    return links


def _between(values: Array) -> Array:
    return values[:, :, None] - values[:, None, :]


def judge(old: Array, new: Array, discs: Discs, links: Array, tolerance: float) -> Verdict:
    """A run is clear once each disc turns or is stopped, and each two lock or slip, steadily."""
    alpha, k, _ = discs.device.layer
    velocity, amplitude, winding = new["velocity"], new["amplitude"], np.abs(new["winding"])
    speed, trend = np.abs(velocity), 4 * new["trend"] * np.sign(velocity)
    g = links * np.maximum(amplitude[:, :, None] * amplitude[:, None, :], POLE_AMPLITUDE)
    # Just past a threshold a phase creeps at (F − g)/α. Slower than this, F is within the
    # tolerance of g.
    creep = 0.25 * tolerance * np.minimum(g / (alpha * k), np.sqrt(g)) + _ROUNDING * k

    change = np.maximum(np.abs(velocity - old["velocity"]), np.abs(trend))
    growth = (amplitude - old["amplitude"]) / (amplitude + 1e-300)
    at_pole = amplitude <= POLE_AMPLITUDE
    is_still = (winding < TURN) & (np.maximum(speed, np.abs(trend)) < creep.diagonal(0, 1, 2))
    # A moment that is leaving its pole is not stopped, however close it still is.
    is_stopped = np.where(at_pole, growth < 10 * tolerance, is_still)
    turns = ~at_pole & (winding > TURN) & (speed > change)
    is_steady = is_stopped | (turns & (change < 0.4 * tolerance * speed))
    is_steady &= np.abs(new["mz"] - old["mz"]) < tolerance
    is_steady &= at_pole | (np.abs(growth) < 4 * tolerance)

    both_turn = turns[:, :, None] & turns[:, None, :]
    slip, mismatch = np.abs(_between(winding)), _between(speed)
    beat, old_mismatch = np.abs(mismatch), _between(np.abs(old["velocity"]))
    locks = both_turn & (slip < TURN) & (np.maximum(beat, np.abs(_between(trend))) < creep)
    locks &= np.abs(old_mismatch) < 100 * creep
    slips = both_turn & (slip > 2 * TURN)
    # The most that a beat can shift a tapered mean. Two intervals may share that error by chance.
    swing = np.minimum(3 * links / (2 * beat + 1e-300), beat)
    leak = np.where(slips, swing * 135135 / (np.maximum(slip, TURN) / 2) ** 7, 0.0).max(axis=2)
    is_steady &= ~turns | (leak < 0.5 * tolerance * speed)
    is_decided = ~both_turn | locks | (slips & (np.abs(mismatch - old_mismatch) < 0.01 * beat))

    # Each cluster is counted through its first disc.
    is_first = turns & (locks.argmax(axis=2) == np.arange(len(discs)))
    slower = (slips & (mismatch > 0) & is_first[:, None, :]).sum(axis=2)
    return Verdict(
        is_steady.all(axis=1) & is_decided.all(axis=(1, 2)),
        slips.any(axis=(1, 2)),
        turns,
        is_stopped,
        at_pole,
        np.where(turns, slower + 1, 0),
        np.maximum(change, leak),
    )
