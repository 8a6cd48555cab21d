"""Whether the peaks' errors are honest, and what a fit costs: python benchmarks/peaks.py

The traces are those of tests/made_spectra.py. It exits with 1 unless each 95 % interval covers the
truth 90 to 98 % of the time, and under 1 % of the traces of noise give a peak.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from made_spectra import NOISES, spectrum, trial
from measuring import print_table


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traces", type=int, default=200, help="for each kind of noise")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, count = np.random.default_rng(options.seed), options.traces
    rows, honest, alarms = [], True, []
    for noise in (*NOISES, "diode"):
        lines = [1 + k % 2 for k in range(count)]
        trials = [trial(rng, noise, n, rippled=k % 4 > 1) for k, n in enumerate(lines)]
        found = np.array([row for deviations, _ in trials for row in deviations])
        covered = 100 * np.mean(np.abs(found) < 1.96, axis=0)
        alarms.append(sum(trial(rng, noise, 0, rippled=k % 2 > 0)[1] > 0 for k in range(count)))
        honest &= bool(np.all((covered >= 90) & (covered <= 98)))
        rows.append(
            [
                noise,
                f"{len(found)} of {sum(lines)}",
                ", ".join(f"{share:.0f}" for share in covered),
                f"{sum(extra > 0 for _, extra in trials)} of {count}",
                f"{alarms[-1]} of {count}",
            ]
        )
    print_table(["noise", "lines found", "covered, %", "with an extra peak", "false alarms"], rows)

    rows = []
    for points, traces in ((10_000, 40), (100_000, 4)):
        made = [spectrum(rng, "power", 1 + k % 2, k % 4 > 1, points) for k in range(traces)]
        start = time.process_time()
        for trace in made:
            trace.fitted()
        rows.append([str(points), f"{1e3 * (time.process_time() - start) / traces:.0f}"])
    print_table(["points", "CPU ms for each trace"], rows)
    return 0 if honest and np.mean(alarms) < 0.01 * count else 1


if __name__ == "__main__":
    sys.exit(main())
