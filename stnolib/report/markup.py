"""Text and small tables as the report shows them."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

MOST_ROWS = 200
_SYMBOL = re.compile(
    r"(?s)(?<!`)(`+)(?!`)(.+?)(?<!`)\1(?!`)"
    r"|(?<!\w)([A-Za-zΓ])('{0,2})_([A-Za-z]|ee|[12][xyz])(?!\w)"
)
_NUMBER = re.compile(r"[-+−]?\.?\d")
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

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "ShownTable":
        first = frame.head(MOST_ROWS).itertuples(index=False, name=None)
        rows = [[_cell(value) for value in row] for row in first]
        is_numeric = [any(map(_NUMBER.match, column)) for column in zip(*rows, strict=True)]
        return cls([str(name) for name in frame.columns], is_numeric, rows, len(frame))


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.6g}" if pd.api.types.is_float(value) else str(value)
