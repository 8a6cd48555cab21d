"""Discs in a plane: where they stand, and the tensors between them. Lengths are in nm."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model.device import Array, Device

_DECIMALS = 6  # of a centre
_ROUGH_DECIMALS = 1  # where centres only break ties, and their last digits must not


def _chain(count: int) -> Array:
    return np.stack([np.arange(count), np.zeros(count)], axis=1)


def _ring(count: int) -> Array:
    angle = 2 * np.pi * np.arange(count) / count
    radius = 0.5 / math.sin(math.pi / count) if count > 1 else 0.0
    return radius * np.stack([np.cos(angle), np.sin(angle)], axis=1)


def _grid(count: int) -> Array:
    row, column = np.divmod(np.arange(count), math.isqrt(count))
    return np.stack([column, row], axis=1).astype(float)


# The centres of so many discs, with neighbours one unit apart.
SHAPES: dict[str, Callable[[int], Array]] = {"chain": _chain, "ring": _ring, "grid": _grid}


def distances(centres: Array) -> Array:
    """Between each two centres; infinite from one to itself."""
    offsets = centres[:, None] - centres
    between = np.hypot(offsets[..., 0], offsets[..., 1])
    np.fill_diagonal(between, np.inf)
    return between


def _turned(centres: Array, angle: float) -> Array:
    (x, y), cos, sin = centres.T, math.cos(angle), math.sin(angle)
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=1)


@dataclass(frozen=True, eq=False)
class Discs:
    """An array in a frame and an order of its own, whatever its labels, origin and orientation.

    So no result can depend on those, even where it hangs on a tie or on rounding.
    """

    device: Device  # with its oscillators in this order
    centres: Array
    places: Array  # where each disc, as it was given, stands in this order
    angle: float  # from the given x axis to this frame's

    @classmethod
    def of(cls, device: Device, positions: ArrayLike) -> Self:
        """`positions` holds one centre for each of the device's oscillators."""
        given = np.asarray(positions, dtype=float)
        centres = given - [math.fsum(column) / len(given) for column in given.T]
        reach = np.hypot(*centres.T)

        def listing(angle: float) -> list[tuple[tuple[float, float], list[float], int]]:
            rough = _turned(centres, -angle).round(_ROUGH_DECIMALS).tolist()
            return sorted(zip(device.oscillators, rough, range(len(rough)), strict=True))

        # The x axis points at one of the outermost discs.
        outermost = centres[reach > reach.max() - 10.0**-_ROUGH_DECIMALS]
        angles = sorted(math.atan2(y, x) for x, y in outermost)
        angle = min(angles, key=lambda angle: [entry[:2] for entry in listing(angle)])
        order = [entry[2] for entry in listing(angle)]
        return cls(
            device.of_oscillators(order),
            _turned(centres[order], -angle).round(_DECIMALS) + 0.0,
            np.argsort(order),
            angle,
        )

    def __len__(self) -> int:
        return len(self.centres)

    @cached_property
    def pair_tensors(self) -> Array:
        """(N_xx, N_yy, N_zz) of each two discs, with x along the line between them."""
        gaps = distances(self.centres) - self.device.diameter_nm
        tensors, is_pair = np.zeros((*gaps.shape, 3)), np.isfinite(gaps)
        tensors[is_pair] = self.device.tensors(np.maximum(gaps[is_pair], 10.0**-_DECIMALS))
        return tensors

    @cached_property
    def tensors(self) -> Array:
        """The 3 × 3 tensor of each two discs in the array's frame; zero from a disc to itself."""
        along, across, upward = np.moveaxis(self.pair_tensors, -1, 0)
        axis = (self.centres[:, None] - self.centres) / distances(self.centres)[..., None]
        tensors = np.zeros((len(self), len(self), 3, 3))
        projector = axis[..., :, None] * axis[..., None, :]
        tensors[..., :2, :2] = (along - across)[..., None, None] * projector
        tensors[..., [0, 1], [0, 1]] += across[..., None]
        tensors[..., 2, 2] = upward
        return tensors
