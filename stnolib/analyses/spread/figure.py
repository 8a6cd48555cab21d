"""The spread's figures: bands, the yield as a map or a curve, and the causes as bars."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from stnolib.analyses.shared.headlines import fullest
from stnolib.figures import curves, panels, style
from stnolib.figures.palette import CURVE_COLOURS, STATE_COLOURS
from stnolib.figures.planes import Plane, swatch
from stnolib.model import Array
from stnolib.model.parameters import with_column
from stnolib.results.axes import View, box_of, few_points, in_words
from stnolib.study import Study

Tables = Mapping[str, pd.DataFrame]

_MOST_PANELS, _MOST_BARS = 6, 4
_DOUBTS: dict[str, tuple[str, dict[str, Any]]] = {
    "unresolved_share": ("share unresolved", curves.DOUBT_LOOK | {"markersize": 3.5}),
    "outside_share": ("share outside the model", {"color": style.INK, "marker": "+", "ls": "none"}),
}
_CHARACTERISTICS = {
    "Frequency (GHz)": ("f_GHz", "resonance_GHz"),
    "Linewidth (MHz)": ("linewidth_MHz", "resonance_width_MHz"),
    "Power (nW)": ("power_nW",),
}
_RESULTS = {
    "f_GHz": "frequency",
    "resonance_GHz": "resonance",
    "linewidth_MHz": "linewidth",
    "power_nW": "power",
    "hold_low_GHz": "hold, low end",
    "hold_high_GHz": "hold, high end",
    "capture_low_GHz": "capture, low end",
    "capture_high_GHz": "capture, high end",
    "coherence": "passing the coherence",
    "largest_cluster": "largest cluster",
}


class Panel(NamedTuple):
    title: str
    label: str  # of its y axis
    series: dict[str, pd.DataFrame]  # each with `median`, `low` and `high`
    rows: pd.DataFrame  # all that tell of unresolved devices there


class Sweep:
    """A table along its longest axis, in a few cuts through the others."""

    def __init__(self, study: Study, table: pd.DataFrame, most_cuts: int = 3) -> None:
        box = box_of(table)
        if "temperature_K" in table:
            box["temperature_K"] = sorted(table["temperature_K"].unique())
        view = View.of(box, 1)
        self.study, self.table, self.axis = study, table, next(iter(view.shown), "")
        self.x, self.cuts = np.array(box.get(self.axis, [0.0])), few_points(view.held, most_cuts)
        self.fixed = {name: v for name, v in view.fixed.items() if v or not name.startswith("ac_")}
        if len(self.x) == 1 and self.axis:
            self.fixed[self.axis] = self.x[0]

    def cases(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for connection, rows in self.table.groupby("connection", observed=True):
            for cut in self.cuts:
                words = style.titled(self.study, "", str(connection), in_words(cut))
                yield words, curves.select(rows, **cut)

    def along(self, rows: pd.DataFrame, column: str) -> Array:
        """The largest, where several rows share a point."""
        places = rows[self.axis] if self.axis else np.zeros(len(rows))
        return rows[column].astype(float).groupby(places).max().reindex(self.x).to_numpy()

    def figure(self, every: list[Panel], is_share: bool = False) -> Figure:
        """Unless the values are shares, a strip beneath says how many devices have them."""
        if not (shown := [each for each in every if each.series][:_MOST_PANELS]):
            return panels.message(self.study, "No drawn device has a number to draw.")
        columns = 2 if len(shown) == 4 else min(len(shown), 3)
        lines, heights = -(-len(shown) // columns), [3] if is_share else [3, 1]
        width = style.DOUBLE_COLUMN if columns > 1 else style.SINGLE_COLUMN
        figure = style.new_figure(self.study, width, 0.9 + 0.62 * sum(heights) * lines)
        grid = figure.add_gridspec(lines * len(heights), columns, height_ratios=heights * lines)
        names = list(dict.fromkeys(name for each in shown for name in each.series))
        entries: dict[str, Any] = {}
        for index, panel in enumerate(shown):
            line, column = divmod(index, columns)
            top = strip = figure.add_subplot(grid[line * len(heights), column])
            if not is_share:
                strip = figure.add_subplot(grid[2 * line + 1, column], sharex=top)
                top.tick_params(labelbottom=False)
                strip.set_ylabel("Share")
            style.label_panel(top, index, panel.title)
            top.set_ylabel(panel.label)
            for place, (name, rows) in enumerate(panel.series.items()):
                colour = CURVE_COLOURS[names.index(name) % len(CURVE_COLOURS)]
                x = self._places(place, len(panel.series))
                self._band(top, x, rows, colour)
                if not is_share:
                    share = np.nan_to_num(self.along(rows, "share"))
                    strip.plot(x, share, ".-"[len(x) > _MOST_BARS], color=colour)
                entries[name] = curves.line(color=colour)
            entries |= self._doubts(strip, panel)
            self._set_x(strip, panel)
            strip.set_ylim((-0.04, 1.04) if is_share else (-0.12, 1.12))
        order = sorted(entries, key=lambda name: name not in names)
        style.legend_above(figure, {name: entries[name] for name in order}, 2 + 2 * (columns > 1))
        if words := in_words(self.fixed):
            figure.supxlabel(f"At {words}", color=style.MUTED, fontsize="medium")
        return figure

    def _places(self, place: int, count: int) -> Array:
        """Bars stand side by side, so that none hides another."""
        if len(self.x) == 1:
            return np.array([place])
        if len(self.x) > _MOST_BARS:
            return self.x
        steps = np.abs(self.x) if style.wants_log_scale(self.x.tolist()) else np.ptp(self.x)
        return self.x + 0.02 * (place - (count - 1) / 2) * steps

    def _band(self, axes: Axes, x: Array, rows: pd.DataFrame, colour: str) -> None:
        median, low, high = (self.along(rows, name) for name in ("median", "low", "high"))
        is_bar = np.isfinite(median)
        if len(x) > _MOST_BARS:
            is_current = self.axis == "current_mA"
            for side in (x <= 0, x >= 0) if is_current else (np.isfinite(x),):
                axes.fill_between(x[side], low[side], high[side], color=colour, alpha=0.25, lw=0)
            curves.curve(axes, x, median, is_current, color=colour, linewidth=1.2)
            is_bar &= np.convolve(is_bar, [1, 0, 1], "same") == 0  # A lone point has no band.
        reach = np.abs([median - low, high - median])[:, is_bar]
        axes.errorbar(x[is_bar], median[is_bar], reach, fmt="o", color=colour, ms=3, capsize=2)

    def _doubts(self, axes: Axes, panel: Panel) -> dict[str, Any]:
        """At a single point each series has a place of its own."""
        entries, x = {}, self.x if len(self.x) > 1 else np.arange(len(panel.series))
        for column, (name, look) in _DOUBTS.items():
            sources = [panel.rows] if len(self.x) > 1 else panel.series.values()
            share = np.concatenate([self.along(rows, column) for rows in sources])
            if (share > 0).any():
                (entries[name],) = axes.plot(x[share > 0], share[share > 0], **look)
        return entries

    def _set_x(self, axes: Axes, panel: Panel) -> None:
        if len(self.x) > 1:
            curves.span(axes, self.x, may_be_log=True)
            if len(self.x) <= _MOST_BARS and axes.get_xscale() == "linear":
                margin = (0.06 + 0.01 * len(panel.series)) * np.ptp(self.x)
                axes.set(xlim=(self.x[0] - margin, self.x[-1] + margin), xticks=self.x)
            axes.set_xlabel(style.axis_label(self.axis))
        else:
            axes.set(xlim=(-0.7, len(panel.series) - 0.3), xticks=[])


def _told(rows: pd.DataFrame) -> bool:
    return bool((rows["share"] + rows["unresolved_share"]).any())


def draw_thresholds(tables: Tables, study: Study) -> Figure:
    table = tables["thresholds_spread"]
    model = fullest(table["model"][table["outside_share"] < 1].unique())
    if not len(table := curves.select(table, model=model, protocol="ramp")):
        return panels.message(study, "No drawn device has a threshold.")
    sweep, found = Sweep(study, table), []
    for words, case in sweep.cases():
        for polarity, name in style.POLARITY_NAMES.items():
            rows = curves.select(case, polarity=polarity)
            series = {
                label: own
                for threshold, label in style.THRESHOLD_NAMES.items()
                if _told(own := curves.select(rows, threshold=threshold))
            }
            title = ", ".join(filter(None, (words, name)))
            found.append(Panel(title, style.axis_label("current_mA"), series, rows))
    return sweep.figure(found)


def draw_characteristics(tables: Tables, study: Study) -> Figure:
    if not len(table := tables["characteristics_spread"]):
        return panels.message(study, "No drawn device has a stable state.")
    sweep, found = Sweep(study, table, 2), []
    for cut in sweep.cuts:
        rows = curves.select(table, **cut)
        drawn = rows[(rows["share"] > 0) & ~(rows["mode"] > 1)]
        for label, quantities in _CHARACTERISTICS.items():
            series, own = {}, drawn[drawn["quantity"].isin(quantities)]
            for (number, state, branch), each in own.groupby(
                ["oscillator", "state", "branch"], observed=True
            ):
                words = [f"oscillator {number}"] * study.physics().has_gap
                words += ["at rest" if state == "S" else "oscillating"]
                words += [f"branch {branch:g}"] * (branch != 1)
                name = ", ".join(words)
                series[f"{name}, {state}" if name in series else name] = each
            found.append(Panel(in_words(cut), label, series, rows))
    return sweep.figure(found)


def draw_ranges(tables: Tables, study: Study) -> Figure:
    sweep, found = Sweep(study, tables["locking_ranges_spread"]), []
    for words, case in sweep.cases():
        for order, rows in case.groupby("order"):
            series = {
                label: own
                for quantity, label in _RESULTS.items()
                if label.endswith("end") and _told(own := curves.select(rows, quantity=quantity))
            }
            title = f"{words}, order {order}" if words else f"Order {order}"
            found.append(Panel(title, style.axis_label("frequency_GHz"), series, rows))
    return sweep.figure(found)


def _as_band(rows: pd.DataFrame, share: str = "share") -> pd.DataFrame:
    return rows.assign(median=rows[share], low=rows[f"{share}_low"], high=rows[f"{share}_high"])


def _yields(table: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """A row for each point, less each model and connection that applies nowhere."""
    rows = curves.select(table, outcome=outcome).assign(
        **{
            f"{word}_share": curves.select(table, outcome=word)["share"].to_numpy()
            for word in ("unresolved", "outside")
        }
    )
    least = rows.groupby(["model", "connection"], observed=True)["outside_share"].transform("min")
    return rows[least < 1] if (least < 1).any() else rows


def draw_yield(tables: Tables, study: Study, outcome: str, verb: str) -> Figure:
    table, label = _yields(tables["yield"], outcome), f"Share of devices that {verb}"
    if not (plane := Plane(table)).is_map or min(len(plane.x.values), len(plane.y.values)) < 2:
        sweep, found = Sweep(study, table), []
        for words, rows in sweep.cases():
            models = rows[rows["outside_share"] < 1].groupby("model", observed=True)
            found.append(Panel(words, label, {str(m): _as_band(own) for m, own in models}, rows))
        return sweep.figure(found, is_share=True)
    figure, cuts = plane.panels(study, table, 2.2)
    entries: dict[str, Any] = {}
    for axes, rows, _ in cuts:
        axes.set_facecolor(STATE_COLOURS["outside"])
        shares = plane.gridded(rows, rows["share"].where(rows["outside_share"] < 1))
        mesh = plane.paint(axes, shares, cmap="viridis", vmin=0, vmax=1)
        if np.isnan(shares).any():
            entries["outside the model"] = swatch(STATE_COLOURS["outside"])
        if len(doubtful := rows[rows["unresolved_share"] > 0]):
            plane.mark(axes, doubtful, clip_on=False, **curves.DOUBT_LOOK)
            entries["some devices unresolved"] = curves.line(**curves.DOUBT_LOOK)
    figure.colorbar(mesh, ax=[each.axes for each in cuts], label=label)
    style.legend_above(figure, entries, 2)
    return figure


def draw_coherence(tables: Tables, study: Study) -> Figure:
    sweep, found = Sweep(study, tables["coherence_yield"]), []
    for words, rows in sweep.cases():
        passing = f"share that reach {rows['level'].iloc[0]:g}"
        series = {passing: _as_band(rows), "phase coherence": rows}
        found.append(Panel(words, "Share, or coherence", series, rows))
    return sweep.figure(found, is_share=True)


def draw_clusters(tables: Tables, study: Study) -> Figure:
    table = tables["clusters_spread"]
    if model := fullest(table["model"][table["outside_share"] < 1].unique()):
        table = curves.select(table, model=model)
    sweep, found = Sweep(study, table), []
    for words, rows in sweep.cases():
        series = {
            "oscillators in the largest cluster": rows,
            "arrays in which all lock": _as_band(rows[rows["outside_share"] < 1], "locked_share"),
        }
        found.append(Panel(words, "Share", series, rows))
    return sweep.figure(found, is_share=True)


def draw_sensitivity(tables: Tables, study: Study, outcome: str, verb: str) -> Figure:
    rows = tables["sensitivity"].astype({"quantity": str, "where": str, "parameter": str})
    ramps = rows["where"].str.extract(r"(I'*_[bc]), ramp")[0].map(style.THRESHOLD_NAMES)
    results = rows["quantity"].map(_RESULTS | {outcome: f"whether they {verb}"})
    results = results.astype(object).where(results.notna(), ramps)
    shares = rows.groupby([results, "parameter"])["share"].mean().unstack()
    if shares.empty:
        return panels.message(study, "No result varies from device to device.")
    count, height = shares.shape[1], 1.2 + 0.11 * len(shares) * (shares.shape[1] + 1)
    figure = style.new_figure(study, style.SINGLE_COLUMN, min(height, 9))
    axes, entries = figure.subplots(), {}
    for n, column in enumerate(shares.mean().sort_values(ascending=False).index):
        colour, found = CURVE_COLOURS[n % len(CURVE_COLOURS)], with_column(column)
        places = np.arange(len(shares)) + (n - (count - 1) / 2) / (count + 1)
        axes.barh(places, shares[column], 1 / (count + 1), color=colour)
        entries[found[0].key.replace("_", " ") if found else column] = Patch(color=colour)
    axes.set_yticks(range(len(shares)), shares.index)
    axes.tick_params(axis="y", which="both", length=0)
    axes.set(xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5), xlabel="Share of the variance explained")
    style.legend_above(figure, entries, 2)
    return figure
