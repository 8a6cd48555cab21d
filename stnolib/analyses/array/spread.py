"""An array's oscillators, drawn around one or handed out from a few."""

import math
from collections.abc import Mapping
from random import Random
from statistics import NormalDist

from stnolib.analyses.array.geometry import MOST_DENSE
from stnolib.model import PARAMETERS, Device, Parameter


def placed(
    device: Device,
    pattern: tuple[str, float] | None,
    magnets: int,
    spread: Mapping[str, float] | None,
    types: str | None,
    seed: int,
) -> Device:
    """With one oscillator for each place. On a grid, types alternate as on a chessboard."""
    if types == "random":
        draw = Random(seed).random
        return device.of_oscillators(int(draw() * device.count) for _ in range(magnets))
    if types or magnets > MOST_DENSE:
        side = math.isqrt(magnets) if types and pattern and pattern[0] == "grid" else magnets
        return device.of_oscillators(sum(divmod(n, side)) % device.count for n in range(magnets))
    return drawn(device, magnets, spread, seed)


def drawn(device: Device, magnets: int, spread: Mapping[str, float] | None, seed: int) -> Device:
    """`spread` holds the standard deviations. Without it, the device lists its oscillators."""
    if spread is None:
        return device
    copies = device.of_oscillators([0] * magnets)
    if not device.kind.has_shape:  # It has no P or Λ.
        return copies
    # One stream, read disc by disc: a larger array begins with the same oscillators.
    stream, means = Random(seed), device.discs.oscillators[0]
    own = {
        f"{key}{number}": _normal_within(PARAMETERS[key], mean, spread[key], stream)
        for number in range(1, magnets + 1)
        for key, mean in zip(("polarization", "asymmetry"), means, strict=True)
    }
    return copies.at(**own)


def _normal_within(bounds: Parameter, mean: float, deviation: float, stream: Random) -> float:
    """From a normal distribution cut off at the bounds. It takes one number of the stream."""
    share = min(max(stream.random(), 1e-9), 1 - 1e-9)
    if deviation == 0:
        return mean
    normal = NormalDist(mean, deviation)
    # An `efficiency` may stand for a P that no polarizer has.
    is_bounded = bounds.low <= mean <= bounds.high
    low, high = (normal.cdf(bounds.low), normal.cdf(bounds.high)) if is_bounded else (0, 1)
    return float(f"{normal.inv_cdf(low + share * (high - low)):.10g}")
