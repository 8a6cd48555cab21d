"""Arnold tongues, and frequency pulling."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import panels, style
from stnolib.figures.palette import COEXISTENCE_COLOURS
from stnolib.methods.start_names import PHASE_MODEL
from stnolib.model.terms.microwave import amplitudes
from stnolib.results.axes import few, in_words
from stnolib.study import Study

_RANGES = {
    "hold": ("Hold only: hysteresis", COEXISTENCE_COLOURS["PL/AS"]),
    "capture": ("Capture", style.OUTCOME_COLOURS["PL"]),
}
_MODEL_COLOUR = "#d55e00"
_THEORIES = {  # Adler's hold range is the pendulum's.
    ("Adler", "hold"): ("Adler", "-", style.INK),
    ("pendulum", "capture"): ("Pendulum, capture", "--", style.INK),
    (PHASE_MODEL, "hold"): ("Phase-amplitude, hold", "-.", _MODEL_COLOUR),
    (PHASE_MODEL, "capture"): ("Phase-amplitude, capture", ":", _MODEL_COLOUR),
}
_DIRECTIONS = {"up": ("#d55e00", ">"), "down": ("#0072b2", "<")}


def _ends(rows: pd.DataFrame, name: str) -> Any:
    return rows[[f"{name}_low_GHz", f"{name}_high_GHz"]].to_numpy(dtype=float)


def _tongue(axes: Axes, rows: pd.DataFrame, theories: pd.DataFrame, along: str) -> dict[str, Any]:
    """A tongue along its only amplitude has its tip at the free frequency."""
    others = [column for column in amplitudes(rows) if column != along]
    has_tip = along in amplitudes(rows) and not rows[others].to_numpy().any()
    has_tip = has_tip and (rows["free_state"] != "AS").all()
    tip = [[(rows["order"] * rows["free_GHz"]).iloc[0]] * 2] if has_tip else np.empty((0, 2))
    rows = rows[rows[along] > 0] if has_tip else rows

    def outline(rows: pd.DataFrame, name: str) -> tuple[Any, Any]:
        return np.vstack([tip, _ends(rows, name)]), np.append([0.0] * len(tip), rows[along])

    entries: dict[str, Any] = {}
    for name, (words, colour) in _RANGES.items():
        ends, y = outline(rows, name)
        entries[words] = axes.fill_betweenx(y, *ends.T, color=colour, linewidth=0)
        # A row with no neighbour has no area.
        is_known = np.isfinite(ends).all(axis=1)
        is_alone = is_known & (np.convolve(is_known, np.ones(3))[1:-1] == 1)
        axes.hlines(y[is_alone], *ends[is_alone].T, color=colour, linewidth=6)
        dots = axes.plot(_ends(rows, name), rows[along], "o", color=style.INK, markersize=2)
        entries["Simulated"] = dots[0]
    for (theory, name), (words, line, colour) in _THEORIES.items():
        own = theories[(theories["theory"] == theory) & theories[along].isin(rows[along])]
        if own["hold_low_GHz"].notna().any():
            shape: dict[str, Any] = {"linestyle": line, "marker": "|", "color": colour}
            entries[words] = axes.plot(*outline(own, name), **shape)[0]
    if has_tip:
        axes.set_ylim(0, 1.05 * rows[along].max())
    return entries


def draw_tongues(tables: Mapping[str, pd.DataFrame], study: Study, along: str) -> Figure:
    ranges, theories = tables["locking_ranges"], tables["locking_predictions"]
    cases = list(product(study.connections, sorted(ranges["order"].unique())))
    titles = [style.titled(study, "", connection, f"order {order}") for connection, order in cases]
    figure, grid = panels.wrapped(study, titles, 2, 2.0)
    entries: dict[str, Any] = {}
    for axes, (connection, order) in zip(grid, cases, strict=True):
        rows = ranges[(ranges["connection"] == connection) & (ranges["order"] == order)]
        own = theories[(theories["connection"] == connection) & (theories["order"] == order)]
        if rows["uncertainty_GHz"].notna().any():
            entries |= _tongue(axes, rows, own, along)
        else:
            panels.leave_out(axes, str(rows["reason"].iloc[-1]))
    panels.label_edges(grid, style.axis_label("frequency_GHz"), style.axis_label(along))
    style.legend_above(figure, entries, 4 if len(cases) > 1 else 2)
    return figure


def draw_pulling(tables: Mapping[str, pd.DataFrame], study: Study, along: str) -> Figure:
    sweeps = tables["injection_sweeps"]
    cases = list(product(study.connections, few(sorted(sweeps[along].unique()))))
    titles = [
        style.titled(study, "", connection, in_words({along: value})) for connection, value in cases
    ]
    figure, grid = panels.wrapped(study, titles, 2, 1.7)
    entries: dict[str, Any] = {}
    for axes, (connection, value) in zip(grid, cases, strict=True):
        rows = sweeps[(sweeps["connection"] == connection) & (sweeps[along] == value)]
        if not rows["state"].isin(("locked", "unlocked")).any():
            panels.leave_out(axes, "no run ends in a clear motion")
            continue
        for (direction, (colour, marker)), column in product(_DIRECTIONS.items(), ("f1", "f2")):
            own = rows[rows["direction"] == direction]
            x, y = own["frequency_GHz"], own[f"{column}_GHz"].where(own[f"{column}_GHz"] > 0)
            axes.plot(x, y, color=colour, linewidth=0.5)
            for state, face in (("locked", colour), ("unlocked", "none")):
                at = own["state"] == state
                (entries[f"Sweep {direction}, {state}"],) = axes.plot(
                    x[at], y[at], marker, color=colour, markerfacecolor=face, markersize=2.8
                )
    panels.label_edges(grid, style.axis_label("frequency_GHz"), "Mean frequency (GHz)")
    style.legend_above(figure, entries, 4 if len(cases) > 1 else 2)
    return figure
