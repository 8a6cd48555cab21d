"""The basin of rest of a forced pendulum that can also run, under a positive force."""

import math

import numpy as np

from stnolib.model import Array
from stnolib.teaching.pendulums.classes import ForcedPendulum
from stnolib.teaching.pendulums.motion import states_at
from stnolib.theory.forced import forced_rates

_MOST_LAPS = 60


def basin_outline(pendulum: ForcedPendulum, lowest_velocity: float) -> Array:
    """Rows (angle, velocity) round the basin of one well, down to `lowest_velocity`.

    Its edges are the two orbits that end on the saddle, followed back in time. There are no rows
    if the basin winds round too often to be drawn.
    """
    a, force, g = pendulum.damping, pendulum.force, pendulum.strength
    rates, saddle = forced_rates(a, force, g), np.pi - pendulum.rest_angle()
    approach = a / 2 + math.hypot(a / 2, pendulum.natural_frequency())
    times = np.linspace(0, 1 / max(approach, math.sqrt(g)), 13)[1:]
    edges = []
    for side in (-1, 1):
        offset = side * 1e-6 * (saddle - np.pi / 2)
        rows = [np.array([[saddle + offset, -approach * offset]])]
        # Going down by a well's worth more keeps the closing line out of sight.
        while rows[-1][-1, 1] > -math.hypot(lowest_velocity, 2 * math.sqrt(g)):
            if abs(rows[-1][-1, 0]) > 2 * np.pi * _MOST_LAPS or len(rows) > 5000:
                return np.empty((0, 2))
            start = rows[-1][-1]
            rows.append(states_at(lambda t, y: [-r for r in rates(t, y)], start, times, approach))
        edges.append(np.concatenate(rows))
    return np.concatenate([edges[0][::-1], edges[1]])
