"""The outcome over a plane of starts, with the models side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from stnolib.figures import curves, planes, style
from stnolib.figures.panels import wrapped
from stnolib.results.axes import in_words
from stnolib.study import Study
from stnolib.study.choices import numerical

_STAR: dict[str, Any] = {"marker": "*", "ms": 8, "mfc": "white", "mec": style.INK, "ls": "none"}
_PHASE_TICKS = [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"]


def draw(
    tables: Mapping[str, pd.DataFrame], study: Study, connection: str, current: float, gap: float
) -> Figure:
    """Reads `basin_maps`."""
    table = curves.select(
        tables["basin_maps"], connection=connection, current_mA=current, separation_nm=gap
    )
    models = [model for model in numerical(study.models)[::-1] if (table["model"] == model).any()]
    states = list(style.STATE_COLOURS)
    colours = np.array([to_rgb(colour) for colour in style.STATE_COLOURS.values()])
    point = f"{connection}, {in_words({'current_mA': current, 'separation_nm': gap})}"
    sign = "-" if connection == "parallel" else "+"

    figure, panels = wrapped(study, [f"{model.capitalize()}, {point}" for model in models], 2, 2.4)
    for axes, model in zip(panels, models, strict=True):
        rows = curves.select(table, model=model)
        side = rows["locking_phase_rad"].nunique()
        codes = pd.Categorical(rows["outcome"], states).codes.reshape(side, side)
        # Each pixel is centred on its start.
        x, y = np.array([np.pi, rows["mismatch_GHz"].max()]) * side / (side - 1)
        image = colours[codes]
        axes.imshow(
            image, origin="lower", extent=(-x, x, -y, y), aspect="auto", interpolation="none"
        )
        axes.plot(0, 0, **_STAR)
        axes.set_xticks(np.linspace(-np.pi, np.pi, len(_PHASE_TICKS)), _PHASE_TICKS)
        axes.set_xlabel(rf"Locking phase $\varphi_1 {sign} \varphi_2$ (rad)")
    panels[0].set_ylabel(rf"Velocity mismatch $(\dot\varphi_1 {sign} \dot\varphi_2)/2\pi$ (GHz)")
    seen = set(table["outcome"].unique())
    entries: dict[str, Any] = {
        style.STATE_NAMES.get(state, state): planes.swatch(style.STATE_COLOURS[state])
        for state in states
        if state in seen
    }
    style.legend_above(
        figure, entries | {"aligned rest": curves.line(**_STAR)}, 1 + len(models) ** 2
    )
    return figure
