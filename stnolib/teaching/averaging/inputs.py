"""The user's functions, checked. A point's coordinates lie along the first axis."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from stnolib.model import Array
from stnolib.teaching.arguments import wanted

Function: TypeAlias = Callable[..., Any]


def shown(point: Array) -> str:
    return f"({', '.join(f'{x:.4g}' for x in point)})"


class Term:
    """A function of one point's coordinates, applied to many: as arrays, if it can take them."""

    def __init__(self, name: str, function: Function, shape: tuple[int, ...], trial: Array) -> None:
        if not callable(function):
            raise TypeError(f"{name}: expected a function of the {len(trial)} coordinates.")
        self._name, self._function, self._shape = name, function, shape
        with np.errstate(all="ignore"):
            singly = self._singly(trial)
            try:
                error = np.abs(self._at_once(trial) - singly).max()
                self._takes_arrays = bool(error <= 1e-12 * np.abs(singly).max())
            except Exception:  # `math.sin` and `if` refuse arrays, each in its own way.
                self._takes_arrays = False

    def __call__(self, points: Array) -> Array:
        flat = points.reshape(len(points), -1)
        with np.errstate(all="ignore"):
            values = self._at_once(flat) if self._takes_arrays else self._singly(flat)
        if not np.isfinite(values).all():
            where = flat[:, np.nonzero(~np.isfinite(values))[-1][0]]
            raise ValueError(
                f"{self._name}: not finite at {shown(where)}. "
                "It must be smooth on every orbit from `inner` to `outer`, and just beside them."
            )
        return values.reshape(self._shape + points.shape[1:])

    def _at_once(self, points: Array) -> Array:
        result = self._function(*points.copy())
        values = np.empty(self._shape + points.shape[1:])
        for row, part in zip(
            np.atleast_2d(values), result if self._shape else [result], strict=True
        ):
            np.copyto(row, part)
        return values

    def _singly(self, points: Array) -> Array:
        results = []
        for point in points.T.tolist():
            try:
                results.append(self._function(*point))
            except (ArithmeticError, TypeError, ValueError) as error:
                raise ValueError(f"{self._name}: fails at {shown(point)}: {error}") from error
        values = np.array(results)
        if values.dtype.kind not in "iuf" or values.shape[1:] != self._shape:
            raise ValueError(f"{self._name}: it must return {wanted(self._shape)}, all real.")
        return values.T.astype(float)
