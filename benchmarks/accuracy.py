"""Stress test of the pair kernel: python benchmarks/accuracy.py [--runs N] [--seed N] ...

Random starts, currents and separations on unlike devices. Each end state is continued at a far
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

import numpy as np

from stnolib.engine import layout
from stnolib.methods.runs import run
from stnolib.methods.starts import moments
from stnolib.methods.thresholds import find_thresholds
from stnolib.model import Array, Device
from stnolib.model.system import System, at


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
COUNTS = ("unresolved", "flagged", "unchecked", "other outcome", "too far")


def draw(pair: System, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """States, currents and separations. Half the currents are small, where runs are slow."""
    reach = 1.3 if pair.model == "macrospin" else 0.99
    current = reach * rng.choice(pair.device.window(pair.connection), count)
    current *= rng.random(count) ** rng.choice([1, 3], count)
    separation = rng.choice(np.geomspace(2, 300, 25), count)
    start = moments(rng.uniform(-1, 1, (count, 2)), rng.uniform(0, 2 * np.pi, (count, 2)))
    return pair.state(start, at(current, separation)), current, separation


def errors(pair: System, runs: Array, exact: Array) -> Array:
    """Each run's larger frequency error, over the oscillators that turn."""
    scale = np.maximum(np.abs(exact["velocity"]), 0.01 * pair.device.stiffness)
    error = np.abs(runs["velocity"] - exact["velocity"]) / scale / pair.tolerance
    return np.max(np.where(runs["turns"] == 1, error, 0), axis=1)


def stress(pair: System, count: int, rng: np.random.Generator) -> Array:
    """The five COUNTS, the worst error and the CPU seconds."""
    state, current, separation = draw(pair, count, rng)
    began = time.process_time()
    runs = run(pair, state, at(current, separation))
    seconds = time.process_time() - began
    resolved = np.isin(runs["outcome"], (layout.S, layout.PL, layout.AS, layout.SOLO))
    runs, tighter = runs[resolved], replace(pair, tolerance=pair.tolerance / 100)
    exact = run(tighter, runs["state"], at(current[resolved], separation[resolved]))
    unchecked = exact["outcome"] == layout.UNRESOLVED
    agrees = exact["outcome"] == runs["outcome"]
    # At its limit a run may have a clear outcome and no clear mean. Its `error` then says so.
    flagged = runs["error"] > pair.tolerance * np.abs(runs["velocity"]).max(axis=1)
    error = errors(pair, runs[agrees & ~flagged], exact[agrees & ~flagged])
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
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tolerance", type=float, default=1e-4)
    parser.add_argument("--thresholds", action="store_true", help="check the thresholds instead")
    options = parser.parse_args()
    if options.thresholds:
        return int(check_thresholds(options.tolerance) > 0)
    rng, total, failures = np.random.default_rng(options.seed), options.runs * len(CASES), 0
    stress(System(BASE, *CASES[0]), 1, rng)  # compiles
    print(f"| device | runs | {' | '.join(COUNTS)} | worst | µs a run |")
    print("|---" * 9 + "|")
    for name, device in DEVICES.items():
        pairs = [System(device, *case, options.tolerance) for case in CASES]
        table = np.array([stress(pair, options.runs, rng) for pair in pairs])
        counts = " | ".join(f"{count:.0f}" for count in table[:, :5].sum(axis=0))
        worst, cost = table[:, 5].max(), 1e6 * table[:, 6].sum() / total
        print(f"| {name} | {total} | {counts} | {worst:.2f} | {cost:.0f} |", flush=True)
        failures += table[:, 3:5].sum()
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
