"""The states of random lone magnets, from many starts of a plain Runge–Kutta integrator.

It shares no solver with stnolib. `compare` holds the product's tables against it.
"""

import warnings
from typing import NamedTuple

import numba
import numpy as np
from any_device import Magnets
from random_devices import any_magnet

from stnolib import analyse, load_study
from stnolib.model.parameters import with_column

TYPES = ("in-plane", "perpendicular", "tilted")


def device_keys(seed):
    """In turn a pillar with both rests, a perpendicular junction, and anything."""
    random = np.random.default_rng([22, seed])
    columns = any_magnet(random)
    saturation_mT = 1.2566 * columns["magnetization_kA_per_m"]
    if TYPES[seed % 3] == "in-plane":
        columns |= {
            "length_nm": columns["width_nm"] * random.uniform(1.3, 2.5),
            "anisotropy_field_mT": random.uniform(0, 0.5) * saturation_mT,
            "field_mT": random.uniform(0, 15),
            "field_polar_deg": 90,
            "field_azimuth_deg": random.choice([0, 180]) + random.uniform(-10, 10),
            "polarizer_polar_deg": 90,
            "polarizer_azimuth_deg": random.uniform(-15, 15),
        }
    elif TYPES[seed % 3] == "perpendicular":
        columns |= {
            "anisotropy_field_mT": random.uniform(1, 1.3) * saturation_mT,
            "field_polar_deg": random.uniform(0, 20),
            "polarizer_polar_deg": random.choice([random.uniform(0, 20), random.uniform(70, 90)]),
        }
    named = ((with_column(column)[0], value) for column, value in columns.items())
    return {each.key: f"{value:.6g} {each.unit}" for each, value in named} | {"oscillators": [{}]}


@numba.njit(fastmath=True, cache=True)
def _rate(x, y, z, own, stiffness, current):
    px, py, pz = own[8], own[9], own[10]
    a = own[2] * current / (1 + own[3] * (x * px + y * py + z * pz))
    # The torque is −m × b, with the spin torque's part in b too.
    bx = stiffness[0] * x + own[5] + a * (own[4] * px - (y * pz - z * py))
    by = stiffness[1] * y + own[6] + a * (own[4] * py - (z * px - x * pz))
    bz = stiffness[2] * z + own[7] + a * (own[4] * pz - (x * py - y * px))
    tx, ty, tz = z * by - y * bz, x * bz - z * bx, y * bx - x * by
    alpha = own[1]
    gain = 1e-9 * own[0] / (1 + alpha * alpha)
    return (
        gain * (tx + alpha * (y * tz - z * ty)),
        gain * (ty + alpha * (z * tx - x * tz)),
        gain * (tz + alpha * (x * ty - y * tx)),
    )


@numba.njit(fastmath=True, cache=True)
def _path(start, own, stiffness, current, h, skipped, kept):
    (x, y, z), path = start, np.empty((kept, 3))
    for n in range(-skipped, kept):
        a = _rate(x, y, z, own, stiffness, current)
        b = _rate(x + h / 2 * a[0], y + h / 2 * a[1], z + h / 2 * a[2], own, stiffness, current)
        c = _rate(x + h / 2 * b[0], y + h / 2 * b[1], z + h / 2 * b[2], own, stiffness, current)
        d = _rate(x + h * c[0], y + h * c[1], z + h * c[2], own, stiffness, current)
        x += h / 6 * (a[0] + 2 * (b[0] + c[0]) + d[0])
        y += h / 6 * (a[1] + 2 * (b[1] + c[1]) + d[1])
        z += h / 6 * (a[2] + 2 * (b[2] + c[2]) + d[2])
        size = 1 / np.sqrt(x * x + y * y + z * z)
        x, y, z = x * size, y * size, z * size
        if n >= 0:
            path[n, 0], path[n, 1], path[n, 2] = x, y, z
        elif abs(a[0]) + abs(a[1]) + abs(a[2]) < 1e-9 and n > 100 - skipped:
            path[:, 0], path[:, 1], path[:, 2] = x, y, z
            break
    return path


class End(NamedTuple):
    state: str  # S, solo, or empty for a run that has not settled
    mean: np.ndarray
    f_GHz: float = 0.0


def end_of(magnets, current, start, damping_times=60):
    own, stiffness = magnets.own[0], np.diag(magnets.matrix).copy()
    torque = abs(own[2] * current) * (1 + abs(own[4])) / (1 - abs(own[3])) ** 2
    fastest = 1e-9 * own[0] * (np.ptp(stiffness) + np.linalg.norm(own[5:8]) + torque)
    h, steps = 0.1 / fastest, int(10 * damping_times / own[1])
    path = _path(np.asarray(start, float), own, stiffness, current, h, steps, steps // 4)
    if np.ptp(path, axis=0).max() < 1e-5:
        return End("S", path[-1])
    # The component that moves most may rise through its middle once in a turn, or twice.
    signal = path[:, np.ptp(path, axis=0).argmax()]
    signal = signal - (signal.max() + signal.min()) / 2
    rows = np.flatnonzero((signal[:-1] < 0) & (signal[1:] >= 0))
    share = signal[rows] / (signal[rows] - signal[rows + 1])
    places = path[rows] + share[:, None] * (path[rows + 1] - path[rows])
    for stride in (1, 2):
        times, size = (rows + share)[::stride], np.ptp(path, axis=0).max()
        if len(times) > 3 and size > 0.05 and np.ptp(places[::stride], axis=0).max() < 1e-3 * size:
            periods = np.diff(times)
            if np.ptp(periods) < 2e-4 * periods.mean():
                mean = path[round(times[0]) : round(times[-1])].mean(axis=0)
                return End("solo", mean, 1 / (h * periods.mean()))
    return End("", path[-1])


def _is_listed(end, rows, marks):
    """A mirror image of the same resistance counts."""
    rows = rows[rows.state == end.state]
    means = rows[["mx", "my", "mz"]].to_numpy()
    is_close = np.abs((means - end.mean) @ marks.T).max(axis=1) < 0.01
    return (is_close & ~(np.abs(rows.f_GHz / (end.f_GHz or 1) - 1) > 2e-3)).any()


def _lies_within_edges(current, state, thresholds, edges):
    """Whether the edges, counted outward from zero, leave the state in existence at a current."""
    own = edges[(edges.state == state) & (edges.polarity == np.sign(current))]
    passed = own[own.current_mA.abs() < abs(current)]
    if (np.abs(own.current_mA - current) < own.uncertainty_mA).any():
        return True
    if len(passed):
        return passed.edge[passed.current_mA.abs().idxmax()] == "begins"
    return state == "S" and (own.empty or own.edge[own.current_mA.abs().idxmin()] == "ends")


def compare(seed, currents=10, starts=24):
    """The faults found, and for each table how many of its rows there are and are unresolved."""
    random, keys = np.random.default_rng([23, seed]), {"device": device_keys(seed)}

    def tables(section, **given):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*macrospin is doubtful")
            return analyse(load_study(keys | {section: given}), section)

    found = tables("thresholds")
    thresholds, edges = found["thresholds"], found["state_edges"]
    ends = thresholds[["searched_from_mA", "searched_to_mA"]].iloc[0].to_numpy()
    tried = np.outer(ends, random.uniform(0.15, 1, currents // 2) ** 2).ravel()
    tried = np.unique([float(f"{current:.6g}") for current in tried])
    rows = tables("characteristics", current=[f"{each} mA" for each in tried])["characteristics"]

    magnets, faults, seen = Magnets(load_study(keys).physics()), [], 0
    marks = np.array([[1, 0, 0], magnets.own[0, 8:]])
    for current in tried:
        own, points = rows[rows.current_mA == current], random.normal(size=(starts, 3))
        for end in (end_of(magnets, current, m / np.linalg.norm(m)) for m in points):
            seen += bool(end.state)
            if end.state and not _is_listed(end, own, marks):
                faults.append(f"{current} mA: characteristics lacks {end.state} {end.f_GHz:.3f}")
            if end.state and not _lies_within_edges(current, end.state, thresholds, edges):
                faults.append(f"{current} mA: thresholds lacks {end.state}")
    counts = {
        "runs of the independent integrator": (currents * starts, currents * starts - seen),
        "characteristics": (len(rows), (rows.state == "unresolved").sum()),
    }
    for protocol, own in thresholds.groupby("protocol", observed=True):
        counts[f"thresholds, {protocol}"] = (len(own), (own.status == "unresolved").sum())
    if len(orbits := rows.current_mA[rows.state == "solo"]):
        current = random.choice(orbits)
        source = {"ac_current": f"{abs(current) * random.uniform(0.02, 0.15):.4g} mA"}
        source = (
            source if random.random() < 0.6 else {"ac_field": f"{random.uniform(0.1, 1.5):.3g} mT"}
        )
        ranges = tables("injection", current=f"{current} mA", orders=[1, 2], **source)[
            "locking_ranges"
        ]
        counts["locking_ranges"] = (len(ranges), (ranges.status == "unresolved").sum())
        counts["locking_ranges with no capture end"] = (
            0,
            (ranges.status == "found").mul(ranges.reason.notna()).sum(),
        )
        faults += [
            f"{current} mA: no range: {why}" for why in ranges.reason[ranges.status == "absent"]
        ]
        faults += [
            f"unresolved: {current} mA, {source}: {why}"
            for why in ranges.reason[ranges.status == "unresolved"]
        ]
    faults += [f"unresolved: {why}" for why in thresholds.reason.dropna()]
    return list(dict.fromkeys(faults)), counts
