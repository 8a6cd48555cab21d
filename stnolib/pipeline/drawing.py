"""Drawing an analysis' figures from a folder's tables, and saving them."""

from importlib import import_module

import matplotlib

from stnolib.analyses.shared.request import Request
from stnolib.figures.panels import drop_empty_panels
from stnolib.figures.style import rc
from stnolib.figures.ticks import give_ticks_room
from stnolib.results.files import FIGURE_MARK, FORMAT_VERSION, atomic
from stnolib.results.folder import Folder
from stnolib.results.tables import Tables

_MARK = f"{FIGURE_MARK} {FORMAT_VERSION}"
# With no date in them, equal tables give equal files.
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": _MARK},
    "pdf": {"Creator": _MARK, "CreationDate": None},
}


def draw_all(folder: Folder, request: Request) -> None:
    tables = Tables(folder.tables)
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # The user's matplotlibrc may ask for LaTeX, or a dark page.
        matplotlib.rcParams.update(rc(request.study))
        for picture in request.pictures():
            draw = getattr(import_module(f"{request.analysis.package}.figure"), picture.drawn_by)
            figure = draw(*request.seen_at(picture.point, tables), *picture.arguments)
            drop_empty_panels(figure)
            give_ticks_room(figure)
            for ending, metadata in _METADATA.items():
                with atomic(folder.figures / f"{picture.name}.{ending}") as draft:
                    figure.savefig(draft, format=ending, metadata=metadata)
                figure.set_layout_engine("none")  # Laying out takes longer than drawing.
