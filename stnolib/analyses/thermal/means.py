"""From the noisy runs of one point and start to their means and errors."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from stnolib.analyses.thermal.lines import Line, Spectra
from stnolib.model import Array

_SLIPS = ("slips_per_ns", "source_slips_per_ns")
_AVERAGED = ("locked_share", *_SLIPS, "power_nW", "past_limit_share")
_AVERAGED_FOR_EACH = ("turning_share", "mz", "squared_amplitude")
_TURNS_PER_HOP = 4.0  # that may be miscounted before the axis has followed
_SIGNIFICANCE = 0.01


def _mean(name: str, values: Array) -> dict[str, float]:
    """Null if any run is: those that cannot tell are no fair sample to leave out."""
    mean = values.mean() if len(values) else math.nan
    spread = (values - values[0]).std(ddof=1) if len(values) > 1 else math.nan
    return {name: float(mean), f"{name}_error": float(spread / math.sqrt(max(len(values), 1)))}


def coherence(name: str, phasors: Array) -> dict[str, float]:
    """|⟨exp(iΔφ)⟩| and its error, from each run's mean of exp(iΔφ).

    The scatter of a mean adds its variance to its squared size, so that is taken off.
    """
    if not len(phasors):
        return _mean(name, phasors.real)
    mean = phasors.mean()
    excess = phasors.var(ddof=1) / len(phasors) if len(phasors) > 1 else 0.0
    size = np.sqrt(np.clip(abs(mean) ** 2 - excess, 0, 1))
    return _mean(name, (phasors * np.exp(-1j * np.angle(mean))).real) | {name: float(size)}


def _finite(runs: Mapping[str, Array]) -> dict[str, Array]:
    return {name: values[~runs["failed"]] for name, values in runs.items()}


def _signals(runs: Mapping[str, Array]) -> list[str]:
    """Each spectrum's name in `thermal_spectra`."""
    return sorted(name.removeprefix("edges_") for name in runs if name.startswith("edges_"))


def _oscillators(runs: Mapping[str, Array]) -> list[str]:
    return [name[1] for name in sorted(runs) if re.fullmatch(r"f\d_GHz", name)]


def _ending(signal: str) -> str:
    """Of the names of its line's columns."""
    return signal if signal.isdigit() else f"_{signal}"


def _sizes(runs: Mapping[str, Array]) -> list[Array]:
    """Frequencies along each oscillator's mean sense, so that a random walk averages to zero."""
    signed = (runs[f"f{i}_GHz"] for i in _oscillators(runs))
    return [f * math.copysign(1, f.sum()) for f in signed]


def spectra_of(runs: Mapping[str, Array]) -> dict[str, Spectra]:
    """Empty if every run has failed."""
    return {
        signal: Spectra(
            *(runs[f"{part}_{signal}"][~runs["failed"]] for part in ("edges", "spectrum"))
        )
        for signal in _signals(runs)
        if not runs["failed"].all()
    }


def summary(
    every: Mapping[str, Array], spectra: Mapping[str, Spectra], duration_ns: float, is_noisy: bool
) -> dict[str, Any]:
    """It leaves out what the device does not have."""
    if every["noiseless_outcome"][0] == "outside":
        words = ["noiseless_outcome", *(f"line{_ending(signal)}" for signal in _signals(every))]
        counts = {"runs": 0, "failed_runs": 0, "reason": every["noiseless_reason"][0]}
        return dict.fromkeys(words, "outside") | counts
    runs, resolution = _finite(every), every["resolution_GHz"][0]
    sizes, count = _sizes(runs), len(runs["failed"])
    row: dict[str, Any] = {
        "runs": count,
        "failed_runs": int(every["failed"].sum()),
        "resolution_MHz": 1e3 * resolution,
    } | {name: every[name][0] for name in ("start", "noiseless_outcome", "step_ns")}
    each = (name + i for name in _AVERAGED_FOR_EACH for i in _oscillators(runs))
    for name in runs.keys() & {*_AVERAGED, *each}:
        row |= _mean(name, runs[name])
    if len(sizes) > 1:
        row |= _mean("mismatch_MHz", 1e3 * (sizes[1] - sizes[0]))
    hops = {i: runs[f"hops{i}_per_ns"].sum() / max(count, 1) for i in _oscillators(runs)}
    row["hops_per_ns"], wanders, stopped = sum(hops.values()), {}, {}
    for i, size in zip(hops, sizes, strict=True):
        row |= _mean(f"f{i}_GHz", size)
        doubt = _TURNS_PER_HOP * hops[i]
        of_two = {"mismatch_MHz": 1e3, "slips_per_ns": 1} if i in "12" else {}
        for name, unit in {f"f{i}_GHz": 1, "source_slips_per_ns": 1, **of_two}.items():
            if name in row:
                row[f"{name}_error"] += unit * doubt
        # Noise also drives a moment at rest round its axis, but in either sense alike.
        wanders[i] = size.sum() - count * doubt < runs[f"turns{i}_per_ns"].sum() / 2
        stopped[i] = wanders[i] or row[f"turning_share{i}"] < 0.5
    compared = list(hops)[:2]  # in a stack too
    for name, whose in zip(_SLIPS, (compared, hops), strict=True):
        if any(stopped[i] for i in whose):
            row |= {name: math.nan, f"{name}_error": math.nan}
        elif is_noisy and count > 1:
            # Runs that count no slip agree, but do not prove that there is none.
            row[f"{name}_error"] = np.maximum(row[f"{name}_error"], 1 / (count * duration_ns))
    # Two magnets at rest keep their angles too, which is no coherence.
    if not any(stopped[i] for i in compared):
        row |= coherence("coherence", runs["cosine"] + 1j * runs["sine"])
        if "uncoupled_sine" in runs and count and runs["uncoupled_turning_share"].mean() >= 0.5:
            phasors = runs["uncoupled_cosine"] + 1j * runs["uncoupled_sine"]
            row |= coherence("uncoupled_coherence", phasors)
    can_lock = len(sizes) > 1 or np.isfinite(runs["slips_per_ns"]).any()
    if can_lock and any(wanders[i] for i in compared):
        row |= _mean("locked_share", np.zeros(count))
    for signal in _signals(runs):
        end, is_stopped = _ending(signal), stopped.get(signal, all(stopped.values()))
        line = Line("failed" if not spectra else "stopped" if is_stopped else "unresolved")
        if line.status == "unresolved" and is_noisy:
            line = spectra[signal].line(round(duration_ns * resolution))
        row |= {
            f"line{end}": line.status,
            f"linewidth{end}_MHz": 1e3 * resolution * line.width,
            f"linewidth{end}_MHz_error": 1e3 * resolution * line.width_error,
            f"core_share{end}": line.core_share,
        }
    return row


def memory(starts: list[dict[str, Array]], is_noisy: bool) -> dict[str, Any]:
    """How much of the gap between the two starts' noiseless frequencies is left under noise."""
    from scipy.special import stdtrit

    unknown = {"memory": math.nan, "memory_error": math.nan, "hysteresis": "unresolved"}
    if starts[0]["noiseless_outcome"][0] == "outside":
        return unknown | {"hysteresis": "outside"}
    if any(runs["noiseless_outcome"][0] == "unresolved" for runs in starts):
        return unknown
    if len(starts) == 1:
        return unknown | {"hysteresis": "absent"}
    first, second = (
        [runs[f"noiseless_f{i}_GHz"][0] for i in _oscillators(runs)] for runs in starts
    )
    gap = np.subtract(second, first)
    # Noise shifts both frequencies together far more than it parts them.
    has_mismatch = min(*first, *second) > 0 and np.ptp(gap) > 1e-3 * np.abs(gap).max()
    along = np.array([-1.0, 1.0]) if has_mismatch and len(gap) == 2 else gap
    if not along @ gap:
        return unknown
    one, two = (
        _mean("x", (along[:, None] * _sizes(_finite(runs))).sum(axis=0) / (along @ gap))
        for runs in starts
    )
    share, error = two["x"] - one["x"], math.hypot(one["x_error"], two["x_error"])
    fewest = min(int((~runs["failed"]).sum()) for runs in starts)
    margin = stdtrit(fewest - 1, 1 - _SIGNIFICANCE) * error if is_noisy else 0.0
    verdict = "unresolved"
    if share - margin > 0.5:
        verdict = "survives"
    elif share + margin < 0.5:
        verdict = "lost"
    return {"memory": share, "memory_error": error, "hysteresis": verdict}
