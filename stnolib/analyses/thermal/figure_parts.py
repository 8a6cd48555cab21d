"""What the thermal figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stnolib.figures import style
from stnolib.model.circuit import LOADED
from stnolib.results.axes import few
from stnolib.study import Study

# Okabe and Ito's hues, from cold to hot.
_COLOURS = ("#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7")
_MARKERS = "osD^pX"
MOST_CURVES = len(_COLOURS)
UNCOUPLED: dict[str, Any] = {"marker": "x", "linestyle": "--", "linewidth": 0.6}


def looks(values: Sequence[float]) -> dict[float, dict[str, Any]]:
    """A colour and a marker for a few of the values."""
    shown = few(values, MOST_CURVES)
    places = map(int, few(range(MOST_CURVES), len(shown)))
    return {
        value: {"color": _COLOURS[place], "marker": _MARKERS[n], "markersize": 2.8}
        for n, (value, place) in enumerate(zip(shown, places, strict=True))
    }


def label(value: float, unit: str) -> str:
    return f"{value + 0:g} {unit}".replace("-", "−")


def case(study: Study, connection: str) -> str:
    """The end of a title. One oscillator on an ideal source has no connection to name."""
    return f", {connection}" * (study.physics().count > 1 or connection in LOADED)


def locking(rows: pd.DataFrame) -> tuple[str, str]:
    """The column that measures it, and its label. Earlier releases wrote no coherence."""
    if rows["coherence"].isna().all() and rows["slips_per_ns"].notna().any():
        return "locked_share", "Share of time locked"
    return "coherence", "Phase coherence"


def with_bars(axes: Axes, rows: pd.DataFrame, x: str, y: str, **look: Any) -> bool:
    """Says whether there is anything to draw."""
    if has_values := bool(rows[y].notna().any()):
        axes.errorbar(rows[x], rows[y], rows[f"{y}_error"].fillna(0), elinewidth=0.6, **look)
    return has_values


def temperature_axis(axes: Axes, values: Sequence[float]) -> None:
    axes.set_xlabel(r"Temperature $T$ (K)")
    warm = [value for value in values if value > 0]
    if not style.wants_log_scale(warm):
        margin = 0.05 * (values[-1] - values[0]) or 0.1 * values[0] or 1.0
        axes.set_xlim(values[0] - margin, values[-1] + margin)
        if len(values) == 1:
            axes.set_xticks(values)
        return
    if values[0] > 0:
        axes.set_xscale("log")
        axes.set_xlim(warm[0] / 1.3, warm[-1] * 1.3)
    else:
        linear = 10 ** np.floor(np.log10(warm[0]))
        axes.set_xscale("symlog", linthresh=linear, linscale=0.4)
        axes.set_xlim(-0.3 * linear, warm[-1] * 1.3)
    axes.xaxis.set_major_formatter("{x:g}")
