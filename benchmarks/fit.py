"""Whether the fit's errors are honest, and what it costs: python benchmarks/fit.py

The truth comes from Kittel's formula and from SciPy's DOP853. It exits with 1 unless each 95 %
interval covers it in 90 to 99 % of the noisy sets, and 50 points take under 30 s on two cores.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from any_device import study_keys
from measuring import print_table, stno
from synthetic import PILLAR, fitted, integrated, kittel, off_by, with_fit

NOISE_GHZ = 0.002
JUNCTION = study_keys("perpendicular")
OF_JUNCTION = {"anisotropy_field": 1861.6, "efficiency": 0.537, "gyromagnetic_ratio": 1.764e11}
OF_PILLAR = {"magnetization": 800, "in_plane_anisotropy_field": 10, "g_factor": 2.1}


def junction_data(currents: int) -> dict[str, np.ndarray]:
    field = np.repeat([200.0, 300.0], currents)
    current = np.append(np.linspace(1.8, 3.2, currents), np.linspace(2.6, 4, currents))
    settings = {"current_mA": current, "field_mT": field}
    return settings | {"frequency_GHz": integrated(JUNCTION, settings, (0.6, 0, 0.8), 160)}


def coverage(keys, truth, exact, sets: int, outliers: int, has_errors: bool) -> list[float]:
    """For each parameter, the share of sets whose interval holds it; then that called a misfit."""
    random, count, counted = np.random.default_rng(0), len(exact["frequency_GHz"]), []
    for _ in range(sets):
        measured = exact["frequency_GHz"] + NOISE_GHZ * random.normal(size=count)
        measured[random.choice(count, outliers, replace=False)] += random.uniform(0.1, 1, outliers)
        data = exact | {"frequency_GHz": measured}
        data |= {"frequency_error_GHz": np.full(count, NOISE_GHZ)} if has_errors else {}
        guess = off_by(truth, random.uniform(-0.01, 0.01, len(truth)))
        rows, tables = fitted(keys, data, guess)
        holds = [rows.low[key] <= value <= rows.high[key] for key, value in truth.items()]
        counted.append([*holds, tables["fit_quality"].misfit.notna().all()])
    return np.mean(counted, axis=0).tolist()


def wall_seconds(data: dict[str, np.ndarray]) -> float:
    noise = NOISE_GHZ * np.random.default_rng(0).normal(size=len(data["frequency_GHz"]))
    data = data | {"frequency_GHz": data["frequency_GHz"] + noise}
    with tempfile.TemporaryDirectory() as name:
        keys = with_fit(JUNCTION, data, off_by(OF_JUNCTION, [0.1, -0.2, 0.1]))
        (Path(name) / "timed.yaml").write_text(json.dumps(keys))
        usage = stno(Path(name), "run", "timed.yaml", "--cores", 2)
    print(f"Three parameters on 50 points: {usage.wall:.0f} s, and {usage.cpu:.0f} s of CPU time.")
    return usage.wall


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=100, help="0 only times a run")
    sets, junction = parser.parse_args().sets, junction_data(25)
    field = np.linspace(10, 300, 20)
    cases = {
        "a pillar's resonance, two outliers, no errors stated": (
            (PILLAR, OF_PILLAR, {"field_mT": field, "frequency_GHz": kittel(field)}, sets, 2, False)
        ),
        "a junction's orbit, with errors": (
            (JUNCTION, OF_JUNCTION, {n: v[::3] for n, v in junction.items()}, sets, 0, True)
        ),
    }
    shares = {name: coverage(*case) for name, case in cases.items() if sets}
    rows = [
        [name, ", ".join(cases[name][1]), ", ".join(f"{s:.0%}" for s in own[:-1]), f"{own[-1]:.0%}"]
        for name, own in shares.items()
    ]
    print_table(["data", "varied", "covered", "called a misfit"], rows)
    is_honest = all(0.9 <= share <= 0.99 for own in shares.values() for share in own[:-1])
    return int(wall_seconds(junction) > 30 or not is_honest)


if __name__ == "__main__":
    sys.exit(main())
