"""Every state of random lone magnets, against brute force: python benchmarks/states.py [devices]

Exits with 1 if a state that the independent integrator reaches is missing from a table.
"""

import sys
from collections import defaultdict

import numpy as np
from measuring import CONFIG, print_table

sys.path.insert(0, str(CONFIG.parent / "tests"))
from brute_force import TYPES, compare


def main(devices: int = 100, first: int = 0) -> int:
    totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2, int))
    missed = 0
    for seed in range(first, first + devices):
        faults, counts = compare(seed)
        for fault in faults:
            print(f"Device {seed}, {TYPES[seed % 3]}: {fault}", flush=True)
        missed += sum(not fault.startswith("unresolved") for fault in faults)
        for name, count in counts.items():
            totals[name] += count
    print(f"{missed} states were missed on {devices} devices.")
    print_table(["", "rows", "unresolved"], [[k, *map(str, v)] for k, v in totals.items()])
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
