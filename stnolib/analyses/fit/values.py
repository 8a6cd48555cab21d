"""A varied parameter's first guess and range, and its way back into a study."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from stnolib.model import PARAMETERS, Array, Device, Parameter
from stnolib.model.constants import BOHR_MAGNETON, HBAR
from stnolib.model.terms import spin_torque

_FACTOR, _ANGLE_DEG = 10.0, 45.0  # how far the starts reach from a guess, where no bound is given
UNKNOWN_FACTOR = 3.0  # the same for 95 % of the draws of an undetermined parameter
_THRESHOLD = "threshold_current"  # The gain goes as its inverse, so no search can cross its zero.


def value_of(lone: Device, key: str) -> float:
    """In whichever way the device gives it; NaN if in none."""

    def anisotropy_field() -> Any:
        return lone["anisotropy_field"] + 2e3 * lone["anisotropy"] / lone["magnetization"]

    derived: dict[str, Callable[[], Any]] = {
        "diameter": lambda: np.where(lone["length"] == lone["width"], lone["length"], math.nan),
        "gyromagnetic_ratio": lambda: lone.magnets.gyromagnetic_ratios,
        "g_factor": lambda: lone.magnets.gyromagnetic_ratios * HBAR / BOHR_MAGNETON,
        "anisotropy_field": anisotropy_field,
        "anisotropy": lambda: anisotropy_field() * lone["magnetization"] / 2e3,
        "polarization": lambda: lone.discs.oscillators[0][:1],
        "asymmetry": lambda: lone.discs.oscillators[0][1:],
        "efficiency": lambda: (
            spin_torque.efficiencies(lone) / spin_torque.CONVENTIONS[lone.convention]
        ),
        "skew": lambda: lone.discs.skews,
        "gyration_frequency": lambda: lone.kind.facts(lone)["Gyration frequency ω0/2π (GHz)"],
        "damping_factor": lambda: lone.kind.facts(lone)["Damping factor d/α"],
    }
    return float((derived[key]() if key in derived else lone[key])[0])


class Varied(NamedTuple):
    column: str
    guess: float
    low: float
    high: float
    small: float  # below this a change counts by its difference, and above by its ratio
    first: float  # the range that the starts cover
    last: float

    @classmethod
    def of(
        cls,
        lone: Device,
        one: Parameter,
        low: float | None,
        high: float | None,
        number: int | None = None,
    ) -> Self:
        least = max(one.low if low is None else low, one.low + 1e-9 * one.low_excluded)
        most = one.high if high is None else high
        guess = min(max(value_of(lone, one.key), least), most)
        small, ends = abs(one.example) / _FACTOR, [guess / _FACTOR, guess * _FACTOR]
        if one.key == _THRESHOLD:
            guess = guess or -value_of(lone, one.key)
            small, ends = abs(guess) / _FACTOR, [-guess * _FACTOR, guess * _FACTOR]
        elif one.unit == "deg":
            small, ends = math.degrees(1), [guess - _ANGLE_DEG, guess + _ANGLE_DEG]
        elif one.default == 0 or guess == 0:  # A guess near zero tells neither size nor sign.
            small = abs(one.example)
            ends += [guess + sign * small * (1 if guess else _FACTOR) for sign in (-1, 1)]
        first = max(min(ends), least) if low is None else least
        last = min(max(ends), most) if high is None else most
        return cls(one.column(number), guess, least, most, small, first, last)

    def on_side(self, side: int) -> Self:
        """A threshold kept to its guess's sign, or with −1 to the other, if its bounds allow."""
        if not self.column.startswith(_THRESHOLD):
            return self
        sign = side * math.copysign(1, self.guess)
        if max(sign * self.low, sign * self.high) <= self.small / _FACTOR:
            sign = -sign

        def kept(one: float, other: float, least: float) -> list[float]:
            near, far = sorted((sign * one, sign * other))
            return sorted((sign * max(near, min(least, far / 2)), sign * far))

        low, high = kept(self.low, self.high, self.small / _FACTOR**2)
        first, last = np.clip(kept(self.first, self.last, self.small), low, high).tolist()
        guess = min(max(sign * abs(self.guess), low), high)
        return self._replace(guess=guess, low=low, high=high, first=first, last=last)


# It follows the varied parameters. Each search takes its first value from the data.
POWER_SCALE = Varied("power_scale", 1.0, 1e-30, 1e30, 1e-30, 1.0, 1.0)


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


def written(fitted: Device, one: Parameter) -> Any:
    """Its value as a study gives it."""
    from stnolib.study.parameters import quantity_of  # Jobs import this module, and no pydantic.

    return quantity_of(one).write(float(f"{value_of(fitted, one.key):.9g}"))


def written_into(
    section: dict[str, Any], whose: int, fitted: Device, is_own: Mapping[str, bool]
) -> dict[str, Any]:
    """A resolved `device` section with the fitted value of each key in `is_own`.

    A value goes where the study gave it: to the oscillator if it is its own, else to all.
    """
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
        place[key] = written(fitted, one)
    return {**section, "oscillators": section.pop("oscillators")}
