"""The array's rest state at zero current: the lowest minimum of its energy that a search finds."""

from collections.abc import Iterator
from random import Random

import numpy as np
from scipy.optimize import minimize

from stnolib.errors import StnoError
from stnolib.model import Array
from stnolib.model.geometry import Discs

# How strongly each guess favours the softest in-plane modes. The first are close to the ground
# state of a regular array, and the last are all but random.
_SHARPNESS = np.geomspace(300, 1, 12)
_TIE = 1e-4  # minima this close, relative to the coupling's energy, count as equally low
_FLAT = 1e-7  # a curvature, relative to that of a disc's own coupling
_SADDLE_EXIT = 0.3  # rad
_MOST_DESCENTS = 20


class _Landscape:
    """The energy over all azimuths and tilts, each scaled so that its curvature is about 1."""

    def __init__(self, discs: Discs) -> None:
        _, k, self._h_z = discs.device.layer
        self.count = len(discs)
        self.coupling = discs.tensors.transpose(0, 2, 1, 3).reshape(3 * self.count, -1)
        own = np.abs(discs.pair_tensors[..., 0]).sum(axis=1)
        self._k, self._unit = k, own.max()
        self.scale = np.sqrt(self._unit / np.concatenate([own, own + k]))
        self.lone_tilt = np.arcsin(self._h_z / k)

    def frames(self, point: Array) -> tuple[Array, Array, Array]:
        """Each moment, and the unit vectors along its azimuth and its tilt."""
        azimuth, tilt = (point * self.scale).reshape(2, -1)
        x, y, radius, z = np.cos(azimuth), np.sin(azimuth), np.cos(tilt), np.sin(tilt)
        m = np.stack([radius * x, radius * y, z], axis=1)
        return m, np.stack([-y, x, 0 * x], axis=1), np.stack([-z * x, -z * y, radius], axis=1)

    def _energy_and_force(self, m: Array) -> tuple[float, Array]:
        by_m = (self.coupling @ m.ravel()).reshape(-1, 3)
        lift = m[:, 2] - self._h_z / self._k
        energy = (np.sum(m * by_m) + self._k * np.sum(lift * lift)) / 2
        by_m[:, 2] += self._k * lift
        return energy / self._unit, by_m / self._unit

    def energy_and_slope(self, point: Array) -> tuple[float, Array]:
        m, east, north = self.frames(point)
        energy, by_m = self._energy_and_force(m)
        slopes = [np.sum(by_m * east, axis=1) * north[:, 2], np.sum(by_m * north, axis=1)]
        return energy, np.concatenate(slopes) * self.scale

    def softest_mode(self, point: Array) -> tuple[float, Array]:
        """The least curvature at a stationary point, and a move of at most 1 rad along it."""
        m, east, north = self.frames(point)
        moves: Array = np.zeros((2, self.count, self.count, 3))
        own = np.arange(self.count)
        moves[:, own, own] = east, north
        moves = moves.reshape(2 * self.count, -1)
        heights = moves[:, 2::3]
        hessian = (moves @ self.coupling @ moves.T + self._k * heights @ heights.T) / self._unit
        hessian -= np.diag(np.tile(np.sum(m * self._energy_and_force(m)[1], axis=1), 2))
        curvatures, modes = np.linalg.eigh(self.scale[:, None] * hessian * self.scale)
        return curvatures[0], modes[:, 0] / np.abs(modes[:, 0] * self.scale).max()

    def descend(self, point: Array) -> tuple[float, Array]:
        options = {"ftol": 0.0, "gtol": 1e-9, "maxiter": 5000}
        found = minimize(self.energy_and_slope, point, jac=True, method="L-BFGS-B", options=options)
        return found.fun, found.x


def _guesses(landscape: _Landscape) -> Iterator[Array]:
    in_plane = np.arange(3 * landscape.count) % 3 < 2
    energies, modes = np.linalg.eigh(landscape.coupling[np.ix_(in_plane, in_plane)])
    draw = Random(0).random
    for sharpness in _SHARPNESS:
        noise = np.array([draw() - 0.5 for _ in energies])
        weights = np.exp(sharpness * (energies / energies[0] - 1))
        x, y = (modes @ (weights * (noise @ modes))).reshape(-1, 2).T
        tilts = np.full(landscape.count, landscape.lone_tilt)
        yield np.concatenate([np.arctan2(y, x), tilts]) / landscape.scale


def rest_state(discs: Discs) -> Array:
    """Unit vectors of shape (discs, 3), in the array's own frame and order."""
    if len(discs) == 1:
        z = discs.device.field / discs.device.stiffness
        return np.array([[np.sqrt(1 - z * z), 0.0, z]])
    landscape = _Landscape(discs)
    found = [landscape.descend(guess) for guess in _guesses(landscape)]
    lowest = min(energy for energy, _ in found)
    point = next(point for energy, point in found if energy <= lowest + _TIE * abs(lowest))
    # A symmetric guess can end on a saddle, where no force leads off.
    for _ in range(_MOST_DESCENTS):
        curvature, mode = landscape.softest_mode(point)
        if curvature > -_FLAT:
            return landscape.frames(point)[0]
        _, point = landscape.descend(point + _SADDLE_EXIT * mode)
    raise StnoError("array: no stable rest state was found. Move a disc slightly, and run again.")
