"""The yield of pairs whose diameters differ: python benchmarks/spread.py [devices ...]

It runs `stno run` on two cores, for the paper's pair at one current and one separation.
"""

import sys
import tempfile
from pathlib import Path

from measuring import jobs_in, print_table, stno, variant

from stnolib import open_results

POINT = {"current": "-0.6 mA", "separation": "30 nm", "initial_conditions": 1}


def main(counts: list[int]) -> None:
    rows = []
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            folder, spread = Path(scratch), {"devices": count, "each": {"diameter": "5 %"}}
            variant(
                folder / "s.yaml", "quick.yaml", (), name="s", phase_diagram=POINT, spread=spread
            )
            wall, _, _ = stno(folder, "run", "s.yaml", "--cores", 2)
            locked = open_results(folder / "results" / "s")["yield"].query("outcome == 'PL'")
            megabytes = max(job[2] for job in jobs_in(folder))
            rows.append([f"{count:,}", f"{wall:.1f}", str(megabytes), f"{locked.share.max():.3f}"])
    print_table(["devices", "seconds", "MB, largest job", "locked"], rows)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or [1000, 10_000, 40_000])
