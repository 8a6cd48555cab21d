"""The one style of all figures. Draw and save inside `matplotlib.rc_context(rc(study))`."""

from collections.abc import Sequence
from io import BytesIO
from itertools import pairwise
from string import ascii_lowercase
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from stnolib.figures.palette import INK as INK
from stnolib.figures.palette import MUTED as MUTED
from stnolib.figures.palette import OUTCOME_COLOURS as OUTCOME_COLOURS
from stnolib.figures.palette import STATE_COLOURS as STATE_COLOURS
from stnolib.model import KINDS
from stnolib.model.circuit import LOADED
from stnolib.results.axes import label
from stnolib.study import Study

# Journal column widths, in inches.
SINGLE_COLUMN = 3.375
DOUBLE_COLUMN = 7.0


class ModelStyle(NamedTuple):
    """`axes.plot(x, y, **style._asdict())` draws with it."""

    color: str
    linestyle: Any
    marker: str


MODEL_STYLES = {
    "analytic": ModelStyle(INK, "-", "o"),
    "pendulum": ModelStyle("#0072b2", "--", "s"),
    **dict.fromkeys(KINDS, ModelStyle("#d55e00", "-.", "^")),
    "phase-amplitude": ModelStyle("#56b4e9", (0, (4, 1, 1, 1, 1, 1)), "P"),
    "refined": ModelStyle("#cc79a7", ":", "D"),
}

# STIX's prime is raised already, and would float away as a superscript.
THRESHOLD_NAMES = {
    "I_b": r"$I_\mathrm{b}$",
    "I_c": r"$I_\mathrm{c}$",
    "I'_b": r"$I\,\prime\!\!_\mathrm{b}$",
    "I'_c": r"$I\,\prime\!\!_\mathrm{c}$",
    "I''_b": r"$I\,\prime\!\prime\!\!\!_\mathrm{b}$",
    "I''_c": r"$I\,\prime\!\prime\!\!\!_\mathrm{c}$",
}
STATE_NAMES = {  # of a pair
    "S": "at rest (S)",
    "PL": "locked (PL)",
    "AS": "free running (AS)",
    "solo": "one precesses (solo)",
}
POLARITY_NAMES = {-1: "$I < 0$", 1: "$I > 0$"}
AXIS_LABELS = {
    "current_mA": r"Current $I$ (mA)",
    "frequency_GHz": "Source frequency (GHz)",
    "temperature_K": r"Temperature $T$ (K)",
    "separation_nm": r"Separation $d_\mathrm{ee}$ (nm)",
}

# Larger type than this no longer fits a journal column, so the figure grows with it.
_LARGEST_COLUMN_FONT = 9.0


def axis_label(column: str) -> str:
    return AXIS_LABELS.get(column) or label(column)


def titled(study: Study, first: str, connection: str, *others: str) -> str:
    """A panel's title. One oscillator on an ideal source has no connection to name."""
    is_wired = study.physics().has_gap or len(study.connections) > 1 or connection in LOADED
    title = ", ".join(filter(None, (first, connection * is_wired, *others)))
    return title[:1].upper() + title[1:]


def log_scale(axes: Axes, letter: str) -> None:
    """For the x or the y axis, with plain numbers at its ticks."""
    axes.set(**{f"{letter}scale": "log"})
    axis = getattr(axes, f"{letter}axis")
    axis.set_major_locator(_LogTicks())
    axis.set_major_formatter(lambda value, _: _plain(value))
    axis.set_minor_formatter(NullFormatter())


def _plain(value: float) -> str:
    """Long numbers become powers of ten."""
    if 1e-4 <= value < 1e4:
        return f"{value:g}"
    factor, power = f"{value:.0e}".split("e")
    return "$" + rf"{factor}\times" * (factor != "1") + f"10^{{{int(power)}}}$"


class _LogTicks(LogLocator):
    """A short axis has too few powers of ten to be read by."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        self.set_params(subs=(1,) if vmax > 40 * vmin else (1, 2, 5))
        return super().tick_values(vmin, vmax)


def rc(study: Study) -> dict[Any, Any]:
    """The rcParams for a study's figures."""
    settings: dict[str, Any] = {
        "figure.dpi": study.figures.dpi,
        "savefig.dpi": study.figures.dpi,
        "font.size": study.figures.font_size,
        # These fonts come with matplotlib, so figures look the same on every machine.
        "font.family": "STIXGeneral",
        "mathtext.fontset": "stix",
        "pdf.fonttype": 42,
        "ps.fonttype": 42,
        "figure.labelsize": "medium",
        "axes.titlesize": "medium",
        "axes.titlepad": 3.0,
        "axes.titley": 1.0,  # Otherwise every drawing measures each panel to place its title.
        "axes.linewidth": 0.6,
        "axes.formatter.useoffset": False,
        "lines.linewidth": 0.9,
        "lines.markersize": 3.5,
        "lines.markeredgewidth": 0.7,
        "hatch.linewidth": 1.0,
        "grid.color": "#e6e6e6",
        "grid.linewidth": 0.5,
        "legend.frameon": False,
        "legend.columnspacing": 1.3,
        "legend.handletextpad": 0.5,
    }
    ticks = {"major.size": 2.5, "major.width": 0.6, "minor.size": 1.4, "minor.width": 0.4}
    return settings | {f"{axis}tick.{key}": size for axis in "xy" for key, size in ticks.items()}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it, though pyplot knows nothing of it."""
        self.savefig(picture := BytesIO(), format="png")
        return picture.getvalue()


def new_figure(study: Study, width: float, height: float) -> Figure:
    """An empty figure with constrained layout; the sizes are in inches."""
    scale = max(1.0, study.figures.font_size / _LARGEST_COLUMN_FONT)
    return _Figure(figsize=(scale * width, scale * height), layout="constrained")


def label_panel(axes: Axes, index: int, title: str) -> None:
    """Heads a panel with `(a) title`, counting from 0."""
    letters = ascii_lowercase[index % 26] * (index // 26 + 1)
    axes.set_title(f"({letters}) {title}", loc="left")


def legend_above(figure: Figure, entries: dict[str, Any], columns: int) -> None:
    """The figure's one legend, from labels and their handles. It reads row by row."""
    if not (labels := list(entries)):
        return
    rows = -(-len(labels) // columns)
    columns = -(-len(labels) // rows)
    labels = [each for column in range(columns) for each in labels[column::columns]]
    handles = [entries[each] for each in labels]
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, handleheight=1.0)


def labelled(figure: Figure) -> dict[str, Any]:
    """Legend entries for all that was drawn with a label, each label once."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    return {label: handle for own in pairs for handle, label in own}


def wants_log_scale(values: Sequence[float]) -> bool:
    """Whether ascending values have equal ratios, or span decades with most at the low end."""
    if len(values) < 3 or values[0] <= 0:
        return False
    ratios = [high / low for low, high in pairwise(values)]
    if len(values) > 3 and values[-1] > 3 * values[0] and max(ratios) < 1.000001 * min(ratios):
        return True
    return values[-1] > 20 * values[0] and values[(len(values) - 1) // 2] < values[-1] / 4
