"""Runs OOMMF on one problem until the motion is steady, and the model from the same start."""

import math
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from stnolib.engine import layout
from stnolib.methods import rest
from stnolib.methods.oommf import program
from stnolib.methods.oommf.mif import mif_of
from stnolib.methods.oommf.motion import Motion, motion_of
from stnolib.methods.oommf.problem import SHORTEST, Problem
from stnolib.methods.runs import run
from stnolib.methods.states.family import Family
from stnolib.methods.states.newton import fixed_points
from stnolib.model import Array
from stnolib.model.vectors import components, stacked

_SHOVE = 0.02  # off the rest, where a torque may vanish although that rest is unstable
_CORE_OFFSET = 0.1  # the same for a vortex, in radii
_GROWTH = 1.25  # of a run, from one look to the next
_FEWEST_STAGES = 60


@dataclass(frozen=True)
class Result:
    motion: Motion
    time_ns: float
    # Each magnet's last m[x, y, axis], as a mean over its thickness. It is NaN outside.
    textures: list[Array]
    mif: str  # repeats the run

    @property
    def windings(self) -> list[int]:
        return [winding(texture) for texture in self.textures]


def start_of(problem: Problem) -> Array:
    """The model's state [oscillator, 3]: next to the aligned rest.

    A vortex takes microseconds to leave that, so it starts where the model goes from there.
    """
    system, count = problem.system, problem.device.count
    state = rest.aligned(system, problem.point)
    angles = 1.0 + 2.0 * np.arange(count)
    shove = np.column_stack([np.cos(angles), np.sin(angles), np.cos(2 * angles)])
    if not problem.is_vortex:
        shove -= state[0] * (shove * state[0]).sum(axis=1, keepdims=True)
        shove /= np.linalg.norm(shove, axis=1, keepdims=True)
        return system.kind.surface.nearest(state + _SHOVE * shove)[0]
    state = state + _CORE_OFFSET * shove * (1, 1, 0)
    (record,) = run(system, state, problem.point)
    is_gyrating = record["outcome"] in (layout.SOLO, layout.PL, layout.AS)
    return np.where(is_gyrating & (record["precesses"][:, None] == 1), record["state"], state[0])


def modelled(problem: Problem) -> Motion:
    """What the model does from the same start."""
    device = problem.device
    (record,) = run(problem.system, start_of(problem)[None], problem.point)
    f_GHz = np.abs(record["velocity"]) * device.frequency_unit_GHz * (record["precesses"] == 1)
    mean = np.column_stack([record[name] for name in ("mx", "my", "mz")])
    if record["outcome"] == layout.S:
        # A run ends before it has quite come to rest.
        family = Family(problem.system, problem.point, 1)
        (point,) = fixed_points(family, record["state"][None], np.arange(1), rest.REACH)
        state = components((point if point["is_found"] else record)["state"])
        mean = stacked(device.kind.moment(state, SimpleNamespace(**device.coefficients)))
    outcome, reason = layout.OUTCOMES[record["outcome"]], layout.REASONS[record["reason"]]
    return Motion(outcome, reason, f_GHz, np.ones(device.count), mean)


def winding(texture: Array) -> int:
    """How often the in-plane m turns along the rim: 1 for a vortex, 0 for a uniform magnet."""
    angle = np.arctan2(texture[..., 1], texture[..., 0])
    corners = [angle[:-1, :-1], angle[1:, :-1], angle[1:, 1:], angle[:-1, 1:], angle[:-1, :-1]]
    steps = (np.diff(corners, axis=0) + np.pi) % (2 * np.pi) - np.pi
    return round(np.nansum(steps.sum(axis=0)) / (2 * np.pi))


def _textures(problem: Problem, spins: Array) -> list[Array]:
    mesh = problem.mesh
    m = spins.reshape(*(len(span) for span in mesh.spans[::-1]), 3).transpose(2, 1, 0, 3)
    return [
        np.where(body.mask[..., None], m[mesh.window(body)].mean(axis=2), np.nan)
        for body in mesh.bodies
    ]


def _lost_vortex(problem: Problem, textures: list[Array]) -> str:
    """Which limit of Thiele's equation a disc has passed, if any."""
    expelled, reversed_, _ = problem.device.kind.limits
    for texture, polarity in zip(textures, problem.device["core_polarity"], strict=True):
        if winding(texture) != 1:
            return expelled
        core = np.nanargmin(np.hypot(texture[..., 0], texture[..., 1]))
        if texture[..., 2].flat[core] * polarity < 0:
            return reversed_
    return ""


def simulate(problem: Problem) -> Result:
    device, interval, start = problem.device, problem.interval_ns, start_of(problem)
    most = max(math.ceil(problem.limit_ns / interval), _FEWEST_STAGES)
    goal = max(math.ceil(SHORTEST * problem.damping_time_ns / interval), _FEWEST_STAGES)
    scale = np.abs(device.coefficients["in_plane"]) if problem.is_vortex else 1.0
    means = np.zeros((0, device.count, 3))
    with program.started(mif_of(problem, start, most + 1)) as solver:
        while True:
            more, spins = solver.advance(min(goal, most) - len(means))
            means = np.concatenate([means, more.reshape(-1, device.count, 3)])
            textures = _textures(problem, spins)
            motion = motion_of(means[len(means) // 2 :], interval, scale)
            if problem.is_vortex and (limit := _lost_vortex(problem, textures)):
                motion = replace(motion, outcome="outside", reason=limit)
            elif goal > most and motion.outcome != "S" and len(means) == len(more):
                # A slow drift hides in a record much shorter than a damping time.
                motion = replace(motion, outcome="unresolved", reason="the run is too short")
            if motion.outcome != "unresolved" or len(means) >= most:
                break
            goal = math.ceil(_GROWTH * goal)
    return Result(motion, len(means) * interval, textures, mif_of(problem, start, len(means)))
