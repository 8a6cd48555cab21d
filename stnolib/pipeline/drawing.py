"""Drawing an analysis' figures from its tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from stnolib.analyses.shared.analysis import Picture
from stnolib.analyses.shared.request import Request
from stnolib.figures.panels import drop_empty_panels
from stnolib.figures.saving import save
from stnolib.figures.style import rc
from stnolib.figures.ticks import give_ticks_room
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables
from stnolib.study import Study


@contextmanager
def our_style(study: Study) -> Iterator[None]:
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # The user's matplotlibrc may ask for LaTeX, or a dark page.
        matplotlib.rcParams.update(rc(study))
        yield


def drawn(request: Request, picture: Picture, tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Call it within `our_style`."""
    draw = getattr(import_module(f"{request.analysis.package}.figure"), picture.drawn_by)
    figure = draw(*request.seen_at(picture.point, tables), *picture.arguments)
    drop_empty_panels(figure)
    give_ticks_room(figure)
    return figure


def draw_all(folder: Folder, request: Request) -> None:
    tables = Tables(folder.tables)
    with our_style(request.study):
        for picture in request.pictures():
            save(drawn(request, picture, tables), folder.figures, picture.name)
