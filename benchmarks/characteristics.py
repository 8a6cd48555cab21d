"""The cost of `characteristics`, and its linewidth beside that of `thermal`.

python benchmarks/characteristics.py exits with 1 if 60 currents take over 10 s of one core.
"""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from any_device import study_keys
from measuring import print_table
from test_characteristics import DISC_IN_FIELD, narrowed, table_of

from stnolib import analyse, load_study

RANGES_MA = {
    "in-plane": (0, 1.2),
    "perpendicular": (0, 3),
    "tilted": (0, 2),
    "perp-ellipse": (-1.5, 0),
}


def timings() -> float:
    """The longest time, with compiling."""
    rows, longest = [], 0.0
    for name, ends in RANGES_MA.items():
        seconds = []
        for _ in range(2):
            began = time.process_time()
            table = table_of(study_keys(name), np.linspace(*ends, 60))
            seconds.append(time.process_time() - began)
        longest = max(longest, *seconds)
        rows.append([name, str(len(table)), *(f"{each:.1f}" for each in seconds)])
    print_table(["60 currents", "states", "first (s)", "again (s)"], rows)
    return longest


def linewidths() -> None:
    section = {"current": "-0.5 mA", "temperature": [f"{t} K" for t in (10, 35, 90, 300)]}
    keys = study_keys("perp-disc", **DISC_IN_FIELD) | {"connections": ["parallel"]}
    thermal = section | {"duration": "4000 ns", "realizations": 256}
    study = load_study(keys | {"characteristics": section, "thermal": thermal})
    weak, noisy = (analyse(study, name)[name] for name in ("characteristics", "thermal"))
    rows = [
        [
            f"{row.temperature_K:g}",
            f"{row.linewidth_MHz:.1f}",
            f"{row.linewidth_MHz / row.relaxation_MHz:.2f}",
            f"{narrowed(row.linewidth_MHz, row.relaxation_MHz) / row.linewidth_MHz:.3f}",
            f"{run.linewidth1_MHz / row.linewidth_MHz:.3f} ± "
            f"{run.linewidth1_MHz_error / row.linewidth_MHz:.3f}",
        ]
        for row, run in zip(weak.itertuples(), noisy.itertuples(), strict=True)
    ]
    print_table(["T (K)", "D/2π (MHz)", "D/Γ_p", "expected share", "share in `thermal`"], rows)


if __name__ == "__main__":
    longest = timings()
    linewidths()
    sys.exit(int(longest > 10))
