"""From the noisy runs of one point and start to their means and errors."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from stnolib.analyses.thermal.lines import Line, Spectra
from stnolib.model import Array

# Each spectrum's name in `thermal_spectra`, and in the names of columns.
SIGNALS = {"1": "1", "2": "2", "sum": "_sum"}
_AVERAGED = ("locked_share", "slips_per_ns", "turning_share1", "turning_share2", "mz1", "mz2")
_SIGNIFICANCE = 0.01


def _mean(name: str, values: Array) -> dict[str, float]:
    """Null if any run is: those that cannot tell are no fair sample to leave out."""
    mean = values.mean() if len(values) else math.nan
    spread = (values - values[0]).std(ddof=1) if len(values) > 1 else math.nan
    return {name: float(mean), f"{name}_error": float(spread / math.sqrt(max(len(values), 1)))}


def _finite(runs: Mapping[str, Array]) -> dict[str, Array]:
    return {name: values[~runs["failed"]] for name, values in runs.items()}


def _sizes(runs: Mapping[str, Array]) -> list[Array]:
    """Frequencies along each oscillator's mean sense, so that a random walk averages to zero."""
    return [runs[name] * math.copysign(1, runs[name].sum()) for name in ("f1_GHz", "f2_GHz")]


def spectra_of(runs: Mapping[str, Array]) -> dict[str, Spectra]:
    """Empty if every run has failed."""
    edges, power = (runs[name][~runs["failed"]] for name in ("edges", "power"))
    pairs = zip(SIGNALS, np.hsplit(edges, 3), np.hsplit(power, 3), strict=True)
    return {signal: Spectra(*arrays) for signal, *arrays in pairs if len(edges)}


def summary(
    every: Mapping[str, Array], spectra: Mapping[str, Spectra], duration_ns: float, is_noisy: bool
) -> dict[str, Any]:
    runs, resolution = _finite(every), every["resolution_GHz"][0]
    one, two = _sizes(runs)
    row: dict[str, Any] = {
        "runs": len(one),
        "failed_runs": int(every["failed"].sum()),
        "resolution_MHz": 1e3 * resolution,
    } | {name: every[name][0] for name in ("start", "noiseless_outcome", "step_ns")}
    row |= _mean("f1_GHz", one) | _mean("f2_GHz", two) | _mean("mismatch_MHz", 1e3 * (two - one))
    for name in _AVERAGED:
        row |= _mean(name, runs[name])
    if is_noisy and len(one) > 1:
        # Runs that count no slip agree, but do not prove that there is none.
        least = 1 / (len(one) * duration_ns)
        row["slips_per_ns_error"] = max(row["slips_per_ns_error"], least)

    # Noise also turns a resting moment round, but in either sense alike.
    net = {i: abs(runs[f"f{i}_GHz"].sum()) for i in "12"}
    wanders = {i: net[i] < runs[f"turns{i}_per_ns"].sum() / 2 for i in "12"}
    stopped = {i: wanders[i] or row[f"turning_share{i}"] < 0.5 for i in "12"}
    if any(stopped.values()):
        row |= {"slips_per_ns": math.nan, "slips_per_ns_error": math.nan}
    if any(wanders.values()):
        row |= _mean("locked_share", np.zeros(len(one)))
    stopped["sum"] = all(stopped.values())
    for signal, end in SIGNALS.items():
        line = Line("failed" if not spectra else "stopped" if stopped[signal] else "unresolved")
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
    if any(runs["noiseless_outcome"][0] == "unresolved" for runs in starts):
        return unknown
    if len(starts) == 1:
        return unknown | {"hysteresis": "absent"}
    first, second = ([runs[f"noiseless_f{i}_GHz"][0] for i in "12"] for runs in starts)
    gap = np.subtract(second, first)
    # Noise shifts both frequencies together far more than it parts them.
    both_turn = min(*first, *second) > 0
    along = np.array([-1.0, 1.0]) if both_turn else gap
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
