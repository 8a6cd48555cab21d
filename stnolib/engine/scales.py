"""A run's own rates and couplings. They set its windows, its limits and what counts as slow."""

from collections.abc import Mapping
from functools import lru_cache
from types import SimpleNamespace

import numpy as np

from stnolib.model import Array
from stnolib.model.equations import summed
from stnolib.model.system import System
from stnolib.model.vectors import cross, dot

TIME_LIMIT = 2000.0  # in the slower of two damping times and the creep of a locking phase
SPREADING_TIMES = 100.0  # the same, in the time that a phase difference takes to cross an array
SLOW_RAMP = 40.0  # in the slowest time of response
_ALLOWANCE = 0.5e-4  # of the adaptive stepper at α = 0.01; see benchmarks/accuracy.py
# Between the axes, where an anisotropy turns a magnet hardest.
_PROBES = np.array([[1, 0, 1], [0, 1, 1], [1, 1, 0], [-1, 0, 1], [0, -1, 1], [-1, 1, 0]]) / 2**0.5


def _turning_rate(numbers: Mapping[str, Array]) -> Array:
    """Twice the most that each magnet's own fields turn it: k, for an easy plane."""
    c = SimpleNamespace(**numbers, current=0.0, wave=0.0)
    m = tuple(_PROBES.T.reshape(3, -1, 1, 1))
    torque = cross(m, summed("field", m, c))
    return 2 * np.sqrt(dot(torque, torque).max(axis=0))


@lru_cache(maxsize=4)
def links_of(system: System) -> tuple[Array, float, float]:
    """What holds each two magnets together: the weakest link on the best path between them.

    They are relative to the strongest, which comes second. Last comes the stiffness of the softest
    mode, relative to the same.
    """
    count = system.count
    direct = np.abs(system.tensors[..., 2])
    if not direct.any():
        return np.ones((count, count)), 0.0, np.inf
    links = direct = np.maximum(direct, direct.T) / direct.max()
    for via in range(count):
        links = np.maximum(links, np.minimum(links[:, via, None], links[via]))
    softest = np.linalg.eigvalsh(np.diag(direct.sum(axis=1)) - direct)[1]
    return links, np.abs(system.tensors[..., 2]).max(), max(softest, links.min() / count**2)


def scales(system: System, numbers: Mapping[str, Array], is_reducible: Array) -> dict[str, Array]:
    """Fields of `layout.RUN`, each one value or one for each run."""
    c, (links, strongest, softest) = SimpleNamespace(**numbers), links_of(system)
    along, across = np.abs(c.coupling_x + c.coupling_y), np.abs(c.coupling_x - c.coupling_y)
    direct = np.abs(c.drive_per_mA * c.direct_current)
    each = c.stiffness_z
    if not np.all(is_reducible):
        # The floor serves a magnet with no field of its own.
        others = np.maximum(along + across + direct, 1e-3)
        general = np.maximum(_turning_rate(numbers), others)
        each = np.where(np.asarray(is_reducible)[..., None], each, general)
    stiffness, relaxation = each.max(axis=-1), (c.alpha * each).min(axis=-1)
    pull = along if system.centres is None else c.gain * strongest
    if "weight" in numbers and system.count > 1:
        analyser = (c.analyser_x, c.analyser_y, c.analyser_z)
        pull = pull + direct * c.weight * np.sqrt(dot(analyser, analyser))
    microwave = (c.ac_field_x, c.ac_field_y, c.ac_field_z)
    source = np.sqrt(dot(microwave, microwave)) + np.abs(c.drive_per_mA) * c.ac_current
    link, source_link = stiffness * pull.max(axis=-1), stiffness * source.max(axis=-1)
    omega = c.omega[..., 0]
    weakest = np.where(link > 0, link * links.min(), np.inf)
    weakest = np.minimum(weakest, np.where(source_link > 0, source_link, np.inf))
    limit = TIME_LIMIT * np.maximum(2 / relaxation, relaxation / weakest)
    spreading = SPREADING_TIMES * 2 * relaxation / (np.where(link > 0, link, np.inf) * softest)
    # An overdamped phase has no inertia to be thrown by, so its swing counts only so far.
    swing = np.clip(np.sqrt(weakest), relaxation / 10, relaxation)
    return {
        "stiffness": stiffness,
        "relaxation": relaxation,
        "link": link,
        "source_link": source_link,
        "sum_link": stiffness * across[..., 0],
        "difference_link": stiffness * along[..., 0],
        "omega": omega,
        # A step's own damping must be small beside the true one.
        "allowance": _ALLOWANCE * np.minimum(c.alpha.min(axis=-1) / 0.01, 2.0) ** 0.55,
        "longest_step": np.minimum(8 / stiffness, 2 / (omega + 1e-300)),
        "time_limit": np.maximum(limit, spreading),
        "ramp_time": SLOW_RAMP / swing,
    }
