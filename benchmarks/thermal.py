"""Thermal noise: closed forms, the step and the stated errors, then the speed against cmtj."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np
from measuring import CONFIG, print_table

from stnolib import load_study
from stnolib.analyses.thermal.means import spectra_of, summary
from stnolib.analyses.thermal.sampling import sampling_of
from stnolib.analyses.thermal.worker import noisy_runs, point_at, streams_of
from stnolib.model.system import System

PAPER = load_study(CONFIG / "thermal.yaml").physics()
SOFTER = replace(PAPER, demagnetization="disc").at(
    anisotropy_kJ_per_m3=200, field_mT=50, damping=0.05
)
FAR_NM = 1e5
CASE = (300.0, -0.5, 20.0)  # K, mA, nm
DURATION_NS, RUNS = 500.0, 32
OUR_FACTORS = (2.8, 2.0, 1.4, 1.0)
CMTJ_STEPS = (0.56, 0.4, 0.28, 0.2, 0.14, 0.1)
CMTJ_SAMPLING = 4.0  # in reduced time: less than half a turn
COMPARED = ("f1_GHz", "f2_GHz", "mz1", "mz2")
ALLOWED = 3.0  # standard errors


def runs_at(device, place, duration_ns, count, seed=0, step_factor=1.0):
    point = point_at(System(device), *place)
    sampling = sampling_of(point)
    sampling = sampling._replace(step=step_factor * sampling.step)
    timing = point.timing(sampling, duration_ns * device.rate_per_ns)
    streams = streams_of(seed, [], np.arange(count))
    runs = noisy_runs(point, sampling, timing, point.starts[0], streams)
    labels = {"start": "", "noiseless_outcome": "", "step_ns": timing.step / device.rate_per_ns}
    return runs | {name: np.full(count, label) for name, label in labels.items()}


def means_of(runs, duration_ns):
    return summary(runs, spectra_of(runs), duration_ns, True)


def shown(row, name):
    return f"{row[name]:.5g} ± {row[f'{name}_error']:.2g}"


def lone_widths():
    rows = []
    for name, device, kelvin, duration_ns in (
        ("paper", PAPER, 0.2, 1e5),
        ("softer", SOFTER, 5, 2e4),
    ):
        alpha, k, _ = device.discs.layer
        p0, _, damping = device.discs.orbit("parallel", -0.5)
        diffusion = (
            2 * device.magnets.theta(kelvin) * k**2 * alpha * (1 - p0[0] ** 2) / damping[0] ** 2
        )
        width = 1e3 * diffusion * device.frequency_unit_GHz
        row = means_of(runs_at(device, (kelvin, -0.5, FAR_NM), duration_ns, 32), duration_ns)
        rows.append(
            [f"{name}, k = {k:.2f}", f"{kelvin:g}", f"{width:.4g}", shown(row, "linewidth1_MHz")]
        )
    print_table(["lone oscillator", "K", "Lorentzian width (MHz)", "measured"], rows)


def steps_and_errors():
    """Returns the means at half the step."""
    seeds = [runs_at(PAPER, CASE, DURATION_NS, RUNS, seed) for seed in range(32)]
    each = [means_of(runs, DURATION_NS) for runs in seeds]
    pooled = {name: np.concatenate([runs[name] for runs in seeds]) for name in seeds[0]}
    full = means_of(pooled, DURATION_NS)
    half = means_of(runs_at(PAPER, CASE, DURATION_NS, 1024, 99, 0.5), DURATION_NS)
    rows = []
    for name in ("f1_GHz", "f2_GHz", "mz1", "slips_per_ns", "locked_share", "linewidth1_MHz"):
        scatter = np.std([row[name] for row in each], ddof=1)
        stated = np.mean([row[f"{name}_error"] for row in each])
        rows.append([name, shown(full, name), shown(half, name), f"{scatter / stated:.2f}"])
    head = "{:g} K, {:g} mA, {:g} nm".format(*CASE)
    print_table([head, "1024 runs", "at half the step", "scatter of 32 seeds / stated error"], rows)
    return half


def ours(step_factor):
    runs = runs_at(PAPER, CASE, DURATION_NS, RUNS, 100, step_factor)
    return runs["step_ns"][0] * PAPER.rate_per_ns, np.array([runs[name] for name in COMPARED]).T


def theirs(step):
    import cmtj
    from peers.problem import Problem, azimuth_gained
    from peers.with_cmtj import LAYERS, advance, junction

    problem, rows = Problem(PAPER, DURATION_NS, CASE[2]), []
    for run in range(RUNS):
        pair = junction(problem, CASE[1])
        for index, layer in enumerate(LAYERS):
            pair.setLayerTemperatureDriver(layer, cmtj.constantDriver(CASE[0]))
            pair.setLayerSeed(layer, 1 + 2 * run + index)
        advance(pair, problem, 20 / PAPER.discs.damping, step, 20 / PAPER.discs.damping)
        m = advance(pair, problem, problem.duration, step, CMTJ_SAMPLING)
        f = azimuth_gained(m[..., 0], m[..., 1])[-1] / (2 * math.pi * DURATION_NS)
        rows.append([*f, *m[..., 2].mean(axis=0)])
    return step, np.array(rows)


def largest_unbiased(name, solve, settings, reference, rows):
    """The CPU time at the first setting whose means all agree with the reference."""
    for setting in settings:
        began = time.thread_time()
        step, values = solve(setting)
        seconds = time.thread_time() - began
        errors = values.std(axis=0, ddof=1) / math.sqrt(RUNS)
        bias = np.abs(values.mean(axis=0)) - [abs(reference[c]) for c in COMPARED]
        worst = np.max(np.abs(bias) / np.hypot(errors, [reference[f"{c}_error"] for c in COMPARED]))
        rows.append(
            [name, f"{step:.2f}", f"{1e3 * errors[0]:.1f}", f"{worst:.1f}", f"{seconds:.3f}"]
        )
        if worst < ALLOWED:
            return seconds
    return math.nan


def speed(reference):
    try:
        import cmtj  # noqa: F401
    except ImportError:
        print("cmtj is not installed, so the comparison of speed is skipped.")
        return
    rows = []
    search = partial(largest_unbiased, reference=reference, rows=rows)
    peer = search("cmtj", theirs, CMTJ_STEPS)
    largest = search("stnolib", ours, OUR_FACTORS)
    default = search("stnolib, its own step", ours, [1.0])
    print_table(["tool", "step", "error of f1 (MHz)", "worst bias / error", "CPU seconds"], rows)
    print(
        f"For {RUNS} runs of {DURATION_NS:g} ns, cmtj takes {peer / largest:.0f} times as long "
        f"(target: 100), each at its largest step with f and m_z within {ALLOWED:g} errors, and "
        f"{peer / default:.0f} times as long as stnolib at its own step. Only stnolib's time "
        "includes spectra and slips."
    )


if __name__ == "__main__":
    lone_widths()
    speed(steps_and_errors())
