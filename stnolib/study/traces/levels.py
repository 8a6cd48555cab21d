"""From the unit of a signal to linear power, or to volts."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stnolib.model import Array
from stnolib.study.numerals import plain

_OHMS = 50.0
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}
_UNIT = re.compile(
    r"(?P<db>db)?(?P<prefix>[munpfa]?)(?P<base>v2|v|w|(?<=dbm))"
    r"(?:/(?P<root>√|sqrt|rt)?(?P<per>[kmg]?)hz(?P<half>1/2|0\.5)?)?"
)
_ARBITRARY = re.compile(
    r"a\.?u\.?|arb\.?(itrary)?(u\.?|units?)?|counts?|norm(\.|ali[sz]ed)?|linear"
)
_OTHER_DECIBELS = re.compile(r"db(c|r|fs|[mu]?[av]|pt|pw|m)?(/(m|meter|m2|[km]?hz))?")
_MEGAHERTZ = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}


class Scale(NamedTuple):
    is_decibel: bool
    exponent: int = 1  # 2 if the signal is an amplitude
    nanowatts: float | None = None  # in one linear unit; None if that is arbitrary
    per_MHz: float | None = None  # the band to which a density refers
    volts: float | None = None


@lru_cache(maxsize=4096)
def scale_of(unit: str) -> Scale | None:
    """None if it is no unit of a signal."""
    text = plain(unit).casefold().replace("μ", "u").replace("per", "/")
    text = re.sub(r"[ ^()_]|rms", "", text)
    text = re.sub("watts?", "w", re.sub("volts?", "v", text))
    if not (found := _UNIT.fullmatch(text)):
        if _OTHER_DECIBELS.fullmatch(text):
            return Scale(True)
        return Scale(False) if _ARBITRARY.fullmatch(text) else None
    size, is_decibel = _PREFIXES[found["prefix"]], bool(found["db"])
    band = None if found["per"] is None else _MEGAHERTZ[found["per"]]
    if not found["base"].startswith("v"):
        return Scale(is_decibel, 1, size * 1e9, band)
    is_amplitude = found["base"] == "v" and not is_decibel
    if is_amplitude and band and not (found["root"] or found["half"]):
        return None
    volts = size if is_amplitude and not band else None
    return Scale(is_decibel, 1 + is_amplitude, size**2 / _OHMS * 1e9, band, volts)


def power(values: Array, scale: Scale, rbw_MHz: float) -> tuple[Array, str]:
    """The power in the resolution bandwidth, and its unit."""
    linear = 10 ** (values / 10) if scale.is_decibel else values**scale.exponent
    if scale.nanowatts is None or (scale.per_MHz and np.isnan(rbw_MHz)):
        return linear, ""
    if scale.per_MHz:
        from stnolib.methods.peaks import NOISE_BANDWIDTH  # Slow to import, and seldom needed.

        linear = linear * NOISE_BANDWIDTH * rbw_MHz / scale.per_MHz
    return linear * scale.nanowatts, "nW"


def is_plainly_decibel(values: Array, has_reference_level: bool) -> bool:
    """No power is mostly negative, and an analyser's linear units give small numbers."""
    middle = np.median(values)
    is_likely = middle < -5 or (has_reference_level and abs(values).max() > 2)
    return bool(is_likely and abs(values).max() < 250)
