"""The pendulum's numbers at each point. A detuning is the first frequency less the second."""

from typing import Any

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.engine.layout import REASONS
from stnolib.methods.phases import source
from stnolib.methods.phases.averaging import ANGLES, at_angles
from stnolib.methods.phases.orbits import Orbits
from stnolib.methods.phases.pair import Pair
from stnolib.methods.states.records import passed_limit
from stnolib.model import Array, Device
from stnolib.model.system import Points, System, at

_NO_PULL = "to first order the two do not pull on each other's phase"
_LEAST_HYSTERESIS = 0.005  # of the hold range
_LEAST_RINGING = 0.01  # of the damping. Two equal decay rates can split by rounding
_NEAR = np.cos(np.pi / 4)  # to being in phase, or in antiphase
_FIRST = np.zeros(1, int)
_TEXTS = ("status", "reason", "locks_in")
_NUMBERS = (
    *(
        f"{name}{n}{unit}"
        for n in (1, 2)
        for name, unit in (("f", "_MHz"), ("relaxation", "_MHz"), ("nonlinearity", ""))
    ),
    *(f"{name}_{end}_MHz" for name in ("hold", "capture") for end in ("low", "high")),
    *(f"{name}_MHz" for name in ("detuning", "pull", "damping", "ringing")),
    *("locked_angle_rad", "tuned_angle_rad", "locks", "can_slip", "has_hysteresis"),
    *("frequency_GHz", "foretold_error_percent"),
)


def pair_at(system: System, point: Points, order: int) -> Pair:
    """A lone oscillator's partner is the source, at its free frequency."""
    return Pair.of(system, point) if system.count == 2 else source.driven(system, point, order)


def _nonlinearity(orbit: Orbits) -> float:
    """ν: how far along the orbit a step across it ends up. Above 0 if a larger orbit is faster."""
    path, along, across = orbit.path[0], orbit.along[0], orbit.across[0]
    outward = np.sign(np.sum(across * (path - path.mean(axis=0)))) or 1.0
    return outward * orbit.shift[0] / orbit.damping[0] * np.sqrt(np.sum(along**2) / len(along))


def _mutual_ranges(system: System, pair: Pair) -> source.Ranges:
    """Those of the second's frequency, if nothing else changed with it."""
    if reason := str(pair.orbits[0].reason[0] or pair.orbits[1].reason[0]):
        return source.Ranges(reason)
    if pair.width[0] < 1e-8 * pair.omega[0, 0]:
        return source.Ranges(_NO_PULL)
    # Far from its lock a pair does not warn, but the numbers here are those of the lock.
    centred = pair.at(_FIRST, pair.omega[:, 1] + pair.force[:, 0].real)
    reason, error = str(centred.reason[0]), pair.error[0] / pair.width[0]
    if system.kind.limits and not reason:
        reason = REASONS[passed_limit(system.kind, pair.pushes[0].nearness)[0]]
    is_stable = pair.exponents(ANGLES[None])[0].real < 0
    if reason or not is_stable.any():
        return source.Ranges(reason or "no lock is stable", error=error)
    held = pair.omega[0, 1] + at_angles(pair.force[0])[is_stable]
    held = held[source.widest(ANGLES[is_stable, None], held)]
    hold = held.min(), held.max()
    return source.Ranges(
        "", hold, source.captured(pair.networks, hold, pair.tolerance), error=error
    )


def _phase_in_words(tuned: Pair) -> str:
    force = at_angles(tuned.force[0])
    wells = ANGLES[(force > 0) & (np.roll(force, -1) <= 0)]
    cosines = np.cos(wells[tuned.exponents(wells[None])[0].real < 0])
    is_in, is_anti = (cosines > _NEAR).any(), (cosines < -_NEAR).any()
    words = ["either", "phase", "antiphase", "between"]
    return str(np.select([is_in and is_anti, is_in, is_anti, len(cosines) > 0], words, ""))


def _of_ranges(pair: Pair, ranges: source.Ranges, order: int, MHz: float) -> dict[str, Any]:
    """What is the same at every detuning."""
    tuned, row = pair.at(_FIRST, pair.omega[:, 0]), dict[str, Any]()
    for name in ("hold", "capture"):
        high, low = MHz * (pair.omega[0, 0] - np.array(getattr(ranges, name)))
        row |= {f"{name}_low_MHz": low, f"{name}_high_MHz": high}
    return row | {
        "pull_MHz": MHz * pair.width[0] / 2,
        "has_hysteresis": np.ptp(ranges.capture) < (1 - _LEAST_HYSTERESIS) * np.ptp(ranges.hold),
        "tuned_angle_rad": tuned.locks.angle[0] if tuned.locks.exponent[0].real < 0 else np.nan,
        "locks_in": _phase_in_words(tuned) if order == 1 else "",
    }


def _of_locks(pair: Pair, MHz: float) -> Columns:
    locks = pair.can_lock()
    angle = np.nan_to_num(pair.locks.angle)[:, None]
    slope = at_angles(pair.pushes[0].phase - pair.pushes[1].phase, angle, 1)[:, 0]
    damping = pair.damping.mean(axis=1) - slope
    ringing = np.abs(pair.modes(angle)[:, 0].imag).max(axis=1)
    numbers = {
        "locked_angle_rad": angle[:, 0],
        "damping_MHz": MHz * damping,
        "ringing_MHz": MHz * ringing * (ringing > _LEAST_RINGING * damping),
    }
    shown = {name: np.where(locks, values, np.nan) for name, values in numbers.items()}
    return shown | {"locks": locks, "can_slip": pair.can_slip()}


def _rows(system: System, point: Points, order: int, frequencies: Array) -> dict[str, Any]:
    MHz, pair = 1e3 * float(system.device.frequency_unit_GHz), pair_at(system, point, order)
    rows: dict[str, Any] = {"frequency_GHz": frequencies} if len(frequencies) else {}
    for n, orbit in enumerate(pair.orbits[: system.count], 1):
        if not orbit.reason[0]:
            rows[f"f{n}_MHz"] = MHz * orbit.omega[0]
            rows[f"relaxation{n}_MHz"] = MHz * orbit.damping[0] / 2
            rows[f"nonlinearity{n}"] = _nonlinearity(orbit)
    if system.count == 2:
        ranges, detuned = _mutual_ranges(system, pair), pair
    else:
        ranges = source.locking_ranges(system, point, order, pair.orbits[0])
        omega = 1e3 * frequencies / (order * MHz) if len(frequencies) else pair.omega[:, 0]
        detuned = pair.at(np.zeros(len(omega), int), omega)
        # The ranges have judged the push, for every detuning.
        detuned.reason = np.full(len(omega), "")
        rows.setdefault("frequency_GHz", 1e-3 * order * rows.get("f1_MHz", np.nan))
    if not any(orbit.reason[0] for orbit in pair.orbits):
        rows["detuning_MHz"] = MHz * (detuned.omega[:, 0] - detuned.omega[:, 1])
    rows |= {"reason": ranges.reason, "foretold_error_percent": 100 * ranges.error}
    if ranges.reason:
        return rows | {"status": "outside"}
    return (
        rows | _of_ranges(pair, ranges, order, MHz) | _of_locks(detuned, MHz) | {"status": "found"}
    )


@each_device
def compute(
    device: Device, points: Columns, *, connection: str, tolerance: float, frequencies: list[float]
) -> Columns:
    system, count = System(device, "", connection, tolerance).strict(), max(len(frequencies), 1)
    cells = [
        _rows(
            system,
            at(points["current_mA"][[n]], points["separation_nm"][n]),
            order,
            np.array(frequencies),
        )
        for n, order in enumerate(points["order"].tolist())
    ]
    blanks: dict[str, Any] = dict.fromkeys(_NUMBERS, np.nan) | dict.fromkeys(_TEXTS, "")
    columns = {
        name: np.concatenate(
            [np.broadcast_to(each.get(name, blank), count) for each in cells]
        ).astype(type(blank))
        for name, blank in blanks.items()
    }
    return {"cell": np.repeat(np.arange(len(cells)), count)} | columns
