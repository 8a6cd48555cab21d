"""`phase-amplitude` against the full model: python benchmarks/phase_amplitude.py [first seed]

Fifty random devices, drawn as tests/random_locks.py says. Exits with 1 unless the model answers
for half of them, and 95 % of its answers are within 10 % of the full model's locking range.
"""

import sys
import time

import numpy as np
from measuring import CONFIG, print_table

sys.path.insert(0, str(CONFIG.parent / "tests"))
from random_locks import KINDS, Result, compare, draw, full_ranges

DEVICES, ALLOWED = 50, 0.1
PLANS = {
    "source": "one oscillator and a source",
    "pair": "pairs, dipolar or by waves",
    "circuit": "pairs in a circuit",
    "stack": "stacks",
    "pair and source": "pairs and a source",
}


def row(name: str, results: list[Result]) -> list[str]:
    misses = np.array([each.miss for each in results if not np.isnan(each.miss)])
    sizes = [f"{100 * f(misses):.1f} %" if len(misses) else "" for f in (np.median, np.max)]
    warned = sum(bool(each.reason) for each in results)
    counts = len(results), warned, len(misses), np.sum(misses <= ALLOWED)
    return [name, *map(str, counts), *sizes]


def main(first: int) -> bool:
    found = []
    for seed in range(first, first + DEVICES):
        case = draw(seed)
        found.append((case, result := compare(case, full_ranges(case))))
        miss = "neither model locks" if np.isnan(result.miss) else f"off by {result.miss:.1%}"
        print(f"{seed}: {case.kind}, {case.plan}: {result.reason or miss}", flush=True)
    results = [result for _, result in found]
    rows = [row(name, [r for c, r in found if c.plan == plan]) for plan, name in PLANS.items()]
    rows += [row(kind, [r for c, r in found if c.kind == kind]) for kind in KINDS]
    print()
    head = [
        "devices",
        "drawn",
        "warned",
        "ranges given",
        "within 10 %",
        "median miss",
        "worst miss",
    ]
    print_table(head, [*rows, row("all", results)])
    strays = sum(each.stray > ALLOWED for each in results if each.reason)
    print(f"Pairs that warn, and yet are wrong at a point where they do not: {strays}")
    print(f"{time.process_time():.0f} s of CPU time")
    is_close = [each.miss <= ALLOWED for each in results if not np.isnan(each.miss)]
    return 2 * len(is_close) >= DEVICES and np.mean(is_close) >= 0.95


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 0))
