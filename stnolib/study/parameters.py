"""A declared parameter as a key of a study and as a Python keyword, with the same bounds."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import PARAMETERS, Array, Parameter
from stnolib.model.parameters import with_column, with_key
from stnolib.study.faults import nearest
from stnolib.study.quantities import CURRENT, SEPARATION, Magnetization, Quantity

_NOUNS = {
    "": "a number",
    "nm": "a length",
    "mA": "a current",
    "mT": "a magnetic field",
    "kA/m": "a magnetization",
    "kJ/m^3": "an energy density",
    "deg": "an angle",
    "ohm": "a resistance",
    "%": "a percentage",
    "GHz": "a frequency",
    "MHz": "a frequency",
    "mJ/m^2": "an energy per area",
    "GHz/mA": "a frequency per current",
    "MHz/mA": "a frequency per current",
}
# Sizes that are allowed, yet far likelier to be in another unit: (below, above, the slip).
_UNLIKELY = {
    "separation": (0.1, math.inf, "is less than an atom. Is it in metres or µm?"),
    "current": (2e-3, 2e3, "is far from any oscillator's current. Is it in A or µA?"),
    "field": (0, 3e4, "is more than a laboratory's magnet gives. Is it in A/m or Oe?"),
    "anisotropy": (0, 2e4, "is more than any known magnet has. Is it in J/m^3?"),
    "gyromagnetic_ratio": (0, 7e11, "means g > 8. GHz/T gives γ/2π, about 28 GHz/T."),
}


class UnknownKeyword(TypeError, ValueError):
    """A keyword argument that is no parameter's column."""


@cache
def quantity_of(parameter: Parameter) -> Quantity:
    """How a study gives one value of it. `Axis(quantity_of(parameter))` reads several."""
    if known := {"current": CURRENT, "separation": SEPARATION}.get(parameter.key):
        return known
    quantity = Magnetization if parameter.unit == "kA/m" else Quantity
    return quantity(
        _NOUNS.get(parameter.unit, "a value"),
        parameter.unit,
        f"{parameter.example:g} {parameter.unit}".strip(),
        parameter.low,
        parameter.high,
        parameter.low_excluded,
    )


def checked_keywords(
    keywords: Mapping[str, ArrayLike],
    count: int,
    places: Collection[str] = ("device", "axis"),
    others: Iterable[str] = (),
) -> dict[str, Array]:
    """Python's keyword arguments, each as a flat array of floats within its key's bounds.

    `count` is the device's number of oscillators, `places` says which parameters the caller takes,
    and `others` are its further keywords, for the hint on a misspelt one. A fault raises a
    ValueError that starts with the keyword; a value that seems to be in another unit warns.

    >>> checked_keywords({"field_mT": [0, 10], "damping2": 0.03}, 2)
    {'field_mT': array([ 0., 10.]), 'damping2': array([0.03])}
    """
    checked = {}
    for name, value in keywords.items():
        found = with_column(name)
        if not found or found[0].place not in places:
            raise UnknownKeyword(f"{name}: unknown argument. {_hint(name, count, places, others)}")
        parameter, number = found
        if (number or 0) > count:
            raise ValueError(f"{name}: the device has no oscillator {number}, only {count}.")
        for rival in (PARAMETERS[key].column(number) for key in parameter.rivals):
            if rival in keywords:
                raise ValueError(f"{name}: {rival} says the same in another way. Give only one.")
        checked[name] = checked_numbers(name, value, quantity_of(parameter))
        if doubt := doubt_about(parameter, checked[name]):
            warnings.warn(f"{name}: {doubt}", stacklevel=3)
    return checked


def checked_numbers(name: str, value: ArrayLike, quantity: Quantity) -> Array:
    """One Python argument, a number or several, as a flat array within the bounds of `kind`."""
    try:
        numbers = np.ravel(value)
        numbers = np.array(numbers.tolist()) if numbers.dtype == object else numbers
    except ValueError:  # lists of unequal lengths
        numbers = np.array([None])
    if not numbers.size:
        raise ValueError(f"{name}: the list is empty. Give at least one value.")
    # An array with units of its own, as pint's, would lose them in silence.
    if numbers.dtype.kind not in "iuf" or hasattr(value, "units"):
        unit = f", in {quantity.unit}" * bool(quantity.unit)
        raise ValueError(f"{name}: expected plain numbers{unit}.")
    if len(bad := numbers[~quantity.allows(numbers)]):
        check = "Check the unit, and give" if quantity.unit else "Give"
        raise ValueError(f"{name}: {bad[0]} is not allowed. {check} {quantity.describe()}.")
    return numbers.astype(float)


def doubt_about(parameter: Parameter, values: ArrayLike) -> str | None:
    """Why these values seem to be in another unit. The largest decides, as an axis may cross 0."""
    largest = float(np.abs(values).max())
    below, above, slip = _UNLIKELY.get(parameter.key, (0, math.inf, ""))
    if parameter.unit == "deg" and largest < 6.3:
        parts = (largest * n / math.pi for n in (4, 6))
        if any(math.isclose(part, round(part), rel_tol=1e-3) for part in parts):
            below, slip = math.inf, "is a simple fraction of π. Is it in radians?"
    if largest and not below <= largest <= above:
        return f"{largest:.4g} {parameter.unit} {slip}"
    return None


def _hint(name: str, count: int, places: Collection[str], others: Iterable[str]) -> str:
    taken = [parameter for parameter in PARAMETERS.values() if parameter.place in places]
    numbers = (None, *range(1, min(count, 9) + 1))
    columns = [column for one in taken for n in numbers if with_column(column := one.column(n))]
    # `field` and `field_T` have the right key, with no unit or the wrong one.
    found = with_key(name) or with_key(name.rpartition("_")[0])
    near = nearest(name, [*columns, *others])
    if found and found[0] in taken and len(name) <= len(found[0].column(found[1])) + 1:
        near = found[0].column(found[1])
    if near:
        return f"Did you mean {near}?"
    return f"The parameters are {', '.join(one.column() for one in taken)}."
