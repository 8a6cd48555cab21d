"""The states that a theory predicts at points of current and separation."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from stnolib.model import Array, Device
from stnolib.theory.reduction import reduce_pair
from stnolib.theory.refined import RefinedPair

_SCAN_POINTS = 4096


class _Pair(Protocol):
    def exists(self, state: str) -> Array: ...
    def velocities(self, state: str) -> Array: ...
    @property
    def locked_angle(self) -> Array: ...


MODELS: dict[str, Callable[[Device, str, Array, Array], _Pair]] = {
    "analytic": reduce_pair,
    "refined": RefinedPair,
}


class Prediction(NamedTuple):
    """One state at many points. Its numbers mean something only where it exists."""

    exists: Array
    velocities: Array  # (ω1, ω2) along the last axis; NaN where the theory gives none
    angle: Array  # of locking; NaN unless PL


class Theory:
    """One model's states at currents inside the window. The arrays broadcast."""

    def __init__(
        self, model: str, device: Device, connection: str, current: Array, separation: Array
    ) -> None:
        self._point = device, connection, current, separation
        self._pair = MODELS[model](*self._point)

    def exists(self, state: str) -> Array:
        if state == "S":
            return self._pair.exists("S") & _rest_is_reached(*self._point)
        if state == "solo":
            return np.zeros(np.broadcast(*self._point[2:]).shape, dtype=bool)
        return self._pair.exists(state)

    def predict(self, state: str) -> Prediction:
        exists = self.exists(state)
        angle = self._pair.locked_angle if state == "PL" else np.full(exists.shape, np.nan)
        return Prediction(exists, self._pair.velocities(state), angle)


def predicted_states(
    model: str, device: Device, connection: str, current: Array, separation: Array
) -> dict[str, Prediction]:
    theory = Theory(model, device, connection, current, separation)
    return {state: theory.predict(state) for state in ("S", "PL", "AS")}


def _rest_is_reached(device: Device, connection: str, current: Array, separation: Array) -> Array:
    """Whether rest has existed all the way from I = 0.

    Towards a fold the damping vanishes, and rest only seems to return.
    """
    reached = np.array(True)
    for edge in device.window(connection):
        across = reduce_pair(device, connection, 1e-12 * edge, separation).excitation.g
        passed = np.clip((current / edge * _SCAN_POINTS).astype(int), 0, _SCAN_POINTS - 1)
        is_borne = _largest_load(device, connection, edge)[passed] < across
        reached = reached & (is_borne | (current * edge < 0))
    return reached


@lru_cache(maxsize=16)
def _largest_load(device: Device, connection: str, edge: float) -> Array:
    """The g at I = 0 that rest needs to last up to each current of a scan towards an edge."""
    scan = edge * np.maximum(np.arange(_SCAN_POINTS) / _SCAN_POINTS, 1e-12)
    # g is a function of the current times one of the separation, so any separation serves.
    along = reduce_pair(device, connection, scan, device.diameter_nm).excitation
    return np.maximum.accumulate(np.abs(along.force) / along.g) * along.g[0]
