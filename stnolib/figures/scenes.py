"""The magnets and the unit sphere in space, all from one point of view."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from stnolib.figures import style
from stnolib.figures.palette import CURVE_COLOURS
from stnolib.model import Array, Device
from stnolib.model.kinds.vortex import FARTHEST

_AZIMUTH, _ELEVATION = np.radians(-62), np.radians(26)  # of the eye
_EYE = np.array([np.cos(_AZIMUTH), np.sin(_AZIMUTH), np.tan(_ELEVATION)]) * np.cos(_ELEVATION)
_RIGHT = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0])
SCREEN = np.transpose([_RIGHT, np.cross(_EYE, _RIGHT)])  # A point in space times it is drawn.
_ANGLES = np.linspace(0, 2 * np.pi, 61)
_CIRCLE = np.transpose([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
_ARROWS = {"polarizer": ("p", "#123f66", 0.75), "field": ("H", "#b5251d", 1.0)}
_FACE, _SIDE, _CURL = "#f5d78e", "#b08a35", "#6b4e12"
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}


def arrow(axes: Axes, tail: Array, head: Array, label: str, colour: str, width: float) -> None:
    start, end = tail @ SCREEN, head @ SCREEN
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


def layers(axes: Axes, device: Device, centres: Array | None, gap: float | None) -> None:
    """The free layers to scale, in nm. With no `centres` they stand in a row, or are a stack."""
    sizes = np.transpose([device["length"], device["width"], device["thickness"]])
    reach = 0.75 * sizes[:, :2].max()
    is_unplaced = device.has_gap and centres is None
    if centres is None:
        centres = np.outer(2 * reach * np.arange(device.count), (device.has_gap, 0))
    tops = np.column_stack([centres, sizes[:, 2] / 2])
    rims = sizes[:, None] * _CIRCLE / 2
    if device.is_stack:
        tops[:, 2] = np.cumsum(sizes[:, 2] + device["spacer"]) - device["spacer"]
        for top, rim, size, colour in zip(tops, rims, sizes, CURVE_COLOURS, strict=False):
            _slabs(axes, (top + rim)[None], size[None], colour)
        lines = _stack_in_words(device)
    else:
        _slabs(axes, tops[:, None] + rims, sizes, _SIDE)
        lines = [f"{sizes[0, 0]:g} × {sizes[0, 1]:g} × {sizes[0, 2]:g} nm"]
        lines[0] += " (the first)" * bool(np.ptp(sizes, axis=0).any())
        lines[0] += f", gap {gap or 0:g} nm" * bool(gap)
    lines += ["The study does not place them."] * is_unplaced
    if device.kind_name == "vortex":
        _vortices(axes, device, tops)
        tops = tops - 0.45 * sizes[:, :1] * _RIGHT  # The core has the centre.
    elif device.is_stack:
        tops[:] = tops[-1]
    extent = max(reach, 0.25 * np.ptp(centres, axis=0).max())
    for name, directions in _directions(device).items():
        letter, colour, length = _ARROWS[name]
        # Few magnets get an arrow each. Of many, each direction is drawn once.
        _, firsts = np.unique(directions.round(6), axis=0, return_index=True)
        for n in range(device.count) if device.count <= 3 and not device.is_stack else firsts[:12]:
            if directions[n].any():
                tip = tops[n] + length * extent * directions[n]
                drop = np.array([tops[n], (*tip[:2], tops[n, 2]), tip]) @ SCREEN
                axes.plot(*drop.T, color=colour, linewidth=0.5, linestyle=":")
                arrow(axes, tops[n], tip, letter, colour, 1.3)
        if directions.any():
            lines.append(_angles(device, name) + " (the first)" * (len(firsts) > 1))
    corner = np.array([*centres.min(axis=0) - (0.55 * reach, reach + 0.5 * extent), 0])
    for name, way in zip("xyz", np.eye(3), strict=True):
        arrow(axes, corner, corner + 0.4 * extent * way, name, style.MUTED, 0.5)
    _frameless(axes)
    axes.margins(0.08)
    axes.text(0.5, 0, "\n".join(lines), transform=axes.transAxes, ha="center", va="top")


def _slabs(axes: Axes, rims: Array, sizes: Array, side: str) -> None:
    """From the rims of their upper faces."""
    upper, lower = rims @ SCREEN, (rims - sizes[:, None] * (0, 0, 1)) @ SCREEN
    walls = np.stack([upper[:, :-1], upper[:, 1:], lower[:, 1:], lower[:, :-1]], axis=2)
    axes.add_collection(PolyCollection(list(walls.reshape(-1, 4, 2)), fc=side, ec=side, lw=0.3))
    axes.add_collection(PolyCollection(list(upper), fc=_FACE, ec=side, lw=0.5))


def _stack_in_words(device: Device) -> list[str]:
    thicknesses = [f"{each:g}" for each in device["thickness"]]
    listed = " / ".join(thicknesses) if len(set(thicknesses)) > 1 else thicknesses[0]
    outline = f"{device['length'][0]:g} × {device['width'][0]:g} nm"
    return [f"{outline}, spacer {device['spacer'][0]:g} nm", f"layers of {listed} nm"]


def _vortices(axes: Axes, device: Device, tops: Array) -> None:
    """Each disc's curl, and its core as an arrow along z."""
    each = zip(
        tops, device["length"] / 2, device["chirality"], device["core_polarity"], strict=True
    )
    for top, radius, chirality, polarity in each:
        ring = top + 0.65 * radius * _CIRCLE * (1, chirality, 1)
        for arc in np.split(ring[:-1], 3):
            axes.plot(*(arc[:-5] @ SCREEN).T, color=_CURL, linewidth=0.6)
            arrow(axes, arc[-8], arc[-3], "", _CURL, 0.6)
        ends = (top, top + np.array([0, 0, 0.8 * radius]))[:: int(polarity)]
        arrow(axes, ends[0], ends[1], "", style.INK, 1.3)
        if device.count <= 3:
            above = (top + np.array([0, 0, 0.85 * radius])) @ SCREEN
            axes.text(above[0], above[1], "core", ha="center", va="bottom")


def _angles(device: Device, name: str) -> str:
    size = f"{device['field'][0]:g} mT, " * (name == "field")
    polar, azimuth = (device[f"{name}_{angle}"][0] for angle in ("polar", "azimuth"))
    return f"{_ARROWS[name][0]}: {size}θ = {polar:g}°, φ = {azimuth:g}°".replace("-", "−")


def _frameless(axes: Axes) -> None:
    axes.set_axis_off()
    axes.set_aspect("equal", anchor="N")


def on_sphere(axes: Axes, path: Array, **look: Any) -> None:
    """Pale where it runs behind, with a dot at its end."""
    axes.plot(*(path @ SCREEN).T, alpha=0.3, **look)
    axes.plot(*np.where((path @ _EYE > 0)[:, None], path @ SCREEN, np.nan).T, **look)
    axes.plot(*path[-1] @ SCREEN, "o", **look)


def plane(axes: Axes, device: Device) -> None:
    """The unit circle: a vortex's rim, or full power. A core is expelled at the dashed one."""
    is_vortex = device.kind_name == "vortex"
    axes.fill(*_CIRCLE[:, :2].T, fc="#fcf3dc" if is_vortex else "none", ec=_SIDE, linewidth=0.6)
    if is_vortex:
        axes.plot(*FARTHEST * _CIRCLE[:, :2].T, color=style.MUTED, linewidth=0.6, linestyle="--")
    axes.set_aspect("equal", anchor="N")


def sphere(axes: Axes, device: Device) -> None:
    circles = [_CIRCLE[:, :2], *(np.roll(_CIRCLE, n, axis=1) @ SCREEN for n in range(3))]
    axes.add_collection(LineCollection(circles, colors="#c8c8c8", linewidths=0.5))
    for name, way in zip("xyz", np.eye(3), strict=True):
        arrow(axes, 0 * way, 1.25 * way, name, style.MUTED, 0.5)
    for name, directions in _directions(device).items():
        letter, colour, length = _ARROWS[name]
        if device.kind.has_shape and directions[0].any():
            arrow(axes, np.zeros(3), length * directions[0], letter, colour, 1.3)
    _frameless(axes)
    axes.set(xlim=(-1.2, 1.35), ylim=(-1.35, 1.35))
