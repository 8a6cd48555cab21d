"""The tilted washboard, and the phase response."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stnolib.figures import panels, style
from stnolib.model.parameters import with_column
from stnolib.results.axes import in_words
from stnolib.study import Study

_LONGEST_TITLE = 40
_FIELDS = {"x": "#d55e00", "y": "#0072b2", "z": "#009e73"}


def _shapes_orbit(column: str) -> bool:
    found = with_column(column)
    return bool(
        found and column != "separation_nm" and found[0].place not in ("source", "coupling")
    )


def _cases(
    curves: pd.DataFrame, rows: pd.DataFrame, study: Study, of_orbits: bool = False
) -> list[tuple[str, Any, pd.DataFrame]]:
    """Each curve's title, its row of `pendulum`, and its points. An orbit is drawn once."""
    axes = [name for name in rows if name in curves and with_column(name)]
    # A source that follows the free frequency is no axis.
    if study.physics().count > 1 or not rows["detuning_MHz"].fillna(0).any():
        axes.remove("frequency_GHz")
    varied = [name for name in axes if rows[name].nunique() > 1 or name == "current_mA"]
    varied = list(filter(_shapes_orbit, varied)) if of_orbits else varied
    keys, cases = ["connection", "order", *axes], dict[str, Any]()
    for _, own in curves.groupby(keys, observed=True):
        row = rows[(rows[keys] == own[keys].iloc[0]).all(axis=1)].iloc[0]
        order = f"order {row['order']}" * (rows["order"].nunique() > 1 and not of_orbits)
        point = in_words({name: row[name] for name in varied})
        title = style.titled(study, "", row["connection"], point, order)
        title = title.replace(", ", ",\n") if len(title) > _LONGEST_TITLE else title
        cases.setdefault(title, (title, row, own))
    return list(cases.values())


def _nothing(rows: pd.DataFrame, study: Study) -> Figure:
    return panels.message(study, f"Nothing to draw: {rows['reason'].iloc[0]}.")


def draw_washboard(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    if not (cases := _cases(tables["washboard"], tables["pendulum"], study)):
        return _nothing(tables["pendulum"], study)
    figure, grid = panels.wrapped(study, [case[0] for case in cases], 3, 1.6, shares_y=False)
    for axes, (_, row, own) in zip(grid, cases, strict=True):
        x, y = np.degrees(own["angle_rad"]), own["potential_MHz"]
        axes.plot(x, y, color=style.INK)
        axes.set(xticks=range(-360, 361, 180), xlim=(-360, 360))
        if row["locks"]:
            well, label = np.degrees(row["locked_angle_rad"]), "Locked state"
            colour = style.OUTCOME_COLOURS["PL"]
            axes.plot(well, np.interp(well, x, y), "o", color=colour, markersize=6, label=label)
        else:
            panels.note(axes, "no lock", 0.9)
    panels.label_edges(grid, r"Phase difference $\psi$ (deg)", "Potential (MHz rad)")
    style.legend_above(figure, style.labelled(figure), 1)
    return figure


def draw_response(tables: Mapping[str, pd.DataFrame], study: Study) -> Figure:
    curves = tables["phase_response"]
    if not (cases := _cases(curves, tables["pendulum"], study, of_orbits=True)):
        return _nothing(tables["pendulum"], study)
    fields = {axis: c for axis, c in _FIELDS.items() if curves[f"shift_{axis}_MHz"].notna().any()}
    pushes = [("mT", fields)] * bool(fields) + [("mA", {"current": style.INK})]
    titles = [case[0] for case in cases] * len(pushes)
    figure, grid = panels.wrapped(study, titles, len(cases), 1.5, shares_y=False)
    panels.label_edges(grid, "Phase (deg)", "")
    for line, (unit, colours) in enumerate(pushes):
        grid[line * len(cases)].set_ylabel(f"Response (MHz/{unit})")
        for axes, (*_, own) in zip(grid[line * len(cases) :], cases, strict=False):
            for number, one in own.groupby("oscillator"):
                for name, colour in colours.items():
                    label = "Current" if name == "current" else f"Field along {name}"
                    label += f", oscillator {number}" * (study.physics().count > 1)
                    x, y = np.degrees(one["phase_rad"]), one[f"shift_{name}_MHz"]
                    axes.plot(x, y, "-" if number == 1 else "--", color=colour, label=label)
            # With zero in view, a flat response does not magnify its rounding errors.
            axes.axhline(0, color=style.MUTED, linewidth=0.4)
            axes.set(xticks=range(0, 361, 90), xlim=(0, 360))
    style.legend_above(figure, style.labelled(figure), 4 if len(cases) > 1 else 2)
    return figure
