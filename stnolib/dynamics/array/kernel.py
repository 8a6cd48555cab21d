"""Takes LANES runs of an array through one interval. A number here stands for a row: see `simd`."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stnolib.dynamics import stepper
from stnolib.dynamics.array import layout as at
from stnolib.dynamics.array.loops import Disc, Lanes, over_all_discs
from stnolib.dynamics.equations import Vector, llgs, pendulum, spin_torque
from stnolib.dynamics.jit import entry_point
from stnolib.dynamics.lanes import (
    coefficients_at,
    frame_rate,
    set_oscillator,
    store_vector,
    vector_at,
)
from stnolib.dynamics.layout import BLOCK, LANES
from stnolib.dynamics.pace import STEPS_PER_RADIAN, dissipation_pace, slow_pace
from stnolib.dynamics.simd import where
from stnolib.model import Array

_STAGES = (stepper.second_stage, stepper.third_stage, stepper.fourth_stage)


class _Layer(NamedTuple):
    alpha: float
    k: float
    h_z: float


def _layer(lanes: Lanes) -> Any:
    return _Layer(*vector_at(lanes.shared, at.LAYER))


def _own(disc: Disc) -> Any:
    return coefficients_at(disc, at.COEFFICIENTS, disc[at.SKEW])


def _sources(stage: int) -> int:
    return at.SOURCES + 3 * LANES * (stage % 2)


def _set_stage(is_pendulum: bool, disc: Disc, stage: int, m: Vector) -> None:
    store_vector(disc, at.STAGE, m)
    if is_pendulum:
        radius = _own(disc)[1]
        m = (radius * m[0], radius * m[1], 0.0)
    store_vector(disc, _sources(stage), m)


def _rate(is_pendulum: bool, lanes: Lanes, disc: Disc, stage: int) -> Vector:
    # Each product has a sum of its own, so that none waits for another.
    xx, xy, yx, yy, zz = lanes.carried(5)
    for other in lanes:
        n_xx, n_xy, n_yy, n_zz = lanes.tensor(disc, other)
        x, y, z = vector_at(other, _sources(stage))
        xx[0] += n_xx * x
        xy[0] += n_xy * y
        yx[0] += n_xy * x
        yy[0] += n_yy * y
        if not is_pendulum:
            zz[0] += n_zz * z
    c, m, own, frame = _layer(lanes), vector_at(disc, at.STAGE), _own(disc), disc[at.FRAME]
    h = (xx[0] + xy[0], yx[0] + yy[0], c.h_z - c.k * m[2] + zz[0])
    if is_pendulum:
        return pendulum(m, h, own[0], own[1], own[2], own[3], frame)
    return llgs(m, h, spin_torque(disc[at.DRIVE], disc[at.SKEW], -m[2]), c.alpha, frame)


def _set_frames(is_pendulum: bool, lanes: Lanes) -> tuple[Any, Any]:
    """Returns the fastest frame's rate, and the pace that the two fastest ask for."""
    first, second = lanes.carried(2)
    for disc in lanes:
        disc[at.FRAME] = frame_rate(
            is_pendulum, vector_at(disc, at.MOMENT), _own(disc), _layer(lanes)
        )
        speed = abs(disc[at.FRAME])
        second[0] = np.maximum(second[0], np.minimum(first[0], speed))
        first[0] = np.maximum(first[0], speed)
    return first[0], STEPS_PER_RADIAN * (first[0] + second[0])


def _prepare(is_pendulum: bool, lanes: Lanes) -> None:
    """Set the pace for the next block: the pair's, for the most demanding disc."""
    shared, c = lanes.shared, _layer(lanes)
    for disc in lanes:
        z = vector_at(disc, at.MOMENT)[2]
        rates = set_oscillator(
            is_pendulum, disc, at.COEFFICIENTS, disc[at.DRIVE], disc[at.SKEW], z, c
        )
        for index, rate in enumerate(rates):
            disc[at.RATES + index * LANES] = rate
    fastest, precession = _set_frames(is_pendulum, lanes)
    (pace,) = lanes.carried(1)
    for disc in lanes:
        own: Any = [disc[at.RATES + index * LANES] for index in range(4)]
        n_xx, n_yy = disc[at.COUPLING], disc[at.COUPLING + LANES]
        restoring = np.maximum(own[3], 0.05 * c.alpha * c.k)  # it vanishes at a fold
        least = dissipation_pace(c.k, n_xx, n_yy, abs(disc[at.FRAME]), fastest, restoring)
        slow = slow_pace(c.k, abs(n_xx) + abs(n_yy), own, own)
        pace[0] = np.maximum(pace[0], np.maximum(slow, least - precession))
    shared[at.PACE] = pace[0]
    shared[at.LEFT] = where(shared[at.STEPS] < shared[at.MOST_STEPS], shared[at.LEFT], 0.0)


def _step(is_pendulum: bool, lanes: Lanes) -> None:
    shared, c = lanes.shared, _layer(lanes)
    _, precession = _set_frames(is_pendulum, lanes)
    # The macrospin's rates are those of a clock that runs slow by 1 + α².
    clock = 1.0 if is_pendulum else 1 + c.alpha * c.alpha
    left = shared[at.LEFT]
    elapsed = np.minimum(clock / (shared[at.FINENESS] * (shared[at.PACE] + precession)), left)
    h = elapsed * (1 / clock)

    for disc in lanes:
        turn = stepper.half_turn(disc[at.FRAME] * (h / 2))
        disc[at.FRAME + LANES], disc[at.FRAME + 2 * LANES] = turn
        _set_stage(is_pendulum, disc, 0, vector_at(disc, at.MOMENT))
    for stage, following in enumerate(_STAGES):
        for disc in lanes:
            rate = _rate(is_pendulum, lanes, disc, stage)
            store_vector(disc, at.RATES + 3 * stage * LANES, rate)
            m, turn = vector_at(disc, at.MOMENT), vector_at(disc, at.FRAME)[1:]
            _set_stage(is_pendulum, disc, stage + 1, following(m, turn, h, rate))

    # A lane that waits for the others must not change, not even by rounding.
    is_running = left > 0
    late = 1 - (left - elapsed / 2) * shared[at.HALVES]
    bump = 1 - late * late
    bump = bump * bump * bump
    taper = where(is_running, bump * bump, 0.0)
    weight = taper * elapsed
    sum_x, sum_y = lanes.carried(2)
    for disc in lanes:
        last = _rate(is_pendulum, lanes, disc, 3)
        a, b, d = (vector_at(disc, at.RATES + 3 * stage * LANES) for stage in range(3))
        m, turn = vector_at(disc, at.MOMENT), vector_at(disc, at.FRAME)[1:]
        u = stepper.stepped(m, turn, h, a, b, d, last)
        gain = where(is_running, disc[at.FRAME] * h + stepper.angle_in_frame(m, turn, u), 0.0)
        u = stepper.normalized(u, is_pendulum)
        x, y, z = (where(is_running, new, old) for new, old in zip(u, m, strict=True))
        store_vector(disc, at.MOMENT, (x, y, z))
        square = x * x + y * y
        disc[at.WINDING] += gain
        sums = (taper * gain, late * taper * gain, weight * ((m[2] + z) / 2), weight * square)
        for index, term in enumerate(sums):
            disc[at.SUMS + index * LANES] += term
        to_unit = 1 / np.sqrt(square + 1e-100)
        sum_x[0] += to_unit * x
        sum_y[0] += to_unit * y
    shared[at.ORDER] += weight * np.sqrt(sum_x[0] * sum_x[0] + sum_y[0] * sum_y[0])
    shared[at.WEIGHTS] += weight
    shared[at.WEIGHTS + LANES] += late * weight
    shared[at.STEPS] += where(is_running, 1.0, 0.0)
    shared[at.LEFT] = left - elapsed


_prepare_macrospins = over_all_discs(partial(_prepare, False))
_prepare_pendulums = over_all_discs(partial(_prepare, True))
_step_macrospins = over_all_discs(partial(_step, False))
_step_pendulums = over_all_discs(partial(_step, True))


@entry_point
def run_interval(lanes: Array, tensors: Array, is_pendulum: bool) -> None:
    """Step until no lane has time left."""
    for lane in range(LANES):
        while lanes[at.LEFT + lane] > 0:
            if is_pendulum:
                _prepare_pendulums(lanes, tensors)
                for _ in range(BLOCK):
                    _step_pendulums(lanes, tensors)
            else:
                _prepare_macrospins(lanes, tensors)
                for _ in range(BLOCK):
                    _step_macrospins(lanes, tensors)
