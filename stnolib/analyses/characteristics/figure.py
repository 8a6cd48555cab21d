"""Frequency, agility, relaxation, linewidth and power along the longest axis."""

from collections.abc import Iterator, Mapping
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.characteristics import figure_map
from stnolib.analyses.characteristics.tables import BOUND, is_map
from stnolib.figures import curves, style
from stnolib.figures.palette import CURVE_COLOURS
from stnolib.figures.panels import message, wrapped
from stnolib.figures.planes import Plane
from stnolib.model import Array
from stnolib.results.axes import View, few_points, in_words
from stnolib.study import Study

_PANELS = {
    "f_GHz": ("Frequency", curves.FREQUENCY_LABEL),
    "agility_GHz_per_mA": ("Agility", r"d$f$/d$I$ (GHz/mA)"),
    "relaxation_MHz": ("Amplitude relaxation", r"$\Gamma_p/2\pi$ (MHz)"),
    "linewidth_MHz": ("Linewidth", "Linewidth, FWHM (MHz)"),
    "amplitude": ("Amplitude", "Amplitude (rms)"),
    "power_nW": ("Power in the load", "Power (nW)"),
}
_STYLES: dict[str, Any] = {
    "orbit": "-",
    "resonance at rest": "--",
    "resonance in P": "--",
    "resonance in AP": "-.",
    "resonance when tilted": (0, (2, 1)),
    "upper bound": ":",
}
_RESONANCES = {"P": "resonance in P", "AP": "resonance in AP", "tilted": "resonance when tilted"}
_JUMP = 0.35  # of the mean direction, between neighbours on one branch


def draw(tables: Mapping[str, pd.DataFrame], study: Study, box: dict[str, list[float]]) -> Figure:
    """Reads `characteristics`."""
    table, view = tables["characteristics"], View.of(box, 1)
    table = table.assign(f_GHz=table["f_GHz"].fillna(table["resonance_GHz"]))
    axis, x = view.shown[0], np.array(box[view.shown[0]])
    if not (names := [name for name in _PANELS if (table[name].abs() >= 0).any()]):
        return message(study, "Every search is unresolved, or outside the model.")
    if is_map(box):
        return figure_map.draw(table, study, Plane(table))
    names = names if table["relaxation_MHz"].notna().any() else names[:1]
    columns = min(len(names), 2 + len(names) // 5)
    titles = [_PANELS[name][0] for name in names]
    figure, grid = wrapped(study, titles, columns, 1.9, shares_y=False)
    panels = dict(zip(names, grid, strict=True))
    entries: dict[str, Any] = {}
    numbers = sorted(set(table["oscillator"]))[:4]
    for n, (point, number) in enumerate(product(few_points(view.held), numbers)):
        colour = CURVE_COLOURS[n % len(CURVE_COLOURS)]
        words = [f"oscillator {number}"] * (len(numbers) > 1) + [in_words(point)] * bool(point)
        entries[", ".join(words)] = curves.line(color=colour)
        for branch in _branches(curves.select(table, oscillator=number, **point), axis, x):
            for name, kind, rows in _curves(branch, names):
                y = curves.along(rows, axis, x, name)
                if curves.curve(panels[name], x, y, False, color=colour, linestyle=_STYLES[kind]):
                    entries[kind] = curves.line(color=style.INK, linestyle=_STYLES[kind])
    for value in table.loc[table["state"] == "outside", axis].unique():
        mark = panels["f_GHz"].plot(value, 0.03, transform=panels["f_GHz"].get_xaxis_transform())[0]
        entries["outside the model"] = mark
        mark.set(marker="|", linestyle="none", color=style.MUTED)
    unresolved = table[table["state"] == "unresolved"].assign(f1_GHz=np.nan)
    entries |= curves.gap_marks(panels["f_GHz"], unresolved, axis)
    for name, axes in panels.items():
        axes.set(xlabel=style.axis_label(axis), ylabel=_PANELS[name][1])
        curves.span(axes, x, may_be_log=True)
        if name == "linewidth_MHz" and (table[name] > 0).any():
            style.log_scale(axes, "y")
    entries.pop("", None)
    ordered = dict(sorted(entries.items(), key=lambda entry: entry[0] in _STYLES))
    style.legend_above(figure, ordered, 2 * min(columns, 2))
    return figure


def _curves(branch: pd.DataFrame, names: list[str]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    if branch["state"].iloc[0] == "S":
        kinds = branch["label"].astype(object).map(_RESONANCES).fillna("resonance at rest")
        yield from (("f_GHz", str(kind), own) for kind, own in branch.groupby(kinds))
        return
    is_bound = branch["linewidth_status"] == BOUND
    for name in names:
        yield name, "orbit", branch[~is_bound] if name == "linewidth_MHz" else branch
    if "linewidth_MHz" in names and is_bound.any():
        yield "linewidth_MHz", "upper bound", branch


def _branches(rows: pd.DataFrame, axis: str, x: Array) -> Iterator[pd.DataFrame]:
    """Chains of rows, each linked to the likest at the value before. Their numbers can swap."""
    rows = rows[~rows["state"].isin(["unresolved", "outside"])]
    for _, own in rows.groupby(["state", rows["mode"].fillna(0)]):
        marks = own[["mx", "my", "mz"]].assign(f=own["f_GHz"] / (own["f_GHz"].max() or 1))
        places, chain = marks.fillna(0).to_numpy(), np.arange(len(own))
        at = [np.flatnonzero(own[axis] == value) for value in x]
        for before, after in pairwise(at):
            direct, mirrored = (
                np.abs(each[before, None] - each[after]).max(axis=-1)
                for each in (places, abs(places))
            )
            # Either of two mirror images may stand in a row, but a state's own sequel comes first.
            apart = np.where(direct < _JUMP, direct, _JUMP + mirrored)
            if axis == "current_mA":
                apart += _off_slope(own.iloc[before], own.iloc[after])
            while apart.size and apart.min() < 2 * _JUMP:
                one, other = np.unravel_index(apart.argmin(), apart.shape)
                chain[after[other]] = chain[before[one]]
                apart[one], apart[:, other] = np.inf, np.inf
        yield from (branch for _, branch in own.groupby(chain))


def _off_slope(before: pd.DataFrame, after: pd.DataFrame) -> Array:
    """By what share each frequency misses the one that the agilities predict. Several orbits of a
    stack can have one mean direction, and only this tells them apart."""
    names = ["current_mA", "f_GHz", "agility_GHz_per_mA"]
    one, other = before[names].to_numpy(float)[:, None], after[names].to_numpy(float)[None]
    step, rise, bend = np.moveaxis(other - one, -1, 0)
    _, f, slope = np.moveaxis((one + other) / 2, -1, 0)
    miss = np.abs(rise - slope * step)
    return np.where(miss > np.abs(bend * step) + 0.05 * f, np.inf, np.nan_to_num(miss / f))
