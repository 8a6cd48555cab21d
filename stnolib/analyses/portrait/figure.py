"""The device, and its orbit in space, against time and against frequency."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.analyses.portrait.section import Portrait
from stnolib.figures import curves, panels, scenes, style
from stnolib.figures.palette import CURVE_COLOURS
from stnolib.model import Array
from stnolib.study import Study

_SHOWN_SHARE = 0.25  # of the trace
_LOWEST_DB = -70
_COORDINATES = {"vortex": ("$x/R$", "$y/R$"), "universal": ("Re $c$", "Im $c$")}


def draw(tables: Mapping[str, pd.DataFrame], study: Study, section: Portrait) -> Figure:
    """Reads `portrait`. Without its rows there is just the sketch."""
    scene, rows = section.scene(study), tables["portrait"].dropna(subset="mx")
    kind = scene.device.kind
    if rows.empty and not kind.has_shape:
        return panels.message(study, "There is no orbit to draw.")
    width = style.SINGLE_COLUMN if rows.empty else style.DOUBLE_COLUMN
    height = 3.1 if scene.device.is_stack else 2.7  # A stack has a further line of text.
    figure = style.new_figure(study, width, height)
    if rows.empty:
        scenes.layers(figure.subplots(), *scene)
        return figure
    is_stack = scene.device.is_stack
    layers = "Stack" if is_stack else "Free layer" + "s" * (scene.device.count > 1)
    layout = np.array([[layers, "Orbit", "Time trace"], [layers, "Orbit", "Spectrum"]])
    columns = slice(not kind.has_shape, None)
    ratios = [1.3, 0.9, 1][columns]
    named = figure.subplot_mosaic(layout[:, columns].tolist(), width_ratios=ratios)
    for index, (title, axes) in enumerate(named.items()):
        style.label_panel(axes, index, title)
    *_, orbit, trace, spectrum = named.values()
    if kind.has_shape:
        scenes.layers(named[layers], *scene)
    labels = ("$m_x$", "$m_y$", "$m_z$")
    if kind.surface.is_flat:
        labels = (*_COORDINATES.get(kind.name, ("$x$", "$y$")), "")
        scenes.plane(orbit, scene.device)
        orbit.set(xlabel=labels[0], ylabel=labels[1])
    else:
        scenes.sphere(orbit, scene.device)
    component = rows.groupby("oscillator")[["mx", "my", "mz"]].var().sum().round(1).idxmax()
    entries = {}
    for colour, (number, own) in zip(CURVE_COLOURS, rows.groupby("oscillator"), strict=False):
        moments, time = own[["mx", "my", "mz"]].to_numpy(), own["time_ns"].to_numpy()
        along = _in_plane if kind.surface.is_flat else scenes.on_sphere
        along(orbit, moments, color=colour, linewidth=0.7)
        shown = int(len(own) * (1 if own["outcome"].iloc[0] == "S" else _SHOWN_SHARE))
        trace.plot(time[:shown], own[component].iloc[:shown], color=colour)
        spectrum.plot(*_spectrum(moments, time[1]), color=colour)
        entries[f"{'layer' if is_stack else 'oscillator'} {number}"] = curves.line(color=colour)
    trace.set(xlabel="Time (ns)", xmargin=0)
    trace.set_ylabel(labels["xyz".index(str(component)[1])])
    curves.hide_rounding(trace)
    spectrum.set(xlabel=curves.FREQUENCY_LABEL, ylabel="dB", xmargin=0, ylim=(_LOWEST_DB, 5))
    if len(entries) > 1:
        style.legend_above(figure, entries, 4)
    return figure


def _spectrum(moments: Array, interval_ns: float) -> tuple[Array, Array]:
    """Up to a few harmonics. A full turn on a circle of radius 1 has 0 dB."""
    taper, padded = np.kaiser(len(moments), 10)[:, None], 4 * len(moments)
    varying = moments - (taper * moments).sum(axis=0) / taper.sum()
    power = 2 * (np.abs(np.fft.rfft(taper * varying, padded, axis=0) / taper.sum()) ** 2).sum(
        axis=1
    )
    shown = slice(padded // 14)
    return np.fft.rfftfreq(padded, interval_ns)[shown], 10 * np.log10(power[shown] + 1e-12)


def _in_plane(axes: Axes, path: Array, **look: Any) -> None:
    axes.plot(*path[:, :2].T, markevery=[-1], marker="o", **look)
