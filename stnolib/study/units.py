"""Conversion of SI and CGS units to the canonical ones."""

import math
import re
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

# Pint's own table is slow to load, keeps Oe and G apart from SI, and takes `mt` for a mass.
_DEFINITIONS = f"""
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = μ- = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
meter = [length] = m = metre
second = [time] = s = sec
ampere = [current] = A = amp
joule = [energy] = J
kelvin = [temperature] = K
hertz = 1 / second = Hz
tesla = joule / ampere / meter ** 2 = T
angstrom = 1e-10 * meter = Å = ångström
micron = 1e-6 * meter
cc = 1e-6 * meter ** 3
erg = 1e-7 * joule
emu = 1e-3 * ampere * meter ** 2
gauss = 1e-4 * tesla = G
oersted = {250 / math.pi!r} * ampere / meter = Oe
mu_0 = {4e-7 * math.pi!r} * tesla * meter / ampere
"""
_TERM = re.compile(r" ?(?P<join>[/*·⋅.]?) ?(?P<name>[^\W\d_]+)(?:(?: ?\^ ?)?(?P<power>[-+]?\d))?")


class UnknownUnit(ValueError):
    pass


class WrongDimension(ValueError):
    pass


@lru_cache(maxsize=256)
def conversion_factor(unit: str, canonical: str) -> Decimal:
    """How many `canonical` make one `unit`. A/m and tesla convert through μ0."""
    if unit == canonical:
        return Decimal(1)
    target = _parse(canonical)
    ratio = _parse(unit) / target
    candidates = [ratio]
    if any(target.dimensionality == _parse(name).dimensionality for name in ("T", "A/m")):
        mu_0 = _registry().Quantity(1.0, "mu_0")
        candidates += [ratio * mu_0, ratio / mu_0]
    for candidate in candidates:
        if not candidate.dimensionality:
            return Decimal(f"{candidate.to_root_units().magnitude:.14g}")
    raise WrongDimension(unit)


def _parse(unit: str) -> Any:
    """Term by term, since pint would evaluate any arithmetic in the text."""
    registry = _registry()
    product, position = registry.Quantity(1.0), 0
    while position < len(unit):
        term = _TERM.match(unit, position)
        if term is None or len(unit) > 40 or not registry.parse_unit_name(term["name"]):
            raise UnknownUnit(unit)
        power = int(term["power"] or 1) * (-1 if term["join"] == "/" else 1)
        product = product * registry.Quantity(1.0, term["name"]) ** power
        position = term.end()
    return product


@cache
def _registry() -> Any:
    import pint  # Slow to import, and most studies never need it.

    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.strip().splitlines())
    return registry
