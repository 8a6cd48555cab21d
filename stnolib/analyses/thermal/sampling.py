"""The step that a point needs, and what else must be known before its noisy runs.

Equal discs with a perpendicular polarizer have formulas. Other devices are probed with short runs.
"""

import math

import numpy as np

from stnolib.analyses.thermal.point import PROBE, Point, Sampling, Timing
from stnolib.analyses.thermal.runs import Runs
from stnolib.engine.circular import TURN
from stnolib.engine.kernel import LARGEST_KICK
from stnolib.engine.layout import LANES, POLE_AMPLITUDE
from stnolib.engine.pace import STEPS_PER_RADIAN
from stnolib.engine.running import integrate, refinement
from stnolib.methods.rest import distance
from stnolib.methods.starts import own_heights
from stnolib.methods.states.linear import linearized
from stnolib.model import Array
from stnolib.model.couplings import dipolar
from stnolib.model.oscillator import spin_torque
from stnolib.model.surfaces import Surface

REACH = 12.0  # in k_B T: a disc's step suits every state up to this far above a start
HIGHEST_FREQUENCY = 1.15  # of its spectrum, relative to the fastest precession within reach
HARMONICS = 3.2  # the same for other devices, whose orbits need not be round
MEMORY = 3.0  # in periods
_LARGEST_DECAY = 0.02  # of an amplitude within a step, for a kind in a plane
_HEIGHTS = np.linspace(-1, 1, 2001)
_LOOKS, _CHECKED_STEPS, _MOST_CHECKS = 16, 16, 12
_FLOOR, _HIGHEST_FLOOR = 8.0, 0.3  # in mean squared distances, and outright


def sampling_of(point: Point) -> Sampling:
    if not np.isfinite(point.starts["state"]).all():  # Its runs will fail, and should do so soon.
        return Sampling(1 / point.scales["relaxation"], 1e9, 1.0, 1.0, memory=1e9)
    return _of_discs(point) if point.batch.has_formulas else _probed(point)


def _of_discs(point: Point) -> Sampling:
    system, device, current = point.system, point.device, point.place["current_mA"]
    alpha, (_, k, h_z) = device["damping"], device.discs.layer
    theta, drives = (
        device.magnets.theta(point.place["temperature_K"]),
        device.discs.drives(system.connection, current),
    )
    coupling = np.abs(
        dipolar.tensor(device, point.place["separation_nm"]) if system.is_pair else 0.0
    ).max()

    def slopes(p: Array) -> Array:
        """W′ of each lone oscillator, along the last axis. Its p is distributed as exp(−W/θ)."""
        return k * p + h_z - spin_torque(drives, device.discs.skews, p) / alpha

    # Each oscillator's fastest precession within reach of noise and coupling.
    wells = np.cumsum(slopes(_HEIGHTS[:, None]), axis=0) * (_HEIGHTS[1] - _HEIGHTS[0])
    tops = np.zeros(system.count)
    for start in point.starts:
        for i, well in enumerate(wells.T):
            place = int(np.abs(_HEIGHTS + start["state"][i, 2]).argmin())
            walls = np.flatnonzero(well > well[place] + REACH * theta + 2 * coupling)
            ends = [
                walls[walls < place].max(initial=0),
                walls[walls > place].min(initial=len(well) - 1),
            ]
            tops[i] = max(tops[i], np.abs(k * _HEIGHTS[ends] + h_z).max())

    # The steps that the noiseless states take, and more for what noise adds.
    probe = PROBE / (device.discs.damping * k)
    quiet = integrate(system, point.starts["state"], point.quiet_place, duration=probe)
    added = STEPS_PER_RADIAN * np.fmax(tops - np.abs(quiet["velocity"]), 0).sum(axis=1)
    added += point.batch.coefficients["noise"].max() / LARGEST_KICK
    pace = np.max(quiet["steps"] / probe + refinement(system.tolerance) * added)

    p, pole = own_heights(device, system.connection, np.array([current]))[0], np.sign(drives)
    stability, hold = (slopes(p + 1e-6) - slopes(p - 1e-6)) / 2e-6, -pole * slopes(pole)
    # Three times the thermal mean, which stays finite where the pole only just holds.
    shaken = np.minimum(6 * theta / np.maximum(hold, 1e-100), 4 * math.sqrt(theta / k))
    return Sampling(
        step=1 / pace,
        bandwidth=HIGHEST_FREQUENCY * (tops.max() + math.sqrt(k * coupling)) + 1e-3 * k,
        # Half of a lone oscillator's width, as in a locked pair.
        narrowest=theta / alpha.max() * (k / max(k, stability.max())) ** 2,
        damping=(alpha * (1 - p * p) * stability / (1 + alpha**2)).min(),
        floors=np.tile(np.where(hold > 0, POLE_AMPLITUDE**2 + shaken, 0.0), (2, 1)),
    )


def _probed(point: Point) -> Sampling:
    system, scales, noise = point.system, point.scales, point.batch.coefficients["noise"]
    ends = point.starts
    if not system.kind.surface.is_flat:
        # Noise may also switch a magnet, to whatever lies opposite its start.
        opposite = integrate(system, -ends["state"], point.quiet_place, limit_factor=0.05)
        ends = np.concatenate([ends, opposite[np.isfinite(opposite["state"]).all(axis=(1, 2))]])
    flow, kicks = system.flow(point.place), noise.sum() / LARGEST_KICK
    safe = 1 / (max(scales["stiffness"], scales["omega"], *point.speeds) + kicks)
    looks = Timing(safe, math.ceil(PROBE / (scales["relaxation"] * safe * _LOOKS)))
    visited = np.empty((len(ends), _LOOKS, LANES, system.count, 3))
    for end, states in zip(ends, visited, strict=True):
        runs = Runs(point, looks, end["state"], np.arange(1, LANES + 1, dtype=np.uint64) << 32)
        states[:] = [runs.advanced() for _ in states]

    states = visited.reshape(-1, system.count, 3)
    states = np.concatenate([ends["state"], states[np.isfinite(states).all(axis=(1, 2))]])
    linear = linearized(flow, states)
    rates = np.maximum(np.abs(np.linalg.eigvals(linear.jacobian)), np.abs(linear.residual)).max(
        axis=1
    )
    # Rounded, since complex arithmetic may differ in its last bits between machines.
    top = float(f"{max(rates.max(), scales['relaxation'], *point.speeds):.3g}")
    bandwidth = max(HARMONICS * top, 2 * scales["omega"])
    step = min(2 * safe, math.pi / bandwidth, 1 / (kicks + 1e-100))
    if flow.surface.is_flat:  # A sample follows a kick, which adds this share to a thermal signal.
        step = min(step, _LARGEST_DECAY / scales["relaxation"])
    hardest = states[np.resize(np.argsort(-rates.round(6), kind="stable"), LANES)]
    return Sampling(
        _checked(point, hardest, step, top),
        bandwidth,
        noise.min() / 2,
        scales["relaxation"] / 5,
        *_floors(ends, visited, point.batch.tracks_axes, flow.surface),
        memory=MEMORY * TURN / min([top, *point.speeds]),
    )


def _checked(point: Point, states: Array, step: float, top: float) -> float:
    """Shorten the step until, without noise, half of it leads to the same states."""
    # A step's own damping must be small beside the true one.
    allowed = point.system.tolerance * min(top, 10 * point.scales["relaxation"])
    for _ in range(_MOST_CHECKS):
        whole, half = (
            Runs(point, Timing(step / n, n * _CHECKED_STEPS), states).advanced() for n in (1, 2)
        )
        if distance(whole, half).max() < allowed * step * _CHECKED_STEPS:
            break
        step *= 0.7
    return step


def _floors(
    ends: Array, visited: Array, tracks_axes: bool, surface: Surface
) -> tuple[Array, Array]:
    """From how far each magnet was shaken at rest, and below any orbit on that side."""
    shaken = np.sum((visited - ends["state"][:, None, None]) ** 2, axis=-1)
    # By the median, which a run that has escaped does not move.
    floors = POLE_AMPLITUDE**2 + np.fmin(
        _FLOOR / math.log(2) * np.median(shaken, (1, 2)), _HIGHEST_FLOOR
    )
    at_rest, precesses = ends["precesses"] == 0, ends["precesses"] == 1
    magnets = range(shaken.shape[-1])
    normals = surface.normals(ends["state"])
    sides = normals[at_rest.argmax(axis=0), magnets]
    is_near = (np.sum(normals * sides, axis=-1) > 0) | ~tracks_axes
    each = [
        np.minimum(
            np.where(at_rest & own, floors, tracks_axes * POLE_AMPLITUDE**2).max(axis=0),
            np.where(precesses & own, ends["amplitude"] ** 2 / 2, np.inf).min(axis=0),
        )
        for own in (is_near, ~is_near)
    ]
    return np.array(each), sides
