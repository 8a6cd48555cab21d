"""A run's own rates and couplings. They set its intervals, its limits and what counts as slow."""

from functools import lru_cache
from types import SimpleNamespace

import numpy as np

from stnolib.engine.pace import planar_pace
from stnolib.model import Array, Device, circuit
from stnolib.model.flow import Flow
from stnolib.model.kind import Rates
from stnolib.model.system import Points, System
from stnolib.model.vectors import Real, dot

TIME_LIMIT = 2000.0  # in the slower of two damping times and the creep of a locking phase
SPREADING_TIMES = 100.0  # the same, in the time that a phase difference takes to cross an array
SLOW_RAMP = 40.0  # in the slowest time of response
_ALLOWANCE = 0.5e-4  # of the adaptive stepper at α = 0.01; see benchmarks/accuracy.py


@lru_cache(maxsize=4)
def links_of(system: System) -> tuple[Array, float, float]:
    """What holds each two oscillators of an array together: the weakest link on the best path.

    They are relative to the strongest, which comes second. Last comes the stiffness of the softest
    mode, relative to the same.
    """
    count, direct = system.count, system.between(system.pulls[0])
    if not (strongest := direct.max()):
        return np.ones((count, count)), strongest, np.inf
    links = direct = np.maximum(direct, direct.T) / strongest
    for via in range(count):
        links = np.maximum(links, np.minimum(links[:, via, None], links[via]))
    softest = np.linalg.eigvalsh(np.diag(direct.sum(axis=1)) - direct)[1]
    return links, strongest, max(softest, links.min() / count**2)


def scales(system: System, device: Device, flow: Flow) -> dict[str, Array]:
    """Mostly fields of `layout.RUN`, each one value or one for each run."""
    c, (links, strongest, softest) = SimpleNamespace(**flow.coefficients), links_of(system)
    rates = system.kind.rates(device, c)
    rates = Rates(*np.broadcast_arrays(*rates, c.omega)[:-1])
    fastest, relaxations, shifts, per_mA, source_field, ripple, _ = rates
    ripple = np.maximum(ripple, per_mA)
    stiffness, relaxation, shift = fastest.max(-1), relaxations.min(-1), shifts.max(-1)
    pull = c.pull_with if system.centres is None else np.atleast_1d(strongest)
    if flow.equations.connection and system.count > 1:
        analyser = (c.analyser_x, c.analyser_y, c.analyser_z)
        pull = pull + ripple * np.abs(c.direct_current) * c.weight * np.sqrt(
            dot(analyser, analyser)
        )
    source = source_field + ripple * c.ac_current
    link, source_link = shift * pull.max(axis=-1), shift * source.max(axis=-1)
    omega = c.omega[..., 0]
    weakest = np.where(link > 0, link * links.min(), np.inf)
    weakest = np.minimum(weakest, np.where(source_link > 0, source_link, np.inf))
    limit = TIME_LIMIT * np.maximum(2 / relaxation, relaxation / weakest)
    spreading = SPREADING_TIMES * 2 * relaxation / (np.where(link > 0, link, np.inf) * softest)
    # An overdamped phase has no inertia to be thrown by, so its frequency counts only so far.
    libration = np.clip(np.sqrt(weakest), relaxation / 10, relaxation)
    return {
        "stiffness": stiffness,
        "relaxation": relaxation,
        "damping_or_drive": relaxation + 0.2 * (per_mA * np.abs(c.direct_current)).min(axis=-1),
        "link": link,
        "source_link": source_link,
        "sum_link": shift * c.pull_against[..., 0],
        "difference_link": shift * c.pull_with[..., 0],
        "omega": omega,
        # A step's own damping must be small beside the true one.
        "allowance": _ALLOWANCE * np.minimum((relaxations / fastest).min(-1) / 0.01, 2.0) ** 0.55,
        "longest_step": np.minimum(8 / stiffness, 2 / (omega + 1e-300)),
        "planar_step": 1 / planar_pace(rates, c) if flow.surface.is_flat else np.zeros(()),
        "time_limit": np.maximum(limit, spreading),
        "ramp_time": SLOW_RAMP / libration,
    }


def current_scales(system: System, points: Points) -> tuple[Real, Real]:
    """The currents, in mA, whose torques match the damping and the coupling.

    The first is for the oscillator that needs the most, and the second for the one that needs the
    least. With no coupling that is infinite.
    """
    device = system.device_at(points)
    c = SimpleNamespace(**system.flow({**points, "current_mA": 0.0}, device).coefficients)
    rates = system.kind.rates(device, c)
    drives = rates.per_mA * np.abs(circuit.division(device, system.connection))
    with np.errstate(divide="ignore", invalid="ignore"):
        damping = np.min(rates.relaxation, axis=-1) / np.where(drives > 0, drives, np.inf).min(
            axis=-1
        )
        coupling = c.pull_with[..., 0] / drives.max(axis=-1)
    shape = np.broadcast_shapes(*map(np.shape, points.values()))
    scales = np.where(damping > 0, damping, 1.0), np.where(coupling > 0, coupling, np.inf)
    return tuple(np.resize(each, shape)[()] for each in scales)  # type: ignore[return-value]
