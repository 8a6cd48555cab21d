"""The Gilbert dampings below which the analytic model has hysteresis.

At a fixed I/α the orbits and g stay put, while a and F grow in proportion to α.
"""

import numpy as np

from stnolib.model import Array, Device
from stnolib.theory import forced
from stnolib.theory.reduction import Phase, reduce_pair
from stnolib.theory.roots import bisect

# The phase that can both stay at rest and run in each coexisting state.
PHASES = {"S/PL": "excitation", "PL/AS": "locking"}
_SCAN = np.linspace(0, 1 - 1e-9, 2049)


def critical_gilbert(device: Device, phase: Phase) -> Array:
    """The α at which this phase, on the same orbits, has a = (π/4) √g."""
    return device.discs.damping * forced.critical_damping(phase.g) / phase.a


def closing_point(
    device: Device, connection: str, separation_nm: Array, state: str, polarity: int
) -> tuple[Array, Array]:
    """The α above which the state's first range from I = 0 is gone, and the current there.

    The range begins where |F| = (4/π) a √g, at an I/α that is the same for every α.
    Both are NaN if there is no such range at any damping.
    """

    def phase_at(current: Array, name: str = PHASES[state]) -> Phase:
        return getattr(reduce_pair(device, connection, current, separation_nm), name)

    def running_load(phase: Phase) -> Array:
        return np.abs(phase.force) * forced.critical_damping(phase.g) / (phase.a * phase.g)

    scan = device.discs.precession_range(connection)[polarity > 0] * _SCAN
    # The load is a function of the current, over the root of one of the separation.
    along = getattr(reduce_pair(device, connection, scan, separation_nm[0]), PHASES[state])
    across = phase_at(np.zeros(())).g
    first = np.searchsorted(np.maximum.accumulate(running_load(along)), np.sqrt(across / across[0]))
    last = np.minimum(first, len(scan) - 1)
    current = bisect(lambda at: running_load(phase_at(at)) < 1, scan[last - 1], scan[last])
    damping = critical_gilbert(device, phase_at(current))
    exists = first < len(scan)
    if state == "PL/AS":
        excitation = phase_at(current, "excitation")
        force = np.abs(excitation.force) * damping / device.discs.damping
        exists &= (running_load(excitation) > 1) | (force > excitation.g)
    damping = np.where(exists, damping, np.nan)
    return damping, current * damping / device.discs.damping
