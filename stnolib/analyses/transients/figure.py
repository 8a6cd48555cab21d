"""One case against time: a locking run with its predicted envelope, and an asynchronous one."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import curves, style
from stnolib.figures.palette import CURVE_COLOURS
from stnolib.figures.panels import note
from stnolib.model import SIGN
from stnolib.study import Study

_ENVELOPE: dict[str, Any] = {"color": "#c0267e", "linestyle": "--", "label": "predicted envelope"}
_SHADE: dict[str, Any] = {"color": "#fff7c8", "linewidth": 0, "label": "predicted settling time"}
_TIME = "Time $t$ (ns)"
_REASONS = {"outside": "the model does not apply here", "no locking": "it has no locked state"}


def draw(
    tables: Mapping[str, pd.DataFrame],
    study: Study,
    connection: str,
    current_mA: float,
    separation_nm: float,
) -> Figure:
    """Reads `transients` and `transient_series`. Each model takes two rows, each run a column."""
    case = {"connection": connection, "current_mA": current_mA, "separation_nm": separation_nm}
    decays = curves.select(tables["transients"], **case)
    series = curves.select(tables["transient_series"], **case)
    predicted = decays[decays["source"] == "predicted"].iloc[0]
    models = [model for model in study.models if (series["model"] == model).any()]
    groups = [
        rows
        for rows in (series[series["outcome"] != "AS"], series[series["outcome"] == "AS"])
        if len(rows)
    ]
    is_found = predicted["status"] == "found"
    height = 2.7 * len(models) + 0.7 if models else 2.4 if is_found else 0.7
    figure = style.new_figure(study, style.DOUBLE_COLUMN, height)
    if models:
        widths = [3, 2][: len(groups)]
        panels = figure.subplots(2 * len(models), len(groups), squeeze=False, width_ratios=widths)
        for (row, model), (column, rows) in product(enumerate(models), enumerate(groups)):
            upper, lower = panels[2 * row : 2 * row + 2, column]
            index, run = 2 * (row * len(groups) + column), rows[rows["model"] == model]
            if len(run):
                _draw_phase(upper, index, run, predicted)
                _draw_oscillators(lower, index + 1, run)
                lower.sharex(upper)
            else:
                _leave_out(upper, lower, model, "AS" if column else "PL")
    elif is_found:
        _draw_prediction(figure.subplots(), predicted)

    entries = style.labelled(figure)
    style.legend_above(figure, entries, len(entries))
    where = f"{connection.title()}, {current_mA:g} mA, {separation_nm:g} nm.".replace("-", "−")
    figure.supxlabel(" ".join([where, *_notes(decays, series, predicted)]), wrap=True)
    return figure


def _notes(decays: pd.DataFrame, series: pd.DataFrame, predicted: Any) -> list[str]:
    """Why something is not drawn."""
    unseen = " or ".join(name for name in ("PL", "AS") if not (series["outcome"] == name).any())
    notes = [f"No start tried ends in {unseen}."] if unseen and len(series) else []
    if predicted["status"] != "found":
        notes.append(f"The analytic model gives no envelope: {_REASONS[predicted['status']]}.")
    if ((decays["source"] == "pendulum") & (decays["status"] == "outside")).any():
        notes.append("The pendulum model does not apply.")
    if len(decays) == 1:
        notes.append("The study has no numerical model.")
    return notes


def _leave_out(upper: Axes, lower: Axes, model: str, outcome: str) -> None:
    upper.set_axis_off()
    lower.set_axis_off()
    note(upper, f"{model.title()}: no start tried ends in {outcome}.", 0)


def _draw_phase(axes: Axes, index: int, run: pd.DataFrame, predicted: Any) -> None:
    first = run.iloc[0]
    time, phase = run["time_ns"].to_numpy(), run["phase_rad"].to_numpy()
    title = f"{first['model'].title()}, from {first['start']} to {first['outcome']}"
    style.label_panel(axes, index, title)
    axes.plot(time, phase, color=style.INK, linewidth=0.7)
    operator = "-" if SIGN[first["connection"]] > 0 else "+"
    axes.set(xlim=(0, time[-1]), ylabel=rf"$\varphi_1 {operator} \varphi_2$ (rad)")
    axes.tick_params(labelbottom=False)
    if np.isnan(first["locked_angle_rad"]):
        curves.hide_rounding(axes)
        return
    angle = first["locked_angle_rad"]
    deviation = np.abs(phase - angle)
    if deviation.max() < 1e-6:
        axes.set_ylim(angle - 0.1, angle + 0.1)
        note(axes, "locked from the start", 0.7)
    elif predicted["status"] == "found":
        peak = deviation.argmax()
        since = time[peak:] - time[peak]
        envelope = deviation[peak] * np.exp(-predicted["decay_rate_per_ns"] * since)
        # An overdamped phase stays on one side.
        sides = (1, -1) if predicted["ringing_GHz"] > 0 else (np.sign(phase[peak] - angle),)
        for side in sides:
            axes.plot(time[peak:], angle + side * envelope, **_ENVELOPE)
        axes.axvspan(time[peak], time[peak] + predicted["settling_ns"], zorder=0, **_SHADE)


def _draw_oscillators(axes: Axes, index: int, run: pd.DataFrame) -> None:
    sign = SIGN[run["connection"].iloc[0]]
    minus = "-" if sign < 0 else ""
    column, title, label = "mz{}", "Out-of-plane components", f"$m_{{1z}}$, ${minus}m_{{2z}}$"
    if run["model"].iloc[0] == "pendulum":
        column, title = "velocity{}_per_ns", "Velocities"
        label = rf"$\dot\varphi_1$, ${minus}\dot\varphi_2$ (rad/ns)"
    for i, (factor, colour) in enumerate(zip((1, sign), CURVE_COLOURS, strict=False), 1):
        values = factor * run[column.format(i)]
        axes.plot(run["time_ns"], values, color=colour, linewidth=0.5, label=f"oscillator {i}")
    style.label_panel(axes, index, title)
    axes.set(xlabel=_TIME, ylabel=label)
    curves.hide_rounding(axes)


def _draw_prediction(axes: Axes, predicted: Any) -> None:
    time = np.linspace(0, 1.5 * predicted["settling_ns"], 200)
    axes.plot(time, np.exp(-predicted["decay_rate_per_ns"] * time), **_ENVELOPE)
    axes.axvspan(0, predicted["settling_ns"], zorder=0, **_SHADE)
    axes.set(xlim=(0, time[-1]), ylim=(0, 1), xlabel=_TIME, ylabel="Relative deviation")
