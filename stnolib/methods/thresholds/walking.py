"""A numerical model's slow sweep: ramp a step, let the pair settle, and go on from that state."""

from dataclasses import dataclass, field

import numpy as np

from stnolib.engine.layout import OUTCOMES, POLE_AMPLITUDE
from stnolib.methods.rest import aligned
from stnolib.methods.runs import run
from stnolib.methods.thresholds.routes import Route
from stnolib.model import Array
from stnolib.model.system import System, at

SHORTEST_STEP = 1 / 64  # of a route's own
NUDGE = 0.02  # rad


@dataclass
class _Walker:
    route: Route
    states: list[Array]
    ahead: list[float]  # the places still to visit, the next one last
    places: list[float] = field(default_factory=lambda: [0.0])
    outcome: str = "S"

    def take(self, outcome: str, state: Array) -> None:
        """A step that changes the outcome is halved, so that the pair jumps right at the edge."""
        here, there = self.places[-1], self.ahead[-1]
        if outcome not in (self.outcome, "unresolved") and there - here > SHORTEST_STEP:
            self.ahead.append((here + there) / 2)
            return
        self.places.append(self.ahead.pop())
        self.states.append(state)
        if outcome != "unresolved":
            self.outcome = outcome


def _off_the_poles(system: System, state: Array) -> Array:
    """With no noise, a moment sinks so deep into a pole that it stays after that turns unstable."""
    state = state.copy()
    sunk = np.hypot(state[..., 0], state[..., 1]) < POLE_AMPLITUDE
    state[sunk, 0] += NUDGE
    state[sunk] = system.kind.surface.nearest(state[sunk])
    return state


def _ramp(system: System, state: Array, origin: Array, target: Array) -> Array:
    """`origin` and `target` have the currents in one row and the separations in the other."""
    return run(
        system, _off_the_poles(system, state), at(*target), origin=at(*origin), ramp_time=None
    )


def sweep(system: System, routes: list[Route], stops: list[Array]) -> Array:
    """The kernel's records at each route's stops, route after route.

    A stop is a side trip from the last place before it, so stops do not affect each other.
    """
    walkers = []
    for route, wanted in zip(routes, stops, strict=True):
        idle = at(np.zeros(1), route.separation[:1])
        rest = system.state(aligned(system, idle), idle)[0]
        walkers.append(_Walker(route, [rest], np.arange(np.ceil(wanted.max()), 0, -1).tolist()))
    while active := [each for each in walkers if each.ahead]:
        records = _ramp(
            system,
            np.array([each.states[-1] for each in active]),
            np.transpose([each.route.at(each.places[-1]) for each in active]),
            np.transpose([each.route.at(each.ahead[-1]) for each in active]),
        )
        for walker, record in zip(active, records, strict=True):
            walker.take(OUTCOMES[record["outcome"]], record["state"])

    visits = []
    for walker, wanted in zip(walkers, stops, strict=True):
        last = np.searchsorted(walker.places, wanted, side="right") - 1
        origin, target = walker.route.at(np.array(walker.places)[last]), walker.route.at(wanted)
        visits.append(_ramp(system, np.array(walker.states)[last], *np.array([origin, target])))
    return np.concatenate(visits)
