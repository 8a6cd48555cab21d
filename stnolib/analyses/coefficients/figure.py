"""The reduced coefficients against current, at one separation."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.shared.current_figure import POINT, Quantity, draw_quantities
from stnolib.figures import curves, style
from stnolib.study import Study

_OSCILLATORS = {"oscillator 1": "1", "oscillator 2": "2"}
_PHASES = {"excitation phase": "excitation", "locking phase": "locking"}
_COUPLINGS = {"$g$, excitation": "excitation", "$g$, locking": "locking"}
_COLOURS = {"1": "#0072b2", "2": "#d55e00", "excitation": "#00805e", "locking": "#882288"}
_LOOKS: dict[str, dict[str, Any]] = {
    name: {"color": _COLOURS[ending], "linestyle": "--" if name in _COUPLINGS else "-"}
    for name, ending in (_OSCILLATORS | _PHASES | _COUPLINGS).items()
} | {r"the device's $\alpha$": {"color": style.INK, "linestyle": ":"}}
_RATE, _FORCE = r"$\gamma\mu_0M_\mathrm{s}$", r"$(\gamma\mu_0M_\mathrm{s})^2$"


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, currents: list[float], separation: float
) -> Figure:
    table = curves.select(tables["coefficients"], separation_nm=separation, inside_window=True)
    rows = table.set_index(POINT)

    def of(column: str, names: dict[str, str]) -> dict[str, pd.Series]:
        return {name: rows[f"{column}_{ending}"] for name, ending in names.items()}

    couplings = of("g", _COUPLINGS)
    forces = {name: force.abs() for name, force in of("force", _PHASES).items()} | couplings
    # F passes through zero, which would stretch a logarithmic axis over many empty decades.
    cut = (min(g.median() for g in couplings.values()) / 30, None)
    own = {r"the device's $\alpha$": pd.Series(study.physics().discs.damping, rows.index)}
    critical = of("critical_damping", _PHASES) | own
    quantities = [
        Quantity("orbits", "$p_0 = -m_z$", of("p0", _OSCILLATORS)),
        Quantity("dampings", rf"$\alpha_i$ / {_RATE}", of("alpha", _OSCILLATORS)),
        Quantity("forces", f"$F_i$ / {_FORCE}", of("force", _OSCILLATORS)),
        Quantity("dampings of the phases", f"$a$ / {_RATE}", of("a", _PHASES)),
        Quantity("force and coupling", rf"$|\,F\,|$ and $g$ / {_FORCE}", forces, True, cut),
        Quantity("critical damping", r"Gilbert damping $\alpha_\mathrm{c}$", critical, True),
    ]
    return draw_quantities(study, currents, quantities, _LOOKS, table, has_full_model=False)
