"""The driven pendulum's steps, the plain ac force, and the unequal pair."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import style
from stnolib.figures.panels import wrapped
from stnolib.study import Study
from stnolib.teaching.driven_pendulums.section import DrivenPendulumsSection
from stnolib.teaching.pendulums import drawing as parts
from stnolib.teaching.pendulums.drawing import BLUE, RED, SYMBOLS, THEORY

Frames: TypeAlias = Mapping[str, pd.DataFrame]


def _staircase(axes: Axes, tables: Frames, drive: str) -> pd.DataFrame:
    """Draws the theory, and returns the simulations."""
    chosen = f"drive == '{drive}'"
    branch = tables["drive_branches"].query(chosen)
    axes.plot(branch["force"], branch["velocity"], label="theory", **THEORY)
    for _, step in tables["drive_steps"].query(chosen).iterrows():
        axes.plot([step["low_force"], step["high_force"]], [step["velocity"]] * 2, **THEORY)
    axes.set(xlabel=parts.FORCE, ylabel=parts.MEAN_VELOCITY)
    axes.locator_params(axis="x", nbins=5)
    return tables["drive_runs"].query(chosen)


def series(tables: Frames, study: Study) -> Figure:
    figure = style.new_figure(study, style.SINGLE_COLUMN, 3.0)
    axes = figure.subplots()
    runs = _staircase(axes, tables, "series")
    on_step, free = runs[runs["start"] > 0], runs[runs["start"] == 0]
    axes.plot(on_step["force"], on_step["velocity"], label="started on a step", **SYMBOLS["rest"])
    axes.plot(free["force"], free["velocity"], label="started at $F/a$", **SYMBOLS["fast"])
    steps = tables["drive_steps"].query("drive == 'series'")
    names = [r"$\omega$" if n == 1 else rf"$\omega/{n}$" for n in steps["harmonic"]]
    axes.secondary_yaxis("right").set_yticks(steps["velocity"], names)
    parts.note_unsettled(axes, runs["velocity"])
    if not steps["is_confirmed"].all():
        axes.set_title("The runs do not confirm every step of the theory")
    style.legend_above(figure, style.labelled(figure), 3)
    return figure


def ac_force(tables: Frames, study: Study) -> Figure:
    titles = ["Mean velocity", "ac force, in tune", "rotating force, in tune"]
    figure, (velocity, *phases) = wrapped(study, titles, 3, 1.7, shares_y=False)
    phases[1].sharey(phases[0])
    velocities = []
    drives = {"ac": ("fast", RED), "rotating": ("rest", BLUE)}
    for index, (drive, (symbol, colour)) in enumerate(drives.items()):
        runs, axes = _staircase(velocity, tables, drive), phases[index]
        label = f"{drive} force, simulated"
        velocity.plot(runs["force"], runs["velocity"], label=label, **SYMBOLS[symbol])
        velocities.append(runs["velocity"])
        for _, rows in tables["drive_phases"].query(f"drive == '{drive}'").groupby("start_rad"):
            axes.plot(rows["time"], rows["simulated_rad"], color=colour, linewidth=1.6, alpha=0.7)
            axes.plot(rows["time"], rows["theory_rad"], linewidth=0.5, **THEORY)
        axes.set(xlabel=parts.TIME, ylabel=r"$\varphi - \omega\tau$ (rad)")
        axes.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)
    parts.note_unsettled(velocity, pd.concat(velocities))
    style.legend_above(figure, style.labelled(figure), 3)
    return figure


def pair(tables: Frames, study: Study, section: DrivenPendulumsSection) -> Figure:
    keys = section.pair
    title = f"$a_1$ = {keys.damping1:g}, $a_2$ = {keys.damping2:g}, $g$ = {keys.strength:g}"
    figure, (each, slip) = wrapped(study, [title, "Slip"], 2, 1.9, shares_y=False)
    theory, runs = tables["pendulum_pair_branches"], tables["pendulum_pair_runs"]
    for _, rows in theory.groupby("state"):
        each.plot(rows["force"], rows["velocity1"], label="theory", **THEORY)
        each.plot(rows["force"], rows["velocity2"], "--", label="theory, pendulum 2", **THEORY)
        slip.plot(rows["force"], rows["velocity1"] - rows["velocity2"], **THEORY)
    for start, label in parts.START_LABELS.items():
        rows = runs[runs["start"] == start]
        symbol: dict[str, Any] = SYMBOLS[start] | {"label": label}
        each.plot(rows["force"], rows["velocity1"], rows["force"], rows["velocity2"], **symbol)
        slip.plot(rows["force"], rows["velocity1"] - rows["velocity2"], **symbol)
    states = theory.groupby("force")["velocity1"].count()
    both = states.index[states == 2]
    for axes in (each, slip):
        if len(both) > 1:
            axes.axvspan(both.min(), both.max(), **parts.BOTH_STATES)
        axes.set_xlabel(r"Force $F_1$ (reduced)")
        axes.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    each.set_ylabel("Mean velocities (reduced)")
    slip.set_ylabel(r"$\langle\dot\varphi_1 - \dot\varphi_2\rangle$ (reduced)")
    parts.note_unsettled(slip, runs["velocity1"])
    style.legend_above(figure, style.labelled(figure), 4)
    return figure
