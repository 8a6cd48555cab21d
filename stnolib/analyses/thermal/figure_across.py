"""The means along a swept parameter, such as the frequency of a source."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.thermal import figure_parts as thermal_parts
from stnolib.analyses.thermal.figure_rates import finish
from stnolib.figures import curves, style
from stnolib.results.axes import few_points, in_words
from stnolib.study import Study

_PANELS = {
    "f{}_GHz": ("Frequency", "$f$ (GHz)"),
    "linewidth{}_MHz": ("Linewidth", "Full width (MHz)"),
    "slips_per_ns": ("Phase slips", "Slip rate (1/ns)"),
}
_SECOND = {"markerfacecolor": "white", "linestyle": ":"}


def draw(
    tables: Mapping[str, pd.DataFrame],
    study: Study,
    connection: str,
    axis: str,
    held: dict[str, list[float]],
) -> Figure:
    """Reads `thermal`."""
    rows = curves.select(tables["thermal"], connection=connection).sort_values(axis)
    measure, measure_label = thermal_parts.locking(rows)
    titles = _PANELS | {measure: ("Locking", measure_label)}
    names = list(titles)[: 4 if rows["slips_per_ns"].notna().any() else 2]
    figure = style.new_figure(study, style.DOUBLE_COLUMN, len(names) + 0.6)
    panels, entries, marks = figure.subplots(len(names) // 2, 2).ravel(), {}, {}
    points = few_points(held, thermal_parts.MOST_CURVES)
    for point, look in zip(points, thermal_parts.looks(range(len(points))).values(), strict=True):
        entries[in_words(point) or "oscillator 1"] = curves.line(**look)
        own = curves.select(rows, connection=connection, **point)
        for axes, name in zip(panels, names, strict=True):
            thermal_parts.with_bars(axes, own, axis, name.format(1), **look)
            if "{}" in name:
                thermal_parts.with_bars(axes, own, axis, name.format(2), **look, **_SECOND)
        uncoupled = thermal_parts.UNCOUPLED
        if thermal_parts.with_bars(
            panels[-1], own, axis, "uncoupled_coherence", **(look | uncoupled)
        ):
            marks["uncoupled"] = curves.line(color=style.MUTED, **uncoupled)
    entries |= marks
    if study.physics().count > 1:
        entries["oscillator 2"] = curves.line(color=style.MUTED, marker="o", **_SECOND)
    finish(panels[1], "", "No line has a width.", is_log=True)
    for index, (axes, name) in enumerate(zip(panels, names, strict=True)):
        style.label_panel(axes, index, titles[name][0] + thermal_parts.case(study, connection))
        axes.set(xlabel=style.axis_label(axis), ylabel=titles[name][1])
        curves.span(axes, np.unique(rows[axis]), may_be_log=True)
    style.legend_above(figure, entries if len(entries) > 1 else {}, 4)
    return figure
