"""Conversion of SI and CGS units to the canonical ones."""

import itertools
import math
import re
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

# Pint's own table is slow to load, keeps Oe and G apart from SI, and takes `mt` for a mass.
# A hertz is a turn in a second here, so that GHz/T is γ/2π and rad/s a frequency.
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
ampere = [current] = A = amp = Amp = Ampere
joule = [energy] = J
kelvin = [temperature] = K
gram = [mass] = g
radian = [angle] = rad
ohm = [resistance] = Ω = Ohm
percent = [share]
degree = {math.pi / 180!r} * radian = deg
hertz = {2 * math.pi!r} * radian / second = Hz
tesla = joule / ampere / meter ** 2 = T = Tesla
angstrom = 1e-10 * meter = Å = ångström
micron = 1e-6 * meter
cc = 1e-6 * meter ** 3
erg = 1e-7 * joule
emu = 1e-3 * ampere * meter ** 2
gauss = 1e-4 * tesla = G = Gauss
oersted = {250 / math.pi!r} * ampere / meter = Oe = Oersted
mu_0 = {4e-7 * math.pi!r} * tesla * meter / ampere
"""
_TERM = re.compile(r" ?(?P<join>[/*·⋅.]?) ?(?P<name>[^\W\d_]+)(?:(?: ?\^ ?)?(?P<power>[-+]?\d))?")
_SIGNS = str.maketrans({"°": "deg", "%": "percent"})
_GYROMAGNETIC = "rad/s/T"
# In m/As or rad/s·T, the second and the field both stand below the line.
_FIELD = "[kmM]?(?:A|T|Oe|G)"
_LOOSE_PRODUCT = re.compile(
    rf"(m|rad|1|rad[ *·⋅.]m) ?/ ?\(?(?:({_FIELD})[ *·⋅.-]*(n?s)|(n?s)[ *·⋅.-]*({_FIELD}))\)?"
)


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
    if canonical == _GYROMAGNETIC and (loose := _LOOSE_PRODUCT.fullmatch(unit)):
        unit = "/".join(filter(None, loose.groups()))
    candidates = [_parse(unit) / target]
    if canonical == _GYROMAGNETIC:  # Its radian is often left out, as in 1/(s T).
        candidates.append(candidates[0] * _parse("rad"))
    if canonical in ("mT", "kA/m", _GYROMAGNETIC):
        mu_0 = _registry().Quantity(1.0, "mu_0")
        candidates = [ratio * mu_0**power for ratio in candidates for power in (0, 1, -1)]
    for candidate in candidates:
        if not candidate.dimensionality:
            return Decimal(f"{candidate.to_root_units().magnitude:.14g}")
    raise WrongDimension(unit)


@lru_cache(maxsize=4096)
def converts(unit: str, canonical: str) -> bool:
    """Whether `unit` is known, and measures what `canonical` does."""
    try:
        return bool(conversion_factor(unit, canonical))
    except (UnknownUnit, WrongDimension):
        return False


def in_other_cases(unit: str, canonical: str) -> list[str]:
    """What `unit` may stand for if its letter case is lost: `MA` is mA, as no one has megaamperes.

    Each size comes once, and none that is over 10⁷ times larger or smaller than `canonical`.
    """
    # Each term has few spellings that are known: a prefix and a name, in their own cases.
    terms = (_known_cases(part) for part in re.split(r"([^\W\d_]+)", unit[:40]))
    sizes: dict[Decimal, str] = {}
    for spelling in map("".join, itertools.islice(itertools.product(*terms), 256)):
        if converts(spelling, canonical):
            sizes.setdefault(conversion_factor(spelling, canonical), spelling)
    if len(sizes) == 1:
        return list(sizes.values())
    return [spelling for size, spelling in sizes.items() if 1e-7 <= size <= 1e7]


@lru_cache(maxsize=4096)
def _known_cases(word: str) -> list[str]:
    if not word.isalpha():
        return [word]
    starts = (word[0].lower(), word[0].upper())
    ends = (word[1:].lower(), word[1:].capitalize(), word[1:].upper())
    spellings = dict.fromkeys(start + end for start in starts for end in ends)
    return [spelling for spelling in spellings if _registry().parse_unit_name(spelling)]


@lru_cache(maxsize=4096)
def _parse(unit: str) -> Any:
    """Term by term, since pint would evaluate any arithmetic in the text."""
    unit = re.sub(r"^1 ?(?=/)", "", unit.translate(_SIGNS))
    unit = re.sub(r"/ ?\(([^()/]+)\)$", lambda below: re.sub("^|[ *·⋅.]+", "/", below[1]), unit)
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
