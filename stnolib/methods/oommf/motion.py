"""What a record of the magnets' mean moments shows: the outcome, and whether it is steady."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from stnolib.model import Array

_TURNS = 0.05  # the least rms amplitude of a magnet that turns, as for the model
_STILL = 0.002
_FEWEST_TURNS = 3  # in each third of the record
# By how much the thirds of a steady record may differ. A beat makes them differ more.
_FREQUENCY, _AMPLITUDE, _TEXTURE, _ANGLE, _BEATING = 0.003, 0.01, 0.03, 0.03, 3


@dataclass(frozen=True)
class Motion:
    outcome: str  # S, solo, PL, AS, or unresolved
    reason: str
    f_GHz: Array  # of each magnet, and 0 if it does not turn. If unresolved, it is only a guide
    uniformity: Array  # the mean size of ⟨m⟩
    mean: Array  # [magnet, axis]


def _taper(count: int) -> Array:
    """Weights under which a mean forgets where in a turn the record begins."""
    weights = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 4
    return weights / weights.sum()


def _mean(values: Array) -> Array:
    return np.tensordot(_taper(len(values)), values, 1)


def _of_thirds(values: Array) -> Array:
    return np.array([_mean(part) for part in np.array_split(values, 3)])


def _phase(m: Array) -> Array:
    """Of one magnet, about its orbit's own axis."""
    m = m - _mean(m)
    axis = np.cross(m[:-1], m[1:]).sum(axis=0)
    along = np.linalg.svd(m, full_matrices=False)[2][0]
    across = np.cross(axis, along)
    return np.unwrap(np.arctan2(m @ across / (np.linalg.norm(across) + 1e-300), m @ along))


def _locking(phases: Array) -> str:
    """PL if all keep in step, AS if some two slip again and again, else nothing."""
    differences = [one - other for one, other in combinations(phases.T, 2)]
    slips = [np.abs(np.diff(_of_thirds(each))) for each in differences]
    if any(slip.min() > 2 * np.pi for slip in slips):
        return "AS"
    # An angle that creeps on at one pace, however slowly, is not locked.
    holds = (late < max(early / 2, _ANGLE / 100) and early < _ANGLE for early, late in slips)
    return "PL" if all(holds) else ""


def motion_of(m: Array, interval_ns: float, scale: Array | float = 1.0) -> Motion:
    """From m[time, magnet, axis]. `scale` is the swing of ⟨m⟩ at the model's amplitude of 1."""
    size = np.linalg.norm(m, axis=-1)
    squares = [((part - _mean(part)) ** 2).sum(axis=-1) for part in np.array_split(m, 3)]
    amplitude = np.sqrt([_mean(each) for each in squares]) / scale
    phases = np.column_stack([_phase(m[:, n]) for n in range(m.shape[1])])
    f = _of_thirds(np.diff(phases, axis=0)) / (2 * np.pi * interval_ns)
    turns = amplitude[-1] > _TURNS
    f_GHz = np.where(turns, np.abs(_mean(np.diff(phases, axis=0))) / (2 * np.pi * interval_ns), 0)

    def result(outcome: str, reason: str = "") -> Motion:
        return Motion(outcome, reason, f_GHz, _mean(size), _mean(m))

    if not turns.any():
        is_fading = (amplitude[2] < 0.98 * amplitude[1]) & (amplitude[1] < amplitude[0])
        # Below this, what is left is the solver's own noise.
        if ((is_fading & (amplitude[2] < _STILL)) | (amplitude.max(axis=0) < _STILL / 20)).all():
            return result("S")
        return result("unresolved", "a small motion has neither died nor grown")
    if (f[:, turns] * interval_ns * len(m) / 3 < _FEWEST_TURNS).any():
        return result("unresolved", "it has made too few turns")
    outcome = "solo" if turns.sum() == 1 else _locking(phases[:, turns])
    slack, texture = _BEATING if outcome == "AS" else 1, 1 - _of_thirds(size)
    changes = {
        "frequency": np.ptp(f[:, turns], axis=0) > slack * _FREQUENCY * f_GHz[turns],
        "amplitude": np.ptp(amplitude, axis=0) > slack * _AMPLITUDE * amplitude[-1] + 1e-4,
        "uniformity": np.ptp(texture, axis=0) > slack * _TEXTURE * texture[-1] + 1e-4,
    }
    for name, is_changing in changes.items():
        if is_changing.any():
            return result("unresolved", f"its {name} still changes")
    return result(outcome) if outcome else result("unresolved", "it neither locks nor slips")
