"""An array as a network. Equal oscillators share an orbit, and equal pairs their averages.

All rates here are per ns, since each pair has a reduced time of its own.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stnolib.engine import layout
from stnolib.methods.phases import averaging
from stnolib.methods.phases.averaging import Pushes
from stnolib.methods.phases.network import Ends, Networks, settled
from stnolib.methods.phases.orbits import Orbits, own_orbits
from stnolib.methods.states.records import passed_limit
from stnolib.model import Array, Device, circuit
from stnolib.model.couplings import dipolar
from stnolib.model.flow import Flow
from stnolib.model.system import System, at

_DECIMALS = 6  # of an offset in nm
_PAIRS_AT_ONCE = 1024
_CLEAR = 3.0  # in foretold errors
_HELD = 0.01  # of a link's locking range: a slower drift counts as holding


class Reduced(NamedTuple):
    """An array at one current. The last four have an entry for each row of the network's tables."""

    network: Networks
    swelling: Array  # of each oscillator's orbit
    pushes: Pushes
    error: Array  # of the pull, as its next order foretells it
    width: Array  # the pull's range
    free_nearness: Array  # to the full model's limits, on the free orbits

    def run(self, phase: Array, tolerance: float, most_steps: float) -> Ends:
        """From phases of shape (runs, oscillators), on the free orbits."""
        which = np.zeros(len(phase), int)
        return settled(self.network, which, phase, 0 * phase, tolerance, most_steps)

    def holds(self, ends: Ends) -> Array:
        """For each run and link. Where a run is unresolved, this is only how it stands so far."""
        n = self.network
        width = self.width[n.table[0]].reshape(2, -1).sum(axis=0)
        drift = np.abs(ends.velocity[:, n.own] - ends.velocity[:, n.other])
        is_clear = (ends.outcome != layout.UNRESOLVED)[:, None]
        return (np.abs(ends.slips) < 1) & (is_clear | (drift < _HELD * np.tile(width, 2)))

    def domains(self, holds: Array, velocity: Array) -> Array:
        """Of one run: those that holding links connect, numbered from 1 by rising frequency."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ends = self.network.own[holds], self.network.other[holds]
        graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(velocity),) * 2)
        _, label = connected_components(graph, directed=False)
        mean = np.bincount(label, velocity) / np.bincount(label)
        return mean.argsort(kind="stable").argsort()[label] + 1

    def _stretch(self, ends: Ends) -> Array:
        """For each run and link: how far its two leave their orbits, over how far they could as a
        lone pair. What the model leaves out grows in that proportion."""
        n = self.network
        reached = ends.excursion + n.summed(self.pushes.ripple[n.table])
        alone = np.tile(self.pushes.excursion[n.table[0]].reshape(2, -1).max(axis=0), 2)
        return np.maximum(reached[:, n.own], reached[:, n.other]) / (alone + 1e-300)

    def foretold(self, ends: Ends) -> Array:
        """For each run, the worst oscillator's error as a share of its range: in its whole pull,
        or in what draws it and its partners together, which may be a small difference of pulls."""
        n, floor = self.network, 1e-9 * self.network.omega
        forces = (np.split(each, 2) for each in (self.pushes.pull, self.pushes.remainder))
        force, remainder = (one - other.conj() for one, other in forces)
        error, width = (np.tile(e, 2)[n.table] for e in averaging.foretold_error(force, remainder))
        pulls, ranges = n.summed(self.width[n.table]) + floor, n.summed(width) + floor
        free = n.omega + n.summed(self.pushes.pull[n.table, 0].real)
        beyond = np.abs(free[:, n.own] - free[:, n.other]) - (ranges[:, n.own] + ranges[:, n.other])
        shares = []
        for stretch in self._stretch(ends):
            # Partners that are too far detuned slip, whatever the error.
            matters = beyond < _CLEAR * stretch * error
            own, mutual = (n.summed(stretch * e) for e in (self.error[n.table], matters * error))
            shares.append(np.maximum(own / pulls, mutual / ranges).max())
        # A swollen orbit pulls harder. That cancels within a pair, but not against a third.
        swollen = (self.swelling * ends.excursion).max(axis=1) * (len(self.swelling) > 2)
        return np.maximum(shares, swollen)

    def reasons(self, ends: Ends, device: Device) -> Array:
        """Why the model does not apply to a run; empty where it does."""
        strong = averaging.too_strong(self.foretold(ends))
        if not device.kind.limits:
            return strong
        free, pushed = (e[self.network.table] for e in (self.free_nearness, self.pushes.nearness))
        nearness = free + np.maximum(pushed - free, 0) * self._stretch(ends)[..., None]
        limit = passed_limit(device.kind, nearness.max(axis=1))
        return np.where(strong == "", np.array(layout.REASONS)[limit], strong)


def reduced(
    device: Device, connection: str, centres: Array, pairs: Array, reach: float, currents: Array
) -> Iterator[Reduced | str]:
    """For each current the array, or why the model does not apply.

    `pairs` holds the two numbers of each link. Beyond `reach`, only a circuit couples the two.
    """
    first, types = _types(device)
    direct = device.currents(connection, currents)[:, first]
    orbits = lone_orbits(device, connection, first, direct)
    offset = np.diff(centres[pairs] @ (1, 1j), axis=1)[:, 0]
    # A wave knows no direction.
    offset = (offset if device.kind.has_shape else np.abs(offset) + 0j).round(_DECIMALS) + 0.0
    keys = np.column_stack([types[pairs], offset.real, offset.imag])
    _, one, row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    batches = [
        (types[pairs[some]], *_pair_flow(device, connection, pairs[some], offset[some], reach))
        for some in np.split(one, range(_PAIRS_AT_ONCE, len(one), _PAIRS_AT_ONCE))
    ]
    table = np.append(row, row + len(one))[None]
    for index in range(len(currents)):
        own = orbits.rows(index * len(first) + np.arange(len(first)))
        if reason := next(filter(None, own.reason.tolist()), ""):
            yield reason
            continue
        found = [
            _averaged(flow.changed(direct_current=direct[index][both]), own, both, clock)
            for both, flow, clock in batches
        ]
        # First what each pair's first oscillator feels, then what its second does.
        rows = [batch[side] for side in (0, 1) for batch in found]
        *columns, error, width, free = map(np.concatenate, zip(*rows, strict=True))
        pushes = Pushes(*columns)
        rates = (each[types][None] for each in (own.omega, own.damping, own.shift))
        links = pairs.T.ravel(), pairs.T[::-1].ravel()
        network = Networks(*rates, *links, table, pushes.phase, pushes.amplitude)  # type: ignore[call-arg]
        yield Reduced(network, own.swelling[types], pushes, error, width, free)


def _types(device: Device) -> tuple[Array, Array]:
    """The first oscillator of each type, and each oscillator's type."""
    values = np.nan_to_num(np.transpose(list(device.given.values())), nan=1e300)
    _, first, types = np.unique(values, axis=0, return_index=True, return_inverse=True)
    return first, types


def _in_groups(device: Device, connection: str, members: Array) -> Device:
    """With a run for each row of `members`. In a circuit, all others are part of the load."""
    given = {
        key: v[members[0]] if (v[members] == v[members[0]]).all() else v[members]
        for key, v in device.given.items()
        if key != "current" and not np.isnan(v[members]).all()
    }
    some = replace(device, count=members.shape[1], given=given, calibration=None)
    if connection not in circuit.LOADED:
        return some
    return some.at(load_ohm=[circuit.load_beside(device, connection, m) for m in members.tolist()])


def lone_orbits(device: Device, connection: str, members: Array, currents: Array) -> Orbits:
    """Of those oscillators, at their currents of shape (n, members), in that order and flat."""
    whose, pieces, order = np.tile(members, len(currents)), [], []
    # Those that share a search must be described by the same keys.
    lacks = np.isnan(np.transpose(list(device.given.values()))[whose])
    _, group = np.unique(lacks, axis=0, return_inverse=True)
    for rows in (np.flatnonzero(group == each) for each in range(group.max() + 1)):
        lone = _in_groups(device, connection, whose[rows, None])
        orbits = own_orbits(System(lone, "", connection), at(currents.ravel()[rows]), 0)
        pieces.append(_faster(orbits, lone.rate_per_ns))
        order.append(rows)
    joined = Orbits(*map(np.concatenate, zip(*pieces, strict=True)))
    return joined.rows(np.concatenate(order).argsort())


def _faster(orbits: Orbits, factor: Array | float) -> Orbits:
    rates = ("omega", "damping", "shift")
    return orbits._replace(**{name: getattr(orbits, name) * factor for name in rates})


def _pair_flow(
    device: Device, connection: str, pairs: Array, offset: Array, reach: float
) -> tuple[Flow, Array]:
    """With a run for each pair; and each one's reduced time units in a nanosecond."""
    both = _in_groups(device, connection, pairs)
    system, scale = System(both, "", connection), 1.0 * (np.abs(offset) <= reach)
    if device.calibration:
        gap, strength = device.calibration
        scale *= strength / dipolar.strength(replace(device, calibration=None), gap)
    links = system.links_at(both, np.column_stack([0 * offset, offset]))
    placed = {f"{name} 0": scale[:, None] * values[..., 0, :] for name, values in links.items()}
    return system.flow(at(0.0, 100.0)).changed(**placed), both.rate_per_ns + 0 * scale


def _averaged(flow: Flow, orbits: Orbits, types: Array, clock: Array) -> list[tuple[Array, ...]]:
    """For each side, the rows of `Reduced`, against its own phase less the other's."""
    both = [_faster(orbits.rows(each), 1 / clock) for each in types.T]
    free = np.zeros((len(clock), 0))
    if flow.equations.kind.limits:
        paths = np.stack([each.path for each in both], axis=2).swapaxes(0, 1)
        free = flow.nearness(paths).max(axis=0)
    sides = []
    for side, pushes in enumerate(averaging.of_pair(flow, both)):
        rates = [clock[:, None] * (each.conj() if side else each) for each in pushes[:4]]
        sides.append((*rates, *pushes[4:], *averaging.foretold_error(*rates[2:]), free))
    return sides
