"""Two oscillators at many points: whether they lock, whether they can slip, and their pendulum."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stnolib.engine import layout
from stnolib.methods.phases import averaging
from stnolib.methods.phases.averaging import ANGLES, Pushes, at_angles
from stnolib.methods.phases.network import Ends, Networks, settled
from stnolib.methods.phases.orbits import Orbits, own_orbits
from stnolib.methods.states.records import passed_limit
from stnolib.model import Array
from stnolib.model.system import Points, System

_CLEAR = 3.0  # in foretold errors: so far beyond its locking range, a pair surely slips


class Locks(NamedTuple):
    """At each point the most stable balance of the phase difference. NaN where there is none."""

    angle: Array  # ψ, in (−π, π]
    velocity: Array
    deviation: Array  # (points, 2)
    exponent: Array  # the complex rate of its least damped mode


class Pair:
    """The second may be a source: an oscillator that nothing pushes. Rates are the system's."""

    def __init__(self, orbits: list[Orbits], pushes: list[Pushes], tolerance: float = 1e-4) -> None:
        self.orbits, self.pushes, self.tolerance = orbits, pushes, tolerance
        self.omega, self.damping, self.shift = (
            np.stack([getattr(one, name) for one in orbits], axis=-1)
            for name in ("omega", "damping", "shift")
        )
        # Once both amplitudes have settled, dψ/dt is this function of ψ.
        self.force = pushes[0].pull - pushes[1].pull
        self.force[:, 0] += self.omega[:, 0] - self.omega[:, 1]
        self.error, self.width = averaging.foretold_error(
            self.force, pushes[0].remainder - pushes[1].remainder
        )
        # Between like partners the second order can cancel. The third goes as both swellings.
        first, second = (o.swelling * p.excursion for o, p in zip(orbits, pushes, strict=True))
        self.error += self.width * first * second

    @classmethod
    def of(cls, system: System, points: Points) -> "Pair":
        """`system` has the full model, and `current_mA` an entry for each point."""
        orbits = [own_orbits(system, points, index) for index in (0, 1)]
        with np.errstate(all="ignore"):
            pair = cls(orbits, averaging.of_pair(system.flow(points), orbits), system.tolerance)
        if system.kind.limits:
            limit = passed_limit(system.kind, pair.pushes[0].nearness)
            is_near = pair.beyond <= _CLEAR * pair.width
            pair.reason = np.where(
                pair.reason == "", np.array(layout.REASONS)[limit * is_near], pair.reason
            )
        return pair

    def at(self, rows: Array, omega: Array | None = None) -> "Pair":
        """Some of its points, with the second's frequency at `omega`."""
        orbits = [one.rows(rows) for one in self.orbits]
        orbits[1] = orbits[1] if omega is None else orbits[1]._replace(omega=omega)
        return Pair(orbits, [one.rows(rows) for one in self.pushes], self.tolerance)

    @cached_property
    def beyond(self) -> Array:
        """How far the detuning lies outside the locking range; below zero inside."""
        force = at_angles(self.force)
        return np.maximum(force.min(axis=1), -force.max(axis=1))

    @cached_property
    def reason(self) -> Array:
        """Why the model does not apply; empty where it does."""
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(self.beyond > _CLEAR * self.error, 0.0, self.error / self.width)
        first, second = (one.reason for one in self.orbits)
        is_idle = self.width + self.error < 1e-9 * np.abs(self.omega[:, 0])
        strong = averaging.too_strong(np.where(is_idle, 0.0, share))
        return np.select([first != "", second != ""], [first, second], strong)

    def modes(self, angle: Array) -> Array:
        """The three complex rates of the balance at angles of shape (points, n)."""
        matrix = np.zeros((*angle.shape, 3, 3))
        for n, (own, sign) in enumerate(zip(self.pushes, (1, -1), strict=True), 1):
            matrix[..., 0, 0] += sign * at_angles(own.phase, angle, 1)
            matrix[..., 0, n] = sign * self.shift[:, n - 1, None]
            matrix[..., n, 0] = at_angles(own.amplitude, angle, 1)
            matrix[..., n, n] = -self.damping[:, n - 1, None]
        return np.linalg.eigvals(np.nan_to_num(matrix)).astype(complex)

    def exponents(self, angle: Array) -> Array:
        """Of those, the least damped."""
        values = self.modes(angle)
        return np.take_along_axis(values, values.real.argmax(axis=-1)[..., None], -1)[..., 0]

    @cached_property
    def locks(self) -> Locks:
        force = at_angles(self.force)
        after = np.roll(force, -1, axis=1)
        falls = (force > 0) & (after <= 0) & (self.width > 1e-9 * np.abs(self.omega[:, 0]))[:, None]
        places = np.argsort(~falls, axis=1, kind="stable")[:, : max(falls.sum(axis=1).max(), 1)]
        low, high, is_root = (np.take_along_axis(each, places, 1) for each in (force, after, falls))
        angle = ANGLES[places] + ANGLES[1] * np.where(
            is_root, low / np.where(is_root, low - high, 1), 0
        )
        exponents = self.exponents(angle)
        # Of equally stable ones, the one that is nearest to being in phase.
        rank = np.where(is_root, (exponents.real > 0) * 4 - np.cos(angle), np.inf)
        best = np.arange(len(angle)), rank.argmin(axis=1)
        angle = np.where(is_root[best], angle[best], np.nan)[:, None]
        steady = [at_angles(own.amplitude, angle)[:, 0] for own in self.pushes]
        return Locks(
            np.pi - (np.pi - angle[:, 0]) % (2 * np.pi),
            self.omega[:, 0] + at_angles(self.pushes[0].pull, angle)[:, 0],
            np.transpose(steady) / self.damping,
            np.where(is_root[best], exponents[best], np.nan),
        )

    @cached_property
    def networks(self) -> Networks:
        one, other, count = *self.pushes, len(self.omega)
        tables = (np.concatenate([one[n], other[n].conj()]) for n in (0, 1))
        rows = np.arange(count)[:, None] + [0, count]
        shift = np.where(self.shift == 0, 1e-12 * self.damping, self.shift)
        return Networks(
            self.omega, self.damping, shift, np.arange(2), np.array([1, 0]), rows, *tables
        )

    def run(
        self, rows: Array, angle: Array, deviation: Array | float = 0.0, **options: bool
    ) -> Ends:
        """From a phase difference at each of those points, and by default from the free orbits."""
        phase = np.column_stack([angle, 0 * angle])
        start = np.broadcast_to(deviation, phase.shape)
        return settled(self.networks, rows, phase, start, self.tolerance, **options)

    def thrown(self, rows: Array, **options: bool) -> Ends:
        """With more speed than any barrier can stop. So these end slipping wherever they can."""
        shift, spring = (
            self.networks.shift[rows],
            self.width[rows] * self.damping[rows].max(axis=1),
        )
        speed = np.copysign(2.5 * np.sqrt(spring), self.force[rows, 0].real)
        # With no inertia to speak of, nothing can be thrown.
        speed *= self.width[rows] > 0.1 * self.damping[rows].min(axis=1)
        share = np.abs(shift) / np.abs(shift).sum(axis=1, keepdims=True)
        deviation = speed[:, None] * share * (1, -1) / shift
        return self.run(rows, np.zeros(len(rows)), deviation, **options)

    def from_balance(self, rows: Array, **options: bool) -> Ends:
        """From beside the lock; where there is none, from the free orbits."""
        angle, deviation = (np.nan_to_num(each[rows]) for each in self.locks[::2])
        is_unstable = self.locks.exponent[rows].real > 0
        return self.run(rows, angle + 0.01 * is_unstable, deviation, **options)

    def can_lock(self) -> Array:
        """A balance that is unstable may still hold, with a modulation."""
        locks = self.locks.exponent.real < 0
        if len(rows := np.flatnonzero((self.locks.exponent.real >= 0) & (self.reason == ""))):
            locks[rows] = self.from_balance(rows, needs_means=False).outcome == layout.PL
        return locks

    def can_slip(self) -> Array:
        slips = np.isnan(self.locks.angle)
        if len(rows := np.flatnonzero(~slips & (self.reason == ""))):
            slips[rows] = self.thrown(rows, needs_means=False).outcome == layout.AS
        return slips
