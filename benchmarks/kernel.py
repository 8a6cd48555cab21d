"""The pair kernel against other tools, at equal accuracy: python benchmarks/kernel.py

The work unit is the paper's parallel macrospins at 20 nm, from the aligned start, for 20,000 time
units at each of 256 currents. Both mean frequencies over the second half must be right to 1e-4.
Each peer runs at the loosest of its settings that passes. Exits with 1 if stnolib is less accurate.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from itertools import product
from pathlib import Path

import numpy as np
from llvmlite import binding
from peers import plain_rk4, with_scipy
from peers.problem import Problem

from stnolib import load_study, simulate
from stnolib.model import Array

STUDY = load_study(Path(__file__).parents[1] / "config" / "paper.yaml")
PROBLEM = Problem(STUDY.physics(), separation_nm=20, duration=20_000)
CURRENTS = np.linspace(-2, 0.6, 256)
ACCURACY, FLOOR_GHZ = 1e-4, 0.3
REFERENCE_STEP, REFERENCE_RTOL = 0.025, 1e-11
SLOW_PEERS_EVERY = 8  # rounds; these are the peers that run only some of the currents
TIMED, SELF_STOPPING = "timed", "self-stopping"
# Module and function, name of its setting, and how many of the currents it runs.
PEERS = {
    "plain RK4, SIMD": ("plain_rk4.prepare", "h", 256),
    "heyoka, batch of 8": ("with_heyoka.prepare", "tol", 256),
    "heyoka in (φ, m_z)": ("with_heyoka.prepare_in_angles", "tol", 256),
    "cmtj, Heun": ("with_cmtj.prepare", "h", 8),
    "SciPy DOP853 in (φ, m_z)": ("with_scipy.prepare", "rtol", 4),
}


@dataclass
class Entry:
    """A tool at its setting. `run` gives frequencies in GHz."""

    setting: str
    run: Callable[[], Array]
    error: float = np.nan
    count: int = len(CURRENTS)
    seconds: list[float] = field(default_factory=list)

    @property
    def cost(self) -> float:
        """CPU seconds a run, at best."""
        return min(self.seconds) / self.count


def spread(count: int) -> Array:
    """Indices of evenly spread currents."""
    return (2 * np.arange(count) + 1) * len(CURRENTS) // (2 * count)


def in_GHz(velocity: Array) -> Array:
    return np.abs(velocity) * PROBLEM.device.frequency_unit_GHz


def worst_error(found: Array, exact: Array) -> float:
    return float(np.max(np.abs(found - exact) / np.maximum(exact, FLOOR_GHZ)))


def references() -> dict[str, Array]:
    """Plain means over the second half, and tapered ones, which stand for an endless run's."""
    azimuth = plain_rk4.azimuths(PROBLEM, CURRENTS, REFERENCE_STEP)
    gains = np.diff(azimuth, axis=0)
    velocity = gains * len(gains) / (PROBLEM.duration / 2)
    taper = np.sin(np.pi * (np.arange(len(gains)) + 0.5) / len(gains)) ** 4
    return {
        TIMED: in_GHz(velocity.mean(axis=0)),
        SELF_STOPPING: in_GHz(np.average(velocity, axis=0, weights=taper)),
    }


def own_entry(model: str, kind: str) -> Entry:
    duration_ns = PROBLEM.duration / PROBLEM.device.rate_per_ns if kind == TIMED else None
    where = {"current_mA": CURRENTS, "separation_nm": PROBLEM.separation_nm}

    def run() -> Array:
        runs = simulate(STUDY, model=model, duration_ns=duration_ns, **where)
        return np.column_stack([runs.f1_GHz, runs.f2_GHz])

    return Entry(f"tolerance = {STUDY.tolerance:g}", run)


def peer_entry(name: str, exact: Array) -> Entry | None:
    """The peer at its loosest setting that passes."""
    source, setting_name, count = PEERS[name]
    module, function = source.split(".")
    try:
        peer = import_module(f"peers.{module}")
    except ModuleNotFoundError as error:
        print(f"Skipped {name}: {error.name} is not installed.\n")
        return None
    rows = spread(count)
    for setting in peer.SETTINGS:
        run = partial(getattr(peer, function)(PROBLEM, setting), CURRENTS[rows])
        if (error := worst_error(in_GHz(run()), exact[rows])) <= ACCURACY:
            return Entry(f"{setting_name} = {setting:g}", run, error, count)
    print(f"Skipped {name}: none of its settings passes.\n")
    return None


def print_tables(own: dict[tuple[str, str], Entry], peers: dict[str, Entry]) -> None:
    ours = own["macrospin", TIMED]
    print("| tool | setting | currents | worst error | CPU µs a run | times stnolib's |")
    print("|---|---|--:|--:|--:|--:|")
    for name, entry in ({"stnolib `simulate`": ours} | peers).items():
        cost = f"{1e6 * entry.cost:,.0f} | {entry.cost / ours.cost:,.1f}"
        print(f"| {name} | {entry.setting} | {entry.count} | {entry.error:.1e} | {cost} |")
    print("\n| model | run | worst error | CPU µs a run | runs a second | speed-up |")
    print("|---|---|--:|--:|--:|--:|")
    for (model, kind), entry in own.items():
        error = f"{entry.error:.1e}" if model == "macrospin" else "not measured"
        cost = f"{1e6 * entry.cost:,.0f} | {1 / entry.cost:,.0f} | {ours.cost / entry.cost:.1f}"
        print(f"| {model} | {kind} | {error} | {cost} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=24, help="of timing; the best one counts")
    rounds = max(parser.parse_args().rounds, 1)

    exact, rows = references(), spread(3)
    check = in_GHz(with_scipy.prepare(PROBLEM, REFERENCE_RTOL)(CURRENTS[rows]))
    doubt = worst_error(check, exact[TIMED][rows])
    print(f"One core of a {binding.get_host_cpu_name()} CPU; the best of {rounds} rounds.")
    print(f"Peers that run only some of the currents are timed in one round of {SLOW_PEERS_EVERY}.")
    print(f"Errors are relative, to no less than {FLOOR_GHZ} GHz, and may reach {ACCURACY:g}.")
    print(f"The reference is RK4 at h = {REFERENCE_STEP}. At {len(rows)} currents, DOP853 at")
    print(f"rtol = {REFERENCE_RTOL:g} differs from it by {doubt:.0e}.\n", flush=True)

    own = {(m, kind): own_entry(m, kind) for m in ("macrospin", "pendulum") for kind in exact}
    for kind, frequencies in exact.items():
        own["macrospin", kind].error = worst_error(own["macrospin", kind].run(), frequencies)
    peers = {name: entry for name in PEERS if (entry := peer_entry(name, exact[TIMED]))}
    # Taking turns spreads any other load on the machine over all of them.
    for number, entry in product(range(rounds), [*own.values(), *peers.values()]):
        if entry.count < len(CURRENTS) and number % SLOW_PEERS_EVERY:
            continue
        began = time.process_time()
        entry.run()
        entry.seconds.append(time.process_time() - began)
    print_tables(own, peers)
    errors = [10 * doubt, *(own["macrospin", kind].error for kind in exact)]
    return int(not all(error <= ACCURACY for error in errors))


if __name__ == "__main__":
    sys.exit(main())
