"""The names of the starts. Planning needs these, and should not have to load the kernels."""

import re

from stnolib.model import KINDS
from stnolib.model.equations import MODELS

ORBIT_OFFSETS = {f"orbit-{degrees}": degrees for degrees in (0, 90, 180, 270)}
POLE_STARTS = {"pole-1": [0], "pole-2": [1], "poles": [0, 1]}
ORBIT_STARTS = ("aligned", "sweep-out", "sweep-in", "locked", *ORBIT_OFFSETS)

# A theory has no time. There a start names the states that it prefers, where several exist.
PREFERENCES = {
    "aligned": ("S", "PL", "AS"),
    "locked": ("PL", "AS", "S"),
    "orbit-180": ("AS", "PL", "S"),
}
NUMERICAL_MODELS = tuple(MODELS)
PHASE_MODEL = "phase-amplitude"  # It runs in time too, but from orbits, and in no kernel.
STARTED_MODELS = (*NUMERICAL_MODELS, PHASE_MODEL)  # those that take random starts


def named_starts(model: str) -> tuple[str, ...]:
    if model not in NUMERICAL_MODELS:
        return tuple(PREFERENCES)
    return ORBIT_STARTS + (tuple(POLE_STARTS) if model in KINDS else ())


def random_starts(count: int) -> tuple[str, ...]:
    return tuple(f"random-{number}" for number in range(1, count + 1))


def random_index(name: str) -> int:
    """A quasi-random start's place in its sequence, from 0; −1 for any other name."""
    match = re.fullmatch(r"random-([1-9][0-9]{0,6})", name)
    return int(match[1]) - 1 if match else -1
