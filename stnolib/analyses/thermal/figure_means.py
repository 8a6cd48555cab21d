"""Means under noise with their standard errors: a panel for each, along one axis."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import curves, panels, style
from stnolib.model import Array
from stnolib.results.axes import few, few_points, in_words
from stnolib.study import Study

# By its title, a panel's label and the columns that it draws. {} stands for each oscillator.
_PANELS = {
    "Frequency": (curves.FREQUENCY_LABEL, "f{}_GHz"),
    "Linewidth": ("Linewidth (MHz)", "linewidth{}_MHz"),
    "Power": ("Power (nW)", "power_nW"),
    "Phase slips": ("Slip rate (1/ns)", "slips_per_ns"),
    "Locking": ("Phase coherence", "coherence", "uncoupled_coherence"),
    "Mismatch": ("$f_2 - f_1$ (GHz)", "mismatch_GHz"),
    "Hysteresis": ("Memory of the start", "memory"),
}
_FORMER_LOCKING = ("Share of time locked", "locked_share")  # Earlier releases wrote no coherence.
_FURTHER_COLUMNS = {"uncoupled_coherence": "uncoupled"} | {
    column.format(n): f"oscillator {n}"
    for column in ("f{}_GHz", "linewidth{}_MHz")
    for n in range(2, 9)
}
# What sets a curve apart from the first of its colour.
_MARKS: dict[str, dict[str, Any]] = {
    "oscillator 2": {"markerfacecolor": "white", "linestyle": ":"},
    **{
        f"oscillator {n}": {
            "marker": marker,
            "markerfacecolor": "white",
            "linestyle": ":",
            "markersize": 4,
        }
        for n, marker in enumerate("^v<>h*", 3)
    },
    "uncoupled": {"marker": "x", "linestyle": "--"},
    "from a fall": {
        "markerfacecolor": "white",
        "linestyle": "none",
        "markersize": 4,
        "zorder": 1.9,
    },
    "no slip counted": {"marker": 11, "linestyle": "none", "markersize": 4},
}
# Okabe and Ito's hues, from cold to hot.
_COLOURS = ("#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7")


def means(
    study: Study,
    rows: pd.DataFrame,
    titles: list[str],
    axis: str,
    held: Mapping[str, Sequence[float]],
    falling: pd.DataFrame | None = None,
    background: Callable[[Axes], dict[str, Any]] | None = None,
) -> Figure:
    """A colour for each of a few `held` points. `background` underlies the first panel."""
    section: Any = study.analyses()["thermal"]
    named = [style.titled(study, titles[0], rows["connection"].iloc[0]), *titles[1:]]
    figure, grid = panels.wrapped(study, named, 3 if len(titles) == 3 else 2, 2.0, shares_y=False)
    is_former = rows["slips_per_ns"].count() and not rows["coherence"].count()
    shown = _PANELS | ({"Locking": _FORMER_LOCKING} if is_former else {})
    looks: list[dict[str, Any]] = []
    entries, marks = {}, {}
    points = few_points(held, len(_COLOURS))
    for point, colour, marker in zip(points, few(_COLOURS, len(points)), "osD^pX", strict=False):
        looks.append({"color": colour, "marker": marker, "markersize": 2.8, "linewidth": 0.7})
        entries[in_words(point) or "oscillator 1"] = curves.line(**looks[-1])
    for axes, title in zip(grid, titles, strict=True):
        label, *named = shown[title]
        numbers = range(1, study.physics().count + 1)
        columns = dict.fromkeys(name.format(n) for name in named for n in numbers)
        for (point, look), column in product(zip(points, looks, strict=True), columns):
            own, mark = curves.select(rows, **point), _FURTHER_COLUMNS.get(column, "")
            series = {mark: own}
            if falling is not None and title not in ("Hysteresis", "Phase slips", "Locking"):
                series["from a fall"] = curves.select(falling, **point)
            if title == "Phase slips":  # A log scale has no zero, so one slip in all runs marks it.
                none = own[own[column] == 0]
                limit = 1 / (none["runs"] * section.duration_ns)
                series[mark] = own.assign(slips_per_ns=own[column].where(own[column] > 0))
                series["no slip counted"] = none.assign(slips_per_ns=limit, slips_per_ns_error=0)
            for mark, own in series.items():
                if own[column].count():
                    own, apart = own.sort_values(axis), _MARKS.get(mark, {})
                    bars = own[f"{column}_error"].fillna(0)
                    axes.errorbar(own[axis], own[column], bars, elinewidth=0.6, **look | apart)
                    marks[mark] = curves.line(**{"color": style.MUTED, "marker": "o"} | apart)
        axes.set(xlabel=style.axis_label(axis), ylabel=label)
        if background and axes is grid[0]:
            entries = background(axes) | entries
        else:
            _x_axis(axes, axis, np.unique(rows[axis]))
        _y_axis(axes, title, rows)
    marks.pop("", None)
    style.legend_above(figure, entries | marks, 7 if len(grid) > 1 else 3)
    return figure


def _x_axis(axes: Axes, axis: str, x: Array) -> None:
    """A logarithmic axis of temperatures keeps a place for 0 K."""
    if axis == "temperature_K" and x[0] == 0 and style.wants_log_scale(x[1:].tolist()):
        linear = 10 ** np.floor(np.log10(x[1]))
        axes.set_xscale("symlog", linthresh=linear, linscale=0.4)
        axes.set_xlim(-0.3 * linear, x[-1] * 1.3)
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        curves.span(axes, x, may_be_log=True)


def _y_axis(axes: Axes, title: str, rows: pd.DataFrame) -> None:
    if not axes.lines:
        lines = " or ".join(
            sorted({*rows.filter(regex=r"^line\d").stack().dropna()} - {"resolved"})
        )
        why = f"each line is {lines}" if title == "Linewidth" else "an oscillator is stopped"
        none = "the model does not apply" if lines == "outside" else "every run has failed"
        panels.leave_out(axes, why if rows["f1_GHz"].count() else none)
    elif title in ("Linewidth", "Phase slips"):
        values = np.concatenate([np.asarray(line.get_ydata(), float) for line in axes.lines])
        low, high = np.log10([np.nanmin(values), np.nanmax(values)])
        margin = max(0.06 * (high - low), 0.2, 1 - (high - low) / 2)
        axes.set(yscale="log", ylim=(10 ** (low - margin), 10 ** (high + margin)))
    elif title in ("Locking", "Hysteresis"):
        low, high = axes.dataLim.intervaly
        axes.set_ylim(min(low, 0) - 0.05, max(high, 1) + 0.05)
    elif title == "Mismatch":
        curves.hide_rounding(axes)
