"""The reduced coefficients against current, at one separation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from stnolib.figures import style
from stnolib.study import Study

_OSCILLATORS = {"1": "#0072b2", "2": "#d55e00"}
_PHASES = {"excitation": "#00805e", "locking": "#882288"}
_RATE, _FORCE = r"$\gamma\mu_0M_\mathrm{s}$", r"$(\gamma\mu_0M_\mathrm{s})^2$"
# Each panel's column, title, axis label and curves.
_PANELS = (
    ("p0", "orbits", "$p_0 = -m_z$", _OSCILLATORS),
    ("alpha", "dampings", rf"$\alpha_i$ / {_RATE}", _OSCILLATORS),
    ("force", "forces", f"$F_i$ / {_FORCE}", _OSCILLATORS),
    ("a", "dampings", f"$a$ / {_RATE}", _PHASES),
    ("force", "force and coupling", rf"$|\,F\,|$ and $g$ / {_FORCE}", _PHASES),
    ("critical_damping", "critical damping", r"Gilbert damping $\alpha_\mathrm{c}$", _PHASES),
)


def draw(tables: Mapping[str, pd.DataFrame], study: Study, separation_nm: float) -> Figure:
    """Reads `coefficients`. Each connection takes two rows of panels."""
    table = tables["coefficients"]
    table = table[(table["separation_nm"] == separation_nm) & table["inside_window"].astype(bool)]
    shown = [name for name in study.connections if (table["connection"] == name).any()]
    figure = style.new_figure(study, style.DOUBLE_COLUMN, 3.1 * len(shown) + 0.5)
    if missing := [name for name in study.connections if name not in shown]:
        figure.supxlabel(f"No current lies inside the {' or the '.join(missing)} window.")
    if not shown:
        return figure
    panels = figure.subplots(2 * len(shown), 3).reshape(len(shown), len(_PANELS))
    for block, connection in enumerate(shown):
        rows = table[table["connection"] == connection]
        for index, (column, title, label, curves) in enumerate(_PANELS):
            axes = panels[block, index]
            style.label_panel(axes, block * len(_PANELS) + index, f"{connection.title()}: {title}")
            axes.set(xlabel=style.AXIS_LABELS["current_mA"], ylabel=label)
            _draw_curves(axes, rows, column, curves)
        panels[block, -1].axhline(study.physics().discs.damping, color=style.INK, linestyle=":")
    entries = {f"oscillator {i}": Line2D([], [], color=ink) for i, ink in _OSCILLATORS.items()}
    entries |= {f"{name} phase": Line2D([], [], color=ink) for name, ink in _PHASES.items()}
    entries[f"$g$ at {separation_nm:g} nm"] = Line2D([], [], color=style.INK, linestyle="--")
    entries[r"the device's $\alpha$"] = Line2D([], [], color=style.INK, linestyle=":")
    style.legend_above(figure, entries, len(entries))
    return figure


def _draw_curves(axes: Axes, rows: pd.DataFrame, column: str, curves: dict[str, str]) -> None:
    current, is_sparse = rows["current_mA"], len(rows) < 12
    has_coupling = column == "force" and curves is _PHASES
    for name, colour in curves.items():
        values = rows[f"{column}_{name}"]
        values = np.abs(values) if has_coupling else values
        axes.plot(current, values, color=colour, marker="o" if is_sparse else "")
        if has_coupling:
            marker = "x" if is_sparse else ""
            axes.plot(current, rows[f"g_{name}"], color=colour, linestyle="--", marker=marker)
    if has_coupling:
        # The two phases differ by a decade, and F passes through zero.
        couplings = rows[[f"g_{name}" for name in curves]]
        axes.set_ylim(couplings.median().min() / 30, 1.5 * axes.dataLim.y1)
        axes.set_yscale("log")
    if column == "critical_damping":
        axes.set_yscale("log")  # It diverges at the window's edges.
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=12))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
