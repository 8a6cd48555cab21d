"""Self-consistent locking beside the macrospin: a column for each connection."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.self_consistent.section import SelfConsistent
from stnolib.figures import curves, style
from stnolib.figures.panels import leave_out
from stnolib.study import Study

_LOOKS: dict[str, dict[str, Any]] = {
    "macrospin": {"color": style.MODEL_STYLES["macrospin"].color, "linewidth": 1.8, "alpha": 0.6},
    "self-consistent": curves.SELF_CONSISTENT_LOOK | {"color": "#00684a"},
    "mean of the lone frequencies": {"color": style.MUTED, "linestyle": ":"},
    "relative error in frequency": {"color": style.INK},
    "error in angle (rad)": {"color": "#0072b2", "linestyle": "-."},
}
_SMALLEST_ERROR = 1e-6


def _quantities(rows: pd.DataFrame) -> dict[tuple[str, str], dict[str, Any]]:
    """For each row of panels, by its title and label: its curves, by their names."""
    frequencies = {"macrospin": rows["macrospin_f_GHz"], "self-consistent": rows["f_GHz"]}
    free = rows["free_mean_GHz"]
    return {
        ("locked frequency", curves.FREQUENCY_LABEL): frequencies
        | {"mean of the lone frequencies": free},
        ("shift from the lone mean", "Shift (GHz)"): {
            name: each - free for name, each in frequencies.items()
        },
        ("locked angle", curves.ANGLE_LABEL): {
            "macrospin": rows["macrospin_angle_rad"],
            "self-consistent": rows["locked_angle_rad"],
        },
        ("errors", "Size of the error"): {
            "relative error in frequency": rows["f_relative_error"].abs().clip(_SMALLEST_ERROR),
            "error in angle (rad)": rows["angle_error_rad"].abs().clip(_SMALLEST_ERROR),
        },
    }


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, section: SelfConsistent, separation: float
) -> Figure:
    """Reads `self_consistent`."""
    count, columns = 3 + ("macrospin" in study.models), len(study.connections)
    width = style.DOUBLE_COLUMN if columns > 1 else style.SINGLE_COLUMN
    figure = style.new_figure(study, width, 1.45 * count + 0.8)
    panels = figure.subplots(count, columns, sharex="col", squeeze=False)
    entries: dict[str, Any] = {}
    for index, (row, connection) in enumerate(product(range(count), study.connections)):
        axes, table = panels.flat[index], tables["self_consistent"]
        rows = curves.select(table, connection=connection, separation_nm=separation)
        locked = rows.dropna(subset=["f_GHz", "macrospin_f_GHz"], how="all")["current_mA"]
        x = curves.shown_currents(study, connection, section.current_mA, locked)
        rows = rows.set_index("current_mA").reindex(x)
        (title, label), lines = list(_quantities(rows).items())[row]
        style.label_panel(axes, index, f"{connection.capitalize()}, {title}")
        panels[row, 0].set_ylabel(label)
        curves.span(axes, x)
        for name, values in lines.items():
            if curves.curve(axes, x, values.to_numpy(float), **_LOOKS[name]):
                entries[name] = curves.line(**_LOOKS[name])
        if not any(np.isfinite(values).any() for values in lines.values()):
            why = curves.why_no_locking(study, connection, x, "macrospin" in study.models)
            leave_out(axes, why if locked.empty else "Nothing to compare with.")
        elif title == "errors":
            axes.set_yscale("log")
        else:
            curves.hide_rounding(axes)
    for axes in panels[-1]:
        axes.set_xlabel(style.AXIS_LABELS["current_mA"])
    if entries:
        style.legend_above(figure, entries, 5 if columns > 1 else 2)
    return figure
