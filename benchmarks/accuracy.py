"""Stress test of the kernel: python benchmarks/accuracy.py [--runs N] [--seed N] ...

Random starts, currents and separations on unlike pairs of discs, and on random devices with every
term: alone, in pairs, under a source and behind a load. Each end state is continued at a far
tighter tolerance, and the two results are compared. Errors are in units of the tolerance: relative
to the frequency, or to 0.01 k where that is larger. Exits with 1 if any run fails.

With --thresholds, the paper's thresholds are found again at a tenth of the tolerance instead. None
may change its status, or move by more than its stated uncertainty.
"""

import argparse
import itertools
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from stnolib.engine import layout
from stnolib.engine.running import Batch
from stnolib.engine.scales import current_scales
from stnolib.methods.runs import run
from stnolib.methods.thresholds import find_thresholds
from stnolib.model import Array, Device
from stnolib.model.surfaces import moments
from stnolib.model.system import Points, System, at, chosen

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from random_devices import any_lone, any_pair


def torques(device: Device, *oscillators: tuple[float, float]) -> Device:
    for n, (polarization, asymmetry) in enumerate(oscillators, 1):
        device = device.at(**{f"polarization{n}": polarization, f"asymmetry{n}": asymmetry})
    return device


DISC = {"diameter_nm": 60, "thickness_nm": 3, "magnetization_kA_per_m": 866, "damping": 0.02}
THICK = {"diameter_nm": 40, "thickness_nm": 10, "magnetization_kA_per_m": 1200, "damping": 0.01}
BASE = torques(Device(2, "thin-film").at(**DISC), (0.38, 2.0), (0.44, 1.8))
DEVICES = {
    "paper": replace(BASE, law="scalar", calibration=(20, 0.00181)),
    "α = 0.002": BASE.at(damping=0.002),
    "α = 0.1": BASE.at(damping=0.1),
    "α = 0.3": BASE.at(damping=0.3),
    "field": BASE.at(damping=0.01, field_mT=300, anisotropy_kJ_per_m3=300),
    "thick": torques(Device(2).at(**THICK), (0.3, 1.5), (0.35, 1.2)),
    "Λ = 1": torques(BASE.at(damping=0.005), (0.4, 1.0), (0.5, 1.0)),
    "Λ < 1": torques(BASE.at(field_mT=-100), (0.4, 0.7), (0.45, 0.5)),
    "identical": torques(BASE, (0.4, 2.0), (0.4, 2.0)),
}
CASES = list(itertools.product(("macrospin", "pendulum"), ("parallel", "serial")))
RANDOM_DEVICES = 20  # of each kind
COUNTS = ("unresolved", "flagged", "unchecked", "other outcome", "too far")


def draw(
    system: System, gap: float | None, count: int, rng: np.random.Generator
) -> tuple[Array, Points]:
    """States and points. Half the currents are small, where runs are slow."""
    if gap is None:
        reach = 1.3 if system.model == "macrospin" else 0.99
        current = reach * rng.choice(system.device.discs.precession_range(system.connection), count)
        separation = rng.choice(np.geomspace(2, 300, 25), count)
    else:
        current, separation = (
            rng.choice([-4, 4], count) * current_scales(system, at(0.0, gap))[0],
            gap,
        )
    points = at(current * rng.random(count) ** rng.choice([1, 3], count), separation)
    shape = (count, system.count)
    start = moments(rng.uniform(-1, 1, shape), rng.uniform(0, 2 * np.pi, shape))
    return system.state(start, points), points


def general(kind: str, rng: np.random.Generator) -> tuple[System, float]:
    system, gap = (any_lone if kind in ("lone", "driven") else any_pair)(rng)
    if kind == "driven":
        source = {"ac_field_mT": 1, "ac_current_mA": 0.05, "frequency_GHz": rng.uniform(2, 15)}
        return System(system.device.at(**source)), gap
    if kind == "wired":
        wired = system.device.at(resistance_ohm=100, magnetoresistance_percent=50, load_ohm=50)
        return System(wired, connection=str(rng.choice(["loaded-series", "loaded-parallel"]))), gap
    return system, gap


def errors(system: System, runs: Array, exact: Array, points: Points) -> Array:
    """Each run's larger frequency error, over the oscillators that turn."""
    floor = layout.SLOWEST * Batch(system, len(runs), points).scales["stiffness"]
    scale = np.maximum(np.abs(exact["velocity"]), np.reshape(floor, (-1, 1)))
    error = np.abs(np.abs(runs["velocity"]) - np.abs(exact["velocity"])) / scale / system.tolerance
    return np.max(np.where(runs["precesses"] == 1, error, 0), axis=1)


def stress(pair: System, gap: float | None, count: int, rng: np.random.Generator) -> Array:
    """The five COUNTS, the worst error and the CPU seconds."""
    state, points = draw(pair, gap, count, rng)
    run(pair, state[:1], chosen(points, [0]), duration=1.0)  # compiles
    began = time.process_time()
    runs = run(pair, state, points)
    seconds = time.process_time() - began
    resolved = np.isin(runs["outcome"], (layout.S, layout.PL, layout.AS, layout.SOLO))
    runs, tighter = runs[resolved], replace(pair, tolerance=pair.tolerance / 100)
    points = chosen(points, resolved)
    exact = run(tighter, runs["state"], points)
    unchecked = exact["outcome"] == layout.UNRESOLVED
    agrees = exact["outcome"] == runs["outcome"]
    # At its limit a run may have a clear outcome and no clear mean. Its `error` then says so.
    stated = np.where(runs["precesses"] == 1, runs["error"], 0).max(axis=1)
    flagged = stated > pair.tolerance * np.abs(runs["velocity"]).max(axis=1)
    error = errors(pair, runs, exact, points)[agrees & ~flagged]
    counts = [~resolved, flagged, unchecked, ~agrees & ~unchecked, error > 1]
    return np.array([*map(np.sum, counts), error.max(initial=0), seconds])


def check_thresholds(tolerance: float) -> int:
    """Print how far the thresholds move, in their uncertainties. Return the number that fail."""
    print("| model | connection | found | other status | too far | worst |")
    print("|---" * 6 + "|")
    failures = 0
    for case in CASES:
        loose, tight = (
            find_thresholds(System(DEVICES["paper"], *case, each), 20)[0]
            for each in (tolerance, tolerance / 10)
        )
        rows = list(zip(loose, tight, strict=True))
        changed = sum(one.status != other.status for one, other in rows)
        shifts = [
            abs(one.current_mA - other.current_mA) / one.uncertainty_mA
            for one, other in rows
            if one.status == other.status == "found"
        ]
        too_far = sum(shift > 1 for shift in shifts)
        counts = f"{len(shifts)} | {changed} | {too_far}"
        print(f"| {' | '.join(case)} | {counts} | {max(shifts):.2f} |", flush=True)
        failures += changed + too_far
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="for each model and connection")
    parser.add_argument("--only", default="", help="the devices with this in their name")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tolerance", type=float, default=1e-4)
    parser.add_argument("--thresholds", action="store_true", help="check the thresholds instead")
    options = parser.parse_args()
    if options.thresholds:
        return int(check_thresholds(options.tolerance) > 0)
    rng, total, failures = np.random.default_rng(options.seed), options.runs * len(CASES), 0
    groups: dict[str, list[tuple[System, float | None]]] = {
        name: [(System(device, *case), None) for case in CASES] for name, device in DEVICES.items()
    }
    for kind in ("lone", "pair", "driven", "wired"):
        groups[f"random, {kind}"] = [general(kind, rng) for _ in range(RANDOM_DEVICES)]
    print(f"| device | runs | {' | '.join(COUNTS)} | worst | µs a run |")
    print("|---" * 9 + "|")
    for number, (name, group) in enumerate(groups.items()):
        if options.only not in name:
            continue
        rng = np.random.default_rng([options.seed, number])
        systems = [(replace(system, tolerance=options.tolerance), gap) for system, gap in group]
        table = np.array([stress(*each, total // len(group), rng) for each in systems])
        counts = " | ".join(f"{count:.0f}" for count in table[:, :5].sum(axis=0))
        worst, cost = table[:, 5].max(), 1e6 * table[:, 6].sum() / total
        print(f"| {name} | {total} | {counts} | {worst:.2f} | {cost:.0f} |", flush=True)
        failures += table[:, 3:5].sum()
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
