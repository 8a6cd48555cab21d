"""The states that a theory predicts at points of current and separation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stnolib.model import Array, Device
from stnolib.theory.reduction import Reduction, reduce_pair
from stnolib.theory.refined import RefinedPair

_SCAN_POINTS = 64


MODELS: dict[str, Callable[[Device, str, Array, Array], Reduction | RefinedPair]] = {
    "analytic": reduce_pair,
    "refined": RefinedPair,
}


class Prediction(NamedTuple):
    """One state at many points. Its numbers mean something only where it exists."""

    exists: Array
    velocities: Array  # (ω1, ω2) along the last axis; NaN where the theory gives none
    angle: Array  # of locking; NaN unless PL


class Theory:
    """One model's states at currents inside the precession range. The arrays broadcast."""

    def __init__(
        self, model: str, device: Device, connection: str, current: Array, separation: Array
    ) -> None:
        self._point = device, connection, current, separation
        self._pair = MODELS[model](*self._point)

    def exists(self, state: str) -> Array:
        if state == "S":
            return _rest_is_reached(self._pair.exists("S"), *self._point)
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


def _rest_is_reached(
    at_rest: Array, device: Device, connection: str, current: Array, separation: Array
) -> Array:
    """Of the points that are `at_rest`, those to which rest has existed all the way from I = 0.

    Towards a fold the damping vanishes, and rest only seems to return.
    """
    reached, current, separation = map(np.array, np.broadcast_arrays(at_rest, current, separation))
    rows = reached.copy() if device.is_one_device else ...
    current, separation = current[rows], separation[rows]
    shares = (np.arange(_SCAN_POINTS) + 1e-9) / _SCAN_POINTS
    for some in np.array_split(shares, min(1 + current.size // 2048, _SCAN_POINTS)):
        passed = some.reshape(-1, *[1] * current.ndim) * current
        reached[rows] &= reduce_pair(device, connection, passed, separation).exists("S").all(axis=0)
    return reached
