"""What the figures of the pendulums share."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures.style import INK, MUTED, legend_above

BLUE, RED = "#0072b2", "#d55e00"
THEORY: dict[str, Any] = {"color": INK, "zorder": 3}
SYMBOLS: dict[str, dict[str, Any]] = {
    "rest": {"color": BLUE, "marker": "o", "linestyle": "none", "markerfacecolor": "none"},
    "fast": {"color": RED, "marker": "x", "linestyle": "none"},
}
START_LABELS = {"rest": "simulated from rest", "fast": "simulated from a fast start"}
BOTH_STATES: dict[str, Any] = {"color": "#e8e8e8", "linewidth": 0, "zorder": 0}

FORCE = r"Force $F$ (reduced)"
TIME = r"Time $\tau$ (reduced)"
MEAN_VELOCITY = r"Mean velocity $\langle\dot\varphi\rangle$ (reduced)"


def add_legend(figure: Figure, columns: int) -> None:
    """One entry for each label in any panel."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries = entries | dict(zip(labels, handles, strict=True)) | entries
    legend_above(figure, entries, columns)


def note(axes: Axes, text: str, is_on_top: bool = False) -> None:
    box = {"facecolor": "white", "linewidth": 0, "alpha": 0.8, "pad": 1}
    axes.text(
        0.97,
        0.97 if is_on_top else 0.03,
        text,
        transform=axes.transAxes,
        ha="right",
        va="top" if is_on_top else "bottom",
        color=MUTED,
        bbox=box,
        zorder=9,
    )


def note_unsettled(axes: Axes, velocities: pd.Series) -> None:
    if count := velocities.isna().sum():
        note(axes, f"{count} of {len(velocities)} runs did not settle")
