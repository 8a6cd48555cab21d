"""Numbers as people type them, read in decimal arithmetic."""

import re
import unicodedata
from decimal import Context, Decimal
from numbers import Real

from stnolib.study.faults import shown

# Enough digits for any measurement, and few enough to hide the rounding of a unit's factor.
_SIGNIFICANT = Context(prec=12)
EXACT = Context(prec=60)

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-"))
_DEGREES = str.maketrans(dict.fromkeys("º˚∘", "°"))
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?"
    r"(?:10 ?\^ ?(?P<bare>[-+]?\d+)"
    r"|(?P<digits>\d+\.?\d*|\.\d+)"
    r"(?:(?:[eE]| ?[xX×*·⋅] ?10(?: ?\^ ?| ?(?=[-+])))(?P<power>[-+]?\d+))?)"
    r" ?(?P<unit>(?:[^\W\d_].*|[%°].*|(?:(?<= )1 ?)?/ ?[(a-z].*)?)"
)
# A plain space may as well part two numbers, unless the second starts with a zero.
_GROUP_MARK = re.compile(
    r"(?<=\d)(?:[\xa0\u2000-\u200a\u202f'’_]| (?=0))(?=\d{3}(?!\d))"
    r"|(?<=\.\d{3})[\u2009\u202f](?=\d)"
)
_ONE = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?(?: ?(?![xX])[^\W\d_]+| ?°)?"
# What is not one number, by how it starts. The first that matches is told.
_SLIPS = {
    r"[-+]?\.?(?i:nan|inf|infinity)\b": "is not a finite number. {remedy}",
    r"[-+]?[\d.]*,\d": "has a decimal comma or a thousands separator. Write decimals with a "
    "point, do not group digits, and put a space after each comma of a list.",
    r"[-+]?\d(?:\.\d*)? ?[xX×*·⋅ ] ?10 ?[1-9]\d?(?![\d.^])": "is not a number: an exponent "
    "seems lost, as in text copied from a PDF. Write 10⁵ as `10^5`, or `2 × 10⁵` as `2e5`.",
    rf"{_ONE} ?(?:[xX×*]|by) ?(?!10 ?[-+^])\d": "is a product or several sizes, but one number "
    "belongs here. {remedy} An ellipse has `length` and `width` in place of `diameter`.",
    rf"{_ONE} ?(?:±|\+/?-|\(\d+\))": "has an uncertainty. Give the value alone. {remedy}",
    rf"{_ONE} ?(?:to|\.\.+|:|- ) ?[-+]?\d|-?[\d.]+ ?-\d": "is not one number. {remedy} A power of "
    "ten is written `1e-2`, and a range `{{from: …, to: …, step: …}}`, each with its unit.",
    rf"{_ONE}(?: ?[,;] ?| )(?!1 ?/)[-+]?\.?\d": "holds several numbers. {remedy} Do not group "
    "digits. A list on an axis is written `[…, …]`, each value with its unit.",
}


def split_number(value: object, example: str) -> tuple[Decimal, str]:
    """The number, and the text that follows it."""
    remedy = f"Write it like `{example}`."
    if value == "":
        raise ValueError(f"no value is given. {remedy}")
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(f"expected one number, but found {shown(value)}. {remedy}")
    text = plain(str(value))
    if len(text) > 100:
        raise ValueError(f"{shown(value)} is not a number. {remedy}")
    for pattern, cause in _SLIPS.items():
        if re.match(pattern, text):
            raise ValueError(f"{shown(value)} {cause.format(remedy=remedy)}")
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise ValueError(f"{shown(value)} is not a number. {remedy}")
    power = int(match["bare"] or match["power"] or 0)
    if abs(power) > 100:
        raise ValueError(f"the exponent of {shown(value)} is out of range. {remedy}")
    return Decimal(f"{match['sign']}{match['digits'] or 1}e{power}"), match["unit"]


def with_shared_unit(text: str) -> str | None:
    """`[10, 20] nm` or `[10, 20 nm]`, and a range alike, with the unit on every bare value."""
    found = re.fullmatch(r"([\[{].*[\d\]]) ?([^\]},]*)([\]}]) ?([^\d\s\]}][^\]}]*)?", text[:400])
    unit = found and (found[4] or found[2])
    if not found or not unit or (found[4] and found[2]):
        return None
    bare = r"(points: *\d+)|(?<![\w^.+-])([-+−]?[\d.]+(?:[eE][-+]?\d+)?)(?= *[,\]}])"
    body = found[1] + (f" {found[2]}" if found[2] else "") + found[3]
    spelt = re.sub(bare, lambda number: number[1] or f"{number[2]} {unit}", body)
    return spelt if spelt != body else None


def rounded(number: Decimal) -> float:
    """The one float that stands for this number, however it was reached."""
    return float(_SIGNIFICANT.plus(number)) + 0.0  # Adding zero turns −0.0 into 0.0.


def written(number: float) -> str:
    """Text that reads back as the same float."""
    return f"{number:.12g}"


def plain(text: str) -> str:
    """Typeset numbers and units, as a keyboard would give them."""
    text = _GROUP_MARK.sub("", text).translate(_DEGREES)
    # Superscripts get their caret first, or 10⁶ would be normalized to 106.
    text = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).replace("**", "^")
    return " ".join(re.sub(r"\^[({]([-+]?\d+)[)}]", r"^\1", text).split())
