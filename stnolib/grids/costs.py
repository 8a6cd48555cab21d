"""What work costs on one core, for sizing jobs and for estimates. No result depends on it."""

from collections.abc import Sequence

import numpy as np

from stnolib.engine.scales import scales
from stnolib.model import Array, Device
from stnolib.model.system import System, at

THEORY_SECONDS = 3e-6  # for a cell
PHASE_POINT_SECONDS, PHASE_RUN_SECONDS = 8e-3, 1e-3  # of `phase-amplitude`
TABLE_SECONDS = 1.5e-6  # for aggregating a cell
_STEP_SECONDS = 2.4e-8
_SAMPLED_SEPARATIONS = 9
_WEAKEST_COUPLING = 1e-8  # below it, the limits on a run keep its cost from growing
_LONE_COUPLING = 1e-3  # a run with no partner costs about as much as one with this
_RUNS_PER_SEARCH = 20_000  # for each magnet
_LONGEST_CREEP = 1000.0  # in damping times; beyond it, the limits on a run end a search's growth


def _scales(device: Device, separations: Sequence[float] | Array) -> dict[str, Array]:
    system = System(device.of_oscillators(range(min(device.count, 2))))
    return scales(system, system.device, system.flow(at(0.0, np.array(separations))))


def pace(device: Device) -> float:
    """About how fast an oscillator precesses, in reduced units."""
    return float(_scales(device.of_oscillators([0]), [np.nan])["stiffness"].max())


def _damping_and_couplings(device: Device, separations: Sequence[float]) -> tuple[float, Array]:
    """Relative to the precession, and the latter at a sample of the separations."""
    shares = (np.arange(_SAMPLED_SEPARATIONS) + 0.5) / _SAMPLED_SEPARATIONS
    own = _scales(device, np.quantile(separations, shares, method="inverted_cdf"))
    coupling = np.maximum(own["link"] / own["stiffness"] ** 2, _WEAKEST_COUPLING)
    damping = float(np.min(own["relaxation"] / own["stiffness"]))
    return damping, np.where(own["link"] > 0, coupling, _LONE_COUPLING)


def generality(device: Device) -> float:
    """How many times as much a run costs as one of the paper's discs."""
    if device.count > 1 and "resistance" in device.given:
        return 20.0
    return (
        1.0
        if np.all(device.is_reducible)
        else 3.0 * (device.count if device.is_stack else min(device.count, 2))
    )


def run_seconds(device: Device, tolerance: float, separations: Sequence[float]) -> float:
    """For a run that stops by itself, averaged over starts, currents and separations.

    A fit. For the paper's discs it is good to a factor of two for α from 0.003 to 0.2 and
    separations from 3 to 300 nm.
    """
    damping, coupling = _damping_and_couplings(device, separations)
    # Weak damping is slow to relax, and strong damping makes weakly coupled phases creep.
    relaxing = (19 + 400 * np.sqrt(coupling)) / damping
    creeping = 2900 * damping / coupling**0.3
    tightening = 1e-4 / tolerance
    effort = tightening ** (0.35 if tightening > 1 else 0.12) * generality(device)
    return _STEP_SECONDS * float(np.mean(relaxing + creeping)) * effort


def search_seconds(device: Device, tolerance: float, separations: Sequence[float]) -> float:
    """For all thresholds at one separation. Its runs lie near edges, where a phase creeps."""
    damping, coupling = _damping_and_couplings(device, separations)
    creep = np.clip(damping**2 / 2 / coupling, 1, _LONGEST_CREEP)
    runs = (
        _RUNS_PER_SEARCH * (0.5 if device.is_stack else device.count) * float(np.mean(creep**0.48))
    )
    return runs * run_seconds(device, tolerance, separations)
