"""Frequency against current, with a close-up of the onset beside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.shared.sweep_figure import View, draw_sweeps
from stnolib.figures import curves
from stnolib.study import Study

_CLOSE_UP = 1.5  # times the largest I_b or I_c


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, currents: list[float], case: dict[str, Any]
) -> Figure:
    rows = curves.select(tables["current_sweep"], **case)
    marks = curves.select(tables["current_sweep_thresholds"], **case, status="found")
    paired = rows.loc[rows["state"].isin(["PL", "AS"]), "current_mA"]
    x = curves.shown_currents(study, case["connection"], currents, paired)
    onset = marks.loc[marks["threshold"].isin(["I_b", "I_c"]), "current_mA"].abs().max()
    views, close = [View("", case, x)], x[np.abs(x) <= _CLOSE_UP * onset]
    if 8 <= len(close) <= len(x) / 2:
        views.append(View("The onset", case, close))
    return draw_sweeps(study, "current_mA", rows, marks, views)
