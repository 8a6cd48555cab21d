"""Grids of panels, in which none is empty."""

import re
import textwrap
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnolib.figures import style
from stnolib.study import Study

_EMPTY = "empty: "
_LETTER = re.compile(r"^\([a-z]+\) ")
_MOST_NAMED = 3  # of the panels that are left out for one reason


def wrapped(
    study: Study, titles: list[str], columns: int, height: float, shares_y: bool = True
) -> tuple[Figure, list[Axes]]:
    """A panel for each title, in rows of `columns` and `height` inches."""
    columns = min(columns, len(titles))
    rows = -(-len(titles) // columns)
    width = style.DOUBLE_COLUMN if columns > 1 else style.SINGLE_COLUMN
    figure = style.new_figure(study, width, rows * height + (0.8 if columns > 1 else 1.1))
    panels = list(figure.subplots(rows, columns, sharey=shares_y, squeeze=False).flat)
    for spare in panels[len(titles) :]:
        spare.remove()
    for index, title in enumerate(titles):
        style.label_panel(panels[index], index, title)
    return figure, panels[: len(titles)]


def label_edges(panels: list[Axes], x: str, y: str) -> None:
    """Names the x axis under the last panel of each column, and the y axis beside each row."""
    last = {_place(axes)[1]: axes for axes in panels}
    for axes in last.values():
        axes.set_xlabel(x)
        axes.tick_params(labelbottom=True)
    for axes in {_place(axes)[0]: axes for axes in reversed(panels)}.values():
        axes.set_ylabel(y)


def note(axes: Axes, text: str, height: float = 0.5) -> None:
    """A remark inside a panel, at a share of its height."""
    box = {"facecolor": "white", "linewidth": 0, "alpha": 0.8, "pad": 1}
    place: dict[str, Any] = {"transform": axes.transAxes, "ha": "center", "va": "center"}
    axes.text(0.5, height, text, color=style.MUTED, bbox=box, zorder=9, **place)


def message(study: Study, text: str) -> Figure:
    """In place of a figure that would show nothing."""
    return _saying(style.new_figure(study, style.SINGLE_COLUMN, 0.8), text)


def _saying(figure: Figure, text: str) -> Figure:
    """The label tells the report to show the text and not the figure."""
    figure.text(0.5, 0.5, text, ha="center", va="center", wrap=True)
    figure.set_label(text)
    return figure


def leave_out(axes: Axes, why: str) -> None:
    """Marks a panel as empty. `drop_empty_panels` puts a footnote in its place."""
    axes.set_label(_EMPTY + " ".join(why.split()))


def _place(axes: Axes) -> tuple[int, int]:
    spec = axes.get_subplotspec()
    assert spec
    return spec.rowspan.start, spec.colspan.start


def drop_empty_panels(figure: Figure) -> None:
    """Rows and columns close up, and the other panels take over the labels and the letters."""
    empty = [axes for axes in figure.axes if str(axes.get_label()).startswith(_EMPTY)]
    if not empty:
        return
    panels = [axes for axes in figure.axes if _LETTER.match(axes.get_title("left"))]
    kept = [axes for axes in panels if axes not in empty]
    reasons: dict[str, list[str]] = {}
    for axes in empty:
        reasons.setdefault(str(axes.get_label()).removeprefix(_EMPTY), []).append(_title(axes))
        row, column = _place(axes)
        above = [other for other in kept if _place(other)[1] == column and _place(other)[0] < row]
        if above and axes.get_xlabel():
            above[-1].set_xlabel(axes.get_xlabel())
            above[-1].tick_params(labelbottom=True)
        beside = [other for other in kept if _place(other)[0] == row]
        if beside and axes.get_ylabel() and not beside[0].get_ylabel():
            beside[0].set_ylabel(axes.get_ylabel())
            beside[0].tick_params(labelleft=True)
        axes.set_visible(False)
    for index, axes in enumerate(kept):
        style.label_panel(axes, index, _title(axes))
    if len(panels) == len(figure.axes):  # A colour bar holds on to the grid as it is.
        _close_up(figure, kept, empty)
    _footnote(figure, reasons, bool(kept))


def _footnote(figure: Figure, reasons: dict[str, list[str]], has_panels: bool) -> None:
    """Names the panels that are left out, by the reason why."""
    reasons = {why[0].lower() + why[1:].rstrip("."): titles for why, titles in reasons.items()}
    notes = [
        f"Not drawn: {'; '.join(t) if len(t) <= _MOST_NAMED else f'{len(t)} panels'} ({why})."
        for why, t in reasons.items()
    ]
    if not has_panels:
        _saying(figure, f"Nothing to draw: {'; '.join(reasons)}.")
        return
    letters = int(145 * figure.get_figwidth() / rcParams["font.size"])
    figure.supxlabel("\n".join(textwrap.fill(note, letters) for note in notes), color=style.MUTED)


def _title(axes: Axes) -> str:
    return _LETTER.sub("", axes.get_title("left"))


def _close_up(figure: Figure, kept: list[Axes], empty: list[Axes]) -> None:
    old: Any = empty[0].get_gridspec()
    for axes in empty:
        axes.remove()
    rows, columns = (sorted({_place(axes)[n] for axes in kept}) for n in (0, 1))
    heights = [old.get_height_ratios()[row] for row in rows]
    widths = [old.get_width_ratios()[column] for column in columns]
    margin = min(0.9, figure.get_figheight())  # for the legend and the footnote
    share = sum(heights) / sum(old.get_height_ratios())
    figure.set_figheight(margin + 0.2 + share * (figure.get_figheight() - margin))
    if kept:
        grid = figure.add_gridspec(
            len(rows), len(columns), height_ratios=heights, width_ratios=widths
        )
        for axes, (row, column) in [(axes, _place(axes)) for axes in kept]:
            axes.set_subplotspec(grid[rows.index(row), columns.index(column)])
