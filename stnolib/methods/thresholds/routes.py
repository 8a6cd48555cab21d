"""The routes of slow sweeps. Each sets out from zero current, reverses once, and comes back."""

from typing import NamedTuple

import numpy as np

from stnolib.methods.thresholds import currents
from stnolib.methods.thresholds.separations import spaced
from stnolib.model import Array, Device

STEPS = 48  # from zero current to the edge of the precession range
MARGIN = 2e-3  # of the precession range
RATIO = 1.08  # of neighbouring separations, and of currents beyond that range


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


def route(device: Device, connection: str, along: str, held: float, ends: list[float]) -> Route:
    """The current rises from zero. A sweep of the separation begins only when it has risen."""
    if along == "current_mA":
        swept = _rising(device, connection, held, ends[1])
        outward = np.transpose(np.broadcast_arrays(swept, held))
    else:
        swept, rising = spaced(ends[0], ends[1], RATIO), _rising(device, connection, ends[0], held)
        outward = np.array([(each, ends[0]) for each in rising[:-1]] + [(held, d) for d in swept])
    current, separation = np.concatenate([outward, outward[-len(swept) : -1][::-1]]).T
    return Route(current, separation, np.abs(swept))
