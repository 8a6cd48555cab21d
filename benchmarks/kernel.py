"""The pair kernel against other tools, at equal accuracy: python benchmarks/kernel.py

The work unit is the paper's parallel macrospins at 20 nm, from the aligned start, for 20,000 time
units at each of 256 currents. Both mean frequencies over the second half must be right to 1e-4.
Each peer runs at the loosest of its settings that passes. Exits with 1 if stnolib is less accurate.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding
from measuring import CONFIG, print_table
from peers import plain_rk4, with_scipy
from peers.problem import Problem

from stnolib import load_study, simulate
from stnolib.model import Array
from stnolib.study import Study

ACCURACY, FLOOR_GHZ = 1e-4, 0.3
TOLERANCES = (1e-4, 3e-5, 1e-5, 3e-6, 1e-6)  # stnolib's settings; the first is its default
REFERENCE_STEP, REFERENCE_RTOL = 0.025, 1e-11
SLOW_PEERS_EVERY = 4  # rounds; these are the peers that run only some of the currents
TIMED, SELF_STOPPING = "timed", "self-stopping"


class Peer(NamedTuple):
    source: str  # module and function
    setting: str
    count: int = 256  # how many of the currents it runs


PEERS = {
    "plain RK4, SIMD": Peer("plain_rk4.prepare", "h"),
    "heyoka": Peer("with_heyoka.prepare_with_azimuths", "tol"),
    "heyoka with a pull": Peer("with_heyoka.prepare_pulled", "tol"),
    "heyoka in float32": Peer("with_heyoka.prepare_in_single", "tol"),
    "heyoka in (φ, m_z)": Peer("with_heyoka.prepare_in_angles", "tol"),
    "cmtj, Heun": Peer("with_cmtj.prepare", "h", 8),
    "SciPy DOP853 in (φ, m_z)": Peer("with_scipy.prepare", "rtol", 4),
}


@dataclass
class Entry:
    """A tool at its setting."""

    setting: str
    run: Callable[[], Any]
    error: float
    count: int
    is_slow: bool = False
    seconds: list[float] = field(default_factory=list)

    @property
    def cost(self) -> float:
        """CPU seconds a run, at best."""
        return min(self.seconds) / self.count


@dataclass
class Work:
    """Timed runs at many currents. The fields after those are named as in `simulate`."""

    study: Study
    currents: Array
    duration_ns: float
    separation_nm: float | None = None
    connection: str = "parallel"
    source: dict[str, float] = field(default_factory=dict)
    sampling: float = 2.0  # as in `Problem`

    @property
    def problem(self) -> Problem:
        device = self.study.physics().at(**self.source)
        return Problem(device, self.duration_ns, self.separation_nm, self.connection, self.sampling)

    def spread(self, count: int) -> Array:
        """Indices of evenly spread currents."""
        return (2 * np.arange(count) + 1) * len(self.currents) // (2 * count)

    def own_entry(self, exact: Array, tolerance: float = TOLERANCES[0], **changes: Any) -> Entry:
        """The whole call of `simulate`, with its checks and its table."""
        study = load_study(self.study.resolved() | {"tolerance": tolerance})
        keys = {key: vars(self)[key] for key in ("duration_ns", "separation_nm", "connection")}
        run = partial(simulate, study, current_mA=self.currents, **keys | self.source | changes)
        found = run()[["f1_GHz", "f2_GHz"][: exact.shape[1]]].to_numpy()
        return Entry(f"tolerance = {tolerance:g}", run, worst_error(found, exact), len(exact))

    def peer_entries(self, peers: dict[str, Peer], exact: Array) -> dict[str, Entry]:
        """Each peer at its loosest setting that passes."""
        entries, problem = {}, self.problem
        for name, peer in peers.items():
            module, function = peer.source.split(".")
            try:
                tool = import_module(f"peers.{module}")
            except ModuleNotFoundError as error:
                print(f"Skipped {name}: {error.name} is not installed.\n")
                continue
            prepare, rows = getattr(tool, function), self.spread(peer.count)
            for setting in tool.SETTINGS:
                solve = prepare(problem, setting)
                # A few of the currents are enough to fail most settings.
                for some in (rows[-max(len(rows) // 8, 1) :], rows):
                    error = worst_error(problem.in_GHz(solve(self.currents[some])), exact[some])
                    if not error <= ACCURACY:
                        break
                else:
                    # The same steps are timed with no output, so that reading m is free for it.
                    bare = prepare(replace(problem, sampling=None), setting)
                    label, run = f"{peer.setting} = {setting:g}", partial(bare, self.currents[rows])
                    entries[name] = Entry(label, run, error, len(rows), len(rows) < len(exact))
                    break
            else:
                print(f"Skipped {name}: none of its settings passes.\n")
        return entries


def worst_error(found: Array, exact: Array) -> float:
    return float(np.max(np.abs(found - exact) / np.maximum(exact, FLOOR_GHZ)))


def rounds_asked(description: str | None, default: int) -> int:
    """Reads the command line, and prints the terms of the comparison."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--rounds", type=int, default=default, help="of timing; the best counts")
    rounds = max(parser.parse_args().rounds, 1)
    print(f"One core of a {binding.get_host_cpu_name()} CPU; the best of {rounds} rounds.")
    print(f"Peers that run only some of the currents are timed in one round of {SLOW_PEERS_EVERY}.")
    print(f"Errors are relative, to no less than {FLOOR_GHZ} GHz, and may reach {ACCURACY:g}.\n")
    return rounds


def time_in_turns(entries: Iterable[Entry], rounds: int) -> None:
    """Taking turns spreads any other load on the machine over all of them."""
    for number, entry in product(range(rounds), entries):
        if not (entry.is_slow and number % SLOW_PEERS_EVERY):
            began = time.thread_time()
            entry.run()
            entry.seconds.append(time.thread_time() - began)


def print_ratios(entries: dict[str, Entry]) -> None:
    """Against the first."""
    unit, rows = next(iter(entries.values())).cost, []
    for name, entry in entries.items():
        cost = [f"{1e6 * entry.cost:,.0f}", f"{entry.cost / unit:,.1f}"]
        rows.append([name, entry.setting, str(entry.count), f"{entry.error:.1e}", *cost])
    head = ["tool", "setting", "currents", "worst error", "CPU µs a run", "times stnolib's"]
    print_table(head, rows)


def references(problem: Problem, currents: Array) -> dict[str, Array]:
    """Plain means over the second half, and tapered ones, which stand for an endless run's."""
    gains = np.diff(plain_rk4.azimuths(problem, currents, REFERENCE_STEP), axis=0)
    velocity = gains * len(gains) / (problem.duration / 2)
    taper = np.sin(np.pi * (np.arange(len(gains)) + 0.5) / len(gains)) ** 4
    return {
        TIMED: problem.in_GHz(velocity.mean(axis=0)),
        SELF_STOPPING: problem.in_GHz(np.average(velocity, axis=0, weights=taper)),
    }


def main() -> int:
    rounds, study = rounds_asked(__doc__, 12), load_study(CONFIG / "paper.yaml")
    work = Work(study, np.linspace(-2, 0.6, 256), 20_000 / study.physics().rate_per_ns, 20)
    problem, rows = work.problem, work.spread(3)
    exact = references(problem, work.currents)
    check = problem.in_GHz(with_scipy.prepare(problem, REFERENCE_RTOL)(work.currents[rows]))
    doubt = worst_error(check, exact[TIMED][rows])
    print(f"The reference is RK4 at h = {REFERENCE_STEP}. At {len(rows)} currents, DOP853 at")
    print(f"rtol = {REFERENCE_RTOL:g} differs from it by {doubt:.0e}.\n", flush=True)

    durations = {TIMED: work.duration_ns, SELF_STOPPING: None}
    own = {
        (model, kind): work.own_entry(exact[kind], model=model, duration_ns=durations[kind])
        for model, kind in product(("macrospin", "pendulum"), exact)
    }
    peers, ours = work.peer_entries(PEERS, exact[TIMED]), own["macrospin", TIMED]
    time_in_turns([*own.values(), *peers.values()], rounds)
    print_ratios({"stnolib `simulate`": ours} | peers)
    lines = []
    for (model, kind), entry in own.items():
        error = f"{entry.error:.1e}" if model == "macrospin" else "another model"
        lines.append([model, kind, error, f"{1e6 * entry.cost:,.0f}", f"{1 / entry.cost:,.0f}"])
    print_table(["model", "run", "worst error", "CPU µs a run", "runs a second"], lines)
    errors = [10 * doubt, *(own["macrospin", kind].error for kind in exact)]
    return int(not all(error <= ACCURACY for error in errors))


if __name__ == "__main__":
    sys.exit(main())
