"""The routes of slow sweeps. Each sets out from zero current, turns once, and comes back."""

from typing import NamedTuple

import numpy as np

from stnolib.methods.thresholds import currents
from stnolib.methods.thresholds.separations import spaced
from stnolib.model import Array, Device

STEPS = 48  # from zero current to the window's edge
MARGIN = 2e-3  # of the window
RATIO = 1.08  # of neighbouring separations, and of currents beyond the window


class Route(NamedTuple):
    """Straight steps between waypoints. A place on it counts the steps taken."""

    current: Array
    separation: Array
    swept: Array  # the size of the swept quantity at the waypoints that lead up to the turn

    @property
    def length(self) -> int:
        return len(self.current) - 1

    def at(self, place: Array | float) -> tuple[Array, Array]:
        steps = np.arange(len(self.current))
        current, separation = (np.asarray(np.interp(place, steps, each)) for each in self[:2])
        return current, separation

    def places(self, values: Array) -> Array:
        """Where the swept quantity has these values: all on the way out, then all going back."""
        to_turn = np.arange(len(self.swept))[::-1]
        turn, ahead = self.length - to_turn[0], np.interp(np.abs(values), self.swept, to_turn)
        return np.concatenate([turn - ahead, turn + ahead])


def _rising(device: Device, connection: str, separation: float, end: float) -> Array:
    """Currents from zero to `end`."""
    low, high = device.discs.precession_range(connection)
    ends = None if low < high else (-abs(end) or -1.0, abs(end) or 1.0)
    sizes = np.sign(end) * currents.grid(device, connection, separation, STEPS, MARGIN, ends)
    sizes = np.sort(sizes[sizes > 0])
    if len(sizes) and abs(end) > sizes[-1]:
        sizes = np.concatenate([sizes, spaced(sizes[-1], abs(end), RATIO)[1:-1]])
    return np.sign(end) * np.unique([0.0, *sizes[sizes < abs(end)], abs(end)])


def _there_and_back(values: Array) -> Array:
    return np.concatenate([values, values[-2::-1]])


def along_current(device: Device, connection: str, separation: float, turn: float) -> Route:
    outward = _rising(device, connection, separation, turn)
    current = _there_and_back(outward)
    return Route(current, np.full(len(current), separation), np.abs(outward))


def along_separation(
    device: Device, connection: str, current: float, near: float, far: float
) -> Route:
    """The current rises while the discs are nearest. Then they move apart, and back."""
    rising, outward = _rising(device, connection, near, current)[:-1], spaced(near, far, RATIO)
    moving = _there_and_back(outward)
    return Route(
        np.concatenate([rising, np.full(len(moving), current)]),
        np.concatenate([np.full(len(rising), near), moving]),
        outward,
    )
