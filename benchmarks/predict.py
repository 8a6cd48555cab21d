"""How often the 95 % interval of a threshold holds the truth, over noisy sets of data.

A universal oscillator is measured only well above its threshold, and the fit predicts that.
Its threshold is one of its parameters, so the drawn devices need no search.
"""

import argparse

import numpy as np

from stnolib import load_study
from stnolib.analyses.catalog import completed
from stnolib.grids.reading import ComputedParts

CURRENT_MA, THRESHOLD_MA, NOISE_GHZ = np.linspace(3, 6, 16), 2.0, 0.005
GUESS = {
    "kind": "universal",
    "base_frequency": "8 GHz",
    "base_linewidth": "100 MHz",
    "threshold_current": "1.7 mA",
    "nonlinear_shift": "-1.7 GHz",
    "nonlinear_damping": 0.5,
    "oscillators": [{}],
}


def interval(seed: int) -> tuple[float, float]:
    drive = CURRENT_MA / THRESHOLD_MA
    noise = np.random.default_rng(seed).normal(0, NOISE_GHZ, len(drive))
    points = {
        "current_mA": CURRENT_MA,
        "frequency_GHz": 8 - 2 * (drive - 1) / (drive + 0.5) + noise,
    }
    fit = {"data": "synthetic", "points": points, "starts": 1, "predict": True}
    fit["vary"] = [{"threshold_current": {"from": "0.1 mA"}}, "nonlinear_shift"]
    keys = {
        "device": GUESS,
        "fit": fit,
        "thresholds": {},
        "spread": {"devices": 1024},
        "seed": seed,
    }
    study = completed(load_study(keys), ComputedParts())
    draws, _ = study.spread.nominal_draws(study, 1 + np.arange(study.spread.devices))
    return tuple(np.quantile(draws["threshold_current_mA"], [0.025, 0.975]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=100)
    low, high = np.transpose([interval(seed) for seed in range(parser.parse_args().sets)])
    covered = ((low < THRESHOLD_MA) & (high > THRESHOLD_MA)).sum()
    print(f"{covered} of {len(low)} intervals hold the truth.")
    print(f"They are {np.median(high - low):.2g} mA wide, about {THRESHOLD_MA:g} mA.")
