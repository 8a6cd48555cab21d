"""The named and the quasi-random starts, and runs from them."""

from collections.abc import Sequence

import numpy as np

from stnolib.dynamics.pair import Pair
from stnolib.methods.sobol import sobol_points
from stnolib.methods.start_names import ORBIT_OFFSETS, POLE_STARTS, random_index
from stnolib.model import Array, Device
from stnolib.model.oscillator import balancing_drive, drive_limits, orbit
from stnolib.theory.self_consistent import self_consistent_locking

# Exactly on a pole, a moment would stay there even where that is unstable.
NEAR_POLE = 1 - 2e-4


def moments(p: Array, azimuth: Array) -> Array:
    """Unit vectors along a new last axis."""
    p, azimuth = np.broadcast_arrays(p, azimuth)
    radius = np.sqrt(1 - p**2)
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), -p], axis=-1)


def aligned(device: Device, separation: Array) -> Array:
    """The rest state at zero current: along +x, tilted by the field."""
    n_xx, _, n_zz = device.tensors(separation).T
    tilt = device.field / (device.stiffness + n_zz - n_xx)
    return moments(-tilt[:, None], np.zeros(2))


def own_heights(device: Device, connection: str, current: Array) -> Array:
    """Each lone oscillator's p: its orbit or, outside its window, next to its pole."""
    drive = device.drives(connection, current)
    low, high = drive_limits(device.skews, *device.layers)
    has_orbit = (drive > low) & (drive < high)
    p0, _, _ = orbit(np.where(has_orbit, drive, 0.0), device.skews, *device.layers)
    return np.clip(np.where(has_orbit, p0, np.sign(drive)), -NEAR_POLE, NEAR_POLE)


def with_phases(pair: Pair, p: Array, locking: Array | float, excitation: float = np.pi) -> Array:
    """Moments at p with given phases φ1 − s φ2 and φ1 + s φ2.

    By default the excitation phase is on top of its barrier, so that precession is found wherever
    it can exist.
    """
    locking = np.broadcast_to(locking, len(p))
    azimuth = np.stack([excitation + locking, pair.sign * (excitation - locking)], axis=-1) / 2
    return moments(p, azimuth)


def stable_poles(device: Device, connection: str, current: Array) -> Array:
    """For each oscillator, whether the pole that the current drives it to is stable."""
    drive = device.drives(connection, current)
    limits = [balancing_drive(p, device.skews, *device.layers) for p in (-1, 1)]
    return (drive < limits[0]) | (drive > limits[1])


def uniform_moments(indices: Array, seed: int, oscillators: int = 2) -> Array:
    """Points of a scrambled Sobol sequence, uniform on each sphere. The first has index 0."""
    count = 2 ** int(indices.max()).bit_length()
    points = sobol_points(count, 2 * oscillators, seed)[indices]
    return moments(2 * points[:, 0::2] - 1, 2 * np.pi * points[:, 1::2])


def applies(pair: Pair, start: str, current: Array) -> Array:
    """Where a start is worth running: a pole start, only where its poles are stable."""
    if start not in POLE_STARTS:
        return np.ones(len(current), dtype=bool)
    stable = stable_poles(pair.device, pair.connection, current)
    return np.asarray(stable[:, POLE_STARTS[start]].all(axis=1))


def _named(pair: Pair, start: str, current: Array, separation: Array) -> tuple[Array, Array]:
    """The moments, and the current at which they begin."""
    device, connection = pair.device, pair.connection
    if start in ("aligned", "sweep-out"):
        return aligned(device, separation), current * (start == "aligned")
    if start == "sweep-in":
        edge = np.where(current < 0, *device.window(connection))
        inside = device.inside(connection, current)
        current = np.where(inside, (current + edge) / 2, 1.25 * current)
    p = own_heights(device, connection, current)
    if start == "locked":
        locking = self_consistent_locking(device, connection, current, separation)
        angle = np.arcsin(np.clip(np.nan_to_num(locking.force / locking.g), -1, 1))
        return with_phases(pair, np.where(np.isnan(locking.p), p, locking.p), angle), current
    if start in POLE_STARTS:
        pole = np.where(device.drives(connection, current) < 0, -NEAR_POLE, NEAR_POLE)
        p[:, POLE_STARTS[start]] = pole[:, POLE_STARTS[start]]
    return with_phases(pair, p, np.radians(ORBIT_OFFSETS.get(start, 180))), current


def run_from(
    pair: Pair,
    names: Sequence[str],
    start: Array,
    current: Array,
    separation: Array,
    *,
    seed: int = 0,
    duration: float = 0.0,
    patience: float = 1.0,
) -> Array:
    """One run for each entry of `start` (an index into `names`), `current` and `separation`."""
    initial, origin = np.empty((len(start), 2, 3)), current.astype(float)
    indices = np.array([random_index(name) for name in names])
    is_random = indices[start] >= 0
    if is_random.any():
        initial[is_random] = uniform_moments(indices[start][is_random], seed)
    for which in np.flatnonzero(indices < 0).tolist():
        if (rows := start == which).any():
            initial[rows], origin[rows] = _named(
                pair, names[which], current[rows], separation[rows]
            )
    # A timed run's means must belong to its own current, so its sweep ends well before them.
    ramp_time = np.minimum(pair.slow_ramp(separation), duration / 4 or np.inf)
    return pair.run(
        pair.state(initial, origin, separation),
        current,
        separation,
        origin=(origin, separation),
        ramp_time=np.where(origin == current, 0.0, ramp_time),
        duration=duration,
        patience=patience,
    )
