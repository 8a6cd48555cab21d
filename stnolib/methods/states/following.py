"""Pseudo-arclength continuation: from states to their branches, through folds and unstable parts.

Branches are one array of records, in order along each, with the field `branch`.
"""

import numpy as np

from stnolib.methods.states import records as at
from stnolib.methods.states.family import Family
from stnolib.methods.states.newton import solve
from stnolib.methods.states.paths import at_slowest
from stnolib.methods.states.records import coordinates, is_orbit, is_stable, norms
from stnolib.model import Array

_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP, _CAREFUL_STEP = 0.08, 0.25, 1e-6, 0.02
_MOST_TRIES, _NEEDLESS = 500, -1
_STRAIGHT = 0.9  # the least cosine between one tangent and the next
SMALLEST_ORBIT = 0.008  # in size. From here its branch is extrapolated to the Hopf point
_UNEVEN, _NEAR_SADDLE = 0.5, 0.02  # in slowness
_LARGEST_MULTIPLIER = 1e5  # beyond it, rounding decides the other multipliers
_LONGEST_PERIOD = 1e4  # in the fastest time of precession


def moved_to(family: Family, records: Array, place: Array, tangent: Array) -> Array:
    """Guesses like these records, at other coordinates."""
    records = records.copy()
    state = place[:, :-2].reshape(records["state"].shape)
    records["state"] = family.system.kind.surface.nearest(state)
    growth = np.where(is_orbit(records), np.exp(place[:, -2] - coordinates(records)[:, -2]), 1.0)
    records["period"] *= growth
    records["steps"] = np.where(growth > 1.1, np.ceil(records["steps"] * growth), records["steps"])
    records["position"], records["tangent"] = place[:, -1], tangent / norms(tangent)[:, None]
    records["event"] = records["uncertainty"] = records["is_listed"] = 0
    return records


def between(family: Family, one: Array, other: Array, share: Array) -> Array:
    """Guesses on Hermite's cubic from points of branches to the next."""
    first, last, t = coordinates(one), coordinates(other), share[:, None]
    length = norms(last - first)[:, None]
    bend = (1 - t) * (length * one["tangent"] - last + first)
    bend -= t * (length * other["tangent"] - last + first)
    place = first + t * (last - first) + t * (1 - t) * bend
    return moved_to(family, one, place, (1 - t) * one["tangent"] + t * other["tangent"])


def follow(
    family: Family, seeds: Array, *, both_ways: bool = True, to_instability: bool = False
) -> Array:
    """A branch for each seed, numbered as they are. Seeds are states that have a tangent.

    With `to_instability`, a branch ends at its first point that is not stable.
    """
    heads = np.concatenate([seeds] * (1 + both_ways))
    heads["branch"], heads["event"] = np.arange(len(heads)), at.NOTHING
    heads["tangent"][len(seeds) :] *= -1
    walk = _Walk(family, heads, to_instability)
    for _ in range(_MOST_TRIES):
        if not len(rows := np.flatnonzero(walk.ends == at.NOTHING)):
            break
        walk.advance(rows)
        # Where one way has gone round a loop, the other has nothing to add.
        is_needless = np.roll(walk.ends == at.LOOP, len(seeds)) & both_ways
        is_needless[: len(seeds)] &= walk.ends[: len(seeds)] != at.LOOP
        walk.ends[is_needless] = _NEEDLESS
    # An orbit can come too close to its saddle to be solved for.
    is_stuck = (
        (walk.ends == at.LOST) & (walk.steps < _SHORTEST_STEP) & np.isinf(walk.limits["period"])
    )
    is_slow = (walk.heads["slowness"] < _NEAR_SADDLE) | (
        walk.heads["period"] > walk.longest_periods / 10
    )
    walk.ends[is_stuck & is_slow & np.isfinite(walk.limits["position"])] = at.HOMOCLINIC
    limits = walk.limits[np.isin(walk.ends, (at.HOPF, at.HOMOCLINIC))]
    points = np.concatenate([heads, *walk.trail, limits])
    points = points[
        (walk.ends[points["branch"]] != _NEEDLESS) | (np.arange(len(points)) < len(heads))
    ]
    walk.ends[walk.ends == _NEEDLESS] = at.LOOP
    points = points[np.argsort(points["branch"], kind="stable")]
    is_last = np.diff(points["branch"], append=-1) != 0
    points["event"][is_last] = np.where(walk.ends == at.NOTHING, at.LOST, walk.ends)
    is_back = points["branch"] >= len(seeds)
    points["tangent"][is_back] *= -1
    points["branch"] %= len(seeds)
    points = np.concatenate([points[is_back][::-1], points[~is_back]])
    return points[np.argsort(points["branch"], kind="stable")]


class _Walk:
    """Each head steps along its tangent, and Newton's method brings it back to its branch."""

    def __init__(self, family: Family, heads: Array, to_instability: bool) -> None:
        self.family, self.to_instability = family, to_instability
        self.starts, self.heads, self.trail = heads, heads.copy(), list[Array]()
        self.limits = heads.copy()  # where each would end, if it went on as it does
        self.steps, self.bends = np.full(len(heads), _FIRST_STEP), np.zeros(heads["tangent"].shape)
        self.ends, self.lengths = np.zeros(len(heads), int), np.zeros(len(heads))
        self.longest_periods = _LONGEST_PERIOD / family.scales(heads)["stiffness"]
        self.ends[self._room(heads) == 0] = at.END_OF_RANGE

    def _room(self, heads: Array) -> Array:
        """The step that leads to the end of the range."""
        low, high = (end[heads["member"]] - heads["position"] for end in self.family.ends)
        slope = heads["tangent"][:, -1]
        way = np.maximum(np.where(slope > 0, high, -low), 0.0)
        return np.where(way > 1e-12, way, 0.0) / (np.abs(slope) + 1e-300)

    def advance(self, rows: Array) -> None:
        family, old = self.family, self.heads[rows]
        tangent, room = old["tangent"], self._room(old)
        # An orbit must not step over its own centre.
        reach = np.where(
            is_orbit(old) & (old["laps"] == 0),
            0.7 * old["size"] * np.maximum(old["slowness"], old["size"]),
            np.inf,
        )
        step = np.minimum(self.steps[rows], reach / (norms(tangent[:, :-2]) + 1e-300))
        arrives, step = room <= step, np.minimum(step, room)[:, None]
        bend = self.bends[rows] * ~arrives[:, None]
        place = coordinates(old) + step * (tangent + step / 2 * bend)
        sideways = np.sign(tangent) * (np.arange(tangent.shape[1]) == tangent.shape[1] - 1)
        guess = moved_to(
            family, old, place, np.where(arrives[:, None], sideways, tangent + step * bend)
        )
        new, step = solve(family, guess, across=True, iterations=7, reach=0.5), step[:, 0]

        low, high = (end[old["member"]] for end in family.ends)
        is_inside = (low - 1e-12 <= new["position"]) & (new["position"] <= high + 1e-12)
        is_good = (
            new["is_found"] & is_inside & (norms(coordinates(new) - place) < 0.3 * step + 1e-7)
        )
        is_good &= np.sum(new["tangent"] * tangent, axis=1) > _STRAIGHT
        # A real eigenvalue that crosses with no fold, or the reverse, may mean another branch.
        has_turned = new["tangent"][:, -1] * tangent[:, -1] < 0
        is_odd = has_turned != ((new["flips"] ^ old["flips"]) & 1).astype(bool)
        is_good &= ~is_odd | (step <= _CAREFUL_STEP)
        self.steps[rows] = step * np.where(is_good, np.where(new["iterations"] <= 4, 1.6, 1.0), 0.4)
        self.ends[rows[~is_good & (step < _SHORTEST_STEP)]] = at.LOST
        if is_good.any():
            self._accept(
                *(each[is_good] for each in (rows, old, new, step, arrives, is_odd & has_turned))
            )

    def _accept(
        self, rows: Array, old: Array, new: Array, step: Array, arrives: Array, is_tip: Array
    ) -> None:
        # A step must not pass over a short stretch in which an exponent is beyond zero.
        before, now = (np.abs(each["exponents"].real).min(axis=1) for each in (old, new))
        ahead = step * now / np.maximum(before - now, 1e-300)
        longest = np.clip(np.where(now < before, 1.2 * ahead, np.inf), _CAREFUL_STEP, _LONGEST_STEP)
        self.steps[rows] = np.minimum(self.steps[rows], longest)
        self.bends[rows] = (new["tangent"] - old["tangent"]) / step[:, None]
        self.lengths[rows] += step
        share = self._share_at_start(rows, old, new, step)
        if (has_closed := np.isfinite(share)).any():
            guess = between(self.family, old[has_closed], new[has_closed], share[has_closed])
            start = solve(self.family, guess, across=True)
            new[np.flatnonzero(has_closed)[start["is_found"]]] = start[start["is_found"]]
        if is_tip.any():  # It cannot be solved for, since two branches meet there.
            slopes = old["tangent"][is_tip, -1], new["tangent"][is_tip, -1]
            new[is_tip] = _tip(
                self.family, old[is_tip], new[is_tip], slopes[0] / np.subtract(*slopes)
            )
        self.trail.append(new.copy())

        is_free = is_orbit(new) & (new["laps"] == 0)
        shrinks = is_free & (new["size"] < SMALLEST_ORBIT) & (new["size"] < old["size"])
        left = _way_left(old, new)
        is_close = (np.abs(left) < self.family.resolution) & (new["slowness"] < _NEAR_SADDLE)
        diverges = (
            is_free & np.isfinite(left) & (is_close | (new["period"] > self.longest_periods[rows]))
        )
        is_wild = is_orbit(new) & (new["exponents"][:, 0].real > np.log(_LARGEST_MULTIPLIER))
        ends = {
            at.END_OF_RANGE: arrives,
            at.BRANCH_POINT: is_tip,  # Beyond it lies the mirror image, or the same orbit again.
            at.LOST: (self.to_instability & ~is_stable(new)) | is_wild | (new["nearness"] >= 1),
            at.HOPF: shrinks,
            at.HOMOCLINIC: diverges,
            at.LOOP: has_closed,
        }
        self.ends[rows] = np.select(list(ends.values()), list(ends), at.NOTHING)
        has_limit = shrinks | np.isfinite(left) | (step > 100 * _SHORTEST_STEP)
        self.limits[rows[has_limit]] = _limits(old, new, left, shrinks)[has_limit]
        if (
            is_slow := is_free & (self.ends[rows] == at.NOTHING) & (new["slowness"] < _UNEVEN)
        ).any():
            held = at_slowest(self.family, new[is_slow])
            self.bends[rows[is_slow]] *= (
                norms(held["tangent"] - new["tangent"][is_slow])[:, None] < 0.01
            )
            self.trail.append(held)
            new[is_slow] = held
        self.heads[rows] = new

    def _share_at_start(self, rows: Array, old: Array, new: Array, step: Array) -> Array:
        """The share of the last step at which it has passed the start again; else NaN."""
        start, one, other = map(_features, (self.starts[rows], old, new))
        chord = other - one
        share = np.sum((start - one) * chord, axis=1) / (norms(chord) ** 2 + 1e-300)
        is_close = norms(one + share[:, None] * chord - start) < 0.08 * norms(chord)
        is_alike = self.starts["tangent"][rows, -1] * new["tangent"][:, -1] > 0
        is_alike |= self.starts["tangent"][rows, -1] * old["tangent"][:, -1] > 0
        is_passed = (share > 0) & (share <= 1) & (self.lengths[rows] > 4 * step)
        return np.where(is_close & is_alike & is_passed, share, np.nan)


def _features(records: Array) -> Array:
    """Coordinates that do not depend on where a free orbit is held."""
    is_free = (is_orbit(records) & (records["laps"] == 0))[:, None, None]
    parts = (np.where(is_free, records["mean"], records["state"]), records["covariance"])
    return np.hstack(
        [*(each.reshape(len(records), -1) for each in parts), coordinates(records)[:, -2:]]
    )


def _tip(family: Family, old: Array, new: Array, share: Array) -> Array:
    tip = between(family, old, new, share)
    tip["tangent"], tip["mean"] = (
        old["tangent"],
        old["mean"] + share[:, None, None] * (new["mean"] - old["mean"]),
    )
    tip["uncertainty"] = 0.1 * np.abs(tip["position"] - old["position"])
    return tip


def _way_left(old: Array, new: Array) -> Array:
    """How far the position still moves if the period grows without end; else NaN.

    Its slope against the period's logarithm falls as a power of the period, which is at least the
    first, and which only grows.
    """
    with np.errstate(all="ignore"):
        before, slope = (each["tangent"][:, -1] / each["tangent"][:, -2] for each in (old, new))
        power = np.log(before / slope) / np.log(new["period"] / old["period"])
        return np.where(
            (new["period"] > old["period"]) & (power > 0.8), slope / np.minimum(power, 15), np.nan
        )


def _limits(old: Array, new: Array, left: Array, shrinks: Array) -> Array:
    """Where an orbit has shrunk to its fixed point, or else where its period is infinite."""
    limit, squares = new.copy(), (old["size"] ** 2, new["size"] ** 2)
    share = np.where(shrinks, squares[1] / np.maximum(squares[0] - squares[1], 1e-300), 0.0)
    way = np.where(shrinks, share * (new["position"] - old["position"]), left)
    limit["position"] += way
    limit["uncertainty"] = np.abs(way) * np.where(shrinks, 0.05, 1.0)
    # An orbit that slows down evenly meets no saddle. Only its drive vanishes.
    limit["is_listed"] = ~shrinks & (new["slowness"] < _UNEVEN)
    limit["changes_stability"] = limit["is_listed"] & is_stable(new)
    limit["period"] = np.where(
        shrinks, new["period"] + share * (new["period"] - old["period"]), np.inf
    )
    limit["mean"] += share[:, None, None] * (new["mean"] - old["mean"])
    limit["size"] *= ~shrinks
    return limit
