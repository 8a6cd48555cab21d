"""Frequency against separation, for each current and connection."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.shared.sweep_figure import View, draw_sweeps
from stnolib.study import Study


def draw(tables: Mapping[str, pd.DataFrame], study: Study, currents: list[float]) -> Figure:
    rows, views = tables["separation_sweep"], []
    for current, connection in product(currents, study.connections):
        case = {"connection": connection, "current_mA": current}
        title = f"{current:g} mA".replace("-", "−")
        views.append(View(title, case, np.unique(rows["separation_nm"])))
    marks = tables["critical_separations"].melt(
        ["model", "connection", "current_mA"], ["d_b_nm", "d_c_nm"], "threshold", "separation_nm"
    )
    return draw_sweeps(study, "separation_nm", rows, marks, views)
