"""The probability of locking over the axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from stnolib.analyses.shared.wording import NOTHING_APPLIES
from stnolib.figures import cells, curves, planes, style
from stnolib.figures.panels import label_edges, leave_out, message
from stnolib.study import Study

_OUTSIDE = "model does not apply"
_MOST_CURVES = 4


def draw(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `basins`. A lone oscillator cannot lock, so its figure shows if it precesses."""
    table = planes.without_idle(tables["basins"], "outcome")
    if table.empty:
        return message(study, NOTHING_APPLIES)
    plane = planes.Plane(table, _MOST_CURVES)
    outcome, noun = ("solo", "precession") if study.physics().count == 1 else ("PL", "locking")
    label = f"Probability of {noun}"
    figure, panels = plane.panels(study, table, 1.8, by_model=plane.is_map)
    entries: dict[str, Any] = {}
    axis = plane.names[0]
    for axes, rows, _ in panels:
        chosen = curves.select(rows, outcome=outcome)
        doubtful = rows[(rows["outcome"] == "unresolved") & (rows["share"] > 0)]
        if chosen.empty:
            leave_out(axes, _OUTSIDE)
        elif plane.is_map:
            entries |= _map(axes, chosen, plane, doubtful)
        else:
            models = sorted(set(rows["model"]))
            entries |= curves.shares(axes, chosen, axis, plane.x.values, models, doubtful[axis])
    if plane.is_map:
        colours = ScalarMappable(Normalize(0, 1), "viridis")
        figure.colorbar(colours, ax=figure.axes, label=label, aspect=30, pad=0.02)
    else:
        label_edges([panel.axes for panel in panels], style.axis_label(axis), label)
    style.legend_above(figure, entries, 4 if len(panels) > 1 else 2)
    return figure


def _map(
    axes: Axes, rows: pd.DataFrame, plane: planes.Plane, doubtful: pd.DataFrame
) -> dict[str, Any]:
    share = plane.gridded(rows, rows["share"])
    plane.paint(axes, share, cmap="viridis", vmin=0, vmax=1)
    cells.fill(axes, plane.x, plane.y, np.isnan(share), "outside")
    plane.mark(axes, doubtful, **curves.DOUBT_LOOK)
    entries: dict[str, Any] = {curves.DOUBT: axes.lines[-1]} if len(doubtful) else {}
    if np.isnan(share).any():
        entries[_OUTSIDE] = planes.swatch(style.STATE_COLOURS["outside"])
    return entries
