"""Runs to a clear outcome. What their means do not show is checked here: rest, limits, chaos."""

from typing import Any

import numpy as np

from stnolib.engine import layout
from stnolib.engine.judge import TURN
from stnolib.engine.running import Batch, integrate, integrate_batch, trace
from stnolib.methods import rest
from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import linearized
from stnolib.methods.states.newton import fixed_points
from stnolib.methods.states.records import is_stable, passed_limit
from stnolib.model import Array
from stnolib.model.system import Points, System, chosen

_SHOVE = 0.02  # rad, off an unstable point
_COPIES, _APART, _SUSPECT, _DIVERGED = 16, 1e-7, 1e-3, 0.1
_CHAOS_TIME = 800.0  # in damping times
_STANDARD_ERRORS = 4.0
# How often a settled motion is looked at, if it has come so near to a limit of its model.
_LOOKS, _GOLDEN = ((12, 0.0), (128, 0.9)), (3 - 5**0.5) / 2


def run(
    system: System, state: Array, points: Points, *, needs_means: bool = True, **options: Any
) -> Array:
    """One `layout.measured` record for each state of shape (magnets, 3). Times are reduced.

    origin     columns of the points that begin at other values, and reach theirs along a ramp
    ramp_time  that ramp's length; None for one that is slow
    smooth     False for a ramp that is linear
    duration   lasts exactly that long, and gives the means of the second half
    limit_factor   scales the limits on a run
    harmonic   a run is `entrained` if it goes round once in so many periods of the source

    Without `needs_means`, a run that is known to slip is not examined for the error of its means.
    """
    if len(state) == 0:
        return np.zeros(0, layout.measured(system.count))
    batch = Batch(system, len(state), points, options.pop("origin", None))
    records = integrate_batch(batch, state, **options)
    is_timed, limit_factor = np.any(options.get("duration", 0.0)), options.get("limit_factor", 1.0)
    is_driven = np.broadcast_to(batch.scales["omega"] > 0, len(records))
    # A timed run is never shoved, so a source that hardly moves it must not hide an unstable rest.
    is_still = is_timed & (records["amplitude"] <= layout.POLE_AMPLITUDE).all(axis=1)
    _check_rest(batch, records, points, ~is_driven | is_still, None if is_timed else limit_factor)
    if system.kind.limits:
        _check_limits(batch, records, points, is_driven)
    if not is_timed and not (system.is_array and system.count > 2):
        # One magnet alone has too few ways to move for chaos.
        is_open = ~records["is_converged"] & (is_driven | (system.count > 1))
        is_open &= (records["amplitude"] > layout.POLE_AMPLITUDE).any(axis=1)
        is_open &= needs_means | (records["outcome"] != layout.AS)
        rows = np.flatnonzero(is_open & (records["outcome"] < layout.FAILED))
        # Two copies clear most runs, and at less cost.
        ends = _copies(system, records["state"][rows], chosen(points, rows), 2, limit_factor)[
            "state"
        ]
        for row in rows[rest.distance(ends[:, 0], ends[:, 1]) > _SUSPECT]:
            _check_chaos(system, records[row : row + 1], chosen(points, [row]), limit_factor)
    return records


def _check_rest(
    batch: Batch, records: Array, points: Points, is_free: Array, limit_factor: float | None
) -> None:
    """S stands only at a stable fixed point. From any other place the run goes on, if it may.

    The last try counts phases about each orbit's own axis, since an orbit need not go round z.
    """
    system, rows = batch.system, np.flatnonzero(is_free)
    family = Family(system, points, batch.count, given=batch.flow)
    tries = [] if limit_factor is None else [False, system.is_full]
    for own_axes in [*tries, None]:
        if not len(rows := rows[records["outcome"][rows] == layout.S]):
            return
        state = records["state"][rows]
        found = fixed_points(family, state, rows, rest.REACH)
        if not (is_off := ~is_stable(found)).any():
            return
        rows, state, found = rows[is_off], state[is_off], found[is_off]
        flow, is_on_point = family.flow(found), found["is_found"]
        if own_axes is None:
            is_small = is_on_point & (found["exponents"][:, 0].imag != 0) & bool(tries)
            records["outcome"][rows] = layout.UNRESOLVED
            records["reason"][rows] = np.where(is_small, layout.SMALL_ORBIT, layout.NOT_SETTLED)
            return
        is_close = is_on_point & (rest.distance(state, found["state"]) < _SHOVE / 2)
        mode = linearized(flow, state).fastest_mode().round(6)
        state = flow.surface.nearest(state + _SHOVE * is_close[:, None, None] * mode)
        again = integrate(
            system, state, chosen(points, rows), limit_factor=limit_factor, own_axes=own_axes
        )
        for name in ("time", "steps"):
            again[name] += records[name][rows]
        records[rows] = again


def _check_limits(batch: Batch, records: Array, points: Points, is_driven: Array) -> None:
    """A run is outside if its settled motion passes a limit of the model, or if it has run away."""
    system, state = batch.system, records["state"]
    with np.errstate(all="ignore"):
        nearness = batch.flow.nearness(state)
    is_open = (records["outcome"] != layout.FAILED) & (is_driven | (records["outcome"] != layout.S))
    speeds = np.abs(records["velocity"])
    beat = np.where(records["outcome"] == layout.AS, np.ptp(speeds, axis=1), np.inf)
    beat = np.where(is_driven & (records["entrained"] != 1), 0.0, beat)
    period = TURN / np.maximum(speeds.max(axis=1), 0.1)
    span = np.minimum(TURN / (beat + 1e-100), records["time"] / 8)
    for looks, least in _LOOKS:
        is_open &= (nearness.max(axis=1) >= least) & (nearness.max(axis=1) < 1)
        if len(rows := np.flatnonzero(is_open)):
            # Looks an odd share of a period apart cover an orbit, and over a beat a torus.
            duration = (looks * period * (_GOLDEN + np.rint(span / (looks * period))))[rows]
            path, _ = trace(system, state[rows], chosen(points, rows), duration, looks + 1)
            nearness[rows] = batch.flow.of_runs(rows).nearness(path).max(axis=0)
    limit = passed_limit(system.kind, nearness)
    records["outcome"][limit > 0], records["reason"][limit > 0] = layout.OUTSIDE, limit[limit > 0]


def _copies(system: System, state: Array, points: Points, count: int, limit_factor: float) -> Array:
    """The records of `count` close copies of each state, after a long run."""
    if not len(state):
        return np.zeros((0, count), layout.measured(system.count))
    apart = _APART * np.cos(np.arange(count * state[0].size) ** 2.0).reshape(count, -1, 3)
    copies = system.kind.surface.nearest(state[:, None] + apart).reshape(-1, *state.shape[1:])
    points = chosen(points, np.repeat(np.arange(len(state)), count))
    relaxation = Batch(system, len(copies), points).scales["relaxation"]
    duration = min(limit_factor, 1) * _CHAOS_TIME / relaxation
    return integrate(system, copies, points, duration=duration).reshape(-1, count)


def _check_chaos(system: System, record: Array, point: Points, limit_factor: float) -> None:
    """A run that has not settled is chaotic if close copies of it part, and none of them settles.

    Its frequencies are then their means, and its errors follow from their scatter.
    """
    # The step's own error can shift a sensitive orbit, or be the cause of its chaos.
    (ends,) = _copies(system.at_half_step(), record["state"], point, _COPIES, limit_factor)
    duration = ends["time"][0]
    has_parted = np.median(rest.distance(ends["state"], ends["state"][0])) > _DIVERGED
    if not has_parted or ends["is_converged"].any() or (ends["outcome"] == layout.FAILED).any():
        return
    amplitude, speed = ends["amplitude"].mean(axis=0), np.abs(ends["velocity"])
    precesses = (amplitude > layout.POLE_AMPLITUDE) & (speed.min(axis=0) * duration / 2 > 2 * TURN)
    if not precesses.any():
        return
    velocity = ends["velocity"] if np.all(system.device_at(point).is_axial) else speed
    record["outcome"], record["reason"] = layout.AS if precesses.sum() > 1 else layout.SOLO, 0
    record["precesses"], record["amplitude"], record["leader"] = (
        precesses,
        amplitude,
        range(len(precesses)),
    )
    record["velocity"], record["entrained"] = velocity.mean(axis=0), 0
    scatter = _STANDARD_ERRORS * velocity.std(axis=0, ddof=1) / _COPIES**0.5
    record["error"] = np.maximum(scatter, system.tolerance * speed.mean(axis=0))
    for name in ("mx", "my", "mz", "spread", "modulation_variance", "mean_current"):
        record[name] = ends[name].mean(axis=0)
    record["time"] += duration


def locked_angle(system: System, records: Array, points: Points) -> Array:
    """The mean of φ1 − s φ2 in (−π, π]; NaN unless PL.

    NaN too where one disc drags the other against its current, as that phase then runs. Where z
    marks no axis, s is the sense in which the two do precess.
    """
    device = system.device_at(points)
    sense = np.sign(records["velocity"]).prod(axis=-1)
    driven = device.kind.sense(device, system.connection, points["current_mA"])
    is_bounded = (sense * driven >= 0) | ~device.is_axial
    angle = np.where(records["angle"] > -np.pi, records["angle"], np.pi)
    return np.where((records["outcome"] == layout.PL) & is_bounded, angle, np.nan)
