"""The magnets and the unit sphere from one point of view, and m against time and frequency."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from stnolib.analyses.portrait.section import Portrait, Scene
from stnolib.figures import curves, style
from stnolib.figures.palette import CURVE_COLOURS
from stnolib.model import Array, Device
from stnolib.study import Study

_AZIMUTH, _ELEVATION = np.radians(-62), np.radians(26)  # of the eye
_EYE = np.array([np.cos(_AZIMUTH), np.sin(_AZIMUTH), np.tan(_ELEVATION)]) * np.cos(_ELEVATION)
_RIGHT = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0])
_SCREEN = np.transpose([_RIGHT, np.cross(_EYE, _RIGHT)])
_ANGLES = np.linspace(0, 2 * np.pi, 61)
_CIRCLE = np.transpose([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
_ARROWS = {"polarizer": ("p", "#123f66", 0.75), "field": ("H", "#b5251d", 1.0)}
_SHOWN_SHARE = 0.25  # of the trace
_LOWEST_DB = -70
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}


def draw(tables: Mapping[str, pd.DataFrame], study: Study, section: Portrait) -> Figure:
    """Reads `portrait`. Without its rows there is just the sketch."""
    scene, rows = section.scene(study), tables["portrait"].dropna(subset="mx")
    if rows.empty:
        figure = style.new_figure(study, style.SINGLE_COLUMN, 2.6)
        _sketch(figure.subplots(), scene)
        return figure
    figure = style.new_figure(study, style.DOUBLE_COLUMN, 2.7)
    panels = figure.subplot_mosaic("abc;abd", width_ratios=[1.3, 0.9, 1])
    titles = ("Free layer" + "s" * (scene.device.count > 1), "Orbit", "Time trace", "Spectrum")
    for index, (axes, title) in enumerate(zip(panels.values(), titles, strict=True)):
        style.label_panel(axes, index, title)
    sketch, sphere, trace, spectrum = panels.values()
    _sketch(sketch, scene)
    _sphere(sphere, scene.device)
    component = rows.groupby("oscillator")[["mx", "my", "mz"]].var().sum().round(1).idxmax()
    entries = {}
    for colour, (number, own) in zip(CURVE_COLOURS, rows.groupby("oscillator"), strict=False):
        moments, time = own[["mx", "my", "mz"]].to_numpy(), own["time_ns"].to_numpy()
        _on_sphere(sphere, moments, color=colour, linewidth=0.7)
        sphere.plot(*moments[-1] @ _SCREEN, "o", color=colour)
        shown = int(len(own) * (1 if own["outcome"].iloc[0] == "S" else _SHOWN_SHARE))
        trace.plot(time[:shown], own[component].iloc[:shown], color=colour)
        spectrum.plot(*_spectrum(moments, time[1]), color=colour)
        entries[f"oscillator {number}"] = curves.line(color=colour)
    trace.set(xlabel="Time (ns)", ylabel=f"$m_{str(component)[1]}$", xmargin=0)
    curves.hide_rounding(trace)
    spectrum.set(xlabel=curves.FREQUENCY_LABEL, ylabel="dB", xmargin=0, ylim=(_LOWEST_DB, 5))
    if len(entries) > 1:
        sphere.legend(entries.values(), entries, loc="upper center", bbox_to_anchor=(0.5, 0.1))
    return figure


def _spectrum(moments: Array, interval_ns: float) -> tuple[Array, Array]:
    """Up to a few harmonics. A full turn on a great circle has 0 dB."""
    taper, padded = np.kaiser(len(moments), 10)[:, None], 4 * len(moments)
    swing = moments - (taper * moments).sum(axis=0) / taper.sum()
    power = 2 * (np.abs(np.fft.rfft(taper * swing, padded, axis=0) / taper.sum()) ** 2).sum(axis=1)
    shown = slice(padded // 14)
    return np.fft.rfftfreq(padded, interval_ns)[shown], 10 * np.log10(power[shown] + 1e-12)


def _arrow(axes: Axes, tail: Array, head: Array, label: str, colour: str, width: float) -> None:
    start, end = tail @ _SCREEN, head @ _SCREEN
    look = {"arrowstyle": "-|>", "color": colour, "linewidth": width, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=look | {"mutation_scale": 4 + 3 * width})
    way = (end - start) / (np.linalg.norm(end - start) or 1)
    # Beside the tip, so that the names of arrows along one line keep apart.
    offset = 5 * way if colour == style.MUTED else 6 * np.array([-way[1], way[0]]) - way
    axes.annotate(label, end, offset, textcoords="offset points", color=colour, **_CENTRED)
    axes.update_datalim([start, end])


def _directions(device: Device) -> dict[str, Array]:
    """Each magnet's polarizer and field. A negative field points the other way."""
    field = np.transpose(device.direction("field")) * np.sign(device["field"])[:, None]
    return {"polarizer": np.transpose(device.direction("polarizer")), "field": field}


def _sketch(axes: Axes, scene: Scene) -> None:
    device, centres, gap = scene
    if "thickness" not in device.kind.keys:  # It has no shape to draw.
        axes.set_axis_off()
        return
    sizes = np.transpose([device["length"], device["width"], device["thickness"]])
    reach = 0.75 * sizes[:, :2].max()
    if centres is None:
        centres = np.outer(2 * reach * np.arange(device.count), (1, 0))
    tops = np.column_stack([centres, sizes[:, 2] / 2])
    rims = tops[:, None] + sizes[:, None] * _CIRCLE / 2
    for depth, colour in ((1, "#b08a35"), (0.5, "#b08a35"), (0, "#f5d78e")):
        outlines = (rims - depth * sizes[:, None] * (0, 0, 1)) @ _SCREEN
        axes.add_collection(PolyCollection(list(outlines), fc=colour, ec="#b08a35", lw=0.5))
    lines = [f"{sizes[0, 0]:g} × {sizes[0, 1]:g} × {sizes[0, 2]:g} nm"]
    lines[0] += " (the first)" * bool(
        np.ptp(sizes, axis=0).any()
    ) + f", gap {gap or 0:g} nm" * bool(gap)
    lines += ["The study does not place them."] * (device.count > 1 and scene.centres_nm is None)
    extent = max(reach, 0.25 * np.ptp(centres, axis=0).max())
    for name, directions in _directions(device).items():
        letter, colour, length = _ARROWS[name]
        # Few magnets get an arrow each. Of many, each direction is drawn once.
        _, firsts = np.unique(directions.round(6), axis=0, return_index=True)
        for n in range(device.count) if device.count <= 3 else firsts[:12]:
            if directions[n].any():
                tip = tops[n] + length * extent * directions[n]
                drop = np.array([tops[n], (*tip[:2], tops[n, 2]), tip]) @ _SCREEN
                axes.plot(*drop.T, color=colour, linewidth=0.5, linestyle=":")
                _arrow(axes, tops[n], tip, letter, colour, 1.3)
        if directions.any():
            lines.append(_angles(device, name) + " (the first)" * (len(firsts) > 1))
    corner = np.array([*centres.min(axis=0) - (0.55 * reach, reach + 0.5 * extent), 0])
    for name, way in zip("xyz", np.eye(3), strict=True):
        _arrow(axes, corner, corner + 0.4 * extent * way, name, style.MUTED, 0.5)
    _frameless(axes)
    axes.margins(0.08)
    axes.text(0.5, 0, "\n".join(lines), transform=axes.transAxes, ha="center", va="top")


def _angles(device: Device, name: str) -> str:
    size = f"{device['field'][0]:g} mT, " * (name == "field")
    polar, azimuth = (device[f"{name}_{angle}"][0] for angle in ("polar", "azimuth"))
    return f"{_ARROWS[name][0]}: {size}θ = {polar:g}°, φ = {azimuth:g}°".replace("-", "−")


def _frameless(axes: Axes) -> None:
    axes.set_axis_off()
    axes.set_aspect("equal", anchor="N")


def _on_sphere(axes: Axes, path: Array, **look: Any) -> None:
    """Pale where it runs behind."""
    axes.plot(*(path @ _SCREEN).T, alpha=0.3, **look)
    axes.plot(*np.where((path @ _EYE > 0)[:, None], path @ _SCREEN, np.nan).T, **look)


def _sphere(axes: Axes, device: Device) -> None:
    circles = [_CIRCLE[:, :2], *(np.roll(_CIRCLE, n, axis=1) @ _SCREEN for n in range(3))]
    axes.add_collection(LineCollection(circles, colors="#c8c8c8", linewidths=0.5))
    for name, way in zip("xyz", np.eye(3), strict=True):
        _arrow(axes, 0 * way, 1.25 * way, name, style.MUTED, 0.5)
    for name, directions in _directions(device).items():
        letter, colour, length = _ARROWS[name]
        if directions[0].any():
            _arrow(axes, np.zeros(3), length * directions[0], letter, colour, 1.3)
    _frameless(axes)
    axes.set(xlim=(-1.2, 1.35), ylim=(-1.35, 1.35))
