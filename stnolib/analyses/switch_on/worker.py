"""Whether a pair at rest locks when the current is switched on, and how slow the rise must be."""

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.analyses.shared.workers.cases import cases
from stnolib.engine import layout
from stnolib.methods.start_names import named_starts
from stnolib.methods.starts import applies, run_from
from stnolib.methods.thresholds.rises import RISES_PER_OCTAVE, Trials, rise_lattice
from stnolib.model import Array, Device
from stnolib.model.system import HALF_STEP, REFERENCE_TOLERANCE, System, at

_FIRST_LOOK_PER_OCTAVE = 2
_FINEST_TOLERANCE = 1e-8
# The stepper raises the current in small stairs. Two time steps may share their error by chance.
_STAIR_ERROR = 0.005  # of the rise time
_POINTS_AT_ONCE = 256  # each may have hundreds of runs
_BRACKETS = {"shortest": Trials.shortest, "safe": Trials.safe}


def _blank(count: int) -> Columns:
    texts = {"status": "outside", "step_outcome": "", "slowest_outcome": ""}
    times = [f"{name}_{what}_ns" for name in _BRACKETS for what in ("rise", "uncertainty")]
    return (
        {name: np.full(count, text, dtype="U16") for name, text in texts.items()}
        | {name: np.full(count, np.nan) for name in times}
        | {name: np.zeros(count, int) for name in ("rises", "unresolved_rises")}
    )


def _without_locking(pair: System, current: Array, separation: Array) -> Array:
    """The status where no rise locks, from the named starts of a phase diagram."""
    names = named_starts(pair.model)
    start, point = np.nonzero([applies(pair, name, at(current, separation)) for name in names])
    code = run_from(pair, names, start, at(current[point], separation[point]))["outcome"]
    status = np.full(len(current), "no PL", dtype="U16")
    status[point[code == layout.OUTSIDE]] = "outside"
    status[point[np.isin(code, (layout.UNRESOLVED, layout.FAILED))]] = "unresolved"
    status[point[code == layout.PL]] = "unreached"
    return status


def _rows(coarse: Trials, fine: Trials, rate_per_ns: float) -> Columns:
    """What the finer time step finds. How far the coarser one differs adds to the uncertainty."""
    names, step = np.array(layout.OUTCOMES), fine.code[:, 0]
    rows = {
        "step_outcome": names[step],
        "slowest_outcome": names[fine.code[:, -1]],
        "rises": fine.count(np.ones_like(fine.locks)),
        "unresolved_rises": fine.count(fine.unresolved),
    }
    in_doubt = (step == layout.UNRESOLVED) | (coarse.locks[:, 0] != fine.locks[:, 0])
    in_doubt |= fine.unresolved.any(axis=1) & ~fine.locks.any(axis=1)
    # A pendulum's φ̇ is continuous through a step, and its p through a rise. If every rise locks,
    # however fast, only that convention has kept the step from it.
    fastest = fine.shortest()
    in_doubt |= (fastest.low == 0) & (fastest.high > 0)
    times: Columns = {}
    for name, bracket in _BRACKETS.items():
        (low, high), other = bracket(fine), bracket(coarse).high
        in_doubt |= np.isnan(high) != np.isnan(other)
        uncertainty = high - low + np.abs(high - other) + _STAIR_ERROR * high
        times |= {f"{name}_rise_ns": high, f"{name}_uncertainty_ns": uncertainty}
    rows |= {name: np.where(in_doubt, np.nan, time / rate_per_ns) for name, time in times.items()}
    conditions = [in_doubt, step == layout.PL, fine.locks.any(axis=1)]
    statuses = ["unresolved", "step locks", "rise locks"]
    return rows | {"status": np.select(conditions, statuses, "unreached")}


def _search(pair: System, current: Array, separation: Array, longest: float) -> Columns:
    rate = pair.device.rate_per_ns
    first = Trials.of(
        pair, current, separation, rise_lattice(pair, longest, _FIRST_LOOK_PER_OCTAVE)
    )
    rows = _rows(first, first, rate)
    never = rows["status"] == "unreached"
    rows["status"][never] = _without_locking(pair, current[never], separation[never])

    # Where the outcome is in play, look closely, and with two time steps.
    close = ~first.locks.all(axis=1) & ~np.isin(rows["status"], ("no PL", "outside"))
    was_in_doubt = never & (rows["status"] == "unresolved")
    current, separation = current[close], separation[close]
    lattice = rise_lattice(pair, longest, RISES_PER_OCTAVE)
    coarse, fine = (
        Trials.of(each, current, separation, lattice).narrowed(each, current, separation)
        for each in (pair, pair.at_half_step())
    )
    for name, values in _rows(coarse, fine, rate).items():
        rows[name][close] = values
    # Only a locked run shows that PL exists.
    is_seen = first.locks.any(axis=1) | (never & ~was_in_doubt)
    rows["status"][(rows["status"] == "unreached") & ~is_seen] = "unresolved"
    return rows


@each_device
def compute(
    device: Device, points: Columns, *, longest_rise_ns: float, tolerance: float
) -> Columns:
    count = len(points["model"])
    tolerance = min(max(tolerance, HALF_STEP * _FINEST_TOLERANCE), REFERENCE_TOLERANCE)
    rows, longest = _blank(count), longest_rise_ns * device.rate_per_ns
    for model, connection, own in cases(device, points):
        pair = System(device, model, connection, tolerance)
        for cell in np.array_split(own, -(-len(own) // _POINTS_AT_ONCE)):
            found = _search(
                pair, points["current_mA"][cell], points["separation_nm"][cell], longest
            )
            for name, values in found.items():
                rows[name][cell] = values
    return {"cell": np.arange(count)} | rows
