"""The named and the quasi-random starts, and runs from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnolib.engine.running import slow_ramp
from stnolib.methods.rest import aligned
from stnolib.methods.runs import run
from stnolib.methods.sobol import sobol_points
from stnolib.methods.start_names import ORBIT_OFFSETS, POLE_STARTS, random_index
from stnolib.model import Array, Device
from stnolib.model.oscillator import balancing_drive, drive_limits, orbit
from stnolib.model.surfaces import moments
from stnolib.model.system import Points, System, chosen
from stnolib.theory.self_consistent import self_consistent_locking

# Exactly on a pole, a moment would stay there even where that is unstable.
NEAR_POLE = 1 - 2e-4
SWEEPS = ("sweep-out", "sweep-in")
# With no formula for its orbit, a magnet starts on a cone about where the current pushes it.
_CONES = {"locked": 0.3, "orbit-0": 0.7, "orbit-90": 0.9, "orbit-180": 0.7, "orbit-270": 0.3}


def own_heights(device: Device, connection: str, current: Array) -> Array:
    """Each lone disc's p: its orbit or, where it has none, next to its pole."""
    drive = device.discs.drives(connection, current)
    low, high = drive_limits(device.discs.skews, *device.discs.layers)
    has_orbit = (drive > low) & (drive < high)
    p0, _, _ = orbit(np.where(has_orbit, drive, 0.0), device.discs.skews, *device.discs.layers)
    return np.clip(np.where(has_orbit, p0, np.sign(drive)), -NEAR_POLE, NEAR_POLE)


def _azimuths(
    sign: ArrayLike, locking: ArrayLike, shape: tuple[int, ...], excitation: float = np.pi
) -> Array:
    """Of one oscillator or two, with the given phases φ1 − s φ2 and φ1 + s φ2.

    By default the latter is on top of its barrier, so that any precession is found.
    """
    locking = np.broadcast_to(locking, shape[0])
    both = np.stack([excitation + locking, np.multiply(sign, excitation - locking)], axis=-1) / 2
    return both[:, np.arange(shape[1]) % 2]


def with_phases(sign: ArrayLike, p: Array, locking: ArrayLike, excitation: float = np.pi) -> Array:
    """Moments at p, with those phases."""
    return moments(p, _azimuths(sign, locking, p.shape, excitation))


def random_states(system: System, indices: Array, seed: int) -> Array:
    """Points of a scrambled Sobol sequence, as the kind spreads them. The first has index 0."""
    count = 2 ** int(indices.max()).bit_length()
    points = sobol_points(count, 2 * system.count, seed)[indices]
    return system.device.kind.spread(points[:, 0::2], 2 * np.pi * points[:, 1::2])


def has_orbit_formulas(system: System, points: Points) -> Array:
    """Which points are of a pair of the paper's discs, whose orbits have a formula."""
    low, high = system.device_at(points).discs.precession_range(system.connection)
    return np.broadcast_to((low < high) & system.is_pair, np.shape(points["current_mA"]))


def applies(system: System, start: str, points: Points) -> Array:
    """Where a start is worth running. In the paper's pair, a pole must be stable for that."""
    is_known, whose = has_orbit_formulas(system, points), POLE_STARTS.get(start, [])
    if not whose or whose[-1] >= system.count or not is_known.any():
        return np.full(is_known.shape, not whose or whose[-1] < system.count)
    device = system.device_at(points)
    drive = device.discs.drives(system.connection, points["current_mA"])
    low, high = (balancing_drive(p, device.discs.skews, *device.discs.layers) for p in (-1, 1))
    return ~is_known | ((drive < low) | (drive > high))[:, whose].all(axis=1)


def _on_orbits(system: System, start: str, points: Points) -> Array:
    device, connection, current = system.device_at(points), system.connection, points["current_mA"]
    p, sign = own_heights(device, connection, current), device.discs.sense(connection, current)
    if start == "locked":
        locking = self_consistent_locking(device, connection, current, points["separation_nm"])
        with np.errstate(divide="ignore", invalid="ignore"):
            angle = np.arcsin(np.clip(np.nan_to_num(locking.force / locking.g), -1, 1))
        return with_phases(sign, np.where(np.isnan(locking.p), p, locking.p), angle)
    if start in POLE_STARTS:
        pole = np.where(device.discs.drives(connection, current) < 0, -NEAR_POLE, NEAR_POLE)
        p[:, POLE_STARTS[start]] = pole[:, POLE_STARTS[start]]
    return with_phases(sign, p, np.radians(ORBIT_OFFSETS.get(start, 180)))


def _on_cones(system: System, start: str, points: Points) -> Array:
    device, connection, current = system.device_at(points), system.connection, points["current_mA"]
    closeness = np.full((len(current), system.count), _CONES.get(start, 0.7))
    closeness[:, [n for n in POLE_STARTS.get(start, []) if n < system.count]] = NEAR_POLE
    sense = np.where(device.kind.sense(device, connection, current) < 0, -1, 1)
    locking = np.radians(ORBIT_OFFSETS.get(start, 0 if start == "locked" else 180))
    azimuths = _azimuths(sense, locking, closeness.shape)
    return device.kind.start(device, device.currents(connection, current), closeness, azimuths)


def beginning(
    system: System, names: Sequence[str], start: Array, points: Points, seed: int = 0
) -> tuple[Array, Points]:
    """The model's state for each entry of `start`, an index into `names`, and where it begins.

    That is at the points, but for the currents of a sweep.
    """
    current = np.broadcast_to(points["current_mA"], len(start)).astype(float)
    points, device = {**points, "current_mA": current}, system.device_at(points)
    is_out, is_in = (np.array([name == n for name in names], bool)[start] for n in SWEEPS)
    is_known, origin = has_orbit_formulas(system, points), dict(points)
    edge = np.where(current < 0, *device.discs.precession_range(system.connection))
    is_inside = is_known & device.discs.inside(system.connection, current)
    farther = np.where(is_inside, (current + edge) / 2, 1.25 * current)
    origin["current_mA"] = np.select([is_out, is_in], [0.0, farther], current)
    if "current" in device.given and is_out.any():
        origin["current2_mA"] = np.where(is_out, 0.0, device["current"][..., 1])
    initial = np.empty((len(start), system.count, 3))
    indices = np.array([random_index(name) for name in names])
    if (is_random := indices[start] >= 0).any():
        initial[is_random] = random_states(system, indices[start][is_random], seed)
    for which in np.flatnonzero(indices < 0).tolist():
        for place, rows in ((_on_orbits, is_known), (_on_cones, ~is_known)):
            if (rows := rows & (start == which)).any():
                own, name = chosen(origin, rows), names[which]
                is_rest = name in ("aligned", "sweep-out")
                initial[rows] = aligned(system, own) if is_rest else place(system, name, own)
    return system.state(initial, origin), origin


def run_from(
    system: System,
    names: Sequence[str],
    start: Array,
    points: Points,
    *,
    seed: int = 0,
    duration: ArrayLike = 0.0,
    **options: Any,
) -> Array:
    """One run for each entry of `start`. The options are those of `run`."""
    state, origin = beginning(system, names, start, points, seed)
    is_swept = np.array([name in SWEEPS for name in names])[start]
    if not is_swept.any():
        return run(system, state, points, duration=duration, **options)
    # A timed run's means must belong to its own current, so its sweep ends well before them.
    longest = np.where(np.greater(duration, 0), np.divide(duration, 4), np.inf)
    ramp_time = np.zeros(len(start))
    ramp_time[is_swept] = slow_ramp(system, chosen(points, is_swept))
    ramp_time = np.minimum(ramp_time, longest)
    return run(
        system, state, points, origin=origin, ramp_time=ramp_time, duration=duration, **options
    )
