"""An array's rest state at zero current."""

from collections.abc import Iterator
from functools import lru_cache
from random import Random

import numpy as np

from stnolib.analyses.array.geometry import Frame
from stnolib.methods.rest import aligned, relaxed
from stnolib.model import Array
from stnolib.model.system import System, at
from stnolib.model.tensors import Tensor

# How strongly each guess favours the softest in-plane modes. The first are close to the ground
# state of a regular array, and the last are all but random.
_SHARPNESS = np.geomspace(300, 1, 12)
_TIE = 1e-4  # minima this close, relative to the coupling's energy, count as equally low


class _Landscape:
    """The energy of discs with an easy plane, over all azimuths and tilts.

    Each is scaled so that its curvature is about 1. It only picks a minimum for `relaxed` to find.
    """

    def __init__(self, system: System) -> None:
        device, self.count = system.device, system.count
        moment = device["magnetization"] * device.magnets.volumes_m3
        weights, (_, k, h_z) = moment / moment[0], device.discs.layers
        weights_per_rate = -weights / device.magnets.rate(device.magnets.field_unit_T)
        xx, yy, zz, xy = (
            weights_per_rate[:, None] * system.between(system.links[name])
            for name in Tensor._fields
        )
        blocks = np.array([[xx, xy, 0 * xx], [xy, yy, 0 * xx], [0 * xx, 0 * xx, zz]])
        own = (np.abs(xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)).sum(axis=1)
        self.coupling = blocks.transpose(2, 0, 3, 1).reshape(3 * self.count, -1) / own.max()
        self._stiffness, self.lone_height = weights * k / own.max(), h_z / k
        self.scale = np.sqrt(own.max() / np.concatenate([own, own + weights * k]))

    def moments(self, point: Array) -> tuple[Array, Array, Array]:
        """Each moment, and its derivatives by its azimuth and its tilt."""
        azimuth, tilt = (point * self.scale).reshape(2, -1)
        x, y, radius, z = np.cos(azimuth), np.sin(azimuth), np.cos(tilt), np.sin(tilt)
        m, east = [radius * x, radius * y, z], [-radius * y, radius * x, 0 * x]
        return tuple(np.transpose([m, east, [-z * x, -z * y, radius]], (0, 2, 1)))

    def energy_and_slope(self, point: Array) -> tuple[float, Array]:
        m, *moves = self.moments(point)
        by_m, lift = (self.coupling @ m.ravel()).reshape(-1, 3), m[:, 2] - self.lone_height
        energy = (np.sum(m * by_m) + np.sum(self._stiffness * lift * lift)) / 2
        by_m[:, 2] += self._stiffness * lift
        return energy, np.sum(by_m * moves, axis=2).ravel() * self.scale

    def descend(self, point: Array) -> tuple[float, Array]:
        from scipy.optimize import minimize  # slow to import

        options = {"ftol": 0.0, "gtol": 1e-9, "maxiter": 5000}
        found = minimize(self.energy_and_slope, point, jac=True, method="L-BFGS-B", options=options)
        return found.fun, self.moments(found.x)[0]


def _guesses(landscape: _Landscape) -> Iterator[Array]:
    in_plane = np.arange(3 * landscape.count) % 3 < 2
    energies, modes = np.linalg.eigh(landscape.coupling[np.ix_(in_plane, in_plane)])
    draw, tilts = Random(0).random, np.arcsin(landscape.lone_height)
    for sharpness in _SHARPNESS:
        noise = np.array([draw() - 0.5 for _ in energies])
        weights = np.exp(sharpness * (energies / energies[0] - 1))
        x, y = (modes @ (weights * (noise @ modes))).reshape(-1, 2).T
        yield np.concatenate([np.arctan2(y, x), tilts]) / landscape.scale


@lru_cache(maxsize=8)
def rest_state(frame: Frame) -> Array:
    """Unit vectors of shape (magnets, 3), in the frame.

    Where only the coupling can choose directions in the plane, this is the lowest minimum that a
    search finds. Magnets with directions of their own begin `aligned`, as a pair does.
    """
    device, system = frame.device, System(frame.device, centres=frame.centres)
    is_free = device.kind_name == "macrospin" and device.couplings == ("dipolar",)
    if is_free := is_free and device.is_axial and device.count > 1:
        _, k, h_z = device.discs.layers
    if not (is_free and (np.abs(h_z) < k).all()):
        return aligned(system, at(np.zeros(1)))[0]
    landscape = _Landscape(system)
    found = [landscape.descend(guess) for guess in _guesses(landscape)]
    lowest = min(energy for energy, _ in found)
    state = next(state for energy, state in found if energy <= lowest + _TIE * abs(lowest))
    return relaxed(system.flow(at(0.0)), state[None])[0]
