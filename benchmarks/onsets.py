"""How often the end of rest lies within the stated uncertainty: python benchmarks/onsets.py

Random pairs of discs in a field of either sign, up to and past saturation. The truth comes from the
eigenvalues of the tests' own right-hand side. Exits with 1 below 95 %, or on one false `absent`.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from random_devices import any_pair, axial_pair
from test_rest import ends_of_rest


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=200)
    parser.add_argument("--general", action="store_true", help="ellipses with every term instead")
    options, random = parser.parse_args(), np.random.default_rng(0)
    misses, absent, disputed = [], 0, 0
    for _ in range(options.devices):
        system, separation = (any_pair if options.general else axial_pair)(random)
        edge, exact = ends_of_rest(system, separation, random.choice([-1, 1]))
        if edge.is_open != (exact is None):
            print(f"Disputed: {edge} against {exact} mA at {separation} nm for {system}")
            disputed += 1
        elif exact is None:
            absent += 1
        else:
            misses.append(abs(edge.position - exact) / edge.uncertainty)
    share = np.mean(np.array(misses) <= 1)
    print(f"Found {len(misses)}: {share:.1%} within the uncertainty.")
    print(f"The worst is off by {max(misses):.2f} of it.")
    print(f"Absent {absent}, and confirmed. Disputed {disputed}.")
    return int(share < 0.95 or disputed > 0)


if __name__ == "__main__":
    sys.exit(main())
