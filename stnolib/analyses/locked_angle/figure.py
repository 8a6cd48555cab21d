"""The locked angle and the two gains in power against current."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.shared.current_figure import POINT, Quantity, draw_quantities
from stnolib.figures import curves
from stnolib.study import Study

_GAIN = {"ylim": (-0.1, 2.1), "yticks": (0, 1, 2)}
_ROWS = {
    "locked_angle_rad": ("locked angle", curves.ANGLE_LABEL, {}),
    "gain_along": ("analysers along", "Gain in power", _GAIN),
    "gain_across": ("analysers across", "Gain in power", _GAIN),
}


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, currents: list[float], separation: float
) -> Figure:
    locked = curves.select(tables["locked_angle"], separation_nm=separation, status="locked")
    looks = {model: curves.model_look(model) for model in (*study.models, curves.SELF_CONSISTENT)}
    rows = {model: curves.select(locked, model=model).set_index(POINT) for model in looks}
    fullest = curves.fullest_model(study)
    shaded = {f"{fullest} locks": rows[fullest]["separation_nm"]}
    quantities = [
        Quantity(title, label, {model: rows[model][column] for model in rows} | shaded, scale, 1e-3)
        for column, (title, label, scale) in _ROWS.items()
    ]
    return draw_quantities(study, currents, quantities, looks, locked, study.has_full_model)
