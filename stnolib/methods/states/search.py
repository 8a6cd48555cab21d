"""Every branch of a family, from all that is known of where states come from.

Fixed points come from Newton's method at many seeds. An orbit is started at every Hopf point, and
a new branch at every branch point and period doubling. Orbits that are born at saddles, or that
belong to no fixed point in the range, come from runs that leave each unstable fixed point.
"""

import numpy as np

from stnolib.methods.rest import aligned
from stnolib.methods.start_names import random_starts
from stnolib.methods.starts import beginning, random_states
from stnolib.methods.states import linear
from stnolib.methods.states import records as at
from stnolib.methods.states.events import crossings, with_events
from stnolib.methods.states.family import Family
from stnolib.methods.states.following import follow, moved_to
from stnolib.methods.states.newton import solve
from stnolib.methods.states.paths import described
from stnolib.methods.states.records import (
    are_same,
    coordinates,
    distinct,
    guesses,
    is_orbit,
    is_stable,
    norms,
)
from stnolib.methods.states.settling import SHOVE, settled
from stnolib.model import Array

_SEEDS = 24  # of Newton's method for fixed points, for each oscillator
STARTS = ("orbit-0", "orbit-90", "orbit-270", *random_starts(4))
_OF_PAIRS = ("aligned", "locked", "orbit-180")
_GENERATIONS, _MOST_ROUNDS = 3, 12
_OFFSET = 0.025  # of a new branch's first state from its parent


def every_fixed_point(family: Family, places: Array, seed: int) -> Array:
    """The distinct ones at each place, which is a record with a member and a position."""
    system, count = family.system, _SEEDS * family.system.count
    random = random_states(system, np.arange(count), seed)
    whose = np.arange(len(places)).repeat(count + 1)
    starts = np.tile(random[:1], (len(places), count + 1, 1, 1))
    starts[:, 0], starts[:, 1:] = aligned(system, family.points_of(places)), random
    seeds = guesses(
        places["member"][whose], places["position"][whose], starts.reshape(-1, system.count, 3)
    )
    seeds["state"] = system.state(seeds["state"], family.points_of(seeds))
    found = solve(family, seeds)
    rows = np.flatnonzero(found["is_found"] & (found["nearness"] < 1))
    return found[rows[distinct(found[rows], whose[rows])]]


def is_neutral(records: Array) -> Array:
    """A fixed point that is one of a whole circle of them, as a lone disc's are with no current."""
    sizes = np.abs(records["exponents"])
    return ~is_orbit(records) & (sizes.min(axis=1) < 1e-10 * (sizes.max(axis=1) + 1e-3))


def run_ends(
    family: Family, places: Array, fixed: Array, seed: int, starts: tuple[str, ...], first: Array
) -> Array:
    """The ends of runs from `first`, from each side of each unstable point, and from the starts."""
    system, fixed = family.system, fixed[fixed["unstable"] > 0]
    if len(fixed):
        mode = linear.linearized(family.flow(fixed), fixed["state"]).fastest_mode().round(6)
        is_saddle = fixed["exponents"][:, 0].imag == 0
        fixed = np.concatenate([fixed, fixed[is_saddle]])
        shoved = fixed["state"] + SHOVE * np.concatenate([mode, -mode[is_saddle]])
        fixed["state"] = system.kind.surface.nearest(shoved)
    started = np.arange(len(places)).repeat(len(starts))
    begun, which = places[started], np.tile(np.arange(len(starts)), len(places))
    if starts:
        begun["state"], _ = beginning(system, starts, which, family.points_of(begun), seed)
    # More oscillators may never be periodic, and along a branch one place of many will do.
    tries = 1 if system.count > 1 and family.column else 3
    return settled(family, np.concatenate([first, fixed, begun]), tries)


def even_places(family: Family, count: int) -> Array:
    """So many for each member, inside its range. They keep clear of its middle and its ends."""
    member, (low, high) = np.arange(family.count).repeat(count), family.ends
    share = np.tile((np.arange(count) + 0.47) / count, family.count)
    position = low[member] + share * (high - low)[member]
    return guesses(member, position, np.zeros((len(member), family.system.count, 3)))


def every_branch(family: Family, seed: int = 0, places: int = 24) -> Array:
    """Its runs start at so many places of each member, and its fixed points at a third as many."""
    fixed = every_fixed_point(family, even_places(family, max(places // 3, 1)), seed)
    points = grown(family, fixed[:0], fixed)
    grid, starts = even_places(family, places), STARTS + _OF_PAIRS * (family.system.count > 1)
    fixed, _ = crossings(family, points[~is_orbit(points)], grid["member"], grid["position"])
    return grown(family, points, run_ends(family, grid, fixed, seed, starts, grid[:0]))


def grown(family: Family, points: Array, seeds: Array, *, only_stable: bool = False) -> Array:
    """The branches, with those of the seeds that are new, and those that split off from these.

    `only_stable` leaves out whatever lies beyond a loss of stability.
    """
    seeds = seeds[seeds["is_found"] & ~is_neutral(seeds) & (seeds["nearness"] < 1)]
    for _ in range(_GENERATIONS):
        known = len(points)
        seeds = seeds[is_stable(seeds) | (not only_stable)]
        for _ in range(_MOST_ROUNDS):
            if not len(seeds := seeds[~lie_on(family, points, seeds)]):
                break
            is_taken = _first_choice(seeds)
            points = _with_branches(family, points, seeds[is_taken], only_stable)
            seeds = seeds[~is_taken]
        events = points[known:][points["is_listed"][known:]]
        if not len(
            seeds := _offspring(family, events[events["changes_stability"] | (not only_stable)])
        ):
            break
    return points


def lie_on(family: Family, points: Array, states: Array) -> Array:
    """Which of the states lie on one of the branches."""
    is_on = np.zeros(len(states), bool)
    for is_own in (is_orbit, lambda records: ~is_orbit(records)):
        rows, own = np.flatnonzero(is_own(states)), points[is_own(points)]
        if len(rows) and len(own):
            places, which = np.unique(
                states["member"][rows] + 1j * states["position"][rows], return_inverse=True
            )
            found, place = crossings(family, own, places.real.astype(int), places.imag)
            order = np.argsort(place, kind="stable")
            first, last = (np.searchsorted(place[order], which, side) for side in ("left", "right"))
            for n in range((last - first).max()):
                has = first + n < last
                is_on[rows[has]] |= are_same(states[rows[has]], found[order[first[has] + n]])
    return is_on


def _first_choice(seeds: Array) -> Array:
    """Seeds that are unlikely to share a branch: at each member, those of one position.

    That is the one with the most distinct seeds, or the middle one of several such.
    """
    places, place = np.unique(seeds["member"] + 1j * seeds["position"], return_inverse=True)
    is_taken = np.zeros(len(seeds), bool)
    is_taken[distinct(seeds, place)] = True
    counts, member = np.bincount(place, is_taken), places.real.astype(int)
    middle = (np.searchsorted(member, member) + np.searchsorted(member, member, "right") - 1) / 2
    order = np.lexsort((np.abs(np.arange(len(places)) - middle), -counts, member))
    return is_taken & np.isin(place, order[np.diff(member[order], prepend=-1) > 0])


def _with_branches(family: Family, points: Array, seeds: Array, only_stable: bool) -> Array:
    seeds = solve(family, seeds, across=True, iterations=4)
    if not len(seeds := seeds[seeds["is_found"]]):
        return points
    new = with_events(family, follow(family, seeds, to_instability=only_stable))
    # Two seeds at one position may have been on one branch, on either side of a fold.
    seeds["branch"] = np.arange(len(seeds))
    found, whose = crossings(family, new, seeds["member"], seeds["position"])
    is_twin = (found["branch"] < whose) & are_same(found, seeds[whose])
    new = new[~np.isin(new["branch"], whose[is_twin])]
    new["branch"] += points["branch"].max(initial=-1) + 1
    return np.concatenate([points, new])


def _offspring(family: Family, events: Array) -> Array:
    """The first state of each branch that splits off at these bifurcations."""
    children = [events[:0]]
    for event, signs in ((at.HOPF, [1]), (at.PERIOD_DOUBLING, [1]), (at.BRANCH_POINT, [1, -1])):
        for is_own in (is_orbit(events), ~is_orbit(events)):
            if len(parents := events[is_own & (events["event"] == event)]):
                children += [_beside(family, parents, sign) for sign in signs]
    found = solve(family, np.concatenate(children), across=True, iterations=12, reach=0.2)
    low, high = (end[found["member"]] for end in family.ends)
    return found[found["is_found"] & (low < found["position"]) & (found["position"] < high)]


def _beside(family: Family, parents: Array, sign: int) -> Array:
    """Guesses along the mode that has just lost its damping, from bifurcations of one type."""
    event, are_orbits = parents["event"][0], is_orbit(parents)[0]
    own = (linear.of_orbits if are_orbits else linear.of_fixed_points)(family, parents, False)
    if are_orbits:  # Its own direction would pass for the mode of a branch point.
        own.jacobian[:] -= own.along[:, :, None] * own.along[:, None]
    # The Jacobian of an orbit is its monodromy matrix less 1.
    critical = -2.0 * (event == at.PERIOD_DOUBLING)
    mode = own.mode(lambda values: np.abs(values.real if event == at.HOPF else values - critical))
    if event == at.HOPF:  # along the ellipse's short axis, where it is slowest
        mode = mode * np.exp(-0.5j * np.angle(-np.sum(mode * mode, axis=(1, 2))))[:, None, None]
    size = norms(np.abs(mode))[:, None]
    way = np.hstack(
        [sign * mode.real.reshape(len(parents), -1) / size, np.zeros((len(parents), 2))]
    )
    if event == at.BRANCH_POINT:  # The parent's own tangent must not lead back onto it.
        way -= parents["tangent"] * np.sum(way * parents["tangent"], axis=1, keepdims=True)
    children = moved_to(family, parents, coordinates(parents) + _OFFSET * way, way)
    if event == at.PERIOD_DOUBLING:
        for name in ("period", "laps", "steps"):
            children[name] *= 2
    elif event == at.HOPF:
        crossing = np.abs(parents["exponents"].real).argmin(axis=1)
        children["period"] = linear.TURN / np.abs(
            parents["exponents"][range(len(parents)), crossing].imag
        )
        fastest = np.abs(parents["exponents"]).max(axis=1)
        children["steps"] = np.minimum(16 + 2 * fastest * children["period"], 4096)
        children = described(family, children)
    return children
