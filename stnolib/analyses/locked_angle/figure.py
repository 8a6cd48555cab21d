"""The locked angle and the two gains in power against current."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.shared.current_figure import POINT, Quantity, draw_quantities
from stnolib.figures import curves
from stnolib.study import Study


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, currents: list[float], separation: float
) -> Figure:
    locked = curves.select(tables["locked_angle"], separation_nm=separation, status="locked")
    looks = {model: curves.model_look(model) for model in (*study.models, curves.SELF_CONSISTENT)}
    rows = {model: curves.select(locked, model=model).set_index(POINT) for model in looks}
    fullest = curves.fullest_model(study)
    shaded = {f"{fullest} locks": rows[fullest]["separation_nm"]}
    angle, along, across = (
        {model: rows[model][column] for model in rows} | shaded
        for column in ("locked_angle_rad", "gain_along", "gain_across")
    )
    quantities = [
        Quantity("locked angle", curves.ANGLE_LABEL, angle, least_height=1e-3),
        Quantity("analysers along", "Gain in power", along, limits=(-0.1, 2.1)),
        Quantity("analysers across", "Gain in power", across, limits=(-0.1, 2.1)),
    ]
    return draw_quantities(study, currents, quantities, looks, locked, study.has_full_model)
