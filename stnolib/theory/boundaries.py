"""The analytic model's phase boundaries, as curves over current and separation."""

from collections.abc import Iterator

import numpy as np
from contourpy import LineType, contour_generator

from stnolib.model import Array, Device
from stnolib.theory.forced import running_threshold
from stnolib.theory.reduction import Reduction, reduce_pair

_CURRENTS = 801
_SEPARATIONS = 161
# The share of the precession range left out at each edge, where the orbits cease to exist.
_EDGE = 1e-9


def analytic_boundaries(
    device: Device,
    connection: str,
    current_range: tuple[float, float],
    separation_range: tuple[float, float],
) -> dict[str, Array]:
    """The columns `threshold`, `curve`, `current_mA` and `separation_nm`, one row for each vertex.

    `threshold` names the condition that flips, so I''_b lies on an I'_b curve and I''_c on an
    I'_c curve. Where a range has no width, each curve is a single point.
    """
    found = list(_curves(device, connection, current_range, separation_range))
    lengths = [len(points) for _, points in found]
    vertices = np.concatenate([np.empty((0, 2)), *(points for _, points in found)])
    return {
        "threshold": np.repeat(np.array([name for name, _ in found], dtype=str), lengths),
        "curve": np.repeat(np.arange(len(found)), lengths),
        "current_mA": vertices[:, 0].copy(),
        "separation_nm": vertices[:, 1].copy(),
    }


def _curves(
    device: Device,
    connection: str,
    current_range: tuple[float, float],
    separation_range: tuple[float, float],
) -> Iterator[tuple[str, Array]]:
    first, last = (edge * (1 - _EDGE) for edge in device.discs.precession_range(connection))
    low, high = max(min(current_range), first), min(max(current_range), last)
    if low > high:
        return
    shown = _dense_at_ends(low, high)
    # Whether S survives at a current depends on the whole way there from zero.
    currents = np.unique(np.concatenate([shown, _dense_at_ends(first, last), [0.0]]))
    columns = np.flatnonzero((currents >= low) & (currents <= high))
    columns = np.repeat(columns, 2) if len(columns) == 1 else columns
    separations = _separations(device, min(separation_range), max(separation_range))
    reduction = reduce_pair(device, connection, currents, separations[:, None])
    for name, margin in _margins(reduction, currents):
        contours = contour_generator(
            currents[columns], separations, margin[:, columns], line_type=LineType.Separate
        )
        for line in contours.lines(0.0):
            points = np.clip(np.asarray(line), (low, separations[0]), (high, separations[-1]))
            moves = ~np.isclose(points[1:], points[:-1], rtol=1e-12, atol=0).all(axis=1)
            yield name, points[np.append(True, moves)]


def _margins(reduction: Reduction, currents: Array) -> Iterator[tuple[str, Array]]:
    """Fields that vanish on the boundaries.

    Each sign of the force gets its own field. |F| has a kink, and at weak coupling both of its
    crossings would hide between two grid points.
    """
    excitation, locking = reduction.excitation, reduction.locking
    at_rest_only = ~excitation.can_run
    for sign in (-1, 1):
        drive, mismatch = sign * excitation.force, sign * locking.force
        yield "I_b", drive - running_threshold(excitation.a, excitation.g)

        beyond_rest = drive - excitation.g
        outward = np.flatnonzero(sign * currents >= 0)[::sign]
        # Once lost, S does not return.
        beyond_rest[:, outward] = np.maximum.accumulate(beyond_rest[:, outward], axis=1)
        yield "I_c", beyond_rest

        beyond_running = mismatch - running_threshold(locking.a, locking.g)
        yield "I'_b", np.ma.masked_where(at_rest_only, beyond_running)
        yield "I'_c", np.ma.masked_where(at_rest_only, mismatch - locking.g)


def _dense_at_ends(low: float, high: float) -> Array:
    """At the edges of the precession range the coefficients vary as square roots."""
    share = (1 - np.cos(np.linspace(0, np.pi, _CURRENTS))) / 2
    return np.clip(np.append(low + (high - low) * share[:-1], high), low, high)


def _separations(device: Device, low: float, high: float) -> Array:
    """Even steps in the logarithm of the coupling, roughly."""
    if low == high:
        return np.array([low, high], dtype=float)
    offset = device["length"][0] / 4
    separations = np.geomspace(low + offset, high + offset, _SEPARATIONS) - offset
    separations[[0, -1]] = low, high
    return separations
