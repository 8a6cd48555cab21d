"""Text and small tables as the report shows them."""

import re
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup, escape

from stnolib.report.tables import as_text, is_numeric, least_widths

MOST_ROWS = 200
_PHONE = 39  # characters of a table that fit 360 px
_SYMBOL = re.compile(
    r"(?s)(?<!`)(`+)(?!`)(.+?)(?<!`)\1(?!`)"
    r"|(?<!\w)([A-Za-zΓ])('{0,2})_([A-Za-z]|ee|[12][xyz])(?!\w)"
)
_PRIMES = ("", Markup("<span>′</span>"), Markup("<span>″</span>"))


def typeset(text: str) -> Markup:
    """Escapes the text, sets `keys` as code, and gives symbols such as I'_b their subscripts.

    As in Markdown, code that holds backticks stands between longer runs of them, and spaces.
    """
    shown, done = Markup(), 0
    for found in _SYMBOL.finditer(text):
        fence, code, letter, primes, index = found.groups("")
        code = code.removeprefix(" ").removesuffix(" ") if len(fence) > 1 else code
        symbol = Markup("<var>{}{}<sub>{}</sub></var>").format(letter, _PRIMES[len(primes)], index)
        symbol = Markup("<code>{}</code>").format(code) if code else symbol
        shown += escape(text[done : found.start()]) + symbol
        done = found.end()
    return shown + escape(text[done:])


@dataclass(frozen=True)
class ShownTable:
    headings: list[str]
    is_numeric: list[bool]
    rows: list[list[str]]
    full_length: int
    is_wide: bool  # for a phone, on which each row then becomes a block of labelled values

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "ShownTable":
        first = as_text(frame.head(MOST_ROWS))
        numeric = [is_numeric(cells) for _, cells in first.items()]
        # Words may break across lines, and numbers may not.
        pieces = first.apply(lambda own: own if is_numeric(own) else own.map(_longest_word))
        is_wide = sum(least_widths(pieces, 1)) > _PHONE
        return cls(list(first.columns), numeric, first.to_numpy().tolist(), len(frame), is_wide)


def _longest_word(text: str) -> str:
    return max(text.split(), key=len, default="")
