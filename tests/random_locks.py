"""Random locking ranges, by the full model and by `phase-amplitude`.

A device is drawn again only if it has no orbit, or if its partner cannot be tuned to it.
"""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from brute_force import TYPES, device_keys
from planar import random_pair

from stnolib import load_study
from stnolib.analyses.injection.holding import (
    along_frequency,
    hold_range,
    locks_from_orbit,
)
from stnolib.engine import layout
from stnolib.engine.scales import current_scales
from stnolib.methods.phases.orbits import NO_ORBIT, SAMPLES, own_orbits
from stnolib.methods.phases.pair import Pair
from stnolib.methods.phases.source import locking_ranges
from stnolib.methods.states.events import stable_stretches
from stnolib.methods.states.family import Family
from stnolib.methods.states.records import guesses, is_stable
from stnolib.methods.states.search import grown
from stnolib.methods.states.settling import orbits_near, settled
from stnolib.model.system import System, at

KINDS = (*TYPES, "vortex", "universal")
# Each kind of device in turn, so 50 seeds hold each plan of this list with five devices.
PLANS = ("source", "pair") * 4 + ("source", "other")
OTHERS = ("circuit", "stack", "circuit", "pair and source", "pair and source")
# A pair's verdicts are compared so far inside and outside each end, in ranges.
OFFSETS = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.45])


class Case(NamedTuple):
    kind: str
    plan: str
    system: System
    point: dict
    order: int = 0  # of the source
    column: str = ""  # that detunes a pair


class Result(NamedTuple):
    reason: str  # of the model's warning
    miss: float  # at the worse end, in the full model's ranges. NaN if it warns, or neither locks
    stray: float = 0.0  # the same for those points of a pair at which it does not warn


def _between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _pair(kind, random, coupling):
    """Two equal oscillators, and their separation."""
    seed = int(random.integers(10**6))
    if kind in TYPES:
        keys = {"device": device_keys(3 * seed + TYPES.index(kind)) | {"oscillators": [{}, {}]}}
        gap = float(keys["device"]["length"].split()[0]) * _between(random, 0.5, 10)
    else:
        keys, gap, _ = random_pair(kind, seed)
        second = keys["device"]["oscillators"][1]
        second.pop("diameter" if kind == "vortex" else "base_frequency")
        gap *= 3 if kind == "vortex" else 1
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*macrospin is doubtful")
        return load_study(keys | coupling).physics(), gap


def _with_source(case, random):
    """A current of 0.3 to 30 % of the direct one, or a field of 1 to 100 % of α ω/γ."""
    device, share = case.system.device, _between(random, 0.01, 1)
    order, is_field = int(random.choice([1, 1, 2, 2, 3])), random.random() < 0.5
    if case.kind == "universal":  # It has no field, and no drive at 3f.
        width = device["base_linewidth"][0] / device["threshold_current"][0]
        device = device.at(drive_1f_MHz_per_mA=0.2 * width, drive_2f_MHz_per_mA=0.5 * width)
        order, is_field = min(order, 2), False
    elif case.kind == "vortex":  # Its round orbit answers only to a field at f.
        order, is_field = 1, True
    if is_field:
        f_GHz = own_orbits(case.system, case.point, 0).omega[0] * device.frequency_unit_GHz
        device = device.at(
            ac_field_mT=share * device["damping"][0] * f_GHz / 0.028,
            ac_field_azimuth_deg=random.uniform(0, 180),
        )
    else:
        device = device.at(ac_current_mA=0.3 * share * abs(case.point["current_mA"][0]))
    return case._replace(system=replace(case.system, device=device), order=order)


def _tuned(case, random):
    """With partners up to 2 % unlike, at the value of the column that leaves no detuning."""
    device = case.system.device
    key, column = ("damping", "damping2")
    if case.kind == "universal":
        key, column = "base_linewidth", "base_linewidth2_MHz"
    device = device.at(**{column: device[key][0] * random.uniform(0.98, 1.02)})
    system, current = replace(case.system, device=device), case.point["current_mA"]
    own = current[0] if case.column == "current2_mA" else device["efficiency"][0]
    values = own * np.linspace(0.9, 1.1, 5)
    pair = Pair.of(system, case.point | {"current_mA": current.repeat(5), case.column: values})
    has_orbit = np.all([one.reason == "" for one in pair.orbits], axis=0)
    values, detuning = values[has_orbit], pair.force[has_orbit, 0].real
    for n in np.flatnonzero(detuning[:-1] * detuning[1:] < 0):
        value = values[n] - detuning[n] * np.diff(values)[n] / np.diff(detuning)[n]
        return case._replace(system=replace(system, device=device.at(**{case.column: value})))
    return None


def draw(seed):
    random, kind, plan = np.random.default_rng([24, seed]), KINDS[seed % 5], PLANS[seed // 5 % 10]
    plan = OTHERS[seed % 5] if plan == "other" else plan
    while True:
        spacer = {"coupling": {"spacer": f"{_between(random, 100, 1000)} nm"}}
        device, gap = _pair(kind, random, spacer if plan == "stack" else {})
        system = System(device.uncoupled().of_oscillators([0]))
        scale = current_scales(system, at(0.0))[0]
        currents = scale * np.exp(random.uniform(0, np.log(5), 6)) * random.choice([-1, 1], 6)
        reasons = own_orbits(system, at(currents), 0).reason
        if not len(currents := currents[~np.isin(reasons, (NO_ORBIT, *layout.LIMITS))]):
            continue
        if plan == "source":
            return _with_source(Case(kind, plan, system, at(currents[:1])), random)
        system = System(device)
        if plan == "circuit":
            ratio = _between(random, 0.5, 50)
            wired = device.uncoupled().at(
                resistance_ohm=100, magnetoresistance_percent=ratio, load_ohm=50
            )
            system = System(
                wired, connection=str(random.choice(["loaded-series", "loaded-parallel"]))
            )
        column = "efficiency2" if plan in ("circuit", "stack") else "current2_mA"
        case = Case(kind, plan, system, at(currents[:1], gap), 0, column)
        if case := _tuned(case, random):
            return _with_source(case, random) if plan == "pair and source" else case


def _free_orbits(case, family, position=0.0):
    """The full model's stable ones with no source. A pair's runs begin at four angles."""
    count = case.system.count
    orbits = [own_orbits(family.system, case.point, n) for n in range(count)]
    angles = np.arange(4 ** (count - 1)) * SAMPLES // 4
    state = np.stack([one.path[0, n * angles] for n, one in enumerate(orbits)], axis=1)
    starts = guesses(np.zeros(len(state), int), position, state)
    starts["period"] = 2 * np.pi / orbits[0].omega[0]
    found = orbits_near(family, starts)
    if count > 1:
        found = np.concatenate([found, settled(family, starts, 2)])
    return found[is_stable(found) & (found["outcome"] == (layout.PL if count > 1 else layout.SOLO))]


def _tuning(case):
    value = case.system.device["current" if case.column == "current2_mA" else "efficiency"][1]
    return value, sorted([0.3 * value, 2 * value])


def full_ranges(case):
    """The stretches of a stable lock, in GHz of the source or in the pair's column."""
    system, point = case.system, at(case.point["current_mA"][0], case.point["separation_nm"])
    if case.order:
        quiet = replace(system, device=system.device.at(ac_current_mA=0.0, ac_field_mT=0.0))
        free = Family(quiet, point, 1)
        if not len(orbit := _free_orbits(case, free)[:1]):
            return []
        centre = float(
            case.order * system.device.frequency_unit_GHz * 2 * np.pi / orbit["period"][0]
        )
        family = along_frequency(system, point, centre)
        locks = locks_from_orbit(family, free, orbit, centre, case.order)
        hold = hold_range(family, locks, case.order, np.ones(system.count, bool))
        return [(hold.low.position, hold.high.position)] if hold else []
    value, ends = _tuning(case)
    family = Family(system, point, 1, case.column, *ends, abs(value) / 100, 2e-4)
    locks = _free_orbits(case, family, family.position(np.zeros(1, int), value))
    stretches = stable_stretches(grown(family, locks[:0], locks, only_stable=True))
    values = [family.value(each) for each in stretches if each["outcome"][0] == layout.PL]
    return [(each.min(), each.max()) for each in values]


def pair_at(case, values):
    currents = case.point["current_mA"].repeat(len(values))
    return Pair.of(case.system, case.point | {"current_mA": currents, case.column: values})


def tried(case, ranges):
    """The values at which a pair is judged, whether it locks there, and the way to an end."""
    if not ranges:
        return np.array([_tuning(case)[0]]), np.array([False]), np.array([np.inf])
    low, high = np.min(ranges), np.max(ranges)
    offsets = np.concatenate([-OFFSETS, OFFSETS])
    values = np.add.outer([low, high], offsets * (high - low)).ravel()
    locks = np.any([(a <= values) & (values <= b) for a, b in ranges], axis=0)
    # The full model is known only as far as it was followed.
    least, most = _tuning(case)[1]
    is_known = (least < values) & (values < most)
    return values[is_known], locks[is_known], np.tile(np.abs(offsets), 2)[is_known]


def compare(case, ranges):
    if case.order:
        found = locking_ranges(case.system, case.point, case.order)
        if found.reason or not ranges:
            return Result(found.reason, np.nan if found.reason else np.inf)
        hold = case.order * case.system.device.frequency_unit_GHz * np.array(found.hold)
        return Result("", np.abs(hold - ranges[0]).max() / np.ptp(ranges[0]))
    values, locks, ways = tried(case, ranges)
    pair = pair_at(case, values)
    is_wrong = (pair.can_lock() != locks) & (pair.reason == "")
    # The miss is rounded up to the next offset at which the verdict is right.
    bounds = np.append(OFFSETS, np.inf)
    miss = bounds[np.searchsorted(OFFSETS, ways[is_wrong].max(initial=0.0), "right")]
    # Far out, an oscillator may have lost its orbit. That takes nothing from the range.
    reason = next((str(each) for each in pair.reason[(ways <= 0.1) | (not ranges)] if each), "")
    is_measured = not reason and (ranges or is_wrong.any())
    return Result(reason, miss if is_measured else np.nan, miss)
