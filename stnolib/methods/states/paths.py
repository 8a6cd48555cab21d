"""An orbit's whole path, and what is read from it: its means, its turns and its outcome."""

from collections.abc import Iterator

import numpy as np

from stnolib.engine import layout
from stnolib.engine.layout import POLE_AMPLITUDE
from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import TURN, periods
from stnolib.methods.states.records import mark_limits, norms
from stnolib.model import Array

_FEWEST_SAMPLES, _SAMPLES_AT_ONCE = 32, 2**17


def path_of(family: Family, records: Array, samples: int, shift: Array | float = 0.0) -> Array:
    """[orbit, sample, oscillator, 3] at even times over one period, from its start."""
    flow, steps = family.flow(records, shift), -(-records["steps"] // samples) * samples
    durations = np.broadcast_to(periods(records, flow), len(records))
    state = records["state"]
    path = family.shooter.paths(flow, np.arange(len(records)), state, durations, steps, samples)
    return np.concatenate([state[:, None], path[:, :-1]], axis=1)


def paths_of(family: Family, records: Array) -> Iterator[tuple[Array, Array]]:
    """Rows, and their paths with a sample for each step or more. So none misses a fast passage."""
    samples = np.maximum(2 ** np.ceil(np.log2(records["steps"])).astype(int), _FEWEST_SAMPLES)
    for count in np.unique(samples).tolist():
        rows, most = np.flatnonzero(samples == count), max(_SAMPLES_AT_ONCE // count, 1)
        for some in np.split(rows, range(most, len(rows), most)):
            yield some, path_of(family, records[some], count)


def _speeds(path: Array) -> Array:
    moves = np.roll(path, -1, axis=1) - np.roll(path, 1, axis=1)
    return np.sqrt(np.sum(moves * moves, axis=(2, 3)))


def described(family: Family, records: Array) -> Array:
    """Orbits that are found, with all that their paths show."""
    if records["laps"].any():
        records["period"] = periods(records, family.flow(records))
    kind = family.system.kind
    nearness = np.zeros((len(records), len(kind.limits)))
    for rows, path in paths_of(family, records):
        if kind.limits:
            nearness[rows] = family.flow(records[rows]).nearness(path.swapaxes(0, 1)).max(axis=0)
        mean = path.mean(axis=1)
        off, speeds = path - mean[:, None], _speeds(path)
        products = off[..., :, None] * np.roll(off, -1, axis=2)[..., None, :]
        records["mean"][rows], records["covariance"][rows] = mean, products.mean(axis=1)
        records["size"][rows] = norms(off) / np.sqrt(path.shape[1])
        slowness = speeds.min(axis=1) / (speeds.max(axis=1) + 1e-300)
        records["slowness"][rows] = np.where(records["laps"][rows] > 0, 1.0, slowness)
        records["turns"][rows] = _turns(family, records[rows], path, off)
    turns = np.abs(records["turns"])
    count, is_shared = (
        (turns > 0).sum(axis=1),
        ((turns == turns.max(1)[:, None]) | (turns == 0)).all(1),
    )
    outcome = np.select(
        [count == 0, count == 1, is_shared], [layout.S, layout.SOLO, layout.PL], layout.AS
    )
    records["outcome"] = outcome
    if kind.limits:
        mark_limits(kind, records, nearness)
    return records


def _turns(family: Family, records: Array, path: Array, off: Array) -> Array:
    """As a run counts them: about z where that is an axis of symmetry, or else about their own."""
    is_axial, is_flat = family.is_axial[records["member"]], family.system.kind.surface.is_flat
    way = np.where(is_axial[:, None, None, None], path * (1, 1, 0), off)
    ahead = np.roll(way, -1, axis=1)
    swept = np.cross(way, ahead)
    axis = np.where(is_axial[:, None, None], (0.0, 0.0, 1.0), swept.sum(axis=1))
    axis = (axis / (np.linalg.norm(axis, axis=-1, keepdims=True) + 1e-300))[:, None]
    # On a sphere the axis passes through its centre, and a crescent's mean may lie outside it.
    way = way if is_flat else path
    way = way - axis * np.sum(way * axis, axis=-1, keepdims=True)
    ahead = np.roll(way, -1, axis=1)
    angles = np.arctan2(np.sum(np.cross(way, ahead) * axis, axis=-1), np.sum(way * ahead, axis=-1))
    turns = np.rint(angles.sum(axis=1) / TURN)
    amplitude = np.sqrt(np.sum(way * way, axis=-1).mean(axis=1))
    if path.shape[2] == 1 and not records["laps"].any():
        return np.where(turns == 0, 1.0, turns)  # Alone, it goes round once whatever its shape.
    # An orbit that is just born counts too, unless it is a source that shakes the oscillators.
    least = np.minimum(POLE_AMPLITUDE, amplitude.max(axis=1) / 2)
    least = np.where(records["laps"] > 0, POLE_AMPLITUDE, least)
    return np.where(amplitude > least[:, None], turns, 0.0)


def at_slowest(family: Family, records: Array) -> Array:
    """Free orbits, each held where it is slowest. Only from there can one near a saddle be solved.

    One that is as slow in several places stays at its own. The tangents are taken along.
    """
    share, slowness = np.zeros((2, len(records)))
    for rows, path in paths_of(family, records):
        squares, each = _speeds(path) ** 2, np.arange(len(rows))
        is_own = np.minimum(np.arange(path.shape[1]), np.arange(path.shape[1])[::-1] + 1) < 3
        slowest = (squares * np.where(is_own, 1, 2)).argmin(axis=1)
        before, least, after = (squares[each, (slowest + n) % path.shape[1]] for n in (-1, 0, 1))
        offset = (before - after) / (2 * np.maximum(before + after - 2 * least, 1e-300))
        share[rows] = (slowest + np.clip(offset, -1, 1)) / path.shape[1]
        slowness[rows] = np.sqrt(least / (squares.max(axis=1) + 1e-300))
    share = np.nan_to_num(share)  # A path that has run away must not ask for endless steps.
    share -= share > 0.9
    records, step, tangent = records.copy(), 1e-5 * slowness, records["tangent"]
    state, count = records["state"], len(records)
    # The copies: itself, a little later, and a little along the branch.
    nudged = state + (step[:, None] * tangent[:, :-2]).reshape(state.shape)
    starts = np.concatenate([state, state, family.system.kind.surface.nearest(nudged)])
    times = records["period"] * [share, share + 1e-5, share * np.exp(step * tangent[:, -2])]
    flow = family.flow(np.tile(records, 2), np.concatenate([0 * step, step * tangent[:, -1]]))
    which = np.append(np.arange(count), np.arange(2 * count))
    steps = np.tile((np.abs(share) * records["steps"]).astype(int) + 2, 3)
    here, *moved = family.shooter.paths(flow, which, starts, times.ravel(), steps, 1).reshape(
        3, count, -1
    )
    along, move = moved - here
    move -= along * (np.sum(move * along, axis=1) / (norms(along) ** 2 + 1e-300))[:, None]
    tangent = np.hstack([move / step[:, None], tangent[:, -2:]])
    records["state"], records["slowness"] = here.reshape(state.shape), slowness
    records["tangent"] = tangent / norms(tangent)[:, None]
    return records
