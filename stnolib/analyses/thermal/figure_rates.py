"""Phase slips, locking and linewidths against temperature."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.analyses.thermal import figure_parts as thermal_parts
from stnolib.analyses.thermal.section import Thermal
from stnolib.figures import curves, style
from stnolib.figures.panels import leave_out
from stnolib.study import Study

_X = "temperature_K"


def draw(
    tables: Mapping[str, pd.DataFrame],
    study: Study,
    section: Thermal,
    connection: str,
    separation: float,
) -> Figure:
    """Reads `thermal`."""
    rows = curves.select(tables["thermal"], connection=connection, separation_nm=separation)
    figure = style.new_figure(study, style.DOUBLE_COLUMN, 2.7)
    slips, locked, widths = panels = figure.subplots(1, 3)
    precessing = sorted(set(rows.loc[rows["slips_per_ns"].notna(), "current_mA"]))
    entries, marks = {}, {}
    measure, measure_label = thermal_parts.locking(rows)
    for current, look in thermal_parts.looks(precessing or section.current_mA).items():
        own = curves.select(rows, current_mA=current)
        entries[thermal_parts.label(current, "mA")] = curves.line(**look)
        rate = own["slips_per_ns"]
        counted = own.assign(slips_per_ns=rate.where(rate > 0))
        thermal_parts.with_bars(slips, counted, _X, "slips_per_ns", **look)
        if len(none := own[rate == 0]):
            limit = {"marker": 11, "linestyle": "none", "markersize": 4}
            slips.plot(none[_X], 1 / (none["runs"] * section.duration_ns), **(look | limit))
            marks["no slip counted"] = curves.line(color=style.MUTED, **limit)
        thermal_parts.with_bars(locked, own, _X, measure, **look)
        uncoupled = thermal_parts.UNCOUPLED
        if thermal_parts.with_bars(locked, own, _X, "uncoupled_coherence", **(look | uncoupled)):
            marks["uncoupled"] = curves.line(color=style.MUTED, **uncoupled)
        for i, fill in ((1, {}), (2, {"markerfacecolor": "white", "linestyle": ":"})):
            if thermal_parts.with_bars(widths, own, _X, f"linewidth{i}_MHz", **look, **fill):
                marks[f"line {i}"] = curves.line(color=style.MUTED, marker="o", **fill)
    if study.physics().count == 1:
        marks.pop("line 1", None)

    why = " or ".join(sorted({*rows["line1"], *rows["line2"].dropna()} - {"resolved"}))
    finish(slips, "Slip rate (1/ns)", "An oscillator is stopped.", is_log=True)
    finish(locked, measure_label, "An oscillator is stopped.", is_log=False)
    finish(widths, "Linewidth (MHz)", f"The lines are\n{why}.", is_log=True)
    titles = ("Phase slips" + thermal_parts.case(study, connection), "Locking", "Linewidth")
    for index, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        style.label_panel(axes, index, title)
        thermal_parts.temperature_axis(axes, section.temperature_K)
    style.legend_above(figure, entries | dict(sorted(marks.items())), 6)
    return figure


def finish(axes: Axes, label: str, why_empty: str, is_log: bool) -> None:
    axes.set_ylabel(label)
    if not axes.lines:
        leave_out(axes, why_empty)
    elif is_log:
        values = np.concatenate([np.asarray(line.get_ydata(), float) for line in axes.lines])
        low, high = np.log10([np.nanmin(values), np.nanmax(values)])
        margin = max(0.06 * (high - low), 0.2, 1 - (high - low) / 2)
        axes.set_yscale("log")
        axes.set_ylim(10 ** (low - margin), 10 ** (high + margin))
    else:
        axes.set_ylim(-0.05, 1.05)
