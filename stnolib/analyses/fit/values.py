"""A varied parameter's first guess and range, and its way back into a study."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from stnolib.model import PARAMETERS, Array, Device, Parameter
from stnolib.model.constants import BOHR_MAGNETON, HBAR
from stnolib.model.terms import spin_torque

_FACTOR, _ANGLE_DEG = 10.0, 45.0  # how far the starts reach from a guess, where no bound is given


def value_of(lone: Device, key: str) -> float:
    """In whichever way the device gives it; NaN if in none."""
    magnetization = lone["magnetization"][0]
    field = lone["anisotropy_field"][0] + 2e3 * lone["anisotropy"][0] / magnetization
    derived = {
        "diameter": lone["length"][0] if lone["length"] == lone["width"] else math.nan,
        "gyromagnetic_ratio": lone.magnets.gyromagnetic_ratios[0],
        "g_factor": lone.magnets.gyromagnetic_ratios[0] * HBAR / BOHR_MAGNETON,
        "anisotropy_field": field,
        "anisotropy": field * magnetization / 2e3,
        "polarization": lone.discs.oscillators[0][0],
        "asymmetry": lone.discs.oscillators[0][1],
        "efficiency": spin_torque.efficiencies(lone)[0] / spin_torque.CONVENTIONS[lone.convention],
        "skew": lone.discs.skews[0],
    }
    return float(derived.get(key, lone[key][0]))


class Varied(NamedTuple):
    column: str
    guess: float
    low: float
    high: float
    small: float  # below this a change counts by its difference, and above by its ratio
    first: float  # the range that the starts cover
    last: float

    @classmethod
    def of(cls, lone: Device, one: Parameter, low: float | None, high: float | None) -> Self:
        least = max(one.low if low is None else low, one.low + 1e-9 * one.low_excluded)
        most = one.high if high is None else high
        guess = min(max(value_of(lone, one.key), least), most)
        small, ends = one.example / _FACTOR, [guess / _FACTOR, guess * _FACTOR]
        if one.unit == "deg":
            small, ends = math.degrees(1), [guess - _ANGLE_DEG, guess + _ANGLE_DEG]
        elif one.default == 0 or guess == 0:  # A guess near zero tells neither size nor sign.
            small = one.example
            ends += [guess + sign * small * (1 if guess else _FACTOR) for sign in (-1, 1)]
        first = max(min(ends), least) if low is None else least
        last = min(max(ends), most) if high is None else most
        return cls(one.column(), guess, least, most, small, first, last)


class Space:
    """The coordinates in which a search moves. A step of 1 changes a large value by a factor e."""

    def __init__(self, varied: Sequence[Varied]) -> None:
        self.guess, self.low, self.high, self.small, self.first, self.last = np.array(
            [each[1:] for each in varied]
        ).T

    def place(self, values: Array) -> Array:
        return np.arcsinh(values / self.small)

    def values(self, place: Array) -> Array:
        return np.clip(self.small * np.sinh(place), self.low, self.high)

    def size(self, values: Array) -> Array:
        """The change of each value for a unit step."""
        return np.hypot(values, self.small)


def written_into(
    section: dict[str, Any], whose: int, fitted: Device, is_own: Mapping[str, bool]
) -> dict[str, Any]:
    """A resolved `device` section with the fitted value of each key in `is_own`.

    A value goes where the study gave it: to the oscillator if it is its own, else to all.
    """
    from stnolib.study.parameters import quantity_of  # Jobs import this module, and no pydantic.

    section = {**section, "oscillators": [dict(entry) for entry in section["oscillators"]]}
    entry, keys = section["oscillators"][whose - 1], dict(is_own)
    given = {key for key in PARAMETERS if key in entry or key in section}
    if "diameter" in given and keys.keys() & {"length", "width"}:
        keys |= dict.fromkeys(("length", "width"), any(map(keys.get, ("length", "width"))))
    torque = {key for key in ("polarization", "asymmetry", "efficiency", "skew") if key in keys}
    if any(given & set(PARAMETERS[key].rivals) for key in torque) or "asymmetry" in torque - given:
        # A study cannot mix the two ways to give a torque.
        keys = {key: keys[key] for key in keys if key not in torque}
        keys |= dict.fromkeys(("efficiency", "skew"), True)
    places = {
        key: own or bool({key, *PARAMETERS[key].rivals} & entry.keys()) for key, own in keys.items()
    }
    for key, own in places.items():
        place, one = entry if own else section, PARAMETERS[key]
        for rival in one.rivals:
            place.pop(rival, None)
        place[key] = quantity_of(one).write(float(f"{value_of(fitted, key):.9g}"))
    return {**section, "oscillators": section.pop("oscillators")}
