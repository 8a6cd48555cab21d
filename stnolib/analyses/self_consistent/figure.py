"""Self-consistent locking beside the macrospin."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.shared.current_figure import POINT, Quantity, draw_quantities
from stnolib.figures import curves, style
from stnolib.study import Study

_LOOKS: dict[str, dict[str, Any]] = {
    "macrospin": {"color": style.MODEL_STYLES["macrospin"].color, "linewidth": 1.8, "alpha": 0.6},
    "self-consistent": curves.SELF_CONSISTENT_LOOK | {"color": "#00684a"},
    "lone mean": {"color": style.MUTED, "linestyle": ":"},
    "error in $f$ (relative)": {"color": style.INK},
    "error in angle (rad)": {"color": "#0072b2", "linestyle": "-."},
}
_SMALLEST_ERROR = 1e-6


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, currents: list[float], separation: float
) -> Figure:
    table = curves.select(tables["self_consistent"], separation_nm=separation)
    rows, has_macrospin = table.set_index(POINT), "macrospin" in study.models
    free = {"lone mean": rows["free_mean_GHz"]}
    f = {"macrospin": rows["macrospin_f_GHz"], "self-consistent": rows["f_GHz"]}
    shifts = {name: each - rows["free_mean_GHz"] for name, each in f.items()}
    angles = {"macrospin": rows["macrospin_angle_rad"], "self-consistent": rows["locked_angle_rad"]}
    errors = {
        "error in $f$ (relative)": rows["f_relative_error"].abs().clip(_SMALLEST_ERROR),
        "error in angle (rad)": rows["angle_error_rad"].abs().clip(_SMALLEST_ERROR),
    }
    quantities = [
        Quantity("locked frequency", curves.FREQUENCY_LABEL, f | free, least_height=1e-3),
        Quantity("shift from the lone mean", "Shift (GHz)", shifts, least_height=1e-3),
        Quantity("locked angle", curves.ANGLE_LABEL, angles, least_height=1e-3),
    ]
    if has_macrospin:
        quantities.append(Quantity("errors", "Size of the error", errors, is_log=True))
    locked = table.dropna(subset=["f_GHz", "macrospin_f_GHz"], how="all")
    return draw_quantities(study, currents, quantities, _LOOKS, locked, has_macrospin)
