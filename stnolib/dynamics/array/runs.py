"""Runs of an array, each until its outcome is clear or it reaches a limit.

All runs share one schedule of intervals, and every decision about a run uses only its own numbers.
"""

import numpy as np

from stnolib.dynamics.array.motion import Motion, measured
from stnolib.dynamics.array.outcomes import Verdict, judge, locking_strengths, weakest_links
from stnolib.dynamics.kernel import FINEST, FIRST_WINDOW, STEP_LIMIT, TIME_LIMIT, WINDOW_GROWTH
from stnolib.dynamics.outcomes import TURN
from stnolib.dynamics.pace import SLOWEST
from stnolib.dynamics.pair import fineness
from stnolib.model import Array
from stnolib.model.geometry import Discs

KICK = 3e-3  # rad
SPREADING_TIMES = 100.0  # the limit, in the time that a phase difference takes to even out
_REMEMBERED = 4  # intervals, whose scatter is the error of a run that does not settle
_PAIRS_AT_ONCE = 2**19


def result(count: int) -> np.dtype[np.void]:
    """How one run of `count` discs has ended. NaN stands for what it has not shown."""
    return np.dtype(
        [("outcome", "U10"), ("reason", "U14"), ("time", float), ("order", float)]
        + [(name, float, (count,)) for name in ("speed", "error", "mz", "cluster")]
    )


def time_limit(discs: Discs) -> float:
    """The pair's, or more where a phase difference must spread over many discs."""
    alpha, k, _ = discs.device.layer
    if len(discs) == 1:
        return TIME_LIMIT * 2 / (alpha * k)
    g = locking_strengths(discs)
    weakest = weakest_links(discs).min()
    softest = max(np.linalg.eigvalsh(np.diag(g.sum(axis=1)) - g)[1], weakest / len(discs) ** 2)
    slowest = max(2 / (alpha * k), alpha * k / weakest)
    return max(TIME_LIMIT * slowest, SPREADING_TIMES * 2 * alpha * k / softest)


def settle(
    motion: Motion, moments: Array, current_mA: Array, tolerance: float, patience: float = 1.0
) -> Array:
    """One `result` for each run, from unit vectors of shape (runs, discs, 3)."""
    size = max(16, min(4096, _PAIRS_AT_ONCE // len(motion.discs) ** 2))
    links, limit = weakest_links(motion.discs), patience * time_limit(motion.discs)
    results = np.zeros(len(moments), result(len(motion.discs)))
    for first in range(0, len(moments), size):
        batch = slice(first, first + size)
        state = motion.state(moments[batch], current_mA[batch])
        with np.errstate(invalid="ignore", over="ignore"):
            results[batch] = _settle(motion, state, current_mA[batch], tolerance, links, limit)
    return results


def _under_way(state: Array, current_mA: Array, tolerance: float) -> Array:
    count = state.shape[1]
    numbers = ("current", "fineness", "work", "since_kick")
    runs = np.zeros(
        len(state),
        [
            ("index", int),
            *((name, float) for name in numbers),
            ("last", measured(count)),
            ("errors", float, (_REMEMBERED, count)),
            ("was_slipping", bool),
            # What the run showed when it was last kicked.
            ("claimed_velocity", float, (count,)),
            ("claimed_cluster", int, (count,)),
        ],
    )
    runs["index"], runs["current"], runs["last"]["state"] = range(len(state)), current_mA, state
    runs["fineness"], runs["claimed_velocity"] = fineness(tolerance), np.nan
    return runs


def _settle(
    motion: Motion, state: Array, current_mA: Array, tolerance: float, links: Array, limit: float
) -> Array:
    alpha, k, _ = motion.discs.device.layer
    results = np.zeros(len(state), result(len(motion.discs)))
    runs = _under_way(state, current_mA, tolerance)
    time, length = 0.0, FIRST_WINDOW / (alpha * k)
    while len(runs):
        runs = runs[np.argsort(runs["last"]["steps"], kind="stable")]
        old, fine = runs["last"].copy(), runs["fineness"]
        new = motion.advance(old["state"], runs["current"], length, fine, 2 * STEP_LIMIT * fine)
        verdict = judge(old, new, motion.discs, links, tolerance)
        time += length
        runs["last"] = new
        runs["work"] += new["steps"] / fine
        runs["since_kick"] += 1
        runs["errors"] = np.concatenate([runs["errors"][:, 1:], verdict.error[:, None]], axis=1)

        is_broken = ~new["is_whole"] | ~np.isfinite(new["velocity"] + new["mz"]).all(axis=1)
        is_clear = verdict.is_clear & (runs["since_kick"] >= 2) & ~is_broken
        allowance = tolerance * np.maximum(np.abs(new["velocity"]), SLOWEST * k)
        # At fourth order, the error that is left is a fifteenth of the change.
        has_stayed = np.abs(new["velocity"] - runs["claimed_velocity"]) < 4 * allowance
        has_stayed = (has_stayed | verdict.is_stopped) & np.isfinite(runs["claimed_velocity"])
        has_stayed &= verdict.cluster == runs["claimed_cluster"]
        is_confirmed = is_clear & has_stayed.all(axis=1)
        # A run that has just become clear may finish its test.
        is_testing = np.where(is_clear, fine < FINEST * fineness(tolerance), runs["since_kick"] < 4)
        is_late = ((time > limit) | (runs["work"] > STEP_LIMIT)) & ~is_testing

        if (is_over := is_confirmed | is_late | is_broken).any():
            # A mean over this interval cannot tell one slip more from one less.
            scatter = np.maximum(1.5 * runs["errors"].max(axis=1), TURN / length)
            error = np.maximum(np.where(is_confirmed[:, None], verdict.error, scatter), allowance)
            ended = _ended(runs, verdict, is_confirmed, is_broken, error)
            ended["time"] = time
            results[runs["index"][is_over]] = ended[is_over]
        runs["was_slipping"] = verdict.is_slipping
        _put_to_test(runs, verdict, is_clear, FINEST * fineness(tolerance))
        runs, length = runs[~is_over], length * WINDOW_GROWTH
    return results


def _put_to_test(runs: Array, verdict: Verdict, chosen: Array, finest: float) -> None:
    """Kick the phases apart, and halve the step.

    An outcome must survive both: symmetry can hold an array in an unstable state, and a phase that
    only just runs magnifies the step's error.
    """
    last = runs["last"]
    runs["claimed_velocity"][chosen] = last["velocity"][chosen]
    runs["claimed_cluster"][chosen] = verdict.cluster[chosen]
    runs["since_kick"][chosen] = 0
    runs["fineness"][chosen] = np.minimum(2 * runs["fineness"][chosen], finest)
    last["steps"][chosen] *= 2
    # These angles follow no pattern that an array's modes could share.
    angle = KICK * np.cos(np.arange(last["state"].shape[1]) ** 2 * 2.0)
    x, y, z = np.moveaxis(last["state"][chosen], -1, 0)
    cos, sin = np.cos(angle), np.sin(angle)
    last["state"][chosen] = np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)


def _ended(runs: Array, verdict: Verdict, is_known: Array, is_broken: Array, error: Array) -> Array:
    last, count = runs["last"], error.shape[1]
    ended = np.zeros(len(runs), result(count))
    turning, clusters = verdict.turns.sum(axis=1), verdict.cluster.max(axis=1)
    ended["outcome"] = np.select(
        [~is_known, turning == 0, turning < max(count, 2), clusters == 1],
        ["unresolved", "S", "solo", "PL"],
        "AS",
    )
    ended["reason"] = np.select(
        [is_known, ~last["is_whole"], is_broken, verdict.is_slipping & runs["was_slipping"]],
        ["", "step too short", "not finite", "keeps slipping"],
        "not settled",
    )
    # Next to a pole, the azimuth's rate is no frequency.
    is_blank = is_broken[:, None] | (verdict.at_pole & ~verdict.is_stopped)
    speed = np.where(verdict.is_stopped, 0.0, np.abs(last["velocity"]))
    ended["speed"] = np.where(is_blank, np.nan, speed)
    ended["error"] = np.where(verdict.is_stopped & is_known[:, None], 0.0, error)
    ended["error"][is_blank] = np.nan
    ended["mz"] = np.where(is_known[:, None], last["mz"], np.nan)
    ended["cluster"] = np.where(is_known[:, None] & verdict.turns, verdict.cluster, np.nan)
    ended["order"] = np.where((turning == count) & ~is_broken, last["order"], np.nan)
    return ended
