"""Power spectra: maps against the current or, for a few currents, curves."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from stnolib.analyses.thermal.section import Thermal
from stnolib.figures import curves, style
from stnolib.figures.cells import CellAxis
from stnolib.figures.panels import leave_out, note, wrapped
from stnolib.model import Array
from stnolib.results.axes import few, in_words
from stnolib.study import Study

_LEAST_MAPPED = 5  # currents
_PIXELS = 400
_DEPTH_DB = 45
_FAINTEST = 1e-12
_NW_PER_GHZ = -150  # in dBm/Hz
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31", "#999999")
_SIGNALS = {
    "load": ("the load", style.INK),
    "sum": ("sum", style.INK),
    **{str(n): (f"oscillator {n}", colour) for n, colour in enumerate(_COLOURS, 1)},
}


def draw_spectra(
    tables: Mapping[str, pd.DataFrame],
    study: Study,
    section: Thermal,
    connection: str,
    separation: float,
    of_load: bool = False,
) -> Figure:
    """Reads `thermal_spectra` and `thermal`."""
    rows = curves.select(tables["thermal_spectra"], connection=connection, separation_nm=separation)
    rows, currents = rows[(rows["signal"] == "load") == of_load], section.current_mA
    each_one = [str(n + 1) for n in range(study.physics().count)]
    signals = ["load"] if of_load else ["sum"] * (len(each_one) > 1) + each_one
    density = f"Power density ({'dBm/Hz' if of_load else 'dB/GHz'})"
    if of_load:
        rows = rows.assign(power=rows["power_nW"])
    is_map = len(currents) >= _LEAST_MAPPED
    temperatures = few(section.temperature_K, 6 if is_map or len(currents) < 2 else 3)
    cuts = [{}] if is_map else [{"current_mA": current} for current in currents]
    cases = [{"temperature_K": each} | cut for cut in cuts for each in temperatures]
    columns = 2 if len(cases) == 4 else min(len(cases), 3)
    columns = len(temperatures) if len(cases) > len(temperatures) > 1 else columns
    titles = [style.titled(study, in_words(case), connection) for case in cases]
    figure, panels = wrapped(study, titles, columns, 1.8, shares_y=is_map)
    for axes in panels[::columns]:
        axes.set_ylabel(curves.FREQUENCY_LABEL if is_map else density)
    if is_map:
        own = curves.select(rows, signal=signals[0])
        mesh = _maps(figure, panels, own, temperatures, np.array(currents))
        figure.colorbar(mesh, ax=panels, label=density, aspect=30, pad=0.02)
        return figure
    for axes, case in zip(panels, cases, strict=True):
        means = curves.select(
            tables["thermal"], connection=connection, separation_nm=separation, **case
        )
        is_outside = (means["noiseless_outcome"] == "outside").any()
        why = "The model does not apply." if is_outside else "Every run has failed."
        _curves(axes, curves.select(rows, **case), signals, why)
    if len(signals) > 1:
        entries = {_SIGNALS[each][0]: curves.line(color=_SIGNALS[each][1]) for each in signals}
        style.legend_above(figure, entries, 3)
    return figure


def _cumulative(spectrum: pd.DataFrame) -> tuple[Array, Array]:
    """Frequencies, and the power below each."""
    edges = np.append(0, spectrum["f_high_GHz"])
    return edges, np.append(0, np.cumsum(spectrum["power"].to_numpy()))


def _decibels(spectrum: pd.DataFrame, edges: Array) -> Array:
    density = np.diff(np.interp(edges, *_cumulative(spectrum))) / np.diff(edges)
    unit = _NW_PER_GHZ if spectrum["signal"].iloc[0] == "load" else 0
    return 10 * np.log10(np.maximum(density, _FAINTEST)) + unit


def _band(spectrum: pd.DataFrame) -> tuple[float, float]:
    """The frequencies that hold nearly all of its power, with a margin."""
    edges, below = _cumulative(spectrum)
    low, high = np.interp(np.array([0.03, 0.97]) * below[-1], below, edges)
    margin = max(0.6 * (high - low), 8 * np.diff(edges)[1:].min(initial=edges[-1]))
    return max(low - margin, 0.0), min(high + margin, edges[-1])


def _has_signal(spectrum: pd.DataFrame) -> bool:
    return bool(spectrum["power"].sum() > _FAINTEST)


def _curves(axes: Axes, rows: pd.DataFrame, signals: list[str], why_none: str) -> None:
    axes.set_xlabel(curves.FREQUENCY_LABEL)
    if not _has_signal(total := curves.select(rows, signal=signals[0])):
        leave_out(axes, "Nothing moves." if len(rows) else why_none)
        axes.set_xticks([])
        return
    (low, high), top = _band(total), -np.inf
    for signal in signals:
        own = curves.select(rows, signal=signal)
        edges = _cumulative(own)[0]
        level = _decibels(own, edges)
        # A slope to the middle of a wide, empty bin would give a sharp line a tail.
        axes.stairs(level, edges, baseline=None, color=_SIGNALS[signal][1], linewidth=0.7)
        top = max(top, level.max())
    axes.set(xlim=(low, high), ylim=(top - _DEPTH_DB, top + 3))
    axes.locator_params(axis="x", nbins=5)


def _maps(
    figure: Figure,
    panels: list[Axes],
    rows: pd.DataFrame,
    temperatures: Sequence[float],
    currents: Array,
) -> QuadMesh:
    x = CellAxis.of(currents, _PIXELS)
    rows = rows[rows["temperature_K"].isin(temperatures)]
    groups = rows[rows["current_mA"].isin(currents[x.samples])].groupby(
        ["temperature_K", "current_mA"]
    )
    spectra = {place: own for place, own in groups if _has_signal(own)}
    bands = np.array([_band(own) for own in spectra.values()] or [(0, 1)])
    # A row thinner than a pixel of the file could vanish, and a narrow line with it.
    height = min(_PIXELS, round(1.2 * figure.dpi))
    f = np.linspace(bands.min(), bands.max(), height + 1)
    levels = np.full(
        (len(temperatures), height, len(x.samples)), 10 * np.log10(_FAINTEST) + _NW_PER_GHZ
    )
    for row, temperature in enumerate(temperatures):
        for column, current in enumerate(currents[x.samples]):
            if (temperature, current) in spectra:
                levels[row, :, column] = _decibels(spectra[temperature, current], f)
    top = levels.max()
    for axes, level, temperature in zip(panels, levels, temperatures, strict=True):
        axes.set(xlabel=style.AXIS_LABELS["current_mA"], xscale="log" if x.is_log else "linear")
        lowest = top - _DEPTH_DB if spectra else top
        mesh = axes.pcolormesh(
            x.edges, f, level, cmap="magma_r", vmin=lowest, vmax=lowest + _DEPTH_DB, rasterized=True
        )
        if not any(place[0] == temperature for place in spectra):
            note(axes, "No signal.")
    return mesh
