"""The locked angle and the two gains in power against current: a column for each connection."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.locked_angle.section import LockedAngle
from stnolib.figures import curves, style
from stnolib.figures.panels import leave_out
from stnolib.study import Study

_ROWS = {
    "locked_angle_rad": ("locked angle", curves.ANGLE_LABEL),
    "gain_along": ("analysers along", "Gain in power"),
    "gain_across": ("analysers across", "Gain in power"),
}


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, section: LockedAngle, separation: float
) -> Figure:
    """Reads `locked_angle`."""
    columns, shaded = len(study.connections), curves.fullest_model(study)
    figure = style.new_figure(study, (style.SINGLE_COLUMN, style.DOUBLE_COLUMN)[columns > 1], 5.2)
    panels = figure.subplots(len(_ROWS), columns, sharex="col", squeeze=False)
    entries: dict[str, Any] = {}
    for index, (column, connection) in enumerate(product(_ROWS, study.connections)):
        axes = panels.flat[index]
        style.label_panel(axes, index, f"{connection.capitalize()}, {_ROWS[column][0]}")
        rows = curves.select(
            tables["locked_angle"], connection=connection, separation_nm=separation, status="locked"
        )
        currents = section.current_mA
        x = curves.shown_currents(study, connection, currents, rows["current_mA"])
        curves.span(axes, x)
        if rows[column].isna().all():
            why = curves.why_no_locking(study, connection, x, study.has_full_model)
            leave_out(axes, why if rows.empty else "The theory gives none.")
            continue
        for model in (*study.models, curves.SELF_CONSISTENT):
            y = curves.along(curves.select(rows, model=model), "current_mA", x, column)
            if curves.curve(axes, x, y, **curves.model_look(model)):
                entries[model] = curves.line(**curves.model_look(model))
        if (locks := np.isin(x, curves.select(rows, model=shaded)["current_mA"])).any():
            curves.shade(axes, x, locks)
            entries[f"{shaded} locks"] = curves.patch()
        axes.axhline(column != "locked_angle_rad", color=style.MUTED, linewidth=0.4, zorder=1)
        if column != "locked_angle_rad":
            axes.set_ylim(-0.1, 2.1)
        curves.hide_rounding(axes)
    for axes, (_, label) in zip(panels[:, 0], _ROWS.values(), strict=True):
        axes.set_ylabel(label)
    for axes in panels[-1]:
        axes.set_xlabel(style.AXIS_LABELS["current_mA"])
    if entries:
        style.legend_above(figure, entries, 6 if columns > 1 else 2)
    return figure
