"""The cost of an array against its size, at equal simulated time, as ratios of CPU time.

With the argument `large`: the time and the memory of large arrays in the model `phase-amplitude`.
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
from measuring import print_table

from stnolib import analyse, load_study
from stnolib.analyses.array.geometry import SHAPES, Frame
from stnolib.engine.layout import LANES
from stnolib.engine.running import integrate
from stnolib.model import Device
from stnolib.model.surfaces import moments
from stnolib.model.system import System, at

DISC = {"diameter_nm": 60, "thickness_nm": 3, "magnetization_kA_per_m": 866, "damping": 0.02}
SIDES = (2, 3, 5, 7, 10)
DURATION_NS = 10.0
LARGE_SIDES = (17, 32, 55, 100, 141)  # The first only loads the kernels.
REPEATS = 20
NOISE = 1.15  # the most that a ratio may exceed the square's


def cost(model: str, count: int) -> tuple[float, float]:
    """The CPU time for one run of a square grid in full lanes, and that run's steps."""
    own = {f"polarization{n}": p for n, p in enumerate(np.linspace(0.38, 0.44, count), 1)}
    device, points = Device(count).at(**DISC, **own, asymmetry=1.9), at(-1.0)
    system = System(device, model, centres=Frame.given(device, 80 * SHAPES["grid"](count)).centres)
    state = system.state(moments(np.full((LANES, count), -0.5), np.zeros(count)), points)
    integrate(system, state, points, duration=1.0)  # loads the kernel and the tensors
    began = time.thread_time()  # BLAS's idle threads spin on, and would count as process time.
    records = integrate(system, state, points, duration=DURATION_NS * device.rate_per_ns)
    return (time.thread_time() - began) / LANES, records["steps"].mean()


def large() -> None:
    """One current of config/array-large.yaml, from the study to its tables."""
    study = load_study(Path(__file__).parents[1] / "config" / "array-large.yaml")
    keys, rows = study.resolved(), []
    keys["array"]["current"] = "1.5 mA"
    for count in (side**2 for side in LARGE_SIDES):
        keys["array"]["layout"]["discs"], began = count, time.thread_time()
        analyse(load_study(keys), "array")
        seconds = time.thread_time() - began
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows.append([f"{count:,}", f"{seconds:.1f}", f"{1e3 * seconds / count:.2f}", f"{peak:.0f}"])
    print_table(["oscillators", "CPU s", "ms for each", "peak MB"], rows[1:])


def main() -> None:
    rows, is_quadratic = [], True
    for model in ("macrospin", "pendulum"):
        # The sizes take turns, so that a busy spell of the machine slows them all alike.
        rounds = [{side**2: cost(model, side**2) for side in SIDES} for _ in range(REPEATS)]
        costs = {count: min(one[count] for one in rounds) for count in rounds[0]}
        counts = list(costs)
        for count, before in zip(counts, [counts[0], *counts], strict=False):
            seconds, steps = costs[count]
            growth, square = seconds / costs[before][0], (count / before) ** 2
            is_quadratic &= growth <= NOISE * square
            ratios = [f"{growth:.2f}", f"{square:.2f}"] if count > before else ["", ""]
            total = [f"{seconds / costs[counts[0]][0]:.0f}", f"{(count / counts[0]) ** 2:.0f}"]
            rows.append(
                [model, str(count), f"{steps:,.0f}", f"{1e3 * seconds:.2f}", *ratios, *total]
            )
    print(f"Square grids over {DURATION_NS:g} ns at −1 mA\n")
    ratio_names = ["against the row above", "n² allows", "against 4 discs", "n² allows"]
    print_table(["model", "discs", "steps", "CPU ms a run", *ratio_names], rows)
    if not is_quadratic:
        sys.exit("The cost grows faster than n².")


if __name__ == "__main__":
    large() if "large" in sys.argv else main()
