"""Paths of even steps. Their ends depend smoothly on their starts, so close copies give slopes."""

from typing import Any

import numpy as np

from stnolib.engine import layout
from stnolib.engine.jit import entry_point, take_steps
from stnolib.engine.kernel import Structure
from stnolib.engine.layout import LANES
from stnolib.engine.memory import Memory
from stnolib.engine.observers import Observer
from stnolib.model import Array
from stnolib.model.flow import Flow
from stnolib.model.system import System

_FIRST_COEFFICIENT = len(layout.OWN_ROWS)


class _Idle(Observer):
    def begin(self) -> None:
        """It needs no phase."""


class Shooter:
    """One kernel for all flows whose coefficients are zero where those of `pattern` are."""

    def __init__(self, system: System, pattern: Flow) -> None:
        given = pattern.coefficients
        self._live = tuple(sorted(name for name in given if given[name].any()))
        zeros = tuple((name, 0.0) for name in sorted(given.keys() - set(self._live)))
        structure = Structure(
            pattern.equations, system.count, self._live, zeros, (), False, False, _Idle, True, False
        )
        self._memory = Memory(structure, system)

    def paths(
        self, flow: Flow, which: Array, states: Array, durations: Array, steps: Array, samples: int
    ) -> Array:
        """[path, sample, oscillator, 3] at even times, with the end and without the start.

        `which` is each path's run in the flow. Its `steps` are a multiple of the samples. A source
        begins at its crest.
        """
        packed = np.empty((len(self._live), int(which.max()) + 1, states.shape[1]))
        for row, name in zip(packed, self._live, strict=True):
            values = flow.coefficients[name]
            row[:] = values[: len(row)] if values.ndim > 1 else values
        memory, paths = self._memory, np.empty((len(states), samples, *states.shape[1:]))
        views = (memory.shared, memory.own_rows, np.empty((3, LANES), np.int64))
        which, states = np.ascontiguousarray(which), np.ascontiguousarray(states)
        _shoot(
            memory.call, views, packed, which, states, durations / steps, steps // samples, paths
        )
        return paths


@entry_point
def _shoot(
    call: Any, views: Any, packed: Any, which: Any, states: Any, step: Any, stride: Any, paths: Any
) -> None:
    """A lane that has finished its path takes the next. Idle lanes go on with what they hold."""
    shared, rows, queue = views
    path, taken, left = queue[0], queue[1], queue[2]
    loaded, finished, live = 0, 0, len(packed)
    for lane in range(LANES):
        path[lane] = -1
    while finished < len(states):
        least = 1 << 62
        for lane in range(LANES):
            if path[lane] < 0 and loaded < len(states):
                path[lane], taken[lane], left[lane] = loaded, 0, stride[loaded]
                shared[lane].step, shared[lane].source_phase = step[loaded], 0.0
                for i in range(states.shape[1]):
                    for n in range(3):
                        rows[i, n, lane] = states[loaded, i, n]
                    for n in range(live):
                        rows[i, _FIRST_COEFFICIENT + live + n, lane] = packed[n, which[loaded], i]
                loaded += 1
            if path[lane] >= 0:
                least = min(least, left[lane])
        take_steps(call, least)
        for lane in range(LANES):
            left[lane] -= least
            if path[lane] >= 0 and left[lane] == 0:
                for i in range(states.shape[1]):
                    for n in range(3):
                        paths[path[lane], taken[lane], i, n] = rows[i, n, lane]
                taken[lane], left[lane] = taken[lane] + 1, stride[path[lane]]
                if taken[lane] == paths.shape[1]:
                    path[lane], finished = -1, finished + 1
