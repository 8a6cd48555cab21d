"""Numbers as people type them, read in decimal arithmetic."""

import re
import unicodedata
from decimal import Context, Decimal

from stnolib.study.faults import shown

# Enough digits for any measurement, and few enough to hide the rounding of a unit's factor.
_SIGNIFICANT = Context(prec=12)
EXACT = Context(prec=60)

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-"))
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?"
    r"(?:10 ?\^ ?(?P<bare>[-+]?\d+)"
    r"|(?P<digits>\d+\.?\d*|\.\d+)(?:(?:[eE]| ?[x×*·] ?10 ?\^ ?)(?P<power>[-+]?\d+))?)"
    r" ?(?P<unit>(?:[^\W\d_].*|[%°].*)?)"
)


def split_number(value: object, example: str) -> tuple[Decimal, str]:
    """The number, and the text that follows it."""
    remedy = f"Write it like `{example}`."
    if value == "":
        raise ValueError(f"no value is given. {remedy}")
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"expected one number, but found {shown(value)}. {remedy}")
    text = _plain(str(value))
    if re.match(r"[-+]?\.?(nan|inf|infinity)\b", text, re.IGNORECASE):
        raise ValueError(f"{shown(value)} is not a finite number. {remedy}")
    if re.match(r"[-+]?[\d.]*,\d", text):
        raise ValueError(
            f"{shown(value)} has a decimal comma or a thousands separator. "
            "Write decimals with a point, and do not group digits."
        )
    match = _NUMBER.fullmatch(text) if len(text) <= 100 else None
    if match is None:
        raise ValueError(f"{shown(value)} is not a number. {remedy}")
    power = int(match["bare"] or match["power"] or 0)
    if abs(power) > 100:
        raise ValueError(f"the exponent of {shown(value)} is out of range. {remedy}")
    return Decimal(f"{match['sign']}{match['digits'] or 1}e{power}"), match["unit"]


def rounded(number: Decimal) -> float:
    """The one float that stands for this number, however it was reached."""
    return float(_SIGNIFICANT.plus(number)) + 0.0  # Adding zero turns −0.0 into 0.0.


def written(number: float) -> str:
    """Text that reads back as the same float."""
    return f"{number:.12g}"


def _plain(text: str) -> str:
    # Superscripts get their caret first, or 10⁶ would be normalized to 106.
    text = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).replace("**", "^")
    return " ".join(text.split())
