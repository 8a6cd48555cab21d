"""How often the fit finds a random device from a poor guess: python benchmarks/fit_search.py

Each guess is off by a factor between 1/10 and 10, and has no bounds. The data come from closed
forms and from SciPy's DOP853. It exits with 1 unless the truth is found for 95 % of the devices,
and under 1 % are called a misfit.
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from any_device import MU0, Magnets
from measuring import print_table
from synthetic import fitted

from stnolib import load_study
from stnolib.model import PARAMETERS

GHZ_PER_MT = 0.176 / (2 * np.pi)
OUTCOMES = ("truth found", "no good fit found", "called a misfit", "a worse fit, called good")


def study(values: dict[str, float], **more) -> dict:
    device = {key: f"{value} {PARAMETERS[key].unit}".strip() for key, value in values.items()}
    own = {"efficiency": device.pop("efficiency", 0.5)}
    common = {"diameter": "80 nm", "thickness": "2 nm", "demagnetization": "thin-film"}
    return {"device": common | device | more | {"oscillators": [own]}}


def drawn(random, **ranges) -> dict[str, float]:
    return {key: random.uniform(*ends) for key, ends in ranges.items()}


def onset_mA(values: dict[str, float], stiffness_mT: float) -> float:
    """The current at which the torque makes up for the damping in such a field."""
    moment = 1e3 * values["magnetization"] * np.pi * 40e-9**2 * 2e-9
    return 3.0385e15 * moment * values["damping"] * stiffness_mT / values["efficiency"]


def swept(keys, rows, start, duration_ns: float) -> dict[str, np.ndarray]:
    """The rows (current, field) at which DOP853 has settled on an orbit."""
    device, found = load_study(keys).physics(), []
    for current, field in rows:
        magnets = Magnets(device.at(field_mT=field))
        (early,), state = magnets.frequencies(start, current, duration_ns)
        (late,), state = magnets.frequencies(state, current, duration_ns / 2)
        if abs(late - early) < 1e-3 * late and np.linalg.norm(magnets.rates(state, current)) > 0.5:
            found.append((current, field, late))
    names = ("current_mA", "field_mT", "frequency_GHz")
    return dict(zip(names, np.reshape(found, (-1, 3)).T, strict=True))


def film(random):
    """Kittel's resonance of a film that is magnetized in its plane."""
    v = drawn(random, magnetization=(300, 1500), in_plane_anisotropy_field=(2, 40))
    field = np.linspace(10, random.uniform(100, 400), 14)
    soft = field + v["in_plane_anisotropy_field"]
    frequency = GHZ_PER_MT * np.sqrt(soft * (soft + 1e6 * MU0 * v["magnetization"]))
    keys = study(v | {"damping": 0.01, "field_polar": 90})
    return keys, v, {"field_mT": field, "frequency_GHz": frequency / (1 + 0.01**2)}


def hard_axis(random):
    """A perpendicular film's resonance, as a field in its plane tilts it and then saturates it."""
    v = drawn(random, magnetization=(600, 1300), g_factor=(1.9, 2.3))
    net = random.uniform(100, 500)
    truth = {"anisotropy_field": net + 1e6 * MU0 * v["magnetization"], "g_factor": v["g_factor"]}
    field = net * np.append(np.linspace(0.1, 0.85, 7), np.linspace(1.15, 2, 7))
    square = np.where(field < net, net**2 - field**2, field * (field - net))
    frequency = 0.013996245 * v["g_factor"] * np.sqrt(square) / (1 + 0.01**2)
    keys = study(v | truth | {"damping": 0.01, "field_polar": 90})
    return keys, truth, {"field_mT": field, "frequency_GHz": frequency}


def out_of_plane(random):
    """An easy plane under a perpendicular polarizer, in two perpendicular fields."""
    v = drawn(random, magnetization=(500, 1400), efficiency=(0.2, 0.7), skew=(0.1, 0.6))
    v |= drawn(random, damping=(0.01, 0.03))
    pole = onset_mA(v, 1e6 * MU0 * v["magnetization"])
    rows = [(-pole * share, field) for field in (0, 60) for share in np.linspace(0.2, 0.7, 7)]
    keys = study(v)
    truth = {key: v[key] for key in ("magnetization", "efficiency", "skew")}
    return keys, truth, swept(keys, rows, (0.8, 0, 0.6), 8)


def clamshell(random):
    """An in-plane junction in three fields, whose clamshell opens into an out-of-plane orbit."""
    v = drawn(random, magnetization=(700, 1300), efficiency=(0.3, 0.7), damping=(0.01, 0.03))
    v |= drawn(random, anisotropy_field=(100, 500), skew=(0, 0.3))
    v |= {"in_plane_anisotropy_field": random.uniform(5, 30), "field_polar": 90}
    hard, rows = 1e6 * MU0 * v["magnetization"] - v["anisotropy_field"], []
    for field in random.uniform(0.8, 1.3) * np.array([60, 90, 120]):
        onset = onset_mA(v, field + v["in_plane_anisotropy_field"] + hard / 2) * (1 + v["skew"])
        rows += [(onset * share, field) for share in np.linspace(1.1, 1.9, 6)]
    keys = study(v | {"polarizer_polar": 90})
    truth = {key: v[key] for key in ("magnetization", "in_plane_anisotropy_field", "efficiency")}
    return keys, truth, swept(keys, rows, (0.8, 0.58, 0.15), 16)


KINDS = (film, hard_axis, out_of_plane, clamshell)


def case(kind, number: int):
    """A study, its true values, its noisy data and the guesses."""
    random, data = np.random.default_rng([KINDS.index(kind), number]), {"frequency_GHz": ()}
    while len(data["frequency_GHz"]) < 10:
        keys, truth, data = kind(random)
    exact = data["frequency_GHz"]
    noise = exact.mean() * 10 ** random.uniform(-3, -2)
    data["frequency_GHz"] = exact + noise * random.normal(size=len(exact))
    if number % 2:
        data["frequency_error_GHz"] = np.full(len(exact), noise)
    guess = {}
    for key, value in truth.items():
        one = PARAMETERS[key]
        guess[key] = float(np.clip(value * 10 ** random.uniform(-1, 1), one.low, one.high))
    return keys, truth, data, guess, np.sqrt(np.mean((data["frequency_GHz"] - exact) ** 2))


def outcome(keys, truth, data, guess, true_rms: float, starts: int) -> str:
    """The truth is found if the fit is as close as the true device, and no value belies it."""
    rows, tables = fitted(keys, data, guess, starts)
    quality = tables["fit_quality"].iloc[0]
    if isinstance(quality.misfit, str):
        return OUTCOMES[2 if quality.agreeing_starts else 1]
    is_off = any(abs(rows.value[key] - value) > 4 * rows.error[key] for key, value in truth.items())
    return OUTCOMES[3 if is_off or quality.rms_GHz > 1.1 * true_rms else 0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=14, help="of each kind")
    parser.add_argument("--first", type=int, default=100, help="the number of the first device")
    parser.add_argument("--starts", type=int, default=4)
    given, counts = parser.parse_args(), {kind: Counter() for kind in KINDS}
    for number in range(given.first, given.first + given.devices):
        for kind in KINDS:
            drawn_case, began = case(kind, number), time.process_time()
            found = outcome(*drawn_case, given.starts)
            seconds = time.process_time() - began
            counts[kind].update({found: 1, "seconds": seconds})
            print(f"{kind.__name__} {number}: {found}, in {seconds:.1f} s", flush=True)
    rows = [
        [kind.__name__, *(str(own[name]) for name in OUTCOMES), f"{own['seconds']:.0f}"]
        for kind, own in counts.items()
    ]
    print_table(["device", *OUTCOMES, "CPU seconds"], rows)
    total, count = sum(counts.values(), Counter()), len(KINDS) * given.devices
    return int(total[OUTCOMES[0]] < 0.95 * count or total[OUTCOMES[2]] >= 0.01 * count)


if __name__ == "__main__":
    sys.exit(main())
