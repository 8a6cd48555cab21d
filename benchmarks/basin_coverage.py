"""How often the basins' 95 % intervals hold the truth, beside plain binomial intervals."""

import argparse

import numpy as np
from scipy.stats import qmc

from stnolib.analyses.shared.shares import binomial_interval, share_interval
from stnolib.model import Array

COUNTS = (8, 100, 256, 1000, 4096)


def known_sets(points: Array) -> dict[str, tuple[Array, float]]:
    """Which points lie in each set, and its measure. x and z are heights, y and w azimuths."""
    x, y, z, w = np.moveaxis(points, -1, 0)
    noise = (1e5 * (x + 1.3 * z + 0.7 * w) ** 2 + y) % 1
    band = (y - w + 2 * (x - z)) % 1
    return {
        "disc": ((x - 0.5) ** 2 + (z - 0.5) ** 2 < 0.16, 0.16 * np.pi),
        "ball": (np.sum((points - 0.5) ** 2, axis=-1) < 0.25, np.pi**2 / 32),
        "band": (band < 0.3, 0.3),
        "spiral": ((y - w + 25 * (x * x - z * z)) % 1 < 0.3, 0.3),
        "riddled": (noise < 0.3, 0.3),
        "partly riddled": ((x < 0.5) & (z < 0.6) | (x > 0.8) & (noise < 0.5), 0.4),
        "thin band": (band < 0.004, 0.004),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    seeds = range(1000, 1000 + parser.parse_args().seeds)
    points = np.stack([qmc.Sobol(4, rng=seed).random(max(COUNTS)) for seed in seeds])
    print("Coverage in %, with the binomial interval's in brackets")
    print("| set |", " | ".join(map(str, COUNTS)), "|")
    for name, (is_in, measure) in known_sets(points).items():
        entries = []
        for count in COUNTS:
            first = is_in[:, :count]
            ours, binomial = (
                100 * np.mean((low <= measure) & (measure <= high))
                for low, high in (share_interval(first), binomial_interval(first.sum(1), count))
            )
            entries.append(f"{ours:.0f} ({binomial:.0f})")
        print(f"| {name} |", " | ".join(entries), "|")


if __name__ == "__main__":
    main()
