"""Checks on the numbers that the public pendulums are given. Each error names its argument."""

import reprlib
from typing import Literal, TypeAlias

import numpy as np

from stnolib.model import Array

Sign: TypeAlias = Literal["any", "positive", "zero or more"]


def number(name: str, value: object, sign: Sign = "any") -> float:
    array = _real(name, value, sign)
    if array.ndim:
        raise ValueError(f"{name}: expected one number, but got {reprlib.repr(value)}.")
    return float(array)


def numbers(name: str, value: object, sign: Sign = "any", count: int = 0) -> Array:
    """A flat list: of `count` numbers if that is given, and otherwise of at least one."""
    array = _real(name, value, sign)
    if array.ndim != 1 or not len(array) or (count and len(array) != count):
        wanted = f"a list of {count} numbers" if count else "a list of numbers"
        raise ValueError(f"{name}: expected {wanted}, but got {reprlib.repr(value)}.")
    return array


def ascending_times(value: object) -> Array:
    times = numbers("times", value, "zero or more")
    if (np.diff(times) < 0).any():
        raise ValueError("times: they must ascend.")
    return times


def _real(name: str, value: object, sign: Sign) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:  # ragged
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name}: expected real numbers, but got {reprlib.repr(value)}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name}: must be finite, but got {reprlib.repr(value)}.")
    if (sign == "positive" and (array <= 0).any()) or (sign != "any" and (array < 0).any()):
        raise ValueError(f"{name}: must be {sign}, but got {reprlib.repr(value)}.")
    return array.astype(float)
