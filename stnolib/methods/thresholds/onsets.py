"""The linear threshold: the current at which the aligned state ceases to be at rest."""

import numpy as np

from stnolib.engine.layout import REASONS
from stnolib.engine.scales import current_scales
from stnolib.methods import rest
from stnolib.methods.states import records
from stnolib.methods.states.events import with_events
from stnolib.methods.states.family import Family
from stnolib.methods.states.following import follow
from stnolib.methods.states.newton import solve
from stnolib.methods.states.records import guesses, is_stable
from stnolib.methods.thresholds.extents import Edge, edge_at
from stnolib.model import Array
from stnolib.model.system import Points, System, at

FARTHEST = 100.0  # in the current's scale: how far rest is followed, if no limit is given
_ZERO = 1e-10  # of the way: an end before this is one at zero current
_MOST_MERGERS = 4


def along_currents(
    system: System, point: Points, ends_mA: tuple[float, float], column: str = "current_mA"
) -> Family:
    """Its steps shrink towards zero, as far as the damping or the coupling can put a threshold."""
    small = min(*current_scales(system, point), max(map(abs, ends_mA))) / 8
    return Family(system, point, 1, column, min(ends_mA), max(ends_mA), small, 4e-6)


def rest_end(
    system: System, separation_nm: float, polarity: int, limit_mA: float | None = None
) -> Edge | str:
    """The size of the ramp's I_c. It is open if rest lasts up to the limit, or else a reason."""
    way = (
        FARTHEST * current_scales(system, at(0.0, separation_nm))[0]
        if limit_mA is None
        else abs(limit_mA)
    )
    point = at(0.0, separation_nm)
    state = system.state(rest.aligned(system, point), point)
    # Oscillator 2 may have a current of its own, which rises first.
    if own := float(np.nan_to_num(system.device["current"][-1])):
        end, state = _followed(along_currents(system, point, (0, own), "current2_mA"), state)
        if isinstance(end, str) or not end.is_open:
            return end if end in REASONS else "there is no rest at zero current"
    if not way:
        return Edge(0.0, is_open=True)
    # The pendulum has no coefficients on the edge of its range.
    end, _ = _followed(along_currents(system, point, (0, polarity * way * (1 - 1e-5))), state)
    if isinstance(end, str):
        return end
    if abs(end.position) < _ZERO * way:
        return Edge(0.0, 10 * _ZERO * way, is_exact=True)
    return end._replace(position=way if end.is_open else abs(end.position))


def _followed(family: Family, state: Array) -> tuple[Edge | str, Array]:
    """Where the fixed point that is stable at zero ends on its way to the range's other end."""
    sign = 1.0 if family.high > 0 else -1.0
    head = solve(family, guesses(np.zeros(1, int), 0.0, state), reach=rest.REACH)
    if head["nearness"][0] >= 1:
        return REASONS[head["limit"][0]], state
    if not is_stable(head)[0]:
        return "there is no rest at zero current", state
    for _ in range(_MOST_MERGERS):
        # Where a tilted rest merges with the pole, an eigenvalue only touches zero. And where
        # nothing holds the magnets, there is no rest beyond zero at all.
        ahead = head.copy()
        ahead["position"] += sign * (1e-4 if head["position"][0] else 1e-7)
        ahead = solve(family, ahead, reach=rest.REACH)
        if not is_stable(ahead)[0]:
            break
        ahead["tangent"] = sign * guesses(ahead["member"], 0.0, state)["tangent"]
        points = follow(
            family, solve(family, ahead, across=True), both_ways=False, to_instability=True
        )
        points = with_events(family, points)
        head = points[: np.argmin(np.append(is_stable(points), False))][-1:]
        if head["event"][0] != records.BRANCH_POINT:
            break
    if head["nearness"][0] >= 1:
        return REASONS[head["limit"][0]], state
    if head["event"][0] == records.NOTHING:
        return Edge(0.0), state
    return edge_at(family, head), head["state"]
