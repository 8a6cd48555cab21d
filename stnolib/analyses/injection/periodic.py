"""A lock as a fixed point of the map over one of its periods.

That shows what runs are too slow for: a very narrow range, and a swing that grows from nothing.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stnolib.engine import layout
from stnolib.engine.judge import TURN
from stnolib.engine.running import Batch, trace
from stnolib.methods.rest import distance
from stnolib.methods.runs import run
from stnolib.methods.thresholds.following import HOLD_TIME
from stnolib.model import Array
from stnolib.model.system import Points, System, chosen

_TOLERANCE, _DIFFERENCE = 1e-8, 1e-5
_KICK = 0.01  # rad
_GROWTHS = 8.0  # by a factor of e, before a swing has shown where it leads
_PHASES, _MOST_SHOTS, _CLOSED, _FARTHEST = 32, 12, 1e-7, 0.3
# The phase's rate over the next slowest. A pendulum has hysteresis only well beyond 1.
_OVERDAMPED = 0.5


def _mapped(system: System, state: Array, points: Points, order: Any) -> Array:
    """Each state, flat, after `order` periods of the source."""
    period = order * system.device_at(points).rate_per_ns / points["frequency_GHz"]
    return trace(system, system.kind.surface.nearest(state), points, period, 2)[0][-1].reshape(
        len(state), -1
    )


def _linear(system: System, state: Array, points: Points, order: Any) -> tuple[Array, Array]:
    """How far the map moves each state, and its Jacobian there."""
    runs, size = len(state), state[0].size
    offsets = _DIFFERENCE * np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
    whose = np.repeat(np.arange(runs), len(offsets))
    copies = (state.reshape(runs, 1, size) + offsets).reshape(len(whose), -1, 3)
    ends = _mapped(system, copies, chosen(points, whose), np.broadcast_to(order, runs)[whose])
    ends = np.nan_to_num(ends).reshape(runs, -1, size)
    slopes = (ends[:, 1 : size + 1] - ends[:, size + 1 :]) / (2 * _DIFFERENCE)
    return ends[:, 0] - state.reshape(runs, size), slopes.transpose(0, 2, 1)


def _swings(system: System, state: Array, points: Points, order: Array) -> tuple[Array, Array]:
    """How much the least stable swing grows in a period, as a logarithm, and its direction.

    It is 0 where none grows, or no periodic orbit is close by.
    """
    system, fixed = replace(system, tolerance=_TOLERANCE), state
    for _ in range(3):
        gap, jacobian = _linear(system, fixed, points, order)
        step = np.linalg.pinv(np.eye(state[0].size) - jacobian) @ gap[..., None]
        fixed = system.kind.surface.nearest(fixed + step.reshape(state.shape))
    multipliers, modes = np.linalg.eig(jacobian)
    # A positive multiplier is a drift, which a run does see.
    growth = np.where(np.angle(multipliers) == 0, 0.0, np.abs(multipliers))
    mode = modes[np.arange(len(state)), :, growth.argmax(axis=1)].real.round(4)
    is_close = (distance(fixed, state) < _KICK) & (np.abs(step).max(axis=(1, 2)) < _DIFFERENCE)
    return is_close * np.log(np.maximum(growth.max(axis=1), 1.0)), mode.reshape(state.shape)


def driven(system: System, state: Array, points: Points, order: Any, **options: Any) -> Array:
    """`run` along a slow ramp. A lock whose swing grows is kicked, and runs on to where it leads.

    That may be a lock again, since a phase that swings is still bounded.
    """
    records = run(system, state, points, harmonic=order, ramp_time=None, **options)
    if not len(rows := np.flatnonzero(records["entrained"] == 1)):
        return records
    order, points = np.broadcast_to(order, len(state))[rows], chosen(points, rows)
    growth, mode = _swings(system, records["state"][rows], points, order)
    if not (grows := growth > 0).any():
        return records
    rows, points, order = rows[grows], chosen(points, grows), order[grows]
    scales = Batch(system, len(rows), points).scales
    period = TURN * order / scales["omega"]
    needed, allowed = _GROWTHS / growth[grows], HOLD_TIME / scales["relaxation"] / period
    duration = np.ceil(np.minimum(needed, allowed)) * period
    kicked = system.kind.surface.nearest(records["state"][rows] + _KICK * mode[grows])
    later = run(system, kicked, points, harmonic=order, duration=duration)["state"]
    again = run(
        system, later, points, harmonic=order, limit_factor=options.get("limit_factor", 1.0)
    )
    is_open = (again["entrained"] == 1) & (needed > allowed)
    again["outcome"][is_open], again["entrained"][is_open] = layout.UNRESOLVED, -1
    records[rows] = again
    return records


class Narrow(NamedTuple):
    low: float
    high: float
    uncertainty: float


def narrow_range(
    system: System, state: Array, free: Points, order: int, resonant_GHz: float
) -> Narrow | None:
    """The source's frequencies that lock a periodic motion through `state`, if the source is weak.

    Each phase has one frequency at which it returns to itself, and the range is their span. Weak
    means that all else relaxes well before the phase. That is then the only way to move, so locked
    and unlocked motion cannot coexist. None if the source is stronger.
    """
    system, size = replace(system, tolerance=_TOLERANCE), state.size
    period = order * system.device.rate_per_ns / resonant_GHz
    path = trace(system, state[None], free, period, _PHASES + 1)[0][:-1, 0]
    along = system.flow(free)(path).reshape(_PHASES, size)
    source = {name: free[name] for name in ("current_mA", "separation_nm")}
    fixed, frequency = path, np.full(_PHASES, resonant_GHz)
    bordered = np.zeros((_PHASES, size + 1, size + 1))

    def step_from(gap: Array) -> Array:
        """Newton's, for the state across the orbit and for the frequency's logarithm."""
        return (np.linalg.pinv(bordered)[..., :size] @ gap[..., None])[..., 0]

    for _ in range(_MOST_SHOTS):
        gap, jacobian = _linear(system, fixed, {**source, "frequency_GHz": frequency}, order)
        faster = {**source, "frequency_GHz": frequency * (1 + _DIFFERENCE)}
        shift = _mapped(system, fixed, faster, order) - fixed.reshape(gap.shape) - gap
        bordered[:, :size, :size], bordered[:, size, :size] = np.eye(size) - jacobian, along
        bordered[:, :size, size] = -np.nan_to_num(shift) / _DIFFERENCE
        step = step_from(gap)
        fixed = system.kind.surface.nearest(fixed + step[:, :size].reshape(path.shape))
        if not distance(fixed, path).max() + np.abs(step[:, size]).max() < _FARTHEST:
            return None
        frequency = frequency * (1 + step[:, size])
        if np.abs(step).max() < _CLOSED:
            break
    else:
        return None
    rates = np.sort(np.log(np.abs(np.linalg.eigvals(jacobian)) + 1e-300), axis=1)
    if not np.abs(rates[:, -1]).max() < -_OVERDAMPED * rates[:, -2].max():
        return None
    finer = replace(system, tolerance=_TOLERANCE / 100)
    ends = _mapped(finer, fixed, {**source, "frequency_GHz": frequency}, order)
    error = np.abs(step_from(ends - fixed.reshape(ends.shape))[:, size]).max() + 1e-10
    spectrum = np.fft.rfft(frequency) / _PHASES
    between = np.fft.irfft(spectrum, 64 * _PHASES) * 64 * _PHASES
    # What the highest harmonics add bounds what is missing.
    rough = 4 * np.abs(spectrum[3 * _PHASES // 8 :]).sum() + 1e-4 * np.ptp(between)
    return Narrow(between.min(), between.max(), 2 * error * resonant_GHz + rough)
