"""The currents at which a search first looks for states."""

import numpy as np

from stnolib.engine.scales import current_scales
from stnolib.model import Array, Device
from stnolib.model.system import System, at
from stnolib.theory.roots import bisect


def grid(
    device: Device,
    connection: str,
    separation_nm: float,
    points: int,
    margin: float,
    ends: tuple[float, float] | None = None,
) -> Array:
    """Rising currents between the `ends`, or else across the precession range, less a `margin`.

    Each polarity has `points` even steps. Near zero they shrink in proportion to the current,
    since weak coupling or damping puts every threshold there. Towards an end of that range they
    halve, since an oscillator's damping vanishes there, and states come and go within a sliver.
    """
    precessing = device.discs.precession_range(connection)
    # Far below this current, the spin torque is no match for the coupling.
    coupling = current_scales(System(device, connection=connection), at(0.0, separation_nm))[1]
    ratio = 1 + 24 / points
    sides = []
    for edge in filter(None, ends or precessing):
        even = np.linspace(0, 1 - margin * (edge in precessing), points + 1)
        even = even[even * (ratio - 1) >= even[1]]
        smallest = 0.01 * min(coupling / abs(edge), even[0])
        count = int(np.log(even[0] / smallest) / np.log(ratio))
        sides += [edge * even, edge * even[0] / ratio ** np.arange(1, count + 1)]
        halvings = int(np.log2(1 / (points * margin))) if edge in precessing else 0
        sides.append(edge * (1 - margin * 2.0 ** np.arange(1, halvings + 1)))
    currents = np.sort(np.concatenate(sides))
    inside = currents[device.discs.inside(connection, currents) & (device.count == 2)]
    return np.union1d(currents, _crossings(device, connection, inside) if len(inside) else [])


def _crossings(device: Device, connection: str, currents: Array) -> Array:
    """Where the free frequencies are equal. However weak the coupling, the pair locks there."""

    def detuning(current: Array) -> Array:
        speed = np.abs(device.discs.orbit(connection, current)[1])
        return (speed[..., 0] - speed[..., 1]) / speed.sum(axis=-1)

    sampled = detuning(currents)
    # Equal oscillators are detuned by rounding alone.
    crosses = (sampled[:-1] * sampled[1:] < -1e-24) & (currents[:-1] * currents[1:] > 0)
    before, after, sign = currents[:-1][crosses], currents[1:][crosses], sampled[:-1][crosses]
    return bisect(lambda current: detuning(current) * sign > 0, before, after)
