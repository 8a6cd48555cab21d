"""What the figures of the pendulums share."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from stnolib.figures.panels import note
from stnolib.figures.style import INK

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


def note_unsettled(axes: Axes, velocities: pd.Series) -> None:
    if count := velocities.isna().sum():
        note(axes, f"{count} of {len(velocities)} runs did not settle", 0.05)
