"""The motion with the source off, and whether symmetry leaves a source any grip on its phase."""

from typing import NamedTuple

import numpy as np

from stnolib.engine import layout
from stnolib.methods.runs import run
from stnolib.methods.start_names import named_starts, random_starts
from stnolib.methods.starts import applies, random_states, run_from
from stnolib.methods.states.lone import every_state, family_at
from stnolib.model import Array
from stnolib.model.system import Points, System
from stnolib.model.terms.microwave import switched_off

_FURTHER_STARTS = random_starts(8)
_PROBES = 8  # states at which a symmetry is tried
_ROUNDING = 1e-12


class Free(NamedTuple):
    outcome: str
    start: str = ""  # the first that precesses; empty if none does
    record: Array = np.empty(0)

    @property
    def precessing(self) -> Array:
        return self.record["precesses"] == 1


def free_motion(system: System, point: Points) -> Free:
    """From `aligned` or, where that does not turn, from the first start that does."""
    point = {**point, **switched_off(point)}
    points = {**point, "current_mA": np.atleast_1d(point["current_mA"])}
    others = (*named_starts(system.model)[1:], *_FURTHER_STARTS)
    outcomes: list[str] = []
    for tried in (("aligned",), others):
        names = [name for name in tried if applies(system, name, points)[0]]
        records = run_from(system, names, np.arange(len(names)), point)
        for name, record in zip(names, records, strict=True):
            outcomes.append(layout.OUTCOMES[record["outcome"]])
            if outcomes[-1] == "outside" and name == "aligned":
                return Free("outside", record=record)
            if outcomes[-1] not in ("S", "unresolved", "outside"):
                return Free(outcomes[-1], name, record)
    if system.count == 1:  # An orbit's basin may be too small for those starts.
        found = every_state(family_at(system, points), 0)
        for record in run(system, found.records["state"][found.names == "solo"], point):
            if record["outcome"] == layout.SOLO:
                return Free("solo", "continuation", record)
        outcomes += ["unresolved"] * bool(np.isin(found.names, ("solo", "unresolved")).any())
    return Free("unresolved" if "unresolved" in outcomes else "S")


def is_phase_neutral(system: System, point: Points, free: Free) -> bool:
    """Whether turning all magnets about their orbits' axis changes nothing, with the source on.

    Every phase is then as good as any other, at any amplitude. A phase response that vanishes
    proves less: the source may still lock through its square.
    """
    flow, state = system.flow(point), random_states(system, np.arange(_PROBES), 0)
    changes = []
    for axis in np.eye(3):
        rate = flow(state + 1e-100j * np.cross(axis, state), np.cos(np.arange(_PROBES))[:, None])
        changes.append(np.ravel(1e100 * rate.imag - np.cross(axis, rate.real)))
    axes, sizes, _ = np.linalg.svd(changes, full_matrices=False)
    is_about_it = np.abs(free.record["axis"][free.precessing] @ axes[:, -1]) > 0.9
    return bool(sizes[-1] < _ROUNDING * sizes[0] and is_about_it.all())
