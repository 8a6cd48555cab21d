"""The frequencies at which a source locks one oscillator or a pair. Rates are the system's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from stnolib.engine import layout
from stnolib.methods.phases import averaging
from stnolib.methods.phases.averaging import ANGLES, Pushes, at_angles
from stnolib.methods.phases.network import Networks, settled
from stnolib.methods.phases.orbits import Orbits, by_itself, own_orbits
from stnolib.methods.phases.pair import Pair
from stnolib.methods.states.linear import TURN
from stnolib.methods.states.records import passed_limit
from stnolib.model import Array
from stnolib.model.system import Points, System

NO_GRIP = "to first order the source has no grip on the phase"
_UNSTABLE = "no lock to the source is stable"
_TRIED, _ROUNDS = 7, 4  # frequencies of a search for a capture end, and its rounds
_SOURCE_KEYS = ("ac_current", "ac_field")


class Ranges(NamedTuple):
    """Of the oscillators' angular frequency, which is the source's over the order."""

    reason: str
    hold: tuple[float, float] = (np.nan, np.nan)  # the widest in which a lock is stable
    capture: tuple[float, float] = (np.nan, np.nan)
    adler: tuple[float, float] = (np.nan, np.nan)  # where one would be, with no inertia
    error: float = np.nan  # as foretold, in hold ranges


def driven(
    system: System, point: Points, order: int, index: int = 0, orbits: Orbits | None = None
) -> Pair:
    """One oscillator by itself and the source, at its free frequency. `point` has one current."""
    orbits = orbits or own_orbits(system, point, index)
    lone, own = by_itself(system, point, index)
    device = system.device_at(point)
    source = {key: device.given[key][..., [index]] for key in _SOURCE_KEYS if key in device.given}
    flow = replace(lone, device=replace(lone.device, given={**lone.device.given, **source})).flow(
        own
    )
    clock = lone.device_at(own).rate_per_ns / device.rate_per_ns
    rates = {name: getattr(orbits, name) / clock for name in ("omega", "damping", "shift")}
    with np.errstate(all="ignore"):
        felt = averaging.of_source(flow, orbits._replace(**rates), order)
    felt = felt._replace(**{name: clock * getattr(felt, name) for name in felt._fields[:4]})
    still = orbits._replace(shift=0 * orbits.shift)
    return Pair([orbits, still], [felt, Pushes(*(0 * each for each in felt))], system.tolerance)


def locking_ranges(
    system: System, point: Points, order: int, orbits: Orbits | None = None
) -> Ranges:
    """The system's device carries the source. A lone oscillator's orbit may be given."""
    if system.count > 2:
        return Ranges("the model takes a stack of up to two layers")
    pair = None
    if system.count == 2:
        quiet = system.device.at(ac_current_mA=0.0, ac_field_mT=0.0)
        pair = Pair.of(replace(system, device=quiet), point)
    each = [
        driven(system, point, order, n, pair.orbits[n] if pair else orbits)
        for n in range(system.count)
    ]
    if reason := str(pair.reason[0] if pair else each[0].orbits[0].reason[0]):
        return Ranges(reason)
    if max(one.width[0] for one in each) < 1e-8 * each[0].omega[0, 0]:
        return Ranges(NO_GRIP)
    network = _network(each, pair)
    angles, remainder = _balances(each, pair)
    omega = each[0].omega[0, 0] + at_angles(each[0].pushes[0].pull[0], angles[:, 0])
    if pair:
        omega += at_angles(pair.pushes[0].pull[0], angles[:, 0] - angles[:, 1])
    is_stable, is_slaved = _stabilities(network, angles)
    if not is_stable.any():
        return Ranges(_UNSTABLE)
    held = np.flatnonzero(is_stable)[widest(angles[is_stable], omega[is_stable])]
    ends, moved = held[[omega[held].argmin(), omega[held].argmax()]], (omega + remainder)[held]
    hold = omega[ends[0]], omega[ends[1]]
    moves = np.abs([moved.min() - hold[0], moved.max() - hold[1]])
    if pair:
        moves += _crossed(each, pair, angles[ends])
    error = moves.max() / (hold[1] - hold[0] + 1e-300)
    reason = str(averaging.too_strong(np.array([error]))[0])
    if system.kind.limits and not reason:
        nearness = np.max([one.pushes[0].nearness for one in each], axis=0)
        reason = layout.REASONS[passed_limit(system.kind, nearness)[0]]
    if reason:
        return Ranges(reason, error=error)
    adler = omega[is_slaved].min(), omega[is_slaved].max()
    return Ranges("", hold, captured(network, hold, system.tolerance), adler, error)


def _network(each: list[Pair], pair: Pair | None) -> Networks:
    """The source is its last oscillator."""
    count, felt = len(each), [one.pushes[0] for one in each]
    links = [(n, count) for n in range(count)] + [(0, 1), (1, 0)] * bool(pair)
    if pair:
        felt += [pair.pushes[0], Pushes(*(np.conj(part) for part in pair.pushes[1]))]
    omega, damping, shift = (
        np.array([[getattr(one, name)[0, 0] for one in (*each, each[0])]])
        for name in ("omega", "damping", "shift")
    )
    shift = np.where(shift == 0, 1e-12 * damping, shift)
    tables = (np.concatenate([one[n] for one in felt]) for n in (0, 1))
    return Networks(
        omega, damping, shift, *np.transpose(links), np.arange(len(links))[None], *tables
    )  # type: ignore[call-arg]


def _balances(each: list[Pair], pair: Pair | None) -> tuple[Array, Array]:
    """The phases against the source at which all have one frequency, and its second order."""
    felt = [one.pushes[0] for one in each]
    if not pair:
        return ANGLES[:, None], at_angles(felt[0].remainder[0])
    apart = (np.arange(len(ANGLES))[:, None] - np.arange(len(ANGLES))) % len(ANGLES)
    gap = (
        at_angles(pair.force[0])[apart]
        + at_angles(felt[0].pull[0])[:, None]
        - at_angles(felt[1].pull[0])
    )
    found = []
    for axis in (0, 1):
        after = np.roll(gap, -1, axis)
        places = np.argwhere((gap > 0) != (after > 0))
        low, high = (one[tuple(places.T)] for one in (gap, after))
        found.append(ANGLES[1] * (places + np.eye(2)[axis] * (low / (low - high))[:, None]))
    angles = np.concatenate(found)
    between = angles[:, 0] - angles[:, 1]
    own = [
        at_angles(felt[n].remainder[0], angles[:, n])
        + at_angles(pair.pushes[n].remainder[0], between)
        for n in (0, 1)
    ]
    return angles, np.where(np.abs(own[0]) > np.abs(own[1]), *own)


def widest(angles: Array, omega: Array) -> Array:
    """Which balances make up the widest range of frequencies that has no gap."""
    tree = KDTree(angles % TURN % TURN, boxsize=TURN)  # The first % can round up to a whole turn.
    neighbours = tree.query_pairs(1.5 * ANGLES[1], output_type="ndarray")
    steps = np.concatenate([np.sort(omega[neighbours], axis=1), np.transpose([omega, omega])])
    low, high = steps[steps[:, 0].argsort()].T
    reached = np.maximum.accumulate(high)
    is_first = np.append(True, low[1:] > reached[:-1])
    low, high = low[is_first], reached[np.roll(is_first, -1)]
    best = (high - low).argmax()
    return (low[best] <= omega) & (omega <= high[best])


def _crossed(each: list[Pair], pair: Pair, angles: Array) -> Array:
    """The size of the second order that neither push has alone: each swells the other's orbit."""
    swelling, pull = np.zeros((2, 2, len(angles)))
    for n, one in enumerate(each):
        felt = (one.pushes[0], angles[:, n]), (pair.pushes[n], angles[:, 0] - angles[:, 1])
        share = one.orbits[0].swelling[0] / one.damping[0, 0]
        swelling += [np.abs(share * at_angles(own.amplitude[0], at)) for own, at in felt]
        pull += [np.abs(at_angles(own.pull[0], at)) / 2 for own, at in felt]
    return np.sum(swelling * pull[::-1], axis=0)


def _stabilities(network: Networks, angles: Array) -> tuple[Array, Array]:
    """Whether each balance is stable; and whether it would be with no inertia."""
    count = angles.shape[1]
    phases = np.column_stack([angles, np.zeros(len(angles))])
    slopes = np.zeros((2, len(angles), count, count + 1))
    for row, (i, j) in enumerate(zip(network.own, network.other, strict=True)):
        for own, table in zip(slopes, (network.phase, network.amplitude), strict=True):
            slope = at_angles(table[row], phases[:, i] - phases[:, j], 1)
            own[:, i, i] += slope
            own[:, i, j] -= slope
    (a, b), shift, damping = (
        slopes[..., :count],
        network.shift[0, :count],
        network.damping[0, :count],
    )
    whole = np.block([[a, np.diag(shift) + 0 * a], [b, -np.diag(damping) + 0 * a]])
    slaved = a + (shift / damping)[:, None] * b
    return tuple(np.linalg.eigvals(each).real.max(axis=1) < 0 for each in (whole, slaved))


def captured(network: Networks, hold: tuple[float, float], tolerance: float) -> tuple[float, float]:
    """From each side, the first frequency at which phases that are thrown no longer slip."""
    width, damping = hold[1] - hold[0], network.damping[0]
    if width < 0.1 * damping.min():
        return hold
    outer, inner = np.array(hold), np.full(2, (hold[0] + hold[1]) / 2)
    speed = 2.5 * np.sqrt(width * damping.max()) * np.repeat([1, -1], _TRIED)
    deviation = speed[:, None] / network.shift * (np.arange(len(damping)) < len(damping) - 1)
    for _ in range(_ROUNDS):
        tried = np.linspace(outer, inner, _TRIED + 2, axis=1)
        omega = network.omega.repeat(2 * _TRIED, axis=0)
        omega[:, -1] = tried[:, 1:-1].ravel()
        rows = {
            name: getattr(network, name).repeat(len(omega), axis=0)
            for name in ("damping", "shift", "table")
        }
        ends = settled(
            network._replace(omega=omega, **rows),
            np.arange(len(omega)),
            0 * omega,
            deviation,
            tolerance,
            needs_means=False,
        )
        first = np.append((ends.outcome == layout.PL).reshape(2, -1), [[True]] * 2, axis=1).argmax(
            axis=1
        )
        outer, inner = tried[[0, 1], first], tried[[0, 1], first + 1]
    low, high = np.where(outer == hold, hold, (outer + inner) / 2).tolist()
    return low, high
