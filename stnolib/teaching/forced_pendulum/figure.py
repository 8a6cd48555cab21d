"""The forced pendulum: states and loops, basins, transients, and Adler's equation."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import style
from stnolib.figures.cells import layers
from stnolib.figures.palette import INK, MUTED, OUTCOME_COLOURS, STATE_COLOURS
from stnolib.figures.panels import note, wrapped
from stnolib.study import Study
from stnolib.teaching.forced_pendulum.section import ForcedPendulumSection
from stnolib.teaching.pendulums import drawing as parts
from stnolib.teaching.pendulums.drawing import BLUE, SYMBOLS, THEORY

Frames: TypeAlias = Mapping[str, pd.DataFrame]

_STRENGTH = r"Strength $g$ (reduced)"
_OFFSET = r"Angle from rest $\delta\varphi$ (rad)"
_BALANCE: dict[str, Any] = {"color": "#009e73", "linestyle": "--", "zorder": 4}
_PALE = {"PL": "#cfe7f8", "AS": "#fbe3c8"}


def hysteresis(tables: Frames, study: Study, section: ForcedPendulumSection) -> Figure:
    titles = [
        f"$a$ = {section.damping:g}",
        f"$g$ = {section.strength:g}",
        f"$F$ = {section.force:g}",
    ]
    figure, (diagram, *loops) = wrapped(study, titles, 3, 2.0, shares_y=False)
    states = _diagram(diagram, tables["pendulum_boundaries"])
    diagram.plot(section.force, section.strength, "+", color=INK, markersize=7, markeredgewidth=1.2)
    for axes, sweep in zip(loops, ("force", "strength"), strict=True):
        theory = _loop(axes, tables, sweep)
        axes.plot(theory[sweep], theory["energy_balance"], label="energy balance", **_BALANCE)
        axes.plot(theory[sweep], theory["force"] / section.damping, ":", color=MUTED, label="$F/a$")
    style.legend_above(figure, states | style.labelled(figure), 5)
    return figure


def _diagram(axes: Axes, curves: pd.DataFrame) -> dict[str, Any]:
    g, exact = curves["strength"], curves["exact"]
    edge = 1.1 * g.max()
    bands = {"PL": (-exact, exact), "PL/AS": (exact, g), "AS": (g, edge)}
    handles = {}
    for sign in (-1, 1):
        for state, (inner, outer) in bands.items():
            if np.any(outer > inner):
                shapes = [
                    axes.fill_betweenx(g, sign * inner, sign * outer, **layer)
                    for layer in layers(state)
                ]
                handles[state] = tuple(shapes)
        axes.plot(sign * g, g, sign * exact, g, **THEORY)
        axes.plot(sign * curves["energy_balance"], g, **_BALANCE)
    axes.set(xlabel=parts.FORCE, ylabel=_STRENGTH, xlim=(-edge, edge), ylim=(0, g.max()))
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    return handles


def _loop(axes: Axes, tables: Frames, sweep: str, label: str = "exact theory") -> pd.DataFrame:
    theory = tables["pendulum_branches"].query(f"sweep == '{sweep}'")
    x, can_rest = theory[sweep], theory["can_rest"]
    axes.plot(x, theory["exact"], label=label, **THEORY)
    axes.plot(x, np.where(can_rest, 0, np.nan), **THEORY)
    both = can_rest & theory["exact"].notna()
    across = axes.get_xaxis_transform()
    if both.any():
        axes.fill_between(x, 0, 1, where=both, transform=across, **parts.BOTH_STATES)
    runs = tables["pendulum_loops"].query(f"equation == 'pendulum' and sweep == '{sweep}'")
    for start, name in parts.START_LABELS.items():
        rows = runs[runs["start"] == start]
        axes.plot(rows[sweep], rows["velocity"], label=name, **SYMBOLS[start])
    parts.note_unsettled(axes, runs["velocity"])
    axes.set(xlabel=parts.FORCE, ylabel=parts.MEAN_VELOCITY)
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    if sweep == "strength":
        axes.set_xlabel(_STRENGTH)
        style.log_scale(axes, "x")
    return theory


def portrait(tables: Frames, study: Study, section: ForcedPendulumSection) -> Figure:
    figure = style.new_figure(study, style.SINGLE_COLUMN, 3.5)
    axes = figure.subplots()
    starts, outline = tables["pendulum_basins"], tables["pendulum_basin_outline"]
    exact = tables["pendulum_summary"].set_index("quantity")["exact"]
    if section.force == section.strength:
        note(axes, "at $F = g$, rest is marginal", 0.05)
    elif section.force <= exact["F_b"] or section.force >= exact["F_c"]:
        only = "PL" if section.force <= exact["F_b"] else "AS"
        axes.set_facecolor(_PALE[only])
        note(axes, f"only {only} exists")
    elif outline.empty:
        note(axes, "the basins wind too finely to shade", 0.05)
    else:
        axes.set_facecolor(_PALE["AS"])
        for shift in _shifts(outline["angle_rad"]):
            edge = (outline["angle_rad"] - shift, outline["velocity"])
            axes.fill(*edge, facecolor=_PALE["PL"], edgecolor=MUTED, linewidth=0.4)
    for outcome, marker in (("PL", "o"), ("AS", "^"), ("unresolved", "x")):
        rows = starts[starts["outcome"] == outcome]
        colour = (STATE_COLOURS | {"PL": BLUE})[outcome]
        if len(rows):
            label = outcome if outcome not in OUTCOME_COLOURS else f"ends in {outcome}"
            axes.plot(
                rows["angle_rad"], rows["velocity"], marker, color=colour, markersize=2, label=label
            )
    second = "start past the saddle" if section.force < section.strength else "start at rest"
    paths = {"fast": ("fast start", "-", "s"), "saddle": (second, "--", "D")}
    for start, (label, line, marker) in paths.items():
        rows = tables["pendulum_paths"].query(f"start == '{start}'")
        angle, velocity = rows["angle_rad"].to_numpy(), rows["velocity"].to_numpy()
        for shift in _shifts(rows["angle_rad"]):
            look: dict[str, Any] = {"linestyle": line, "marker": marker, "markevery": [0]}
            axes.plot(angle - shift, velocity, color=INK, linewidth=0.7, label=label, **look)
    levels = np.unique(starts["velocity"])
    margin = (levels[1] - levels[0]) / 2
    axes.set(xlim=(-np.pi, np.pi), ylim=(levels[0] - margin, levels[-1] + margin))
    axes.set(xlabel=r"Angle $\varphi$ (rad)", ylabel=r"Velocity $\dot\varphi$ (reduced)")
    axes.set_xticks(np.pi * np.linspace(-1, 1, 5), ["−π", "−π/2", "0", "π/2", "π"])
    axes.set_title(
        f"$a$ = {section.damping:g}, $g$ = {section.strength:g}, $F$ = {section.force:g}"
    )
    style.legend_above(figure, style.labelled(figure), 2)
    return figure


def _shifts(angles: pd.Series) -> np.ndarray:
    """The whole turns that bring some of a curve into view."""
    first, last = np.round(np.array([angles.min(), angles.max()]) / (2 * np.pi))
    return 2 * np.pi * np.arange(first, last + 1)


def transients(tables: Frames, study: Study, section: ForcedPendulumSection) -> Figure:
    figure = style.new_figure(study, style.DOUBLE_COLUMN, 2.3)
    panels = figure.subplots(1, 3, sharey=True)
    for index, case in enumerate(("underdamped", "critical", "overdamped")):
        rows = _swing(
            panels[index], tables, section, case, ("linear theory", "simulated"), INK, BLUE
        )
        style.label_panel(panels[index], index, f"{case}, $a$ = {rows['damping'].iloc[0]:.3g}")
    panels[0].set_ylabel(_OFFSET)
    style.legend_above(figure, style.labelled(figure), 2)
    return figure


def _swing(
    axes: Axes,
    tables: Frames,
    section: ForcedPendulumSection,
    case: str,
    labels: tuple[str, str],
    line: str,
    dot: str,
) -> pd.DataFrame:
    rows = tables["pendulum_swings"].query(f"case == '{case}'")
    axes.axhline(0, color=MUTED, linewidth=0.4)
    axes.plot(rows["time"], rows["linear_rad"], color=line, zorder=3, label=labels[0])
    symbol: dict[str, Any] = SYMBOLS["rest"] | {
        "color": dot,
        "marker": "s" if case == "adler" else "o",
    }
    axes.plot(rows["time"][::6], rows["simulated_rad"][::6], label=labels[1], **symbol)
    axes.set_xlabel(parts.TIME)
    axes.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    if rows["force"].iloc[0] != section.force and case != "adler":
        note(axes, r"at $F$ = 0: no rest at $F \geq g$", 0.95)
    return rows


def adler(tables: Frames, study: Study, section: ForcedPendulumSection) -> Figure:
    figure, (loop, swing) = wrapped(study, ["Mean velocity", "Return to rest"], 2, 2.0, False)
    colour = "#009e73"
    theory = _loop(loop, tables, "force", "pendulum")
    loop.plot(theory["force"], theory["adler"], color=colour, zorder=2.5, label="Adler's equation")
    runs = tables["pendulum_loops"].query("equation == 'adler'")
    symbol: dict[str, Any] = SYMBOLS["rest"] | {"color": colour, "marker": "s"}
    loop.plot(runs["force"], runs["velocity"], label="Adler's, simulated", **symbol)
    _swing(swing, tables, section, "given", ("", ""), INK, BLUE)
    _swing(swing, tables, section, "adler", ("", ""), colour, colour)
    swing.set_ylabel(_OFFSET)
    style.legend_above(figure, style.labelled(figure), 5)
    return figure
