"""The thermal figures. All but the spectra are some of the means, along one axis."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.analyses.shared.analysis import FEWEST_POINTS
from stnolib.analyses.thermal.figure_means import means
from stnolib.analyses.thermal.figure_spectra import draw_spectra
from stnolib.analyses.thermal.section import Thermal
from stnolib.figures import curves
from stnolib.results.axes import box_of
from stnolib.study import Study

Tables = Mapping[str, pd.DataFrame]

_LOOP: dict[str, Any] = {"color": "#9a9a9a", "linewidth": 1.2, "zorder": 1.5}

draw_voltage = partial(draw_spectra, of_load=True)


def _rows(tables: Tables, connection: str, gap: float) -> list[pd.DataFrame]:
    """After a rise, after a fall, and without noise."""
    return [
        curves.select(tables[name], connection=connection, separation_nm=gap)
        for name in ("thermal", "thermal_return", "thermal_noiseless")
    ]


def draw_across(
    tables: Tables, study: Study, connection: str, axis: str, held: dict[str, list[float]]
) -> Figure:
    rows = curves.select(tables["thermal"], connection=connection)
    of_locking = ["Phase slips", "Locking"] * bool(rows["slips_per_ns"].count())
    return means(study, rows, ["Frequency", "Linewidth", *of_locking], axis, held)


def draw_rates(tables: Tables, study: Study, _: Thermal, connection: str, gap: float) -> Figure:
    rows = _rows(tables, connection, gap)[0]
    precessing = rows[rows["slips_per_ns"].notna()]
    held = box_of((precessing if len(precessing) else rows)[["current_mA"]])
    return means(study, rows, ["Phase slips", "Locking", "Linewidth"], "temperature_K", held)


def draw_lines(tables: Tables, study: Study, keys: Thermal, connection: str, gap: float) -> Figure:
    rising, falling, _ = _rows(tables, connection, gap)
    axis, held = sorted(("current_mA", "temperature_K"), key=lambda n: -len(getattr(keys, n)))
    titles = ["Frequency", "Linewidth"] + ["Power"] * bool(rising["power_nW"].count())
    if len(keys.temperature_K) < FEWEST_POINTS and rising["slips_per_ns"].count():
        titles += ["Phase slips", "Locking"]  # There is no figure of them against temperature.
    return means(study, rising, titles, axis, {held: getattr(keys, held)}, falling)


def draw_mismatch(
    tables: Tables, study: Study, keys: Thermal, connection: str, gap: float
) -> Figure:
    rising, falling, quiet = _rows(tables, connection, gap)
    in_GHz = {f"mismatch_GHz{end}": f"mismatch_MHz{end}" for end in ("", "_error")}
    rising, falling = (
        rows.copy().assign(**{new: rows[old] / 1e3 for new, old in in_GHz.items()})
        for rows in (rising, falling)
    )
    titles = ["Mismatch"] + ["Hysteresis"] * bool(rising["memory"].count())
    inside = study.physics().discs.inside(connection, quiet["current_mA"])
    loop = partial(_noiseless, rows=quiet[inside | ~inside.any()], currents=keys.current_mA)
    held = {"temperature_K": keys.temperature_K}
    return means(study, rising, titles, "current_mA", held, falling, loop)


def _noiseless(axes: Axes, rows: pd.DataFrame, currents: Sequence[float]) -> dict[str, Any]:
    """Where both precess: over the study's currents or, if those are few, their whole polarity."""
    x = np.unique(rows["current_mA"])
    is_shown = (x >= currents[0]) & (x <= currents[-1])
    if len(currents) < 5 or is_shown.sum() < 10:
        is_shown |= np.isin(np.sign(x), np.sign(currents)) | (not any(currents))
    x = x[is_shown]
    # A stopped partner's mismatch is a whole frequency, and would dwarf the loop.
    is_drawn = (rows["outcome"] != "solo") | rows["current_mA"].isin(currents)
    rows = rows.assign(y=(rows["f2_GHz"] - rows["f1_GHz"]).where(is_drawn))
    rise, fall = (
        curves.along(curves.select(rows, start=start), "current_mA", x, "y")
        for start in ("sweep-out", "sweep-in")
    )
    axes.fill_between(x, rise, fall, color=curves.SHADE, linewidth=0)
    for y in (rise, fall):
        curves.curve(axes, x, y, **_LOOP)
    curves.span(axes, np.union1d(x, currents))
    return {"no noise": curves.line(**_LOOP)}
