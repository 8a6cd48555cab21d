"""The map of all traces over their bias, and each trace with its fitted line."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from stnolib.figures import curves, panels, style
from stnolib.model import Array
from stnolib.model.parameters import with_column
from stnolib.results.axes import few, in_words
from stnolib.study import Study

MOST_SHOWN = 360  # traces with their fitted lines
_TRACE = ["file", "trace"]
_PIXELS, _MOST_COLUMNS, _COLUMNS = 500, 600, 6
_DEEPEST_DB = 60.0
_FITTED, _DOUBTED = "#d55e00", "#e6007e"
_LABELS = {"f_GHz": curves.FREQUENCY_LABEL, "field_mT": "Field (mT)"}


def _swept(points: pd.DataFrame) -> str:
    """The column along which each trace runs."""
    return "field_mT" if points["f_GHz"].isna().iloc[0] else "f_GHz"


def _each(points: pd.DataFrame, along: str) -> pd.DataFrame:
    """A row for each trace: its biases, and the `rows` of its points."""
    groups = points.groupby(_TRACE, observed=True, dropna=False, sort=False).indices
    rows = sorted(groups.values(), key=lambda own: own[0])
    names = [c for c in points if with_column(c) and c != along]
    return points.iloc[[own[0] for own in rows]][[*_TRACE, *names]].assign(rows=rows)


def _biases(traces: pd.DataFrame) -> list[str]:
    """Those that vary, the one with the most values first."""
    counts = traces.drop(columns=[*_TRACE, "rows"]).nunique()
    return list(counts[counts > 1].sort_values(ascending=False, kind="stable").index)


def _in_decibels(level: Array) -> Array:
    """Noise that a subtracted background has left below zero stands at the floor."""
    floor = np.quantile(np.abs(level), 0.2) if (level <= 0).any() else 0.0
    return 10 * np.log10(np.maximum(level, floor + 1e-300))


def draw_map(tables: Mapping[str, pd.DataFrame], study: Study, is_spectrum: bool) -> Figure:
    """Reads `trace_points`, `peaks` and `traces`, and `fit_points` where they were fitted."""
    points, peaks = tables["trace_points"], tables["peaks"]
    if points.empty:
        return panels.message(study, "No trace was read.")
    points = points.dropna(subset=(along := _swept(points)))
    traces = _each(points, along)
    if not (biases := _biases(traces)):
        return panels.message(study, "The traces have one bias, so there is no map.")
    bias, *others = biases
    cuts = (
        few(list(traces.dropna(subset=bias).groupby(others, dropna=False)), 4)
        if others
        else [((), traces)]
    )
    held = [dict(zip(others, values, strict=True)) for values, _ in cuts]
    figure, grid = panels.wrapped(study, [in_words(each) for each in held], 2, 2.4)
    figure.set_figwidth(max(figure.get_figwidth(), 1.4 * style.SINGLE_COLUMN))
    unit = next(iter(tables["traces"]["unit"].dropna()), "")
    x, level = points[along].to_numpy(float), points["level"].to_numpy(float)
    if is_spectrum:
        level = _in_decibels(level) - 60 * (unit == "nW")
        low = max(np.nanquantile(level, 0.1), np.nanmax(level) - _DEEPEST_DB)
        look: dict[str, Any] = {"cmap": "viridis", "vmin": low, "vmax": np.nanmax(level)}
        label = "Power in the resolution bandwidth (dBm)" if unit == "nW" else "Level (dB)"
    else:
        for rows in traces["rows"]:  # Each sweep has an offset and a size of its own.
            own = level[rows] - np.median(level[rows])
            level = level.copy() if not level.flags.writeable else level
            level[rows] = own / (np.abs(own).max() or 1)
        look, label = (
            {"cmap": "RdBu_r", "vmin": -1, "vmax": 1},
            "Voltage, over each sweep's largest",
        )
    fitted = tables["fit_points"] if _is_fitted(study) else pd.DataFrame()
    entries: dict[str, Any] = {}
    for axes, (_, own), point in zip(grid, cuts, held, strict=True):
        mesh = _mesh(
            axes,
            own.dropna(subset=bias).drop_duplicates(bias).sort_values(bias),
            bias,
            x,
            level,
            look,
        )
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        entries |= _marks(axes, curves.select(peaks, **point), bias, along)
        if len(fitted):
            entries |= _model(axes, curves.select(fitted, **point), bias, along)
        axes.set(**limits)
        if not point:
            axes.set_title("", loc="left")
    panels.label_edges(grid, _LABELS.get(bias) or style.axis_label(bias), _LABELS[along])
    figure.colorbar(mesh, ax=grid, label=label)
    style.legend_above(figure, entries, 3)
    return figure


def _is_fitted(study: Study) -> bool:
    return getattr(study.analyses().get("fit"), "data", "") == "peaks"


def _mesh(axes: Axes, traces: pd.DataFrame, bias: str, x: Array, level: Array, look: Any) -> Any:
    """A pixel shows the largest level within it, so that no narrow line is lost."""
    shown = traces.iloc[few(range(len(traces)), _MOST_COLUMNS)]
    every = x[np.concatenate(shown["rows"].tolist())]
    edges = np.linspace(every.min(), every.max(), _PIXELS + 1)
    image = np.empty((len(shown), _PIXELS))
    for column, rows in zip(image, shown["rows"], strict=True):
        column[:] = np.interp((edges[1:] + edges[:-1]) / 2, x[rows], level[rows], np.nan, np.nan)
        if look["vmin"] != -look["vmax"]:
            np.fmax.at(column, np.searchsorted(edges[1:-1], x[rows]), level[rows])
    values = shown[bias].to_numpy(float)
    gaps = np.diff(values) if len(values) > 1 else np.ones(1)
    sides = np.concatenate(
        [values[:1] - gaps[0] / 2, values[1:] - gaps / 2, values[-1:] + gaps[-1] / 2]
    )
    return axes.pcolormesh(sides, edges, image.T, rasterized=True, **look)


def _marks(axes: Axes, peaks: pd.DataFrame, bias: str, along: str) -> dict[str, Any]:
    is_harmonic, is_found = peaks["harmonic"] > 1, peaks["status"] == "found"
    groups = {
        "peak": (is_found & ~is_harmonic, "o"),
        "harmonic": (is_harmonic, "^"),
        "unresolved peak": ((peaks["status"] == "unresolved") & ~is_harmonic, "s"),
    }
    size = float(np.clip(120 / max(peaks[bias].nunique(), 1), 0.8, 3.5))
    look: dict[str, Any] = {"ls": "none", "mfc": "white", "mec": style.INK, "mew": size / 9}
    entries = {}
    for name, (rows, marker) in groups.items():
        if len(own := peaks[rows].dropna(subset=along)):
            axes.plot(own[bias], own[along], marker=marker, markersize=size, **look)
            entries[name] = curves.line(marker=marker, **look | {"mew": 0.5})
    return entries


def _model(axes: Axes, fitted: pd.DataFrame, bias: str, along: str) -> dict[str, Any]:
    """The model's frequency at each fitted peak's bias."""
    fitted = fitted.assign(f_GHz=fitted["model_GHz"]).dropna(subset="f_GHz")
    bias = "f_GHz" if bias == "frequency_GHz" else bias
    if not {bias, along} <= set(fitted):
        return {}
    for _, own in fitted.groupby(
        [fitted[c].astype(str).fillna("") for c in ("state", "branch", "mode")]
    ):
        own = own.sort_values(bias)
        axes.plot(own[bias], own[along], color=_DOUBTED, linewidth=0.8, zorder=4)
    return {"fitted model": curves.line(color=_DOUBTED)}


def _misfit(level: Array, fitted: Array) -> float:
    """How much of what the fit leaves is no noise. Neighbours' residuals are then alike."""
    left = np.nan_to_num((level - fitted) / (np.abs(fitted) + np.median(np.abs(level)) + 1e-300))
    return float(np.mean(left[1:] * left[:-1]) / (np.mean(left**2) + 1e-300))


def draw_fits(tables: Mapping[str, pd.DataFrame], study: Study, is_spectrum: bool) -> Figure:
    """Reads `trace_points` and `peaks`. Hundreds of panels would take minutes, so it has one."""
    points = tables["trace_points"]
    if points.empty:
        return panels.message(study, "No trace was read.")
    points = points.dropna(subset=(along := _swept(points)))
    traces = _each(points, along)
    x, level, fitted = (points[name].to_numpy(float) for name in (along, "level", "fitted"))
    if len(traces) > MOST_SHOWN:
        misfits = [_misfit(level[rows], fitted[rows]) for rows in traces["rows"]]
        traces = traces.iloc[np.sort(np.argsort(misfits)[-MOST_SHOWN:])]
    biases = _biases(traces)
    traces = traces.sort_values(biases[::-1], kind="stable") if biases else traces
    columns = min(_COLUMNS, int(np.ceil(len(traces) ** 0.5)))
    height, count = style.DOUBLE_COLUMN / columns * 0.55, -(-len(traces) // columns)
    figure = style.new_figure(study, style.DOUBLE_COLUMN, count * height)
    figure.set_layout_engine(None)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, columns), ylim=(-count, 0))
    axes.set_axis_off()
    peaks = dict(iter(tables["peaks"].groupby(_names(tables["peaks"]))))
    data: list[Array] = []
    lines: list[Array] = []
    frames = []
    for n, (trace, key) in enumerate(zip(traces.to_dict("records"), _names(traces), strict=True)):
        own, corner = peaks[key], np.array([n % columns + 0.03, -(n // columns) - 0.96])
        rows = _near_peaks(trace["rows"], x, own, along)
        both = np.array([level[rows], fitted[rows]])
        both = _in_decibels(both) if is_spectrum and (both > 0).all() else both
        both = (both - np.nanmin(both)) / (np.nanmax(both) - np.nanmin(both) or 1)
        place = (x[rows] - x[rows[0]]) / (np.ptp(x[rows]) or 1)
        for shapes, y in zip((data, lines), both, strict=True):
            shapes.append(corner + np.transpose([0.94 * place, 0.04 + 0.58 * y]))
        frames.append(corner + np.array([(0, 0), (0.94, 0)]))
        doubt = "".join(f", {word}" for word in sorted(set(own["status"]) - {"found"}))
        name = in_words({bias: trace[bias] for bias in biases}) or str(trace["file"])[-24:]
        span = f"{x[rows[0]]:.4g} to {x[rows[-1]]:.4g} {along.partition('_')[2]}"
        look: dict[str, Any] = {"va": "top", "fontsize": "x-small", "parse_math": False}
        text = f"{name}{doubt}\n{span}"
        axes.text(corner[0], corner[1] + 0.94, text, color=_DOUBTED if doubt else style.INK, **look)
    for shapes, colour, width in (
        (frames, style.MUTED, 0.3),
        (data, "#8c8c8c", 0.4),
        (lines, _FITTED, 0.6),
    ):
        axes.add_collection(
            LineCollection(shapes, colors=colour, linewidths=width, rasterized=count > 8)
        )
    return figure


def _names(rows: pd.DataFrame) -> pd.Series:
    file, trace = (rows[column].astype(str).fillna("") for column in _TRACE)
    return file + "\n" + trace


def _near_peaks(rows: Array, x: Array, peaks: pd.DataFrame, along: str) -> Array:
    """The part of a trace that holds its peaks, harmonics aside, with their wings."""
    peaks = peaks[~(peaks["harmonic"] > 1)].dropna(subset=along)
    width = peaks["width_mT"] if along == "field_mT" else 1e-3 * peaks["linewidth_MHz"]
    reach = 8 * width.fillna(np.ptp(x[rows]) / 200)
    near = rows[
        (x[rows] >= (peaks[along] - reach).min()) & (x[rows] <= (peaks[along] + reach).max())
    ]
    return near if len(near) > 8 else rows
