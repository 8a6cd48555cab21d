"""The frequency mismatch over the noiseless loop, and what noise leaves of the loop."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.analyses.thermal import figure_parts as thermal_parts
from stnolib.analyses.thermal.section import Thermal
from stnolib.figures import curves, style
from stnolib.study import Study

_LOOP = "#9a9a9a"


def draw(
    tables: Mapping[str, pd.DataFrame],
    study: Study,
    section: Thermal,
    connection: str,
    separation: float,
) -> Figure:
    """Reads `thermal`, `thermal_return` and `thermal_noiseless`."""
    rising, falling, quiet = (
        curves.select(tables[name], connection=connection, separation_nm=separation)
        for name in ("thermal", "thermal_return", "thermal_noiseless")
    )
    has_loop = rising["memory"].notna().any()
    figure = style.new_figure(study, style.DOUBLE_COLUMN if has_loop else 4.5, 3.0)
    panels = figure.subplots(1, 1 + has_loop, squeeze=False, width_ratios=[3, 2][: 1 + has_loop])[0]
    mismatch = panels[0]
    inside = study.physics().discs.inside(connection, quiet["current_mA"])
    inside |= not inside.any()
    entries = _noiseless(mismatch, quiet[inside], section.current_mA)
    for temperature, look in thermal_parts.looks(section.temperature_K).items():
        entries[thermal_parts.label(temperature, "K")] = curves.line(**look)
        for rows, fill in (
            (falling, {"markerfacecolor": "white", "linestyle": "none", "markersize": 4}),
            (rising, {"linewidth": 0.6}),
        ):
            own = curves.select(rows, temperature_K=temperature)
            own = own.assign(y=own["mismatch_MHz"] / 1e3, y_error=own["mismatch_MHz_error"] / 1e3)
            thermal_parts.with_bars(mismatch, own, "current_mA", "y", **(look | fill))
        if has_loop:
            own = curves.select(rising, temperature_K=temperature)
            thermal_parts.with_bars(panels[1], own, "current_mA", "memory", **look)
    if len(falling):
        open_look = {"marker": "o", "markerfacecolor": "white", "linestyle": "none"}
        entries["from a fall"] = curves.line(color=style.INK, **open_look)
    style.label_panel(mismatch, 0, f"Mismatch, {connection}")
    mismatch.set_ylabel(r"$f_2 - f_1$ (GHz)")
    curves.hide_rounding(mismatch)
    if has_loop:
        style.label_panel(panels[1], 1, f"Hysteresis over {section.duration_ns:g} ns")
        panels[1].set_ylabel("Memory of the start")
        panels[1].set_ylim(
            min(-0.1, rising["memory"].min() - 0.05), max(1.1, rising["memory"].max() + 0.05)
        )
        curves.span(panels[1], np.unique(rising.loc[rising["memory"].notna(), "current_mA"]))
    for axes in panels:
        axes.set_xlabel(style.AXIS_LABELS["current_mA"])
    style.legend_above(figure, entries, 9 if has_loop else 4)
    return figure


def _noiseless(axes: Axes, rows: pd.DataFrame, currents: Sequence[float]) -> dict[str, Any]:
    """Where both precess: over the study's currents or, if those are few, their whole polarity."""
    x = np.unique(rows["current_mA"])
    is_shown = (x >= currents[0]) & (x <= currents[-1])
    if len(currents) < 5 or is_shown.sum() < 10:
        is_shown |= np.isin(np.sign(x), np.sign(currents)) | (not any(currents))
    x = x[is_shown]
    # A stopped partner's mismatch is a whole frequency, and would dwarf the loop.
    is_drawn = (rows["outcome"] != "solo") | rows["current_mA"].isin(currents)
    rows = rows.assign(y=(rows["f2_GHz"] - rows["f1_GHz"]).where(is_drawn))
    rise, fall = (
        curves.along(curves.select(rows, start=start), "current_mA", x, "y")
        for start in ("sweep-out", "sweep-in")
    )
    axes.fill_between(x, rise, fall, color=curves.SHADE, linewidth=0)
    for y in (rise, fall):
        curves.curve(axes, x, y, color=_LOOP, linewidth=1.2, zorder=1.5)
    curves.span(axes, np.union1d(x, currents))
    return {"no noise": curves.line(color=_LOOP, linewidth=1.2)}
