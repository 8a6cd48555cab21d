"""What an analysis tells the workflow.

Planning imports each `section.py` and `tables.py`. So those import pandas, SciPy and numba only
inside functions, and name their worker and their drawing functions in place of importing them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from stnolib.grids.grid import Grid
from stnolib.results.axes import in_words
from stnolib.results.schema import Table
from stnolib.study import Study
from stnolib.study.analysis import AnalysisSection

if TYPE_CHECKING:
    import pandas as pd

    from stnolib.grids.reading import Parts
    from stnolib.results.tables import Piece

    Frames: TypeAlias = Mapping[str, pd.DataFrame]
    Pieces: TypeAlias = Iterator[tuple[Table, Piece]]

S = TypeVar("S", bound=AnalysisSection)

FEWEST_POINTS = 3  # that make a figure; a table tells of fewer


@dataclass(frozen=True)
class Picture:
    name: str  # of its files
    drawn_by: str  # a function of the folder's figure.py, called with the tables and the study
    caption: str
    arguments: tuple[Any, ...] = ()  # further ones, after the study
    point: Mapping[str, Any] = field(default_factory=dict)  # it is shown only the rows there
    is_filled: bool = True  # otherwise it is a dot or two: no file and no report has it

    def along(self, *axes: Sized) -> Picture:
        """The same, if it needs these axes to have enough points between them."""
        return replace(self, is_filled=prod(map(len, axes)) >= FEWEST_POINTS)

    def at(self, point: Mapping[str, float], is_named: bool = True) -> Picture:
        """The same for one of several points."""
        ending = "".join(f"_{column}_{value:.12g}" for column, value in point.items())
        return replace(
            self,
            name=self.name + ending * is_named,
            caption=self.caption + f" Drawn at {in_words(point)}." * bool(point),
            point={**self.point, **point},
        )


@dataclass(frozen=True)
class Finding:
    """A sentence for the summary and the report, and the small table that it introduces."""

    text: str
    rows: pd.DataFrame | None = None
    in_summary: bool = True  # otherwise only in the report
    # It answers the study's question, with no rows: it opens the report and ends the run.
    is_headline: bool = False


@dataclass(frozen=True)
class Analysis(Generic[S]):
    keys: type[S]
    title: str
    tables: tuple[Table, ...]
    grids: Callable[[Study, S], Iterable[Grid]]
    reduce: Callable[[Study, S, Parts], Pieces]
    pictures: Callable[[Study, S], Iterable[Picture]]
    findings: Callable[[Frames, Study, S], Iterable[Finding]]
    # Further files beside the report, by name, each with what gives its text.
    files: Mapping[str, Callable[[Frames, Study], str]] = field(default_factory=dict)
    # The same for files that follow from the tables: each text by what fills the `{}` of the name.
    file_sets: Mapping[str, Callable[[Frames, Study], dict[str, str]]] = field(default_factory=dict)

    @property
    def package(self) -> str:
        return self.keys.__module__.rpartition(".")[0]

    @property
    def section(self) -> str:
        """Its key in the study file, which is the name of its folder."""
        return self.package.rpartition(".")[2]


def pair_cases(study: Study) -> Iterator[tuple[str, str]]:
    """Each (model, connection), in the order of the tables."""
    return product(sorted(study.models), sorted(study.connections))
