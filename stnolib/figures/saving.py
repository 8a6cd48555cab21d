"""A figure as files. Matplotlib would measure all its text anew for each of them, several times."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from stnolib.results.files import FIGURE_MARK, FORMAT_VERSION, atomic

_MARK = f"{FIGURE_MARK} {FORMAT_VERSION}"
_PARSE = MathTextParser.parse
_FORMULAS: dict[Any, Any] = {}


def save(figure: Figure, folder: Path, name: str) -> None:
    """As PNG and PDF. With no date in them, equal tables give equal files."""
    about = {"Comment": json.dumps(figure.get_label())} if figure.get_label() else {}
    formats: dict[str, dict[str, Any]] = {
        "png": {"metadata": {"Software": _MARK} | about, "pil_kwargs": {"compress_level": 3}},
        "pdf": {"metadata": {"Creator": _MARK, "CreationDate": None}},
    }
    with _formulas_kept():
        _lay_out(figure)
        for ending, options in formats.items():
            with atomic(folder / f"{name}.{ending}") as draft:
                figure.savefig(draft, format=ending, **options)
            for axes in figure.axes:
                _pin(axes.xaxis)
                _pin(axes.yaxis)


def _lay_out(figure: Figure) -> None:
    """Lays it out, once for all formats."""
    FigureCanvasAgg(figure)
    for axes in figure.axes:
        for spine in axes.spines.values():
            spine.set_in_layout(False)
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0, 0)
    if figure.axes and (engine := figure.get_layout_engine()):
        engine.execute(figure)
    figure.set_layout_engine(None)  # With "none", each file would still begin with a dry run.


def _pin(axis: Axis) -> None:
    """Its label stays where it was drawn, and so its ticks need no measuring."""
    place = axis.label.get_transform().transform(axis.label.get_position())
    axis.set_label_coords(*axis.axes.transAxes.inverted().transform(place))
    for tick in (*axis.majorTicks, *axis.minorTicks):
        tick.label1.set_in_layout(False)


@contextmanager
def _formulas_kept() -> Iterator[None]:
    """Matplotlib keeps a parsed formula only for one renderer, and most figures share theirs."""

    def parse(parser: Any, s: str, dpi: float = 72, prop: Any = None, **options: Any) -> Any:
        key = (*vars(parser).values(), s, dpi, prop and prop.copy(), *options.items())
        if key not in _FORMULAS:
            _FORMULAS[key] = _PARSE(parser, s, dpi, prop, **options)
        return _FORMULAS[key]

    MathTextParser.parse = parse  # type: ignore[method-assign,assignment]
    try:
        yield
    finally:
        MathTextParser.parse = _PARSE  # type: ignore[method-assign]
