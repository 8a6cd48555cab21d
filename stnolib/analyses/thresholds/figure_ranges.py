"""The states at one setting: a bar for each along the current, with the thresholds at its ends."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from stnolib.analyses.shared.wording import in_words_of_kind
from stnolib.analyses.thresholds import ranges
from stnolib.analyses.thresholds.ranges import Range
from stnolib.figures import curves, style
from stnolib.methods.thresholds.labels import PRECESSING, RAMP_THRESHOLDS
from stnolib.study import Study

_ROWS = {
    "S": style.STATE_NAMES["S"],
    "P": "parallel (P)",
    "AP": "antiparallel (AP)",
} | style.STATE_NAMES
_WIDTH, _PITCH = 5.0, 0.38  # inches, of the figure and of a row
_BAR = 0.26  # of a row
_LETTER = 0.02  # of the axis: the width of a character in a label
_UNRESOLVED: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": style.STATE_COLOURS["unresolved"],
    "hatch": "////",
    "linewidth": 0,
}
_SYMBOL: dict[str, Any] = {"color": style.INK, "linestyle": "none", "zorder": 4, "clip_on": False}
_SYMBOLS: dict[str, dict[str, Any]] = {
    "threshold for a current step": {"marker": "o", "markerfacecolor": "white"},
    "limit of the model": {"marker": "x"},
    "no end found": {"marker": ">"},
}


class _Mark(NamedTuple):
    state: str
    current_mA: float
    uncertainty_mA: float
    name: str = ""
    symbol: str = ""


class _Case(NamedTuple):
    connection: str
    model: str
    bars: list[Range]
    marks: list[_Mark]
    searched_mA: tuple[float, float]

    @property
    def states(self) -> list[str]:
        present = {bar.state for bar in self.bars} | {mark.state for mark in self.marks}
        return [state for state in _ROWS if state in present]


def draw_ranges(
    table: pd.DataFrame, tables: Mapping[str, pd.DataFrame], study: Study, where: str
) -> Figure:
    """`table` has the named thresholds. Reads `state_edges` and `switching`."""
    cases = [case for case in _cases(table, tables, study) if case.states]
    heights = [len(case.states) for case in cases]
    figure = style.new_figure(study, _WIDTH, _PITCH * sum(heights) + 0.42 * len(cases) + 0.45)
    panels = figure.subplots(len(cases), squeeze=False, height_ratios=heights)[:, 0]
    names = _ROWS | ({"solo": "precession"} if study.physics().count == 1 else {})
    entries: dict[str, Any] = {}
    for index, (axes, case) in enumerate(zip(panels, cases, strict=True)):
        style.label_panel(axes, index, style.titled(study, case.model, case.connection, where))
        ends = [each.searched_mA for each in cases if each.connection == case.connection]
        curves.span(axes, np.unique(ends))
        labels = [in_words_of_kind(names[state], study) for state in case.states]
        labels = [each[0].upper() + each[1:].replace(" (", "\n(") for each in labels]
        axes.set_yticks(range(len(labels)), labels)
        axes.set_yticks(np.arange(len(labels) - 1) + 0.5, minor=True)
        axes.set_ylim(len(labels) - 0.5, -0.5)
        axes.tick_params(axis="y", which="both", length=0)
        axes.grid(axis="y", which="minor")
        entries |= _draw_bars(axes, case) | _draw_marks(axes, case)
    panels[-1].set_xlabel(style.axis_label("current_mA"))
    style.legend_above(figure, entries, 3 if len(entries) < 4 else 2)
    return figure


def _cases(
    table: pd.DataFrame, tables: Mapping[str, pd.DataFrame], study: Study
) -> Iterator[_Case]:
    for connection, model in product(study.connections, study.models):
        rows, edges, switches = (
            curves.select(each, connection=connection, model=model)
            for each in (table, tables["state_edges"], tables["switching"])
        )
        if edges.empty and (rows["status"] == "outside").all():
            continue
        # An earlier release did not record how far it searched. Its bars stop near its last edge.
        seen = 1.02 * np.array([0, *edges["current_mA"], *rows["current_mA"].dropna()])
        low, high = (
            float(np.nan_to_num(rows[f"searched_{end}_mA"].astype(float).max(), nan=last(seen)))
            for end, last in (("from", min), ("to", max))
        )
        bars, marks = ranges.of_fixed_points(switches, low, high), list[_Mark]()
        for polarity, end in ((-1, low), (1, high)):
            own, its_edges = (curves.select(each, polarity=polarity) for each in (rows, edges))
            if end and len(own):
                side = list(ranges.on_one_side(own, its_edges, end))
                bars += side
                marks += _marks(own, its_edges, side)
        if any(bar.state == "P" for bar in bars):
            bars, marks = _by_fixed_point(bars, marks, switches)
        yield _Case(connection, model, bars, marks, (low, high))


def _by_fixed_point(
    bars: list[Range], marks: list[_Mark], switches: pd.DataFrame
) -> tuple[list[Range], list[_Mark]]:
    """I_c goes to P or AP, whichever it ends. With no third fixed point, they stand for rest."""
    row: Any
    for row in switches[switches["label"].isin(["P", "AP"])].itertuples():
        end = _Mark(row.label, row.current_mA, row.uncertainty_mA)
        ramps = (mark for mark in marks if mark.name == "I_c" and not mark.symbol)
        if row.at_zero and any(_coincide(mark, end) for mark in ramps):
            marks = [
                mark._replace(state=row.label)
                if mark.name == "I_c" and mark.current_mA * row.current_mA > 0
                else mark
                for mark in marks
            ]
        else:
            marks = [*marks, end]
    is_told = set(switches["label"]) == {"P", "AP"} and all(mark.state != "S" for mark in marks)
    is_told &= sum(bar.is_open for bar in bars if bar.state in ("P", "AP")) == 2
    return [bar for bar in bars if not (is_told and bar.state == "S" and bar.is_resolved)], marks


def _coincide(one: _Mark, other: Any) -> bool:
    return bool(abs(one.current_mA - other.current_mA) <= one.uncertainty_mA + other.uncertainty_mA)


def _marks(rows: pd.DataFrame, edges: pd.DataFrame, bars: list[Range]) -> list[_Mark]:
    """The named thresholds, then the edges that have no name."""
    marks = []
    row: Any
    for row in rows[rows["status"] == "found"].itertuples():
        states = RAMP_THRESHOLDS[row.threshold][0]
        begun = [(abs(bar.inner_mA), bar.state) for bar in bars if bar.state in PRECESSING]
        state = min(begun)[1] if len(states) > 1 and begun else states[-1]
        symbol = "threshold for a current step" * (row.protocol == "step")
        marks.append(_Mark(state, row.current_mA, row.uncertainty_mA, row.threshold, symbol))
    for row in edges.itertuples():
        if not any(
            mark.state == row.state and not mark.symbol and _coincide(mark, row) for mark in marks
        ):
            symbol = "limit of the model" * bool(isinstance(row.reason, str) and row.reason)
            marks.append(_Mark(row.state, row.current_mA, row.uncertainty_mA, "", symbol))
    return marks


def _draw_bars(axes: Axes, case: _Case) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for bar in sorted(case.bars, key=lambda bar: not bar.is_resolved):
        row, (low, high) = case.states.index(bar.state), sorted((bar.inner_mA, bar.outer_mA))
        look: dict[str, Any] = {"facecolor": style.STATE_COLOURS[bar.state], "linewidth": 0}
        label = bar.state
        if not bar.is_resolved:
            look, label, entries["unresolved"] = _UNRESOLVED, "unresolved", Patch(**_UNRESOLVED)
        axes.barh(row, high - low, _BAR, low, label=label, zorder=2, **look)
        axes.hlines([row - _BAR / 2, row + _BAR / 2], low, high, style.MUTED, linewidth=0.4)
        if bar.is_open:
            axes.plot(bar.outer_mA, row, marker="<>"[bar.outer_mA == high], **_SYMBOL)
            entries["no end found"] = curves.line(**_SYMBOL | _SYMBOLS["no end found"])
    return entries


def _draw_marks(axes: Axes, case: _Case) -> dict[str, Any]:
    """A label stands above its bar or below it, on the first side where it has room."""
    entries: dict[str, Any] = {}
    low, high = axes.get_xlim()
    taken: dict[tuple[int, int], list[list[float]]] = {}
    for mark in sorted(case.marks, key=lambda mark: (not mark.name, abs(mark.current_mA))):
        row, x = case.states.index(mark.state), mark.current_mA
        if mark.symbol:
            (entries[mark.symbol],) = axes.plot(x, row, **_SYMBOL | _SYMBOLS[mark.symbol])
            if mark.name:
                continue
        number = _number(x, mark.uncertainty_mA)
        text = f"{style.THRESHOLD_NAMES[mark.name]} = {number}" if mark.name else number
        width = _LETTER * (high - low) * (0.8 * len(number) + 3.2 * bool(mark.name))
        outward, tip = -1 if x < 0 else 1, -_BAR / 2
        for tier, side in product((-1, 1), (outward, -outward)):
            room, others = sorted((x, x + side * width)), taken.setdefault((row, tier), [])
            is_free = all(room[1] <= other[0] or other[1] <= room[0] for other in others)
            if is_free and low <= room[0] and room[1] <= high:
                others.append(room)
                place: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center"}
                place |= {"textcoords": "offset points", "in_layout": False}
                axes.annotate(text, (x, row + 0.31 * tier), (1.5 * side, -0.5), **place)
                tip = 0.42 * tier
                break
        axes.vlines(x, row - np.sign(tip) * _BAR / 2, row + tip, style.INK, linewidth=0.6, zorder=3)
    return entries


def _number(current: float, uncertainty: float) -> str:
    """Three significant digits, or as many as the uncertainty leaves."""
    if not current:
        return "0"
    decimals = 2 - int(np.floor(np.log10(abs(current))))
    if uncertainty > 0:
        decimals = min(decimals, -int(np.floor(np.log10(uncertainty))))
    return f"{current:+.{max(decimals, 0)}f}".replace("-", "−")
