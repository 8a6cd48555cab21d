"""A few turns of the steady motion. It is too little work for a job of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stnolib.engine import layout
from stnolib.engine.running import integrate
from stnolib.engine.scales import current_scales
from stnolib.methods.starts import run_from
from stnolib.methods.thresholds.onsets import rest_end
from stnolib.model import Array
from stnolib.model.system import Points, System, at

TURNS, SAMPLES = 20, 1280
_AT_ONCE = 64  # samples
_LIMIT_FACTOR = 0.25
_TILT = 0.3  # rad, off a fixed point
_PAST_THRESHOLD = np.array([1.02, 1.05, 1.1, 1.2, 1.35, 1.5, 2, 3])
_SCALES = np.geomspace(0.05, 20, 8)


def _settled(system: System, currents: Array, separation_nm: float) -> Array:
    first, points = np.zeros(len(currents), int), at(currents, separation_nm)
    return run_from(
        system, ["sweep-out"], first, points, limit_factor=_LIMIT_FACTOR, needs_means=False
    )


def _candidates(system: System, asked: Sequence[float], separation_nm: float) -> Iterator[Array]:
    if asked:
        yield np.array(asked)
    for sign in (1, -1):
        end = rest_end(system, separation_nm, sign)
        if not isinstance(end, str) and not end.is_open and end.position:
            yield _rounded(sign * end.position * _PAST_THRESHOLD)
    yield _rounded(
        current_scales(system, at(0.0, separation_nm))[0] * np.concatenate([-_SCALES, _SCALES])
    )


def _rounded(currents: Array) -> Array:
    return np.array([float(f"{current:.3g}") for current in currents])


def precessing_current(system: System, asked: Sequence[float], separation_nm: float) -> float:
    """The middle one of those that lock, or else that precess at all. Zero if none is found."""
    for currents in _candidates(system, asked, separation_nm):
        outcomes = _settled(system, currents, separation_nm)["outcome"]
        for wanted in (layout.PL, layout.AS, layout.SOLO):
            if len(found := currents[outcomes == wanted]):
                return float(found[len(found) // 2])
    return 0.0


def _sampled(system: System, state: Array, point: Points, interval: float) -> Array:
    """Each sample is a run of its own, since the study has compiled the kernel for those."""
    system = replace(system, tolerance=system.tolerance / 100)  # or the lines gain sidebands
    pieces, durations = [state], interval * np.arange(1, _AT_ONCE + 1)
    for _ in range(SAMPLES // _AT_ONCE):
        starts = np.repeat(pieces[-1][-1:], _AT_ONCE, axis=0)
        pieces.append(integrate(system, starts, point, duration=durations)["state"])
    return system.kind.surface.nearest(np.concatenate(pieces)[:SAMPLES])


def _tilted(system: System, state: Array) -> Array:
    surface = system.kind.surface
    across = np.cross(surface.normals(state), (0.48, 0.6, 0.64))
    return surface.nearest(
        state + np.tan(_TILT) * across / np.linalg.norm(across, axis=-1)[..., None]
    )


def motion(system: System, current_mA: float, separation_nm: float) -> list[dict[str, Any]]:
    """Each magnet's columns, after a slow rise of the current. One at rest is pushed first."""
    record, point = (
        _settled(system, np.array([current_mA]), separation_nm),
        at(current_mA, separation_nm),
    )
    state, outcome = record["state"], record["outcome"][0]
    if outcome == layout.FAILED:
        return []
    shared = point | {"connection": system.connection, "outcome": layout.OUTCOMES[outcome]}
    if outcome == layout.OUTSIDE:
        nothing = dict.fromkeys(("mx", "my", "mz", "f_GHz"), np.nan) | {"time_ns": np.zeros(1)}
        return [shared | nothing | {"reason": layout.REASONS[record["reason"][0]]}] * len(state[0])
    speeds = np.abs(record["velocity"][0]) * (record["precesses"][0] == 1)
    pace = speeds.max()
    if not pace:
        state = _tilted(system, state) if outcome == layout.S else state
        pace = max(np.linalg.norm(system.flow(point)(state), axis=-1).max() / _TILT, 1e-3)
    interval = 2 * np.pi * TURNS / (pace * SAMPLES)
    moments, device = _sampled(system, state, point, interval), system.device
    unit = np.nan if outcome == layout.UNRESOLVED else device.frequency_unit_GHz
    shared |= {"time_ns": interval * np.arange(SAMPLES) / device.rate_per_ns, "reason": None}
    return [
        shared | dict(zip(("mx", "my", "mz"), own.T.round(6), strict=True)) | {"f_GHz": f * unit}
        for own, f in zip(moments.swapaxes(0, 1), speeds, strict=True)
    ]
