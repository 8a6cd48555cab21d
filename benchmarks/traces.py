"""From an analyser's files to their peaks: python benchmarks/traces.py [files] [points]

It runs `stno run` on two cores: from an empty folder, with nothing to do, and after one edit.
Exits with 1 if a line is missed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import jobs_in, stno

from stnolib import open_results

STUDY = "traces:\n  files: spectra/*.csv\n  resolution_bandwidth: 1 MHz\n"


def write_spectrum(folder: Path, current_mA: float, points: int, seed: int) -> None:
    f = np.linspace(5, 15, points)
    mean = 1 + 30 / (1 + ((f - 7 - current_mA) / 0.015) ** 2)
    level = 10 * np.log10(mean * np.random.default_rng(seed).gamma(20, 1 / 20, points)) - 90
    path, header = folder / f"I={current_mA:.4f}mA.csv", "Frequency (Hz),Power (dBm)"
    np.savetxt(path, np.c_[1e9 * f, level], ("%.0f", "%.3f"), ",", header=header, comments="")


def main(count: int = 500, points: int = 10_000) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "spectra").mkdir()
        (folder / "s.yaml").write_text(STUDY)
        for seed, current in enumerate(np.linspace(1, 5, count)):
            write_spectrum(folder / "spectra", current, points, seed)
        print(f"{count:,} traces of {points:,} points")
        for case in ("cold", "nothing to do", "one file edited"):
            if case == "one file edited":
                write_spectrum(folder / "spectra", 1, points, count)
            wall, cpu, _ = stno(folder, "run", "s.yaml", "--cores", 2)
            print(f"{case}: {wall:.1f} s, and {cpu:.1f} s of CPU time")
            if case == "cold":
                for step in ("compute", "tables", "figures", "report"):
                    seconds = sum(job[1] for job in jobs_in(folder) if job[0] == step)
                    print(f"  {step}: {seconds:.1f} s of CPU time")
        peaks = open_results(folder / "results" / "s")["peaks"]
        found = int((abs(peaks.f_GHz - 7 - peaks.current_mA) < 0.005).sum())
        print(f"{found:,} lines found in their place, and {len(peaks) - found:,} other rows")
    return int(found != count)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
