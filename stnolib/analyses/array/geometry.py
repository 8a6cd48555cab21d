"""Magnets in a plane: where they stand, and the frame that solves them. Lengths are in nm."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stnolib.model import Array, Device
from stnolib.model.tensors import Shape, facing

MOST_DENSE = 256  # Beyond so many, nothing may look at all pairs.
_MOST_TIGHTENINGS = 200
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


def outlines(device: Device, count: int) -> tuple[Shape, ...]:
    """Of so many oscillators, which repeat the device's. A kind with no size has points."""
    shapes = device.magnets.shapes if device.kind.has_shape else [Shape(0.0, 0.0, 0.0)]
    return tuple(shapes[n % len(shapes)] for n in range(count))


def distances(centres: Array) -> Array:
    """Between each two centres; infinite from one to itself."""
    offsets = centres[:, None] - centres
    between = np.hypot(offsets[..., 0], offsets[..., 1])
    np.fill_diagonal(between, np.inf)
    return between


def gaps(shapes: Sequence[Shape], centres: Array) -> Array:
    """Between each two rims. It is exact for the closest two and for all that overlap."""
    sizes = np.array(shapes)[:, :2] / 2
    least, most = (distances(centres) - r - r[:, None] for r in (sizes.max(1), sizes.min(1)))
    for i, j in np.argwhere(np.triu((least < most) & (least <= max(most.min(), 0)))):
        offset = complex(*(centres[j] - centres[i]))
        least[i, j] = least[j, i] = facing(shapes[i], shapes[j], offset)[0]
    return least


@lru_cache(maxsize=4)
def laid_out(pattern: str, shapes: tuple[Shape, ...], gap: float) -> Array:
    """Centres with this gap between the columns and between the rows, or a ring's closest two."""
    centres, sizes = SHAPES[pattern](len(shapes)), np.array(shapes)[:, :2]
    if pattern == "ring":
        pitch = sizes.max() + gap
        for _ in range(_MOST_TIGHTENINGS if 1 < len(shapes) <= MOST_DENSE else 0):
            if (slack := gaps(shapes, pitch * centres).min() - gap) < 10.0**-_DECIMALS:
                break
            pitch -= slack
        centres = pitch * centres
    else:
        for axis, lines in enumerate(centres.T.astype(int)):
            widest = np.zeros(lines.max() + 1)
            np.maximum.at(widest, lines, sizes[:, axis])
            centres[:, axis] = np.append(0, np.cumsum((widest[1:] + widest[:-1]) / 2 + gap))[lines]
    # Sines differ in their last bit between machines, which would rename the parts.
    return centres.round(9) + 0.0


def _turned(centres: Array, angle: float) -> Array:
    (x, y), cos, sin = centres.T, math.cos(angle), math.sin(angle)
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=1)


@dataclass(frozen=True)
class Frame:
    """An array as the solver sees it."""

    device: Device  # with its oscillators in this order
    centres: tuple[complex, ...]
    places: tuple[int, ...]  # where each magnet, as it was given, stands in this order
    angle: float = 0.0  # from the given x axis to this frame's

    @classmethod
    def given(cls, device: Device, positions: ArrayLike) -> Self:
        """`positions` holds one centre for each of the device's oscillators."""
        return cls(device, _complex(np.asarray(positions, dtype=float)), tuple(range(device.count)))

    @classmethod
    def own(cls, device: Device, positions: ArrayLike) -> Self:
        """Equal discs that mark no direction in the plane get a frame and an order of their own.

        So no result depends on labels, origin or orientation, even where it hangs on a tie or on
        rounding. Any other array stays as it is given.
        """
        if not device.is_reducible:
            return cls.given(device, positions)
        given = np.asarray(positions, dtype=float)
        centres = given - [math.fsum(column) / len(given) for column in given.T]
        reach, kinds = (
            np.hypot(*centres.T),
            np.column_stack([device.discs.oscillators, device["damping"]]),
        )

        def listing(angle: float) -> list[tuple[list[float], list[float], int]]:
            rough = _turned(centres, -angle).round(_ROUGH_DECIMALS).tolist()
            return sorted(zip(kinds.tolist(), rough, range(len(rough)), strict=True))

        # The x axis points at one of the outermost discs.
        outermost = centres[reach > reach.max() - 10.0**-_ROUGH_DECIMALS]
        angles = sorted(math.atan2(y, x) for x, y in outermost)
        angle = min(angles, key=lambda angle: [entry[:2] for entry in listing(angle)])
        order = [entry[2] for entry in listing(angle)]
        turned = _complex(_turned(centres[order], -angle).round(_DECIMALS) + 0.0)
        return cls(device.of_oscillators(order), turned, tuple(np.argsort(order).tolist()), angle)

    def as_given(self, moments: Array) -> Array:
        """Vectors of shape (magnets, 3), from this frame and order to the given ones."""
        moments = moments[list(self.places)]
        return np.column_stack([_turned(moments[:, :2], self.angle), moments[:, 2]])


def _complex(centres: Array) -> tuple[complex, ...]:
    return tuple(complex(*centre) for centre in centres)
