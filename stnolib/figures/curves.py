"""Drawing branches: curves that break wherever their state does not exist."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stnolib.figures import style
from stnolib.methods.stretches import stretches
from stnolib.model import KINDS, Array
from stnolib.results.schema import SELF_CONSISTENT as SELF_CONSISTENT
from stnolib.study import Study

SELF_CONSISTENT_LOOK: dict[str, Any] = {
    "color": "#00a878",
    "linestyle": (0, (3, 3)),
    "linewidth": 0.8,
}
FREQUENCY_LABEL = r"Frequency $f$ (GHz)"
ANGLE_LABEL = r"$\varphi_1 - s\,\varphi_2$ (rad)"
SHADE = "#e6e6e6"
DOUBT = "some runs unresolved"
DOUBT_LOOK: dict[str, Any] = {"color": "#e6007e", "marker": "x", "ls": "none", "markersize": 2.5}
_BEYOND_WINDOW = 1.15
_MOST_BARS = 12


def select(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    equal = [table[name] == value for name, value in values.items()]
    return table[np.logical_and.reduce(equal)] if equal else table


def along(rows: pd.DataFrame, axis: str, values: Array, column: str) -> Array:
    """A column at each value of an axis; NaN where there is no row."""
    return rows.set_index(axis)[column].astype(float).reindex(values).to_numpy()


def model_look(model: str) -> dict[str, Any]:
    if model == SELF_CONSISTENT:
        return dict(SELF_CONSISTENT_LOOK)
    own = style.MODEL_STYLES[model]
    return {"color": own.color, "linestyle": own.linestyle, "linewidth": 1.2}


def fullest_model(study: Study) -> str:
    """The one that approximates least."""
    return next((m for m in (*KINDS, "pendulum") if m in study.models), study.models[-1])


def curve(axes: Axes, x: Array, y: Array, is_current: bool = True, **look: Any) -> bool:
    """A line, with a dot for each point that has no neighbour. Says whether there is any."""
    # An axis may skip zero current, where the pair is at rest. No line bridges that.
    gaps = np.flatnonzero((x[:-1] * x[1:] < 0) & is_current) + 1
    x, y = np.insert(x, gaps, 0), np.insert(y, gaps, np.nan)
    runs = stretches(np.isfinite(y))
    if len(runs):
        axes.plot(x, y, **look)
    if len(lone := runs[runs[:, 0] == runs[:, 1], 0]):
        look |= {"linestyle": "none", "marker": "o", "markersize": 2}
        axes.plot(x[lone], y[lone], **look)
    return bool(len(runs))


def shade(axes: Axes, x: Array, mask: Array, colour: Any = SHADE) -> None:
    """Out to halfway between the last point inside and the first outside, or to a `span`'s end."""
    low, high = x[[0, -1]] if axes.get_autoscalex_on() else axes.get_xlim()
    borders = np.concatenate([[low], (x[:-1] + x[1:]) / 2, [high]])
    for first, last in stretches(mask):
        axes.axvspan(borders[first], borders[last + 1], color=colour, linewidth=0, zorder=0)


def hysteresis(axes: Axes, rows: pd.DataFrame, axis: str, x: Array, colour: str) -> bool:
    """Shades the loops of one model's sweeps, and puts arrowheads on the wide ones."""
    legs = [
        rows[(rows["sweep"] == sweep) & (rows["state"] != "unresolved")]
        for sweep in ("outward", "back")
    ]
    in_loop = np.isin(x, legs[0][axis]) & np.isin(x, legs[1][axis])
    shade(axes, x, in_loop)
    for first, last in stretches(in_loop):
        if x[last] - x[first] <= 0.04 * (x[-1] - x[0]):
            continue
        for leg, sense, share in zip(legs, (1, -1), (0.65, 0.35), strict=True):
            at = x[round(first + share * (last - first))]
            heights = leg.loc[leg[axis] == at, ["f1_GHz", "f2_GHz"]].to_numpy(float)[0]
            marker = ">" if sense * at > 0 else "<"
            heights = heights[heights > 0] if heights.any() else heights
            axes.plot([at] * len(heights), heights, marker, color=colour, markersize=3, zorder=4)
    return bool(in_loop.any())


def shown_currents(study: Study, connection: str, currents: Sequence[float], more: Any) -> Array:
    """An axis without its ends far outside the precession range, except for those in `more`."""
    every = np.array(currents)
    if (
        not np.less(*study.physics().discs.precession_range(connection))
        or study.physics().count == 1
    ):
        return every
    is_near = study.physics().discs.inside(connection, every / _BEYOND_WINDOW) | np.isin(
        every, more
    )
    near = np.flatnonzero(is_near)
    return every[near[0] : near[-1] + 1] if len(near) > 1 else every


def span(axes: Axes, x: Array, may_be_log: bool = False) -> None:
    if may_be_log and style.wants_log_scale(x.tolist()):
        style.log_scale(axes, "x")
        axes.set_xlim(x[0] / 1.1, x[-1] * 1.1)
        return
    margin = 0.02 * (x[-1] - x[0]) or 0.1 * abs(x[0]) or 0.1
    axes.set_xlim(x[0] - margin, x[-1] + margin)
    if len(x) == 1:
        axes.set_xticks(x)


def hide_rounding(axes: Axes, least: float = 1e-3) -> None:
    """Keeps a panel at least this tall, so that rounding errors do not pass for a signal."""
    low, high = axes.get_ylim()
    if high - low < least:
        axes.set_ylim((low + high - least) / 2, (low + high + least) / 2)


def line(**look: Any) -> Line2D:
    return Line2D([], [], **look)


def patch() -> Patch:
    return Patch(color=SHADE, linewidth=0)


def top_mark(axes: Axes, x: float, **look: Any) -> None:
    """A symbol near the top of a panel, and a hairline down from it."""
    axes.axvline(x, ymax=0.95, color=look["color"], linewidth=0.3, alpha=0.6, zorder=1)
    axes.plot([x], [0.95], transform=axes.get_xaxis_transform(), zorder=5, **look)


def gap_marks(axes: Axes, rows: pd.DataFrame, axis: str) -> dict[str, Line2D]:
    """Crosses for unresolved runs and for states that a theory gives no frequency for."""
    x = rows.loc[rows["f1_GHz"].isna() & (rows["state"] != "outside"), axis]
    if not len(x):
        return {}
    look: dict[str, Any] = {"color": style.STATE_COLOURS["unresolved"], "marker": "x", "ls": "none"}
    axes.plot(x, np.full(len(x), 0.03), transform=axes.get_xaxis_transform(), **look)
    return {"no frequency": line(**look)}


def shares(
    axes: Axes, rows: pd.DataFrame, axis: str, x: Array, models: Sequence[str], doubtful: Any
) -> dict[str, Any]:
    """Each model's shares, with their intervals as a band or as bars. Returns the legend.

    Crosses stand over the `doubtful` values of the axis.
    """
    span(axes, x, may_be_log=True)
    axes.set_ylim(-0.04, 1.1)
    entries: dict[str, Any] = {}
    for model in models:
        own, look = select(rows, model=model), model_look(model)
        share, low, high = (along(own, axis, x, f"share{end}") for end in ("", "_low", "_high"))
        if len(x) > _MOST_BARS:
            axes.fill_between(x, low, high, color=look["color"], alpha=0.25, linewidth=0)
            curve(axes, x, share, axis == "current_mA", **look)
        else:
            look |= {"linestyle": "none", "marker": style.MODEL_STYLES[model].marker, "mfc": "none"}
            axes.errorbar(x, share, [share - low, high - share], elinewidth=0.8, capsize=2, **look)
        entries[model] = line(**look)
        if np.isnan(share).any():
            shade(axes, x, np.isnan(share))
            entries[f"{model} does not apply"] = patch()
    if len(doubtful):
        (entries[DOUBT],) = axes.plot(doubtful, np.full(len(doubtful), 1.06), **DOUBT_LOOK)
    return entries
