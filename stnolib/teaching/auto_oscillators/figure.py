"""H_O and H_N with the steady orbits, and below them the two velocities that meet there."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stnolib.figures import style
from stnolib.figures.palette import CURVE_COLOURS
from stnolib.figures.panels import note
from stnolib.results.axes import few
from stnolib.study import Study
from stnolib.teaching.auto_oscillators.section import AutoOscillatorsSection

_MARKERS = {"stable": "o", "unstable": "o", "rest": "s"}
_NOTES = {"none": ": no orbit", "unresolved": ": unresolved"}
_MAX_OSCILLATORS, _MOST_DRIVES = 2, 5


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, section: AutoOscillatorsSection
) -> Figure:
    count = min(len(study.device.oscillators), _MAX_OSCILLATORS)
    figure = style.new_figure(study, style.DOUBLE_COLUMN, 4.6)
    panels = figure.subplots(2, count + 1, sharex="col")
    titles = [f"PERP oscillator {n + 1}" for n in range(count)] + ["PMA oscillator"]
    for n in range(count):
        curves, orbits = (
            tables[name][tables[name]["oscillator"] == n + 1]
            for name in ("perp_averages", "perp_orbits")
        )
        alpha = study.physics()["damping"][n]
        _column(panels[:, n], curves, orbits, "current_mA", " mA", alpha, 0.0)
    curves, orbits = tables["pma_averages"], tables["pma_orbits"]
    alpha = section.pma.damping
    _column(panels[:, -1], curves, orbits, "drive", " × threshold", alpha, -1.0)
    for index, axes in enumerate(panels.flat):
        style.label_panel(axes, index, titles[index % len(titles)])
    panels[0, 0].set_ylabel(r"Energy ($\mu_0 M_\mathrm{s}^2 V$)")
    panels[1, 0].set_ylabel(r"Angular velocity ($\gamma \mu_0 M_\mathrm{s}$)")

    entries = {
        r"$H_\mathrm{O}$ above, $\mathrm{d}H_\mathrm{O}/\mathrm{d}p$ below": Line2D(
            [], [], color=style.INK, linestyle="--"
        ),
        r"$H_\mathrm{N}$ above, $a/(\alpha S)$ below": Line2D([], [], color=style.MUTED),
    }
    found = {*tables["perp_orbits"]["status"], *orbits["status"]}
    for status in (status for status in _MARKERS if status in found):
        label = "at rest" if status == "rest" else f"{status} orbit"
        entries[label] = Line2D([], [], **_mark(status, style.MUTED))
    style.legend_above(figure, entries, len(entries))
    return figure


def _mark(status: str, colour: str) -> dict[str, Any]:
    face = "white" if status == "unstable" else colour
    return {"marker": _MARKERS[status], "color": colour, "mfc": face, "ls": "", "zorder": 3}


def _column(
    panels: Sequence[Axes],
    curves: pd.DataFrame,
    orbits: pd.DataFrame,
    key: str,
    unit: str,
    alpha: float,
    origin: float,
) -> None:
    above, below = panels
    handles = []
    for drive, colour in zip(
        few(orbits[key].unique().tolist(), _MOST_DRIVES), CURVE_COLOURS, strict=False
    ):
        curve, steady = curves[curves[key] == drive], orbits[orbits[key] == drive]
        label = f"{drive:g}{unit}".replace("-", "−") + _NOTES.get(steady["status"].iloc[0], "")
        handles.append(Line2D([], [], color=colour, label=label))
        if curve.empty:
            continue
        zero = np.interp(origin, curve["action"], curve["H_N"])
        above.plot(curve["action"], curve["H_N"] - zero, color=colour)
        # At a pole a and S both vanish.
        inside = curve[curve["action"].abs() < 1]
        below.plot(inside["action"], inside["a"] / (alpha * inside["S"]), color=colour)
        for status in _MARKERS:
            rows = steady[steady["status"] == status]
            above.plot(rows["action"], rows["H_N"] - zero, **_mark(status, colour))
            below.plot(rows["action"], rows["velocity"], **_mark(status, colour))
    if curves.empty:
        for axes in panels:
            note(axes, "The averages are unresolved", 0.3)
    else:
        curve = curves.drop_duplicates("action")
        zero = np.interp(origin, curve["action"], curve["H_O"])
        above.plot(curve["action"], curve["H_O"] - zero, "--", color=style.INK)
        below.plot(curve["action"], curve["velocity"], "--", color=style.INK)
        _limit(below, curve["velocity"])
    low, high = above.get_ylim()
    above.set_ylim(low, high + 0.1 * (len(handles) + 1) * (high - low))  # Room for the legend.
    above.legend(handles=handles, loc="upper center", labelspacing=0.2)
    below.set_xlabel(r"Action $p = -m_z$")


def _limit(axes: Axes, velocity: pd.Series) -> None:
    """A very skewed torque soars near a pole, and would flatten the crossings."""
    (low, high), reach = axes.get_ylim(), 2.5 * velocity.abs().max()
    lines = [np.abs(np.asarray(line.get_ydata())) for line in axes.lines]
    if all(np.median(values) < reach for values in lines if len(values)):
        axes.set_ylim(max(low, -reach), min(high, reach))
