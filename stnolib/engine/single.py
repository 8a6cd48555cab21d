"""Which runs may take their steps in single precision, and which of those must be repeated.

Each decision uses a run's own numbers. benchmarks/accuracy.py tests the constants.
"""

import numpy as np

from stnolib.engine import layout, pace
from stnolib.engine.cache import target_cpu
from stnolib.model import Array
from stnolib.model.flow import Flow
from stnolib.model.system import REFERENCE_TOLERANCE, System

_WEAKEST_LINK, _WEAKEST_DAMPING = 3e-5, 0.005  # in k², and outright
_STRONGEST_LINK = 0.02  # in k². A dragged oscillator then gains under π on its frame in two steps.
_ROUNDING = 3e-7  # of m_z in a step, with a margin
_SLOW, _LONGEST = 100.0, 1500.0  # damping times


def suits(system: System, flow: Flow, runs: Array) -> Array:
    """Whether rounding is small beside the damping and each coupling.

    Beyond the paper's discs, only timed runs gain: too many others are repeated.
    """
    # The constants were measured on magnets side by side, and on kinds in a co-rotating frame.
    if system.device.is_stack or not system.kind.can_corotate:
        return np.zeros(len(runs), bool)
    damping = runs["relaxation"] / runs["stiffness"] * ~runs["tracks_axes"] * (runs["omega"] == 0)
    damping = damping if flow.surface.is_flat else flow.coefficients["alpha"].min(axis=-1)
    least = _WEAKEST_LINK * runs["stiffness"] ** 2
    return (
        (system.centres is None and system.tolerance >= REFERENCE_TOLERANCE)
        & (damping >= _WEAKEST_DAMPING)
        & ((runs["link"] > least) | (system.count == 1))
        & (runs["needs_confirming"] | (runs["link"] < _STRONGEST_LINK * runs["stiffness"] ** 2))
        & ((runs["source_link"] > least) | (runs["source_link"] == 0))
        & (~runs["needs_confirming"] | (runs["duration"] > 0))
    )


def banks() -> int:
    """Of lanes. A register of 512 bits holds two in single precision."""
    return 2 if "+avx512f" in target_cpu()[1].split(",") else 1


def attempt(runs: Array) -> Array:
    """The runs as single precision tries them. It leaves the slowest to double."""
    runs = runs.copy()
    runs["is_single_precision"] = True
    runs["time_limit"] = np.minimum(runs["time_limit"], _LONGEST / runs["relaxation"])
    return runs


def in_doubt(system: System, flow: Flow, runs: Array, oscillators: Array) -> Array:
    """Those that are unclear, or whose frequency rounding may have moved.

    Scaling a rounded m back to its sphere pushes m_z a little, against the rate that restores the
    orbit. Only the pendulum's z is not scaled. A run that is slow to settle is the more sensitive.
    """
    c, z = flow.c, oscillators["mz"]
    shift = np.full(z.shape, _ROUNDING)
    if flow.surface.is_flat:  # Rounding scales the amplitude, against its relaxation.
        shift *= (runs["steps"] / runs["time"] / runs["relaxation"])[:, None]
    elif system.is_full:
        general = runs["relaxation"][:, None]
        is_slow = (runs["time"] - runs["ramp_time"]) * runs["relaxation"] > _SLOW
        reach = np.where((is_slow & (runs["duration"] == 0))[:, None], 1.0, z)
        with np.errstate(divide="ignore", invalid="ignore"):
            restoring = np.where(runs["tracks_axes"][:, None], general, pace.rates(c, z)[3])
            shift *= np.abs(reach / restoring) * (runs["steps"] / runs["time"])[:, None]
    is_moved = runs["stiffness"][:, None] * shift > system.tolerance * np.abs(
        oscillators["velocity"]
    )
    is_unclear = np.isin(runs["outcome"], (layout.UNRESOLVED, layout.FAILED))
    is_unclear |= ~runs["is_converged"] & (runs["duration"] == 0)
    return is_unclear | (is_moved & (oscillators["precesses"] == 1)).any(axis=1)
