"""The reduced models' errors against the macrospin: of the thresholds, and as maps."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from stnolib.analyses.model_errors.tables import compared_models
from stnolib.figures import curves, planes, style
from stnolib.figures.panels import label_edges, leave_out, message
from stnolib.study import Study

_UNMATCHED = {"missed": "x", "spurious": "+", "unresolved": "$?$"}
_LANE = 0.07  # of a panel's height, for one model's marks
_AGREEMENT = {
    "same": "#d5e8f5",
    "solo missed": style.OUTCOME_COLOURS["solo"],
    "different": "#d55e00",
    "unresolved": style.STATE_COLOURS["unresolved"],
}
_MAPS = {
    "agreement": "{} states",
    "f_PL_relative_error": "$f$ in PL",
    "f_AS_relative_error": "$f$ in AS",
    "angle_error_rad": "locked angle",
}


def draw_thresholds(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    """Reads `threshold_errors`."""
    table = curves.select(tables["threshold_errors"], protocol="ramp")
    present = set(table.loc[table["status"] != "absent", "threshold"])
    names = [name for name in style.THRESHOLD_NAMES if name in present]
    if not names:
        return message(study, "No threshold lies where a reduced model applies.")
    several = table["separation_nm"].nunique() > 1
    sides, models = list(product(study.connections, style.POLARITY_NAMES)), compared_models(study)
    table = table[table["threshold"].isin(names)]
    if several:
        lines = {style.THRESHOLD_NAMES[name]: [name] for name in names}
        table = table.assign(x=table["separation_nm"])
    else:  # The thresholds stand along the axis.
        lines = {f"{table['separation_nm'].iloc[0]:g} nm": names}
        shift = 0.18 * (np.array([models.index(m) for m in table["model"]]) - (len(models) - 1) / 2)
        table = table.assign(x=[names.index(name) for name in table["threshold"]] + shift)
    figure = style.new_figure(study, style.DOUBLE_COLUMN, max(1.25 * len(lines) + 0.7, 2.4))
    panels = figure.subplots(len(lines), len(sides), sharex=True, squeeze=False)
    if not several:
        panels[0, 0].set_xticks(range(len(names)), [style.THRESHOLD_NAMES[name] for name in names])
        panels[0, 0].set_xlim(-0.5, len(names) - 0.5)
    elif style.wants_log_scale(sorted(table["separation_nm"].unique())):
        style.log_scale(panels[0, 0], "x")
    for index, (line, (connection, polarity)) in enumerate(product(lines, sides)):
        axes, title = panels.flat[index], f"{line}, {connection}, {style.POLARITY_NAMES[polarity]}"
        style.label_panel(axes, index, title)
        rows = curves.select(table, connection=connection, polarity=polarity)
        _draw_errors(axes, rows[rows["threshold"].isin(lines[line])], study, several)
    label_edges(figure.axes, style.AXIS_LABELS["separation_nm"] * several, "Error (%)")
    entries = {model: curves.line(**_look(model, several)) for model in models}
    for status, marker in _UNMATCHED.items():
        if (table["status"] == status).any():
            entries[status] = curves.line(color=style.MUTED, marker=marker, linestyle="none")
    style.legend_above(figure, entries, len(entries))
    return figure


def _look(model: str, joined: bool) -> dict[str, Any]:
    look = style.MODEL_STYLES[model]._asdict() | {"markersize": 2.5 if joined else 3.5}
    return look if joined else look | {"linestyle": "none"}


def _draw_errors(axes: Axes, table: pd.DataFrame, study: Study, joined: bool) -> None:
    if (table["status"] == "absent").all():
        leave_out(axes, "absent")
        return
    models, on_top = compared_models(study), axes.get_xaxis_transform()
    for rank, model in enumerate(models):
        rows, look = curves.select(table, model=model).sort_values("x"), _look(model, joined)
        x, error = rows["x"].to_numpy(float), 100 * rows["relative_error"].to_numpy(float)
        doubt = 100 * (rows["uncertainty_mA"] / rows["macrospin_mA"]).to_numpy(float)
        axes.plot(x, error, **look)
        axes.vlines(x, error - doubt, error + doubt, color=look["color"], linewidth=0.6)
        for status, marker in _UNMATCHED.items():
            at = x[(rows["status"] == status).to_numpy()]
            height = np.full(len(at), 1 - _LANE * (rank + 0.7))
            axes.plot(at, height, marker=marker, ls="none", color=look["color"], transform=on_top)
    band = _LANE * (len(models) + 0.4) * table["status"].isin(list(_UNMATCHED)).any()
    if band:
        axes.fill_between([0, 1], 1 - band, 1, transform=axes.transAxes, color=curves.SHADE, lw=0)
    if table["relative_error"].isna().all():
        axes.set_yticks([])
        return
    errors = np.append(100 * table["relative_error"].dropna().to_numpy(float), 0)
    margin = 0.12 * max(np.ptp(errors), 0.1)
    low, high = errors.min() - margin, errors.max() + margin
    axes.axhline(0, color=style.MUTED, linewidth=0.4, zorder=1)
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
    axes.set_yticks(ticks[(ticks >= low) & (ticks <= high)])
    axes.set_ylim(low, low + (high - low) / (1 - band))


def draw_states(tables: Mapping[str, pd.DataFrame], study: Study, connection: str) -> Figure:
    """Reads `state_errors`."""
    table, models = tables["state_errors"], compared_models(study)
    table = curves.select(table, connection=connection)
    if table.empty:
        return message(study, f"No reduced model applies at these currents in {connection}.")
    plane = planes.Plane(table)
    figure = style.new_figure(study, style.DOUBLE_COLUMN, 1.45 * len(models) + 1.2)
    panels = figure.subplots(len(models), len(_MAPS), sharex=True, sharey=True, squeeze=False)
    plane.set_axes(panels[0, 0])
    sizes = ScalarMappable(LogNorm(1e-4, 1e-1, clip=True), "viridis")
    for index, (model, column) in enumerate(product(models, _MAPS)):
        axes, rows = panels.flat[index], curves.select(table, model=model)
        title = f"{model.capitalize()}, {_MAPS[column].format(connection)}"
        style.label_panel(axes, index, title)
        if column == "agreement":
            codes = pd.Index(list(_AGREEMENT)).get_indexer(pd.Index(rows[column].astype(str)))
            look = {"cmap": ListedColormap(list(_AGREEMENT.values())), "vmin": -0.5}
            plane.paint(axes, plane.gridded(rows, codes), **look, vmax=len(_AGREEMENT) - 0.5)
        elif rows[column].notna().any():
            size = np.maximum(rows[column].abs().to_numpy(float), 1e-9)
            plane.paint(axes, plane.gridded(rows, size), cmap=sizes.cmap, norm=sizes.norm)
        else:
            leave_out(axes, "none to compare")
    label_edges(list(panels.flat), *map(style.axis_label, plane.names))
    label = "Size of the error: relative for $f$, in rad for the angle"
    figure.colorbar(sizes, ax=panels, location="bottom", extend="both", aspect=60, label=label)
    seen = set(table["agreement"].unique())
    entries = {name: Patch(color=colour) for name, colour in _AGREEMENT.items() if name in seen}
    style.legend_above(figure, entries, len(entries))
    return figure
