"""An array's frequencies, its clusters on the layout, and the probability that all lock."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from stnolib.analyses.array.geometry import distances, outlines
from stnolib.analyses.array.section import ArraySection
from stnolib.figures import curves, style
from stnolib.figures.panels import message, note
from stnolib.methods.stretches import stretches
from stnolib.model import Array
from stnolib.results.axes import few
from stnolib.study import Study

Tables = Mapping[str, pd.DataFrame]

_OUTCOME_NAMES = {
    "S": "none precesses",
    "PL": "all lock",
    "AS": "several clusters",
    "solo": "only some precess",
    "unresolved": "unresolved",
    "outside": "model does not apply",
}
_TINTS = {outcome: to_rgba(colour, 0.25) for outcome, colour in style.STATE_COLOURS.items()}
_TINTS |= {outcome: to_rgba(style.STATE_COLOURS[outcome]) for outcome in ("S", "outside")}
_CLUSTER_COLOURS = ("#8cc8ee", "#e3821e", "#5fc7a3", "#f5d84b", "#d9a0c4", "#a99be0", "#b9c95a")
_MOST_PANELS = 6


def _from_rest(table: pd.DataFrame, model: str) -> pd.DataFrame:
    return curves.select(table, start="rest", model=model)


def _models(tables: Tables, study: Study) -> list[str]:
    present = set(tables["array_runs"]["model"].unique())
    return [model for model in study.models if model in present]


def draw_frequencies(tables: Tables, study: Study) -> Figure:
    """Reads `array`, `array_runs` and `array_layout`."""
    models, count = _models(tables, study), len(tables["array_layout"])
    width = style.DOUBLE_COLUMN if len(models) > 1 else 1.4 * style.SINGLE_COLUMN
    figure = style.new_figure(study, width, 4.6)
    panels = figure.subplots(
        3, len(models), sharex=True, sharey="row", squeeze=False, height_ratios=[1.3, 1.3, 1]
    )
    # Both ends of this map are almost black, and two discs would get just those.
    hues = ListedColormap(colormaps["turbo"](np.linspace(0.1, 0.9, count)))
    colours = ScalarMappable(Normalize(0.5, count + 0.5), hues)
    seen: set[str] = set()
    for column, model in enumerate(models):
        runs, rows = _from_rest(tables["array_runs"], model), _from_rest(tables["array"], model)
        _frequency_panels(panels[:, column], runs, rows, colours, count)
        seen |= set(runs["outcome"])
        titles = (
            f"{model.capitalize()}: frequencies",
            "Offset from the mean frequency",
            "Phase order",
        )
        for row, title in enumerate(titles):
            style.label_panel(panels[row, column], row * len(models) + column, title)
        panels[-1, column].set_xlabel(style.AXIS_LABELS["current_mA"])
    labels = (curves.FREQUENCY_LABEL, r"$f - \langle f\,\rangle$ (GHz)", "Order parameter $R$")
    for axes, label in zip(panels[:, 0], labels, strict=True):
        axes.set_ylabel(label)
    top = max(panels[0, 0].get_ylim()[1], 1.0)
    panels[0, 0].set_ylim(-0.05 * top, 1.04 * top)
    # A locked array's differences are rounding, and must not fill the panel.
    low, high = panels[1, 0].get_ylim()
    panels[1, 0].set_ylim(min(low, -0.01 * top), max(high, 0.01 * top))
    panels[2, 0].set_ylim(-0.05, 1.05)
    ticks = MaxNLocator(integer=True, min_n_ticks=1)
    figure.colorbar(colours, ax=panels[:2], label="Oscillator", ticks=ticks, aspect=30, pad=0.02)
    entries = {
        name: Patch(color=_TINTS[o], lw=0) for o, name in _OUTCOME_NAMES.items() if o in seen
    }
    style.legend_above(figure, entries, 3 * len(models))
    return figure


def _frequency_panels(
    panels: Array, runs: pd.DataFrame, rows: pd.DataFrame, colours: Any, count: int
) -> None:
    x, outcome = runs["current_mA"].to_numpy(), runs["outcome"].to_numpy()
    f, error = (rows[name].to_numpy(float).reshape(-1, count) for name in ("f_GHz", "f_error_GHz"))
    precessing = np.ma.masked_where(~(f > 0), f)
    offset = (precessing - precessing.mean(axis=1, keepdims=True)).filled(np.nan)
    in_doubt = outcome == "unresolved"
    for disc in range(count):
        look = {"color": colours.to_rgba(disc + 1), "linewidth": 0.7}
        curves.curve(panels[0], x, f[:, disc], **look)
        curves.curve(panels[1], x, offset[:, disc], **look)
        if in_doubt.any():
            bars = (x[in_doubt], offset[in_doubt, disc], error[in_doubt, disc])
            panels[1].errorbar(*bars, linestyle="none", **look)
    order = runs["order_parameter"].to_numpy(float)
    has_order = curves.curve(panels[2], x, order, color=style.INK)
    for axes in panels:
        curves.span(axes, x)
        for name in dict.fromkeys(outcome):
            curves.shade(axes, x, outcome == name, _TINTS[name])
    if not np.isfinite(f).any():
        for axes in panels:
            note(axes, "no frequencies at these currents")
        return
    if not np.isfinite(offset).any():
        note(panels[1], "none precesses")
    if not has_order:
        note(panels[2], "defined only where all precess")


def draw_layout(tables: Tables, study: Study) -> Figure:
    """Reads `array`, `array_runs` and `array_layout`. Shows the model that approximates least."""
    layout, model = tables["array_layout"], curves.fullest_model(study)
    runs, rows = _from_rest(tables["array_runs"], model), _from_rest(tables["array"], model)
    clusters = rows["cluster"].fillna(0).to_numpy(int).reshape(len(runs), -1)
    shown = _telling_runs(runs["outcome"].to_numpy(), clusters)

    centres = layout[["x_nm", "y_nm"]].to_numpy()
    section = study.analyses().get("array")
    device = section.whole(study) if isinstance(section, ArraySection) else study.physics()
    sizes = np.array(outlines(device, len(centres)))[:, :2]
    if not device.kind.has_shape:
        sizes += 0.6 * distances(centres).min() if len(centres) > 1 else 100.0
    extent, diameter = np.ptp(centres, axis=0) + 1.4 * sizes.max(axis=0), sizes.min()
    extent = np.maximum(extent, extent.max() / 16)
    columns = min(len(shown) + 1, 1 if extent[0] > 12 * extent[1] else 3)
    columns = 2 if columns == 3 and (extent[0] > 3 * extent[1] or len(shown) == 3) else columns
    lines = -(-(len(shown) + 1) // columns)
    inches_per_nm = min((style.DOUBLE_COLUMN - 0.6) / columns / extent[0], 2.2 / extent[1])
    width = max(columns * max(inches_per_nm * extent[0], 1.9) + 0.6, style.SINGLE_COLUMN)
    figure = style.new_figure(study, width, lines * (inches_per_nm * extent[1] + 0.45) + 0.5)
    panels = [figure.add_subplot(lines, columns, n + 1) for n in range(len(shown) + 1)]
    middle = (centres.min(axis=0) + centres.max(axis=0)) / 2
    for axes in panels:
        axes.set(xlim=middle[0] + extent[0] * np.array([-0.5, 0.5]), aspect="equal")
        axes.set(ylim=middle[1] + extent[1] * np.array([-0.5, 0.5]))
    figure.supxlabel("$x$ (nm)")
    figure.supylabel("$y$ (nm)")

    _paint_discs(panels[0], centres, sizes, ["white"] * len(centres))
    size = min(study.figures.font_size, 50 * inches_per_nm * diameter)
    if not device.kind.surface.is_flat:
        _moments(panels[0], layout, diameter)
    elif device.kind.has_shape:
        is_up = np.resize(device["core_polarity"], len(centres)) > 0
        for marker, own in ((".", is_up), ("x", ~is_up)):
            panels[0].plot(*centres[own].T, marker, color=style.INK, markersize=0.7 * size)
    else:
        _write_numbers(panels[0], centres, layout["oscillator"].to_numpy(), size)
    style.label_panel(panels[0], 0, "At rest, 0 mA" if device.kind.has_shape else "The oscillators")
    entries = {}
    for index, (axes, run) in enumerate(zip(panels[1:], shown, strict=True), start=1):
        current, outcome = runs[["current_mA", "outcome"]].iloc[run]
        blank = outcome if outcome in ("unresolved", "outside") else "S"
        fills = [
            _CLUSTER_COLOURS[(n - 1) % len(_CLUSTER_COLOURS)] if n else _TINTS[blank]
            for n in clusters[run]
        ]
        _paint_discs(axes, centres, sizes, fills)
        _write_numbers(axes, centres, clusters[run], size)
        if not clusters[run].all():
            name = "stopped" if blank == "S" else _OUTCOME_NAMES[blank]
            entries[name] = Patch(facecolor=_TINTS[blank], edgecolor=style.INK, linewidth=0.4)
        name = f"{clusters[run].max()} clusters" if outcome == "AS" else _OUTCOME_NAMES[outcome]
        style.label_panel(axes, index, f"{current:g} mA: {name}".replace("-", "−"))
    entries = {f"{model} model": Patch(visible=False)} | entries
    style.legend_above(figure, entries, 4)
    return figure


def _moments(axes: Axes, layout: pd.DataFrame, diameter: float) -> None:
    arrows = 0.8 * diameter * np.exp(1j * layout["rest_azimuth_rad"].to_numpy())
    arrows *= np.sqrt(np.maximum(1 - layout["rest_mz"].to_numpy() ** 2, 0))  # seen from above
    look: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "units": "xy", "scale": 1}
    look |= {"pivot": "middle", "width": diameter / 14, "color": style.INK}
    axes.quiver(layout["x_nm"], layout["y_nm"], arrows.real, arrows.imag, **look)


def _write_numbers(axes: Axes, centres: Array, numbers: Array, size: float) -> None:
    for (x, y), number in zip(centres, numbers, strict=True):
        if number and size >= 3.5:
            axes.text(x, y, str(number), ha="center", va="center_baseline", fontsize=size)


def _telling_runs(outcome: Array, clusters: Array) -> list[int]:
    """The middle of the longest stretch of each pattern, for the patterns that cover most."""
    patterns = np.array([f"{outcome[run]} {row.tolist()}" for run, row in enumerate(clusters)])
    candidates = []
    for pattern in dict.fromkeys(patterns):
        spans = stretches(patterns == pattern)
        first, last = spans[np.argmax(spans[:, 1] - spans[:, 0])]
        # A panel with no clusters says least.
        candidates.append((not clusters[first].any(), first - last, (first + last) // 2))
    return sorted(int(run) for *_, run in sorted(candidates)[: _MOST_PANELS - 1])


def _paint_discs(axes: Axes, centres: Array, sizes: Array, fills: list[Any]) -> None:
    look: dict[str, Any] = {"facecolors": fills, "edgecolors": style.INK, "linewidths": 0.4}
    place: dict[str, Any] = {"units": "xy", "offsets": centres, "offset_transform": axes.transData}
    axes.add_collection(
        EllipseCollection(sizes[:, 0], sizes[:, 1], 0, **place, **look), autolim=False
    )


def draw_map(tables: Tables, study: Study) -> Figure:
    """Reads `array`, `array_runs` and `array_layout`. A chain or a ring is drawn by number."""
    runs, rows = (curves.select(tables[name], start="rest") for name in ("array_runs", "array"))
    if (runs := runs[runs["outcome"] != "outside"]).empty:
        return message(study, "The model applies at none of these currents.")
    shown = runs.iloc[list(few(range(len(runs)), 3))]
    x, y = (np.unique(tables["array_layout"][name]) / 1e3 for name in ("x_nm", "y_nm"))
    is_grid = len(x) == len(y) and len(x) * len(y) == len(tables["array_layout"])
    width = style.DOUBLE_COLUMN if len(shown) > 1 else style.SINGLE_COLUMN
    figure = style.new_figure(study, width, 5.2 if len(shown) > 2 else 6.4)
    panels = figure.subplots(3, len(shown), squeeze=False, height_ratios=[1, 1, 0.6])
    for column, (_, run) in enumerate(shown.iterrows()):
        own, (top, middle, bottom) = (
            rows[rows["current_mA"] == run["current_mA"]],
            panels[:, column],
        )
        f, phase = own["f_GHz"].to_numpy(), own["phase_rad"].to_numpy()
        # Differences below the error must not fill the scale.
        margin = own["f_error_GHz"].median()
        span = (f.min() - margin, f.max() + margin)
        maps = (
            (top, f, span, "viridis", curves.FREQUENCY_LABEL),
            (middle, phase, (-np.pi, np.pi), "twilight", "Phase (rad)"),
        )
        for axes, values, (low, high), colours, label in maps:
            if is_grid:
                look: dict[str, Any] = {"cmap": colours, "vmin": low, "vmax": high}
                mesh = axes.pcolormesh(x, y, values.reshape(len(y), -1), rasterized=True, **look)
                bar = figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0, 0.05, 1)))
                bar.ax.ticklabel_format(useOffset=False)
                bar.set_label(label if column == len(shown) - 1 else "")
                axes.set(aspect="equal", xlabel="$x$ (µm)", ylabel="$y$ (µm)" * (column == 0))
            else:
                axes.plot(own["oscillator"], values, ".", ms=1, color=style.INK, rasterized=True)
                axes.set(xlabel="Oscillator", ylabel=label, ylim=(low, high))
        bottom.hist(f, 61, span, log=True, color=style.INK)
        bottom.set(xlabel=curves.FREQUENCY_LABEL, ylabel="Oscillators" * (column == 0))
        bottom.ticklabel_format(axis="x", useOffset=False)
        bottom.xaxis.set_major_locator(MaxNLocator(3))
        title = f"{run['current_mA']:g} mA: {_OUTCOME_NAMES[run['outcome']]}".replace("-", "−")
        titles = (title, f"$R$ = {run['order_parameter']:.2f}", "")
        for row, text in enumerate(titles):
            style.label_panel(panels[row, column], row * len(shown) + column, text)
    return figure


def draw_locking(tables: Tables, study: Study) -> Figure:
    """Reads `array_locking`."""
    figure = style.new_figure(study, style.SINGLE_COLUMN, 2.6)
    axes, rows = figure.subplots(), tables["array_locking"]
    x, doubtful = np.unique(rows["current_mA"]), rows["current_mA"][rows["unresolved_runs"] > 0]
    entries = curves.shares(axes, rows, "current_mA", x, _models(tables, study), doubtful)
    axes.set(xlabel=style.AXIS_LABELS["current_mA"], ylabel="Probability that all lock")
    style.legend_above(figure, entries, 2)
    return figure
