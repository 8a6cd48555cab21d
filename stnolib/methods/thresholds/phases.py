"""The thresholds of the model `phase-amplitude`. It knows nothing of rest."""

from itertools import groupby

import numpy as np

from stnolib.methods.phases.orbits import own_orbits
from stnolib.methods.phases.pair import Pair
from stnolib.methods.thresholds import currents, labels
from stnolib.methods.thresholds.extents import STATES, Edge, Extent, Interval
from stnolib.methods.thresholds.labels import Boundary, Threshold
from stnolib.methods.thresholds.numerical import search_range
from stnolib.model import Array
from stnolib.model.system import System, at

_POINTS, _MARGIN = 64, 1e-3  # for each polarity
_CUTS, _ROUNDS = 5, 4  # each round cuts a bracket so often
_SLACK = 2e-4  # of an edge, beside its bracket: the error of the averages and of a run
_NO_REST = "the model says nothing about rest"


def _states(system: System, separation_nm: float, current: Array) -> tuple[Array, Array]:
    """At each current the states, joined by /, and the reason if it is outside."""
    points = at(current, separation_nm)
    if system.count == 1:
        reason = own_orbits(system, points, 0).reason
        return np.where(reason == "", "solo", ""), reason
    pair = Pair.of(system, points)
    names = np.array(["", "PL", "AS", "PL/AS"])[pair.can_lock() + 2 * pair.can_slip()]
    return np.where(pair.reason == "", names, ""), pair.reason


def along_current(
    system: System, separation_nm: float, within_mA: tuple[float, float] | None
) -> tuple[list[Threshold], list[Boundary], Array]:
    """`system` has the full model. Gives the currents at which it first looked too."""
    ends = within_mA or search_range(system, separation_nm)[0]
    current = grid = currents.grid(
        system.device, system.connection, separation_nm, _POINTS, _MARGIN, ends
    )
    if system.count > 2:
        names, why = (
            np.full(len(grid), ""),
            np.full(len(grid), "the model takes a stack of up to two layers"),
        )
    else:
        names, why = _states(system, separation_nm, grid)
    for _ in range(_ROUNDS):
        rows = np.flatnonzero((names[:-1] != names[1:]) & (current[:-1] * current[1:] > 0))
        if len(rows):
            between = np.linspace(current[rows], current[rows + 1], _CUTS + 2, axis=1)[
                :, 1:-1
            ].ravel()
            new = (between, *_states(system, separation_nm, between))
            current, names, why = map(np.append, (current, names, why), new)
            current, names, why = (each[np.argsort(current)] for each in (current, names, why))
    extents = {state: _extent(current, np.char.find(names, state) >= 0) for state in STATES}

    def limit_at(position: float) -> str:
        """Why the model ends there, if it does."""
        after = np.searchsorted(current, position)
        return str(max(why[max(after - 1, 0) : after + 1], key=len)).partition(":")[0]

    thresholds = []
    for row in labels.ramp_thresholds(extents):
        side = row.polarity * current > 0
        if row.threshold in ("I_b", "I_c"):
            reason = _NO_REST
        elif row.status == "found":
            reason = (
                limit := limit_at(row.current_mA)
            ) and f"{limit} beyond {row.current_mA:.4g} mA"
        elif (why[side] != "").all():
            reason = str(max(why[side], key=len, default="")).partition(":")[0]
        else:
            reason = "it is not met where the model applies" * bool((why[side] != "").any())
        thresholds.append(
            labels.threshold(*row[:3], reason)._replace(status="outside") if reason else row
        )
    edges = [edge._replace(reason=limit_at(edge.current_mA)) for edge in labels.boundaries(extents)]
    return thresholds, edges, grid


def _extent(current: Array, exists: Array) -> Extent:
    """A stretch ends at zero current, or else halfway to the next current."""

    def edge(inside: int, outside: int) -> Edge:
        if not 0 <= outside < len(current) or current[inside] * current[outside] <= 0:
            return Edge(float(current[inside]), is_open=True)
        middle = float(current[inside] + current[outside]) / 2
        return Edge(middle, float(abs(middle - current[inside])) + _SLACK * abs(middle))

    runs = groupby(range(len(current)), lambda n: (exists[n], current[n] > 0))
    stretches = (list(own) for (does, _), own in runs if does)
    return Extent([Interval(edge(s[0], s[0] - 1), edge(s[-1], s[-1] + 1)) for s in stretches])
