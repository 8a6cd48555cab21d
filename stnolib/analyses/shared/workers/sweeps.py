"""The state in which a slow sweep passes a point: one row going outward, then one going back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stnolib.analyses.shared.workers import Columns, each_device
from stnolib.analyses.shared.workers.cases import cases, joined, measured_rows, predicted_rows
from stnolib.analyses.shared.workers.theory_runs import THEORIES
from stnolib.methods.start_names import NUMERICAL_MODELS, PREFERENCES
from stnolib.methods.thresholds import routes
from stnolib.model import Array, Device
from stnolib.model.system import System, at
from stnolib.theory.states import Prediction

_THEORY_STEP = 1 / 4  # of a route's own
_SUCCESSORS = {order[0]: order for order in PREFERENCES.values()}


class _Trip(NamedTuple):
    route: routes.Route
    places: Array
    row: Array  # for each place: twice its cell, plus one on the way back


@each_device
def compute(
    device: Device, points: Columns, *, along: str, ends: list[float], tolerance: float
) -> Columns:
    """A sweep runs between the first and the last of `ends` to which its model applies."""
    pieces = []
    for model, connection, cell in cases(device, points):
        own = np.array(ends)
        if along == "current_mA" and model != device.kind_name:
            own = own[device.discs.inside(connection, own)]
        trips = list(_trips(device, connection, points, cell, along, own[[0, -1]].tolist()))
        if model in NUMERICAL_MODELS:
            pieces.append(_simulated(device, model, connection, tolerance, trips))
        else:
            pieces += [_predicted(device, model, connection, trip) for trip in trips]
    rows = joined(pieces, np.arange(2 * len(points["model"])), "outside")
    cell, is_back = np.divmod(rows["cell"], 2)
    return rows | {"cell": cell, "sweep": np.where(is_back, "back", "outward")}


def _trips(
    device: Device, connection: str, points: Columns, cell: Array, along: str, ends: list[float]
) -> Iterator[_Trip]:
    """One for each value of the axis that is held, and for each polarity of a swept current."""
    swept = points[along][cell]
    held = points["separation_nm" if along == "current_mA" else "current_mA"][cell]
    # Zero current belongs to a polarity that is swept.
    far = np.where((swept < 0) | (ends[1] <= 0), *ends)
    for value in np.unique(held).tolist():
        is_held = (held == value) | np.isnan(held)  # A lone oscillator has no separation.
        for end in np.unique(far[is_held]).tolist():
            own = cell[is_held & (far == end)]
            route = routes.route(device, connection, along, value, [ends[0], end])
            yield _Trip(route, route.places(points[along][own]), np.append(2 * own, 2 * own + 1))


def _simulated(
    device: Device, model: str, connection: str, tolerance: float, trips: list[_Trip]
) -> Columns:
    # This loads numba, which a theory does not need.
    from stnolib.methods.thresholds.walking import sweep

    system = System(device, model, connection, tolerance).strict()
    records = sweep(system, [trip.route for trip in trips], [trip.places for trip in trips])
    stops = at(*np.hstack([trip.route.at(trip.places) for trip in trips]))
    return measured_rows(system, np.concatenate([trip.row for trip in trips]), records, stops)


def _successor(state: str, states: dict[str, Prediction], point: int) -> str:
    """A theory keeps its state while that exists."""
    order = _SUCCESSORS.get(state, _SUCCESSORS["S"])
    return next((name for name in order if states[name].exists[point]), "unresolved")


def _predicted(device: Device, model: str, connection: str, trip: _Trip) -> Columns:
    places = np.arange(0, trip.route.length + _THEORY_STEP / 2, _THEORY_STEP)
    on_route = THEORIES[model](device, connection, *trip.route.at(places))
    trail = ["S"]
    for point in range(1, len(places)):
        trail.append(_successor(trail[-1], on_route, point))
    at_stops = THEORIES[model](device, connection, *trip.route.at(trip.places))
    last = np.searchsorted(places, trip.places, side="right") - 1
    state = np.array([_successor(trail[n], at_stops, stop) for stop, n in enumerate(last)])
    return joined(list(predicted_rows(device, trip.row, at_stops, state)), trip.row, "unresolved")
