"""From any start to the stable state that it ends in. A short run picks the basin."""

import numpy as np

from stnolib.engine.running import trace
from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import TURN, linearized
from stnolib.methods.states.newton import SMALLEST, solve
from stnolib.methods.states.paths import at_slowest, described
from stnolib.methods.states.records import is_stable, mark_limits, norms
from stnolib.model import Array

_TRANSIENTS = (25.0, 150.0, 600.0)  # in damping times, before each try
SHOVE, _ARRIVED, _CREEPING = 0.02, 1e-3, 0.1  # from an unstable point, and from a stable one
_FAR_OUTSIDE = 2.0
_SAMPLES, _WIDENING, _MOST_WIDENINGS = 96, 3.0, 10


def settled(family: Family, starts: Array, tries: int = len(_TRANSIENTS)) -> Array:
    """Where each start ends, with no source. One that is not `is_found` is unresolved."""
    ends, rows = starts.copy(), np.arange(len(starts))
    ends["period"], ends["is_found"], ends["nearness"] = np.nan, False, 0.0
    for transient in (*_TRANSIENTS[:tries], 0.0):
        if not len(rows):
            break
        # After the longest run, one that has shown no orbit may still creep towards its rest.
        is_last = not transient and tries == len(_TRANSIENTS)
        rows, is_on_point = _without_rests(family, ends, rows, _CREEPING if is_last else _ARRIVED)
        if not (transient and len(rows)):
            break
        own, flow = ends[rows], family.flow(ends[rows])
        if is_on_point.any():  # There the rate may be exactly zero.
            mode = linearized(flow.of_runs(is_on_point), own["state"][is_on_point]).fastest_mode()
            shoved = own["state"][is_on_point] + SHOVE * mode.round(6)
            own["state"][is_on_point] = flow.surface.nearest(shoved)
        duration = transient / family.scales(own)["damping_or_drive"]
        states, _ = trace(family.system, own["state"], family.points_of(own), duration, 2)
        ends["state"][rows] = states[-1]
        rows, _ = _without_rests(family, ends, _unless_far_outside(family, ends, rows), _ARRIVED)
        found = orbits_near(family, ends[rows], attracting=True)
        # A spiral that dies slowly has been led to its centre.
        is_over = is_stable(found)
        has_shrunk = ~found["is_found"] & (found["size"] < _ARRIVED)
        ends[rows[is_over]], ends["state"][rows[has_shrunk]] = (
            found[is_over],
            found["state"][has_shrunk],
        )
        rows = rows[~is_over]
    return ends


def _unless_far_outside(family: Family, ends: Array, rows: Array) -> Array:
    """Mark those that are beyond a limit of their model. Gives all but those that have run away."""
    if family.system.kind.limits:
        own = ends[rows]
        with np.errstate(all="ignore"):
            mark_limits(family.system.kind, own, family.flow(own).nearness(own["state"]))
        ends[rows] = own
    return rows[ends["nearness"][rows] < _FAR_OUTSIDE]


def _without_rests(family: Family, ends: Array, rows: Array, reach: float) -> tuple[Array, Array]:
    """Put in the stable fixed points within reach. Gives the others, and which sit on a point."""
    near = solve(family, ends[rows], reach=reach)
    is_over = is_stable(near)
    ends[rows[is_over]] = near[is_over]
    return rows[~is_over], near["is_found"][~is_over]


def orbits_near(family: Family, records: Array, attracting: bool = False) -> Array:
    """The periodic orbit on which each state nearly lies, with no source. A period is a guess."""
    records = records.copy()
    records["is_found"], records["size"] = False, 1.0
    if len(rows := np.flatnonzero(np.isfinite(records["state"]).all(axis=(1, 2)))):
        fastest, period = family.scales(records[rows])["stiffness"], records["period"][rows]
        if (is_new := np.isnan(period)).any():
            period[is_new] = _return_times(family, records[rows[is_new]], TURN / fastest[is_new])
        rows, fastest, period = (each[np.isfinite(period)] for each in (rows, fastest, period))
    if len(rows):
        own = records[rows]
        own["period"], own["steps"], own["slowness"] = (
            period,
            np.clip(fastest * period, 16, 2048),
            1.0,
        )
        with np.errstate(all="ignore"):
            own = at_slowest(family, described(family, own))
        own["size"] = np.maximum(own["size"], SMALLEST)
        own["slowness"] = np.maximum(np.nan_to_num(own["slowness"]), 1e-4)
        records[rows] = solve(
            family, own, attracting=attracting, iterations=40 if attracting else 12
        )
    # A first return may have been missed, and the orbit then been found several times round.
    laps = np.gcd.reduce(
        np.where(records["is_found"][:, None], records["turns"], 0).astype(int), axis=1
    )
    if len(rows := np.flatnonzero(laps > 1)):
        once = records[rows]
        once["period"] /= laps[rows]
        once = solve(family, once, iterations=4, reach=_ARRIVED / 10)
        records[rows[once["is_found"]]] = once[once["is_found"]]
    return records


def _return_times(family: Family, records: Array, shortest: Array) -> Array:
    """When each path is first back near its start, and heading the same way; NaN if never."""
    times, span, rows = np.full(len(records), np.nan), 3 * shortest, np.arange(len(records))
    for _ in range(_MOST_WIDENINGS):
        own = records[rows]
        path, _ = trace(
            family.system, own["state"], family.points_of(own), span[rows], _SAMPLES + 1
        )
        heading, off = family.flow(own)(path[0]), path - path[0]
        ahead, apart = np.sum(off * heading, axis=(2, 3)), np.sqrt(np.sum(off * off, axis=(2, 3)))
        share = ahead[:-1] / np.minimum(ahead[:-1] - ahead[1:], -1e-300)
        share = np.clip(share, 0, 1)
        moves = np.diff(path, axis=0)
        miss = np.sqrt(np.sum((off[:-1] + share[..., None, None] * moves) ** 2, axis=(2, 3)))
        is_back = (
            (ahead[:-1] < 0) & (ahead[1:] >= 0) & (miss < 0.25 * np.maximum.accumulate(apart)[1:])
        )
        first, each = is_back.argmax(axis=0), np.arange(len(rows))
        time = (first + share[first, each]) * span[rows] / _SAMPLES
        times[rows] = np.where(is_back.any(axis=0), time, np.nan)
        span[rows] *= _WIDENING
        if not len(rows := rows[~is_back.any(axis=0) & (norms(moves[-1]) > SMALLEST**2)]):
            break
    return times
