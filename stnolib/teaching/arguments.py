"""Checks on the numbers that the exported classes are given. Each error names its argument."""

import reprlib
from typing import Literal

import numpy as np

from stnolib.model import Array

Sign = Literal["any", "positive", "zero or more"]
LIST = (-1,)  # the shape of a flat list of at least one number


class NotNumbers(TypeError, ValueError):
    """An argument is not the numbers that are wanted."""


def numbers(
    name: str, value: object, shape: tuple[int, ...] | None = None, sign: Sign = "any"
) -> Array:
    """Finite real numbers, of this shape if one is given."""
    try:
        array = np.asarray(value)
    except ValueError:  # ragged
        array = np.asarray(None)
    fits = array.ndim == 1 and array.size if shape == LIST else shape in (None, array.shape)
    if not (fits and array.dtype.kind in "iuf" and np.isfinite(array).all()):
        raise NotNumbers(f"{name}: expected {wanted(shape)}, but got {reprlib.repr(value)}.")
    if (sign == "positive" and (array <= 0).any()) or (sign != "any" and (array < 0).any()):
        raise ValueError(f"{name}: must be {sign}, but got {reprlib.repr(value)}.")
    return array.astype(float)


def wanted(shape: tuple[int, ...] | None) -> str:
    if shape is None or shape == LIST:
        return "a list of " * bool(shape) + "finite numbers"
    return f"{shape[0]} finite numbers" if shape else "one finite number"
