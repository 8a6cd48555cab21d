"""Calls from Python, against the last release: python benchmarks/calls.py [name ...]

Each version runs in a process of its own, on one core and with its code compiled. They take turns,
and the best CPU time counts. It needs this repository's history.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from measuring import CONFIG, print_table

from stnolib import analyse, load_study, simulate

ROUNDS = 7
DEVICES = CONFIG.parent / "tests" / "data" / "devices"


def section(path: Path, name: str, models: object = "auto", **keys: object) -> Callable[[], object]:
    study = load_study(path).resolved()
    device = {key: study[key] for key in ("device", "coupling")}
    return partial(analyse, load_study(device | {"models": models, name: keys}), name)


def calls() -> dict[str, Callable[[], object]]:
    pair = partial(simulate, load_study(CONFIG / "paper.yaml"), separation_nm=20)
    tilted = partial(simulate, load_study(DEVICES / "tilted.yaml"), duration_ns=100)
    wired = partial(simulate, load_study(DEVICES / "wired-pair.yaml"), separation_nm=100)
    source = {"ac_current_mA": 0.1, "frequency_GHz": 4.2}
    chain = {"shape": "chain", "discs": 25, "separation": "20 nm"}
    lone, noisy = DEVICES / "perp-disc.yaml", {"temperature": "300 K", "duration": "5 us"}
    return {
        "paper's pair, timed": partial(pair, current_mA=np.linspace(-2, 0.6, 256), duration_ns=104),
        "paper's pair, self-stopping": partial(pair, current_mA=np.linspace(-2, 0.6, 256)),
        "pendulums": partial(pair, model="pendulum", current_mA=np.linspace(-2, 0.6, 256)),
        "tilted": partial(tilted, current_mA=np.linspace(0.5, 2, 256)),
        "driven": partial(tilted, current_mA=np.linspace(0.5, 2, 256), **source),
        "wired": partial(wired, current_mA=np.linspace(1.6, 3, 256), duration_ns=50),
        "array": section(lone, "array", layout=chain, spread={}, current="-0.5 mA"),
        "thermal": section(lone, "thermal", current="-0.5 mA", **noisy),
        "strong source": section(lone, "injection", current="-0.5 mA", ac_field=["2 mT", "4 mT"]),
    }


def serve() -> None:
    """Time each call that is named on the input."""
    warnings.simplefilter("ignore")
    known = calls()
    for name in sys.stdin:
        began = time.thread_time()
        known[name.strip()]()
        print(time.thread_time() - began, flush=True)


def main() -> None:
    from workflow import RELEASE, released

    with tempfile.TemporaryDirectory() as folder:
        servers = [
            subprocess.Popen(
                [sys.executable, __file__, "--serve"],
                env=os.environ | {"PYTHONPATH": str(code)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            for code in (released(Path(folder)), CONFIG.parent)
        ]

        def seconds(server: subprocess.Popen, name: str) -> float:
            print(name, file=server.stdin, flush=True)
            return float(server.stdout.readline())

        rows = []
        for name in sys.argv[1:] or calls():
            times = [[seconds(server, name) for server in servers] for _ in range(ROUNDS)]
            old, new = np.min(times, axis=0)
            rows.append([name, f"{1e3 * old:,.1f}", f"{1e3 * new:,.1f}", f"{new / old:.2f}"])
        for server in servers:
            server.communicate()
    print_table(["call", f"{RELEASE}, ms", "now, ms", "ratio"], rows)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
