"""A row for each point of each branch. A cell is one search, which shares nothing with the next."""

import numpy as np

from stnolib.analyses.branches.sampling import densified, frequencies_GHz
from stnolib.analyses.shared.workers import Columns, stacked
from stnolib.engine.layout import OUTCOMES, REASONS
from stnolib.methods.rest import aligned
from stnolib.methods.states import records as at
from stnolib.methods.states.events import crossings, is_limit
from stnolib.methods.states.family import Family
from stnolib.methods.states.lone import labels
from stnolib.methods.states.paths import paths_of
from stnolib.methods.states.records import is_orbit, is_stable, norms
from stnolib.methods.states.search import every_branch
from stnolib.methods.thresholds.onsets import along_currents
from stnolib.model import Array, Device
from stnolib.model.parameters import with_column
from stnolib.model.system import Points, System, chosen

_WIDE = 4.0  # a positive range with this ratio of its ends is followed in its logarithm
_ENDS = {at.END_OF_RANGE: "range", at.LOOP: "loop"} | {
    event: at.BIFURCATIONS[event - 1] for event in (at.HOPF, at.HOMOCLINIC, at.BRANCH_POINT)
}


def compute(
    device: Device,
    points: Columns,
    *,
    model: str,
    connection: str,
    along: str,
    ends: list[float],
    seed: int,
) -> Columns:
    system, pieces = System(device, model, connection), []
    for cell in range(len(points[along])):
        family = family_along(system, chosen(points, cell), along, *ends)
        found = densified(family, every_branch(family, seed))
        own = [_rows(family, each, n) for n, each in enumerate(_in_order(family, found), 1)]
        pieces += [{"cell": np.full(len(rows["point"]), cell)} | rows for rows in own]
    return stacked([*pieces, {"cell": np.arange(0)}])


def family_along(system: System, point: Points, column: str, low: float, high: float) -> Family:
    found = with_column(column)
    assert found
    if found[0].key == "current":
        return along_currents(system, point, (low, high), column)
    is_wide = 0 < _WIDE * low <= high and found[0].unit not in ("deg", "mT")
    small = low / 2 if is_wide else 10 * max(abs(low), abs(high))
    return Family(system, point, 1, column, low, high, small, 4e-6)


def _in_order(family: Family, points: Array) -> list[Array]:
    """The aligned rest's branch, the other rests, then the orbits; those with stable parts lead.

    Each runs from its lower end to its upper one.
    """
    first = _aligned_branch(family, points)

    def rank(own: Array) -> tuple[float, ...]:
        kind = own["branch"][0] != first, is_orbit(own)[0], not is_stable(own).any()
        span = own["position"].min(), own["position"].max(), *-own["mean"][0].ravel()
        return (*kind, *np.round(span, 3))

    numbers = np.unique(points["branch"][points["nearness"] < 1])
    each = (points[points["branch"] == number] for number in numbers)
    return sorted(
        (own[::-1] if own["position"][0] > own["position"][-1] + 1e-9 else own for own in each),
        key=rank,
    )


def _aligned_branch(family: Family, points: Array) -> int:
    """That of the rest which is nearest to the aligned state, where the axis is nearest to 0."""
    member = np.zeros(1, int)
    position = family.position(member, np.clip(0.0, family.low, family.high))
    rests, _ = crossings(family, points[~is_orbit(points)], member, position)
    if not len(rests):
        return -1
    state = aligned(family.system, family.points_of(rests[:1]))
    return int(rests["branch"][norms(rests["state"] - state).argmin()])


def _without_repeats(branch: Array) -> Array:
    """A branch holds some states twice. A listed bifurcation is the one to keep."""
    is_new = (np.diff(branch["position"]) != 0) | (norms(np.diff(branch["mean"], axis=0)) > 1e-9)
    state = np.append(0, np.cumsum(is_new | np.diff(is_limit(branch))))
    order = np.lexsort((~branch["is_listed"], state))
    return branch[order[np.diff(state[order], prepend=-1) > 0]]


def _rows(family: Family, branch: Array, number: int) -> Columns:
    is_inside = branch["nearness"] < 1
    points = _without_repeats(branch[is_inside])
    value, end = family.value(points), np.full(len(points), "", "U20")
    end[[0, -1]] = [_ENDS.get(event, "lost") for event in branch["event"][[0, -1]]]
    for side in (0, -1):
        end[side] = end[side] if is_inside[side] else "outside"
    for bound, position in zip((family.low, family.high), family.ends, strict=True):
        is_there = np.abs(points["position"] - position) < 1e-9
        value[is_there], end[is_there & (end == "lost")] = bound, "range"
    blur = np.maximum(points["uncertainty"], family.resolution)
    device, frequency = family.device(points), frequencies_GHz(family, points)
    kinds = np.array(["", *at.BIFURCATIONS])[np.where(points["is_listed"], points["event"], 0)]
    return _means(family, points) | {
        "branch": np.full(len(points), number),
        "point": np.arange(1, len(points) + 1),
        "value": value,
        "state": np.array(OUTCOMES)[points["outcome"]],
        "label": labels(device, points),
        "stable": is_stable(points),
        "f_GHz": np.where(is_orbit(points), frequency, np.nan),
        "resonance_GHz": np.where(is_orbit(points), np.nan, frequency),
        "end": end,
        "reason": np.array(REASONS)[points["limit"] * (end == "outside")],
        "kind": kinds,
        "changes_stability": points["changes_stability"],
        "uncertainty": family.value(points, blur) - family.value(points),
    }


def _means(family: Family, points: Array) -> Columns:
    """An orbit of infinite period has none."""
    moments = np.array(family.flow(points).moments(points["mean"]))
    amplitudes = np.zeros(moments.shape[:2])
    orbits = np.flatnonzero(is_orbit(points) & ~is_limit(points))
    for some, path in paths_of(family, points[orbits]) if len(orbits) else ():
        rows = orbits[some]
        moments[rows] = family.flow(points[rows]).moments(path.swapaxes(0, 1)).mean(axis=0)
        amplitudes[rows] = np.sqrt(path.var(axis=1).sum(axis=-1))
    moments[np.isinf(points["period"])] = amplitudes[np.isinf(points["period"])] = np.nan
    columns: Columns = {}
    for n in range(family.system.count):
        columns |= {f"m{axis}{n + 1}": moments[:, n, k] for k, axis in enumerate("xyz")}
        columns[f"amplitude{n + 1}"] = amplitudes[:, n]
    return columns
