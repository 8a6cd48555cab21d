"""A finding's table as a reader sees it: headings in words, and nothing before the results that
need not be there."""

import re
import textwrap
from dataclasses import replace
from typing import Any

import pandas as pd

from stnolib.analyses.shared.analysis import Finding
from stnolib.analyses.shared.headlines import listed
from stnolib.analyses.shared.wording import in_words_of_kind
from stnolib.model.parameters import with_column
from stnolib.results.axes import label, name_of
from stnolib.study import Study

WIDE = 92  # characters: what a terminal, or the report on a desk, shows with no scrolling
_GAP = 2
# Columns that say which case a row is, beside the parameters. Each with how a caption says it.
_CASES = {
    "model": "the {} model",
    "connection": "the {} connection",
    "separation": "a separation of {}",
    "current": "a current of {}",
    "polarity": "{}",
    "protocol": "a {}",
    "order": "order {}",
    "oscillator": "oscillator {}",
    "sweep": "the sweep {}",
}
_HEADINGS = {
    "f_GHz": "Frequency (GHz)",
    "model_GHz": "Model's frequency (GHz)",
    "slips_per_ns": "Phase slips per ns",
    "coherence": "Phase coherence",
    "uncoupled_coherence": "Coherence with no coupling",
    "label": "Direction",
    "kind": "Bifurcation",
}
_STATES = {"S": "at rest", "PL": "locked (PL)", "AS": "asynchronous (AS)"}
_WITH_UNIT = re.compile(r"([a-z_]+?)(\d*)_([GM]Hz|mA|mT|nW|nm|ns|rad|K)")
_SIGNED = re.compile(r"(?<![\w.])-(?=\.?\d)")


def presented(finding: Finding, study: Study) -> Finding:
    """A setting that all rows share moves into the sentence. Other settings lead each row, unless
    the table is then too wide: in that case all but the first follow the results."""
    if finding.rows is None or finding.rows.empty:
        return finding
    rows = as_text(finding.rows)
    rows = rows.apply(lambda own: own if own.name == "file" else own.map(_with_minus))
    solo = "one alone (solo)" if study.physics().count > 1 else "precessing"
    states = _STATES | {"solo": in_words_of_kind(solo, study)}
    rows = rows.replace(dict.fromkeys(("state", "outcome"), states)).astype(object)
    rows = rows.loc[:, (rows != "").any()]
    settings = [name for name in rows if _is_setting(name)]
    shared = [name for name in settings if rows[name].nunique() == 1]
    shared = shared if len(shared) < len(rows.columns) else []
    said = [_in_caption(name, rows[name].iloc[0]) for name in shared if rows[name].iloc[0]]
    rows = rows.drop(columns=shared)
    if sum(least_widths(rows.rename(columns=heading), _GAP)) > WIDE:
        later = [name for name in settings if name not in shared][1:]
        rows = rows[[*rows.columns.drop(later), *later]]
    lead = "All rows are" if len(rows) > 1 else "This is"
    text = finding.text + f" {lead} for {listed(said)}." * bool(said)
    rows = rows.rename(columns=heading)
    rows.attrs["settings"] = [heading(name) for name in settings if name not in shared]
    return replace(finding, text=text, rows=rows)


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.rename_axis(columns=None).rename(columns=str).astype(object).map(_cell)


def heading(column: str) -> str:
    """Such as `Linewidth 2 (MHz)` for `linewidth2_MHz`. One that is in words stays so."""
    if column in _HEADINGS or label(column) != column:
        return _HEADINGS.get(column, label(column))
    if found := _WITH_UNIT.fullmatch(column):
        name, number, unit = found.groups()
        words = "frequency" if name == "f" else name.replace("_", " ")
        column = f"{words} {number}".strip() + f" ({unit})"
    elif re.fullmatch(r"[a-z]{2,}(_[a-z]+)+", column):
        column = column.replace("_", " ")
    return column[0].upper() + column[1:] if re.match("[a-z]{2}", column) else column


def least_widths(rows: pd.DataFrame, gap: int = 0) -> list[int]:
    """In characters, of each column of text, if its heading breaks between words."""
    return [gap + max(map(len, [*str(name).split(), *cells])) for name, cells in rows.items()]


def as_lines(rows: pd.DataFrame) -> list[str]:
    """Plain text. Results that do not fit one line follow in blocks that repeat the settings."""
    settings, rows = rows.attrs.get("settings", []), as_text(rows)
    blocks: list[list[str]] = [[]]
    for name in dict.fromkeys(rows.columns.drop(settings)):
        if blocks[-1] and sum(least_widths(rows[[*settings, *blocks[-1], name]], _GAP)) > WIDE:
            blocks.append([])
        blocks[-1].append(name)
    if len(blocks) == 1:
        return _aligned(rows)
    return [line for block in blocks for line in _aligned(rows[[*settings, *block]])]


def _aligned(rows: pd.DataFrame) -> list[str]:
    """With words to the left and numbers to the right of their columns."""
    widths = [max(len(str(name)), *map(len, cells)) for name, cells in rows.items()]
    if sum(widths) + _GAP * len(widths) > WIDE:
        widths = least_widths(rows)
    heads = [textwrap.wrap(str(name), width) for name, width in zip(rows, widths, strict=True)]
    depth = max(map(len, heads))
    columns = [
        [
            text.rjust(width) if is_numeric(cells) else text.ljust(width)
            for text in (*[""] * (depth - len(head)), *head, *cells)
        ]
        for head, width, (_, cells) in zip(heads, widths, rows.items(), strict=True)
    ]
    return [(" " * _GAP).join(line).rstrip() for line in zip(*columns, strict=True)]


def is_numeric(cells: Any) -> bool:
    return any(re.match(r"(< )?[-+−]?\.?\d", cell) for cell in cells)


def _is_setting(column: str) -> bool:
    # A measured frequency has the name of a source's, and is a result.
    return column in _CASES or (column != "frequency_GHz" and _is_parameter(column))


def _is_parameter(column: str) -> bool:
    return bool(with_column(column)) or column == "temperature_K"


def _in_caption(column: str, value: str) -> str:
    if column in _CASES:
        return _CASES[column].format(value.replace("serial", "series"))
    unit = label(column).removesuffix(")").partition(" (")[2]
    return f"{name_of(column)} = {value} {unit}".strip()


def _with_minus(text: str) -> str:
    return _SIGNED.sub("−", text)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.6g}" if pd.api.types.is_float(value) else str(value)
