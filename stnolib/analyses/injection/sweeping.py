"""The worker that sweeps the source's frequency up and down, each step from the state before."""

from itertools import pairwise

import numpy as np

from stnolib.analyses.injection.free import free_motion
from stnolib.analyses.injection.holding import lock_guesses
from stnolib.analyses.shared.workers import Columns
from stnolib.engine import layout
from stnolib.methods.rest import distance
from stnolib.methods.runs import run
from stnolib.methods.states.family import Family
from stnolib.methods.states.linear import of_orbits
from stnolib.methods.states.newton import solve
from stnolib.methods.thresholds.following import HOLD_TIME
from stnolib.model import Array, Device
from stnolib.model.system import Points, System, chosen
from stnolib.model.terms.microwave import switched_off

_FEWEST_STEPS = 32  # from end to end, so that a short list is still a slow sweep

_KICK, _GROWTHS = 0.01, 8.0  # and by so many factors of e a mode grows before it shows its end


def _driven(system: System, state: Array, points: Points, order: Array, origin: Points) -> Array:
    """`run` along a slow ramp. A lock that is unstable is kicked, and runs on to where it leads.

    A run alone would not show a mode that grows over microseconds. It may lead to a lock again,
    since a phase that is modulated is still bounded.
    """
    records = run(system, state, points, harmonic=order, ramp_time=None, origin=origin)
    if not len(rows := np.flatnonzero(records["entrained"] == 1)):
        return records
    family, state = Family(system, chosen(points, rows), len(rows)), records["state"][rows]
    locks = solve(family, lock_guesses(family, state, np.zeros(0), order[rows]), iterations=6)
    grows = locks["is_found"] & (locks["unstable"] > 0) & (distance(locks["state"], state) < _KICK)
    if not grows.any():
        return records
    rows, locks, points = rows[grows], locks[grows], chosen(points, rows[grows])
    mode = of_orbits(family, locks, False).mode(lambda values: -np.abs(values + 1)).real
    needed = _GROWTHS / locks["exponents"][:, 0].real
    allowed = HOLD_TIME / family.scales(locks)["relaxation"] / locks["period"]
    duration = np.ceil(np.minimum(needed, allowed)) * locks["period"]
    kicked = system.kind.surface.nearest(locks["state"] + _KICK * mode.round(4))
    later = run(system, kicked, points, harmonic=order[rows], duration=duration)["state"]
    again = run(system, later, points, harmonic=order[rows])
    is_open = (again["entrained"] == 1) & (needed > allowed)
    again["outcome"][is_open], again["entrained"][is_open] = layout.UNRESOLVED, -1
    records[rows] = again
    return records


def _sweep(system: System, points: Points, records: Array, route: Array) -> Array:
    """From the free `records`, along `route[step, run]`. A lock counts at the nearest order."""
    unit = np.asarray(system.device_at(points).frequency_unit_GHz)
    origin, steps = switched_off(points), []
    for frequency in route:
        speed = unit * np.abs(records["velocity"]).max(axis=1)
        order = np.rint(
            frequency / np.where((records["precesses"] == 1).any(axis=1), speed, frequency)
        )
        order = np.maximum(order, 1)
        there = {**points, "frequency_GHz": frequency}
        records = _driven(system, records["state"], there, order, origin)
        origin = {"frequency_GHz": frequency}
        steps.append(records.copy())
        steps[-1]["order"] = order
    return np.array(steps)


def compute(
    device: Device, points: Columns, *, connection: str, tolerance: float, frequencies: list[float]
) -> Columns:
    system = System(device, device.kind_name, connection, tolerance).strict()
    cells = np.arange(len(points["current_mA"]))
    free = [free_motion(system, chosen(points, cell)) for cell in cells]
    # As [frequency, cell, direction]. Where nothing precesses freely, there is nothing to sweep.
    records: Array = np.zeros((len(frequencies), len(cells), 2), layout.measured(device.count))
    records["outcome"] = [[layout.OUTCOMES.index(each.outcome)] for each in free]
    records["velocity"] = np.nan
    if len(precessing := np.flatnonzero([each.start != "" for each in free])):
        stride = (frequencies[-1] - frequencies[0]) / _FEWEST_STEPS or 1.0
        between = [
            np.linspace(low, high, int((high - low) / stride) + 1, endpoint=False)
            for low, high in pairwise(frequencies)
        ]
        rising, runs = np.concatenate([*between, frequencies[-1:]]), np.repeat(precessing, 2)
        route = np.tile(np.transpose([rising, rising[::-1]]), len(precessing))
        first = np.array([free[cell].record for cell in runs])
        steps = _sweep(system, chosen(points, runs), first, route).reshape(len(rising), -1, 2)
        steps[..., 1] = steps[::-1, :, 1].copy()
        records[:, precessing] = steps[np.searchsorted(rising, frequencies)]

    frequency, cell, direction = np.indices(records.shape).reshape(3, -1)
    records = np.ravel(records)
    outcome = np.array(layout.OUTCOMES)[records["outcome"]]
    is_locked = (records["entrained"] == 1) & (outcome != "outside")
    precesses = ~np.isin(outcome, ("S", "unresolved", "outside"))
    unit = np.broadcast_to(system.device_at(points).frequency_unit_GHz, len(cells))[cell]
    speeds = np.where(records["precesses"] == 0, 0, np.abs(records["velocity"])) * unit[:, None]
    speeds[np.isin(outcome, ("unresolved", "outside"))] = np.nan
    return {
        "cell": cell,
        "direction": np.array(["up", "down"])[direction],
        "frequency_GHz": np.array(frequencies)[frequency],
        "state": np.select([is_locked, precesses], ["locked", "unlocked"], outcome),
        "order": np.where(is_locked, records["order"], np.nan),
    } | {f"f{number}_GHz": own for number, own in enumerate(speeds.T, 1)}
