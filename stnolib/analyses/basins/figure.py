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

_OUTSIDE, _DOUBT = "model does not apply", "some runs unresolved"
_DOUBT_LOOK: dict[str, Any] = {"color": "#e6007e", "marker": "x", "ls": "none", "markersize": 2.5}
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
    for axes, rows, _ in panels:
        if (rows["outcome"] == "outside").all():
            leave_out(axes, _OUTSIDE)
        else:
            entries |= (_map if plane.is_map else _curves)(axes, rows, plane, outcome)
    if plane.is_map:
        figure.colorbar(
            ScalarMappable(Normalize(0, 1), "viridis"),
            ax=figure.axes,
            label=label,
            aspect=30,
            pad=0.02,
        )
    else:
        label_edges([panel.axes for panel in panels], style.axis_label(plane.names[0]), label)
    if len(_doubtful(table)):
        entries[_DOUBT] = curves.line(**_DOUBT_LOOK)
    style.legend_above(figure, entries, 4 if len(panels) > 1 else 2)
    return figure


def _doubtful(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[(rows["outcome"] == "unresolved") & (rows["share"] > 0)]


def _map(axes: Axes, rows: pd.DataFrame, plane: planes.Plane, outcome: str) -> dict[str, Any]:
    chosen = curves.select(rows, outcome=outcome)
    share = plane.gridded(chosen, chosen["share"])
    plane.paint(axes, share, cmap="viridis", vmin=0, vmax=1)
    cells.fill(axes, plane.x, plane.y, np.isnan(share), "outside")
    plane.mark(axes, _doubtful(rows), **_DOUBT_LOOK)
    return (
        {_OUTSIDE: planes.swatch(style.STATE_COLOURS["outside"])} if np.isnan(share).any() else {}
    )


def _curves(axes: Axes, rows: pd.DataFrame, plane: planes.Plane, outcome: str) -> dict[str, Any]:
    axis, x, entries = plane.names[0], plane.x.values, {}
    for model, own in curves.select(rows, outcome=outcome).groupby("model", observed=True):
        share, low, high = (
            curves.along(own, axis, x, f"share{end}") for end in ("", "_low", "_high")
        )
        entries[str(model)] = curves.shares(
            axes, str(model), x, share, low, high, axis == "current_mA"
        )
    if (outside := np.isin(x, curves.select(rows, outcome="outside")[axis])).any():
        curves.shade(axes, x, outside)
        entries[f"pendulum {_OUTSIDE}"] = curves.patch()
    doubtful = _doubtful(rows)[axis]
    axes.plot(doubtful, np.full(len(doubtful), 1.06), **_DOUBT_LOOK)
    curves.span(axes, x, may_be_log=True)
    axes.set_ylim(-0.04, 1.1)
    return entries
