"""A lone oscillator's frequency and linewidth against the current, or against the temperature."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.thermal import figure_parts as thermal_parts
from stnolib.analyses.thermal.figure_rates import finish
from stnolib.analyses.thermal.section import Thermal
from stnolib.figures import curves, style
from stnolib.study import Study


def draw(
    tables: Mapping[str, pd.DataFrame],
    study: Study,
    section: Thermal,
    connection: str,
    separation: float,
) -> Figure:
    """Reads `thermal` and `thermal_return`."""
    rising, falling = (
        curves.select(tables[name], connection=connection) for name in ("thermal", "thermal_return")
    )
    along, held = sorted(("current_mA", "temperature_K"), key=lambda n: -len(getattr(section, n)))
    shown = {"f1_GHz": "Frequency", "linewidth1_MHz": "Linewidth"}
    shown |= {"power_nW": "Power"} if rising["power_nW"].notna().any() else {}
    figure = style.new_figure(study, style.DOUBLE_COLUMN, 2.7)
    panels, entries = figure.subplots(1, len(shown)), {}
    hollow = {"markerfacecolor": "white", "linestyle": "none", "markersize": 4}
    for value, look in thermal_parts.looks(getattr(section, held)).items():
        entries[thermal_parts.label(value, held.rpartition("_")[2])] = curves.line(**look)
        for axes, column in zip(panels, shown, strict=True):
            for rows, fill in ((falling, hollow), (rising, {"linewidth": 0.6})):
                own = curves.select(rows, **{held: value})
                thermal_parts.with_bars(axes, own, along, column, **(look | fill))
    if len(falling):
        entries["from a fall"] = curves.line(color=style.INK, marker="o", **hollow)
    why = " or ".join(sorted({*rising["line1"]} - {"resolved"}))
    finish(panels[1], "Linewidth (MHz)", f"The line is {why}.", is_log=True)
    for index, (axes, (column, title)) in enumerate(zip(panels, shown.items(), strict=True)):
        style.label_panel(axes, index, title + thermal_parts.case(study, connection) * (not index))
        axes.set_ylabel(f"{title} ({column.rpartition('_')[2]})")
        if along == "temperature_K":
            thermal_parts.temperature_axis(axes, section.temperature_K)
        else:
            axes.set_xlabel(style.axis_label(along))
            curves.span(axes, np.array(section.current_mA))
    style.legend_above(figure, entries, 7)
    return figure
