"""Vortices and universal oscillators: python benchmarks/kinds.py [random pairs]

First the co-rotating step's error on random pairs, and then a race with heyoka at equal accuracy.
Exits with 1 if a frequency is off by more than the tolerance.
"""

import sys
import time
from functools import partial
from importlib.util import find_spec
from itertools import chain

import numpy as np
from measuring import CONFIG, print_table

from stnolib import load_study, simulate
from stnolib.methods.starts import random_states
from stnolib.methods.thresholds.onsets import rest_end
from stnolib.model.system import System

sys.path.insert(0, str(CONFIG.parent / "tests"))
from planar import random_pair, universals, vortices

ACCURACY, BATCH, ROUNDS = 1e-4, 8, 3
SETTINGS = (1e-2, 1e-3, 2e-4, 2e-5, 2e-6, 3e-7, 5e-8, 5e-9, 1e-9)
# The separation in nm, the currents in mA, and the duration in ns.
RACES = {
    "vortex-pair": (vortices, 300.0, np.linspace(1.5, 2.05, 256), 2000.0),
    "universal-pair": (universals, 700.0, np.linspace(1.1, 2.5, 256), 200.0),
}


def frequencies(study, **point):
    return simulate(study, start="random-1", **point)[["f1_GHz", "f2_GHz"]].to_numpy()


def step_errors(kind, count):
    """The worst of each pair, over five currents, against a quarter of the step."""
    errors = []
    for seed in range(count):
        keys, separation, current = random_pair(kind, seed)
        study, finer = (load_study(keys | {"tolerance": each}) for each in (1e-4, 4e-7))
        lone = System(study.physics().of_oscillators([0]))
        current = current or 1.25 * rest_end(lone, np.nan, 1).position
        rate = lone.kind.rates(lone.device, lone.flow({"current_mA": 0.0}).c).relaxation
        point = {"current_mA": current * np.linspace(0.9, 1.1, 5), "separation_nm": separation}
        point["duration_ns"] = float(200 / rate[0] / lone.device.rate_per_ns)
        found, exact = frequencies(study, **point), frequencies(finer, **point)
        # Chaos has no frequency to agree on.
        other = frequencies(load_study(keys | {"tolerance": 1e-6}), **point)
        with np.errstate(all="ignore"):
            error = np.abs(found / exact - 1)[np.abs(other / exact - 1) < ACCURACY / 10]
        errors += [np.nanmax(error)] if len(error) else []
    return np.array(errors)


def with_heyoka(rate, start, duration, tolerance, frame_GHz=0.0):
    """The phases are integrated beside the states."""
    import heyoka

    x, y, phases = (heyoka.make_vars(f"{name}1", f"{name}2") for name in ("x", "y", "phi"))
    rates = rate(np.array(x), np.array(y), [heyoka.par[0]] * 2)
    turning = [(a * v - b * u) / (a * a + b * b) for a, b, (u, v) in zip(x, y, rates, strict=True)]
    names = [*phases, *chain(*zip(x, y, strict=True))]
    first = np.outer([0, 0, *start.ravel()], np.ones(BATCH))
    system = list(zip(names, [*turning, *chain(*rates)], strict=True))
    integrator = heyoka.taylor_adaptive_batch(system, first, tol=tolerance, fast_math=True)

    def batch(currents):
        integrator.set_time(0.0)
        integrator.state[:], integrator.pars[:] = first, currents
        integrator.propagate_until(duration / 2, max_steps=10**6)
        halfway = integrator.state[:2].copy()
        integrator.propagate_until(duration, max_steps=10**6)
        return np.abs(frame_GHz + (integrator.state[:2] - halfway).T / (np.pi * duration))

    return lambda currents: np.concatenate(list(map(batch, currents.reshape(-1, BATCH))))


def race(name):
    equations, separation, currents, duration = RACES[name]
    study = load_study(CONFIG.parent / "tests" / "data" / "kinds" / f"{name}.yaml")
    start = random_states(System(study.physics()), np.zeros(1, int), study.seed)[0, :, :2]
    rate = equations(study.physics(), separation)
    peers = {"heyoka": partial(with_heyoka, rate, start, duration)}
    if equations is universals:  # Its equation allows one frame for both.
        turning = equations(study.physics(), separation, 10.8)
        peers["heyoka, in a rotating frame"] = partial(
            with_heyoka, turning, start, duration, frame_GHz=10.8
        )
    exact = peers["heyoka"](1e-13)(currents)
    point = {"separation_nm": separation, "duration_ns": duration}
    tools = {"stnolib": (1e-4, lambda currents: frequencies(study, current_mA=currents, **point))}

    def error(solver):
        return np.abs(solver(currents) / exact - 1).max()

    for label, prepare in peers.items():
        solvers = ((each, prepare(each)) for each in SETTINGS)
        tools[label] = next(each for each in solvers if error(each[1]) <= ACCURACY)
    seconds = dict.fromkeys(tools, np.inf)
    for label in [*tools] * ROUNDS:
        began = time.thread_time()
        tools[label][1](currents)
        seconds[label] = min(seconds[label], time.thread_time() - began)
    rows = [
        [
            label,
            f"{setting:g}",
            f"{error(solver):.1e}",
            f"{1e6 * seconds[label] / len(currents):.0f}",
        ]
        for label, (setting, solver) in tools.items()
    ]
    rows = [[*row, f"{seconds[row[0]] / seconds['stnolib']:.1f}"] for row in rows]
    print_table([name, "tolerance", "worst error", "CPU µs a run", "times stnolib's"], rows)
    return error(tools["stnolib"][1]) <= ACCURACY


def main(count=100):
    errors = {kind: step_errors(kind, count) for kind in ("vortex", "universal") if count}
    rows = [[k, str(len(e)), f"{np.median(e):.1e}", f"{e.max():.1e}"] for k, e in errors.items()]
    print_table(["kind", "pairs", "median error", "worst error"], rows)
    passed = [each.max() <= ACCURACY for each in errors.values()]
    if find_spec("heyoka"):
        passed += map(race, RACES)
    else:
        print("Skipped the race: heyoka is not installed.")
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
